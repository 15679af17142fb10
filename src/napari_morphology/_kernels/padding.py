"""Frames with a margin, so that a neighbour is a fixed offset in a flat array."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._core.arrays import Array
from .lanes import CACHE_LINE


def aligned(length: int, dtype: DTypeLike) -> Array:
    """An empty array that starts on a cache line; a store across two lines costs double."""
    room = np.empty(length + CACHE_LINE, dtype)
    return room[-room.ctypes.data % CACHE_LINE // room.itemsize :][:length]


class Padding:
    def __init__(self, shape: Sequence[int], margin: Sequence[int]) -> None:
        self.shape = tuple(n + 2 * m for n, m in zip(shape, margin, strict=True))
        self.inner = tuple(slice(m, m + n) for n, m in zip(shape, margin, strict=True))
        self.strides = np.cumprod((1, *self.shape[:0:-1]))[::-1].astype(np.int64)

    def blank(self, dtype: DTypeLike, outside: Any = 0) -> Array:
        """A padded array with only its margin filled."""
        padded = np.empty(self.shape, dtype)
        self.fill_margin(padded, outside)
        return padded

    def fill_margin(self, padded: Array, outside: Any) -> None:
        for axis, inner in enumerate(self.inner):
            along = padded.swapaxes(axis, 0)
            along[: inner.start] = along[inner.stop :] = outside

    def padded(self, array: Array, outside: Any = 0) -> Array:
        padded = self.blank(array.dtype, outside)
        padded[self.inner] = array
        return padded

    def flat_offsets(self, offsets: Array) -> Array:
        """Rows of offsets as steps in the flat array, without the step 0."""
        flat = offsets @ self.strides
        return flat[flat != 0]

    def row_offsets(self, offsets: Array) -> Array:
        """One step in the flat array to each row that the offsets reach."""
        return np.unique(offsets[:, :-1] @ self.strides[:-1])

    def row_starts(self) -> Array:
        """The flat index of the first pixel of each row of the frame, in raster order."""
        leading = np.ix_(*(np.arange(inner.start, inner.stop) for inner in self.inner[:-1]))
        starts = sum(index * stride for index, stride in zip(leading, self.strides, strict=False))
        return np.ravel(starts + self.inner[-1].start).astype(np.int64)


class Strip:
    """A padded frame as a flat array of whole units of `lanes` pixels, with spare ones at each end.

    Any unit from `first` to `stop` can be loaded at any offset up to the margin.
    """

    def __init__(self, shape: Sequence[int], margin: Sequence[int], lanes: int) -> None:
        self.padding, self.lanes = Padding(shape, margin), lanes
        self.first = int(np.dot(margin, self.padding.strides)) // lanes + 2
        self.count = -(-math.prod(self.padding.shape) // lanes)
        self.stop = self.first + self.count
        self.units = self.first + self.stop

    def blank(self, dtype: DTypeLike, outside: Any = 0) -> Array:
        """With all but the frame filled."""
        flat = aligned(self.units * self.lanes, dtype)
        start = self.first * self.lanes
        flat[:start] = flat[start + math.prod(self.padding.shape) :] = outside
        self.padding.fill_margin(self._padded(flat), outside)
        return flat

    def padded(self, array: Array, outside: Any = 0) -> Array:
        flat = self.blank(array.dtype, outside)
        self.frame(flat)[...] = array
        return flat

    def _padded(self, flat: Array) -> Array:
        shape = self.padding.shape
        return flat[self.first * self.lanes :][: math.prod(shape)].reshape(shape)

    def frame(self, flat: Array) -> Array:
        return self._padded(flat)[self.padding.inner]

    def row_starts(self) -> Array:
        return self.padding.row_starts() + self.first * self.lanes


def contacts(steps: Array, lanes: int) -> dict[int, int]:
    """The offset of each unit that flat `steps` lead into, with a bit for each lane that does."""
    masks: dict[int, int] = defaultdict(int)
    for step in steps.tolist():
        unit, lane = divmod(step, lanes)
        staying = (1 << lanes - lane) - 1
        masks[unit] |= staying
        if lane:
            masks[unit + 1] |= (1 << lanes) - 1 ^ staying
    return masks


def word_table(rows: Iterable[Sequence[int]], columns: int) -> Array:
    """Rows of offsets and of masks of up to 64 bits, as int64."""
    words = [[number % 2**64 for number in row] for row in rows]
    return np.array(words, np.uint64).view(np.int64).reshape(-1, columns)
