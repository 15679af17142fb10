"""Choosing whole objects: the pieces of a mask, or the ids of a label image."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, limits
from .._core.elements import Element
from .._kernels.flat_erosion import flat_filter
from .._kernels.run_pieces import Runs

# Keeps a size that is a whole number of pixels but for rounding, as 0.03 is at a spacing of 0.1.
_ROUNDING = 1e-12


def pixels_at_least(size: float, pixel_size: float) -> int:
    """The fewest pixels that have an area or volume of `size`."""
    return math.ceil(min(size / pixel_size * (1 - _ROUNDING), 2**62))


def pixels_at_most(size: float | None, pixel_size: float) -> float:
    """The most pixels that fit in an area or volume of `size`; None is no limit."""
    return math.inf if size is None else size / pixel_size * (1 + _ROUNDING)


def _ranks(ids: Array) -> Array:
    """The place of each id among the distinct ones: by a table if that is small, or by sorting."""
    if not (ids.size and ids.min() >= 0 and ids.max() <= 4 * ids.size):
        return np.unique(ids, return_inverse=True)[1]
    index = ids.astype(np.intp)
    return (np.cumsum(np.bincount(index) > 0) - 1)[index]


@dataclass(frozen=True)
class Groups:
    """Runs, each with the number of its group. Questions are answered for each run's group."""

    runs: Runs
    numbers: Array

    @classmethod
    def of_pieces(cls, image: Array, connectivity: int | None) -> "Groups":
        runs = Runs.of(image)
        return cls(runs, runs.pieces(connectivity, image))

    @classmethod
    def of_background(cls, image: Array, connectivity: int | None) -> "Groups":
        runs = Runs.of(image, background=True)
        return cls(runs, runs.pieces(connectivity))

    @classmethod
    def of_ids(cls, runs: Runs, labels: Array) -> "Groups":
        return cls(runs, _ranks(runs.values(labels)))

    @classmethod
    def of_objects(cls, image: Array, connectivity: int | None) -> "Groups":
        if image.dtype == np.bool_:
            return cls.of_pieces(image, connectivity)
        return cls.of_ids(Runs.of(image), image)

    def pixels(self) -> Array:
        return np.bincount(self.numbers, self.runs.lengths)[self.numbers]

    def any(self, flags: Array) -> Array:
        found = np.zeros(self.numbers.size, bool)
        found[self.numbers[flags]] = True
        return found[self.numbers]

    def touching(self, marked: Array) -> Array:
        return self.any(self.runs.holding(marked))

    def on_border(self, axes: tuple[int, ...] | None = None) -> Array:
        return self.any(self.runs.on_border(axes))

    def largest_within(self, owners: Array) -> Array:
        """Whether the group is the largest, or the first such, of those with the same owner."""
        firsts = np.unique(self.numbers, return_index=True)[1]
        ranked = firsts[np.argsort(-self.pixels()[firsts], kind="stable")]
        return self.any(ranked[np.unique(owners[ranked], return_index=True)[1]])

    def painted(self, image: Array, chosen: Array, value: object) -> Array:
        """A copy of `image` with the `chosen` runs set to `value`."""
        return self.runs[chosen].paint(image.copy(), value)


def neighbouring_id(labels: Array, element: Element, *, highest: bool) -> Array:
    """The lowest (highest) id under the element; with none, the type's highest (lowest) value."""
    neutral = labels.dtype.type(limits(labels.dtype)[not highest])
    ids = np.where(labels, labels, neutral) if neutral else labels
    return flat_filter(ids, element, highest=highest)
