"""Counts for each id, or for each pair of ids, that add up over blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._kernels.arrays.sorting import group, ranked


@dataclass(frozen=True)
class Tally:
    """A table with one row of `counts` for each distinct combination of `keys`, in key order."""

    keys: tuple[Array, ...]
    counts: Array

    @classmethod
    def of(cls, keys: Sequence[Array], counts: Array) -> "Tally":
        """Make a tally in which the counts of equal keys are added up."""
        joint = keys[0]
        for key in keys[1:]:
            distinct, ranks = ranked(key)
            joint = ranked(joint)[1] * distinct.size + ranks
            checkpoint()
        _, order, starts = group(joint)
        checkpoint()
        firsts = order[starts[:-1]]
        return cls(tuple(key[firsts] for key in keys), np.add.reduceat(counts[order], starts[:-1]))

    @classmethod
    def joined(cls, blocks: Sequence["Tally"]) -> "Tally":
        keys = [np.concatenate(each) for each in zip(*(b.keys for b in blocks), strict=True)]
        return cls.of(keys, np.concatenate([block.counts for block in blocks]))

    def __getitem__(self, chosen: Array | slice) -> "Tally":
        return Tally(tuple(key[chosen] for key in self.keys), self.counts[chosen])


def look_up(ids: Array, keys: Array, values: Array, blank: object = 0) -> Array:
    """Return the value of each of `ids` among the sorted `keys`, or `blank` if it is not there."""
    found = np.full(ids.size, blank, values.dtype)
    places = np.searchsorted(keys, ids)
    listed = places < keys.size
    listed[listed] = keys[places[listed]] == ids[listed]
    found[listed] = values[places[listed]]
    return found
