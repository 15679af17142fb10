"""Convert between the indices of an array and the viewer's world coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import napari
import numpy as np
import pint
from napari.layers import Layer

from ..._core.arrays import Array
from ..._core.space.geometry import Geometry, rounded_size
from ..._files.units import length_unit
from .levels import level_grid
from .view import camera_of, canvas_size

#: The events of a layer after which its `Placement` is another.
PLACEMENT_EVENTS = {"affine", "axis_labels", "rotate", "scale", "shear", "translate", "units"}


def unit_factor(unit: Any, target: Any) -> float:
    """Return the factor from `unit` to `target`. As in napari, it is 1 if they do not convert."""
    convertible = target is not None and unit.dimensionality == target.dimensionality
    return float((1 * unit).to(target).magnitude) if convertible and unit != target else 1.0


def image_axes(letters: str) -> str:
    """Replace each repeated letter but the last by Q, since an image has only one T and one C."""
    return "".join("Q" if each in letters[at + 1 :] else each for at, each in enumerate(letters))


@dataclass(frozen=True)
class Placement:
    """A copy of a layer's geometry, which any thread may read."""

    scale: Array
    translate: Array
    rotate: Array
    shear: Array
    affine: Array
    units: tuple[Any, ...]
    axis_labels: tuple[str, ...]

    @classmethod
    def of(cls, layer: Layer, level: int = 0) -> "Placement":
        shear = np.array(layer.shear, float)
        if shear.ndim == 1:
            upper, shear = shear, np.eye(layer.ndim)
            shear[np.triu_indices(layer.ndim, 1)] = upper
        placement = cls(
            np.array(layer.scale, float),
            np.array(layer.translate, float),
            np.array(layer.rotate, float),
            shear,
            np.array(layer.affine.affine_matrix, float),
            tuple(layer.units),
            tuple(layer.axis_labels),
        )
        if not level:
            return placement
        factors, corner = level_grid(layer, level)
        return replace(placement.shifted(corner), scale=placement.scale * factors)

    @classmethod
    def on(cls, geometry: Geometry, axes: str) -> "Placement":
        """Return the placement of a layer with these axes. This is the inverse of `geometry`."""
        steps = {a: (size, geometry.unit or "pixel") for a, size in geometry.spacing.items()}
        if geometry.time_step:
            steps["T"] = geometry.time_step, "s"
        scale, units = zip(*(steps.get(letter, (1, "pixel")) for letter in axes), strict=True)
        names = [{"Q": str(at - len(axes)), "S": "C"}.get(a, a) for at, a in enumerate(axes)]
        return cls(
            np.array(scale, float),
            np.array([geometry.origin.get(letter, 0) for letter in axes], float),
            np.eye(len(axes)),
            np.eye(len(axes)),
            np.eye(len(axes) + 1),
            tuple(map(pint.get_application_registry().Unit, units)),
            tuple(names),
        )

    @property
    def ndim(self) -> int:
        return len(self.scale)

    def _physical(self) -> Array:
        """Compose the matrix as napari does. napari's `Affine` is too slow for a moving slider."""
        matrix = np.eye(self.ndim + 1)
        matrix[:-1] = np.column_stack([self.rotate @ self.shear * self.scale, self.translate])
        return matrix

    def to_world(self, world_units: Sequence[Any] | None) -> Array:
        """Return the homogeneous matrix from indices to the world, in the viewer's units."""
        targets = [None] * self.ndim if world_units is None else world_units[-self.ndim :]
        factors = [unit_factor(*pair) for pair in zip(self.units, targets, strict=True)]
        return np.diag([*factors, 1]) @ self.affine @ self._physical()

    def into(self, grid: "Placement", world_units: Sequence[Any] | None) -> Array:
        """Return the matrix from these indices to those of `grid`, on their shared last axes."""
        shared = np.ix_(*[range(-1 - min(self.ndim, grid.ndim), 0)] * 2)
        own, other = (each.to_world(world_units)[shared] for each in (self, grid))
        return np.linalg.solve(other, own)

    def geometry(self, letters: str) -> Geometry:
        """Return the geometry of data with these axes, without rotation, shear and mirroring.

        Under shear, the step along Z is the distance between the planes, so that volumes are right.
        """
        axes = image_axes(letters)
        spatial = {letter: at for at, letter in enumerate(axes) if letter in "ZYX"}
        own = self.units[max(spatial.values(), default=-1)]
        unit, matrix = length_unit(str(own)), self.to_world([own] * self.ndim)
        sizes, from_x = np.zeros(self.ndim), sorted(spatial.values(), reverse=True)
        sizes[from_x] = np.abs(np.diag(np.linalg.qr(matrix[:-1, from_x], "r")))
        spacing = {
            letter: rounded_size(sizes[at])
            for letter, at in spatial.items()
            # napari's default of 1 pixel, beside axes in µm, is no step of 1 µm.
            if not unit or sizes[at] != 1 or self.units[at].is_compatible_with("m")
            # Nor is a time step one, if the user takes the frames of a film for slices.
            if not self.units[at].is_compatible_with("s")
        }
        time_step = None
        if "T" in axes and (time := self.units[axes.index("T")]).is_compatible_with("s"):
            time_step = float((abs(self.scale[axes.index("T")]) * time).to("s").magnitude)
        return Geometry(
            axes,
            spacing if unit or set(spacing.values()) != {1} else {},
            unit,
            origin={a: float(matrix[at, -1]) for a, at in spatial.items() if matrix[at, -1]},
            time_step=time_step,
        )

    def is_sheared(self, axes: Sequence[int]) -> bool:
        """Return whether these axes fail to meet at right angles in the world."""
        steps = self.to_world([self.units[-1]] * self.ndim)[:-1, list(axes)]
        directions = steps / np.linalg.norm(steps, axis=0)
        return not np.allclose(directions.T @ directions, np.eye(len(axes)), atol=1e-3)

    def shifted(self, corner: Sequence[float] | Array) -> "Placement":
        """Return the placement of the block of the array that starts at `corner`."""
        return replace(self, translate=(self._physical() @ [*corner, 1])[:-1])

    def with_axes(self, axes: Sequence[int | str]) -> "Placement":
        """Return the placement of an array with these axes. A string is the label of a new axis."""
        new = self.ndim + 1 + np.arange(len(axes))
        index = [int(new[i]) if isinstance(a, str) else a for i, a in enumerate(axes)]

        def matrix(old: Array, order: list[int]) -> Array:
            grown = np.eye(self.ndim + 1 + len(axes))
            grown[: len(old), : len(old)] = old
            return grown[np.ix_(order, order)]

        def vector(old: Any, default: Any) -> list[Any]:
            return [default if isinstance(axis, str) else old[axis] for axis in axes]

        return Placement(
            np.array(vector(self.scale, 1.0)),
            np.array(vector(self.translate, 0.0)),
            matrix(self.rotate, index),
            matrix(self.shear, index),
            matrix(self.affine, [*index, self.ndim]),
            tuple(vector(self.units, pint.get_application_registry().pixel)),
            tuple(axis if isinstance(axis, str) else self.axis_labels[axis] for axis in axes),
        )

    def layer_options(self) -> dict[str, Any]:
        upper = not np.tril(self.shear, -1).any()
        shear = self.shear[np.triu_indices(self.ndim, 1)] if upper else self.shear
        return vars(self) | {"shear": shear}


