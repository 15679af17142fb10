"""Painting the runs that objects claim. A pixel that several claim goes to the nearest of them."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array, as_volume
from .._core.jobs import CancelFlag, cancel_flag, checkpoint, part
from .distance import TIE, squared_distances
from .jit import is_set, lean_kernel
from .keys import bits
from .object_runs import LEFT, RIGHT, ObjectRuns, Y, Z

# The distances to an object with more runs than this come from a distance transform.
_MANY_RUNS = 400
_NO_MAP = np.empty((0, 0, 0), np.float32)


@lean_kernel
def _claim(
    image: Array, result: Array, claims: Array, spans: Array, starts: Array, ids: Array
) -> None:
    """`claims` counts them on the background, up to 2."""
    for number in range(ids.size):
        value = ids[number]
        for run in range(starts[number], starts[number + 1]):
            z, y, left, right = spans[Z, run], spans[Y, run], -spans[LEFT, run], spans[RIGHT, run]
            own, target = image[z, y, left : right + 1], result[z, y, left:]
            counts = claims[z, y, left:]
            for x in range(own.size):
                target[x] = own[x] if own[x] else value
                counts[x] = min(counts[x] + (own[x] == 0), 2)


@lean_kernel
def _measure(runs: Array, z: int, y: int, left: int, weights: Array, squares: Array) -> None:
    """The squared distance to the `runs` of one object from some pixels of a row."""
    squares[:] = np.inf
    bound, right, weight = np.inf, left + squares.size - 1, np.float32(weights[2])
    middle = np.searchsorted(runs[Y], y) if runs[Z, 0] == runs[Z, -1] else 0
    # From the pixels' own row outwards, so that the bound falls early.
    for run, stop, step in ((middle, runs.shape[1], 1), (middle - 1, -1, -1)):
        while run != stop:
            first, last = -runs[LEFT, run], runs[RIGHT, run]
            apart = (runs[Z, run] - z) ** 2 * weights[0] + (runs[Y, run] - y) ** 2 * weights[1]
            run += step
            if middle and apart >= bound:
                break
            if apart + max(first - right, left - last, 0) ** 2 * weights[2] >= bound:
                continue
            bound = min(bound, apart + max(first - left, right - last, 0) ** 2 * weights[2])
            before, after = np.int32(first - left), np.int32(last - left)
            for x in range(squares.size):
                gap = np.float32(np.int32(max(before - x, x - after, 0)))
                value = np.float32(apart) + gap * gap * weight
                squares[x] = value if value < squares[x] else squares[x]


@lean_kernel
def _contest(
    result: Array,
    claims: Array,
    best: Array,
    spans: Array,
    starts: Array,
    ids: Array,
    own_spans: Array,
    own_starts: Array,
    weights: Array,
    room: Array,
    known: Array,
    corner: Array,
    cancel: CancelFlag,
) -> None:
    """Requires rising ids. `known` is empty, or the squared distances in a box at `corner`."""
    for number in range(ids.size):
        own = own_spans[:, own_starts[number] : own_starts[number + 1]]
        for run in range(starts[number], starts[number + 1]):
            if is_set(cancel):
                return
            z, y, x, end = spans[Z, run], spans[Y, run], -spans[LEFT, run], spans[RIGHT, run] + 1
            counts = claims[z, y]
            while x < end:
                left = x
                while x < end and counts[np.uint64(x)] >= 2:
                    x += 1
                if x > left:
                    squares = room[: x - left]
                    if known.size:
                        squares = known[z - corner[0], y - corner[1], left - corner[2] :]
                    else:
                        _measure(own, z, y, left, weights, squares)
                    for at in range(left, x):
                        if counts[at] == 2 or squares[at - left] < best[z, y, at] * (1 - TIE):
                            result[z, y, at], best[z, y, at] = ids[number], squares[at - left]
                        counts[at] = 3
                x += 1


def paint_claims(
    labels: Array, objects: ObjectRuns, claimed: Sequence[ObjectRuns], spacing: Sequence[float]
) -> Array:
    """`labels` with the background claimed by its `objects`, which come in batches, in order."""
    image, result = as_volume(bits(labels)), labels.copy()
    target, claims = as_volume(bits(result)), np.zeros(image.shape, np.uint8)
    for batch in claimed:
        _claim(
            image, target, claims, batch.spans, batch.starts, bits(batch.ids.astype(labels.dtype))
        )
    if labels.dtype == np.bool_ or claims.max() < 2:
        return result
    best, room = np.empty(image.shape, np.float32), np.empty(image.shape[2], np.float32)
    weights, done = (np.array((1, 1, *spacing)[-3:]) / min(spacing)) ** 2, 0

    def contest(batch: ObjectRuns, start: int, stop: int, mapped: bool) -> None:
        starts, known, corner = batch.starts[start : stop + 1], _NO_MAP, batch.low[:, start].copy()
        if mapped:
            box = tuple(map(slice, corner, batch.high[:, start] + 1))
            if claims[box].max() < 2:
                return
            others = as_volume(labels)[box] != batch.ids[start]
            known = as_volume(squared_distances(others[(0,) * (3 - labels.ndim)], spacing))
        own = objects.spans, objects.starts[done + start :]
        runs = batch.spans, starts, bits(batch.ids[start:stop])
        _contest(target, claims, best, *runs, *own, weights, room, known, corner, cancel_flag())

    for index, batch in enumerate(claimed):
        with part(index, len(claimed)):
            count, start = len(batch.ids), 0
            sizes = np.diff(objects.starts[done : done + count + 1])
            for large in [*np.flatnonzero(sizes > _MANY_RUNS).tolist(), count]:
                if start < large:
                    contest(batch, start, large, mapped=False)
                if large < count:
                    contest(batch, large, large + 1, mapped=True)
                start = large + 1
                checkpoint(large / count)
        done += count
    return result
