"""Closing the lines, one pixel wide, that a watershed leaves between its regions."""

from itertools import product

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import is_set, pointer
from ..simd.keys import bits


@inner_kernel
def _close(ids: Array, closed: Array, z: int, y: int, x: int) -> None:
    """Give a pixel the lowest id around it, unless four or more meet there.

    Of four regions that meet in a point, two lie opposite and do not become neighbours.
    """
    one = two = three = ids[z, y, x]
    for k in range(max(0, z - 1), min(ids.shape[0], z + 2)):
        for j in range(max(0, y - 1), min(ids.shape[1], y + 2)):
            for i in range(max(0, x - 1), min(ids.shape[2], x + 2)):
                own = ids[k, j, i]
                if own and own != one and own != two and own != three:
                    if three:
                        return
                    one, two, three = own, one, two
    closed[z, y, x] = min(one, two, three if three else one)


@kernel
def _close_rows(
    ids: Array, steps: Array, found: Array, closed: Array, start: int, stop: int, cancel: CancelFlag
) -> None:
    """Set the pixels of lines in `closed`, for the rows `start:stop` counted through all planes.

    steps: (n, 3), one of each pair of opposite steps to a neighbour.
    found: (width,) uint8 scratch.
    """
    (depth, height, width), flags = ids.shape, pointer(found, 0)
    for row in range(start, stop):
        if is_set(cancel):
            return
        z, y = divmod(row, height)
        for x in range(width):
            flags[x] = 0
        for n in range(len(steps)):
            k, j, i = steps[n, 0], steps[n, 1], steps[n, 2]
            if abs(k) <= z < depth - abs(k) and abs(j) <= y < height - abs(j):
                first, offset = row * width + abs(i), (k * height + j) * width + i
                before, after = pointer(ids, first - offset), pointer(ids, first + offset)
                own = pointer(flags, abs(i))
                for x in range(width - 2 * abs(i)):
                    own[x] |= (before[x] != after[x]) & (before[x] != 0) & (after[x] != 0)
        for x in range(width):
            if flags[x] and not ids[z, y, x]:
                _close(ids, closed, z, y, x)


def with_lines_closed(labels: Array) -> Array:
    """Clean labels in which background between two objects, one pixel wide, belongs to one."""
    closed, cancel = labels.copy(), cancel_flag()
    ids, target = (as_volume(bits(each)) for each in (np.ascontiguousarray(labels), closed))
    steps = [(0, 0, *step)[-3:] for step in product((-1, 0, 1), repeat=labels.ndim)]
    forward = np.array(steps[: len(steps) // 2])

    def band(start: int, stop: int) -> None:
        _close_rows(ids, forward, np.empty(ids.shape[2], np.uint8), target, start, stop, cancel)

    run_bands(band, ids.shape[0] * ids.shape[1], ids.size)
    return closed
