"""The width of an object at a pixel, to a fraction of a pixel.

A distance transform counts to the centre of the nearest pixel outside, so twice the distance is up
to a pixel too wide, by an amount that depends on the angle and on whether the width is odd. Here
the width is the chord through the pixel that runs across the object. Its direction is the main one
of the distance's structure tensor, and it ends where the linearly interpolated mask falls to a
half. This is no published algorithm. Each lane measures one pixel, in float64.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.casts import any_lane, converted
from ..simd.gathering import absolute, gather, quotient, rounded_down, square_root
from ..simd.intrinsics import Pointer, as_index, is_set, pointer
from ..simd.keys import bits
from ..simd.lanes import Lanes, filled, higher, load, lower, store, where
from ..simd.strip import aligned

_LANES = 8
_POWER_STEPS = 4
# The work for one width, as a number of pixels of a simple filter.
_COST = 32
# The columns of the table of axes. `_ENDS` is 1 if objects end at the border, and 0 if the pixels
# at the border go on for ever. `_STEP` is the side of a pixel, of which the shortest is 1.
_LAST, _STRIDE, _ENDS, _STEP = range(4)
# Stands for an index beyond the border. Any sum with it is negative.
_BEYOND = -(2**60)

Vector = tuple[Lanes, Lanes, Lanes]


class _Pixels(NamedTuple):
    """The pixels that are being measured, in their image."""

    ids: Pointer
    #: The id of each pixel.
    own: Lanes
    #: The index of each pixel along Z, Y and X.
    at: Vector
    #: (3, 4), the table of axes.
    axes: Pointer


@inner_kernel
def _steps_along(axis: Pointer, at: float) -> tuple[int, int, int]:
    """Return what a flat index gains from a pixel to the one before, itself and the next."""
    stride, outside = as_index(axis[_STRIDE]), _BEYOND if axis[_ENDS] else 0
    return -stride if at > 0 else outside, 0, stride if at < axis[_LAST] else outside


@inner_kernel
def _copy_around(ids: Pointer, squares: Pointer, axes: Pointer, at: Pointer, out: Pointer) -> None:
    """Copy the 3×3×3 squares around a pixel to one lane of `out`, with 0 outside its object.

    `at` has the pixel's indices along Z, Y and X and its flat index, `_LANES` apart.
    """
    centre, deep = as_index(at[3 * _LANES]), as_index(axes[_LAST] > 0)
    planes, rows = _steps_along(axes, at[0]), _steps_along(pointer(axes, 4), at[_LANES])
    (left, _, right), own = _steps_along(pointer(axes, 8), at[2 * _LANES]), ids[centre]
    is_inner = planes[0] * deep + planes[2] * deep + rows[0] + rows[2] + left + right > _BEYOND // 2
    for k in range(1 - deep, 2 + deep):
        for j in range(3):
            row, line = centre + planes[k] + rows[j], pointer(out, (9 * k + 3 * j) * _LANES)
            if is_inner:
                line[0] = squares[row + left] * (ids[row + left] == own)
                line[_LANES] = squares[row] * (ids[row] == own)
                line[2 * _LANES] = squares[row + right] * (ids[row + right] == own)
                continue
            for i in range(3):
                index = row + (left, 0, right)[i]
                line[i * _LANES] = squares[index] if index >= 0 and ids[index] == own else 0


@inner_kernel
def _across(pixels: _Pixels, squares: Pointer, around: Pointer) -> Vector:
    """Return the unit vector along which the distance changes most, in the cells at a pixel.

    It points to the nearer side of the object. `squares` is filled by `_copy_around`.
    """
    axes, deep, n = pixels.axes, as_index(pixels.axes[_LAST] > 0), _LANES
    for at in range(9 * (1 - deep) * n, 9 * (2 + deep) * n, n):
        store(around, at, converted(square_root(load(squares, at, n)), around))
    zero = zz = yy = xx = zy = zx = yx = filled(pixels.at[0], 0.0)
    per_z, per_y, per_x = 1 / axes[_STEP], 1 / axes[4 + _STEP], 1 / axes[8 + _STEP]
    for cell in range(4 - 4 * deep, 8):
        near = pointer(around, (9 * (cell >> 2) + 3 * (cell >> 1 & 1) + (cell & 1)) * n)
        far = pointer(near, 9 * deep * n)
        a, b, c, d = load(near, 0, n), load(near, n, n), load(near, 3 * n, n), load(near, 4 * n, n)
        e, f, g, h = load(far, 0, n), load(far, n, n), load(far, 3 * n, n), load(far, 4 * n, n)
        # These sums of float32 are exact, so a symmetric object gives exact ties.
        u = ((e + f) + (g + h) - ((a + b) + (c + d))) * per_z
        v = ((c + d) + (g + h) - ((a + b) + (e + f))) * per_y
        w = ((b - a) + (d - c) + ((f - e) + (h - g))) * per_x
        zz, yy, xx = zz + u * u, yy + v * v, xx + w * w
        zy, zx, yx = zy + u * v, zx + u * w, yx + v * w
    u = where((zz > xx) & (zz > yy), zero + 1.0, 0.0)
    v = where((u == 0.0) & (yy > xx), zero + 1.0, 0.0)
    w = zero + 1.0 - u - v
    xx = where(zz + yy + xx == 0.0, 1.0, xx)  # Where nothing changes, the vector stays along X.
    for _ in range(_POWER_STEPS):
        u, v, w = zz * u + zy * v + zx * w, zy * u + yy * v + yx * w, zx * u + yx * v + xx * w
    middle = pointer(around, 13 * n)
    rise = (load(middle, 9 * deep * n, n) - load(middle, -9 * deep * n, n)) * u * per_z
    sideways = (load(middle, 3 * n, n) - load(middle, -3 * n, n)) * v * per_y
    rise += sideways + (load(middle, n, n) - load(middle, -n, n)) * w * per_x
    scale = quotient(where(rise > 0.0, zero - 1.0, 1.0), square_root(u * u + v * v + w * w))
    return u * scale, v * scale, w * scale


@inner_kernel
def _cell(axis: Pointer, at: Lanes, offset: Lanes) -> Vector:
    """Return the first of the two pixels nearest to `at + offset` on an axis, and their weights."""
    span = 1.0 if axis[_LAST] else 0.0
    first = lower(higher(rounded_down(offset) + at, 0.0), axis[_LAST] - span)
    part = lower(higher(offset - (first - at), -axis[_ENDS]), span + axis[_ENDS])
    low, high = filled(at, 1.0) - absolute(part), lower(part, filled(at, 2 * span) - part)
    return first * axis[_STRIDE], higher(low, 0.0), higher(high, 0.0)


@inner_kernel
def _share_inside(pixels: _Pixels, pace: Vector, length: Lanes) -> Lanes:
    """Return the object's mask, linearly interpolated at `length` times `pace` from each pixel."""
    axes, own = pixels.axes, pixels.own
    plane, front, back = _cell(axes, pixels.at[0], pace[0] * length)
    row, top, bottom = _cell(pointer(axes, 4), pixels.at[1], pace[1] * length)
    column, left, right = _cell(pointer(axes, 8), pixels.at[2], pace[2] * length)
    deeper = as_index(axes[_STRIDE]) if axes[_LAST] else 0
    down = as_index(axes[4 + _STRIDE]) if axes[4 + _LAST] else 0
    # All corners are gathered at the same indices, which so are unpacked only once.
    index, total, aside = plane + row + column, filled(length, 0.0), as_index(axes[8 + _LAST] > 0)
    for k in range(1 + (deeper > 0)):
        share = filled(length, 0.0)
        for j in range(2):
            line = pointer(pixels.ids, k * deeper + j * down)
            along = where(gather(line, index) == own, left, 0.0)
            along += where(gather(pointer(line, aside), index) == own, right, 0.0)
            share += along * (bottom if j else top)
        total += share * (back if k else front)
    return total


