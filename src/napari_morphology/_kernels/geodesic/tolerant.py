"""The tolerant reconstruction, whose steps visit only the units around the last changes.

It always ends, since the footprint holds its origin: after one step the pixels at the highest value
can only grow in number, and once they are stable the same holds for the next value.

No published algorithm is followed: each step is the equation in the help of
`tolerant_reconstruction`, for all pixels at once.
"""

import math
from typing import Any

import numpy as np

from ..._core.arrays import Array, invert, limits, missing
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..arrays.where import where as where_pixels
from ..jit import kernel
from ..simd.intrinsics import is_set, lowest_bit, pointer, prefetch
from ..simd.keys import from_keys, to_keys
from ..simd.lanes import CACHE_LINE, as_bits, filled, higher, lanes_in, load, lower, store, where
from ..simd.strip import Strip, aligned, contacts, word_table

_OUTSIDE, _UNREACHED, _REACHED = range(3)
_RESTING, _LISTED, _NEVER = range(3)
_FLAGS, _LOOK_AHEAD = 64, 8


@kernel
def _run(
    now: tuple[Array, Array],
    coming: tuple[Array, Array],
    mask: Array,
    bottom: Any,
    largest_step: Any,
    offsets: Array,
    near: Array,
    due: Array,
    is_due: Array,
    count: int,
    rounds: int,
    cancel: CancelFlag,
) -> None:
    """Take up to `rounds` steps, or with −1 as many as change something.

    now: the levels, with `bottom` where unreached, and the states, laid out by a `Strip`.
    coming: scratch like `now`.
    mask: like the levels.
    offsets: (k,), flat, with 0 among them; `near`, (m, 2), has their `contacts`.
    due: (2, units + 1). The first `count` units of a row take the next step, and the rows take
        turns.
    is_due: (units + _FLAGS,), `_LISTED` for those, and `_NEVER` for the spare units at each end.
    """
    (level, state), (next_level, next_state) = now, coming
    lanes, offset, woken = lanes_in(level, CACHE_LINE), pointer(offsets, 0), pointer(near, 0)
    units, later, listed = pointer(due, 0), pointer(due, due.shape[1]), pointer(is_due, 0)
    total = is_due.size - _FLAGS
    while count > 0 and rounds != 0:
        if count * _FLAGS > total:
            # In raster order, neighbours find their pixels in the cache.
            count = 0
            for start in range(0, total, _FLAGS):
                word = as_bits(load(listed, start, _FLAGS) == _LISTED)
                while word:
                    units[count], count, word = start + lowest_bit(word), count + 1, word & word - 1
        for slot in range(count):
            if is_set(cancel):
                return
            coming_at = units[lower(slot + _LOOK_AHEAD, count - 1)] * lanes
            prefetch(mask, coming_at)
            prefetch(state, coming_at)
            prefetch(level, coming_at - offset[0])
            at, listed[units[slot]] = units[slot] * lanes, _RESTING
            limit, flags = load(mask, at, lanes), load(state, at, lanes)
            offer = filled(limit, bottom)
            for k in range(offsets.size):
                offer = higher(offer, load(level, at - offset[k], lanes))
            low, high = lower(offer, limit), higher(offer, limit)
            reached = ((high - low <= largest_step) | (high == low)) & (flags != _OUTSIDE)
            if as_bits(reached & (offer == bottom)):
                # The lowest value may be a reached one too.
                highest = flags
                for k in range(offsets.size):
                    highest = higher(highest, load(state, at - offset[k], lanes))
                reached &= highest == _REACHED
            store(next_level, slot * lanes, where(reached, low, bottom))
            store(next_state, slot * lanes, where(reached, _REACHED, lower(flags, _UNREACHED)))
        waiting = 0
        for slot in range(count):
            at = units[slot] * lanes
            values, flags = (
                load(next_level, slot * lanes, lanes),
                load(next_state, slot * lanes, lanes),
            )
            changed = as_bits(
                (values != load(level, at, lanes)) | (flags != load(state, at, lanes))
            )
            if changed:
                store(level, at, values)
                store(state, at, flags)
                for k in range(0, near.size, 2):
                    later[waiting] = unit = units[slot] + woken[k]
                    is_new = (changed & woken[k + 1] != 0) & (listed[unit] == _RESTING)
                    listed[unit] |= is_new
                    waiting += is_new
        units, later, count, rounds = later, units, waiting, rounds - 1


def _comparable(values: Array) -> Array:
    """In a type that the kernel is compiled for, with the same differences."""
    return values.astype(np.float64) if values.dtype.kind == "f" else to_keys(values)


def reconstruct_tolerantly(
    marker: Array,
    marked: Array,
    mask: Array,
    tolerance: float,
    element: Element,
    *,
    by_erosion: bool = False,
    rounds: int | None = None,
) -> tuple[Array, Array]:
    """The values, which mean something only where reached, and where that is.

    Requires a marker of the mask's type, and a flat element that holds its origin.
    """
    if by_erosion:
        values, reached = reconstruct_tolerantly(
            invert(marker), marked, invert(mask), tolerance, element.reflected(), rounds=rounds
        )
        return invert(values), reached
    ceiling, gaps, is_float = _comparable(mask), missing(mask), mask.dtype.kind == "f"
    if tolerance == 0 and rounds != 0:
        return mask, np.zeros(mask.shape, bool)
    word, (bottom, top) = ceiling.dtype.type, limits(ceiling.dtype)
    largest_step = (
        math.nextafter(tolerance, 0) if is_float else min(max(math.ceil(tolerance), 1) - 1, top)
    )
    strip = Strip(mask.shape, element.reach, CACHE_LINE // ceiling.itemsize)
    marked = marked if gaps is None else marked > gaps
    level = strip.padded(
        where_pixels(marked, _comparable(np.minimum(marker, mask)), bottom), bottom
    )
    state = strip.padded(marked + np.uint8(_UNREACHED), _OUTSIDE)
    if gaps is not None:
        strip.frame(state)[gaps] = _OUTSIDE
    offsets = element.offsets @ strip.padding.strides
    near = word_table(contacts(offsets, strip.lanes).items(), 2)
    is_due, due = np.zeros(strip.units + _FLAGS, np.uint8), np.empty((2, strip.units + 1), np.int64)
    seeded = np.flatnonzero(state == _REACHED) // strip.lanes
    seeded = seeded[np.diff(seeded, prepend=-1) > 0]
    for offset in near[:, 0]:
        is_due[seeded + offset] = _LISTED
    count = np.count_nonzero(is_due[strip.first : strip.stop])
    due[0, :count] = strip.first + np.flatnonzero(is_due[strip.first : strip.stop])
    is_due[: strip.first] = is_due[strip.stop :] = _NEVER
    _run(
        (level, state),
        (aligned(level.size, level.dtype), aligned(state.size, np.uint8)),
        strip.padded(ceiling),
        word(bottom),
        word(largest_step),
        offsets,
        near,
        due,
        is_due,
        count,
        -1 if rounds is None else rounds,
        cancel_flag(),
    )
    checkpoint()
    values, reached = np.ascontiguousarray(strip.frame(level)), strip.frame(state) == _REACHED
    return values.astype(mask.dtype) if is_float else from_keys(values, mask.dtype), reached
