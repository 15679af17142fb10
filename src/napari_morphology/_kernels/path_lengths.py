"""Shortest pixel paths by Dijkstra's method, without a heap.

No pixel within the shortest step of the nearest one can get any nearer, so a round settles all of
those, in the order in which they lie. That keeps neighbours together in the cache.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array, label_type
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .jit import kernel
from .lanes import lower
from .machine import is_set, pointer, prefetch
from .padding import Padding

_LOOK_AHEAD = 16


@kernel
def _spread(
    distances: Array,
    pieces: Array,
    steps: Array,
    rows: Array,
    lengths: Array,
    shortest: float,
    fronts: Array,
    count: int,
    cancel: CancelFlag,
) -> None:
    """The two `fronts` take turns to list the pixels that are reached and not yet settled."""
    distance, piece, offsets = pointer(distances, 0), pointer(pieces, 0), pointer(steps, 0)
    front, following, nearest = pointer(fronts, 0), pointer(fronts, fronts.shape[1]), 0.0
    while count:
        certain, nearest, listed = nearest + shortest, np.inf, 0
        for slot in range(count):
            if is_set(cancel):
                return
            prefetch(distance, front[lower(slot + 2 * _LOOK_AHEAD, count - 1)])
            coming = front[lower(slot + _LOOK_AHEAD, count - 1)]
            if distance[coming] <= certain:
                for step in rows:
                    prefetch(distance, coming + step)
            pixel = front[slot]
            own = distance[pixel]
            if own > certain:
                following[listed], listed = pixel, listed + 1
                nearest = own if own < nearest else nearest
                continue
            for k in range(steps.size):
                other, length = pixel + offsets[k], own + pointer(lengths, 0)[k]
                if length < distance[other] and (pieces.size == 0 or piece[other] == piece[pixel]):
                    following[listed] = other
                    listed += distance[other] == np.inf
                    distance[other] = length
                    nearest = length if length < nearest else nearest
        front, following, count = following, front, listed


def _shortest(start: Array, element: Element, lengths: Array, pieces: Array | None) -> Array:
    """`start` is 0 or more where paths begin, inf where they may go, and else −inf."""
    padding, moves = Padding(start.shape, element.reach), element.offsets.any(axis=1)
    distance, index = padding.padded(start, -np.inf), label_type(math.prod(padding.shape))
    seeds = np.flatnonzero(np.isfinite(distance))
    fronts = np.empty((2, np.count_nonzero(start >= 0) + 1), index)
    fronts[0, : seeds.size] = seeds
    _spread(
        distance.ravel(),
        np.empty(0, index) if pieces is None else padding.padded(pieces.astype(index)).ravel(),
        padding.flat_offsets(element.offsets),
        padding.row_offsets(element.offsets),
        lengths[moves],
        lengths[moves].min(),
        fronts,
        seeds.size,
        cancel_flag(),
    )
    checkpoint()
    return np.abs(distance[padding.inner], out=start)


def path_lengths(
    marked: Array,
    inside: Array,
    neighbours: Element,
    spacing: Sequence[float],
    pieces: Array | None = None,
) -> Array:
    """The distance from `marked` along paths `inside`, and within one of the `pieces`; or inf."""
    start = np.where(inside, np.inf, -np.inf)
    start[marked & inside] = 0
    return _shortest(
        start, neighbours, np.linalg.norm(neighbours.offsets * spacing, axis=1), pieces
    )


def step_counts(start: Array, element: Element) -> Array:
    """The least of `start` plus the steps by `element` from there, in the memory of `start`.

    That is float64, with inf where no path begins and −inf where none may go.
    """
    return _shortest(start, element, np.ones(len(element.offsets)), None)