@inner_kernel
def _to_outline(pixels: _Pixels, pace: Vector, start: Lanes, stop: Lanes, wanted: Lanes) -> Lanes:
    """Return how far from each `wanted` pixel a ray leaves the object, between `start` and `stop`.

    `pace` is how many pixels the ray passes along each axis in a unit of length.
    """
    fastest = higher(higher(absolute(pace[0]), absolute(pace[1])), absolute(pace[2]))
    # Samples lie half a pixel apart, so that along an axis no two have a pixel's centre between.
    step = quotient(filled(start, 0.5), fastest)
    far, before, found = rounded_down(quotient(start, step)) * step, filled(start, 1.0), stop
    wanted &= far < stop + step
    while any_lane(wanted):
        share = _share_inside(pixels, pace, far)
        crossing = far + quotient(step * (share - 0.5), before - share)
        found = where(wanted & (share <= 0.5), lower(stop, crossing), found)
        far, before = far + step, share
        wanted &= (share > 0.5) & (far < stop + step)
    return found


@inner_kernel
def _along_axis(
    pixels: _Pixels, index: Lanes, axis: Pointer, at: Lanes, depth: Lanes, most: Lanes
) -> Lanes:
    """Return the chord along an axis, or `most` if that is less. Within `depth` all is inside."""
    line, step = index - at * axis[_STRIDE], axis[_STEP]
    known = higher(rounded_down(quotient(depth, filled(depth, step))) - 1.0, 0.0)
    count = known * 2.0 + 1.0
    for sign in range(-1, 2, 2):
        place, is_inside = at + (known + 1.0) * sign, count * step < most
        while any_lane(is_inside):
            within = lower(higher(place, 0.0), axis[_LAST])
            is_inside &= gather(pixels.ids, line + within * axis[_STRIDE]) == pixels.own
            is_inside &= absolute(place - within) * axis[_ENDS] == 0.0
            count, place = where(is_inside, count + 1.0, count), place + sign
            is_inside &= count * step < most
    return lower(most, count * step)


