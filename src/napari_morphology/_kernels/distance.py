"""The exact Euclidean distance transform, one axis after another.

Along each axis but the first, ``g(x) = min f(x + k) + k²``. Trying k = 1, 2, … on many pixels at
once vectorises, and wins while distances are short. A line with long ones takes the lower envelope
of its parabolas instead (Felzenszwalb and Huttenlocher 2012), so the cost stays linear.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.jobs import CancelFlag, cancel_flag
from .._core.threads import run_bands
from .jit import inner_kernel, kernel
from .keys import bits
from .machine import is_set

#: Squared distances are float32: those that differ by less than this fraction are a tie.
TIE = 4e-7
_LANES = 64
_LONGEST_TRY = 64


@kernel
def _cap_across(
    ids: Array, squared: Array, weight: float, edge: float, fresh: bool, run: Array, left: int
) -> None:
    """Lower `squared` to the distance to another id along axis 1, from the column `left` on."""
    count, right, one = ids.shape[1], left + run.size, np.float32(1)
    scale = np.float32(weight)
    for plane in range(len(ids)):
        for visit in range(2 * count):
            at = visit if visit < count else 2 * count - 1 - visit
            before = max(0, at - 1) if visit < count else min(count - 1, at + 1)
            if at == before:
                for i in range(run.size):
                    run[i] = edge
            here, last = ids[plane, at, left:right], ids[plane, before, left:right]
            target = squared[plane, at, left:right]
            if fresh and visit < count:
                for i in range(run.size):
                    target[i] = np.inf if here[i] else 0
            for i in range(run.size):
                steps = run[i] + one if here[i] == last[i] else one
                run[i] = steps
                value = steps * steps * scale
                target[i] = value if value < target[i] else target[i]


@kernel
def _cap_along(ids: Array, squared: Array, weight: float, edge: float) -> None:
    """Lower `squared` to the distance to another id within each row."""
    width = ids.shape[1]
    for row in range(len(ids)):
        line, start = ids[row], 0
        for stop in range(1, width + 1):
            if stop < width and line[stop] == line[start]:
                continue
            if line[start]:
                before = start - 1 - (edge if start == 0 else 0)
                after = stop + (edge if stop == width else 0)
                for x in range(start, stop):
                    squared[row, x] = min(squared[row, x], min(x - before, after - x) ** 2 * weight)
            start = stop


@inner_kernel
def _try_offsets(padded: Array, best: Array, stride: int, weight: float) -> bool:
    """Whether the short offsets settle every pixel. `best` starts as `padded` less its margins."""

    def lower(a: Any, b: Any) -> Any:
        return a if a < b else b

    for start in range(0, best.size, _LANES):
        chunk, at = best[start:], start + _LONGEST_TRY * stride
        for k in range(1, _LONGEST_TRY + 1, 4):
            a, b = padded[at - k * stride :], padded[at + k * stride :]
            c, d = padded[at - (k + 1) * stride :], padded[at + (k + 1) * stride :]
            e, f = padded[at - (k + 2) * stride :], padded[at + (k + 2) * stride :]
            g, h = padded[at - (k + 3) * stride :], padded[at + (k + 3) * stride :]
            first, second = np.float32(k**2 * weight), np.float32((k + 1) ** 2 * weight)
            third, fourth = np.float32((k + 2) ** 2 * weight), np.float32((k + 3) ** 2 * weight)
            beyond, unsettled = np.float32((k + 4) ** 2 * weight), np.False_
            for i in range(min(_LANES, chunk.size)):
                near = lower(lower(a[i], b[i]) + first, lower(c[i], d[i]) + second)
                far = lower(lower(e[i], f[i]) + third, lower(g[i], h[i]) + fourth)
                value = lower(chunk[i], lower(near, far))
                chunk[i] = value
                unsettled |= value > beyond
            if not unsettled:
                break
        if unsettled:
            return False
    return True


@inner_kernel
def _envelope(
    source: Array, best: Array, count: int, stride: int, weight: float, stack: Array
) -> None:
    """One line. A row of `stack` holds the place of a parabola, its height and its start."""
    top = -1
    for x in range(count):
        if source[x * stride] == np.inf:
            continue
        height, takes_over = source[x * stride] / weight + x * x, -np.inf
        while top >= 0:
            takes_over = (height - stack[top, 1]) / (2 * (x - stack[top, 0]))
            if takes_over > stack[top, 2]:
                break
            top -= 1
        top += 1
        stack[top, 0], stack[top, 1], stack[top, 2] = x, height, takes_over
    lowest = 0
    for x in range(count if top >= 0 else 0):
        while lowest < top and stack[lowest + 1, 2] < x:
            lowest += 1
        place = int(stack[lowest, 0])
        best[x * stride] = source[place * stride] + (x - place) ** 2 * weight


@kernel
def _spread(
    squared: Array,
    weight: float,
    unit: float,
    padded: Array,
    best: Array,
    stack: Array,
    cancel: CancelFlag,
) -> None:
    """The pass along axis 1, for a few columns at a time. With a `unit`, a row's root is taken."""
    _, count, columns = squared.shape
    stride, flat, scale = min(columns, _LANES), squared.reshape(-1), np.float32(unit)
    source = padded[_LONGEST_TRY * stride :]
    # With few columns, a whole plane is one contiguous piece.
    pieces, piece = (1, count * columns) if stride == columns else (count, stride)
    for plane in range(len(squared)):
        for column in range(0, columns, stride):
            if is_set(cancel):
                return
            corner = plane * count * columns + column
            used = piece - max(0, column + stride - columns)
            for at in range(pieces):
                line, copy, start = (
                    flat[corner + at * columns :],
                    source[at * piece :],
                    best[at * piece :],
                )
                for i in range(used):
                    copy[i] = start[i] = line[i]
                for i in range(used, piece):
                    copy[i] = start[i] = 0
            if not _try_offsets(padded, best, stride, weight):
                for lane in range(stride):
                    _envelope(source[lane:], best[lane:], count, stride, weight, stack)
            for at in range(pieces):
                line, found = flat[corner + at * columns :], best[at * piece :]
                if unit:
                    for i in range(used):
                        line[i] = np.sqrt(found[i]) * scale
                else:
                    for i in range(used):
                        line[i] = found[i]


