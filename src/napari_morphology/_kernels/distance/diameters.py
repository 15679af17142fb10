"""The width of an object at a pixel, to a fraction of a pixel.

A distance transform counts to the centre of the nearest pixel outside, so twice the distance is up
to a pixel too wide, by an amount that depends on the angle and on whether the width is odd. Here
the width is the chord through the pixel that runs across the object. Its direction is the main one
of the distance's structure tensor, and it ends where the linearly interpolated mask falls to a
half. This is no published algorithm.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, is_set, pointer
from ..simd.keys import bits

_POWER_STEPS = 4
# The work for one width, as a number of pixels of a simple filter.
_COST = 64
# Stands for an index beyond the border. Any sum with it is negative.
_BEYOND = -(2**60)

Triple = tuple[int, int, int]
Vector = tuple[float, float, float]
#: A pixel's index along Z, Y and X, the shape of the frame, and along which axes objects end at its
#: border. Along the others, the pixels at the border go on for ever.
Place = tuple[Triple, Triple, Triple]


@inner_kernel
def _offset(place: Place, axis: int, step: int) -> int:
    """The part of a flat index that is due to an axis, `step` pixels from the place."""
    at, shape, ends = place
    index = min(max(at[axis] + step, 0), shape[axis] - 1)
    if ends[axis] and index != at[axis] + step:
        return _BEYOND
    return index * (1 if axis == 2 else shape[2] if axis == 1 else shape[1] * shape[2])


@inner_kernel
def _has(ids: Pointer, index: int, own: int) -> bool:
    return (index >= 0) & (ids[max(index, 0)] == own)


@inner_kernel
def _across(
    ids: Pointer, own: int, squares: Pointer, place: Place, steps: Vector, around: Pointer
) -> Vector:
    """The unit vector along which the distance changes most, in the cells that meet at a pixel.

    It points to the nearer side of the object.
    """
    deep, columns = (
        as_index(place[1][0] > 1),
        (_offset(place, 2, -1), _offset(place, 2, 0), _offset(place, 2, 1)),
    )
    for k in range(1 - deep, 2 + deep):
        for j in range(3):
            row = _offset(place, 0, k - 1) + _offset(place, 1, j - 1)
            for i in range(3):
                index = row + columns[i]
                around[9 * k + 3 * j + i] = np.sqrt(squares[max(index, 0)]) * _has(ids, index, own)
    zz = yy = xx = zy = zx = yx = 0.0
    per_z, per_y, per_x = 1 / steps[0], 1 / steps[1], 1 / steps[2]
    for k in range(1 - deep, 2):
        for corner in (0, 1, 3, 4):
            near, far = pointer(around, 9 * k + corner), pointer(around, 9 * (k + deep) + corner)
            a, b, c, d, e, f, g, h = (
                near[0],
                near[1],
                near[3],
                near[4],
                far[0],
                far[1],
                far[3],
                far[4],
            )
            u = ((e + f + g + h) - (a + b + c + d)) * per_z
            v = ((c + d + g + h) - (a + b + e + f)) * per_y
            w = ((b + d + f + h) - (a + c + e + g)) * per_x
            zz, yy, xx = zz + u * u, yy + v * v, xx + w * w
            zy, zx, yx = zy + u * v, zx + u * w, yx + v * w
    u, v, w = 0.0, 0.0, 1.0
    if zz > xx and zz > yy:
        u, w = 1.0, 0.0
    elif yy > xx:
        v, w = 1.0, 0.0
    if zz + yy + xx == 0:
        return u, v, w
    for _ in range(_POWER_STEPS):
        u, v, w = zz * u + zy * v + zx * w, zy * u + yy * v + yx * w, zx * u + yx * v + xx * w
    rise = (around[13 + 9 * deep] - around[13 - 9 * deep]) * u * per_z
    rise += (around[16] - around[10]) * v * per_y + (around[14] - around[12]) * w * per_x
    scale = (-1.0 if rise > 0 else 1.0) / np.sqrt(u * u + v * v + w * w)
    return u * scale, v * scale, w * scale


@inner_kernel
def _share_inside(ids: Pointer, own: int, place: Place, offset: Vector) -> float:
    """The object's mask, linearly interpolated at `offset` pixels from the place."""
    z, y, x = np.floor(offset[0]), np.floor(offset[1]), np.floor(offset[2])
    u, v, w, total = offset[0] - z, offset[1] - y, offset[2] - x, 0.0
    top, bottom = _offset(place, 1, as_index(y)), _offset(place, 1, as_index(y) + 1)
    left, right = _offset(place, 2, as_index(x)), _offset(place, 2, as_index(x) + 1)
    for k in range(1 + (place[1][0] > 1 or place[2][0])):
        plane = _offset(place, 0, as_index(z) + k)
        above = (
            _has(ids, plane + top + left, own) * (1 - w) + _has(ids, plane + top + right, own) * w
        )
        below = (
            _has(ids, plane + bottom + left, own) * (1 - w)
            + _has(ids, plane + bottom + right, own) * w
        )
        total += (u if k else 1 - u) * (above * (1 - v) + below * v)
    return total


