"""The sum of an image: exact for integers of any width, and the same for any number of threads."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.threads import run_tasks
from ..jit import kernel

_BATCH = 2**19


@kernel
def _add_integers(values: Array) -> int:
    """Return the sum of (n,) `values`. Requires that it fits in an int64."""
    total = np.int64(0)
    for i in range(values.size):
        total += np.int64(values[i])
    return int(total)


def _add(values: Array) -> Any:
    if values.dtype == np.bool_:
        return int(np.count_nonzero(values))
    if values.dtype.kind == "f":
        with np.errstate(all="ignore"):
            total = values.sum(dtype=np.float64)
            return float(np.nansum(values, dtype=np.float64) if np.isnan(total) else total)
    if values.itemsize == 8:
        return (_add_integers(values >> 32) << 32) + _add_integers(values & (2**32 - 1))
    return _add_integers(values)


def exact_sum(image: Array, mask: Array | None = None) -> Any:
    """Return the sum of a clean image within `mask` as a Python number. NaN is left out."""
    values, inside = image.ravel(), None if mask is None else mask.ravel()

    def batch(start: int) -> Any:
        cut = slice(start, start + _BATCH)
        return _add(values[cut] if inside is None else values[cut][inside[cut]])

    return sum(run_tasks(batch, range(0, values.size, _BATCH), values.size))
