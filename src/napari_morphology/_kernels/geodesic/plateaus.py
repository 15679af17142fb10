"""Spreading from seeds through pixels of equal value: within a plateau, or within an object.

This is a breadth-first search. For regional extrema it starts only where a plateau is known to be
none, which a pass of comparisons finds for many pixels at once.
"""

from functools import partial

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..jit import kernel
from ..simd.intrinsics import is_set, pointer
from ..simd.keys import bits, to_keys
from ..simd.lanes import as_bits, filled, higher, load, store, where
from ..simd.padding import Padding
from ..simd.strip import Strip

_LANES = 64


@kernel
def _spread(
    keys: Array,
    waiting: Array,
    offsets: Array,
    queue: Array,
    tail: int,
    rounds: int,
    cancel: CancelFlag,
) -> None:
    """Clear `waiting` wherever at most `rounds` steps at one value lead; −1 is no limit.

    keys, waiting: (n,), with a margin that does not wait and is as wide as the flat `offsets`
        reach.
    queue: the seeds up to `tail`, and a place for each waiting pixel.
    """
    values, free, pixels, head = pointer(keys, 0), pointer(waiting, 0), pointer(queue, 0), 0
    while head < tail and rounds != 0:
        for position in range(head, tail):
            if is_set(cancel):
                return
            pixel = pixels[position]
            for shift in offsets:
                if free[pixel + shift] and values[pixel + shift] == values[pixel]:
                    free[pixel + shift], pixels[tail] = 0, pixel + shift
                    tail += 1
            head += 1
        rounds -= 1


@kernel
def _mark_beaten(
    keys: Array, inside: Array, known: Array, offsets: Array, beaten: Array, first: int, stop: int
) -> None:
    """Mark the pixels with a higher neighbour, or an equal one that is `known` to be beaten.

    All but the flat (k,) `offsets` are laid out by one `Strip` of `_LANES`; `known` may be empty.
    """
    for at in range(first * _LANES, stop * _LANES, _LANES):
        own, counted = load(keys, at, _LANES), load(inside, at, _LANES)
        highest = filled(own, 0)
        for shift in offsets:
            highest = higher(highest, load(keys, at + shift, _LANES))
        marks = where(highest > own, counted, 0)
        if known.size and as_bits((highest == own) & (counted != 0)):
            for shift in offsets:
                is_level = load(keys, at + shift, _LANES) == own
                marks |= where(is_level, load(known, at + shift, _LANES), 0)
        store(beaten, at, marks & counted)


def _clear_reached(keys: Array, seeds: Array, waiting: Array, offsets: Array, rounds: int) -> None:
    starts = np.flatnonzero(seeds)
    queue = np.empty(starts.size + np.count_nonzero(waiting), np.int64)
    queue[: starts.size] = starts
    _spread(keys.ravel(), bits(waiting).ravel(), offsets, queue, starts.size, rounds, cancel_flag())
    checkpoint()


def unreached(
    values: Array, seeds: Array, waiting: Array, element: Element, rounds: int | None = None
) -> Array:
    """The `waiting` pixels that no path of at most `rounds` steps at one value joins to a seed.

    Requires that no seed is waiting. A path runs through waiting pixels only.
    """
    padding = Padding(values.shape, element.reach)
    keys, left = to_keys(values, padding), padding.padded(waiting)
    offsets = padding.flat_offsets(element.offsets)
    limit = -1 if rounds is None else min(rounds, 2**62)
    _clear_reached(keys, padding.padded(seeds), left, offsets, limit)
    return left[padding.inner].copy()


def regional_extrema(image: Array, neighbours: Element, *, minima: bool = False) -> Array:
    """The plateaus with no higher (lower) neighbour. NaN is outside."""
    strip = Strip(image.shape, neighbours.reach, _LANES)
    keys, offsets = (
        strip.keys(image, reverse=minima),
        strip.padding.flat_offsets(neighbours.offsets),
    )
    inside = strip.padded(image == image)

    def beaten_with(known: Array) -> Array:
        marks = np.zeros(keys.size, bool)
        mark = partial(_mark_beaten, keys, bits(inside), bits(known), offsets, bits(marks))
        strip.share_out(mark, image.size)
        return marks

    # A plateau is beaten as a whole if one of its pixels is: spread from the pixels next to those.
    directly = beaten_with(np.empty(0, bool))
    beaten = beaten_with(directly)
    left = inside > beaten
    _clear_reached(keys, beaten > directly, left, offsets, -1)
    return strip.frame(left).copy()
