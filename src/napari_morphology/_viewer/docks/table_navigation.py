"""Go from a row of a table to its object in the viewer."""

from collections.abc import Mapping
from typing import Any

import napari
import numpy as np
from napari.layers import Labels, Layer

from ..._core.catalog.kinds import Role
from ..._core.errors import MorphologyError
from ..layers.placement import Placement, shown_index, transform_points
from ..layers.readings import reading_of
from ..layers.space import Space
from ..layers.view import camera_of


def move_to_row(
    viewer: napari.Viewer, row: Mapping[str, Any], placement: Placement | None, space: Space
) -> None:
    """Move the sliders to the row's frame, and the camera to its centroid if it has one."""
    if placement is None or placement.ndim > viewer.dims.ndim or not viewer.layers:
        raise MorphologyError("The measured layer is gone, so the object cannot be shown.")
    index = shown_index(viewer, placement).astype(float)
    steps = dict(zip(space.axes, space.voxel, strict=True))
    has_centroid = False
    for axis in range(placement.ndim):
        if f"axis_{axis}" in row:
            index[axis] = row[f"axis_{axis}"]
        elif np.isfinite(row.get(f"centroid_{axis}", np.nan)):
            index[axis], has_centroid = row[f"centroid_{axis}"] / steps[axis], True
    to_world = placement.to_world(viewer.layers.units)
    point = np.array(viewer.dims.point, float)
    point[-placement.ndim :] = transform_points(to_world, index.round())
    for axis in viewer.dims.not_displayed:
        viewer.dims.set_point(axis, point[axis])
    if has_centroid:
        point[-placement.ndim :] = transform_points(to_world, index)
        camera_of(viewer).center = tuple(point[list(viewer.dims.displayed)])


def select_label(viewer: napari.Viewer, layer: Layer | None, label: int) -> None:
    if layer is None or layer not in viewer.layers:
        raise MorphologyError("The measured layer is gone, so its label cannot be selected.")
    viewer.layers.selection.active = layer
    # The components of a mask are numbered only in the table.
    if isinstance(layer, Labels) and reading_of(layer, Role.OBJECTS) == "labels":
        layer.selected_label = int(label)
