"""The cheapest pixel paths over an image of costs, by Dijkstra's method with a binary heap.

A step costs its length times the mean cost of its two pixels. Costs may differ by any factor, so
the rounds of `path_lengths` do not serve here.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, is_set, pointer
from ..simd.padding import Padding

_UNSEEN, _SETTLED = 0, -1


@inner_kernel
def _rise(heap: Pointer, sums: Pointer, places: Pointer, at: int, pixel: int, total: float) -> None:
    """Put a pixel in the hole `at` of the heap, or as far above it as its `total` belongs."""
    while at > 1 and sums[at >> 1] > total:
        heap[at], sums[at] = heap[at >> 1], sums[at >> 1]
        places[heap[at]], at = at, at >> 1
    heap[at], sums[at], places[pixel] = pixel, total, at


@kernel
def _search(
    costs: Array,
    components: Array,
    offsets: Array,
    lengths: Array,
    sources: Array,
    goal: int,
    queue: tuple[Array, Array, Array],
    totals: Array,
    came_by: Array,
    cancel: CancelFlag,
) -> bool:
    """Settle pixels from the `sources` on, and tell whether that came to the pixel `goal`.

    costs: (n,), with inf on walls and in a margin of 1. Requires sources that are no walls.
    components: (n,), within each of which a path stays; or empty.
    offsets, lengths: (k,), the flat steps and half of their lengths.
    queue: (n,) scratch for the heap's pixels, which count from 1, and for their totals; and (n,)
        zeros for each pixel's place in the heap.
    totals, came_by: (n,), get the cost of each pixel that is settled, and its last step.
    """
    heap, sums, places = pointer(queue[0], 0), pointer(queue[1], 0), pointer(queue[2], 0)
    cost, component, count = pointer(costs, 0), pointer(components, 0), 0
    for pixel in sources:
        count += 1
        _rise(heap, sums, places, count, as_index(pixel), 0.0)
    while count and not is_set(cancel):
        pixel, own = as_index(heap[1]), sums[1]
        if pixel == goal:
            return True
        # The hole sinks to the bottom, and the last entry rises from there: fewer comparisons.
        at, count = 1, count - 1
        while 2 * at <= count:
            child = 2 * at + (sums[2 * at + 1] < sums[2 * at] and 2 * at < count)
            heap[at], sums[at] = heap[child], sums[child]
            places[heap[at]], at = at, child
        _rise(heap, sums, places, at, as_index(heap[count + 1]), sums[count + 1])
        pointer(totals, 0)[pixel], places[pixel] = own, _SETTLED
        for k in range(offsets.size):
            other = pixel + offsets[k]
            at = as_index(places[other])
            total = own + lengths[k] * (np.float64(cost[pixel]) + cost[other])
            if at == _SETTLED or not total < (np.inf if at == _UNSEEN else sums[at]):
                continue
            if components.size == 0 or component[other] == component[pixel]:
                count += at == _UNSEEN
                _rise(heap, sums, places, count if at == _UNSEEN else at, other, total)
                pointer(came_by, 0)[other] = k
    return False


class CostMap:
    """A pixel is a wall if it is not `inside`, or if its cost is negative, NaN or infinite."""

    def __init__(
        self,
        costs: Array,
        inside: Array | bool,
        neighbours: Element,
        spacing: Sequence[float],
        components: Array | None = None,
    ) -> None:
        padding = self._padding = Padding(costs.shape, (1,) * costs.ndim)
        padded = padding.padded(costs, np.inf, np.promote_types(costs.dtype, np.float32))
        padded[padding.inner][~((costs >= 0) & inside)] = np.inf
        self._costs, self._index = padded.ravel(), label_type(padded.size)
        self._components = np.empty(0, self._index)
        if components is not None:
            self._components = padding.padded(components, dtype=self._index).ravel()
        steps = neighbours.offsets[neighbours.offsets.any(axis=1)]
        self._offsets = padding.flat_offsets(steps)
        self._lengths = np.linalg.norm(steps * spacing, axis=1) / 2

    def _searched(self, sources: Array, goal: int, totals: Array) -> Array | None:
        """The last step to each pixel, if the goal was reached. Only visited pages cost time."""
        size, sources = self._costs.size, sources[self._costs[sources] < np.inf]
        queue = np.empty(size, self._index), np.empty(size), np.zeros(size, self._index)
        came_by = np.empty(size, np.uint8)
        graph = self._costs, self._components, self._offsets, self._lengths
        has_arrived = _search(*graph, sources, goal, queue, totals, came_by, cancel_flag())
        checkpoint()
        return came_by if has_arrived else None

    def totals(self, marked: Array) -> Array:
        """The cost of the cheapest path from a `marked` pixel to each pixel, or inf."""
        totals = np.full(self._padding.shape, np.inf)
        self._searched(np.flatnonzero(self._padding.padded(marked)), -1, totals.ravel())
        return totals[self._padding.inner]

    def path(self, start: Sequence[int], end: Sequence[int]) -> Array | None:
        """The (n, ndim) pixels of the cheapest path, from `end` back; None if walls part them."""
        source, goal = (np.add([start, end], 1) @ self._padding.strides).tolist()
        came_by = self._searched(np.array([source]), goal, np.empty(self._costs.size))
        if came_by is None:
            return None
        pixels, offsets = [goal], self._offsets.tolist()
        while pixels[-1] != source:
            pixels.append(pixels[-1] - offsets[came_by[pixels[-1]]])
        return np.transpose(np.unravel_index(pixels, self._padding.shape)) - 1

    def is_wall(self, pixels: Array) -> Array:
        """Whether each of the (n, ndim) `pixels` is one."""
        return self._costs[(pixels + 1) @ self._padding.strides] == np.inf
