"""Convert the path of the mouse to the pixels that it went over."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import napari
import numpy as np

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._editing.edits import Scene
from ..._editing.frames import are_inside
from ..._editing.picking import pick_voxels
from .placement import Placement, transform_points


@dataclass(frozen=True)
class Stroke:
    """A stroke has a row for each position of the mouse, in the coordinates of a layer's data."""

    points: Array
    #: In a 3D view, the line of sight through each point.
    directions: Array | None
    #: The only label that napari shows, or 0 if it shows all.
    only: int = 0
    #: Whether Shift was down.
    has_shift: bool = False

    @classmethod
    def of(
        cls, viewer: napari.Viewer, layer: Any, positions: list[Any], directions: list[Any]
    ) -> "Stroke":
        """Make a stroke from the `position` and the `view_direction` of napari's mouse events."""
        to_data = np.linalg.inv(Placement.of(layer).to_world(viewer.layers.units))
        points = transform_points(to_data, np.array(positions)[:, -layer.ndim :])
        if len(viewer.dims.displayed) < 3:
            return cls(points, None)
        lines = np.array(directions)[:, -layer.ndim :] @ to_data[:-1, :-1].T
        return cls(points, lines, int(layer.selected_label) * layer.show_selected_label)

    def pixels(self, scene: Scene) -> Array:
        """Return the pixels of the scene's frame under the stroke, in order and without gaps."""
        axes = scene.labels.axes
        points = self.points[:, axes]
        if self.directions is None:
            pixels = np.round(without_gaps(points, len(axes))).astype(int)
            pixels = pixels[are_inside(pixels, scene.labels.whole)]
        elif len(axes) < 3:
            raise MorphologyError(
                "These objects are 2D, so this does not work in the 3D view. Go back to the "
                "2D view."
            )
        else:
            rays = without_gaps(np.hstack([points, self.directions[:, axes]]), 3)
            pixels = pick_voxels(scene, rays[:, :3], rays[:, 3:], self.only)
        if not len(pixels):
            raise MorphologyError("That is outside the labels. Click within the layer.")
        return pixels


def without_gaps(rows: Array, ndim: int) -> Array:
    """Return the rows with more between, so that `ndim` columns change by at most 1 a row."""
    lines = (
        np.linspace(start, stop, int(np.abs(stop - start)[:ndim].max()) + 1, endpoint=False)
        for start, stop in pairwise(rows)
    )
    return np.vstack([*lines, rows[-1:]])
