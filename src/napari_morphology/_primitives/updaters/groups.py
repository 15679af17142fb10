"""Updating a choice among whole objects or regions. A stroke rewrites only those it switches."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Array, foreground
from ..._core.calling.updates import LISTED_SHARE, Patch
from ..._kernels.arrays.sorting import counting_order
from ..._kernels.labels.run_components import Runs
from ..objects.choosing import Groups


class MarkedGroups:
    """Groups of runs, with a count of the marked pixels in each."""

    def __init__(self, groups: Groups, marked: Array) -> None:
        self.runs, self.numbers = groups.runs, groups.numbers
        count = int(self.numbers.max(initial=-1)) + 1
        self._order, self._bounds = counting_order(self.numbers, count)
        self.sizes = np.bincount(self.numbers, self.runs.lengths, count)
        self.counts = np.zeros(count, np.int64)
        self.count(np.flatnonzero(marked), 1)

    def count(self, pixels: Array, change: ArrayLike) -> Array:
        """Add `change` for each of the flat `pixels`, and return the groups that they lie in."""
        runs = np.searchsorted(self.runs.stops, pixels, side="right")
        within = runs < self.numbers.size
        within[within] = self.runs.starts[runs[within]] <= pixels[within]
        groups = self.numbers[runs[within]]
        np.add.at(self.counts, groups, np.broadcast_to(change, pixels.shape)[within])
        return np.unique(groups)

    def are_many(self, groups: Array) -> bool:
        """Return whether the groups have too many pixels to list."""
        return bool(self.sizes[groups].sum() > LISTED_SHARE * math.prod(self.runs.shape))

    def runs_of(self, groups: Array) -> Runs:
        """Return the runs group by group, and within each group in raster order."""
        return self.runs[self._order[_ranges(self._bounds[groups], self._bounds[groups + 1])]]

    def pixels_of(self, groups: Array) -> tuple[Array, Array]:
        """Return the flat indices of the groups' pixels, and the group of each."""
        runs = self.runs_of(groups)
        return _ranges(runs.starts, runs.stops), np.repeat(groups, self.sizes[groups].astype(int))


def _ranges(starts: Array, stops: Array) -> Array:
    """Return the numbers from each start up to its stop, as one array."""
    lengths = stops - starts
    return np.repeat(stops - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


class ChosenGroups:
    """A result that is `chosen` in the groups that the marker touches, and `other` elsewhere.

    With `by_zeros`, the marker touches where it is 0.
    """

    def __init__(
        self, groups: Groups, marker: Array, chosen: Array, other: Array, *, by_zeros: bool = False
    ) -> None:
        self._marked, self._by_zeros = foreground(marker) != by_zeros, by_zeros
        self._groups = MarkedGroups(groups, self._marked)
        self._chosen, self._other = (np.broadcast_to(x, marker.shape) for x in (chosen, other))

    def result(self) -> Array:
        groups, reached = self._groups, np.zeros(self._marked.shape, bool)
        groups.runs.paint(reached, True, (groups.counts > 0)[groups.numbers])
        return np.where(reached, self._chosen, self._other)

    def update(self, edit: Patch) -> Patch:
        groups, shape = self._groups, self._marked.shape
        edit = Patch(edit.where, foreground(edit.values) != self._by_zeros).write(self._marked)
        was_chosen = groups.counts > 0
        met = groups.count(edit.flat(shape), np.where(edit.values, 1, -1))
        switched = met[was_chosen[met] != (groups.counts[met] > 0)]
        if groups.are_many(switched):
            return Patch.of_whole(self.result())
        pixels, owners = groups.pixels_of(switched)
        where = np.unravel_index(pixels, shape)
        return Patch(where, np.where(was_chosen[owners], self._other[where], self._chosen[where]))
