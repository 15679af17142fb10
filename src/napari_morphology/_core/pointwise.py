"""NumPy's work on single pixels, shared among the threads."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .threads import run_bands, run_together, threads_for

# A block of this many pixels and its intermediate results fit in the CPU's cache.
_BLOCK = 2**16
# One pass over fewer bytes takes less time than waking a thread.
_FEWEST_BYTES = 2**22
# The calling thread writes about this much while the others wake up, so its band is longer.
_HEAD_START_BYTES = 2**20


def in_bands(write: Callable[..., Any], out: NDArray[Any], *arrays: Any) -> NDArray[Any]:
    """Call `write(*arrays, out=out)` on a band for each thread, and return `out`.

    Each of the `arrays` has the shape of `out`, or is a NumPy number.
    """
    if out.nbytes < _FEWEST_BYTES:
        write(*arrays, out=out)
        return out
    length, calls, start = len(out), [], 0
    count = threads_for(length, out.size)
    lead = length * _HEAD_START_BYTES // max(out.nbytes, 4 * _HEAD_START_BYTES)
    for number in range(1, count + 1):
        band = slice(start, start := lead + (length - lead) * number // count)
        parts = [each[band] if each.ndim else each for each in arrays]
        calls.append(partial(write, *parts, out=out[band]))
    run_together(calls)
    return out


def in_blocks(function: Callable[..., Any], dtype: DTypeLike, *arrays: Any) -> NDArray[Any]:
    """Return `function(*arrays)`, computed in blocks that stay in the cache. All have one shape."""
    flat, result = [each.reshape(-1) for each in arrays], np.empty(arrays[0].size, dtype)

    def work(first: int, stop: int) -> None:
        for start in range(first, stop, _BLOCK):
            block = slice(start, min(start + _BLOCK, stop))
            result[block] = function(*(each[block] for each in flat))

    run_bands(work, result.size, result.size)
    return result.reshape(arrays[0].shape)


def _copy(array: NDArray[Any], out: NDArray[Any]) -> None:
    out[...] = array


def copy_into(out: NDArray[Any], array: NDArray[Any]) -> NDArray[Any]:
    return in_bands(_copy, out, array)


def as_type(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Return `array` converted to `dtype`, or itself if it has that type."""
    return array if array.dtype == dtype else copy_into(np.empty(array.shape, dtype), array)


def is_all_finite(array: NDArray[Any]) -> bool:
    def work(start: int, stop: int) -> bool:
        return math.isfinite(array[start:stop].min()) and math.isfinite(array[start:stop].max())

    return (
        array.dtype.kind != "f"
        or not array.size
        or all(run_bands(work, len(array), array.size // 8))
    )
