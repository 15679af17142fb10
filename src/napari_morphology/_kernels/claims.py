"""Painting the runs that objects claim. A pixel that several claim goes to the nearest of them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.arrays import Array, as_volume
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .._core.threads import run_tasks
from .distance import TIE, squared_distances
from .jit import inner_kernel, kernel
from .keys import bits, key_code
from .machine import is_set
from .object_runs import LEFT, RIGHT, ObjectRuns, Y, Z

_CONTESTED = 2
# So many pixels of a row are measured at a time.
_PIECE = 32
_BANDS = 16
# The effort after which a distance transform is used: for each pixel of its box, and for any box.
_MAP_COST, _MAP_OVERHEAD = 8, 500_000
_NO_MAP = np.empty((0, 0, 0), np.float32)


@kernel
def _claim(
    image: Array, result: Array, claims: Array, spans: Array, starts: Array, ids: Array
) -> None:
    """`claims` counts them on the background, up to `_CONTESTED`."""
    for number in range(ids.size):
        value = ids[number]
        for run in range(starts[number], starts[number + 1]):
            z, y, left, right = spans[Z, run], spans[Y, run], -spans[LEFT, run], spans[RIGHT, run]
            own, target = image[z, y, left : right + 1], result[z, y, left:]
            counts = claims[z, y, left:]
            for x in range(own.size):
                target[x] = own[x] if own[x] else value
                counts[x] = min(counts[x] + (own[x] == 0), _CONTESTED)


@inner_kernel
def _measure(
    runs: Array, z: int, y: int, left: int, right: int, weights: Array, bound: float, squares: Array
) -> int:
    """The squared distance to the `runs` of one object from part of a row, if below `bound`.

    Returns the effort.
    """
    squares[:] = np.inf
    weight, effort = np.float32(weights[2]), 0
    flat = runs[Z, 0] == runs[Z, -1]
    # From the row's own place outwards, so that the bound falls early and ends the search.
    middle = np.searchsorted(runs[Y], y) if flat else np.searchsorted(runs[Z], z)
    for run, stop, step in ((middle, runs.shape[1], 1), (middle - 1, -1, -1)):
        while run != stop:
            first, last = -runs[LEFT, run], runs[RIGHT, run]
            across = (runs[Z, run] - z) ** 2 * weights[0]
            apart = across + (runs[Y, run] - y) ** 2 * weights[1]
            run, effort = run + step, effort + 1
            if (apart if flat else across) >= bound:
                break
            if apart + max(first - right, left - last, 0) ** 2 * weights[2] >= bound:
                continue
            bound = min(bound, apart + max(first - left, right - last, 0) ** 2 * weights[2])
            before, after, base = (
                np.float32(first - left),
                np.float32(last - left),
                np.float32(apart),
            )
            for x in range(squares.size):
                at = np.float32(np.int32(x))
                gap = at - (before if at < before else after if at > after else at)
                value = base + gap * gap * weight
                squares[x] = value if value < squares[x] else squares[x]
            effort += _PIECE // 8
    return effort


@inner_kernel
def _is_contested(counts: Array) -> bool:
    found = False
    for x in range(counts.size):
        found |= counts[x] >= _CONTESTED
    return found


@kernel
def _contest(
    board: tuple[Array, Array, Array],
    claimed: tuple[Array, Array, Array, Any],
    objects: tuple[Array, Array],
    order: Array,
    rows: tuple[int, int],
    weights: Array,
    allowed: Array,
    room: Array,
    known: Array,
    corner: Array,
    cancel: CancelFlag,
) -> None:
    """Settle the contested pixels in some `rows` of every slice, in any order of the objects.

    `known` is empty, or the squared distances in a box at `corner`. An object that uses up the
    effort that it is `allowed` is left unfinished.
    """
    (result, claims, best), (spans, starts, ids, sign), (own_spans, own_starts) = (
        board,
        claimed,
        objects,
    )
    for number in order:
        own, value = own_spans[:, own_starts[number] : own_starts[number + 1]], ids[number]
        for run in range(starts[number], starts[number + 1]):
            z, y, x, end = spans[Z, run], spans[Y, run], -spans[LEFT, run], spans[RIGHT, run] + 1
            if not rows[0] <= y < rows[1] or allowed[number] < 0 or is_set(cancel):
                continue
            counts, owners, nearest = claims[z, y], result[z, y], best[z, y]
            if not _is_contested(counts[x:end]):
                continue
            while x < end:
                left, bound = x, 0.0
                while x < min(end, left + _PIECE) and counts[np.uint64(x)] >= _CONTESTED:
                    bound = max(
                        bound, np.inf if counts[x] == _CONTESTED else nearest[x] * (1 + TIE)
                    )
                    x += 1
                if x == left:
                    x += 1
                    continue
                squares = room
                if known.size:
                    squares = known[z - corner[0], y - corner[1], left - corner[2] :]
                else:
                    allowed[number] -= _measure(own, z, y, left, x - 1, weights, bound, squares)
                for at in range(left, x):
                    square = squares[at - left]
                    slack = TIE if value ^ sign < owners[at] ^ sign else -TIE
                    if counts[at] == _CONTESTED or square < nearest[at] * (1 + slack):
                        owners[at], nearest[at], counts[at] = value, square, _CONTESTED + 1


def paint_claims(
    labels: Array, objects: ObjectRuns, claimed: ObjectRuns, spacing: Sequence[float]
) -> Array:
    """`labels` with the background that each of its `objects` has `claimed`."""
    image, result = as_volume(labels), as_volume(labels.copy())
    claims, ids = np.zeros(image.shape, np.uint8), bits(claimed.ids.astype(labels.dtype))
    _claim(bits(image), bits(result), claims, claimed.spans, claimed.starts, ids)
    if labels.dtype != np.bool_ and claims.max() >= _CONTESTED:
        board = bits(result), claims, np.empty(image.shape, np.float32)
        _settle(labels, board, objects, claimed, spacing)
    return result.reshape(labels.shape)


def _settle(
    labels: Array,
    board: tuple[Array, Array, Array],
    objects: ObjectRuns,
    claimed: ObjectRuns,
    spacing: Sequence[float],
) -> None:
    """Measure from the runs, and where that proves dearer than a distance transform, by one."""
    weights, cancel = (np.array((1, 1, *spacing)[-3:]) / min(spacing)) ** 2, cancel_flag()
    height, boxes = board[0].shape[1], (claimed.high - claimed.low + 1).prod(axis=0)
    # With the sign bit flipped, signed ids keep their order as unsigned ones.
    sign = key_code(labels.dtype, reverse=False)[0]
    runs = (claimed.spans, claimed.starts, bits(claimed.ids), sign), (objects.spans, objects.starts)
    budget = np.maximum(0, _MAP_COST * boxes // _BANDS + _MAP_OVERHEAD)

    def contest(order: Array, rows: tuple[int, int], known: Array = _NO_MAP) -> Array:
        allowed, room = budget.copy(), np.empty(_PIECE, np.float32)
        corner = claimed.low[:, order[0]].copy()
        _contest(board, *runs, order, rows, weights, allowed, room, known, corner, cancel)
        return allowed < 0

    # Small objects go first: they are quick to measure, and then bound the search of the large.
    order = np.argsort(boxes, kind="stable")
    # The bands do not follow the number of threads, so that neither does any rounding.
    bands = list(pairwise(height * band // _BANDS for band in range(_BANDS + 1)))
    unfinished = run_tasks(lambda rows: contest(order, rows), bands, boxes.sum())
    for number in np.flatnonzero(np.any(unfinished, axis=0)):
        box = tuple(map(slice, claimed.low[:, number], claimed.high[:, number] + 1))[-labels.ndim :]
        known = squared_distances(labels[box] != claimed.ids[number], spacing)
        contest(np.array([number]), (0, height), as_volume(known))
        checkpoint(number / boxes.size)
