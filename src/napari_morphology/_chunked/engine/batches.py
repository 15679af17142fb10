"""Gathering objects into boxes of about a block, so that each object lies whole in its box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._core.space.boxes import Box, shape_of
from ..._kernels.arrays.sorting import group
from .tiling import Tiling, block_pixels

# With the objects that stand out of it, the box of such a share has about the pixels of a block.
_SHARE_OF_A_BLOCK = 0.5
# A large object's box may grow by so much to take in others.
_GROWTH = 1.25


@dataclass(frozen=True)
class Batch:
    #: The places of its objects in the list of all, rising.
    numbers: Array
    box: Box

    @property
    def pixels(self) -> int:
        return math.prod(shape_of(self.box))


def _box(low: Array, stop: Array) -> Box:
    return tuple(map(slice, low.tolist(), stop.tolist()))


def _corners(boxes: Sequence[Box]) -> tuple[Array, Array]:
    ends = np.array([[(cut.start, cut.stop) for cut in box] for box in boxes])
    return ends[..., 0], ends[..., 1]


def covering(box: Box, low: Array, stop: Array) -> Box:
    """Grow `box` to contain each of the boxes from `low` to `stop` that it meets."""
    start, end = _corners([box])
    meets = ((low < end) & (stop > start)).all(axis=1)
    return _box(np.vstack([low[meets], start]).min(0), np.vstack([stop[meets], end]).max(0))


def batches_of(low: Array, stop: Array, shape: Sequence[int]) -> list[Batch]:
    """Group the boxes from `low` to `stop`, one per row. Small ones are grouped by centre."""
    homes = Tiling.for_memory(shape, _SHARE_OF_A_BLOCK)
    sides = np.array([lengths[0] for lengths in homes.chunks])
    is_small = ((2 * (stop - low) <= sides) | (sides == shape)).all(axis=1)
    small, large = np.flatnonzero(is_small), np.flatnonzero(~is_small)
    middles = (low[small] + stop[small] - 1) // 2
    _, order, starts = group(np.ravel_multi_index((middles // sides).T, homes.counts))
    groups = np.split(small[order], starts[1:-1]) if small.size else []
    batches = [Batch(np.sort(own), _box(low[own].min(0), stop[own].max(0))) for own in groups]
    return batches + merge_batches([Batch(np.array([at]), _box(low[at], stop[at])) for at in large])


def merge_batches(batches: Sequence[Batch]) -> list[Batch]:
    """Merge batches where that saves pixels, or each long fibre would cost a whole volume."""
    if not batches:
        return []
    batches = sorted(batches, key=lambda each: -each.pixels)
    low, stop = _corners([each.box for each in batches])
    members: list[list[Array]] = []
    most, count = np.zeros(len(batches)), 0
    for at, batch in enumerate(batches):
        lows, stops = np.minimum(low[:count], low[at]), np.maximum(stop[:count], stop[at])
        joint, own = (stops - lows).prod(axis=1), (stop[:count] - low[:count]).prod(axis=1)
        fits = np.flatnonzero((joint <= most[:count]) & (joint <= own + batch.pixels))
        if fits.size:
            best = fits[np.argmin((joint - own)[fits])]
            low[best], stop[best] = lows[best], stops[best]
            members[best].append(batch.numbers)
        else:
            low[count], stop[count] = low[at], stop[at]
            most[count] = max(_GROWTH * batch.pixels, block_pixels())
            members.append([batch.numbers])
            count += 1
    return [
        Batch(np.sort(np.concatenate(own)), _box(low[at], stop[at]))
        for at, own in enumerate(members)
    ]
