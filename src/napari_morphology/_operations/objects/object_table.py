"""The table of the objects in one frame, in memory or in blocks."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._core.jobs import map_with_progress, progress_scope
from ..._core.space.grid import Grid
from ..._kernels.labels.object_runs import ObjectRuns
from ..._primitives.measures.interiors import inner_sizes, medians
from ..._primitives.measures.object_sums import ObjectSums, SumOptions
from ..._primitives.measures.traversal import Columns, Traversal
from . import object_columns as columns


@dataclass(frozen=True)
class MeasurementInputs:
    """The arguments of `measure_objects` that say what to measure within the objects."""

    intensity: Mapping[str, Any] | None = None
    compartments: Mapping[str, Any] | None = None
    contents: Any = None
    parents: Any = None
    features: Collection[str] = ()
    skip_nan: bool = True


def object_columns(
    traversal: Traversal, labels: Any, inputs: MeasurementInputs, grid: Grid
) -> Columns:
    """Return all columns of the table. `labels` must have ids, and cannot be a mask."""
    features, images, masks = inputs.features, inputs.intensity or {}, inputs.compartments or {}
    others = [traversal.numbered(x) for x in (inputs.contents, inputs.parents) if x is not None]
    options = SumOptions(
        covariance="shape" in features,
        crossings="shape" in features,
        contacts="neighbours" in features,
        weighted="intensity" in features,
        images=len(images),
        masks=len(masks),
    )
    arrays = (labels, *images.values(), *masks.values())
    with progress_scope(0, 3):
        work = partial(ObjectSums.of, options)
        sums = ObjectSums.joined(
            traversal.each_block(work, *arrays, *others, margin=options.margin)
        )
    inner: Columns = {}
    geodesic, median = "geodesic" in features, options.weighted and bool(images)
    if geodesic or median:
        within = partial(_whole_object_measures, grid.spacing if geodesic else None, len(images))
        with progress_scope(1, 3):
            inner = traversal.each_object(within, *(arrays if median else [labels]))

    groups: list[Callable[[], Columns]] = [partial(columns.basic, sums, grid)]
    for place, prefix in enumerate(["", *(f"{name}_" for name in masks)]):
        if place:
            size = sums.mask_pixels[place - 1] * grid.pixel_size
            groups.append(partial(dict, {f"{prefix}size": size}))
        for number, name in enumerate(images, place * len(images)):
            found = sums.intensities[number], inner.get(f"median {number}")
            has_gaps = sums.intensities[number % len(images)].count < sums.moments[0]
            unknown = has_gaps & (not inputs.skip_nan)
            groups.append(partial(columns.intensity, prefix + name, *found, unknown, grid))
    by_feature = {
        "shape": partial(columns.shape, sums, grid),
        "feret": partial(columns.feret, sums, grid),
        "geodesic": partial(columns.geodesic, sums, inner, grid),
        "neighbours": partial(columns.neighbours, sums, grid),
    }
    groups += [make for name, make in by_feature.items() if name in features]
    if inputs.contents is not None:
        groups.append(partial(columns.contents, sums.ids, sums.overlaps[0], grid))
    if inputs.parents is not None:
        groups.append(partial(columns.parents, sums.ids, sums.overlaps[-1]))
    with progress_scope(2, 3):
        return _join_columns(map_with_progress(lambda make: make(), groups))


def _whole_object_measures(spacing: Any, images: int, labels: Array, *arrays: Array) -> Columns:
    """Return the inner sizes if there is a `spacing`, and the medians of the first `images` arrays.

    The other arrays are masks. The medians have the order of `ObjectSums.intensities`.
    """
    found: Columns = {}
    if spacing is not None:
        found.update(
            zip(("path", "radius", "thickness"), inner_sizes(labels, spacing), strict=True)
        )
    if arrays:
        runs, masks = ObjectRuns.of(labels), (None, *arrays[images:])
        each = (medians(runs, image, mask) for mask in masks for image in arrays[:images])
        found |= {f"median {number}": values for number, values in enumerate(each)}
    return found


def _join_columns(groups: list[Columns]) -> Columns:
    table: Columns = {}
    for group in groups:
        for name in table.keys() & group.keys():
            raise MorphologyError(
                f"Two columns would be called {name!r}. The first part of this name comes from an "
                "image or a compartment. Give that image or compartment another name."
            )
        table |= group
    return table
