"""Histograms that can be summed over the blocks of an image, and that outliers do not coarsen."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._core.arrays import Array, limits
from ..._kernels.arrays.sorting import count_values

#: Takes a function of a block and one that joins two of its results, and gives that of the frame.
Fold = Callable[[Callable[[Array], Any], Callable[[Any, Any], Any]], Any]

# Integers of a smaller range get a bin for each value.
BINS = 2**16
# At most one pixel in so many, at each end, can be an outlier.
_RARE = 1000
# A smaller image has no outliers: any of its values may be all that there is of a class.
_FEWEST_PIXELS = 100
# Outliers lie beyond an empty gap of so many times the range of the other values.
_GAP = 8
# So many bytes are counted more quickly two at a time.
_WORTH_PAIRING = 2**21


def finite_range(image: Array) -> tuple[Any, Any]:
    """Return the lowest and highest finite values as Python numbers; without any, inf and −inf."""
    low, high = image.min().item(), image.max().item()
    if math.isfinite(low) and math.isfinite(high):
        return low + 0, high + 0
    return _ends(image[np.isfinite(image)])


def _ends(values: Array) -> tuple[Any, Any]:
    return (values.min().item(), values.max().item()) if values.size else (math.inf, -math.inf)


def joined_ranges(one: tuple[Any, Any], other: tuple[Any, Any]) -> tuple[Any, Any]:
    return min(one[0], other[0]), max(one[1], other[1])


def _is_exact(low: Any, high: Any) -> bool:
    return isinstance(low, int) and high - low < BINS


def _within(block: Array, low: Any, high: Any) -> Array:
    """Return the values from `low` to `high`, both of which the block's type can hold."""
    if block.dtype.kind != "f" and (low, high) == limits(block.dtype):
        return block.ravel()
    if low <= block.min().item() and block.max().item() <= high:
        return block.ravel()
    return block[(block >= low) & (block <= high)]


def _bins_of(values: Array, low: Any, high: Any) -> Array:
    if isinstance(low, int):
        values = values.view(f"u{values.itemsize}")
        values = values - values.dtype.type(low % 2 ** (8 * values.itemsize)) if low else values
        if _is_exact(low, high):
            return values
        fractions = values / float(high - low)
    else:
        # Halved first, so that the widest range of floats does not overflow.
        halves = np.multiply(values, 0.5, dtype=np.float64)
        fractions = (halves - low / 2) / (high / 2 - low / 2 or 1)
    return np.minimum(fractions * BINS, BINS - 1).astype(np.uint16)


def _counts(low: Any, high: Any, block: Array) -> Array:
    bins = high - low + 1 if _is_exact(low, high) else BINS
    values = _bins_of(_within(block, low, high), low, high)
    if values.itemsize > 1 or values.size < _WORTH_PAIRING:
        return count_values(values, bins)
    even = values.size - values.size % 2
    pairs = count_values(values[:even].view(np.uint16), BINS).reshape(256, 256)
    counts = pairs.sum(axis=0) + pairs.sum(axis=1) + np.bincount(values[even:], minlength=256)
    return counts[:bins]


def _range_of_bins(low: Any, high: Any, first: int, last: int, block: Array) -> tuple[Any, Any]:
    values = _within(block, low, high)
    bins = _bins_of(values, low, high)
    return _ends(values[(bins >= first) & (bins <= last)])


@dataclass(frozen=True)
class Histogram:
    """The finite values from `low` to `high`, both of which occur, in bins of one width."""

    counts: Array
    low: Any
    high: Any

    @classmethod
    def of(cls, fold: Fold, dtype: np.dtype[Any]) -> "Histogram":
        """Count a whole frame. Without any finite value, `low` is inf and `high` −inf."""
        if dtype.kind == "f" or dtype.itemsize > 2:
            return cls._between(fold, *fold(finite_range, joined_ranges))
        # With a bin for every value of the type, one pass gives the range too.
        whole = cls._between(fold, *map(int, limits(dtype)))
        used = whole.counts > 0
        return whole._cut(fold, int(used.argmax()), used.size - 1 - int(used[::-1].argmax()))

    @classmethod
    def _between(cls, fold: Fold, low: Any, high: Any) -> "Histogram":
        if not low < high:
            return cls(np.ones(1, np.int64), low, high)
        return cls(fold(partial(_counts, low, high), np.add), low, high)

    def _cut(self, fold: Fold, first: int, last: int) -> "Histogram":
        if self.is_exact:
            return Histogram(self.counts[first : last + 1], self.low + first, self.low + last)
        ends = fold(partial(_range_of_bins, self.low, self.high, first, last), joined_ranges)
        return self._between(fold, *ends)

    @property
    def is_exact(self) -> bool:
        """Return whether each bin is one integer."""
        return _is_exact(self.low, self.high)

    @cached_property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def rare(self) -> int:
        """Return the largest number of pixels that is too few to be a class."""
        return max(1, self.total // _RARE) if self.total >= _FEWEST_PIXELS else 0

    @cached_property
    def core(self) -> tuple[int, int]:
        """Return the first and last bin that are left without the `rare` pixels at each end."""
        ranks = [self.rare + 1, self.total - self.rare]
        first, last = np.searchsorted(np.cumsum(self.counts), ranks).tolist()
        return first, last

    @property
    def core_values(self) -> tuple[float, float]:
        """Return the values at which the bins of the `core` start."""
        shares = np.divide(self.core, max(self.counts.size - self.is_exact, 1)).tolist()
        low, high = (self.low * (1 - share) + self.high * share for share in shares)
        return low, high

    def without_outliers(self, fold: Fold) -> "Histogram":
        """Return the histogram of the other values, or this one if it has no outliers.

        Each order of magnitude that hides the other values costs two passes over the frame.
        """
        first, last = self.core
        if self.counts.size <= _GAP * (last - first + 1):
            return self  # No gap could be wide enough.
        used = np.flatnonzero(self.counts > 0)
        while True:
            gap = _GAP * (last - first + 1)
            near = used[(used >= first - gap) & (used <= last + gap)]
            if (near[0], near[-1]) == (first, last):
                break
            first, last = int(near[0]), int(near[-1])
        return (
            self if near.size == used.size else self._cut(fold, first, last).without_outliers(fold)
        )
