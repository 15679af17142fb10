"""The steps to a neighbouring pixel that lead from one object into another, for each such pair.

Each row is compared with its shifted neighbours, 64 pixels at a time, so only the few pixels at
which two objects meet are looked at alone.
"""

from itertools import product

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import checkpoint
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, lowest_bit, pointer
from ..simd.lanes import as_bits, higher, load, lower
from .crossings import CLASSES

# A kernel's call lists about so many pairs, and remembers where it listed as many recent ones.
_PAIRS_AT_ONCE = 2**14


@inner_kernel
def _meeting(one: Pointer, other: Pointer, count: int) -> int:
    """A bit for each of 64 pixels, or of `count` if fewer, that has two different objects."""
    if count >= 64:
        first, second = load(one, 0, 64), load(other, 0, 64)
        differing = as_bits(first != second)
        return differing and differing & as_bits(first != 0) & as_bits(second != 0)
    word = 0
    for i in range(count):
        word |= as_index(one[i] != other[i] and one[i] != 0 and other[i] != 0) << i
    return word


@kernel
def _count(
    labels: Array,
    offsets: Array,
    own: Array,
    recent: Array,
    pairs: Array,
    steps: Array,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """List the contacts of the rows from `start` on. Returns the row reached, and the pairs listed.

    offsets: (k, 4), half of the neighbours along Z, Y and X, each with its class.
    recent: (_PAIRS_AT_ONCE,) zeros, for the place in `pairs` of the last pair with each hash.
    pairs, steps: (n, 2) and (n, CLASSES) zeros, with n = _PAIRS_AT_ONCE + k · width.
    """
    (depth, height, width), used = labels.shape, 0
    for row in range(start, stop):
        if used >= _PAIRS_AT_ONCE:
            return row, used
        z, y = row // height, row % height
        for k in range(len(offsets)):
            deeper, down, right = offsets[k, 0], offsets[k, 1], offsets[k, 2]
            if not (z + deeper < depth and 0 <= y + down < height):
                continue
            here = pointer(labels, row * width)
            there, end = (
                pointer(here, (deeper * height + down) * width + right),
                lower(width, width - right),
            )
            for left in range(higher(0, -right), end, 64):
                word = _meeting(pointer(here, left), pointer(there, left), end - left)
                while word:
                    x, word = left + lowest_bit(word), word & word - 1
                    is_back = there[x] < here[x]
                    low, high = (there[x], here[x]) if is_back else (here[x], there[x])
                    if not (
                        own[0, 0] <= z + deeper * is_back < own[0, 1]
                        and own[1, 0] <= y + down * is_back < own[1, 1]
                        and own[2, 0] <= x + right * is_back < own[2, 1]
                    ):
                        continue
                    slot = (as_index(low) * 40503 + as_index(high)) & _PAIRS_AT_ONCE - 1
                    at = recent[slot]
                    if pairs[at, 0] != low or pairs[at, 1] != high:
                        at = recent[slot] = used
                        pairs[at, 0], pairs[at, 1], used = low, high, used + 1
                    steps[at, offsets[k, 3]] += 1
    return stop, used


def count_contacts(labels: Array, own: Array) -> tuple[Array, Array, Array]:
    """For each pair of clean labels that touch: the lower id, the higher, and the steps by class.

    A pair may be listed several times, each with some of its steps. A step counts if it starts on
    the lower id within `own`, as for `count_crossings`.
    """
    volume = as_volume(labels)
    around = [(0, 0, *each)[-3:] for each in product((-1, 0, 1), repeat=labels.ndim)]
    onward = np.array([each for each in around if each > (0, 0, 0)], np.int64)
    offsets = np.column_stack([onward, np.abs(onward) @ (4, 2, 1)])
    room = min(_PAIRS_AT_ONCE + len(offsets) * volume.shape[2], len(offsets) * volume.size)

    def work(start: int, stop: int) -> list[tuple[Array, Array]]:
        found = []
        while start < stop:
            checkpoint()
            pairs, steps = np.zeros((room, 2), labels.dtype), np.zeros((room, CLASSES), np.int64)
            recent = np.zeros(_PAIRS_AT_ONCE, np.int32)
            start, used = _count(volume, offsets, own, recent, pairs, steps, start, stop)
            found.append((pairs[:used].copy(), steps[:used].copy()))
        return found

    bands = run_bands(work, volume.size // volume.shape[2], volume.size)
    pairs, steps = map(np.concatenate, zip(*(each for band in bands for each in band), strict=True))
    return pairs[:, 0], pairs[:, 1], steps
