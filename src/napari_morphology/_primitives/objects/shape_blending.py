"""The shapes between two painted slices, as blends of their signed distances.

This is shape-based interpolation (Raya and Udupa 1990). Blended in place, shapes that do not
overlap would fade out and in, so here the centroids are first brought together, and the blend then
travels from the one to the other. Thin shapes that still miss each other are warped instead.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import cancel_flag, checkpoint
from ..._kernels.arrays.sorting import group
from ..._kernels.distance.euclidean import add_axes
from ..._kernels.labels.blending import Blends, paint_blends
from .counterparts import Gaps, Shapes, gaps_in
from .shape_warping import Warp

_PIXELS_AT_ONCE = 2**19
# A thin shape is at least `_THIN` times as long as it is wide, and `_SHORTEST` pixels long.
_THIN, _SHORTEST = 3, 10


def interpolate_slices(labels: Array, spacing: Sequence[float]) -> Array:
    """Fill the gaps along the first axis of the labels. `spacing` is that of a slice."""
    if (gaps := gaps_in(labels)) is None:
        return labels.copy()
    steps, four_axes = np.divide(spacing, min(spacing)), (len(labels), 1, 1, *labels.shape[1:])
    ids, ranks = np.unique(gaps.ids, return_inverse=True)
    # Rank 0 is the background. Painted pixels are infinitely deep, so no blend replaces them.
    owners = np.zeros(labels.shape, np.int32)
    depths = np.where(labels, np.float32("inf"), np.float32("-inf"))
    canvas = [each.reshape(four_axes[0], *four_axes[1:][-3:]) for each in (owners, depths)]
    done = 0
    for chosen, blends in _batches(gaps, ranks + 1, steps):
        checkpoint(done / len(ranks))
        done += len(chosen)
        is_warped = _miss_each_other(blends)
        for at in np.flatnonzero(is_warped):
            gap, thin = chosen[at], _are_thin(np.stack([blends.first[at], blends.last[at]]), steps)
            first, last = (gaps.shapes[each].T for each in gaps.ends[gap])
            warp = Warp.of(first, last, thin.tolist(), steps)
            _paint_warp(warp, gaps.slices[gap], ranks[gap] + 1, owners, depths)
        if is_warped.any():
            blends = Blends(*(each[~is_warped] for each in blends))
        scratch = np.empty(math.prod(blends.first.shape[1:]), np.float32)
        paint_blends(blends, scratch, *canvas, cancel_flag())
    del depths, canvas
    return np.where(labels, labels, np.insert(ids, 0, 0).take(owners))


def _batches(gaps: Gaps, owners: Array, steps: Array) -> Iterator[tuple[Array, Blends]]:
    """Yield the indices of a batch of gaps whose boxes have one size, and their blends."""
    shapes, is_nothing = gaps.shapes, gaps.ends < 0
    ends = np.where(is_nothing, gaps.ends[:, ::-1], gaps.ends)
    centroids, low, high = shapes.centroids(), shapes.each(np.minimum), shapes.each(np.maximum)
    travels = np.rint(centroids[ends[:, 1]] - centroids[ends[:, 0]]).astype(np.int64)
    corners = np.minimum(low[ends[:, 0]], low[ends[:, 1]] - travels) - 1
    sides = np.maximum(high[ends[:, 0]], high[ends[:, 1]] - travels) + 2 - corners
    # Sides are rounded up to three binary digits, so that few sizes of box remain.
    unit = 2 ** np.maximum(np.frexp(sides)[1] - 3, 1)
    sides = -(-sides // unit) * unit
    _, order, bounds = group(np.ravel_multi_index(tuple(sides.T), sides.max(axis=0) + 1))
    for alike in np.split(order, bounds[1:-1]):
        box = sides[alike[0]].tolist()
        count = max(1, _PIXELS_AT_ONCE // math.prod(box))
        for some in np.split(alike, range(count, len(alike), count)):
            first = _signed_distances(shapes, ends[some, 0], corners[some], box, steps)
            last = _signed_distances(
                shapes, ends[some, 1], corners[some] + travels[some], box, steps
            )
            lasting = ~is_nothing[some].any(axis=1)
            is_thin = lasting & (_are_thin(first, steps) | _are_thin(last, steps))
            for signed, absent in zip((first, last), is_nothing[some].T, strict=True):
                signed[absent] -= signed[absent].max(axis=(1, 2, 3), keepdims=True, initial=0) + 0.5
            corner, travel = (
                np.pad(each[some], [(0, 0), (3 - len(box), 0)]) for each in (corners, travels)
            )
            slices = gaps.slices[some]
            yield some, Blends(first, last, corner, travel, slices, owners[some], lasting, is_thin)


def _signed_distances(
    shapes: Shapes, numbers: Array, corners: Array, box: list[int], steps: Array
) -> Array:
    """Return a volume of signed distances for each shape, in units of the smallest step.

    The distance is 0 halfway between an inner and an outer pixel.
    """
    counts = shapes.bounds[numbers + 1] - shapes.bounds[numbers]
    firsts = shapes.bounds[numbers] - (np.cumsum(counts) - counts)
    pixels = shapes.pixels.take(np.repeat(firsts, counts) + np.arange(counts.sum()), axis=1)
    strides = np.cumprod([1, *box[:0:-1]])[::-1]
    # With the shapes along the last axis, each pass of the transform works on many at once.
    mask = np.zeros((math.prod(box), len(numbers)), bool)
    mask[
        strides @ pixels - np.repeat(corners @ strides, counts),
        np.repeat(np.arange(len(numbers)), counts),
    ] = True
    mask, axes = mask.reshape(*box, -1), range(len(box))
    inner, outer = (add_axes(each, None, axes, (*steps, 1), False, False) for each in (mask, ~mask))
    signed = np.sqrt(inner + outer) - np.float32(0.5)
    signed *= np.where(mask, np.float32(1), np.float32(-1))
    return np.ascontiguousarray(np.moveaxis(signed, -1, 0)).reshape(-1, *(1, 1, *box)[-3:])


def _are_thin(signed: Array, steps: Array) -> Array:
    """Return whether each shape is a line or a wall. Its width is four times its mean depth."""
    inside = np.maximum(signed, 0).reshape(len(signed), -1)
    pixels = np.count_nonzero(inside, axis=1)
    widths = 4 * inside.sum(axis=1) / pixels
    lengths = np.maximum(_THIN * widths, _SHORTEST)
    is_long = pixels * steps.prod() >= lengths ** (len(steps) - 1) * widths
    return np.asarray(is_long & (len(steps) > 1))


def _miss_each_other(blends: Blends) -> Array:
    """Return whether a part of a thin shape lies beside the other shape, and would vanish."""
    from scipy import ndimage  # Slow to import.

    misses = blends.thin.copy()
    if misses.any():
        ends = blends.first[misses], blends.last[misses]
        # At its ridge, a shape must reach into the other by half a pixel, or there may be a break.
        ridges = [
            (each > 0) & (each == ndimage.maximum_filter(each, (1, 3, 3, 3))) for each in ends
        ]
        misses[misses] = ((ridges[0] | ridges[1]) & (ends[0] + ends[1] < 1)).any(axis=(1, 2, 3))
    return misses


def _paint_warp(warp: Warp, slices: Array, owner: int, owners: Array, depths: Array) -> None:
    start, stop = slices.tolist()
    for index in range(start + 1, stop):
        checkpoint()
        pixels, depth = warp.at((index - start) / (stop - start))
        at = (index, *pixels.T)
        won = (depth > depths[at]) | ((depth == depths[at]) & (owner < owners[at]))
        at = (index, *pixels[won].T)
        owners[at], depths[at] = owner, depth[won]
