"""Painting hulls on the background. A pixel in several goes to the nearest of their objects.

No published algorithm is followed. A first pass counts the hulls over each pixel, and distances are
measured only where they overlap, to the runs of each object, a unit of `_LANES` pixels at a time.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint, progress_scope
from ..._core.threads import run_tasks
from ..arrays.where import copied
from ..distance.euclidean import squared_distances
from ..distance.ties import FLOAT32_TIE, square_to_beat
from ..jit import inner_kernel, kernel
from ..labels.object_runs import LEFT, RIGHT, ObjectRuns, Y, Z
from ..simd.intrinsics import is_set, pointer
from ..simd.keys import bits, key_code
from ..simd.lanes import (
    Lanes,
    as_bits,
    first_lanes,
    higher,
    highest_lane,
    load,
    lower,
    store,
    where,
)

_CONTESTED = 2
# So many pixels of a row are measured at a time.
_LANES = 32
_PLACES = np.arange(_LANES, dtype=np.float32)
# The bands do not follow the number of threads, so that neither does any rounding.
_BANDS = 16
# The effort after which a distance transform is used: for each pixel of its box, and for any box.
_MAP_COST, _MAP_OVERHEAD = 8, 500_000
# The hulls of one batch have so many rows, or half as many again as the objects have runs.
_BATCH_ROWS = 2**15
_NO_MAP = np.empty((0, 0, 0), np.float32)

#: Some rows of every slice: the first and the one past the last; for each of their pixels the
#: number of hulls up to `_CONTESTED`, and one more once it has the squared distance to its owner.
_Band = tuple[int, int, Array, Array]
#: The runs of the hulls, as in `ObjectRuns`, and the bit to flip for ids to keep their order.
_Hulls = tuple[Array, Array, Array, Any]


@inner_kernel
def _unit_at(x: int, width: int) -> int:
    """The start of a unit that holds `x` and, since other threads have other rows, stays in it."""
    return lower(x, higher(0, width - _LANES))


@kernel
def _cover(result: Array, band: _Band, shape: tuple[int, int, int], hulls: _Hulls) -> bool:
    """Give each background pixel of a band to any hull over it, and say whether one is contested.

    `result` is the flat labels of a volume of `shape`, as `bits`, with `_LANES` to spare.
    """
    (top, bottom, cover, _), (spans, starts, ids, _), contested = band, hulls, False
    for number in range(ids.size):
        for run in range(starts[number], starts[number + 1]):
            z, y, x, end = spans[Z, run], spans[Y, run], -spans[LEFT, run], spans[RIGHT, run] + 1
            while x < end and top <= y < bottom:
                left = _unit_at(x, shape[2])
                at = (z * shape[1] + y) * shape[2] + left
                in_band = (z * (bottom - top) + y - top) * shape[2] + left
                own, counts = load(result, at, _LANES), load(cover, in_band, _LANES)
                free = first_lanes(end - left, own) ^ first_lanes(x - left, own)
                free &= (own == 0) | (counts != 0)
                contested |= as_bits(free & (counts != 0)) != 0
                store(result, at, where(free, ids[number], own))
                store(cover, in_band, where(free, lower(counts + 1, _CONTESTED), counts))
                x = left + _LANES
    return contested


@inner_kernel
def _measure(
    runs: Array, first: int, stop: int, z: int, y: int, left: int, weights: Array, bounds: Lanes
) -> tuple[Lanes, int]:
    """`bounds`, lowered to the squared distances from a unit to some `runs`; and the effort."""
    zs, ys = pointer(runs, Z * runs.shape[1]), pointer(runs, Y * runs.shape[1])
    lefts, rights = pointer(runs, LEFT * runs.shape[1]), pointer(runs, RIGHT * runs.shape[1])
    flat, middle, high, effort = zs[first] == zs[stop - 1], first, stop, 0
    while middle < high:
        half = (middle + high) >> 1
        is_before = ys[half] < y if flat else zs[half] < z
        middle, high = half + 1 if is_before else middle, high if is_before else half
    xs, worst = load(_PLACES, 0, _LANES), highest_lane(bounds)
    # From the row's own place outwards, so that the bounds fall early and end the search.
    for direction in range(1, -2, -2):
        run = middle - (direction < 0)
        while first <= run < stop:
            across = (zs[run] - z) * (zs[run] - z) * weights[0]
            apart = across + (ys[run] - y) * (ys[run] - y) * weights[1]
            if (apart if flat else across) >= worst:
                break
            gap = higher(0, higher(-lefts[run] - (left + _LANES - 1), left - rights[run]))
            if apart + gap * gap * weights[2] < worst:
                gaps = xs - lower(higher(xs, -lefts[run] - left), rights[run] - left)
                bounds = lower(gaps * gaps * weights[2] + apart, bounds)
                worst = highest_lane(bounds)
            run, effort = run + direction, effort + 1
    return bounds, effort


@kernel
def _contest(
    result: Array,
    band: _Band,
    shape: tuple[int, int, int],
    hulls: _Hulls,
    objects: tuple[Array, Array],
    order: Array,
    weights: Array,
    allowed: Array,
    known: Array,
    corner: Array,
    cancel: CancelFlag,
) -> None:
    """Settle the contested pixels of a band, for the objects in any `order`.

    objects: the spans and the starts of the objects whose `hulls` these are.
    weights: (3,), the squared spacing.
    allowed: (n,), the effort for each. An object that uses it up is left unfinished.
    known: empty, or the squared distances to one object in a box at `corner`, (3,), with a unit to
        spare on either side.
    """
    (top, bottom, cover, best), (_, height, width) = band, shape
    (spans, starts, ids, sign), (own_spans, own_starts) = hulls, objects
    for number in order:
        if is_set(cancel):
            return
        first, stop, value = own_starts[number], own_starts[number + 1], ids[number]
        for run in range(starts[number], starts[number + 1]):
            z, y, x, end = spans[Z, run], spans[Y, run], -spans[LEFT, run], spans[RIGHT, run] + 1
            while x < end and top <= y < bottom and allowed[number] >= 0:
                left = _unit_at(x, width)
                at = (z * height + y) * width + left
                in_band = (z * (bottom - top) + y - top) * width + left
                counts = load(cover, in_band, _LANES)
                contested = first_lanes(end - left, counts) ^ first_lanes(x - left, counts)
                contested, x = contested & (counts > _CONTESTED - 1), left + _LANES
                if not as_bits(contested) or is_set(cancel):
                    continue
                owners, is_first = load(result, at, _LANES), counts == _CONTESTED
                nearest = where(counts > _CONTESTED, load(best, in_band, _LANES), np.inf)
                bounds = where(
                    owners ^ sign > value ^ sign,
                    square_to_beat(nearest, True, FLOAT32_TIE),
                    square_to_beat(nearest, False, FLOAT32_TIE),
                )
                bounds = where(contested, bounds, -1)
                if known.size:
                    row = (z - corner[0]) * known.shape[1] + y - corner[1]
                    squares = load(known, row * known.shape[2] + left - corner[2] + _LANES, _LANES)
                else:
                    squares, effort = _measure(own_spans, first, stop, z, y, left, weights, bounds)
                    allowed[number] -= effort
                won = contested & ((squares < bounds) | is_first)
                store(result, at, where(won, value, owners))
                store(best, in_band, where(won, squares, nearest))
                store(cover, in_band, where(won, _CONTESTED + 1, counts))


def _paint_batch(
    result: Array,
    labels: Array,
    objects: ObjectRuns,
    hulls: ObjectRuns,
    spacing: Sequence[float],
    bands: Sequence[_Band | tuple[int, int]],
) -> None:
    """Paint some of the hulls. Of a band that no other batch shares, only the rows are given.

    Distances are measured from the runs, and where that proves dearer, by a distance transform.
    """
    depth, _, width = shape = as_volume(labels).shape
    ids, sign = bits(hulls.ids.astype(labels.dtype)), key_code(labels.dtype, reverse=False)[0]
    runs = hulls.spans, hulls.starts, ids, sign
    weights, cancel = (np.array((1, 1, *spacing)[-3:]) / min(spacing)) ** 2, cancel_flag()
    boxes = (hulls.high - hulls.low + 1).prod(axis=0)
    # Small objects go first: they are quick to measure, and then bound the search of the large.
    by_size = np.argsort(boxes, kind="stable")

    def contest(band: _Band, order: Array, known: Array = _NO_MAP) -> Array:
        allowed = np.maximum(0, _MAP_COST * boxes // len(bands) + _MAP_OVERHEAD)
        corner, own = hulls.low[:, order[0]].copy(), (objects.spans, objects.starts)
        _contest(result, band, shape, runs, own, order, weights, allowed, known, corner, cancel)
        return np.flatnonzero(allowed < 0)

    def paint(band: _Band | tuple[int, int]) -> tuple[_Band, Array] | None:
        """The band, if it has objects that are left unfinished, and those."""
        if len(band) == 2:
            size = depth * (band[1] - band[0]) * width + _LANES
            band = (*band, np.zeros(size, np.uint8), np.empty(size, np.float32))
            if not _cover(result, band, shape, runs) or labels.dtype == np.bool_:
                return None
        unfinished = contest(band, by_size)
        return (band, unfinished) if unfinished.size else None

    waiting = [each for each in run_tasks(paint, bands, labels.size) if each is not None]
    for number in sorted({number for _, numbers in waiting for number in numbers.tolist()}):
        box = tuple(map(slice, hulls.low[:, number], hulls.high[:, number] + 1))[-labels.ndim :]
        known = as_volume(squared_distances(labels[box] != hulls.ids[number], spacing))
        known = np.pad(known, ((0, 0), (0, 0), (_LANES, _LANES)))
        for band in (band for band, numbers in waiting if number in numbers):
            contest(band, np.array([number]), known)
        checkpoint(number / boxes.size)


def _all_contested(volume: Array, top: int, bottom: int) -> _Band:
    """A band in which every hull must measure its distance to the background that it covers."""
    cover = np.append(volume[:, top:bottom] == 0, np.zeros(_LANES, bool)) * np.uint8(_CONTESTED)
    return top, bottom, cover, np.empty(cover.size, np.float32)


def paint_hulls(
    labels: Array,
    objects: ObjectRuns,
    hulls_of: Callable[[ObjectRuns], ObjectRuns],
    spacing: Sequence[float],
) -> Array:
    """`labels` with the background in the hull of each of its `objects` given to that object.

    Scattered ids have hulls that cover the image many times, so `hulls_of` gets them in batches.
    """
    volume, result = as_volume(labels), np.empty(labels.size + _LANES, bits(labels).dtype)
    copied(bits(labels).ravel(), result[: labels.size])
    _, height, width = volume.shape
    # A unit is longer than a narrow row, and would reach into another band.
    count = min(_BANDS, height) if width >= _LANES else 1
    rows = list(pairwise(height * band // count for band in range(count + 1)))
    batches = objects.batches(max(_BATCH_ROWS, 3 * objects.spans.shape[1] // 2))
    is_shared = len(batches) > 1 and labels.dtype != np.bool_
    bands = [_all_contested(volume, *each) if is_shared else each for each in rows]
    for index, (start, stop) in enumerate(batches):
        some = objects.between(start, stop)
        with progress_scope(2 * index, 2 * len(batches)):
            hulls = hulls_of(some)
        with progress_scope(2 * index + 1, 2 * len(batches)):
            _paint_batch(result, labels, some, hulls, spacing, bands)
    return result[: labels.size].view(labels.dtype).reshape(labels.shape)
