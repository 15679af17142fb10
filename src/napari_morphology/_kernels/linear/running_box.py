"""The mean in a box by running sums, and whether each pixel is above it.

The sum of each column runs on from row to row, as in McDonnell, "Box-filtering techniques" (1981).
We use it only where no sum is rounded, so the result does not depend on where a band of rows
starts, and is that of `window_sums`. This holds for whole numbers, and for float32 images whose
largest value is not too many powers of two above the smallest.
"""

import math
from typing import Any

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import as_index, is_set, pointer
from ..simd.keys import bits
from ..simd.lanes import filled, higher, highest_lane, load, lower
from ..simd.strip import aligned
from .summation_passes import BUFFERS, BYTES_AT_ONCE, run_program, summation_program

_LANES = 32
# The rows of the scratch that follow the program's buffers.
_COLUMNS, _COUNTS, _BARS, _ROWS = range(BUFFERS, BUFFERS + 4)


@kernel
def _filter_rows(
    image: Array,
    reach: tuple[int, int, int],
    program: Array,
    scratch: Array,
    shares: Array,
    offset: float,
    most: float,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Do the rows from `start` to `stop` of every slice of the volume `image`.

    program: the `summation_program` along a row with its margins.
    scratch: (_ROWS, its room) zeros, of a type that holds every sum and ±`most` exactly.
    shares: (width,) float64 scratch.
    result: float32 for the means; uint8 for whether a pixel is above its mean less `offset`.
    """
    (depth, height, width), (deep, tall, margin) = image.shape, reach
    line, room, counted = pointer(scratch, 0), scratch.shape[1], 0
    columns = pointer(scratch, _COLUMNS * room + margin)
    counts, bars = pointer(scratch, _COUNTS * room), pointer(scratch, _BARS * room)
    for z in range(depth):
        first, last = higher(0, z - deep), lower(depth, z + deep + 1)
        for x in range(width):
            columns[x] = 0
        for y in range(higher(start - 2 * tall, -tall), stop):
            if is_set(cancel):
                return
            for other in range(first, last):
                new = pointer(image, (other * height + y + tall) * width)
                old = pointer(image, (other * height + y - tall - 1) * width)
                for x in range(width if y + tall < height else 0):
                    columns[x] += new[x]
                for x in range(width if y > higher(start, tall) else 0):
                    columns[x] -= old[x]
            if y < start:
                continue
            rows = (last - first) * (lower(height, y + tall + 1) - higher(0, y - tall))
            for x in range(width if rows != counted else 0):
                count = rows * (lower(width, x + margin + 1) - higher(0, x - margin))
                counts[x], shares[x] = count, 1 / count
                bars[x] = min(max(np.floor(-offset * count), -most), most)
            counted = rows
            for x in range(width + 2 * margin):
                line[x] = columns[x - margin]
            sums, at = run_program(program, line, cancel), (z * height + y) * width
            own, out, share = pointer(image, at), pointer(result, at), pointer(shares, 0)
            for x in range(width):
                if result.itemsize == 1:
                    out[x] = scratch.dtype.type(own[x] * counts[x] - sums[x]) > bars[x]
                else:
                    out[x] = sums[x] * share[x]


@kernel
def _magnitudes(words: Array, start: int, stop: int) -> tuple[int, int]:
    """The lowest but 0 and the highest of float32 `bits`, without signs, of `_LANES` or more."""
    highest = negated = zeros = filled(load(words, 0, _LANES), 0)
    for at in range(start, stop, _LANES):
        sizes = load(words, lower(at, words.size - _LANES), _LANES) & 2**31 - 1
        highest, negated = higher(highest, sizes), higher(negated, zeros - sizes)
    return 2**32 - as_index(highest_lane(negated)), as_index(highest_lane(highest))


def _has_exact_sums(image: Array, count: int) -> bool:
    """Whether a float32 image is finite, and float64 holds any sum of 2 · `count` pixels."""
    words = bits(image).ravel()
    ends = run_bands(lambda *band: _magnitudes(words, *band), words.size, words.size // 8)
    lows, highs = np.transpose(ends) >> 23
    return highs.max() < 255 and 24 + highs.max() - lows.min() + (2 * count).bit_length() <= 53


def _largest_sum(image: Array, element: Element) -> int:
    return element.mask.size << 8 * image.itemsize


def suits(image: Array, element: Element) -> bool:
    """Whether the element is a box about its middle, in which the image can be summed exactly."""
    is_centred = element.mask.shape == tuple(2 * at + 1 for at in element.origin)
    if not (is_centred and element.mask.all()):
        return False
    if image.dtype == np.float32:
        return image.size >= _LANES and _has_exact_sums(image, element.mask.size)
    return image.dtype.kind != "f" and _largest_sum(image, element) < 2**53


def _filtered(image: Array, element: Element, offset: float, dtype: Any) -> Array:
    volume = as_volume(image.view(np.uint8) if image.dtype == np.bool_ else image)
    (depth, height, width), reach = volume.shape, tuple(map(int, element.with_ndim(3).origin))
    most, size = _largest_sum(image, element), width + 2 * reach[2]
    room = (math.ceil(size / BYTES_AT_ONCE) + 1) * BYTES_AT_ONCE + 16
    program = summation_program(
        np.ones((1, 1, 2 * reach[2] + 1), bool), np.ones(3, int), size, room
    )
    result, cancel = np.empty(volume.shape, dtype), cancel_flag()

    def work(start: int, stop: int) -> None:
        scratch = aligned(_ROWS * room, np.int32 if most < 2**31 else np.float64).reshape(_ROWS, -1)
        scratch[:], numbers = 0, (np.empty(width), float(offset), float(most))
        _filter_rows(volume, reach, program, scratch, *numbers, result, start, stop, cancel)

    run_bands(work, height, depth * height * width // 2)
    return result.reshape(image.shape)


def box_means(image: Array, element: Element) -> Array:
    """The float32 means; the outside takes no part. Requires a clean image that `suits`."""
    return _filtered(image, element, 0, np.float32)


def above_box_means(image: Array, element: Element, offset: float) -> Array:
    """Where a pixel is above its mean less `offset`. Requires whole numbers that it `suits`."""
    return _filtered(image, element, offset, np.uint8).view(np.bool_)
