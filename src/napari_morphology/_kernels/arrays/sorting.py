"""Counting, ranking and sorting whole numbers of a small range, in linear time.

This is the usual counting sort: a histogram, its running sum, and one pass that distributes.
"""

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.jobs import portions
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import pointer


@kernel
def _count(values: Array, counts: Array) -> None:
    """Add the (n,) `values` to the histogram `counts`. Requires values from 0 to below its size."""
    for value in values:
        pointer(counts, 0)[value] += 1


@kernel
def _distribute(keys: Array, fill: Array, order: Array) -> None:
    """Write the index of each of the (n,) `keys` to `order` at `fill[key]`, which then advances."""
    values, ends, places = pointer(keys, 0), pointer(fill, 0), pointer(order, 0)
    for i in range(keys.size):
        places[ends[values[i]]] = i
        ends[values[i]] += 1


def count_values(values: Array, bins: int) -> Array:
    """Count how often each value occurs. Requires a flat array of values from 0 to below `bins`.

    `np.bincount` would first copy them to 64 bits.
    """

    def count(start: int, stop: int) -> Array:
        # Narrow counts are more likely to stay in the cache.
        counts = np.zeros(bins, label_type(stop - start))
        _count(values[start:stop], counts)
        return counts

    return sum(run_bands(count, values.size, values.size - bins), np.zeros(bins, np.int64))


def counting_order(keys: Array, bins: int) -> tuple[Array, Array]:
    """Return the stable order that sorts `keys` below `bins`, and where each key starts in it."""
    bounds = np.concatenate([[0], np.cumsum(count_values(keys, bins))])
    order = np.empty(keys.size, label_type(keys.size))
    _distribute(keys, bounds.copy(), order)
    return order, bounds


def ranked(values: Array) -> tuple[Array, Array]:
    """Return the distinct values, and the place of each value among them."""
    if not (values.size and values.min() >= 0 and values.max() <= 4 * values.size):
        rising, places = np.sort(values), np.empty(values.size, np.intp)
        distinct = np.concatenate([rising[:1], rising[1:][rising[1:] != rising[:-1]]])
        for some in portions(values.size):
            places[some] = np.searchsorted(distinct, values[some])
        return distinct, places
    index = values.astype(np.intp)
    used = np.bincount(index) > 0
    return np.flatnonzero(used).astype(values.dtype), (np.cumsum(used) - 1)[index]


def group(values: Array) -> tuple[Array, Array, Array]:
    """Return the distinct values, the stable order that sorts all, and where each starts in it."""
    distinct, ranks = ranked(values)
    return distinct, *counting_order(ranks, distinct.size)
