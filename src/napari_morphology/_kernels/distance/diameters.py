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
from ..simd.intrinsics import as_index, is_set
from ..simd.keys import bits

_POWER_STEPS = 4
# The work for one width, as a number of pixels of a simple filter.
_COST = 64

Triple = tuple[int, int, int]
Vector = tuple[float, float, float]


@inner_kernel
def _place(ids: Array, own: int, ends: Triple, z: int, y: int, x: int) -> int:
    """The flat index of a pixel if it has the id `own`, or else −1.

    Along the axes for which `ends` is 0, the pixels at the border go on for ever.
    """
    depth, height, width = ids.shape
    k, j, i = (
        min(max(z, 0), depth - 1),
        min(max(y, 0), height - 1),
        min(max(x, 0), width - 1),
    )
    beyond = (ends[0] * (k != z)) | (ends[1] * (j != y)) | (ends[2] * (i != x))
    return (k * height + j) * width + i if (ids[k, j, i] == own) & (beyond == 0) else -1


@inner_kernel
def _across(
    ids: Array, flat: Array, ends: Triple, steps: Vector, at: Triple, around: Array
) -> Vector:
    """The unit vector along which the distance changes most, in the cells that meet at `at`."""
    (z, y, x), deep = at, as_index(ids.shape[0] > 1)
    for k in range(1 - deep, 2 + deep):
        for j in range(3):
            for i in range(3):
                place = _place(ids, ids[z, y, x], ends, z + k - 1, y + j - 1, x + i - 1)
                around[k, j, i] = np.sqrt(flat[place]) if place >= 0 else 0.0
    zz = yy = xx = zy = zx = yx = 0.0
    for k in range(1 - deep, 2):
        near, far = around[k], around[k + deep]
        for j in range(2):
            for i in range(2):
                a, b, c, d = near[j, i], near[j, i + 1], near[j + 1, i], near[j + 1, i + 1]
                e, f, g, h = far[j, i], far[j, i + 1], far[j + 1, i], far[j + 1, i + 1]
                u = ((e + f + g + h) - (a + b + c + d)) / steps[0]
                v = ((c + d + g + h) - (a + b + e + f)) / steps[1]
                w = ((b + d + f + h) - (a + c + e + g)) / steps[2]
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
    norm = np.sqrt(u * u + v * v + w * w)
    return u / norm, v / norm, w / norm


@inner_kernel
def _share_inside(ids: Array, ends: Triple, at: Triple, offset: Vector) -> float:
    """The object's mask, linearly interpolated at `offset` pixels from its pixel `at`."""
    own, total = ids[at[0], at[1], at[2]], 0.0
    z, y, x = np.floor(offset[0]), np.floor(offset[1]), np.floor(offset[2])
    u, v, w = offset[0] - z, offset[1] - y, offset[2] - x
    k, j, i = at[0] + as_index(z), at[1] + as_index(y), at[2] + as_index(x)
    for plane in range(1 + (u > 0)):
        for row in range(2):
            left = _place(ids, own, ends, k + plane, j + row, i) >= 0
            right = _place(ids, own, ends, k + plane, j + row, i + 1) >= 0
            total += (u if plane else 1 - u) * (v if row else 1 - v) * (left * (1 - w) + right * w)
    return total


@inner_kernel
def _to_outline(
    ids: Array, ends: Triple, at: Triple, pace: Vector, start: float, stop: float
) -> float:
    """How far from `at` a ray leaves the object, held between `start` and `stop`.

    `pace` is how many pixels the ray passes along each axis in a unit of length.
    """
    step = 0.5 / max(max(abs(pace[0]), abs(pace[1])), abs(pace[2]))
    # Samples lie half a pixel apart, so that along an axis no two have a pixel's centre between.
    far, before = np.floor(start / step) * step, 1.0
    while far < stop + step:
        share = _share_inside(ids, ends, at, (far * pace[0], far * pace[1], far * pace[2]))
        if share <= 0.5:
            return min(stop, far - step * (0.5 - share) / (before - share))
        far, before = far + step, share
    return stop


@inner_kernel
def _along_axis(
    ids: Array, ends: Triple, at: Triple, axis: int, step: float, depth: float, most: float
) -> float:
    """The chord along an axis, or `most` if that is less. All pixels within `depth` are inside."""
    (z, y, x), k, j, i = at, as_index(axis == 0), as_index(axis == 1), as_index(axis == 2)
    known = max(0, as_index(depth / step) - 1)
    count = 1 + 2 * known
    for sign in (-1, 1):
        n = sign * (known + 1)
        while count * step < most:
            if _place(ids, ids[z, y, x], ends, z + n * k, y + n * j, x + n * i) < 0:
                break
            count, n = count + 1, n + sign
    return min(most, count * step)


@kernel
def _measure(
    ids: Array,
    squares: Array,
    ends: Triple,
    steps: Vector,
    places: Array,
    of_balls: bool,
    around: Array,
    widths: Array,
    cancel: CancelFlag,
) -> None:
    """Set `widths` for the pixels at the flat `places`, which lie in objects.

    ids: (depth, height, width). squares: the flat squared distances, all finite.
    ends: for each axis, 1 if objects end at the border, else 0.
    steps: the sides of a pixel, of which the shortest is 1.
    around: (3, 3, 3) float64 scratch.
    """
    (_, height, width), longest = ids.shape, max(max(steps[0], steps[1]), steps[2])
    for number in range(places.size):
        if is_set(cancel):
            return
        row, x = divmod(places[number], width)
        at, depth = (row // height, row % height, x), np.sqrt(np.float64(squares[places[number]]))
        u, v, w = _across(ids, squares, ends, steps, at, around)
        start = max(0.0, depth - 0.9 * longest)
        voxel = np.sqrt((u * steps[0]) ** 2 + (v * steps[1]) ** 2 + (w * steps[2]) ** 2)
        chord = 0.0
        for sign in (-1.0, 1.0):
            pace = sign * u / steps[0], sign * v / steps[1], sign * w / steps[2]
            chord += _to_outline(ids, ends, at, pace, start, depth + voxel)
        # A chord that runs into a corner is longer than the ball that fits there.
        chord = min(chord, 2 * depth + voxel * (0.25 if of_balls else 1))
        for axis in range(3):
            if of_balls and (ids.shape[axis] > 1 or ends[axis]):
                chord = _along_axis(ids, ends, at, axis, steps[axis], depth, chord)
        widths[number] = chord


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
        some, around = slice(start, stop), np.empty((3, 3, 3))
        _measure(ids, flat, ends, steps, places[some], of_balls, around, widths[some], cancel)

    run_bands(measure, places.size, places.size * _COST)
    return widths
