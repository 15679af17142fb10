"""Distances, skeletons, hulls and thickness on dask frames, most of them object by object."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.operations import OPERATIONS
from ..._core.jobs import progress_scope
from ..._core.space.grid import Grid
from ..._primitives.measures.traversal import map_ids
from ..declare import in_chunks
from ..objects import measure_skeleton as tables
from ..objects.size_map import local_thickness
from ..shape.distance import distance_transform
from ..shape.hulls import convex_deficiency, convex_hull
from ..shape.skeletons import medial_axis, skeletonize
from ..shape.spurs import prune, skeleton_points

# The bytes a pixel for a window's ids and its result, on top of what the operation needs.
WINDOW_BYTES = 24


@in_chunks(distance_transform)
def _distance_transform(image: Any, border: str, grid: Grid) -> Any:
    from ..._chunked.algorithms import distance

    return distance.distance_transform(image, grid.spacing, border == "background")


def _each_object_alone(body: Callable[..., Array], image: Any, **settings: Any) -> Any:
    """Run an operation whose result lies on each object and depends on that object alone."""
    from ..._chunked.engine.by_object import ObjectBox, WindowNeeds, by_object

    is_mask, operation = image.dtype == np.bool_, OPERATIONS[body.__name__]

    def work(window: ObjectBox) -> tuple[Array, None]:
        return body(window.labels != 0 if is_mask else window.labels, **settings), None

    dtype = body(np.zeros((1,) * image.ndim, image.dtype), **settings).dtype
    needs = WindowNeeds(f"{operation.name} of", WINDOW_BYTES + operation.scratch)
    return by_object(work, dtype, needs, image)


for _body in (skeletonize, medial_axis, prune, skeleton_points, local_thickness):
    in_chunks(_body)(partial(_each_object_alone, _body))


@in_chunks(convex_hull)
def _convex_hull(image: Any, per_object: bool, **settings: Any) -> Any:
    from ..._chunked.algorithms.hulls import whole_hull
    from ..._chunked.engine.by_object import ObjectBox, WindowNeeds, by_object

    is_mask, is_exact = image.dtype == np.bool_, settings["method"] == "exact"
    if is_mask and not per_object:
        return whole_hull(image) if is_exact else NotImplemented
    if not is_exact and not settings["limit"]:
        return NotImplemented  # Such a hull may reach far beyond its object.

    def work(window: ObjectBox) -> tuple[Array, None]:
        if is_mask:
            return convex_hull(window.labels != 0, per_object=True, **settings), None
        return map_ids(convex_hull(window.labels, **settings), window.ids, window.ids, 0), None

    return by_object(
        work, image.dtype, WindowNeeds("The hull of", WINDOW_BYTES, overlapping=not is_mask), image
    )


@in_chunks(convex_deficiency)
def _convex_deficiency(image: Any, **settings: Any) -> Any:
    hull = _convex_hull(image, **settings)
    return hull if hull is NotImplemented else hull ^ image


def _skeleton_table(
    table: Callable[..., Any], image: Any, mask: Any, grid: Grid, together: bool = False
) -> Any:
    if together:  # As one object, the skeleton would have the whole frame as its box.
        return NotImplemented
    import pandas as pd

    from ..._chunked.engine import blocks, scratch
    from ..._chunked.engine.by_object import ObjectBox, Objects, WindowNeeds, by_object

    def measure(window: ObjectBox) -> Any:
        rows = table(window.labels, next(iter(window.images), None), grid)
        for axis, cut, step in zip(grid.axes, window.box, grid.spacing, strict=True):
            for name in {f"{place}_{axis}" for place in ("centroid", "start", "end")} & {*rows}:
                rows[name] = (np.rint(rows[name] / step) + cut.start) * step
        return rows

    def along_lines(window: ObjectBox) -> tuple[Array, None]:
        return tables.radii_along(window.images[0], window.labels, grid), None

    radii = []
    if mask is not None:
        radii = [
            by_object(along_lines, np.float32, WindowNeeds("Measuring", WINDOW_BYTES), mask, image)
        ]
        with progress_scope(0, 4):
            strays = blocks.each_block(tables.stray_pixels, image, *radii).values()
        tables.warn_of_strays(*np.sum(list(strays), axis=0).tolist())
    with progress_scope(1, 4):
        # The folder is deleted when `measure` is garbage-collected.
        objects = Objects.of(scratch.scratch_folder(measure), image, *radii)
    with progress_scope(1, 2):
        found = objects.each_batch(measure, WindowNeeds("Measuring", WINDOW_BYTES))
    return pd.concat(found).sort_values("label", kind="stable", ignore_index=True)


in_chunks(tables.measure_skeleton)(partial(_skeleton_table, tables.branch_table))
in_chunks(tables.summarize_skeleton)(partial(_skeleton_table, tables.summary_table))
