"""A footprint as the pixels that it covers on one grid."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Array


@cache
def _steps_from_centre(ndim: int) -> Array:
    return np.abs(np.indices((3,) * ndim) - 1).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Element:
    """A footprint's pixels, where `mask[i]` is the offset `i − origin`.

    The origin may lie outside the array.
    """

    mask: Array
    origin: tuple[int, ...]
    heights: Array | None = None

    @classmethod
    def neighbourhood(cls, ndim: int, connectivity: int | None = None) -> "Element":
        """Return the element of a pixel and its neighbours, by default all of them."""
        return cls(_steps_from_centre(ndim) <= (connectivity or ndim), (1,) * ndim)

    @cached_property
    def offsets(self) -> Array:
        """Return the offsets, with one row for each pixel, in raster order."""
        return np.argwhere(self.mask) - np.array(self.origin, np.int64)

    @property
    def reach(self) -> tuple[int, ...]:
        """Return the largest offset along each axis, in either direction."""
        return tuple(
            max(abs(at), abs(length - 1 - at)) if self.mask.size else 0
            for at, length in zip(self.origin, self.mask.shape, strict=True)
        )

    @property
    def has_origin(self) -> bool:
        inside = all(0 <= at < n for at, n in zip(self.origin, self.mask.shape, strict=True))
        return inside and bool(self.mask[self.origin])

    @cached_property
    def connectivity(self) -> int | None:
        """Return the connectivity of the `neighbourhood` with the same pixels, or None."""
        ndim = self.mask.ndim
        if np.count_nonzero(self.mask) > 3**ndim:
            return None
        for count in range(1, ndim + 1):
            if np.array_equal(self.offsets, self.neighbourhood(ndim, count).offsets):
                return count
        return None

    def reflected(self) -> "Element":
        origin = tuple(n - 1 - at for at, n in zip(self.origin, self.mask.shape, strict=True))
        heights = None if self.heights is None else np.flip(self.heights)
        return Element(np.flip(self.mask), origin, heights)

    def with_ndim(self, ndim: int) -> "Element":
        """Return the same pixels with leading axes added, so that they act within each slice."""
        extra = ndim - self.mask.ndim
        return self._indexed((np.newaxis,) * extra, (0,) * extra + self.origin)

    def cropped(self, limit: Sequence[float]) -> "Element":
        """Return the element without offsets beyond `limit`, and without empty margins."""
        if all(map(operator.le, self.reach, limit)) and self.mask.size and self.mask.all():
            return self
        index = tuple(
            slice(int(max(0, at - most)), int(max(0, min(length, at + most + 1))))
            for at, most, length in zip(self.origin, limit, self.mask.shape, strict=True)
        )
        mask = self.mask[index]
        if not mask.any():
            return Element(np.zeros((1,) * mask.ndim, bool), (0,) * mask.ndim)
        tight = []
        for axis, cut in enumerate(index):
            others = tuple(other for other in range(mask.ndim) if other != axis)
            used = np.flatnonzero(mask.any(axis=others)) + cut.start
            tight.append(slice(int(used[0]), int(used[-1]) + 1))
        origin = tuple(at - cut.start for at, cut in zip(self.origin, tight, strict=True))
        return self._indexed(tuple(tight), origin)

    def on_axes(self, kept: Sequence[int]) -> "Element":
        """Return the element on the `kept` axes only. The others must be cropped to offset 0."""
        index = tuple(slice(None) if axis in kept else 0 for axis in range(self.mask.ndim))
        return self._indexed(index, tuple(self.origin[axis] for axis in kept))

    def centred(self) -> "Element":
        """Return the element padded so that its origin is at `size // 2`."""
        widths = []
        for at, length in zip(self.origin, self.mask.shape, strict=True):
            before = max(0, length - 1 - 2 * at)
            widths.append((before, max(0, 2 * (at + before) - length - before)))
        origin = tuple(at + before for at, (before, _) in zip(self.origin, widths, strict=True))
        heights = None if self.heights is None else np.pad(self.heights, widths)
        return Element(np.pad(self.mask, widths), origin, heights)

    def _indexed(self, index: tuple[slice | int | None, ...], origin: tuple[int, ...]) -> "Element":
        heights = None if self.heights is None else self.heights[index]
        return Element(self.mask[index], origin, heights)
