"""Choosing pixels by a mask or by a comparison, in one pass and on all threads.

NumPy branches on each pixel in `where`, and converts the mask in a product.
"""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.pointwise import copy_into
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import pointer
from ..simd.keys import bits


@kernel
def _where(
    mask: Array, one: Array, other: Array, rest: Any, result: Array, start: int, stop: int
) -> None:
    """Choose `one` or `other` by `mask`. All are (n,), but an empty `other` stands for `rest`."""
    flags, first, target = pointer(mask, start), pointer(one, start), pointer(result, start)
    second = pointer(other, start)
    for i in range(stop - start):
        value, otherwise = first[i], second[i] if other.size else rest
        target[i] = value if flags[i] else otherwise


@kernel
def _keep(values: Array, other: Array, equal: bool, result: Array, start: int, stop: int) -> None:
    """Write `values` where their comparison with `other` gives `equal`, else 0. All are (n,)."""
    first, second, target = pointer(values, start), pointer(other, start), pointer(result, start)
    for i in range(stop - start):
        target[i] = first[i] if (first[i] == second[i]) == equal else values.dtype.type(0)


def _flat(array: Array) -> Array:
    return bits(np.ascontiguousarray(array)).ravel()


def where(mask: Array, one: Array, other: Any = 0) -> Array:
    """Return `np.where` of clean arrays of one shape. `other` is a number, or like `one`."""
    result, second = np.empty(one.shape, one.dtype), _flat(np.asarray(other, one.dtype))
    others = second if np.ndim(other) else second[:0]
    arrays = _flat(mask), _flat(one), others, second[0], _flat(result)
    run_bands(lambda *band: _where(*arrays, *band), one.size, one.size // 4)
    return result


def where_same(ids: Array, other: Array, *, same: bool = True, out: Array | None = None) -> Array:
    """Return `ids` where `other` equals them, or differs if not `same`, and 0 elsewhere.

    Both have one type. The result takes the memory of `out`, which may be either of them.
    """
    result = np.empty(ids.shape, ids.dtype) if out is None else np.ascontiguousarray(out)
    arrays = _flat(ids), _flat(other), same, _flat(result)
    run_bands(lambda *band: _keep(*arrays, *band), ids.size, ids.size // 4)
    return result


def copied(array: Array, out: Array | None = None) -> Array:
    """Return a C-ordered copy. Most of its cost is the fresh pages, which threads can share."""
    return copy_into(np.empty(array.shape, array.dtype) if out is None else out, array)
