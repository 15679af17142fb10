"""The median of a 3×3 or 5×5 square, by a network of minima and maxima on many pixels at once.

As in Adams, "Fast median filters using separable sorting networks" (2021), neighbouring windows
share their work: two rows of the result are made together, and the rows that both windows cover are
sorted and merged once. The merges are Batcher's, and the compiler drops what no median depends on.

The outside takes no part. Above and below the image, the network reads rows of the lowest and the
highest value, mixed so that they leave the median where it is. The first and last columns are
sorted one pixel at a time.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..._core.arrays import Array, as_volume, limits, without_bool
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.addressing import address
from ..simd.intrinsics import Pointer, intrinsic, is_set, pointer
from ..simd.lanes import as_bits, extreme, higher, lanes_in, load, lower
from ..simd.strip import aligned

SIDES = (3, 5)
# Wider values would not fit in the registers.
_BYTES_AT_ONCE = 32

_Order = Callable[[Any, Any], list[Any]]


def _merged(first: list[Any], second: list[Any], order: _Order) -> list[Any]:
    """Merge two sorted lists of any lengths by Batcher's odd-even network."""
    if not first or not second:
        return first + second
    if len(first) == len(second) == 1:
        return order(first[0], second[0])
    evens, odds = (_merged(first[at::2], second[at::2], order) for at in (0, 1))
    pairs = [order(*pair) for pair in zip(odds, evens[1:], strict=False)]
    rest = odds[len(pairs) :] + evens[len(pairs) + 1 :]
    return [evens[0], *(value for pair in pairs for value in pair), *rest]


def _all_merged(lists: list[list[Any]], order: _Order) -> list[Any]:
    if len(lists) == 1:
        return lists[0]
    half = len(lists) // 2
    return _merged(_all_merged(lists[:half], order), _all_merged(lists[half:], order), order)


def _middle(shared: list[Any], own: list[Any], order: _Order) -> Any:
    """Return the median of two sorted lists: the lowest maximum of any half of their values."""
    place = (len(shared) + len(own)) // 2
    median = shared[place]
    for taken, value in enumerate(own, 1):
        median = order(median, order(shared[place - taken], value)[1])[0]
    return median


@intrinsic
def _two_medians(typing_context: Any, corner: Any, rows: Any, target: Any) -> Any:
    """Write one value of lanes at `target`, and one in the row below it.

    `corner` points at the first window. `rows` has the offset of each row of the two windows.
    """
    side, count = len(rows) - 1, 8 * _BYTES_AT_ONCE // corner.dtype.bitwidth

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(context.get_value_type(corner.dtype), count).as_pointer()
        starts = [builder.extract_value(args[1], row) for row in range(side + 1)]

        def place(kind: Any, array: Any, row: int, x: int = 0) -> Any:
            index = builder.add(starts[row], starts[row].type(x))
            return builder.bitcast(address(context, builder, kind, array, index, count), lanes)

        def order(one: Any, other: Any) -> list[Any]:
            return [extreme(symbol, builder, corner.dtype, one, other) for symbol in "<>"]

        def sorted_row(row: int) -> list[Any]:
            places = [place(corner, args[0], row, x) for x in range(side)]
            return _all_merged([[builder.load(each, align=1)] for each in places], order)

        shared = _all_merged([sorted_row(row) for row in range(1, side)], order)
        for row in (0, 1):
            median = _middle(shared, sorted_row(row * side), order)
            builder.store(median, place(target, args[2], row), align=1)
        return context.get_dummy_value()

    return types.void(corner, rows, target), generate


@inner_kernel
def _two_rows(corner: Pointer, rows: tuple[int, ...], target: Pointer) -> None:
    """Write the whole windows of two rows. `corner` starts the first row that they read."""
    width, radius, lanes = rows[1], len(rows) // 2 - 1, lanes_in(corner, _BYTES_AT_ONCE)
    for left in range(0, width - radius, lanes):
        x = lower(higher(left, radius), width - radius - lanes)
        _two_medians(pointer(corner, x - radius), rows, pointer(target, x))


