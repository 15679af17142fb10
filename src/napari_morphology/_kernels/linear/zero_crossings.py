"""The places where an image changes sign.

This is the last stage of the Marr–Hildreth detector (Gonzalez and Woods, *Digital Image
Processing*, 3rd edition, section 10.2.6). Ours compares neighbours along the axes only, and marks
one pixel of each pair.
"""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..jit import kernel

# Sizes that differ by less than this fraction are a tie.
_TIE = 1e-9


@kernel
def _find_signs(values: Array, scale: Array, rounding: float, signs: Array) -> None:
    """Set `signs` to −1, 0 or 1. All three arrays are (n,)."""
    for i in range(values.size):
        noise = abs(scale[i]) * rounding
        signs[i] = np.int8(values[i] > noise) - np.int8(values[i] < -noise)


@kernel
def _mark(values: Array, signs: Array, stride: int, threshold: float, marks: Array) -> None:
    """Mark the changes of sign between pixels `stride` apart. All three arrays are (slabs, m)."""
    length = values.shape[1]
    for slab in range(len(values)):
        line, own, following = values[slab], signs[slab], signs[slab, stride:]
        for i in range(length - stride):
            if own[i] == following[i] or own[i] == 0:
                continue
            near, far = i + stride, i + 2 * stride
            if following[i] != 0:
                first, second = abs(line[i]), abs(line[near])
                tie = first == second or abs(first - second) <= _TIE * min(first, second)
                if first + second > threshold:
                    marks[slab, near if (own[i] > 0 if tie else second < first) else i] = True
            elif far < length and own[far] == -own[i] and line[near] == line[near]:
                marks[slab, near] |= abs(line[i] - line[far]) > threshold


def sign_changes(values: Array, scale: Array, rounding: float, threshold: float) -> Array:
    """Mark the one nearer to 0 of two neighbours of opposite sign, and in a tie the negative one.

    A value within `rounding · |scale|` counts as 0, and is marked if it lies between two such
    pixels. They must differ by more than `threshold`. Requires clean float64.
    """
    signs, marks = np.empty(values.shape, np.int8), np.zeros(values.shape, bool)
    _find_signs(values.ravel(), scale.ravel(), float(rounding), signs.ravel())
    for axis in range(values.ndim):
        checkpoint()
        slabs, stride = (math.prod(values.shape[:axis]), -1), math.prod(values.shape[axis + 1 :])
        _mark(
            values.reshape(slabs),
            signs.reshape(slabs),
            stride,
            float(threshold),
            marks.reshape(slabs),
        )
    return marks
