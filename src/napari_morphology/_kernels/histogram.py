"""Counting small unsigned integers, without the copy to 64 bits that `np.bincount` makes."""

import numpy as np

from .._core.arrays import Array
from .._core.threads import run_bands
from .jit import lean_kernel


@lean_kernel
def _count(values: Array, counts: Array) -> None:
    for value in values:
        counts[value] += 1


def count_values(values: Array, bins: int) -> Array:
    """How often each value occurs. Requires a flat unsigned array with values below `bins`."""

    def count(start: int, stop: int) -> Array:
        counts = np.zeros(bins, np.int64)
        _count(values[start:stop], counts)
        return counts

    return np.sum(run_bands(count, values.size, values.size), axis=0)
