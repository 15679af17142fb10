"""The median of a 3×3 or 5×5 square, by a network of minima and maxima on many pixels at once.

As in Adams, "Fast median filters using separable sorting networks" (2021), neighbouring windows
share their work: two rows of the result are made together, and the rows that both windows cover are
sorted and merged once. The merges are Batcher's, and the compiler drops what no median depends on.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.addressing import address
from ..simd.intrinsics import Pointer, count_bits, intrinsic, is_set, pointer
from ..simd.lanes import as_bits, extreme, higher, lanes_in, load, lower
from ..simd.strip import aligned

SIDES = (3, 5)
# Wider values would not fit in the registers.
_BYTES_AT_ONCE = 32
# As many lanes as hold the largest window.
_WINDOW = 32

_Order = Callable[[Any, Any], list[Any]]


def _merged(first: list[Any], second: list[Any], order: _Order) -> list[Any]:
    """Batcher's odd-even merge of two sorted lists of any lengths."""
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
    """The median of two sorted lists. It is the least top of any lower half that they can form."""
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
def _at_border(
    plane: Pointer, height: int, width: int, y: int, x: int, radius: int, window: Array
) -> Any:
    """The median of the part of a window that lies inside; the higher one of two."""
    values, count = pointer(window, 0), 0
    for row in range(higher(0, y - radius), lower(height, y + radius + 1)):
        for column in range(higher(0, x - radius), lower(width, x + radius + 1)):
            values[count] = plane[row * width + column]
            count += 1
    lanes, used, best, most = load(values, 0, _WINDOW), (1 << count) - 1, 0, -1
    for i in range(count):
        below = count_bits(as_bits(lanes < values[i]) & used)
        if (below <= count // 2) & (below > most):
            best, most = i, below
    return values[best]


@kernel
def _filter_rows(
    image: Array,
    rows: tuple[int, ...],
    window: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> bool:
    """Filter the rows from `start` to `stop` of every slice. It gives up, with False, at a NaN.

    image, result: volumes whose rows hold a window and `_BYTES_AT_ONCE` more.
    rows: the offsets of side + 1 rows. Each length of it is compiled apart.
    window: (_WINDOW,) scratch of the image's type.

    Rows go in pairs. Requires a `start` and a `stop` that differ from the radius by an even number.
    """
    depth, height, width = image.shape
    radius, lanes = len(rows) // 2 - 1, lanes_in(image, _BYTES_AT_ONCE)
    for z in range(depth):
        plane, target = pointer(image, z * height * width), pointer(result, z * height * width)
        for y in range(start, stop, 2):
            has_pair = radius <= y < height - radius - 1
            # All stores but the first and the last start where the lanes of the result do.
            for left in range(-(y * width % lanes), width - radius if has_pair else -width, lanes):
                at = y * width + lower(higher(left, radius), width - radius - lanes)
                _two_medians(pointer(plane, at - radius * (width + 1)), rows, pointer(target, at))
            for row in range(higher(0, y), lower(height, y + 2)):
                line = pointer(plane, row * width)
                values = load(line, width - lanes, lanes)
                gaps = values != values
                for x in range(0, width - lanes, lanes):
                    values = load(line, x, lanes)
                    gaps |= values != values
                if as_bits(gaps) or is_set(cancel):
                    return False
                for i in range(2 * radius if has_pair else width):
                    x = i + width - 2 * radius if has_pair and i >= radius else i
                    median = _at_border(plane, height, width, row, x, radius, window)
                    target[row * width + x] = median
    return True


def square_median(image: Array, side: int) -> Array | None:
    """The median within each slice of a clean image; None if it has NaN or is too narrow.

    The outside takes no part. Requires one of the `SIDES`.
    """
    volume = as_volume(image.view(np.uint8) if image.dtype == np.bool_ else image)
    (_, height, width), cancel = volume.shape, cancel_flag()
    if height < side or width < side + _BYTES_AT_ONCE // image.itemsize:
        return None
    result, rows = (
        aligned(volume.size, volume.dtype).reshape(volume.shape),
        tuple(range(0, (side + 1) * width, width)),
    )
    first = -(side // 2 % 2)

    def work(start: int, stop: int) -> bool:
        window = np.zeros(_WINDOW, volume.dtype)
        return _filter_rows(
            volume, rows, window, result, first + 2 * start, first + 2 * stop, cancel
        )

    is_done = all(run_bands(work, (height - first + 1) // 2, image.nbytes // 4))
    return result.view(image.dtype).reshape(image.shape) if is_done else None
