"""Gray reconstruction: two raster scans and then a queue, after Vincent (1993).

Each thread has a band of rows. It writes only there, and what it reads of another band is at worst
too low, which a last pass across the seams mends. The result is unique, so the order is harmless.
"""

from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .._core.threads import run_bands
from .jit import is_set, lean_kernel
from .keys import bits, decode, encode, key_code
from .padding import Padding

# On a maze, wave after wave can pass through a plain queue. After this many visits for each pixel
# the band gives up, and a heap, which is slower but raises each pixel once, takes over.
_VISITS = 3


@lean_kernel
def _load(values: Array, keys: Array, starts: Array, code: Array, nan_key: Any) -> None:
    for row in range(starts.size):
        encode(values[row], keys[starts[row] :], code, nan_key)


@lean_kernel
def _store(keys: Array, values: Array, starts: Array, code: Array, original: Array) -> None:
    for row in range(starts.size):
        decode(keys[starts[row] :], values[row], code, original[row])


@lean_kernel
def _pull(level: Array, mask: Array, start: int, steps: Array, raised: Array) -> None:
    """One geodesic step for the row at `start`, from the pixels that `steps` lead from."""
    own, ceiling = level[start:], mask[start:]
    for i in range(raised.size):
        raised[i] = min(own[i], ceiling[i])
    for k in range(0, steps.size, 3):
        a, b = level[start - steps[k] :], level[start - steps[min(k + 1, steps.size - 1)] :]
        c = level[start - steps[min(k + 2, steps.size - 1)] :]
        for i in range(raised.size):
            raised[i] = max(raised[i], min(max(a[i], b[i], c[i]), ceiling[i]))


@lean_kernel
def _clip(level: Array, mask: Array) -> None:
    for i in range(level.size):
        level[i] = min(level[i], mask[i])


@lean_kernel
def _scan(
    level: Array,
    mask: Array,
    starts: Array,
    steps: Array,
    both_ways: bool,
    row: Array,
    cancel: CancelFlag,
) -> None:
    """Raise the rows in the order of `starts`; with `both_ways`, along each row too."""
    for start in starts:
        if is_set(cancel):
            return
        _pull(level, mask, start, steps, row)
        own, ceiling = level[start : start + row.size], mask[start:]
        if both_ways:
            # Two independent chains in one loop hide each other's latency.
            right = left = level.dtype.type(0)
            for i in range(row.size):
                j = np.uint64(row.size - 1 - i)
                right = min(max(right, row[i]), ceiling[i])
                left = min(max(left, row[j]), ceiling[j])
                row[i] = max(row[i], right)
                row[j] = max(row[j], left)
        for i in range(row.size):
            own[i] = row[i]


@lean_kernel
def _raise_unstable(
    level: Array, mask: Array, starts: Array, steps: Array, row: Array, queue: Array
) -> int:
    """Raise every pixel that a neighbour can raise. Their count; those that fit are in `queue`."""
    count, last = 0, queue.size - 1
    for start in starts:
        _pull(level, mask, start, steps, row)
        own = level[start:]
        for i in range(row.size):
            queue[np.uint64(min(count, last))] = start + i
            count += row[i] > own[i]
            own[i] = row[i]
    return count


@lean_kernel
def _spread_in_turn(
    level: Array,
    mask: Array,
    steps: Array,
    queue: Array,
    tail: int,
    low: int,
    high: int,
    cancel: CancelFlag,
) -> bool:
    """Spread from the queue, a ring of 2ⁿ, between the flat indices. False if it gave up."""
    head, wrap, budget = 0, queue.size - 1, _VISITS * (high - low)
    while head < tail:
        if tail - head + steps.size >= wrap or head > budget or is_set(cancel):
            return False
        pixel = queue[head & wrap]
        head += 1
        value = level[np.uint64(pixel)]
        for step in steps:
            other = pixel + step
            if low <= other < high:
                at = np.uint64(other)
                own = level[at]
                raised = max(own, min(value, mask[at]))
                level[at] = raised
                queue[np.uint64(tail & wrap)] = other
                tail += raised > own
    return True


@lean_kernel
def _push(keys: Array, pixels: Array, count: int, key: Any, pixel: int) -> None:
    while count > 0 and keys[(count - 1) >> 1] < key:
        keys[count], pixels[count] = keys[(count - 1) >> 1], pixels[(count - 1) >> 1]
        count = (count - 1) >> 1
    keys[count], pixels[count] = key, pixel


