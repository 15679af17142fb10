"""Spreading from seeds through pixels of equal value: within a plateau, or within an object."""

import numpy as np

from .._core.arrays import Array
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .jit import is_set, lean_kernel
from .keys import to_keys
from .padding import Padding


@lean_kernel
def _spread(
    keys: Array,
    waiting: Array,
    steps: Array,
    queue: Array,
    tail: int,
    rounds: int,
    cancel: CancelFlag,
) -> None:
    head = 0
    while head < tail and rounds != 0:
        for position in range(head, tail):
            if is_set(cancel):
                return
            pixel = queue[position]
            for step in steps:
                other = np.uint64(pixel + step)
                if waiting[other] and keys[other] == keys[pixel]:
                    waiting[other] = False
                    queue[tail] = other
                    tail += 1
            head += 1
        rounds -= 1


def unreached(
    values: Array, seeds: Array, waiting: Array, element: Element, rounds: int | None = None
) -> Array:
    """The `waiting` pixels that no path of at most `rounds` steps at one value joins to a seed.

    Requires that no seed is waiting. A path runs through waiting pixels only.
    """
    padding = Padding(values.shape, element.reach)
    starts = np.flatnonzero(padding.padded(seeds))
    queue = np.empty(starts.size + np.count_nonzero(waiting), np.int64)
    queue[: starts.size] = starts
    keys, left = padding.padded(to_keys(values)), padding.padded(waiting)
    steps, limit = (
        padding.flat_offsets(element.offsets),
        -1 if rounds is None else min(rounds, 2**62),
    )
    _spread(keys.ravel(), left.ravel(), steps, queue, starts.size, limit, cancel_flag())
    checkpoint()
    return left[padding.inner].copy()
