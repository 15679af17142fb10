"""Erosion and dilation of labels by a small footprint, straight from their definitions.

This is no published algorithm: each offset of the footprint is one load of a cache line of pixels.
That takes one pass and no copy, where `flat` and `label_dilation` take several.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..distance.ties import TIE, square_to_beat
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, is_set, pointer
from ..simd.lanes import (
    CACHE_LINE,
    Lanes,
    as_bits,
    filled,
    first_lanes,
    higher,
    lanes_in,
    load,
    lower,
    store,
    where,
)

_MOST_OFFSETS = 33


@inner_kernel
def _across_an_end(row: Pointer, x: int, width: int, outside: Lanes, spare: Array) -> Lanes:
    """The lanes of a `row` from `x` on, with `outside` beyond its ends.

    Requires a `width` of at least the lanes. `spare` is scratch for three times as many.
    """
    lanes = lanes_in(row, CACHE_LINE)
    within = higher(0, lower(x, width - lanes))
    store(spare, lanes, load(row, within, lanes))
    found = load(spare, lanes + higher(-lanes, lower(x - within, lanes)), lanes)
    found = where(first_lanes(higher(0, width - x), found), found, outside)
    return where(first_lanes(higher(0, -x), found), outside, found)


@inner_kernel
def _erode_along(line: Pointer, width: int, reach: int, out: Pointer) -> None:
    """Erode a `line` of at least the lanes. It has `reach` spare pixels at each end."""
    lanes = lanes_in(line, CACHE_LINE)
    for x in range(1, reach + 1):
        line[-x], line[width - 1 + x] = line[0], line[width - 1]
    for left in range(0, width, lanes):
        x = lower(left, width - lanes)
        own = load(line, x, lanes)
        for shift in range(1, reach + 1):
            is_inner = (load(line, x - shift, lanes) == own) & (load(line, x + shift, lanes) == own)
            own = where(is_inner, own, 0)
        store(out, x, own)


@kernel
def _filter_rows(
    labels: Array,
    offsets: Array,
    squares: Array,
    erodes: bool,
    sideways: int,
    taps: Array,
    spare: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Write the rows `start:stop` of `result`, counted through all planes.

    labels, result: (depth, height, width), with a cache line of pixels or more in a row.
    offsets, squares: (k, 3), and their squared lengths, rising. The first is the origin.
    sideways: the reach of a further erosion along X, or 0.
    spare: scratch for three cache lines, and then for a row with that reach at each end.
    taps: (k, 3) int64 scratch, for those that stay in the image: the start of the row, the offset
        along it, and whether the next is further away.
    """
    depth, height, width = labels.shape
    lanes, tap = lanes_in(labels, CACHE_LINE), pointer(taps, 0)
    for row in range(start, stop):
        if is_set(cancel):
            return
        z, y, count, last = row // height, row % height, 0, 0.0
        for k in range(1, len(offsets)):
            if 0 <= z + offsets[k, 0] < depth and 0 <= y + offsets[k, 1] < height:
                if count:
                    tap[3 * count - 1] = squares[k] >= square_to_beat(last, True, TIE)
                tap[3 * count] = (row + offsets[k, 0] * height + offsets[k, 1]) * width
                tap[3 * count + 1], tap[3 * count + 2] = offsets[k, 2], 1
                count, last = count + 1, squares[k]
        out = pointer(spare, 3 * lanes + sideways) if sideways else pointer(result, row * width)
        for left in range(0, width, lanes):
            x = lower(left, width - lanes)
            own = load(labels, row * width + x, lanes)
            nearest = none = filled(own, 0)
            for k in range(count if as_bits(own != 0 if erodes else own == 0) else 0):
                line, at = pointer(labels, tap[3 * k]), x + tap[3 * k + 1]
                if 0 <= at <= width - lanes:
                    other = load(line, at, lanes)
                else:
                    other = _across_an_end(line, at, width, own if erodes else none, spare)
                if erodes:
                    own = where(other == own, own, 0)
                    continue
                nearest = where((other != 0) & ((nearest == 0) | (other < nearest)), other, nearest)
                if tap[3 * k + 2]:
                    own = where(own == 0, nearest, own)
            store(out, x, own)
        if sideways:
            _erode_along(out, width, sideways, pointer(result, row * width))


def suits(labels: Array, element: Element) -> bool:
    """Whether `filter_labels` takes these, and is the quicker way."""
    is_small = element.has_origin and np.count_nonzero(element.mask) <= _MOST_OFFSETS
    return bool(is_small and labels.shape[-1] * labels.itemsize >= CACHE_LINE)


def filter_labels(
    labels: Array, element: Element, spacing: Sequence[float], *, erodes: bool
) -> Array:
    """Keep a pixel x if all x + s have its id, or else give a 0 the id of the nearest x + s.

    Requires clean integers and a flat element for which `suits` holds. The outside takes no part.
    """
    offsets, sideways = element.with_ndim(3).offsets, 0
    if erodes and element.mask.all() and element.mask.shape[-1] == 2 * element.origin[-1] + 1:
        # A box erodes across the rows and then along them, which takes far fewer loads.
        offsets, sideways = offsets[offsets[:, 2] == 0], element.origin[-1]
    squares = ((offsets * np.array((1.0, 1.0, *spacing)[-3:])) ** 2).sum(axis=1)
    order = np.argsort(squares)
    volume, result = as_volume(labels), np.empty(labels.shape, labels.dtype)
    arguments, cancel = (volume, offsets[order], squares[order], erodes, sideways), cancel_flag()
    spare_pixels = 3 * CACHE_LINE // labels.itemsize + labels.shape[-1] + 2 * sideways

    def work(start: int, stop: int) -> None:
        taps = np.empty(offsets.shape, np.int64)
        spare = np.zeros(spare_pixels, labels.dtype)
        _filter_rows(*arguments, taps, spare, as_volume(result), start, stop, cancel)

    run_bands(work, labels.size // labels.shape[-1], labels.size)
    return result
