"""Shortest pixel paths by Dijkstra's method, without a heap.

No pixel within the shortest step of the nearest one can get any nearer, so a round settles all of
those, in the order in which they lie. That keeps neighbours together in the cache.
"""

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
    lengths = np.linalg.norm(offsets * spacing, axis=1)
    distance = np.where(padding.padded(inside), np.inf, -np.inf)
    seeds = np.flatnonzero(padding.padded(marked & inside))
    fronts = np.empty((2, np.count_nonzero(inside) + 1), index)
    distance.ravel()[seeds], fronts[0, : seeds.size] = 0, seeds
    _spread(
        distance.ravel(),
        np.empty(0, index) if pieces is None else padding.padded(pieces.astype(index)).ravel(),
        padding.flat_offsets(offsets),
        padding.row_offsets(offsets),
        lengths,
        lengths.min(),
        fronts,
        seeds.size,
        cancel_flag(),
    )
    checkpoint()
    return np.abs(distance[padding.inner])
