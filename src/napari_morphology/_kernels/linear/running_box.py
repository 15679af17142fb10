"""The mean in a box by running sums, and whether each pixel is above it.

The sum of each column runs on from row to row, as in McDonnell, "Box-filtering techniques" (1981).
We use it only where no such sum is rounded, so the result does not depend on where a band of rows
starts, and is that of `window_sums`. This holds for whole numbers, and for each band of a float32
image whose largest value is not too many powers of two above its smallest.
"""

import math
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, as_volume, without_bool
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..erosion.chords import chords
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, is_set, pointer
from ..simd.keys import bits
from ..simd.lanes import higher, lower
from ..simd.strip import aligned
from .summation_passes import BUFFERS, BYTES_AT_ONCE, row_program, run_program
from .window_sums import window_means

# The rows of the scratch that follow the program's buffers.
_COLUMNS, _COUNTS, _BARS, _ROWS = range(BUFFERS, BUFFERS + 4)
# A band of floats has at least so many rows, and is so many times as tall as the box.
_BAND_ROWS, _BAND_IN_BOXES = 32, 4
# The exponent of NaN and inf in float32, and the bits that float64 has more.
_NOT_FINITE, _SPARE_BITS = 255, 53 - 24


class _Box(NamedTuple):
    """The window, and the numbers that depend on it."""

    reach: tuple[int, ...]
    #: The `row_program` for the sums of the columns, with their margins.
    program: Array
    #: The most by which the exponents of float32 values in a column may differ.
    spread: int
    #: No sum of whole numbers is larger.
    largest: float
    #: It is subtracted from the mean before a pixel is compared with that.
    offset: float


@inner_kernel
def _exponents(words: Pointer, count: int) -> tuple[int, int]:
    """Return the lowest and the highest exponent of float32 `bits`. Zeros take no part."""
    highest = negated = np.uint32(0)
    for x in range(count):
        size = np.uint32(words[x] & 2**31 - 1)
        highest, negated = max(highest, size), max(negated, np.uint32(-size))
    return 2**32 - as_index(negated) >> 23, as_index(highest) >> 23


@inner_kernel
def _filter_band(
    image: Array,
    words: Array,
    box: _Box,
    scratch: Array,
    shares: Array,
    result: Array,
    band: tuple[int, int],
    cancel: CancelFlag,
) -> bool:
    """Do a band of rows in every slice. Give up, with False, where a sum could be rounded."""
    (depth, height, width), (deep, tall, margin), (start, stop) = image.shape, box.reach, band
    room, summed, counted = scratch.shape[1], scratch.dtype.type, 0
    columns, share = pointer(scratch, _COLUMNS * room + margin), pointer(shares, 0)
    counts, bars = pointer(scratch, _COUNTS * room), pointer(scratch, _BARS * room)
    for z in range(depth):
        first, last = higher(0, z - deep), lower(depth, z + deep + 1)
        lowest, highest = as_index(_NOT_FINITE), as_index(0)
        for x in range(width):
            columns[x] = 0
        for y in range(higher(start - 2 * tall, -tall), stop):
            if is_set(cancel):
                return True
            enters, leaves = y + tall < height, y > higher(start, tall)
            for other in range(first, last):
                at = (other * height + y + tall) * width
                new, old = pointer(image, at), pointer(image, at - (2 * tall + 1) * width)
                for x in range(width if enters and leaves else 0):
                    columns[x] += summed(new[x]) - summed(old[x])
                for x in range(width if enters and not leaves else 0):
                    columns[x] += new[x]
                for x in range(width if leaves and not enters else 0):
                    columns[x] -= old[x]
                if enters and image.dtype.type(0.5) != 0:
                    low, high = _exponents(pointer(words, at), width)
                    lowest, highest = lower(lowest, low), higher(highest, high)
            if highest == _NOT_FINITE or highest - lowest > box.spread:
                return False
            if y < start:
                continue
            rows = (last - first) * (lower(height, y + tall + 1) - higher(0, y - tall))
            for x in range(width if rows != counted else 0):
                count = rows * (lower(width, x + margin + 1) - higher(0, x - margin))
                counts[x], share[x] = count, 1 / count
                bars[x] = min(max(np.floor(-box.offset * count), -box.largest), box.largest)
            counted, at = rows, (z * height + y) * width
            sums = run_program(box.program, pointer(scratch, 0), cancel)
            own, out = pointer(image, at), pointer(result, at)
            for x in range(width):
                if result.itemsize == 1:
                    out[x] = summed(own[x] * counts[x] - sums[x]) > bars[x]
                else:
                    out[x] = sums[x] * share[x]
    return True


