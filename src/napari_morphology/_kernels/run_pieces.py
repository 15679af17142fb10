"""An image as its runs along X, so that work on objects costs by the run and not the pixel."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate, product
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.jobs import checkpoint
from .._core.threads import bands, run_bands, run_tasks
from .jit import inner_kernel, kernel
from .keys import bits
from .lanes import CACHE_LINE, as_bits, first_lanes, lanes_in, load, lower, store, where
from .machine import Pointer, as_index, count_bits, lowest_bit, pointer

_NO_VALUES = np.empty(0, np.uint64)
# So many bits of a word are listed without asking whether it has them.
_BLINDLY = 4


@kernel
def _mark_edges(flat: Array, width: int, background: bool, marks: Array) -> int:
    """Set a bit in the first row of `marks` at each start, and in the second at each stop."""
    pixels, starts, stops = pointer(flat, 0), pointer(marks, 0), pointer(marks, marks.shape[1])
    count, next_row, before = 0, 0, 0
    for word in range(marks.shape[1]):
        at = 64 * word
        if 0 < at <= flat.size - 64:
            own = load(pixels, at, 64)
            changes = as_bits(own != load(pixels, at - 1, 64))
            wanted = as_bits(own != 0) ^ -as_index(background)
        else:
            changes = wanted = 0
            for i in range(at, lower(at + 64, flat.size)):
                changes |= as_index(i > 0 and pixels[i] != pixels[i - 1]) << i - at
                wanted |= as_index((pixels[i] != 0) != background) << i - at
        while next_row < at + 64:
            changes |= 1 << next_row - at
            next_row += width
        starts[word], stops[word] = changes & wanted, changes & (wanted << 1 | before)
        count, before = count + count_bits(starts[word]), wanted >> 63 & 1
    return count


@kernel
def _list_bits(words: Array, first: int, positions: Array) -> None:
    count, places = 0, pointer(positions, 0)
    for word in words:
        end = count + count_bits(word)
        if count + _BLINDLY <= positions.size:
            for _ in range(_BLINDLY):
                places[count] = first + lowest_bit(word)
                count, word = count + 1, word & word - 1
        while word:
            places[count] = first + lowest_bit(word)
            count, word = count + 1, word & word - 1
        count, first = end, first + 64


@inner_kernel
def find_root(parent: Array, node: int) -> int:
    while parent[np.uint64(node)] != node:
        above = parent[np.uint64(parent[np.uint64(node)])]
        parent[np.uint64(node)] = above
        node = above
    return node


@kernel
def _link(
    starts: Array, stops: Array, values: Array, shifts: Array, parent: Array, low: int, high: int
) -> None:
    """Unite the runs from `low` to `high` that meet. A root is the first run of its tree."""
    for s in range(len(shifts)):
        shift, slack, passed = shifts[s, 0], shifts[s, 1], low
        for run in range(low, high):
            left, right = starts[run] - shift - slack, stops[run] - shift + slack
            while stops[np.uint64(passed)] <= left:
                passed += 1
            other = passed
            while other < run and starts[np.uint64(other)] < right:
                if values.size == 0 or values[other] == values[run]:
                    a, b = find_root(parent, run), find_root(parent, other)
                    parent[max(a, b)] = min(a, b)
                other += 1


@kernel
def _number(parent: Array) -> int:
    """Replace each parent by the number of its tree. Requires parents before their children."""
    count = 0
    for run in range(parent.size):
        is_root = parent[run] == run
        parent[run] = count if is_root else parent[np.uint64(parent[run])]
        count += is_root
    return count


@inner_kernel
def fill_run(pixels: Pointer, start: int, stop: int, value: Any, limit: int) -> None:
    """Set the pixels from `start` to `stop`. Those after it, up to `limit`, may be rewritten."""
    lanes = lanes_in(pixels, CACHE_LINE)
    while start < stop and start + lanes <= limit:
        old = load(pixels, start, lanes)
        store(pixels, start, where(first_lanes(stop - start, old), value, old))
        start += lanes
    while start < stop:
        pixels[start] = value
        start += 1


@kernel
def _paint(flat: Array, starts: Array, stops: Array, values: Array) -> None:
    for run in range(starts.size):
        fill_run(pointer(flat, 0), starts[run], stops[run], values[run], stops[-1])


def join_runs(starts: Array, stops: Array, shifts: Array, values: Array = _NO_VALUES) -> Array:
    """The number of each run's piece, from 0, for sorted runs in `Runs.spaced` positions."""
    parent, work = np.arange(starts.size), 8 * starts.size
    run_bands(lambda *band: _link(starts, stops, values, shifts, parent, *band), starts.size, work)
    farthest = int(shifts.sum(axis=1).max(initial=0))
    for seam, _ in bands(starts.size, work)[1:]:
        low = np.searchsorted(stops, starts[seam] - farthest)
        high = np.searchsorted(starts, starts[seam] + farthest)
        _link(starts, stops, values, shifts, parent, int(low), int(high))
    checkpoint()
    _number(parent)
    return parent


