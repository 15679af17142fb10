"""From the way of the mouse to the pixels that it went over."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import napari
import numpy as np

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._editing.edits import Scene
from ..._editing.frames import are_inside
from ..._editing.sight import seen_along
from .placement import Placement, transform_points


@dataclass(frozen=True)
class Stroke:
    """In the coordinates of a layer's data, a row for each place of the mouse."""

    points: Array
    #: In a 3D view, the line of sight through each point.
    directions: Array | None
    #: The only label that is drawn; 0 if all are.
    only: int = 0
    #: Whether Shift was down.
    has_shift: bool = False

    @classmethod
    def of(
        cls, viewer: napari.Viewer, layer: Any, positions: list[Any], directions: list[Any]
    ) -> "Stroke":
        """From the `position` and the `view_direction` of napari's mouse events."""
        to_data = np.linalg.inv(Placement.of(layer).to_world(viewer.layers.units))
        points = transform_points(to_data, np.array(positions)[:, -layer.ndim :])
        if len(viewer.dims.displayed) < 3:
            return cls(points, None)
        sight = np.array(directions)[:, -layer.ndim :] @ to_data[:-1, :-1].T
        return cls(points, sight, int(layer.selected_label) * layer.show_selected_label)

    def pixels(self, scene: Scene) -> Array:
        """Of the scene's frame, in order and without gaps."""
        axes = scene.labels.axes
        points = self.points[:, axes]
        if self.directions is None:
            pixels = np.round(without_gaps(points, len(axes))).astype(int)
            pixels = pixels[are_inside(pixels, scene.labels.whole)]
        elif len(axes) < 3:
            raise MorphologyError(
                "These objects are 2D, so this does not work in the 3D view: go back to the "
                "2D view."
            )
        else:
            rays = without_gaps(np.hstack([points, self.directions[:, axes]]), 3)
            pixels = seen_along(scene, rays[:, :3], rays[:, 3:], self.only)
        if not len(pixels):
            raise MorphologyError("That is outside the labels.")
        return pixels


def without_gaps(rows: Array, ndim: int) -> Array:
    """Return the rows with more between, so that `ndim` columns change by at most 1 a row."""
    lines = (
        np.linspace(start, stop, int(np.abs(stop - start)[:ndim].max()) + 1, endpoint=False)
        for start, stop in pairwise(rows)
    )
    return np.vstack([*lines, rows[-1:]])