@inner_kernel
def _at_side(
    plane: Pointer, shape: tuple[int, int], y: int, x: int, radius: int, kept: Pointer
) -> Any:
    """Return the median of the part of a window that lies inside; the higher of two middle ones."""
    (height, width), count = shape, 0
    for row in range(higher(0, y - radius), lower(height, y + radius + 1)):
        for column in range(higher(0, x - radius), lower(width, x + radius + 1)):
            value = plane[row * width + column]
            for i in range(count):
                kept[i], value = min(kept[i], value), max(kept[i], value)
            kept[count], count = value, count + 1
    return kept[count // 2]


@inner_kernel
def _has_nan(row: Pointer, width: int) -> bool:
    lanes = lanes_in(row, _BYTES_AT_ONCE)
    values = load(row, width - lanes, lanes)
    gaps = values != values
    for x in range(0, width - lanes, lanes):
        values = load(row, x, lanes)
        gaps |= values != values
    return as_bits(gaps) != 0


@kernel
def _filter_rows(
    image: Array,
    rows: tuple[int, ...],
    outside: Array,
    scratch: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> bool:
    """Filter the rows from `start` to `stop` of every slice. It gives up, with False, at a NaN.

    image, result: volumes with a window's rows, each of a window and `_BYTES_AT_ONCE` or longer.
    rows: the offsets of side + 1 rows. Each length of it is compiled apart.
    outside: from `_neutral_rows`.
    scratch: (side + 3, width) of the image's type.
    """
    (depth, height, width), radius = image.shape, len(rows) // 2 - 1
    window, spare = pointer(scratch, 0), pointer(scratch, len(rows) * width)
    for z in range(depth):
        plane, target = pointer(image, z * height * width), pointer(result, z * height * width)
        y = start
        while y < stop:
            is_pair = radius <= y < lower(stop, height - radius) - 1
            corner, out = pointer(plane, (y - radius) * width), pointer(target, y * width)
            for k in range(0 if is_pair else len(rows) - 1):
                beyond = higher(radius - y - k, y + k - radius - height + 1)
                row = (
                    pointer(outside, (beyond - 1) * width)
                    if beyond > 0
                    else pointer(corner, k * width)
                )
                for x in range(width):
                    window[k * width + x] = row[x]
            _two_rows(corner if is_pair else window, rows, out if is_pair else spare)
            for x in range(0 if is_pair else width):
                out[x] = spare[x]
            for _ in range(1 + is_pair):
                if _has_nan(pointer(plane, y * width), width) or is_set(cancel):
                    return False
                for i in range(2 * radius):
                    x = i if i < radius else width - 2 * radius + i
                    target[y * width + x] = _at_side(plane, (height, width), y, x, radius, window)
                y += 1
    return True


@lru_cache(8)
def _neutral_rows(side: int, width: int, dtype: np.dtype[Any]) -> Array:
    """Return the rows outside. In any window, the smaller half of their values are low."""
    lows = np.diff(np.arange(side // 2 + 1) * side // 2)
    is_high = np.arange(width) % side >= lows[:, np.newaxis]
    return np.array(limits(dtype), dtype)[is_high.astype(np.intp)]


def square_median(image: Array, side: int) -> Array | None:
    """Return the median within each slice of a clean image, or None if it has NaN or is narrow.

    Requires one of the `SIDES`.
    """
    volume = as_volume(without_bool(image))
    (_, height, width), dtype, cancel = volume.shape, volume.dtype, cancel_flag()
    if height < side or width < side + _BYTES_AT_ONCE // image.itemsize:
        return None
    result = aligned(volume.size, dtype).reshape(volume.shape)
    rows, outside = tuple(range(0, (side + 1) * width, width)), _neutral_rows(side, width, dtype)

    def work(start: int, stop: int) -> bool:
        scratch = np.zeros((side + 3, width), dtype)
        return _filter_rows(volume, rows, outside, scratch, result, start, stop, cancel)

    is_done = all(run_bands(work, height, image.nbytes // 4))
    return result.view(image.dtype).reshape(image.shape) if is_done else None