@kernel
def _filter_bands(
    image: Array,
    words: Array,
    box: _Box,
    scratch: Array,
    shares: Array,
    result: Array,
    bounds: Array,
    is_done: Array,
    cancel: CancelFlag,
) -> None:
    """Do the bands of rows between the (n + 1,) `bounds`, and note in (n,) `is_done` which worked.

    image, words: a volume and its `bits`.
    scratch: (_ROWS, the program's room) zeros, of a type that holds every sum of whole numbers.
    shares: (width,) float64 scratch.
    result: float32 for the means; uint8 for whether a pixel is above its mean less the offset.
    """
    for k in range(is_done.size):
        band = bounds[k], bounds[k + 1]
        is_done[k] = _filter_band(image, words, box, scratch, shares, result, band, cancel)


def _largest_sum(image: Array, element: Element) -> int:
    return element.mask.size << 8 * image.itemsize


def suits(image: Array, element: Element) -> bool:
    """Return whether the element is a box about its middle, and the image's type can be summed."""
    is_centred = element.mask.shape == tuple(2 * at + 1 for at in element.origin)
    is_exact = image.dtype.kind != "f" and _largest_sum(image, element) < 2**53
    return is_centred and (is_exact or image.dtype == np.float32) and bool(element.mask.all())


def _filter(image: Array, element: Element, offset: float, dtype: Any) -> Array:
    volume = as_volume(without_bool(image))
    element, (_, height, width), cancel = element.with_ndim(3), volume.shape, cancel_flag()
    (deep, tall, wide), largest = element.mask.shape, _largest_sum(image, element)
    room = (math.ceil((width + wide - 1) / BYTES_AT_ONCE) + 1) * BYTES_AT_ONCE + 16
    program = row_program(wide, width + wide - 1, room, _COLUMNS)
    spread = _SPARE_BITS - (deep * tall).bit_length()
    box = _Box(tuple(map(int, element.origin)), program, spread, float(largest), float(offset))
    rows = max(_BAND_ROWS, _BAND_IN_BOXES * tall) if image.dtype.kind == "f" else height
    result = np.empty(volume.shape, dtype)

    def work(start: int, stop: int) -> list[tuple[int, int]]:
        """Return the runs of rows that are left to do."""
        scratch = aligned(_ROWS * room, np.int32 if largest < 2**31 else np.float64)
        scratch[:], bounds = 0, np.append(np.arange(start, stop, rows), stop)
        is_done, arrays = (
            np.empty(bounds.size - 1, bool),
            (scratch.reshape(_ROWS, -1), np.empty(width)),
        )
        _filter_bands(volume, bits(volume), box, *arrays, result, bounds, is_done, cancel)
        return [] if is_done.all() else [(bounds[k], bounds[k + n]) for k, n in chords(~is_done)]

    for start, stop in chain(*run_bands(work, height, image.size // 2)):
        first = max(0, start - tall // 2)
        part = np.ascontiguousarray(volume[:, first : stop + tall // 2])
        result[:, start:stop] = window_means(part, element, dtype)[:, start - first : stop - first]
    return result.reshape(image.shape)


def box_means(image: Array, element: Element) -> Array:
    """Return the `window_means` as float32. Requires a clean image that `suits`."""
    return _filter(image, element, 0, np.float32)


def above_box_means(image: Array, element: Element, offset: float) -> Array:
    """Return where a pixel is above its mean less `offset`. Requires whole numbers that suit."""
    return _filter(image, element, offset, np.uint8).view(np.bool_)
