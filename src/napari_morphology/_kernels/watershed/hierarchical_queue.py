"""The watershed from markers, by flooding with a hierarchical queue.

This is the algorithm of Beucher and Meyer, "The morphological approach to segmentation: the
watershed transformation" (1993): one first-in, first-out queue for each gray level. Ours differs in
three ways. Values of any type are first replaced by their rank, so floats stay exact. All queues
lie in one array, cut up by the histogram. And watershed lines are drawn on the regions and do not
stop the flood, so the regions are the same with and without them.

On a large image with few ties, `descent` finds the same regions more quickly, and leaves the queue
only the pixels that hang on a tie.

One cell holds all that a pixel needs, so that a neighbour costs one read: its id once it is
reached, `~level` until then, and 0 where it takes no part.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array, label_type
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..._core.threads import run_bands
from ..arrays.sorting import ranked
from ..arrays.where import copied
from ..jit import kernel
from ..simd.intrinsics import as_index, is_set, pointer, prefetch
from ..simd.keys import to_keys
from ..simd.lanes import higher, lower
from ..simd.padding import Padding
from .descent import descend, is_worth_trying
from .ranking import rank_in_place

_LOOK_AHEAD = 16
_BATCH = 64
# The states of a pixel where watershed lines are drawn. The odd ones belong to a region.
_WAITING, _IN_REGION, _ON_LINE, _MARKER = range(4)


@kernel
def _count(cells: Array, counts: Array) -> None:
    """Add the levels of the flat `cells` to the histogram `counts`, which must span them."""
    for cell in cells:
        if cell < 0:
            counts[np.uint64(~cell)] += 1


@kernel
def _flood(
    cells: Array,
    offsets: Array,
    line_offsets: Array,
    slots: Array,
    ends: Array,
    fill: Array,
    stop_level: int,
    state: Array,
    batch: Array,
    cancel: CancelFlag,
) -> None:
    """Empty the queues of the levels below `stop_level` in turn, giving each cell its id.

    cells: (n,), a flat frame with a margin of one cell of 0; markers hold their ids.
    offsets: (k,), ascending, from a cell to its neighbours.
    line_offsets: (m,), to the neighbours that a watershed line must part.
    slots: (ends[−1],), where the queue of `level` is `slots[ends[level − 1] : ends[level]]`. That
        of level 0 holds the markers, and each other is as long as its level has pixels.
    ends, fill: (levels,), the end of each queue's slots and of what it holds so far.
    state: (n,), `_MARKER` at the markers and else 0; or (0,) for no lines.
    batch: (_BATCH · k, 2), room for the place and the old cell of each newly reached pixel.

    Pixels are taken in batches, which keeps their order. One loop lists the neighbours that a batch
    reaches, and another queues them. So neither loop has a branch that depends on the image.

    A pixel at or below the current level joins the current queue, which then wraps round into
    those before it. They have space, since each such pixel left a slot of its own unused.
    """
    lines, far = state.size > 0, offsets[-1]
    middle = offsets[offsets.size - 2] if offsets.size > 4 else 0
    grid, queue, filled = pointer(cells, 0), pointer(slots, 0), pointer(fill, 0)
    around, reached = pointer(offsets, 0), pointer(batch, 0)
    for level in range(stop_level):
        size = as_index(ends[level])
        head = as_index(ends[level - 1] if level else 0)
        waiting = as_index(filled[level]) - head
        filled[level] = 0 if filled[level] == size else filled[level]
        while waiting > 0:
            if is_set(cancel):
                return
            taken, count = lower(lower(waiting, size - head), _BATCH), 0
            for slot in range(head, head + taken):
                coming = queue[lower(slot + _LOOK_AHEAD, slots.size - 1)]
                for offset in (0, far, -far, middle, -middle):
                    prefetch(grid, coming + offset)
                pixel = queue[slot]
                label = grid[pixel]
                for k in range(offsets.size):
                    other = pixel + around[k]
                    cell = as_index(grid[other])
                    is_new = cell >> 63  # All bits are set, or none.
                    grid[other] = cell ^ (cell ^ label) & is_new
                    reached[2 * count], reached[2 * count + 1] = other, cell
                    count -= is_new
                if lines and state[pixel] == _WAITING:
                    state[pixel] = _IN_REGION
                    for offset in line_offsets:
                        if state[pixel + offset] & _IN_REGION and grid[pixel + offset] != label:
                            state[pixel] = _ON_LINE
            head, waiting = 0 if head + taken == size else head + taken, waiting - taken
            for k in range(count):
                own = higher(~as_index(reached[2 * k + 1]), level)
                place = as_index(filled[own])
                prefetch(queue, place + _LOOK_AHEAD)
                queue[place] = reached[2 * k]
                filled[own] = 0 if place + 1 == size else place + 1
                waiting += own == level


@dataclass(frozen=True)
class RankedRelief:
    """A relief as the levels of a hierarchical queue: all that does not depend on the markers."""

    padding: Padding
    #: In the shape of `padding`: `~level` for each pixel inside, and 0 elsewhere.
    cells: Array
    #: The top level + 1. Level 0 is left for the markers.
    levels: int

    @classmethod
    def of(cls, relief: Array, inside: Array | None, *, reverse: bool = False) -> "RankedRelief":
        """Requires a clean `relief` with no NaN `inside`, a mask of its shape or None for all."""
        padding, ranks = Padding(relief.shape, (1,) * relief.ndim), to_keys(relief, reverse=reverse)
        levels = rank_in_place(ranks, inside) + 1
        cells = np.empty(padding.shape, label_type(2 * math.prod(padding.shape)))

        def lay_out(start: int, stop: int) -> None:
            own = cells[padding.inner][start:stop]
            np.subtract(-2, ranks[start:stop], out=own, dtype=own.dtype, casting="unsafe")
            if inside is not None:
                own *= inside[start:stop]

        run_bands(lay_out, len(ranks), ranks.size)
        padding.fill_margin(cells, 0)
        return cls(padding, cells, levels)

    @cached_property
    def counts(self) -> Array:
        """How many pixels lie at each level."""
        return _histogram(self.cells.ravel(), self.levels)


def _histogram(cells: Array, levels: int) -> Array:
    counts = np.zeros(levels, cells.dtype)
    _count(cells, counts)
    return counts


def _flood_from(
    seeds: Array,
    cells: Array,
    counts: Array,
    offsets: Array,
    line_offsets: Array | None = None,
    stop_level: int | None = None,
) -> None:
    """Flood the flat `cells` from the `seeds`, in raster order. No level has more than `counts`."""
    ends = np.cumsum(counts, dtype=cells.dtype)
    ends += seeds.size
    slots = np.empty(ends[-1], cells.dtype)
    slots[: seeds.size] = seeds
    state = np.zeros(0 if line_offsets is None else cells.size, np.uint8)
    if line_offsets is not None:
        state[seeds] = _MARKER
    parted, stop = offsets if line_offsets is None else line_offsets, stop_level or ends.size
    batch = np.empty((_BATCH * offsets.size, 2), cells.dtype)
    _flood(cells, offsets, parted, slots, ends, ends - counts, stop, state, batch, cancel_flag())
    checkpoint(0.9)
    if line_offsets is not None:
        cells[state == _ON_LINE] = 0


def _by_descent(cells: Array, seeds: Array, offsets: Array) -> Array | None:
    """The flooded `cells`, with only what `descend` leaves open done by the queue; or None."""
    found = descend(cells, seeds, offsets) if is_worth_trying(cells.ravel(), offsets) else None
    if found is None:
        return None
    result, unsettled = found
    settle(result.ravel(), unsettled, cells.ravel()[unsettled], offsets)
    return result


def settle(ids: Array, unsettled: Array, cells: Array, offsets: Array) -> None:
    """Flood the `unsettled` places of the flat, padded `ids` anew, from their own `cells`."""
    if unsettled.size:
        is_seed = cells > 0
        levels, ranks = ranked(~cells[~is_seed])
        cells[~is_seed] = -2 - ranks
        # All other pixels that the water can reach have an id by now, and so stop it.
        ids[unsettled] = cells
        _flood_from(np.sort(unsettled[is_seed]), ids, _histogram(cells, levels.size + 1), offsets)


def unpadded(cells: Array, padding: Padding, dtype: DTypeLike) -> Array:
    """The ids in flooded `cells`, with 0 where no water came."""
    inner = cells[padding.inner]
    result = np.empty(inner.shape, dtype)
    run_bands(
        lambda a, b: np.maximum(inner[a:b], 0, out=result[a:b], casting="unsafe"),
        len(result),
        result.size,
    )
    return result


def seeded_watershed(
    relief: RankedRelief,
    markers: Array,
    neighbours: Element,
    *,
    lines: Element | None = None,
    stop_level: int | None = None,
    consume: bool = False,
) -> Array:
    """The id of the marker whose water reaches each pixel first, below `stop_level`, or 0.

    `markers` are integers in the shape of the relief. With `lines`, a pixel is 0 if one of those
    neighbours is already in another region. With `consume`, `relief` is of no use afterwards.
    """
    padding, index = relief.padding, relief.cells.dtype
    cells = relief.cells if consume else copied(relief.cells)
    flat = cells.ravel()
    seeds, width = np.flatnonzero(markers != 0), markers.shape[-1]
    ids, starts = markers.take(seeds), padding.row_starts()
    seeds += (starts - width * np.arange(starts.size))[seeds // width]
    if not (inside := flat[seeds] != 0).all():
        seeds, ids = seeds[inside], ids[inside]
    names = None
    if ids.size and not 0 < ids.min() <= ids.max() <= np.iinfo(index).max:
        names, ids = np.unique(ids, return_inverse=True)
        names, ids = np.concatenate([np.zeros(1, names.dtype), names]), ids + 1
    flat[seeds] = ids
    offsets = padding.flat_offsets(neighbours.offsets)
    is_plain = lines is None and stop_level is None
    if is_plain and (flooded := _by_descent(cells, seeds, offsets)) is not None:
        cells = flooded
    else:
        parted = None if lines is None else padding.flat_offsets(lines.offsets)
        _flood_from(seeds, flat, relief.counts, offsets, parted, stop_level)
    if stop_level is not None:
        cells[~relief.cells >= stop_level] = 0
        flat[seeds] = ids
    result = unpadded(cells, padding, markers.dtype if names is None else index)
    return result if names is None else names[result]
