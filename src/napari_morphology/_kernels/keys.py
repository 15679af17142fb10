"""Pixels of any type as unsigned integers in the same order, or in the reverse order.

A kernel that only compares is then compiled four times and not twelve, and serves its dual too.
"""

from typing import Any

import numpy as np

from .._core.arrays import Array
from .jit import lean_kernel


def bits(array: Array) -> Array:
    """The same memory as unsigned integers."""
    return array.view(f"u{array.itemsize}")


def key_code(dtype: np.dtype[Any], *, reverse: bool) -> Array:
    """What `encode` and `decode` need: the bits to flip, the sign bit and inf, both for floats."""
    sign = 1 << (8 * dtype.itemsize - 1)
    flip = sign if dtype.kind in "if" else 0
    if reverse:
        flip ^= 1 if dtype.kind == "b" else 2 * sign - 1
    floating = (sign, int(bits(np.array([np.inf], dtype))[0])) if dtype.kind == "f" else (0, 0)
    return np.array([flip, *floating], f"u{dtype.itemsize}")


@lean_kernel
def encode(values: Array, keys: Array, code: Array, nan_key: Any) -> None:
    word = values.dtype.type
    flip, sign, infinity = code[0], code[1], code[2]
    if sign == 0:
        for i in range(values.size):
            keys[i] = values[i] ^ flip
        return
    rest = word(~sign)
    for i in range(values.size):
        value = values[i]
        key = word(value ^ flip ^ (rest if value > sign else word(0)))
        key = flip if value == sign else key  # −0 is 0.
        keys[i] = nan_key if word(value & rest) > infinity else key


@lean_kernel
def decode(keys: Array, values: Array, code: Array, original: Array) -> None:
    """Undo `encode`. Keys beyond ±inf become ±inf, and NaN in `original` stays."""
    word = values.dtype.type
    flip, sign, infinity = code[0], code[1], code[2]
    if sign == 0:
        for i in range(values.size):
            values[i] = keys[i] ^ flip
        return
    rest = word(~sign)
    for i in range(values.size):
        value = word(keys[i] ^ flip)
        size = word((value ^ (rest if value >= sign else word(0))) & rest)
        value = word((value & sign) | min(size, infinity))
        values[i] = original[i] if word(original[i] & rest) > infinity else value


def to_keys(array: Array, *, reverse: bool = False) -> Array:
    """The keys of a clean array, with 0 for NaN."""
    keys = np.empty_like(bits(array))
    code = key_code(array.dtype, reverse=reverse)
    encode(bits(array).ravel(), keys.ravel(), code, keys.dtype.type(0))
    return keys
