"""Openings of one image by footprints of rising size."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import disk
from ..._core.jobs import progress_scope
from ..._core.space.geometry import rounded_size
from ..._core.space.grid import Grid
from ..._kernels.arrays.summation import exact_sum
from ..._kernels.distance.euclidean import squared_distances
from ..reconstruction.geodesic import geodesic
from ..thresholds.histograms import Fold, Histogram, finite_range, joined_ranges
from .filtering import Filter, dilate

# From this many chords on, a distance transform is faster than a dilation.
_MANY_CHORDS = 200
_EXACT_SQUARES = 2**24
# Automatic radii rise by one pixel, or by this fraction once that is more.
_GROWTH = 1 / 16
# Anything lower than this fraction of the image's range counts as noise or uneven light.
_FAINT = 0.25

#: The surface at one radius, and its remainder: the part that belongs to remaining structures. The
#: remainder is inf if it was not computed.
Sums = tuple[Any, float]


def sieve_radii(radii: Sequence[float] | None, grid: Grid) -> list[float]:
    """Return the radius of each row of a granulometry: 0, and then the others in order.

    Without `radii`, they go on until a footprint covers the frame from any of its pixels.
    """
    if radii is not None:
        return sorted({0, *radii})
    finest, pixels = min(grid.spacing), [0, 1]
    while pixels[-1] * finest < np.dot(grid.shape, grid.spacing):
        pixels.append(pixels[-1] + max(1, round(pixels[-1] * _GROWTH)))
    return [each if finest == 1 else rounded_size(each * finest) for each in pixels]


@dataclass(frozen=True)
class Background:
    """The background level of a frame, and the level at which structures begin."""

    value: float
    #: A structure lies beyond this: above, or for a closing below.
    limit: float
    closing: bool
    #: Whether all ids count as 1.
    labels: bool = False

    @classmethod
    def of(cls, fold: Fold, dtype: np.dtype[Any], method: str, labels: bool) -> "Background":
        closing, is_gray = method == "closing", not labels and dtype != np.bool_
        if is_gray:
            whole = Histogram.of(fold, dtype)
            low, high = whole.low, whole.high
        else:
            low, high = fold(finite_range, joined_ranges)
        if not low < high:
            return cls(0, -math.inf if closing else math.inf, closing, labels)
        low, high = whole.without_outliers(fold).core_values if is_gray else (0, 1)
        value, other = (high, low) if closing else (low, high)
        return cls(
            value, value if low == high else value * (1 - _FAINT) + other * _FAINT, closing, labels
        )

    def sums(self, sieved: Array, mask: Array | None, *, with_remainder: bool) -> Sums:
        """Return the `Sums` of an opened or closed image within `mask`. Labels count in pixels."""
        values = sieved != 0 if self.labels else sieved
        surface = exact_sum(values, mask)
        if not with_remainder:
            return surface, math.inf
        limit = np.float64(self.limit)
        standing = values < limit if self.closing else values > limit
        standing = standing if mask is None else standing & mask
        return surface, abs(exact_sum(values, standing) - self.value * exact_sum(standing))


@dataclass(frozen=True)
class Sieve:
    """A `Sieve` opens or closes one image with footprints of any radius."""

    image: Array
    shape: Callable[[float], Any]
    method: str
    labels: bool
    grid: Grid

    def at(self, radius: float) -> Array:
        """Return what is left of the image at this radius."""
        if not radius:
            return self.image
        by = Filter.of(self.shape(radius), self.grid, labels=self.labels)
        if self.method == "reconstruction":
            neighbours = Element.neighbourhood(self.image.ndim)
            return geodesic(by.erode(self.image), self.image, neighbours, labels=self.labels)
        if self._has_balls and self.image.dtype == np.bool_:
            # The farthest pixel of the footprint itself sets the level, so both agree on the rim.
            level = int((by.element.offsets**2).sum(axis=1).max())
            if level < _EXACT_SQUARES:
                opened = self._dilate(self._depths > level, by.element, level)
                return ~opened if self.method == "closing" else opened
        return by.close(self.image) if self.method == "closing" else by.open(self.image)

    def sums(
        self,
        radii: Sequence[float],
        background: Background,
        mask: Array | None,
        *,
        every_remainder: bool,
    ) -> Iterator[Sums]:
        """Yield the `Sums` at each of the sorted radii.

        Without `every_remainder`, only the last remainder is needed.
        """
        binary, is_gone = self.image.dtype == np.bool_, False
        for row, radius in enumerate(radii):
            with progress_scope(row, len(radii)):
                if not is_gone:
                    left = self.at(radius)
                    # Where no ball fits, no larger one does.
                    if binary and self.shape is disk:
                        is_gone = bool(left.all() if self.method == "closing" else not left.any())
                    with_remainder = every_remainder or is_gone or radius == radii[-1]
                    sums = background.sums(left, mask, with_remainder=with_remainder)
            yield sums

    @property
    def _has_balls(self) -> bool:
        return self.shape is disk and len(set(self.grid.spacing)) == 1

    @cached_property
    def _depths(self) -> Array:
        phase = ~self.image if self.method == "closing" else self.image
        return squared_distances(phase, self.grid.spacing)

    def _dilate(self, centres: Array, ball: Element, level: int) -> Array:
        if np.count_nonzero(ball.mask.any(axis=-1)) < _MANY_CHORDS:
            return dilate(centres, ball)
        return squared_distances(~centres, self.grid.spacing) <= level
