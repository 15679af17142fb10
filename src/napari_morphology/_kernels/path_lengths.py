"""Shortest pixel paths by Dijkstra's method, without a heap.

Steps have few distinct lengths. With one first-in, first-out queue for each, every queue is sorted,
and the nearest pixel is at the head of one of them.
"""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array, label_type
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .jit import kernel
from .machine import is_set, prefetch
from .padding import Padding

_LOOK_AHEAD = 8


@kernel
def _spread(
    distance: Array,
    pieces: Array,
    seeds: Array,
    steps: Array,
    rows: Array,
    kinds: Array,
    lengths: Array,
    queues: Array,
    heads: Array,
    tails: Array,
    cancel: CancelFlag,
) -> None:
    """A settled distance is negated. A pixel enters each queue at most once."""
    started = 0
    while not is_set(cancel):
        if started < seeds.size:
            pixel, nearest = seeds[started], 0.0
            started += 1
        else:
            best, nearest = -1, np.inf
            for kind in range(lengths.size):
                if heads[kind] < tails[kind]:
                    first = distance[np.uint64(queues[kind, heads[kind]])]
                    best, nearest = (kind, first) if first < nearest else (best, nearest)
            if best < 0:
                return
            pixel = queues[best, heads[best]]
            heads[best] += 1
            coming = queues[best, min(heads[best] + _LOOK_AHEAD, tails[best] - 1)]
            for step in rows:
                prefetch(distance, coming + step)
            if nearest < 0:
                continue
        distance[pixel] = -nearest
        for k in range(steps.size):
            other, kind = np.uint64(pixel + steps[k]), kinds[k]
            length = nearest + lengths[kind]
            if length < distance[other] and (pieces.size == 0 or pieces[other] == pieces[pixel]):
                distance[other] = length
                queues[kind, tails[kind]] = other
                tails[kind] += 1


def path_lengths(
    marked: Array,
    inside: Array,
    neighbours: Element,
    spacing: Sequence[float],
    pieces: Array | None = None,
) -> Array:
    """The distance from `marked` along paths `inside`, and within one of the `pieces`; or inf."""
    padding = Padding(inside.shape, (1,) * inside.ndim)
    index = label_type(int(np.prod(padding.shape)))
    offsets = neighbours.offsets[neighbours.offsets.any(axis=1)]
    lengths, kinds = np.unique(np.linalg.norm(offsets * spacing, axis=1), return_inverse=True)
    distance = np.where(padding.padded(inside), np.inf, -np.inf)
    seeds = np.flatnonzero(padding.padded(marked & inside))
    distance.ravel()[seeds] = 0
    _spread(
        distance.ravel(),
        np.empty(0, index) if pieces is None else padding.padded(pieces.astype(index)).ravel(),
        seeds,
        padding.flat_offsets(offsets),
        padding.row_offsets(offsets),
        kinds,
        lengths,
        np.empty((lengths.size, np.count_nonzero(inside)), index),
        *np.zeros((2, lengths.size), np.int64),
        cancel_flag(),
    )
    checkpoint()
    return np.abs(distance[padding.inner])
