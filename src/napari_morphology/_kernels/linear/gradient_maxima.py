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
def _steps_along(smooth: Array, y: int, steps: Pointer) -> None:
    """Write the difference of each pixel's neighbours in the row `y`, or in the nearest row."""
    height, width = smooth.shape
    row = pointer(smooth, lower(higher(y, 0), height - 1) * width)
    for x in range(1, width - 1):
        steps[x] = row[x + 1] - row[x - 1]
    steps[0], steps[width - 1] = row[1] - row[0], row[width - 1] - row[width - 2]


@inner_kernel
def _sobel(smooth: Array, y: int, lines: Pointer, ring: Pointer) -> None:
    """Write the gradient of a row to three rows at `ring`: along Y, along X, and its magnitude.

    `lines` keeps the `_steps_along` of three rows in turn. It must have those of `y` and `y` − 1.
    """
    height, width = smooth.shape
    before, own = pointer(lines, (y - 1) % 3 * width), pointer(lines, y % 3 * width)
    after, changes = pointer(lines, (y + 1) % 3 * width), pointer(lines, 3 * width + 1)
    _steps_along(smooth, y + 1, after)
    above = pointer(smooth, higher(y - 1, 0) * width)
    below = pointer(smooth, lower(y + 1, height - 1) * width)
    for x in range(width):
        changes[x] = below[x] - above[x]
    changes[-1], changes[width] = changes[0], changes[width - 1]
    for x in range(width):
        down = np.float32(2 * changes[x] + (changes[x - 1] + changes[x + 1]))
        right = np.float32(2 * own[x] + (before[x] + after[x]))
        ring[x], ring[width + x] = down, right
        ring[2 * width + x] = math.sqrt(down * down + right * right)


@kernel
def _mark(
    smooth: Array,
    low: np.float32,
    high: np.float32,
    scratch: Array,
    room: Array,
    grades: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Grade the maxima in the rows from `start` to `stop`: 1 from `low` on, and 2 from `high` on.

    smooth, grades: float32 and uint8 planes. Requires rows that are not the outermost.
    scratch: (9, width) float32, the gradients of three rows in turn.
    room: (5, width) float64, the lines of `_sobel`.
    """
    width, lines = smooth.shape[1], pointer(room, 0)
    for y in range(start - 2, start):
        _steps_along(smooth, y, pointer(lines, y % 3 * width))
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
    """Grade the maxima in a clean float32 plane: 2 from `high` on, 1 from `low` on, and else 0."""
    grades, cancel = np.zeros(smooth.shape, np.uint8), cancel_flag()
    levels = np.float32(low), np.float32(high)

    def work(start: int, stop: int) -> None:
        scratch = np.empty((9, smooth.shape[1]), np.float32), np.empty((5, smooth.shape[1]))
        _mark(smooth, *levels, *scratch, grades, start + 1, stop + 1, cancel)

    if min(smooth.shape) > 2:
        run_bands(work, len(smooth) - 2, smooth.size)
    return grades


@kernel
def _follow(grades: Array, first: int, stop: int, stack: Array) -> None:
    """Set to 3 each 1 that is connected to a 2 whose flat index is from `first` to `stop`.

    stack: has room for all pixels that are not 0.
    """
    pixels, places, width = pointer(grades, 0), pointer(stack, 0), grades.shape[1]
    for start in range(first, stop, 64):
        strong = as_bits(load(pixels, start, 64) == 2) if start + 64 <= stop else 0
        for at in range(start, stop if start + 64 > stop else 0):
            strong |= as_index(pixels[at] == 2) << at - start
        count = 0
        while strong:
            places[count], count = start + lowest_bit(strong), count + 1
            strong &= strong - 1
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


def follow_edges(grades: Array) -> None:
    """Raise to 3 the pixels of grade 1 that are connected to one of grade 2.

    Requires a uint8 plane whose outermost pixels are 0.
    """
    _follow(grades, 0, grades.size, np.empty(np.count_nonzero(grades), np.int64))


def join_bands(grades: Array, rows: int) -> Array:
    """Return the mask of edges, once `follow_edges` has run on each band of so many `rows`.

    The mask takes the memory of `grades`.
    """
    width, stack = grades.shape[1], np.empty(np.count_nonzero(grades), np.int64)
    for seam in range(rows, len(grades), rows):
        beside = grades[seam - 1 : seam + 1]
        np.minimum(beside, 2, out=beside)
        _follow(grades, (seam - 1) * width, (seam + 1) * width, stack)
    return np.greater(grades, 1, out=grades.view(np.bool_))
