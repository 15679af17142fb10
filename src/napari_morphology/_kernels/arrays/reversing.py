"""Pixels in the reverse order. NumPy copies them one by one."""

import numpy as np

from ..._core.arrays import Array
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import pointer
from ..simd.keys import bits


@kernel
def _reverse(values: Array, result: Array, start: int, stop: int) -> None:
    """Fill `result` from `start` to `stop` with the reversed `values`. Both are (n,)."""
    last, target = pointer(values, values.size - 1 - start), pointer(result, start)
    for i in range(stop - start):
        target[i] = last[-i]


def reversed_copy(array: Array) -> Array:
    """Return a clean array flipped along every axis."""
    result = np.empty_like(array)
    flat = bits(array).ravel(), bits(result).ravel()
    run_bands(lambda *band: _reverse(*flat, *band), array.size, array.nbytes // 32)
    return result
