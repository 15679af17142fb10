"""Reconstruction and regional extrema of dask frames of one tiling, as in `_primitives`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from ..._core.arrays import Array, foreground, saturate
from ..._core.footprints.elements import Element
from ..._kernels.erosion.flat import flat_filter
from ..._kernels.geodesic.plateaus import unreached
from ..._kernels.geodesic.scan_reconstruction import raise_until_stable
from ..._kernels.simd.keys import bits, from_keys, to_keys
from ..._kernels.simd.strip import Strip
from ..._primitives.filters.filtering import dilate
from ..._primitives.reconstruction import geodesic as in_memory
from ..._primitives.reconstruction.extrema import shifted_by
from ..engine.blocks import fold_blocks, pointwise, with_overlap_first
from ..engine.fixed_point import fixed_point
from ..engine.global_pass import GlobalPass
from .components import by_component


def fitted_marker(marker: da.Array, mask: da.Array, *, by_erosion: bool = False) -> da.Array:
    def fit(marker: Array, mask: Array, floor: Any = None) -> Array:
        return in_memory.fitted_marker(marker, mask, by_erosion=by_erosion, floor=floor)

    if marker.dtype != np.bool_ or mask.dtype.kind != "f":
        return pointwise(fit, mask.dtype, marker, mask)
    level = partial(in_memory.unmarked_level, by_erosion=by_erosion)
    floor = GlobalPass(lambda _: fold_blocks(level, np.fmax if by_erosion else np.fmin, mask))
    return pointwise(fit, mask.dtype, marker, mask, floor)


def reconstruct(
    marker: da.Array, mask: da.Array, element: Element, *, by_erosion: bool = False
) -> da.Array:
    """Reconstruct `marker` lazily within `mask`.

    The arrays must have one type, and the marker may be NaN only where the mask is.
    """
    if mask.dtype == np.bool_ and (touch := element.connectivity):
        return by_component(
            lambda found: found.is_touched != by_erosion,
            bool,
            mask,
            touch,
            marked=~marker if by_erosion else marker,
            background=by_erosion,
        )
    dtype = mask.dtype
    spreading = element.reflected() if by_erosion else element

    # As keys, every type and both methods are one problem: a dilation, with 0 for the outside.
    def keys_of(block: Array) -> Array:
        if dtype == np.bool_:
            return ~block if by_erosion else block
        return to_keys(block, reverse=by_erosion)

    def start(marker: Array, ceiling: Array) -> Array:
        return np.minimum(keys_of(marker), ceiling)

    def values_of(keys: Array) -> Array:
        if dtype == np.bool_:
            return keys_of(keys)
        values = from_keys(keys, dtype, reverse=by_erosion)
        if dtype.kind == "f":
            values[keys == 0] = np.nan
        return values

    def converge(strip: Strip, level: Array, ceiling: Array, risen: Array | None) -> None:
        offsets = strip.padding.flat_offsets(spreading.offsets)
        raise_until_stable(strip, bits(level), bits(ceiling), offsets, risen)

    state_type = dtype if dtype == np.bool_ else np.dtype(f"u{dtype.itemsize}")
    ceiling = pointwise(keys_of, state_type, mask)
    level = pointwise(start, state_type, marker, ceiling)
    keys = fixed_point(level, ceiling, converge, element.reach)
    return pointwise(values_of, dtype, keys)


def reached(values: da.Array, seeds: da.Array, element: Element) -> da.Array:
    """Mark the seeds, and each pixel that a path of equal values joins to a seed."""

    def converge(strip: Strip, state: Array, fixed: Array, _: Array | None) -> None:
        marked, values = (np.ascontiguousarray(strip.frame(each)) for each in (state, fixed))
        waiting = ~marked
        front = marked & dilate(waiting, element.reflected())
        strip.frame(state)[...] = ~unreached(values, front, waiting, element)

    return fixed_point(seeds, values, converge, element.reach)


def geodesic(
    marker: da.Array,
    mask: da.Array,
    element: Element,
    *,
    by_erosion: bool = False,
    labels: bool = False,
) -> da.Array:
    """Return the reconstruction from any kind of marker."""
    in_memory.require_few_neighbours(element)
    if not labels or mask.dtype == np.bool_:
        fitted = fitted_marker(marker, mask, by_erosion=by_erosion)
        return reconstruct(fitted, mask, element, by_erosion=by_erosion)
    objects, marked = mask != 0, pointwise(foreground, bool, marker)
    if not by_erosion and (touch := element.connectivity):
        return by_component(
            lambda p: p.values * p.is_touched, mask.dtype, mask, touch, marked=marked
        )
    if not by_erosion:
        return mask * reached(mask, marked & objects, element)

    def keep(marker: Array, mask: Array, left: Array) -> Array:
        return np.where(mask != 0, mask, saturate(marker, mask.dtype) * left)

    left = reconstruct(marked, objects, element, by_erosion=True)
    return pointwise(keep, mask.dtype, marker, mask, left)


def regional_extrema(image: da.Array, neighbours: Element, *, minima: bool = False) -> da.Array:
    def is_beaten(block: Array) -> Array:
        return flat_filter(block, neighbours, highest=not minima) != block

    return ~reached(image, with_overlap_first(is_beaten, bool, neighbours.reach, image), neighbours)


def suppress_extrema(
    image: da.Array, h: float, neighbours: Element, *, minima: bool = False
) -> da.Array:
    shift = partial(shifted_by, h=h, minima=minima)
    return reconstruct(pointwise(shift, image.dtype, image), image, neighbours, by_erosion=minima)


def border_faces(box: Sequence[slice], shape: Sequence[int]) -> list[Any]:
    """Return an index for each face of the block at `box` that is a border of the frame."""
    return [
        (slice(None),) * axis + (end,)
        for axis, cut in enumerate(box)
        for end, is_border in ((0, cut.start == 0), (-1, cut.stop == shape[axis]))
        if is_border
    ]
