"""Shortest pixel paths by Dijkstra's method, without a heap.

No pixel within the shortest step of the nearest one can get any nearer, so a round settles all of
those, in the order in which they lie. That keeps neighbours together in the cache. It is Meyer and
Sanders, "Δ-stepping: a parallelizable shortest path algorithm" (2003), with the shortest step as Δ
and two lists for their buckets: where steps differ much in length, pixels beyond a horizon wait in
one that the rounds do not visit.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..jit import kernel
from ..simd.intrinsics import is_set, pointer, prefetch
from ..simd.lanes import lower
from ..simd.padding import Padding

_LOOK_AHEAD = 16
# Up to this ratio of the longest step to the shortest, a horizon costs more than it saves.
_EVEN_ENOUGH = 12
# Finite, so that a pixel which no path has reached lies beyond every horizon.
_WIDEST_BAND = 1e300


@kernel
def _spread(
    distances: Array,
    components: Array,
    offsets: Array,
    rows: Array,
    lengths: Array,
    shortest: float,
    band: float,
    lists: Array,
    waiting: int,
    cancel: CancelFlag,
) -> None:
    """Lower `distances` along the paths from the `waiting` seeds.

    distances: (n,), as `_shortest` describes, with −inf as far around as the `offsets` reach.
    components: (n,), within each of which a path stays; or empty.
    offsets, lengths: (k,), the flat steps and their lengths above 0, of which `shortest` is the
        least.
    rows: the `row_offsets` to prefetch.
    band: how far each new horizon lies beyond the nearest pixel.
    lists: (3, passable pixels + 1). The first has the pixels beyond the horizon, at the start the
        seeds. The others take turns as the front.
    """
    distance, component, offset = pointer(distances, 0), pointer(components, 0), pointer(offsets, 0)
    capacity, count, nearest, horizon = lists.shape[1], 0, 0.0, -1.0
    beyond, front, following = (
        pointer(lists, 0),
        pointer(lists, capacity),
        pointer(lists, 2 * capacity),
    )
    while count or waiting:
        if not count:
            # Those within the old horizon have found a shorter path, and are settled.
            passed, nearest, listed = horizon, np.inf, 0
            for slot in range(waiting):
                own = distance[beyond[slot]]
                nearest = own if passed < own and own < nearest else nearest
            horizon = nearest + band
            for slot in range(waiting):
                pixel = front[count] = beyond[listed] = beyond[slot]
                count += passed < distance[pixel] and distance[pixel] <= horizon
                listed += distance[pixel] > horizon
            waiting = listed
        certain, nearest, listed = nearest + shortest, np.inf, 0
        for slot in range(count):
            if is_set(cancel):
                return
            prefetch(distance, front[lower(slot + 2 * _LOOK_AHEAD, count - 1)])
            coming = front[lower(slot + _LOOK_AHEAD, count - 1)]
            if distance[coming] <= certain:
                for shift in rows:
                    prefetch(distance, coming + shift)
            pixel = front[slot]
            own = distance[pixel]
            if own > certain:
                following[listed], listed = pixel, listed + 1
                nearest = own if own < nearest else nearest
                continue
            for k in range(offsets.size):
                other, length = pixel + offset[k], own + pointer(lengths, 0)[k]
                if length < distance[other] and (
                    components.size == 0 or component[other] == component[pixel]
                ):
                    if length <= horizon:
                        following[listed] = other
                        listed += distance[other] > horizon
                        nearest = length if length < nearest else nearest
                    else:
                        beyond[waiting] = other
                        waiting += distance[other] == np.inf
                    distance[other] = length
        front, following, count = following, front, listed


def _shortest(
    distance: Array, padding: Padding, element: Element, lengths: Array, components: Array | None
) -> Array:
    """The padded `distance` is 0 or more where paths begin, inf where they may go, else −inf."""
    lengths, index = lengths[element.offsets.any(axis=1)], label_type(distance.size)
    shortest, longest = lengths.min(), lengths.max()
    seeds = np.flatnonzero(np.isfinite(distance))
    lists = np.empty((3, np.count_nonzero(distance >= 0) + 1), index)
    lists[0, : seeds.size] = seeds
    _spread(
        distance.ravel(),
        np.empty(0, index)
        if components is None
        else padding.padded(components, dtype=index).ravel(),
        padding.flat_offsets(element.offsets),
        padding.row_offsets(element.offsets),
        lengths,
        shortest,
        math.sqrt(shortest * longest) if longest > _EVEN_ENOUGH * shortest else _WIDEST_BAND,
        lists,
        seeds.size,
        cancel_flag(),
    )
    checkpoint()
    return distance[padding.inner]


def path_lengths(
    marked: Array,
    inside: Array,
    neighbours: Element,
    spacing: Sequence[float],
    components: Array | None = None,
) -> Array:
    """The distance from `marked` along paths `inside`, and within one of the `components`; or inf.

    Requires `components` that stay distinct as indices of the frame.
    """
    padding = Padding(inside.shape, neighbours.reach)
    start = np.where(padding.padded(inside), np.inf, -np.inf)
    start[padding.padded(marked & inside)] = 0
    lengths = np.linalg.norm(neighbours.offsets * spacing, axis=1)
    return np.abs(_shortest(start, padding, neighbours, lengths, components))


def dilation_counts(start: Array, element: Element) -> Array:
    """The least of `start` plus the steps by `element` from there, in the memory of `start`.

    That is float64, with inf where no path begins and −inf where none may go.
    """
    padding, lengths = Padding(start.shape, element.reach), np.ones(len(element.offsets))
    counts = _shortest(padding.padded(start, -np.inf), padding, element, lengths, None)
    return np.abs(counts, out=start)
