"""A sequence of hit-or-miss patterns as the arrays that kernels read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.footprints.patterns import Pattern

#: The steps, or subiterations, of one pass. A step's patterns all match before any pixel changes.
Pass = Sequence[Sequence[Pattern]]


@dataclass(frozen=True, eq=False)
class PatternProgram:
    #: The Z, Y and X of each cell that a pattern cares about. Its hits come first.
    offsets: Array
    #: 1 for a hit and 0 for a miss.
    wanted: Array
    #: The bounds of each pattern among the cells, and of each step among the patterns.
    patterns: Array
    steps: Array

    @classmethod
    def of(cls, steps: Pass) -> "PatternProgram":
        return cls._of(tuple(map(tuple, steps)))

    @classmethod
    @lru_cache(32)  # Each slice of a stack asks again.
    def _of(cls, steps: Pass) -> "PatternProgram":
        halves = [
            np.argwhere(as_volume(cells)) - np.array(as_volume(cells).shape) // 2
            for step in steps
            for pattern in step
            for cells in (pattern.hit, pattern.miss)
        ]
        sizes = [len(half) for half in halves]
        return cls(
            np.concatenate(halves).astype(np.int64),
            np.repeat(1 - np.arange(len(sizes), dtype=np.int64) % 2, sizes),
            np.cumsum([0, *sizes], dtype=np.int64)[::2].copy(),
            np.cumsum([0, *map(len, steps)], dtype=np.int64),
        )

    @property
    def period(self) -> int:
        return self.steps.size - 1

    @property
    def reach(self) -> Array:
        """How far one step looks along Z, Y and X."""
        return np.abs(self.offsets).max(axis=0)

    def batches(self, passes: int | None, size: int) -> Iterator[tuple[int, int]]:
        """The numbers of the steps of so many passes, as ranges of at most `size`."""
        total = 2**62 if passes is None else min(passes * self.period, 2**62)
        return ((first, min(first + size, total)) for first in range(0, total, size))