@dataclass(frozen=True)
class Runs:
    """Stretches of one value within a row, as flat indices in raster order."""

    shape: tuple[int, ...]
    starts: Array
    stops: Array

    @classmethod
    def of(cls, image: Array, *, background: bool = False) -> "Runs":
        """The runs of a mask or of labels that are not 0; with `background`, those that are."""
        flat, width = bits(np.ascontiguousarray(image)).ravel(), image.shape[-1]
        rows = bands(flat.size // width, flat.nbytes // 8)

        def mark(band: tuple[int, int]) -> tuple[Array, int]:
            pixels = flat[band[0] * width : band[1] * width]
            marks = np.empty((2, pixels.size // 64 + 1), np.int64)
            return marks, _mark_edges(pixels, width, background, marks)

        marks, counts = zip(*run_tasks(mark, rows, flat.size), strict=True)
        bounds = [0, *accumulate(counts)]
        edges = np.empty((2, bounds[-1]), np.int64)

        def collect(band: int) -> None:
            for words, places in zip(marks[band], edges, strict=True):
                _list_bits(words, rows[band][0] * width, places[bounds[band] : bounds[band + 1]])

        run_tasks(collect, range(len(rows)), flat.size // 64)
        return cls(image.shape, *edges)

    def __getitem__(self, chosen: Array) -> "Runs":
        return replace(self, starts=self.starts[chosen], stops=self.stops[chosen])

    @property
    def lengths(self) -> Array:
        return self.stops - self.starts

    def values(self, image: Array) -> Array:
        return image.reshape(-1)[self.starts]

    def spaced(self) -> tuple[Array, Array]:
        """Starts and stops as if a blank pixel ended each row, and a blank row each slice."""
        rows = self.starts // self.shape[-1]
        if len(self.shape) == 3:
            rows += rows // self.shape[1] * (self.shape[2] + 1)
        return self.starts + rows, self.stops + rows

    def shifts(self, connectivity: int | None) -> Array:
        """For each earlier row that a row touches: how far back it is, and 1 if corners count."""
        ndim = len(self.shape)
        strides = [math.prod(n + 1 for n in self.shape[axis:]) for axis in range(1, ndim)]
        rows = [
            (np.dot(step, strides), (connectivity or ndim) - np.count_nonzero(step))
            for step in product((-1, 0, 1), repeat=ndim - 1)
        ]
        touching = [(shift, spare > 0) for shift, spare in rows if shift > 0 and spare >= 0]
        return np.array(touching, np.int64).reshape(-1, 2)

    def pieces(self, connectivity: int | None, labels: Array | None = None) -> Array:
        """The number of each run's connected piece, from 0; different `labels` stay apart."""
        is_mask = labels is None or labels.dtype == np.bool_
        values = _NO_VALUES if is_mask else self.values(labels).astype(np.uint64)  # type: ignore[arg-type]
        return join_runs(*self.spaced(), self.shifts(connectivity), values)

    def on_border(self, axes: tuple[int, ...] | None = None) -> Array:
        """Whether each run has a pixel at an end of one of the `axes`, by default of any."""
        last, width = len(self.shape) - 1, self.shape[-1]
        outer_rows, rows = np.zeros(self.shape[:-1], bool), self.starts // width
        for axis in range(last):
            if axes is None or axis in axes:
                np.moveaxis(outer_rows, axis, 0)[[0, -1]] = True
        touching = outer_rows.reshape(-1)[rows]
        if axes is None or last in axes:
            rows *= width
            touching |= (self.starts == rows) | (self.stops - width == rows)
        return touching

    def holding(self, marked: Array) -> Array:
        """Whether each run has a pixel of the mask `marked`."""
        marks = Runs.of(marked)
        following = np.searchsorted(marks.stops, self.starts, side="right")
        return np.append(marks.starts, marked.size)[following] < self.stops

    def paint(self, image: Array, values: Any) -> Array:
        """Set the sorted runs in the C-ordered `image` to one value or to one each; return it."""
        each = np.empty(self.starts.size, image.dtype)
        each[:] = values
        flat, starts, stops = bits(image).reshape(-1), self.starts, self.stops
        run_bands(
            lambda a, b: _paint(flat, starts[a:b], stops[a:b], bits(each)[a:b]),
            each.size,
            4 * each.size,
        )
        return image