@lean_kernel
def _drop_top(keys: Array, pixels: Array, last: int) -> None:
    hole = 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += keys[child + 1] > keys[child]
        keys[hole], pixels[hole] = keys[child], pixels[child]
        hole = child
    _push(keys, pixels, hole, keys[last], pixels[last])


@lean_kernel
def _spread_highest_first(
    level: Array,
    mask: Array,
    steps: Array,
    keys: Array,
    pixels: Array,
    count: int,
    cancel: CancelFlag,
) -> int:
    """Empty the heap of `count` entries, or stop when it needs more room. The entries left."""
    while 0 < count < keys.size - steps.size and not is_set(cancel):
        value, pixel = keys[0], pixels[0]
        count -= 1
        _drop_top(keys, pixels, count)
        if level[pixel] == value:
            for step in steps:
                raised = min(value, mask[pixel + step])
                if raised > level[pixel + step]:
                    level[pixel + step] = raised
                    _push(keys, pixels, count, raised, pixel + step)
                    count += 1
    return count


def _finish(level: Array, mask: Array, starts: Array, steps: Array, row: Array) -> None:
    """Spread from whatever is unstable in the rows at `starts`."""
    found = []
    for some in np.array_split(starts, 1 + starts.size * row.size // 2**18):
        queue = np.empty(some.size * row.size + 1, np.int64)
        found.append(queue[: _raise_unstable(level, mask, some, steps, row, queue)].copy())
    pixels = np.concatenate(found)
    pixels = pixels[np.argsort(level[pixels])[::-1]]  # Falling order is a heap.
    keys, count = level[pixels], pixels.size
    while count:
        keys, pixels = (
            np.resize(each, 2 * count + 2 * steps.size + 4096) for each in (keys, pixels)
        )
        count = _spread_highest_first(level, mask, steps, keys, pixels, count, cancel_flag())
        checkpoint()


def reconstruct(marker: Array, mask: Array, element: Element, *, by_erosion: bool = False) -> Array:
    """Dilate (erode) `marker` by the flat element under (over) `mask` until nothing changes.

    Requires clean arrays of one type. NaN in the mask is outside, and in the marker no marker.
    """
    padding, width = Padding(mask.shape, element.reach), mask.shape[-1]
    steps = padding.flat_offsets(-element.offsets if by_erosion else element.offsets)
    both_ways = 1 in steps and -1 in steps
    far = np.abs(steps) > both_ways
    down, up = steps[far & (steps > 0)], steps[far & (steps < 0)]
    code, starts, cancel = (
        key_code(mask.dtype, reverse=by_erosion),
        padding.row_starts(),
        cancel_flag(),
    )
    level, ceiling = (padding.blank(code.dtype).ravel() for _ in range(2))
    seeds, limits = bits(marker).reshape(-1, width), bits(mask).reshape(-1, width)

    def load(first: int, stop: int) -> None:
        for values, keys in ((seeds, level), (limits, ceiling)):
            _load(values[first:stop], keys, starts[first:stop], code, code.dtype.type(0))
        span = slice(starts[first], starts[stop - 1] + width)
        _clip(level[span], ceiling[span])

    def settle(first: int, stop: int) -> Array:
        """The rows of the band that may still be unstable."""
        own, row = starts[first:stop], np.empty(width, code.dtype)
        _scan(level, ceiling, own, down, both_ways, row, cancel)
        _scan(level, ceiling, own[::-1].copy(), up, both_ways, row, cancel)
        low, high = own[0], own[-1] + width
        queue = np.empty(1 << int(own.size * width // 4 + steps.size + 8).bit_length(), np.int64)
        count = _raise_unstable(level, ceiling, own, steps, row, queue)
        if not _spread_in_turn(level, ceiling, steps, queue, count, low, high, cancel):
            return own
        reach = np.abs(steps).max(initial=0)
        return own[
            ((own < low + reach) & (first > 0))
            | ((own + width > high - reach) & (stop < starts.size))
        ]

    run_bands(load, starts.size, mask.size)
    unsure = np.concatenate(run_bands(settle, starts.size, mask.size))
    checkpoint(0.8)
    _finish(level, ceiling, unsure, steps, np.empty(width, code.dtype))
    result = np.empty_like(limits)
    run_bands(
        lambda a, b: _store(level, result[a:b], starts[a:b], code, limits[a:b]),
        starts.size,
        mask.size,
    )
    return result.view(mask.dtype).reshape(mask.shape)
