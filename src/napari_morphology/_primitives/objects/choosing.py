"""Choosing whole objects: the components of a mask, or the ids of a label image."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array, limits
from ..._core.errors import MorphologyError
from ..._core.footprints.elements import Element
from ..._core.space.boxes import Box
from ..._core.space.lengths import in_pixels
from ..._kernels.arrays.sorting import ranked
from ..._kernels.arrays.where import copied, where
from ..._kernels.erosion.flat import flat_filter
from ..._kernels.labels.object_runs import ObjectRuns
from ..._kernels.labels.run_components import Runs


def pixels_at_least(size: float, pixel_size: float) -> int:
    """Return the fewest pixels that have an area or volume of `size`."""
    return math.ceil(in_pixels(size, pixel_size))


def pixels_at_most(size: float | None, pixel_size: float) -> float:
    """Return how many pixels fit in an area or volume of `size`. None means no limit."""
    return math.inf if size is None else in_pixels(size, pixel_size)


def require_range(low: float | None, high: float | None, quantity: str) -> None:
    """Refuse a `min_<quantity>` that is above `max_<quantity>`."""
    if low is not None and high is not None and low > high:
        raise MorphologyError(
            f"min_{quantity} is {low:.10g} and max_{quantity} is {high:.10g}, so nothing "
            f"would stay. Lower min_{quantity}, or raise max_{quantity}."
        )


@dataclass(frozen=True)
class Groups:
    """Runs of pixels, each with the number of its group.

    Each query returns one value for each run, which describes that run's whole group.
    """

    runs: Runs
    numbers: Array

    @classmethod
    def of_components(cls, image: Array, connectivity: int | None) -> "Groups":
        runs = Runs.of(image)
        return cls(runs, runs.components(connectivity, image))

    @classmethod
    def of_background(cls, image: Array, connectivity: int | None) -> "Groups":
        runs = Runs.of(image, background=True)
        return cls(runs, runs.components(connectivity))

    @classmethod
    def of_ids(cls, runs: Runs, labels: Array) -> "Groups":
        return cls(runs, ranked(runs.values(labels))[1])

    @classmethod
    def of_objects(cls, image: Array, connectivity: int | None) -> "Groups":
        if image.dtype == np.bool_:
            return cls.of_components(image, connectivity)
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
        """Return whether the group is the largest of those with its owner. The first wins a tie."""
        firsts = np.unique(self.numbers, return_index=True)[1]
        by_size = firsts[np.argsort(-self.pixels()[firsts], kind="stable")]
        return self.any(by_size[np.unique(owners[by_size], return_index=True)[1]])

    def paint_copy(self, image: Array, chosen: Array, value: object) -> Array:
        """Return a copy of `image` with the `chosen` runs set to `value`."""
        return self.runs.paint(copied(image), value, chosen)


def neighbouring_id(labels: Array, element: Element, *, highest: bool) -> Array:
    """Return the lowest or the `highest` id under the element at each pixel.

    Where there is no id, the result is the opposite end of the type's range.
    """
    neutral = labels.dtype.type(limits(labels.dtype)[not highest])
    ids = where(labels != 0, labels, neutral) if neutral else labels
    return flat_filter(ids, element, highest=highest)


def consecutive_ids(labels: Array) -> tuple[Array, Array]:
    """Return the sorted ids, and the labels with those ids replaced by 1, 2, 3 and so on."""
    runs = Runs.of(labels)
    ids, ranks = ranked(runs.values(labels))
    return ids, runs.paint(np.zeros(labels.shape, np.int32), ranks + 1)


def boxes_of(labels: Array) -> dict[int, Box]:
    """Return the bounding box of each id, in the order of the ids. Labels have up to three axes."""
    runs = ObjectRuns.of(labels)
    if not runs.ids.size:
        return {}
    lows, highs = (each[-labels.ndim :].T.tolist() for each in (runs.low, runs.high + 1))
    return {
        label: tuple(map(slice, low, high))
        for label, low, high in zip(runs.ids.tolist(), lows, highs, strict=True)
    }
