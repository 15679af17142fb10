"""Labelling and choosing objects, thresholds and mirroring, on dask frames."""

from functools import partial
from typing import Any

import numpy as np

from ..._core.arrays import Array, foreground
from ..._core.space.grid import Grid
from ..._primitives.filters.smoothing import gaussian_inside, gaussian_reach, mean_type
from ..._primitives.objects.choosing import pixels_at_least, pixels_at_most
from ..._primitives.thresholds.levels import above
from ..declare import in_chunks
from ..filters.sets import reflect
from ..objects.label import label
from ..objects.label_cleanup import filter_by_size
from ..reconstruction.objects import select_objects
from ..segmentation.threshold import rule_for, threshold


@in_chunks(label)
def _label(image: Any, connectivity: int | None) -> Any:
    from ..._chunked.algorithms import components

    return components.label(image, connectivity)


@in_chunks(reflect)
def _reflect(image: Any) -> Any:
    return np.flip(image)


@in_chunks(threshold)
def _threshold(
    image: Any,
    method: str,
    value: float | None,
    grid: Grid,
    sigma: float = 0,
    mask: Any = None,
    classes: int = 2,
    middle: str = "",
    **_: Any,
) -> Any:
    from ..._chunked.algorithms import levels
    from ..._chunked.engine import blocks, global_pass

    if value is not None or mask is not None:
        return NotImplemented
    method = rule_for(method, value, classes, middle)
    if sigma:
        smooth = partial(gaussian_inside, sigma=sigma, spacing=grid.spacing)
        depth = gaussian_reach(sigma, grid.spacing, grid.shape)
        image = blocks.with_overlap(smooth, mean_type(image), depth, image)
    level = global_pass.GlobalPass(lambda _: levels.automatic_level(image, method))
    return blocks.pointwise(above, bool, image, level)


@in_chunks(select_objects)
def _select_objects(
    image: Any, marker: Any, keep: bool, connectivity: int | None, labels: bool
) -> Any:
    from ..._chunked.algorithms import components, objects
    from ..._chunked.engine import blocks

    marked, is_mask = blocks.pointwise(foreground, bool, marker), image.dtype == np.bool_
    if labels and not is_mask:
        return objects.chosen_ids(lambda pixels: (pixels > 0) == keep, image, marked)
    mask = blocks.pointwise(foreground, bool, image)
    kept = components.by_component(
        lambda p: p.is_touched == keep, bool, mask, connectivity, marked=marked
    )
    return kept if is_mask else image * kept


@in_chunks(filter_by_size)
def _filter_by_size(
    image: Any,
    min_size: float | None,
    max_size: float | None,
    largest_part: bool,
    connectivity: int | None,
    grid: Grid,
) -> Any:
    from ..._chunked.algorithms import components, objects

    least = pixels_at_least(min_size or 0, grid.pixel_size)
    most = pixels_at_most(max_size, grid.pixel_size)

    def fits(pixels: Array) -> Array:
        return (pixels >= least) & (pixels <= most)

    def decide(found: components.Components) -> Array:
        kept = fits(found.pixels)
        if largest_part:
            ranked, is_largest = np.argsort(-found.pixels, kind="stable"), np.zeros_like(kept)
            is_largest[ranked[np.unique(found.values[ranked], return_index=True)[1]]] = True
            kept &= is_largest
        return found.values * kept

    if largest_part or image.dtype == np.bool_:
        return components.by_component(decide, image.dtype, image, connectivity)
    return objects.chosen_ids(fits, image)
