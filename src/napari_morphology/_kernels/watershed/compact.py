"""The compact watershed, in which a pixel also pays for its distance from the marker.

This is the method of Neubert and Protzel, "Compact watershed and preemptive SLIC" (2014), with the
priority that scikit-image gives a pixel: its height plus a multiple of its Euclidean distance from
the marker pixel where its path began, and no less than its parent's. Ours measures that distance
in physical units, and moves a pixel up the heap where scikit-image enters it again.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import as_index, is_set
from ..simd.padding import Padding

#: About what a run needs at most.
BYTES_PER_PIXEL = 48
# Other places are positions in the heap.
_UNSEEN, _OUTSIDE, _IN_REGION, _ON_LINE = -1, -2, -3, -4


@inner_kernel
def _put(
    costs: Array, heap: Array, places: Array, at: int, cost: float, age: int, pixel: int
) -> None:
    costs[at], heap[at, 0], heap[at, 1], places[pixel] = cost, age, pixel, at


@inner_kernel
def _is_before(costs: Array, heap: Array, at: int, cost: float, age: int) -> bool:
    return bool((costs[at] < cost) | ((costs[at] == cost) & (heap[at, 0] < age)))


@inner_kernel
def _rise(
    costs: Array, heap: Array, places: Array, at: int, cost: float, age: int, pixel: int
) -> None:
    """Put an entry in the gap `at`, or above it."""
    while at and not _is_before(costs, heap, (at - 1) >> 1, cost, age):
        above = (at - 1) >> 1
        _put(costs, heap, places, at, costs[above], heap[above, 0], heap[above, 1])
        at = above
    _put(costs, heap, places, at, cost, age, pixel)


@kernel
def _flood(
    heights: Array,
    places: Array,
    sources: Array,
    seeds: Array,
    offsets: Array,
    moves: Array,
    line_offsets: Array,
    regions: Array,
    strides: Array,
    spacing: Array,
    compactness: float,
    costs: Array,
    heap: Array,
    most: int,
    cancel: CancelFlag,
) -> None:
    """Flood up to `most` pixels, setting their `places` and `sources`.

    heights, places, sources: (n,), a flat frame with a margin; `places` is `_UNSEEN` or `_OUTSIDE`.
    seeds, regions: (s,), the marker pixels and the number of each one's id. A source is an index
        into them.
    offsets, moves: (k,) and (k, 3), to the neighbours in the flat frame and along the axes.
    line_offsets: (m,), to the neighbours that a watershed line must part; (0,) for no lines.
    strides, spacing: (3,), a step along each axis, in the flat frame and as a length.
    costs, heap: (n,) and (n, 2), scratch for a binary heap of cost, then age and pixel.
    """
    count = age = 0
    for seed in range(seeds.size):
        places[seeds[seed]], sources[seeds[seed]] = _IN_REGION, seed
    for flooded in range(most):
        if is_set(cancel) or (flooded >= seeds.size and not count):
            return
        if flooded < seeds.size:
            pixel, cost = as_index(seeds[flooded]), -np.inf
        else:
            pixel, cost, count, gap = heap[0, 1], costs[0], count - 1, 0
            while 2 * gap + 1 < count:
                below = 2 * gap + 1
                below += _is_before(costs, heap, below + 1, costs[below], heap[below, 0])
                _put(costs, heap, places, gap, costs[below], heap[below, 0], heap[below, 1])
                gap = below
            if gap != count:
                _rise(costs, heap, places, gap, costs[count], heap[count, 0], heap[count, 1])
            places[pixel] = _IN_REGION
            for offset in line_offsets:
                other = pixel + offset
                if places[other] == _IN_REGION and (
                    regions[sources[other]] != regions[sources[pixel]]
                ):
                    places[pixel] = _ON_LINE
        start = seeds[sources[pixel]]
        z = pixel // strides[0] - start // strides[0]
        y = pixel % strides[0] // strides[1] - start % strides[0] // strides[1]
        x = pixel % strides[1] - start % strides[1]
        for k in range(offsets.size):
            other = pixel + offsets[k]
            place = as_index(places[other])
            if place < _UNSEEN:
                continue
            distance = math.sqrt(
                ((z + moves[k, 0]) * spacing[0]) ** 2
                + ((y + moves[k, 1]) * spacing[1]) ** 2
                + ((x + moves[k, 2]) * spacing[2]) ** 2
            )
            own = heights[other] + compactness * distance
            own = own if own > cost else cost
            if place == _UNSEEN:
                place, count = count, count + 1
            elif own >= costs[place]:
                continue
            age, sources[other] = age + 1, sources[pixel]
            _rise(costs, heap, places, place, own, age, other)


def compact_watershed(
    heights: Array,
    inside: Array | None,
    markers: Array,
    neighbours: Element,
    compactness: float,
    spacing: Sequence[float],
    *,
    lines: Element | None = None,
    most: int | None = None,
) -> Array:
    """As `seeded_watershed`, or the first `most` pixels of it. Requires no NaN `inside`."""
    padding, extra = Padding(heights.shape, (1,) * heights.ndim), 3 - heights.ndim
    size = math.prod(padding.shape)
    index = label_type(size)
    open_ = padding.padded(np.broadcast_to(True if inside is None else inside, heights.shape))
    places, sources = np.where(open_, _UNSEEN, _OUTSIDE).astype(index), np.zeros(size, index)
    marked = markers != 0 if inside is None else (markers != 0) & inside
    ids, offsets = markers[marked], neighbours.offsets[neighbours.offsets.any(axis=1)]
    _flood(
        padding.padded(heights, dtype=np.float64).ravel(),
        places.ravel(),
        sources,
        np.flatnonzero(padding.padded(marked)),
        padding.flat_offsets(offsets),
        np.ascontiguousarray(np.pad(offsets, ((0, 0), (extra, 0)))),
        np.empty(0, np.int64) if lines is None else padding.flat_offsets(lines.offsets),
        np.unique(ids, return_inverse=True)[1],
        np.append([size] * extra, padding.strides).astype(np.int64),
        np.pad(np.array(spacing, float), (extra, 0)),
        float(compactness),
        np.empty(size),
        np.empty((size, 2), np.int64),
        size if most is None else most,
        cancel_flag(),
    )
    checkpoint(0.9)
    sources[places.ravel() != _IN_REGION] = ids.size
    return np.append(ids, ids.dtype.type(0))[sources.reshape(padding.shape)[padding.inner]]