def transform_points(matrix: Array, points: Any) -> Array:
    """Apply a homogeneous matrix to points, which are rows of coordinates."""
    return np.asarray(points, float) @ matrix[:-1, :-1].T + matrix[:-1, -1]


def slice_state(viewer: napari.Viewer) -> tuple[Any, ...]:
    """Return all that decides which slice is shown. It tells a redraw from an edit."""
    return viewer.dims.point, viewer.dims.order, viewer.dims.ndisplay


def shown_index(viewer: napari.Viewer, placement: Placement) -> Array:
    """Return the index of the pixel at the sliders' position. It may lie outside the array."""
    to_data = np.linalg.inv(placement.to_world(viewer.layers.units))
    return np.round(transform_points(to_data, viewer.dims.point[-placement.ndim :])).astype(int)


def visible_box(viewer: napari.Viewer, placement: Placement) -> tuple[Array, Array]:
    """Return the first and the last index in view on each axis. They may lie outside the array."""
    low, high = np.array([viewer.dims.point] * 2, float)
    displayed, camera = list(viewer.dims.displayed), camera_of(viewer)
    if len(displayed) == 3:
        low[displayed], high[displayed] = viewer.layers.extent.world[:, displayed]
    else:
        half = np.array(canvas_size(viewer)) / camera.zoom / 2
        low[displayed], high[displayed] = camera.center[-2:] - half, camera.center[-2:] + half
    to_data = np.linalg.inv(placement.to_world(viewer.layers.units))
    middle = transform_points(to_data, ((low + high) / 2)[-placement.ndim :])
    spread = np.abs(to_data[:-1, :-1]) @ ((high - low) / 2)[-placement.ndim :]
    return np.round(middle - spread).astype(int), np.round(middle + spread).astype(int)