@kernel
def _measure(
    ids: Array,
    squares: Array,
    axes: Array,
    places: Array,
    of_balls: bool,
    copies: Array,
    around: Array,
    widths: Array,
    cancel: CancelFlag,
) -> None:
    """Set `widths` for the pixels at the flat `places`, which lie in objects.

    ids, squares: the flat labels and their squared distances, all finite.
    axes: (3, 4), as in `_Pixels`.
    places, widths: (n,) float64 and float32, where n is a multiple of `_LANES`.
    copies, around: (27 · _LANES,) scratch, float32 and float64.
    """
    steps = axes[0, _STEP], axes[1, _STEP], axes[2, _STEP]
    for first in range(0, places.size, _LANES):
        if is_set(cancel):
            return
        index = load(places, first, _LANES)
        z = rounded_down(quotient(index, filled(index, axes[0, _STRIDE])))
        x = index - z * axes[0, _STRIDE]
        y = rounded_down(quotient(x, filled(index, axes[1, _STRIDE])))
        x -= y * axes[1, _STRIDE]
        pixels = _Pixels(pointer(ids, 0), gather(ids, index), (z, y, x), pointer(axes, 0))
        depth = square_root(converted(gather(squares, index), places))
        for k in range(4):
            store(around, k * _LANES, (z, y, x, index)[k])
        for lane in range(_LANES):
            at, out = pointer(around, lane), pointer(copies, lane)
            _copy_around(pixels.ids, pointer(squares, 0), pixels.axes, at, out)
        u, v, w = _across(pixels, pointer(copies, 0), pointer(around, 0))
        start = higher(depth - 0.9 * max(steps), 0.0)
        a, b, c = u * steps[0], v * steps[1], w * steps[2]
        voxel = square_root(a * a + b * b + c * c)
        # A chord that runs into a corner is longer than the ball that fits there.
        chord = depth * 2.0 + voxel * (0.25 if of_balls else 1.0)
        for k in range(3):
            if of_balls and (axes[k, _LAST] or axes[k, _ENDS]):
                chord = _along_axis(pixels, index, pointer(axes, 4 * k), pixels.at[k], depth, chord)
        u, v = quotient(u, filled(u, steps[0])), quotient(v, filled(v, steps[1]))
        w = quotient(w, filled(w, steps[2]))
        ahead = _to_outline(pixels, (u, v, w), start, depth + voxel, depth > 0.0)
        # Mostly one sample shows that the far side lies beyond the limit.
        rest, back = lower(chord - ahead, depth + voxel), (u * -1.0, v * -1.0, w * -1.0)
        rest = _to_outline(pixels, back, start, rest, _share_inside(pixels, back, rest) <= 0.5)
        store(widths, first, converted(ahead + rest, widths))


def widths_at(
    labels: Array,
    squared: Array,
    places: Array,
    spacing: Sequence[float],
    *,
    on_zeros: bool,
    of_balls: bool = False,
) -> Array:
    """Return the width at each of the flat `places` in objects, in units of the smallest spacing.

    `squared` comes from `squared_distances` with the same `on_zeros`, and is finite. With
    `of_balls`, a width is held close to the inscribed ball, and to the chords along the axes. That
    suits a maximum over many places, and makes a mean read low.
    """
    ids, cancel = bits(np.ascontiguousarray(labels)).ravel(), cancel_flag()
    depth, height, width = as_volume(squared).shape
    axes = np.empty((3, 4))
    axes[:, _LAST] = depth - 1, height - 1, width - 1
    axes[:, _STRIDE] = height * width, width, 1
    axes[:, _ENDS] = (0, 0, *[on_zeros] * labels.ndim)[-3:]
    axes[:, _STEP] = (1, 1, *np.divide(spacing, min(spacing)))[-3:]
    flat, widths = squared.ravel(), np.empty(places.size + _LANES, np.float32)

    def measure(start: int, stop: int) -> None:
        some, around = slice(start * _LANES, stop * _LANES), aligned(27 * _LANES, np.float64)
        copies, own = aligned(27 * _LANES, np.float32), np.empty(some.stop - some.start)
        own[-_LANES:] = places[-1]
        own[: places[some].size] = places[some]
        _measure(ids, flat, axes, own, of_balls, copies, around, widths[some], cancel)

    if places.size:
        run_bands(measure, -(-places.size // _LANES), places.size * _COST)
    return widths[: places.size]