def _around(array: Array, axis: int) -> Array:
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


def _cap(ids: Array, squared: Array, axis: int, weight: float, edge: float) -> None:
    ids, squared, fresh = _around(ids, axis), _around(squared, axis), axis == 0

    def along(start: int, stop: int) -> None:
        rows, target = ids[start:stop, :, 0], squared[start:stop, :, 0]
        if fresh:
            target[...] = np.where(rows, np.float32("inf"), 0)
        _cap_along(rows, target, weight, edge)

    def across(start: int, stop: int) -> None:
        _cap_across(ids, squared, weight, edge, fresh, np.empty(stop - start, np.float32), start)

    if ids.shape[2] == 1:
        run_bands(along, len(ids), ids.size)
    else:
        run_bands(across, ids.shape[2], ids.size)


def _spread_along(squared: Array, axis: int, weight: float, unit: float) -> None:
    planes, cancel = _around(squared, axis), cancel_flag()
    count, stride = planes.shape[1], min(planes.shape[2], _LANES)

    def work(start: int, stop: int) -> None:
        padded = np.full((count + 2 * _LONGEST_TRY) * stride, np.inf, np.float32)
        best, stack = np.empty(count * stride, np.float32), np.empty((count, 3))
        _spread(planes[start:stop], weight, unit, padded, best, stack, cancel)

    run_bands(work, len(planes), planes.size)


def _transform(image: Array, spacing: Sequence[float], on_zeros: bool, root: bool) -> Array:
    ids, unit, edge = bits(image), float(min(spacing)), 0.0 if on_zeros else math.inf
    # Beyond another id nothing can be nearer, so ids only put a cap on the result of each pass.
    capped = on_zeros or image.dtype != np.bool_
    root_in_pass = root and not capped and image.ndim > 1
    result = np.empty(image.shape, np.float32)
    for axis, step in enumerate(spacing):
        weight = (step / unit) ** 2
        if axis:
            _spread_along(result, axis, weight, unit * (root_in_pass and axis == image.ndim - 1))
        if capped or not axis:
            _cap(ids, result, axis, weight, edge)
    if root and not root_in_pass:
        np.sqrt(result, out=result)
        if unit != 1:
            result *= unit
    return result


def squared_distances(image: Array, spacing: Sequence[float], *, on_zeros: bool = False) -> Array:
    """The square of `distance_transform` in units of the smallest spacing.

    With equal spacings these are whole numbers, exact up to a distance of 4,096 pixels.
    """
    return _transform(image, spacing, on_zeros, root=False)


def distance_transform(image: Array, spacing: Sequence[float], *, on_zeros: bool = False) -> Array:
    """The float32 distance from each object pixel to the nearest pixel with another value.

    Requires a clean mask or labels. The outside counts as background only with `on_zeros`.
    """
    return _transform(image, spacing, on_zeros, root=True)
