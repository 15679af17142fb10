"""Spreading from seeds through pixels of equal value: within a plateau, or within an object."""

import numpy as np

from .._core.arrays import Array
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .._core.threads import run_bands
from .jit import kernel
from .keys import to_keys
from .machine import is_set
from .padding import Padding


@kernel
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


@kernel
def _mark_beaten(
    keys: Array, known: Array, starts: Array, width: int, steps: Array, beaten: Array
) -> None:
    """Mark the pixels with a higher neighbour, or an equal one that is `known` to be beaten."""
    for start in starts:
        own, marks = keys[start:], beaten[start:]
        for step in steps:
            other, lost = keys[start + step :], known[start + step :]
            for i in range(width):
                marks[i] |= (other[i] > own[i]) | ((other[i] == own[i]) & lost[i])


def _clear_reached(keys: Array, seeds: Array, waiting: Array, steps: Array, rounds: int) -> None:
    starts = np.flatnonzero(seeds)
    queue = np.empty(starts.size + np.count_nonzero(waiting), np.int64)
    queue[: starts.size] = starts
    _spread(keys.ravel(), waiting.ravel(), steps, queue, starts.size, rounds, cancel_flag())
    checkpoint()


def unreached(
    values: Array, seeds: Array, waiting: Array, element: Element, rounds: int | None = None
) -> Array:
    """The `waiting` pixels that no path of at most `rounds` steps at one value joins to a seed.

    Requires that no seed is waiting. A path runs through waiting pixels only.
    """
    padding = Padding(values.shape, element.reach)
    keys, left = padding.padded(to_keys(values)), padding.padded(waiting)
    steps = padding.flat_offsets(element.offsets)
    limit = -1 if rounds is None else min(rounds, 2**62)
    _clear_reached(keys, padding.padded(seeds), left, steps, limit)
    return left[padding.inner].copy()


def regional_extrema(image: Array, neighbours: Element, *, minima: bool = False) -> Array:
    """The plateaus with no higher (lower) neighbour. NaN is outside."""
    padding, width = Padding(image.shape, neighbours.reach), image.shape[-1]
    keys = padding.padded(to_keys(image, reverse=minima)).ravel()
    steps, starts = padding.flat_offsets(neighbours.offsets), padding.row_starts()

    def beaten_with(known: Array) -> Array:
        marks = np.zeros(keys.size, bool)
        run_bands(
            lambda a, b: _mark_beaten(keys, known, starts[a:b], width, steps, marks),
            starts.size,
            image.size,
        )
        return marks

    # A plateau is beaten as a whole if one of its pixels is: spread from the pixels next to those.
    directly = beaten_with(np.zeros(keys.size, bool))
    beaten = beaten_with(directly)
    left = padding.padded(image == image).ravel() > beaten
    _clear_reached(keys, beaten > directly, left, steps, -1)
    return left.reshape(padding.shape)[padding.inner].copy()
