"""Compute the outlines and cross-sections with which the viewer shows objects and proposals."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._core.space.boxes import Box, corner, joined, shape_of, widened
from .actions import RenameIds, SetPixels, ids_in
from .edits import Edit, Scene
from .frames import Frame, meets, spatial_part

_MOST_PIXELS = 2**25


@dataclass(frozen=True)
class Outline:
    """These are the objects to outline, in a box of a frame. All other pixels are 0."""

    frame: Frame
    box: Box
    ids: Array
    #: Whether the edit deletes these objects.
    is_removal: bool = False

    def plane(self, axes: tuple[int, int], pixel: Array) -> Array | None:
        """Return the ids along two axes of the frame through a pixel, or None outside the box."""
        at = pixel - corner(self.box)
        if any(a not in axes and not 0 <= at[a] < n for a, n in enumerate(self.ids.shape)):
            return None
        index = [slice(None) if a in axes else at[a] for a in range(len(at))]
        return self.ids[tuple(index)].transpose(np.argsort(np.argsort(axes)))


def outline_of(scene: Scene, edit: Edit) -> Outline | None:
    """Return the objects of this frame as an edit would leave them, or those that it deletes."""
    view = scene.labels
    patches = [each.patch for each in edit.actions if isinstance(each, SetPixels)]
    patch = next((p for p in patches if p.values.size and meets(p.box(), view.frame)), None)
    if patch is None:
        renamings = (each for each in edit.actions if isinstance(each, RenameIds))
        return next((_outline_ids(scene, each) for each in renamings), None)
    ids = ids_in(patch.values) | ids_in(patch.read(view.data))
    known = filter(None, (scene.index.box(label, view.frame) for label in ids))
    box = joined([spatial_part(patch.box(), view.frame), *known])
    if math.prod(shape_of(box)) > _MOST_PIXELS:
        return None
    pixels, is_removal = view.read(box), not patch.values.any()
    if not is_removal:
        inside = patch.within(view.full_box(box))
        pixels[tuple(inside.where[axis] for axis in view.axes)] = inside.values
    return Outline(view.frame, box, pixels * np.isin(pixels, list(ids)), is_removal)


def _outline_ids(scene: Scene, action: RenameIds) -> Outline | None:
    ids, frame = list({*action.ids, action.into} - {0}), scene.labels.frame
    box = joined(filter(None, (scene.index.box(label, frame) for label in ids)))
    if not box or scene.index.is_too_large(box, frame):
        return None
    pixels = scene.labels.read(box)
    own = np.isin(pixels, ids)
    return Outline(frame, box, own * (action.into or pixels), not action.into)


def outline_segments(ids: Array) -> Array:
    """Return the sides between pixels of different ids in a plane, as pairs of points."""
    padded, found = np.pad(ids, 1), []
    for axis, along in enumerate(([0, 0.5], [0.5, 0])):
        middles = np.argwhere(np.diff(padded, axis=axis) != 0) - 1 + np.array(along[::-1])
        found.append(np.stack([middles - along, middles + along], axis=1))
    return np.concatenate(found)


@dataclass(frozen=True)
class CrossSection:
    """One plane of a volume. `axes` are the frame's axes that run down and to the right in it."""

    axes: tuple[int, int]
    gray: Array | None
    own: Array


@dataclass(frozen=True)
class CrossSections:
    """The three orthogonal planes of a box that pass through one voxel."""

    box: Box
    voxel: Array
    spacing: tuple[float, ...]
    planes: list[CrossSection]

    @classmethod
    def of(cls, scene: Scene, label: int, around: Box, voxel: Array) -> "CrossSections":
        """Read the planes of `around` with a margin, up to 256 voxels away from `voxel`."""
        margin = max(np.multiply(shape_of(around), scene.spacing)) / 4
        box = widened(around, [math.ceil(margin / s) for s in scene.spacing], scene.labels.shape)
        voxel = np.clip(voxel, corner(box), corner(box) + shape_of(box) - 1)
        box = tuple(
            slice(max(part.start, at - 256), min(part.stop, at + 256))
            for part, at in zip(box, voxel.tolist(), strict=True)
        )
        planes = []
        for across, axes in enumerate([(1, 2), (0, 2), (0, 1)]):
            flat = (*box[:across], slice(voxel[across], voxel[across] + 1), *box[across + 1 :])
            gray = None if scene.image is None else scene.image.read(flat).squeeze(across)
            own = (scene.labels.read(flat).squeeze(across) == label) & (label != 0)
            planes.append(CrossSection(axes, gray, own))
        return cls(box, voxel, scene.spacing, planes)
