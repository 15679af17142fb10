"""The last two stages of Canny's detector: the maxima of the gradient, and their hysteresis.

The gradient is Sobel's. Its magnitude is compared with that one step uphill and one step downhill,
each interpolated between two neighbours. Sums are rounded as in scikit-image, so that the two
agree in a tie. Pixels are taken for square.
"""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, is_set, lowest_bit, pointer
from ..simd.lanes import as_bits, higher, load, lower


@inner_kernel
def _smoothed(before: float, own: float, after: float) -> np.float32:
    return np.float32(2 * np.float64(own) + (np.float64(before) + np.float64(after)))


@inner_kernel
def _sobel(smooth: Array, y: int, lines: Pointer, ring: Pointer) -> None:
    """Write the gradient of a row to three rows at `ring`: along Y, along X, and its magnitude."""
    height, width = smooth.shape
    changes, steps = pointer(lines, 1), pointer(lines, width + 3)
    for k in range(3):
        row, across = pointer(smooth, lower(higher(y + k - 1, 0), height - 1) * width), k * width
        for x in range(1, width - 1):
            steps[across + x] = row[x + 1] - row[x - 1]
        steps[across], steps[across + width - 1] = row[1] - row[0], row[width - 1] - row[width - 2]
    above = pointer(smooth, higher(y - 1, 0) * width)
    below = pointer(smooth, lower(y + 1, height - 1) * width)
    for x in range(width):
        changes[x] = below[x] - above[x]
    changes[-1], changes[width] = changes[0], changes[width - 1]
    for x in range(width):
        ring[x] = _smoothed(changes[x - 1], changes[x], changes[x + 1])
    for x in range(width):
        ring[width + x] = _smoothed(steps[x], steps[width + x], steps[2 * width + x])
    for x in range(width):
        ring[2 * width + x] = math.sqrt(ring[x] * ring[x] + ring[width + x] * ring[width + x])


@kernel
def _mark(
    smooth: Array,
    low: np.float32,
    high: np.float32,
    scratch: Array,
    grades: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Grade the maxima in the rows from `start` to `stop`: 1 from `low` on, and 2 from `high` on.

    smooth, grades: float32 and uint8 planes. Requires rows that are not the outermost.
    scratch: (14, width) float32: the gradients of three rows in turn, and room for `_sobel`.
    """
    width, lines = smooth.shape[1], pointer(scratch, 9 * smooth.shape[1])
    for y in range(start - 2, stop):
        if is_set(cancel):
            return
        _sobel(smooth, y + 1, lines, pointer(scratch, (y + 1) % 3 * 3 * width))
        if y < start:
            continue
        downs, out = pointer(scratch, y % 3 * 3 * width), pointer(grades, y * width)
        rights, sizes = pointer(downs, width), pointer(downs, 2 * width)
        above = pointer(scratch, ((y - 1) % 3 * 3 + 2) * width)
        below = pointer(scratch, ((y + 1) % 3 * 3 + 2) * width)
        for x in range(1, width - 1):
            down, right, size = downs[x], rights[x], sizes[x]
            north, south, west, east = above[x], below[x], sizes[x - 1], sizes[x + 1]
            north_west, north_east = above[x - 1], above[x + 1]
            south_west, south_east = below[x - 1], below[x + 1]
            is_falling, is_steep = (down < 0) == (right < 0), abs(down) > abs(right)
            share = (abs(right) if is_steep else abs(down)) / (
                abs(down) if is_steep else abs(right)
            )
            straight = south if is_steep else east if is_falling else west
            opposite = north if is_steep else west if is_falling else east
            ahead = (south_east if is_falling else south_west) * share + straight * (1.0 - share)
            behind = (north_west if is_falling else north_east) * share + opposite * (1.0 - share)
            is_top = (size >= low) & (ahead <= size) & (behind <= size)
            out[x] = np.uint8(is_top) + np.uint8(is_top & (size >= high))


def gradient_maxima(smooth: Array, low: float, high: float) -> Array:
    """For a clean float32 plane: 2 on maxima from `high` on, 1 on those from `low` on, else 0."""
    grades, cancel = np.zeros(smooth.shape, np.uint8), cancel_flag()
    levels = np.float32(low), np.float32(high)

    def work(start: int, stop: int) -> None:
        scratch = np.empty((14, smooth.shape[1]), np.float32)
        _mark(smooth, *levels, scratch, grades, start + 1, stop + 1, cancel)

    if min(smooth.shape) > 2:
        run_bands(work, len(smooth) - 2, smooth.size)
    return grades


@kernel
def _follow(grades: Array, stack: Array) -> None:
    """Set each 1 that is connected to a 2 to 3. `stack` has room for all that are not 0."""
    pixels, places, width = pointer(grades, 0), pointer(stack, 0), grades.shape[1]
    for start in range(0, grades.size, 64):
        strong = as_bits(load(pixels, start, 64) == 2) if start + 64 <= grades.size else 0
        for at in range(start, grades.size if start + 64 > grades.size else 0):
            strong |= as_index(pixels[at] == 2) << at - start
        count = 0
        while strong:
            places[count], count, strong = (
                start + lowest_bit(strong),
                count + 1,
                strong & strong - 1,
            )
        while count:
            count -= 1
            centre = places[count]
            for k in range(3):
                row = centre + (k - 1) * width - 1
                # Four load more quickly than three. In the last row the spare one comes first.
                weak = as_bits(load(pixels, row - k // 2, 4) == 1) >> k // 2 & 0b111
                while weak:
                    at, weak = row + lowest_bit(weak), weak & weak - 1
                    pixels[at], places[count], count = 3, at, count + 1


def hysteresis(grades: Array) -> Array:
    """The pixels of grade 2, and those of grade 1 that are connected to them.

    Requires a uint8 plane whose outermost pixels are 0. It is overwritten.
    """
    _follow(grades, np.empty(np.count_nonzero(grades), np.int64))
    return np.greater(grades, 1, out=grades.view(np.bool_))
