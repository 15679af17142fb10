"""Gray reconstruction by scans down and up, a cache line of pixels at a time.

This is the sequential algorithm of Vincent, "Morphological grayscale reconstruction in image
analysis: applications and efficient algorithms" (1993). In the place of his hybrid's queue of
pixels, each unit of a `Strip` has a flag, and later scans visit only the units next to a change.

Threads scan bands that lie further apart than a unit can see, each with flags of its own. So none
reads what another writes, and the processor's order of memory plays no part. One thread then scans
on from the gaps between the bands. The result is unique, so the order of the visits is harmless.
"""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..._core.threads import bands, run_bands, run_tasks
from ..jit import kernel
from ..simd.intrinsics import highest_bit, intrinsic, is_set, lowest_bit, pointer, prefetch
from ..simd.keys import read_keys
from ..simd.lanes import (
    CACHE_LINE,
    as_bits,
    extreme,
    higher,
    lanes_in,
    load,
    lower,
    shuffled,
    store,
)
from ..simd.strip import Strip, contacts, word_table
from .heap_reconstruction import reconstruct_with_heap

# On a maze, wave after wave can pass. After this much effort for each pixel a heap takes over.
_EFFORT = 8
_FLAGS = 64
_LOOK_AHEAD = 6


@intrinsic
def _spread_sideways(typing_context: Any, level: Any, limit: Any) -> Any:
    """The reconstruction along the lanes, over distances that double."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        least, most = (partial(extreme, symbol, builder, level.dtype) for symbol in "<>")

        def moved(values: Any, by: int) -> Any:
            lanes = range(level.count)
            order = [lane - by if lane - by in lanes else level.count for lane in lanes]
            return shuffled(builder, values, values.type(None), order)

        reached = []
        for direction in (1, -1):
            raised, lowest_on_the_way = args
            for power in range(level.count.bit_length() - 1):
                by = direction << power
                raised = most(raised, least(moved(raised, by), lowest_on_the_way))
                lowest_on_the_way = least(lowest_on_the_way, moved(lowest_on_the_way, by))
            reached.append(raised)
        return most(*reached)

    return level(level, limit), generate


@kernel
def _scan(
    level: Array,
    mask: Array,
    offsets: Array,
    sideways: bool,
    near: Array,
    reach: int,
    due: Array,
    first: int,
    stop: int,
    effort: int,
    cancel: CancelFlag,
) -> bool:
    """Scan the units from `first` to `stop` until they are stable. False if `effort` runs out.

    level, mask: the keys of a `Strip`, with 0 outside; `level` is raised in place.
    offsets: (k,), flat, from a pixel to those that it raises. With `sideways`, ±1 are among them.
    near: (m, 2), their `contacts`, which lie at most `reach` units away.
    due: (stop − first + 2·(reach + _FLAGS),), 1 for each unit to visit, with equal margins.

    Requires `level` ≤ `mask`. It writes only its own units, and reads `reach` more on either side.
    """
    lanes, flags = lanes_in(level, CACHE_LINE), pointer(due, reach + _FLAGS - first)
    offset, woken = pointer(offsets, 0), pointer(near, 0)
    low, high, direction = first, stop - 1, 1
    # A wave that runs across the rows would else wait for memory in each of them.
    onward = _LOOK_AHEAD * abs(offset[0]) if offsets.size else 0
    while low <= high:
        unit, lowest, highest = low if direction > 0 else high, stop, first - 1
        while low <= unit <= high:
            effort -= 1
            if not flags[unit]:
                ahead = as_bits(load(flags, unit if direction > 0 else unit - 63, _FLAGS) != 0)
                unit += lowest_bit(ahead) if direction > 0 else highest_bit(ahead) - 63
                continue
            if effort < 0 or is_set(cancel):
                return False
            at = unit * lanes
            own = raised = load(level, at, lanes)
            for k in range(offsets.size):
                raised = higher(raised, load(level, at - offset[k], lanes))
            limit = load(mask, at, lanes)
            raised, flags[unit] = lower(raised, limit), 0
            if as_bits(raised != own):
                raised = _spread_sideways(raised, limit) if sideways else raised
                store(level, at, raised)
                prefetch(level, at + direction * onward)
                prefetch(mask, at + direction * onward)
                changed = as_bits(raised != own)
                for k in range(len(near)):
                    flags[unit + woken[2 * k]] |= changed & woken[2 * k + 1] != 0
                lowest = lower(lowest, higher(unit - reach, first))
                highest = higher(highest, lower(unit + reach, stop - 1))
                low, high = lower(low, lowest), higher(high, highest)
            unit += direction
        low, high, direction = lowest, highest, -direction
    return True


def scan_until_stable(
    strip: Strip,
    level: Array,
    ceiling: Array,
    offsets: Array,
    effort: int,
    risen: Array | None = None,
) -> bool:
    """Raise the keys `level` along the flat `offsets`, up to `ceiling`, which none may exceed.

    False if that takes more than `effort` for each pixel; `level` is then part of the way. With
    the flat pixels `risen`, it must have been stable until those rose, and only they are followed.
    """
    sideways, near = 1 in offsets and -1 in offsets, contacts(offsets, strip.lanes)
    if sideways and np.count_nonzero(np.abs(offsets) < strip.lanes) == 2:
        del near[0]  # One visit brings a unit to rest.
    reach, cancel = max(map(abs, near), default=0), cancel_flag()
    arguments = level, ceiling, offsets, sideways, word_table(near.items(), 2), reach
    margin, pixels = reach + _FLAGS, strip.count * strip.lanes

    def scan(start: int, stop: int, due: Array) -> bool:
        most = effort * strip.lanes * (stop - start)
        return _scan(*arguments, due, strip.first + start, strip.first + stop, most, cancel)

    def scan_band(band: tuple[int, int]) -> bool:
        return scan(*band, np.ones(band[1] - band[0] + 2 * margin, np.uint8))

    is_stable, due = True, np.zeros(strip.count + 2 * margin, np.uint8)
    if risen is None:
        # Each band but the first leaves a gap at its start.
        apart = [(min(a + reach, b) if a else 0, b) for a, b in bands(strip.count, pixels)]
        is_stable = all(run_tasks(scan_band, apart, pixels))
        for (_, start), (stop, _) in pairwise(apart):
            due[margin + start : margin + stop] = 1
    else:
        units = risen // strip.lanes + margin - strip.first
        for shift in {0, *near}:
            due[units + shift] = 1
    checkpoint(0.8)
    is_stable = is_stable and scan(0, strip.count, due)
    checkpoint()
    return is_stable


def raise_until_stable(
    strip: Strip, level: Array, ceiling: Array, offsets: Array, risen: Array | None = None
) -> None:
    """As `scan_until_stable`, but to the end on any maze."""
    if not scan_until_stable(strip, level, ceiling, offsets, _EFFORT, risen):
        reconstruct_with_heap(level, ceiling, offsets)


def reconstruct(marker: Array, mask: Array, element: Element, *, by_erosion: bool = False) -> Array:
    """Dilate (erode) `marker` by the flat element under (over) `mask` until nothing changes.

    Requires clean arrays of one type. NaN in the mask is outside, and in the marker no marker.
    """
    strip = Strip(mask.shape, element.reach, CACHE_LINE // mask.itemsize)
    offsets = strip.padding.flat_offsets(-element.offsets if by_erosion else element.offsets)
    level, ceiling = (strip.keys(each, reverse=by_erosion) for each in (marker, mask))
    run_bands(
        lambda a, b: np.minimum(level[a:b], ceiling[a:b], out=level[a:b]), level.size, mask.size
    )
    raise_until_stable(strip, level, ceiling, offsets)
    return read_keys(level, strip.row_starts(), mask, reverse=by_erosion, spare=ceiling)