@inner_kernel
def _to_outline(
    ids: Pointer, own: int, place: Place, pace: Vector, start: float, stop: float
) -> float:
    """How far from the place a ray leaves the object, held between `start` and `stop`.

    `pace` is how many pixels the ray passes along each axis in a unit of length.
    """
    step = 0.5 / max(abs(pace[0]), abs(pace[1]), abs(pace[2]))
    # Samples lie half a pixel apart, so that along an axis no two have a pixel's centre between.
    far, before = np.floor(start / step) * step, 1.0
    while far < stop + step:
        share = _share_inside(ids, own, place, (far * pace[0], far * pace[1], far * pace[2]))
        if share <= 0.5:
            return min(stop, far - step * (0.5 - share) / (before - share))
        far, before = far + step, share
    return stop


@inner_kernel
def _along_axis(
    ids: Pointer, index: int, place: Place, axis: int, step: float, depth: float, most: float
) -> float:
    """The chord along an axis, or `most` if that is less. All pixels within `depth` are inside."""
    line, known = index - _offset(place, axis, 0), max(0, as_index(depth / step) - 1)
    count = 1 + 2 * known
    for sign in (-1, 1):
        n = sign * (known + 1)
        while count * step < most and _has(ids, line + _offset(place, axis, n), ids[index]):
            count, n = count + 1, n + sign
    return min(most, count * step)


@kernel
def _measure(
    all_ids: Array,
    all_squares: Array,
    ends: Triple,
    steps: Vector,
    places: Array,
    of_balls: bool,
    around: Array,
    widths: Array,
    cancel: CancelFlag,
) -> None:
    """Set `widths` for the pixels at the flat `places`, which lie in objects.

    all_ids: (depth, height, width). all_squares: the flat squared distances, all finite.
    ends: for each axis, 1 if objects end at the border, else 0.
    steps: the sides of a pixel, of which the shortest is 1.
    around: (27,) float64 scratch.
    """
    ids, squares, shape = pointer(all_ids, 0), pointer(all_squares, 0), all_ids.shape
    for number in range(places.size):
        if is_set(cancel):
            return
        index = places[number]
        row, x = divmod(index, shape[2])
        z, y = divmod(row, shape[1])
        place, own, depth = (
            ((z, y, x), shape, ends),
            ids[index],
            np.sqrt(np.float64(squares[index])),
        )
        u, v, w = _across(ids, own, squares, place, steps, pointer(around, 0))
        start = max(0.0, depth - 0.9 * max(steps[0], steps[1], steps[2]))
        voxel = np.sqrt((u * steps[0]) ** 2 + (v * steps[1]) ** 2 + (w * steps[2]) ** 2)
        # A chord that runs into a corner is longer than the ball that fits there.
        chord = 2 * depth + voxel * (0.25 if of_balls else 1)
        for axis in range(3):
            if of_balls and (shape[axis] > 1 or ends[axis]):
                chord = _along_axis(ids, index, place, axis, steps[axis], depth, chord)
        u, v, w = u / steps[0], v / steps[1], w / steps[2]
        near = _to_outline(ids, own, place, (u, v, w), start, depth + voxel)
        # Mostly one sample shows that the far side lies beyond the limit.
        rest = min(chord - near, depth + voxel)
        if _share_inside(ids, own, place, (-rest * u, -rest * v, -rest * w)) <= 0.5:
            rest = _to_outline(ids, own, place, (-u, -v, -w), start, rest)
        widths[number] = near + rest


def widths_at(
    labels: Array,
    squared: Array,
    places: Array,
    spacing: Sequence[float],
    *,
    on_zeros: bool,
    of_balls: bool = False,
) -> Array:
    """The width at each of the flat `places` in objects, in units of the smallest spacing.

    `squared` comes from `squared_distances` with the same `on_zeros`, and is finite. With
    `of_balls`, a width is held close to the inscribed ball, and to the chords along the axes. That
    suits a maximum over many places, and makes a mean read low.
    """
    ids, cancel = as_volume(bits(np.ascontiguousarray(labels))), cancel_flag()
    steps = tuple(step / min(spacing) for step in (min(spacing), min(spacing), *spacing)[-3:])
    ends = (0, 0, *[int(on_zeros)] * labels.ndim)[-3:]
    flat, widths = squared.ravel(), np.empty(places.size, np.float32)

    def measure(start: int, stop: int) -> None:
        some, around = slice(start, stop), np.empty(27)
        _measure(ids, flat, ends, steps, places[some], of_balls, around, widths[some], cancel)

    run_bands(measure, places.size, places.size * _COST)
    return widths
