"""Draw the ticks on checked objects, the proposed outlines and the three cross-sections."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import napari
import numpy as np
from psygnal import Signal
from qtpy.QtWidgets import QWidget

from ...._core.arrays import Array
from ...._core.errors import MorphologyError
from ...._core.space.boxes import corner, shape_of
from ...._editing import review
from ...._editing.checked import Mark, middle_pixel
from ...._editing.edits import Scene
from ...._editing.frames import FrameView
from ...._editing.pictures import CrossSections, Outline, outline_segments
from ...controls.cuts_view import CutsView
from ...controls.overlay import Overlay
from ...execution.worker import Worker
from ...layers.placement import Placement, shown_index, transform_points
from .editor import LabelEditor

# In a slice of a volume, at most so many ticks are looked for, each in at most so many pixels.
_MOST_TICKS, _MOST_PIXELS = 2000, 2**22


class Display:
    #: Emitted when the cross-sections go through another voxel.
    moved = Signal()

    def __init__(self, viewer: napari.Viewer, canvas: QWidget | None) -> None:
        self._viewer = viewer
        self.overlay, self.cuts = Overlay(viewer, canvas), CutsView()
        self.editor: LabelEditor | None = None
        self._proposal: Outline | None = None
        # The place that the cuts go through: its label, a box around it, and a voxel.
        self._focus: Mark | None = None
        self.cuts.clicked.connect(self._on_cut_clicked)

    def clear(self) -> None:
        self.editor = self._focus = None
        self.propose(None)
        self.overlay.show_ticks(np.zeros((0, 2)))
        self.cuts.show_cuts(None)

    def focus(self, mark: Mark) -> None:
        self._focus = mark

    def _displayed(self) -> list[int]:
        """Return the layer's axes that run across the screen, in napari's order."""
        assert self.editor is not None
        dims = self._viewer.dims
        return [axis - dims.ndim + self.editor.layer.ndim for axis in dims.displayed]

    def _shown_pixel(self) -> Array:
        assert self.editor is not None
        return shown_index(self._viewer, Placement.of(self.editor.layer))

    def _in_world(self, points: Array) -> Array:
        assert self.editor is not None
        return transform_points(self.editor.to_world(), points)[..., self._displayed()]

    def propose(self, proposal: Outline | None) -> None:
        self._proposal = proposal
        self.cuts.show_proposal(proposal if proposal and len(proposal.box) == 3 else None)
        self.draw_proposal()

    def draw_proposal(self) -> None:
        segments, proposal = np.zeros((0, 2, 2)), self._proposal
        with suppress(MorphologyError):
            if proposal and self.editor and proposal.frame == self.editor.form.frame():
                segments = self._segments_of(proposal)
        self.overlay.show_outline(segments, is_removal=bool(proposal and proposal.is_removal))

    def _segments_of(self, proposal: Outline) -> Array:
        """Return the outline in the shown slice. A 3D view gets those of three middle planes."""
        spatial = [axis for axis, at in enumerate(proposal.frame) if at is None]
        shown = [spatial.index(axis) for axis in self._displayed() if axis in spatial]
        pixel, found = self._shown_pixel(), [np.zeros((0, 2, len(proposal.frame)))]
        if len(shown) == 3:
            pixel[spatial] = corner(proposal.box) + np.array(proposal.ids.shape) // 2
        for axes in combinations(shown, 2):
            if (ids := proposal.plane(axes, pixel[spatial])) is not None:
                flat = outline_segments(ids) + corner(proposal.box)[list(axes)]
                found.append(np.tile(pixel.astype(float), (len(flat), 2, 1)))
                found[-1][..., [spatial[axis] for axis in axes]] = flat
        points = np.concatenate(found)
        return self._in_world(points) if len(points) else np.zeros((0, 2, 2))

    def refresh(self, worker: Worker) -> None:
        """Find the ticks and the cuts for the present view, in the worker's thread."""
        assert self.editor is not None
        form, layer, scene = self.editor.form, self.editor.layer, self.editor.scene()
        pixel, displayed = self._shown_pixel(), self._displayed()
        sliced = [axis for axis in range(layer.ndim) if axis not in displayed]
        marks = [*self.editor.document.checked] if layer.visible and min(displayed) >= 0 else []
        label, focus = int(layer.selected_label), self._focus
        is_volume = len(scene.labels.axes) == 3

        def work() -> tuple[Array, Mark | None, CrossSections | None]:
            ticks = _ticks(scene, marks, pixel, sliced)
            mark = _focus_on(scene, label, focus) if is_volume else None
            if mark is None:
                return ticks, None, None
            voxel = np.array(mark.at)
            if focus is not None and focus.label == label:
                voxel[sliced] = pixel[sliced]
            return ticks, mark, CrossSections.of(scene, label, mark.box, voxel[scene.labels.axes])

        def deliver(result: tuple[Array, Mark | None, CrossSections | None]) -> None:
            if self.editor and self.editor.layer is layer and displayed == self._displayed():
                self.overlay.show_ticks(self._in_world(result[0]) if marks else np.zeros((0, 2)))
                self._focus = result[1] if self._focus is focus else self._focus
                self.cuts.show_cuts(result[2], form.space.spatial_letters)

        worker.submit(work, deliver)

    def _on_cut_clicked(self, voxel: Array) -> None:
        if self.editor is not None and (focus := self._focus) is not None:
            at = FrameView(self.editor.document.labels, focus.frame).placed(voxel.tolist())
            self._focus = replace(focus, at=at)
            self.editor.look_at(at)
            self.moved.emit()


def _focus_on(scene: Scene, label: int, before: Mark | None) -> Mark | None:
    """Return the box of the selected object, with the voxel that was chosen in it before."""
    is_same = before is not None and (before.label, before.frame) == (label, scene.labels.frame)
    if not label:
        return before if is_same else None
    if (box := scene.index.box(label, scene.labels.frame)) is None:
        return None
    if before is not None and is_same:
        return replace(before, box=box)
    with suppress(MorphologyError):
        if math.prod(shape_of(box)) <= _MOST_PIXELS:
            return review.mark_of(scene, label)
        return replace(review.mark_of(scene, 0, box), label=label)
    return None


def _ticks(scene: Scene, marks: list[Mark], pixel: Array, sliced: list[int]) -> Array:
    """Return a pixel of each checked object in the shown slice, with all axes of the array."""
    found, searched = [], 0
    for mark in marks:
        view = FrameView(scene.labels.data, mark.frame)
        parts = view.full_box(mark.box)
        if not all(parts[axis].start <= pixel[axis] < parts[axis].stop for axis in sliced):
            continue
        if all(mark.at[axis] == pixel[axis] for axis in sliced):
            found.append(mark.at)
            continue
        box = tuple(
            slice(pixel[a], pixel[a] + 1) if a in sliced else p for a, p in enumerate(parts)
        )
        if (searched := searched + 1) <= _MOST_TICKS and math.prod(shape_of(box)) <= _MOST_PIXELS:
            own = np.argwhere(np.asarray(view.data[box]) == mark.label)
            if len(own):
                found.append(tuple(middle_pixel(own) + corner(box)))
    return np.reshape(found, (-1, len(pixel)))
