"""The sums of an image within objects, in a form that adds up over runs and over blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..._core.arrays import Array, missing
from ..._core.jobs import checkpoint, portions
from ..._kernels.labels.object_runs import LEFT, RIGHT, Y, Z


@dataclass(frozen=True)
class IntensitySums:
    """The statistics of an image, with one entry for each group of pixels. NaN is left out."""

    count: Array
    total: Array
    #: The sum of the squared deviations from the group's own mean.
    scatter: Array
    lowest: Array
    highest: Array
    #: The sums of value times position: a column each for Z, Y and X, or none if not asked for.
    weighted: Array

    @classmethod
    def of(cls, values: Array, spans: Array, *, weighted: bool) -> "IntensitySums":
        """Sum each of the runs `spans`. `values` has their pixels, one run after another."""
        values = values.view(np.uint8) if values.dtype == np.bool_ else values
        before = np.concatenate([[0], np.cumsum(spans[LEFT] + spans[RIGHT] + 1)])
        return cls.concatenate(
            [
                cls._of_runs(
                    values[before[some.start] : before[some.stop]], spans[:, some], weighted
                )
                for some in portions(spans.shape[1], 2**17)
            ]
        )

    @classmethod
    def _of_runs(cls, values: Array, spans: Array, weighted: bool) -> "IntensitySums":
        lengths = spans[LEFT] + spans[RIGHT] + 1
        starts, gaps = np.cumsum(lengths) - lengths, missing(values)
        numbers, count = values.astype(np.float64), lengths
        if gaps is not None:
            numbers[gaps], count = 0, lengths - np.add.reduceat(gaps, starts, dtype=np.int64)
        with np.errstate(all="ignore"):
            total, moments = np.add.reduceat(numbers, starts), np.empty((len(starts), 0))
            if weighted:
                x = np.arange(values.size, dtype=float) - np.repeat(starts + spans[LEFT], lengths)
                along = np.add.reduceat(np.multiply(x, numbers, out=x), starts)
                moments = np.column_stack([total * spans[Z], total * spans[Y], along])
            numbers -= np.repeat(total / count, lengths)
            if gaps is not None:
                numbers[gaps] = 0
            scatter = np.add.reduceat(np.square(numbers, out=numbers), starts)
        lowest, highest = (extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax))
        return cls(count, total, scatter, lowest, highest, moments)

    @classmethod
    def concatenate(cls, parts: Sequence["IntensitySums"]) -> "IntensitySums":
        def join_field(name: str) -> Array:
            checkpoint()
            return np.concatenate([getattr(each, name) for each in parts])

        return cls(*(join_field(each.name) for each in fields(cls)))

    def regroup(self, order: Array, starts: Array) -> "IntensitySums":
        """Merge the entries `order[starts[k] : starts[k + 1]]` into the entry `k`."""
        bounds = (starts[some.start : some.stop + 1] for some in portions(starts.size - 1, 2**16))
        return self.concatenate([self._merge(order[b[0] : b[-1]], b - b[0]) for b in bounds])

    def _merge(self, order: Array, starts: Array) -> "IntensitySums":
        counts, totals, firsts = self.count[order], self.total[order], starts[:-1]
        with np.errstate(all="ignore"):
            count, total = np.add.reduceat(counts, firsts), np.add.reduceat(totals, firsts)
            shift = totals / counts - np.repeat(total / count, np.diff(starts))
            scatters = self.scatter[order] + np.where(counts, counts * shift**2, 0)
            scatter = np.add.reduceat(scatters, firsts)
            weighted = np.add.reduceat(self.weighted[order], firsts)
        lowest = np.fmin.reduceat(self.lowest[order], firsts)
        highest = np.fmax.reduceat(self.highest[order], firsts)
        return IntensitySums(count, total, scatter, lowest, highest, weighted)
