"""The nearest object of every pixel, at any distance.

This is the lower envelope of parabolas along each axis of Felzenszwalb and Huttenlocher, "Distance
transforms of sampled functions" (2012). Ours carries an id with each parabola, and starts each at a
whole pixel, which is where `ties` decides. The first axis needs only a scan in each direction.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import is_set, pointer
from ..simd.keys import read_keys, to_keys
from .ties import TIE, square_to_beat

# Lines are gathered so many at a time, so that each cache line is loaded once.
_BUNDLE = 16


@inner_kernel
def _envelope(squares: Array, ids: Array, weight: float, floats: Array, whole: Array) -> None:
    """Replace each `squares[x]` by the least `squares[i] + weight · (x − i)²`, with its id.

    Both are (n,). `floats` has 3 rows of n as scratch, and `whole` has one of the type of `ids`.
    """
    heights, begins = pointer(floats, 0), pointer(floats, squares.size)
    places, owners = pointer(floats, 2 * squares.size), pointer(whole, 0)
    top = -1
    for i in range(squares.size):
        if squares[i] == np.inf:
            continue
        while top >= 0:
            x = begins[top]
            best = heights[top] + weight * (x - places[top]) ** 2
            if squares[i] + weight * (x - i) ** 2 >= square_to_beat(
                best, ids[i] < owners[top], TIE
            ):
                break
            top -= 1
        x = 0.0
        if top >= 0:
            # The pixel nearest to where the two parabolas cross is the only one in doubt.
            j = places[top]
            x = np.floor(((squares[i] - heights[top]) / (weight * (i - j)) + i + j + 1) / 2)
            best = heights[top] + weight * (x - j) ** 2
            x += squares[i] + weight * (x - i) ** 2 >= square_to_beat(
                best, ids[i] < owners[top], TIE
            )
        if x < squares.size:
            top += 1
            heights[top], begins[top], places[top], owners[top] = squares[i], x, i, ids[i]
    if top >= 0:
        for i in range(squares.size - 1, -1, -1):
            while begins[top] > i:
                top -= 1
            squares[i], ids[i] = heights[top] + weight * (i - places[top]) ** 2, owners[top]


@kernel
def _along_axis(
    squares: Array,
    ids: Array,
    weight: float,
    floats: Array,
    whole: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """`_envelope` along axis 1, for the bundles of lines from `start` to `stop`.

    squares, ids: (outer, length, inner), float64 and keys, changed in place.
    floats, whole: (3 + min(_BUNDLE, inner), length) scratch of those two types.
    """
    length, inner = squares.shape[1:]
    bundles = (inner + _BUNDLE - 1) // _BUNDLE
    for task in range(start, stop):
        if is_set(cancel):
            return
        outer, first = task // bundles, task % bundles * _BUNDLE
        count = min(_BUNDLE, inner - first)
        for i in range(length):
            for k in range(count):
                floats[3 + k, i] = squares[outer, i, first + k]
                whole[1 + k, i] = ids[outer, i, first + k]
        for k in range(count):
            _envelope(floats[3 + k], whole[1 + k], weight, floats, whole)
        for i in range(length):
            for k in range(count):
                squares[outer, i, first + k] = floats[3 + k, i]
                ids[outer, i, first + k] = whole[1 + k, i]


@kernel
def _down_and_up(
    ids: Array, background: Any, weight: float, squares: Array, start: int, stop: int
) -> None:
    """Spread the `ids`, which are keys, along axis 0, in the columns from `start` to `stop`.

    ids, squares: (length, columns). The second is set to the squared distances.
    """
    (length, columns), count = ids.shape, stop - start
    for row in range(length):
        gaps, owners = pointer(squares, row * columns + start), pointer(ids, row * columns + start)
        gaps_above, above = pointer(gaps, -columns), pointer(owners, -columns)
        for x in range(count if row == 0 else 0):
            gaps[x] = np.inf if owners[x] == background else 0.0
        for x in range(count if row else 0):
            own, gap, other = owners[x], gaps_above[x] + 1, above[x]
            gaps[x], owners[x] = (gap, other) if own == background else (0.0, own)
    for row in range(length - 1, -1, -1):
        gaps, owners = pointer(squares, row * columns + start), pointer(ids, row * columns + start)
        gaps_above, above = pointer(gaps, -columns), pointer(owners, -columns)
        for x in range(count if row else 0):
            gap, own, so_far, other = gaps[x] + 1, owners[x], gaps_above[x], above[x]
            is_nearer = (gap < so_far) | (gap == so_far) & (own < other)
            gaps_above[x], above[x] = (gap, own) if is_nearer else (so_far, other)
        for x in range(count):
            gaps[x] = weight * (gaps[x] * gaps[x])


def _sweep(squares: Array, ids: Array, axis: int, side: float) -> None:
    shape = (math.prod(ids.shape[:axis]), ids.shape[axis], math.prod(ids.shape[axis + 1 :]))
    lines, cancel = (squares.reshape(shape), ids.reshape(shape)), cancel_flag()

    def work(start: int, stop: int) -> None:
        size = (3 + min(_BUNDLE, shape[2]), shape[1])
        _along_axis(*lines, side**2, np.empty(size), np.empty(size, ids.dtype), start, stop, cancel)

    run_bands(work, shape[0] * -(-shape[2] // _BUNDLE), ids.size)


def nearest_label(labels: Array, spacing: Sequence[float]) -> tuple[Array, Array]:
    """The id of the nearest object pixel, the lowest in a tie, and its squared distance.

    Without any object they are 0 and inf.
    """
    # As keys of at least 32 bits, the ids of all types keep their order in two compiled forms.
    wide = np.ascontiguousarray(labels, np.int32 if labels.itemsize < 4 else labels.dtype)
    squares, ids = np.empty(labels.shape), to_keys(wide)
    columns = ids.reshape(len(ids), -1), to_keys(np.zeros(1, wide.dtype))[0], float(spacing[0]) ** 2
    lines = squares.reshape(len(ids), -1)
    run_bands(lambda *band: _down_and_up(*columns, lines, *band), lines.shape[1], ids.size)
    for axis in range(1, labels.ndim):
        _sweep(squares, ids, axis, spacing[axis])
    found = read_keys(ids.ravel(), np.arange(len(ids)) * lines.shape[1], wide, spare=ids.ravel())
    return found.astype(labels.dtype, copy=False), squares
