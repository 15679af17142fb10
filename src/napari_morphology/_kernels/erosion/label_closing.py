"""Closing each object alone, in its own bounding box.

The image is cut into tiles, so that an id scattered all over it costs no more than its components.

No published algorithm is followed: an object's runs are dilated by the footprint's chords, and a
pixel is in the closing if each chord fits there.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.errors import MorphologyError
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_tasks
from ..distance.ties import TIE, square_to_beat
from ..jit import inner_kernel, kernel
from ..labels.run_components import Runs
from ..simd.intrinsics import is_set
from .chords import chords

# The columns of a table of runs.
_Z, _Y, _X, _LENGTH = range(4)
#: The boxes may hold so many pixels, or cover the image so many times if that is more.
MAX_BOX_PIXELS, MAX_BOX_DEPTH = 2**26, 512


@inner_kernel
def _squared_distance(runs: Array, z: int, y: int, x: int, spacing: Array) -> float:
    best = np.inf
    for k in range(len(runs)):
        across = max(0, runs[k, _X] - x, x - runs[k, _X] - runs[k, _LENGTH] + 1) * spacing[2]
        down, deep = (runs[k, _Y] - y) * spacing[1], (runs[k, _Z] - z) * spacing[0]
        best = min(best, across * across + down * down + deep * deep)
    return best


@inner_kernel
def _dilate(runs: Array, element: Array, low: Array, ahead: Array) -> None:
    """For each pixel of a box at `low`, how many pixels of the dilation lie ahead without a gap."""
    depth, height, width = ahead.shape
    for k in range(len(runs)):
        for c in range(len(element)):
            z, y = runs[k, _Z] + element[c, _Z] - low[0], runs[k, _Y] + element[c, _Y] - low[1]
            x = runs[k, _X] + element[c, _X] - low[2]
            end = x + runs[k, _LENGTH] + element[c, _LENGTH] - 1
            if 0 <= z < depth and 0 <= y < height and x < width:
                ahead[z, y, max(0, x)] = max(ahead[z, y, max(0, x)], end)
    for z in range(depth):
        for y in range(height):
            row, end = ahead[z, y], 0
            for x in range(width):
                end = max(end, row[x])
                row[x] = end > x
            for x in range(width - 2, -1, -1):
                row[x] *= row[x + 1] + 1


@inner_kernel
def _fits(z: int, y: int, x: int, element: Array, shape: Array, low: Array, ahead: Array) -> bool:
    """Whether the element at a pixel lies in the dilation, where it lies in the image."""
    for c in range(len(element)):
        at_z, at_y = z + element[c, _Z], y + element[c, _Y]
        left = max(0, x + element[c, _X])
        length = min(shape[2], x + element[c, _X] + element[c, _LENGTH]) - left
        if length > 0 and 0 <= at_z < shape[0] and 0 <= at_y < shape[1]:
            i, j, k = at_z - low[0], at_y - low[1], left - low[2]
            inside = 0 <= i < ahead.shape[0] and 0 <= j < ahead.shape[1] and 0 <= k < ahead.shape[2]
            if not inside or ahead[i, j, k] < length:
                return False
    return True


@kernel
def _close_objects(
    runs: Array,
    firsts: Array,
    boxes: Array,
    element: Array,
    shape: Array,
    spacing: Array,
    wanted: Array,
    owner: Array,
    scratch: Array,
    cancel: CancelFlag,
) -> None:
    """Set `owner` to 1 + the number of the nearest object whose closing has each wanted pixel.

    runs: (r, 4), the Z, Y, X and length of each run, by object in the order of the ids.
    firsts: (n + 1,), the bounds of each object among the runs.
    boxes: (n, 2, 3), the first pixel of a box around each object's dilation, and the one past its
        last.
    element: (c, 4), the footprint's chords from its origin, as the runs are given.
    shape, spacing: (3,).
    wanted, owner: volumes of that shape; `owner` starts as zeros.
    scratch: an int32 volume that is as long as any box along each axis.
    """
    for number in range(len(boxes)):
        own = runs[firsts[number] : firsts[number + 1]]
        low, high = boxes[number, 0], boxes[number, 1]
        ahead = scratch[: high[0] - low[0], : high[1] - low[1], : high[2] - low[2]]
        ahead[:] = 0
        _dilate(own, element, low, ahead)
        for z in range(low[0], high[0]):
            for y in range(low[1], high[1]):
                if is_set(cancel):
                    return
                for x in range(low[2], high[2]):
                    if not (wanted[z, y, x] and _fits(z, y, x, element, shape, low, ahead)):
                        continue
                    rival = owner[z, y, x]
                    if rival:
                        others = runs[firsts[rival - 1] : firsts[rival]]
                        best = square_to_beat(
                            _squared_distance(others, z, y, x, spacing), False, TIE
                        )
                        if _squared_distance(own, z, y, x, spacing) >= best:
                            continue
                    owner[z, y, x] = number + 1


def _close_block(labels: Array, wanted: Array, element: Element, spacing: Array) -> Array:
    found = Runs.of(labels)
    runs = np.stack([*np.unravel_index(found.starts, labels.shape), found.lengths], axis=1)
    ids = found.values(labels)
    order = np.argsort(ids, kind="stable")
    runs, (ids, firsts) = runs[order], np.unique(ids[order], return_index=True)
    ends = runs[:, :3] + 1
    ends[:, _X] += runs[:, _LENGTH] - 1
    margin = np.array(element.reach) * (1 if element.has_origin else 2)
    low = np.maximum(0, np.minimum.reduceat(runs[:, :3], firsts) - margin)
    high = np.minimum(labels.shape, np.maximum.reduceat(ends, firsts) + margin)
    if (high - low).prod(axis=1, dtype=float).sum() > max(
        MAX_BOX_PIXELS, MAX_BOX_DEPTH * labels.size
    ):
        raise MorphologyError(
            f"footprint brings more than the limit of {MAX_BOX_DEPTH} labels within reach of the "
            "average pixel: make it smaller, or close the image as a mask."
        )
    owner = np.zeros(labels.shape, np.int32)
    _close_objects(
        runs,
        np.append(firsts, len(runs)),
        np.stack([low, high], axis=1),
        chords(element.mask) - np.array([*element.origin, 0]),
        np.array(labels.shape, np.int64),
        spacing,
        wanted,
        owner,
        np.empty((high - low).max(axis=0), np.int32),
        cancel_flag(),
    )
    return np.concatenate([np.zeros(1, ids.dtype), ids])[owner]


def close_labels(labels: Array, wanted: Array, element: Element, spacing: Sequence[float]) -> Array:
    """`labels`, with each `wanted` pixel given to the nearest object whose closing has it."""
    element, sides = element.with_ndim(3), np.array((1.0, 1.0, *spacing)[-3:])
    volume, wanted, result = as_volume(labels), as_volume(wanted), labels.copy()
    margin = 2 * np.array(element.reach)
    size = np.maximum({1: 2**16, 2: 256, 3: 96}[labels.ndim], 8 * margin)

    def work(corner: tuple[int, ...]) -> None:
        tile = tuple(map(slice, corner, corner + size))
        low = np.maximum(0, corner - margin)
        block = tuple(map(slice, low, corner + size + margin))
        own = np.zeros(volume[block].shape, bool)
        own[tuple(map(slice, corner - low, corner - low + size))] = wanted[tile]
        if own.any() and volume[block].any():
            closed = _close_block(np.ascontiguousarray(volume[block]), own, element, sides)
            as_volume(result)[block][own] = closed[own]

    corners = product(*(range(0, n, step) for n, step in zip(volume.shape, size, strict=True)))
    run_tasks(work, list(corners), labels.size)
    return result
