"""The steps from one junction pixel to another, without tracing the branches between them."""

import numpy as np

from ..._core.arrays import Array
from ..jit import kernel
from ..simd.intrinsics import lowest_bit
from .adjacency import CENTRE, Neighbourhoods, m_neighbours
from .branches import degree


@kernel
def _list_steps(codes: Array, offsets: Array, places: Array, steps: Array) -> int:
    """Fill `steps`, (n, 2), with the index in `places` and the place of an earlier neighbour."""
    count = 0
    for slot in range(places.size):
        cells = m_neighbours(np.int64(codes[places[slot]])) & CENTRE - 1
        while cells:
            other, cells = places[slot] + offsets[lowest_bit(cells)], cells & cells - 1
            if degree(np.int64(codes[other])) > 2:
                steps[count, 0], steps[count, 1], count = slot, other, count + 1
    return count


def junction_steps(skeleton: Neighbourhoods, places: Array, degrees: Array) -> Array:
    """The (n, 2) indices of m-adjacent pairs among the rising `places` of all junction pixels."""
    steps = np.empty((degrees.sum() // 2, 2), np.int64)
    steps = steps[: _list_steps(skeleton.codes, skeleton.offsets, places, steps)]
    steps[:, 1] = np.searchsorted(places, steps[:, 1])
    return steps
