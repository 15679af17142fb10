"""A watershed that follows edits of its markers, visiting only the pixels whose path changes.

This is the differential image foresting transform of Falcão and Bergo, "Interactive volume
segmentation with differential image foresting transforms" (2004). New markers start a wave that
takes each pixel which it reaches sooner than its old path did. The trees of removed markers are
cleared, and flooded again from their rim. Ours adds a fixed rule for ties, the order of the
hierarchical queue (see `records`), so the result is that of `seeded_watershed` whatever edits led
to the markers.
"""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import LISTED_SHARE, Patch
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import as_index, is_set, pointer, prefetch
from .hierarchical_queue import RankedRelief
from .lines import redraw_lines
from .records import (
    LEVEL_SHIFT,
    LISTED,
    NEVER,
    ON_LINE,
    PARENT,
    QUEUED,
    REGION,
    TIME_BITS,
    TIME_SHIFT,
    time_of,
    wins_tie,
)
from .wave import spread

_LOOK_AHEAD = 8


@kernel
def _start(cells: Array, records: Array) -> None:
    """Fill `records`, (2·n,), from the `cells` of a `RankedRelief`, (n,)."""
    for pixel in range(cells.size):
        inside = cells[pixel] < 0
        records[2 * pixel] = NEVER << TIME_SHIFT if inside else 0
        records[2 * pixel + 1] = as_index(~cells[pixel]) << LEVEL_SHIFT if inside else 0


@kernel
def _clear_trees(
    all_records: Array, all_offsets: Array, cleared: Array, roots: int, cancel: CancelFlag
) -> tuple[int, int]:
    """Take the paths from the first `roots` pixels of `cleared`, (n,), and all their descendants.

    Returns the count of those, which then lead `cleared`, and of the pixels around them that have
    a path, which follow them. Regions stay, so that the next wave can tell what it changes.
    """
    records, offsets, count = pointer(all_records, 0), pointer(all_offsets, 0), roots
    for at in range(roots):
        records[2 * as_index(cleared[at])] = NEVER << TIME_SHIFT
    at = 0
    while at < count and not is_set(cancel):
        pixel, coming = as_index(cleared[at]), as_index(cleared[min(at + _LOOK_AHEAD, count - 1)])
        at += 1
        for k in range(all_offsets.size):
            prefetch(records, 2 * (coming + offsets[k]))
            other = pixel + offsets[k]
            state = records[2 * other]
            if state & PARENT == k and 0 < state >> TIME_SHIFT < NEVER:
                records[2 * other] = NEVER << TIME_SHIFT
                cleared[count] = other
                count += 1
    last = count
    for at in range(count):
        if is_set(cancel):
            break
        pixel, coming = as_index(cleared[at]), as_index(cleared[min(at + _LOOK_AHEAD, count - 1)])
        for k in range(all_offsets.size):
            prefetch(records, 2 * (coming + offsets[k]))
            other = pixel + offsets[k]
            state = records[2 * other]
            if state >> TIME_SHIFT != NEVER and not state & LISTED and records[2 * other + 1]:
                records[2 * other] = state | LISTED
                cleared[last] = other
                last += 1
    return count, last - count


@kernel
def _times(records: Array, pixels: Array, step_bits: int, times: Array) -> None:
    """When each of the `pixels`, (s,), is flooded. Requires that they have a path."""
    for at in range(pixels.size):
        times[at] = time_of(pointer(records, 0), as_index(pixels[at]), step_bits)


@kernel
def _order_ties(
    all_records: Array,
    all_offsets: Array,
    times: Array,
    pixels: Array,
    scratch: Array,
    cancel: CancelFlag,
) -> None:
    """Merge-sort each run of `pixels` with equal `times`. All three are (s,), sorted by time."""
    records, offsets, start = pointer(all_records, 0), pointer(all_offsets, 0), 0
    for end in range(1, pixels.size + 1):
        if end < pixels.size and times[end] == times[start]:
            continue
        width = 1
        while width < end - start and not is_set(cancel):
            for first in range(start, end, 2 * width):
                middle, stop = min(first + width, end), min(first + 2 * width, end)
                left, right = first, middle
                for at in range(first, stop):
                    from_left = left < middle and (
                        right == stop
                        or wins_tie(
                            records, offsets, as_index(pixels[left]), as_index(pixels[right])
                        )
                    )
                    scratch[at] = pixels[left if from_left else right]
                    left, right = left + from_left, right + (not from_left)
            for at in range(start, end):
                pixels[at] = scratch[at]
            width *= 2
        start = end


