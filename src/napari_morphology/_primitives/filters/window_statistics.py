"""The mean, a percentile or the commonest value under a flat footprint.

The outside and NaN take no part. A pixel that has nothing else under its footprint keeps its value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..._core.arrays import Array, as_volume, missing
from ..._core.footprints.elements import Element
from ..._core.jobs import cancel_flag, checkpoint
from ..._core.threads import run_tasks
from ..._kernels.arrays.sorting import ranked
from ..._kernels.erosion import rank
from ..._kernels.erosion.chords import chords
from ..._kernels.erosion.square_median import SIDES, square_median
from ..._kernels.linear import running_box
from ..._kernels.linear.window_sums import window_means
from ..._kernels.simd.keys import read_keys
from ..._kernels.simd.strip import Strip, aligned
from .smoothing import mean_type

# Tiles of this shape stay in the cache. They grow with the footprint, or most would be margin.
_TILE, _TILE_IN_FOOTPRINTS = (8, 64, 256), (1, 1, 4)
# Bisection costs the footprint's pixels times the square of a pixel's bytes. Then sliding wins.
_MOST_BISECTED = 2048


@dataclass(frozen=True)
class _Tile:
    """A part of a volume, with all that the footprint meets from there."""

    #: 0 outside the volume.
    values: Array
    inside: Array
    own: Array
    #: The footprint's `chords`.
    runs: Array

    @cached_property
    def valid(self) -> Array:
        return self.inside & (self.values == self.values)

    def ranks(self) -> tuple[Array, Array]:
        """Return the distinct values, and each pixel's place among them from 1, or 0 if invalid."""
        valid, ranks = self.values[self.valid], np.zeros(self.values.shape, np.uint32)
        is_float = valid.dtype.kind == "f"
        distinct, places = np.unique(valid, return_inverse=True) if is_float else ranked(valid)
        ranks[self.valid] = places + 1
        return distinct, ranks.ravel()

    def paths(self) -> tuple[Array, Array]:
        """Return the `rows` and `chords` of the sliding kernels."""
        _, height, width = self.values.shape
        rows = np.add.outer(np.arange(len(self.own)) * height, np.arange(self.own.shape[1])) * width
        starts = self.runs[:, :3] @ [height * width, width, 1]
        return rows.ravel(), np.column_stack([starts, starts + self.runs[:, 3]])

    def values_of(self, distinct: Array, ranks: Array) -> Array:
        """Return the values of `ranks`. A pixel keeps its own if that is NaN or its rank is 0."""
        ranks = ranks.reshape(self.own.shape)
        found = np.concatenate([np.zeros(1, distinct.dtype), distinct])[ranks]
        return np.where((ranks > 0) & (self.own == self.own), found, self.own)


def _by_tiles(work: Callable[[_Tile], Array], image: Array, element: Element, dtype: Any) -> Array:
    volume, element = as_volume(image), element.with_ndim(3)
    result, runs, extents = np.empty(volume.shape, dtype), chords(element.mask), element.mask.shape
    sides = np.maximum(_TILE, np.multiply(_TILE_IN_FOOTPRINTS, extents)).tolist()
    lengths = zip(volume.shape, sides, strict=True)
    boxes = list(product(*([slice(at, at + s) for at in range(0, n, s)] for n, s in lengths)))

    def fill(number: int) -> None:
        box = boxes[number]
        start = np.subtract([cut.start for cut in box], element.origin)
        values = np.zeros(np.add(volume[box].shape, extents) - 1, volume.dtype)
        inside = np.zeros(values.shape, bool)
        low, high = (np.clip(at, 0, volume.shape) for at in (start, start + values.shape))
        if (low < high).all():
            there = tuple(map(slice, low - start, high - start))
            values[there], inside[there] = volume[tuple(map(slice, low, high))], True
        result[box] = work(_Tile(values, inside, volume[box], runs))
        checkpoint(number / len(boxes))

    run_tasks(fill, range(len(boxes)), image.size * len(runs))
    return result.reshape(image.shape)


def local_mean(image: Array, element: Element) -> Array:
    """Return the means in the image's `mean_type`. ±inf take no part either, and stay."""
    if running_box.suits(image, element):
        return running_box.box_means(image, element)
    return window_means(image, element, mean_type(image))


def local_percentile(image: Array, element: Element, percentile: float) -> Array:
    """Return, of n values in rising order, the one at `n · percentile / 100`, counted from 0."""
    side = _side_of_square(element) if percentile == 50 else 0
    if side in SIDES and (medians := square_median(image, side)) is not None:
        return medians
    counts = np.arange(np.count_nonzero(element.mask) + 1)
    places = np.minimum(counts * percentile / 100, np.maximum(counts - 1, 0)).astype(np.int64)
    strip = Strip(image.shape, element.reach, rank.BYTES_AT_ONCE // image.itemsize)
    is_small = counts[-1] < min(256, _MOST_BISECTED / image.itemsize**2)
    if is_small and strip.units * strip.lanes < 2 * image.size + 2**16:
        return _bisected(image, element, places, strip)

    def slide(tile: _Tile) -> Array:
        (distinct, ranks), (rows, runs) = tile.ranks(), tile.paths()
        coarse = np.zeros((distinct.size >> rank.COARSE) + 1, np.int32)
        fine = np.zeros(coarse.size << rank.COARSE, np.int32)
        found = np.empty((rows.size, tile.own.shape[2]), np.uint32)
        rank.slide_ranks(ranks, rows, runs, places, fine, coarse, found, cancel_flag())
        checkpoint()
        return tile.values_of(distinct, found)

    return _by_tiles(slide, image, element, image.dtype)


def _side_of_square(element: Element) -> int:
    """Return the side of a square within a slice that has its origin in the middle, or else 0."""
    element = element.with_ndim(3)
    side = element.mask.shape[2]
    is_square = element.mask.shape == (1, side, side) and element.mask.all()
    return side if is_square and element.origin == (0, side // 2, side // 2) else 0


def _bisected(image: Array, element: Element, places: Array, strip: Strip) -> Array:
    keys, gaps, cancel = strip.keys(image, reverse=False), missing(image), cancel_flag()
    valid, found = strip.blank(keys.dtype), aligned(keys.size, keys.dtype)
    strip.frame(valid)[...] = 1 if gaps is None else ~gaps
    offsets = element.offsets @ strip.padding.strides

    def work(first: int, stop: int) -> None:
        scratch = np.empty(strip.lanes, keys.dtype)
        rank.bisect_ranks(keys, valid, offsets, places, scratch, found, first, stop, cancel)

    strip.share_out(work, image.size * offsets.size)
    return read_keys(found, strip.row_starts(), image, spare=valid)


def local_mode(labels: Array, element: Element) -> Array:
    """Return the commonest id around each pixel. A tie goes to its own id, or else the lowest."""

    def slide(tile: _Tile) -> Array:
        (distinct, ranks), (rows, runs) = tile.ranks(), tile.paths()
        # An id that the footprint meets nowhere in the tile has the rank 0.
        own = np.searchsorted(distinct, tile.own) + 1
        is_met = np.append(distinct, distinct.dtype.type(0))[own - 1] == tile.own
        found = (own * (is_met & (own <= distinct.size))).astype(np.uint32).reshape(rows.size, -1)
        counts, present = np.empty((2, distinct.size + 1), np.int32)
        rank.slide_modes(ranks, rows, runs, counts, present, found, cancel_flag())
        checkpoint()
        return tile.values_of(distinct, found)

    return _by_tiles(slide, labels, element, labels.dtype)
