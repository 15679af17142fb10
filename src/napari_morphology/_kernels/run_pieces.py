"""An image as its runs along X, so that work on objects costs by the run and not the pixel."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.jobs import checkpoint
from .._core.threads import bands, run_bands
from .jit import lean_kernel, trailing_zeros
from .keys import bits

_NO_VALUES = np.empty(0, np.uint64)
# The bytes that a band compares at a time, which then stay in the cache.
_CHUNK = 2**19


@lean_kernel
def _list_bits(words: Array, first: int, positions: Array) -> int:
    count = 0
    for i in range(words.size):
        word = words[i]
        while word:
            positions[count] = first + 64 * i + np.int64(trailing_zeros(word))
            count += 1
            word &= word - np.uint64(1)
    return count


@lean_kernel
def find_root(parent: Array, node: int) -> int:
    while parent[np.uint64(node)] != node:
        above = parent[np.uint64(parent[np.uint64(node)])]
        parent[np.uint64(node)] = above
        node = above
    return node


@lean_kernel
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


@lean_kernel
def _number(parent: Array) -> int:
    """Replace each parent by the number of its tree. Requires parents before their children."""
    count = 0
    for run in range(parent.size):
        is_root = parent[run] == run
        parent[run] = count if is_root else parent[np.uint64(parent[run])]
        count += is_root
    return count


@lean_kernel
def _paint(flat: Array, starts: Array, stops: Array, values: Array) -> None:
    for run in range(starts.size):
        flat[starts[run] : stops[run]] = values[run]


def _packed(flags: Array) -> Array:
    words = np.zeros(-(-flags.size // 64), "<u8")
    words.view(np.uint8)[: -(-flags.size // 8)] = np.packbits(flags, bitorder="little")
    return words


def _edges(flat: Array, width: int, first: int, background: bool) -> tuple[Array, Array]:
    """The starts and stops of the runs in whole rows that begin at the index `first`."""
    changes = np.empty(flat.size + 1, bool)
    np.not_equal(flat[1:], flat[:-1], out=changes[1:-1])
    changes[::width] = True
    wanted = _packed(flat if flat.dtype == np.bool_ else flat != 0)
    wanted = ~wanted if background else wanted
    room = np.empty((2, np.count_nonzero(changes)), np.int64)
    count = _list_bits(_packed(changes[:-1]) & wanted, first, room[0])
    _list_bits(_packed(changes[1:]) & wanted, first + 1, room[1])
    return room[0, :count], room[1, :count]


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
        flat, width = image.reshape(-1), image.shape[-1]
        step = width * max(1, _CHUNK // (width * image.itemsize))

        def scan(first: int, stop: int) -> list[tuple[Array, Array]]:
            return [
                _edges(flat[at : min(at + step, stop * width)], width, at, background)
                for at in range(first * width, stop * width, step)
            ]

        found = [each for band in run_bands(scan, flat.size // width, flat.size) for each in band]
        return cls(image.shape, *map(np.concatenate, zip(*found, strict=True)))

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
        """Set the runs in `image`, which is C-ordered, to one value or to one each; return it."""
        each = np.empty(self.starts.size, image.dtype)
        each[:] = values
        _paint(bits(image).reshape(-1), self.starts, self.stops, bits(each))
        return image