class Forest:
    """Each pixel's path from a marker, in 16 bytes a pixel. It is an `Updater`."""

    @staticmethod
    def can_hold(relief: RankedRelief) -> bool:
        """Whether a record has bits enough: for 2²⁹ pixels, also if they have 2²⁶ levels."""
        levels, pixels = relief.levels.bit_length(), relief.cells.size.bit_length()
        return levels < LEVEL_SHIFT and levels + pixels <= TIME_BITS

    def __init__(
        self,
        relief: RankedRelief,
        markers: Array,
        neighbours: Element,
        *,
        lines: Element | None = None,
        background: int | None = None,
    ) -> None:
        """The arguments are those of `seeded_watershed`. The id `background` is shown as 0."""
        self._padding = padding = relief.padding
        self._shape, self._index, self._background = markers.shape, relief.cells.dtype, background
        self._levels = relief.levels
        self._step_bits = TIME_BITS - self._levels.bit_length()
        self._offsets = padding.flat_offsets(neighbours.offsets)
        self._line_offsets = None if lines is None else padding.flat_offsets(lines.offsets)
        #: The id of each region, and the reverse.
        self._ids, self._regions = np.zeros(1, markers.dtype), {0: 0}
        cells = relief.cells.ravel()
        self._records = records = np.empty(2 * cells.size, np.int64)
        run_bands(lambda a, b: _start(cells[a:b], records[2 * a : 2 * b]), cells.size, cells.size)
        self._states, self._rest = records[::2], records[1::2]
        marked = markers != 0
        seeds = np.flatnonzero(padding.padded(marked))
        inside = cells[seeds] != 0
        self._redraw(self._add(seeds[inside], markers[marked][inside], log=lines is not None))

    def result(self) -> Array:
        result, ids = np.empty(self._shape, self._ids.dtype), self._shown_ids()
        states, rest = self._framed(self._states), self._framed(self._rest)
        rows = max(1, 2**16 // math.prod(self._shape[1:]))

        def fill(start: int, stop: int) -> None:
            for first in range(start, stop, rows):
                some = slice(first, min(first + rows, stop))
                result[some] = self._shown(ids, states[some], rest[some])

        run_bands(fill, len(result), result.size)
        return result

    def update(self, edit: Patch) -> Patch:
        states, rest = (self._framed(each)[edit.where] for each in (self._states, self._rest))
        edit = edit.against(self._ids[(rest & REGION) * (states >> TIME_SHIFT == 0)])
        pixels = np.ravel_multi_index([along + 1 for along in edit.where], self._padding.shape)
        order = np.argsort(pixels)
        pixels, ids = pixels[order], edit.values[order]
        inside = self._rest[pixels] != 0
        added, removed = inside & (ids != 0), inside & (ids == 0)
        # New markers go first: what they take from the removed ones is then flooded only once.
        changed = [self._add(pixels[added], ids[added]), self._remove(pixels[removed])]
        pixels = self._redraw(np.concatenate(changed))
        if pixels.size > LISTED_SHARE * self._rest.size:
            return Patch.of_whole(self.result())
        where = tuple(along - 1 for along in np.unravel_index(pixels, self._padding.shape))
        values = self._shown(self._shown_ids(), self._states[pixels], self._rest[pixels])
        return Patch(where, values)

    def _framed(self, flat: Array) -> Array:
        return flat.reshape(self._padding.shape)[self._padding.inner]

    def _shown_ids(self) -> Array:
        return np.where(self._ids == self._background, self._ids.dtype.type(0), self._ids)

    def _shown(self, ids: Array, states: Array, rest: Array) -> Array:
        values = ids[rest & REGION]
        return values if self._line_offsets is None else values * (states & ON_LINE == 0)

    def _region_numbers(self, ids: Array) -> Array:
        distinct, places = np.unique(ids, return_inverse=True)
        known = self._regions
        numbers = np.array([known.setdefault(each, len(known)) for each in distinct.tolist()], int)
        self._ids = np.append(self._ids, distinct[numbers >= self._ids.size])
        return numbers[places]

    def _spread(self, sources: Array, *, contests: bool, log: bool = True) -> Array:
        return spread(
            self._records,
            self._offsets,
            self._levels,
            self._step_bits,
            sources,
            contests=contests,
            log=log,
            log_all=self._line_offsets is not None,
        )

    def _add(self, pixels: Array, ids: Array, *, log: bool = True) -> Array:
        """Make markers of `pixels`, in raster order. Returns the pixels that may have changed."""
        pixels = pixels.astype(self._index)
        self._states[pixels] = QUEUED
        self._rest[pixels] = self._rest[pixels] & ~REGION | self._region_numbers(ids)
        return np.concatenate([pixels, self._spread(pixels, contests=True, log=log)])

    def _remove(self, pixels: Array) -> Array:
        """Make ordinary pixels of these markers. Returns the pixels that may have changed."""
        if not pixels.size:
            return pixels.astype(self._index)
        records, offsets, cancel = self._records, self._offsets, cancel_flag()
        listed = np.empty(self._rest.size, self._index)
        listed[: pixels.size] = pixels
        count, around = _clear_trees(records, offsets, listed, pixels.size, cancel)
        checkpoint()
        cleared, rim, times = listed[:count], listed[count:][:around], np.empty(around, np.int64)
        _times(records, rim, self._step_bits, times)
        order = np.argsort(times)
        rim = rim[order]
        _order_ties(records, offsets, times[order], rim, np.empty_like(rim), cancel)
        checkpoint()
        changed = self._spread(rim, contests=False)
        # A cleared marker that is still dry was in a part of the mask that has no marker left.
        if not (self._states[pixels] >> TIME_SHIFT == NEVER).any():
            return changed
        dry = cleared[self._states[cleared] >> TIME_SHIFT == NEVER]
        self._rest[dry] &= ~REGION
        return np.concatenate([changed, dry])

    def _redraw(self, changed: Array) -> Array:
        """`changed`, and the pixels that join or leave a watershed line because of them."""
        if self._line_offsets is None:
            return changed
        arguments = (self._records, self._offsets, self._line_offsets, self._step_bits)
        return np.concatenate([changed, *redraw_lines(*arguments, changed)])
