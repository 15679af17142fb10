"""Splitting an image into even blocks, and merging the neighbours that are even together.

A row of `stats` holds a region's pixel count, its mean and its sum of squared deviations.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .._core.arrays import Array, as_volume, label_type
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .jit import inner_kernel, kernel
from .machine import is_set
from .run_pieces import find_root

# Each of at most 64 levels leaves at most 7 blocks waiting.
_MOST_WAITING = 512


@inner_kernel
def _measure(image: Array, block: Array, stats: Array) -> None:
    first, total, squares = image[block[0, 0], block[1, 0], block[2, 0]], 0.0, 0.0
    count = 0
    for z in range(block[0, 0], block[0, 1]):
        for y in range(block[1, 0], block[1, 1]):
            for value in image[z, y, block[2, 0] : block[2, 1]]:
                change = 0.0 if value == first else value - first
                total += change
                squares += change * change
                count += 1
    stats[0], stats[1], stats[2] = count, first + total / count, squares - total * total / count


@kernel
def _split(
    image: Array,
    variance: float,
    shortest: Array,
    stack: Array,
    block: Array,
    leaves: Array,
    stats: Array,
    cancel: CancelFlag,
) -> int:
    """Number the leaves from the block at the bottom of the stack. Their count."""
    waiting, count = 1, 0
    while waiting > 0 and not is_set(cancel):
        waiting -= 1
        axes = 0
        for axis in range(3):
            block[axis, 0], block[axis, 1] = stack[waiting, axis, 0], stack[waiting, axis, 1]
            axes |= (block[axis, 1] - block[axis, 0] >= 2 * shortest[axis]) << (2 - axis)
        _measure(image, block, stats[count])
        if axes == 0 or stats[count, 2] <= variance * stats[count, 0]:
            for z in range(block[0, 0], block[0, 1]):
                for y in range(block[1, 0], block[1, 1]):
                    leaves[z, y, block[2, 0] : block[2, 1]] = count
            count += 1
            continue
        for upper in range(7, -1, -1):
            if upper & axes == upper:
                for axis in range(3):
                    low, high = block[axis, 0], block[axis, 1]
                    bit = 4 >> axis
                    middle = (low + high) // 2 if axes & bit else high
                    stack[waiting, axis, 0] = middle if upper & bit else low
                    stack[waiting, axis, 1] = high if upper & bit else middle
                waiting += 1
    return count


@kernel
def _merge(pairs: Array, variance: float, parent: Array, stats: Array, cancel: CancelFlag) -> int:
    """Merge each pair that passes. The others move to the front; their count."""
    left = 0
    for k in range(len(pairs)):
        if is_set(cancel):
            break
        a, b = find_root(parent, pairs[k, 0]), find_root(parent, pairs[k, 1])
        if a == b:
            continue
        count = stats[a, 0] + stats[b, 0]
        change = 0.0 if stats[a, 1] == stats[b, 1] else stats[b, 1] - stats[a, 1]
        squares = stats[a, 2] + stats[b, 2] + change * change * stats[a, 0] * stats[b, 0] / count
        if squares <= variance * count:
            mean = stats[a, 1] + change * stats[b, 0] / count
            a, b = min(a, b), max(a, b)
            parent[b], stats[a, 0], stats[a, 1], stats[a, 2] = a, count, mean, squares
        else:
            pairs[left, 0], pairs[left, 1] = a, b
            left += 1
    return left


def _touching(leaves: Array) -> Iterator[Array]:
    """The pairs of leaves that share a face."""
    for axis in range(leaves.ndim):
        along = np.moveaxis(leaves, axis, 0)
        differ = along[1:] != along[:-1]
        yield np.stack([along[:-1][differ], along[1:][differ]], axis=1).astype(np.int64)


def split_and_merge(image: Array, max_std: float, shortest: Sequence[int]) -> Array:
    """Regions numbered from 1. Requires float64 without NaN, and `shortest` sides of 1 or more."""
    volume, cancel = as_volume(image), cancel_flag()
    variance = min(float(max_std), 1e140) ** 2 * (1 + 1e-12)
    stack = np.zeros((_MOST_WAITING, 3, 2), np.int64)
    stack[0, :, 1] = volume.shape
    leaves, stats = np.empty(volume.shape, label_type(image.size)), np.empty((image.size, 3))
    sides = np.array((1, 1, *shortest)[-3:])
    count = _split(volume, variance, sides, stack, stack[0].copy(), leaves, stats, cancel)
    checkpoint(0.3)
    pairs, parent = np.concatenate(list(_touching(leaves))), np.arange(count)
    with np.errstate(invalid="ignore", over="ignore"):
        contrast = np.abs(stats[pairs[:, 0], 1] - stats[pairs[:, 1], 1]).astype(np.float32)
    # The most alike go first. Eight bits of precision let NumPy use its radix sort.
    pairs = pairs[np.argsort((contrast.view(np.uint32) >> 15).astype(np.uint16), kind="stable")]
    while (left := _merge(pairs, variance, parent, stats, cancel)) < len(pairs):
        checkpoint()
        pairs = pairs[:left]
    while not np.array_equal(above := parent[parent], parent):
        parent = above
    numbers = np.cumsum(parent == np.arange(count), dtype=leaves.dtype)
    return numbers[parent][leaves].reshape(image.shape)
