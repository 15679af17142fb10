"""How the objects of two label images lie on each other."""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._kernels.measures.matching import greedy_matching
from .tallies import Tally, look_up

# A pixel has one id, so k points on it are drawn as an id at or just below −k times this.
_STACKS = 2**24


def ids_of_stacks(counts: Array) -> Array:
    """A distinct id for each of some pixels that hold several points, which tells how many."""
    return np.asarray(-(counts.astype(np.int64) * _STACKS + np.arange(counts.size)))


def points_of(ids: Array) -> Array:
    """How many points or objects each id stands for: 1, unless it is from `ids_of_stacks`."""
    counts = np.ones(ids.size, np.int64)
    if ids.dtype.kind == "i":
        np.maximum(counts, -ids.astype(np.int64) // _STACKS, out=counts)
    return counts


def overlaps(one: Array, other: Array) -> Tally:
    """The pixels of each pair of ids, one from each image. Either id may be 0, but not both."""
    one, other = one.ravel(), other.ravel()
    changes = np.ones(one.size, bool)
    np.not_equal(one[1:], one[:-1], out=changes[1:])
    changes[1:] |= other[1:] != other[:-1]
    starts = np.flatnonzero(changes)
    stretches = Tally((one[starts], other[starts]), np.diff(starts, append=one.size))
    stretches = stretches[np.logical_or(*stretches.keys)]
    return Tally.of(stretches.keys, stretches.counts)


def object_pairs(shared: Tally) -> Tally:
    """Return the entries of `overlaps` in which neither id is the background."""
    return shared[np.logical_and(*shared.keys)]


def sizes(shared: Tally, side: int) -> Tally:
    """The pixels of each object of the first or of the second image."""
    own = shared[shared.keys[side] != 0]
    return Tally.of([own.keys[side]], own.counts)


def holders(shared: Tally) -> tuple[Array, Array]:
    """The ids of the first image that meet the second, and the id there that holds most of each.

    A tie goes to the lowest id.
    """
    both = object_pairs(shared)
    ranking = both[np.lexsort((-both.counts, both.keys[0]))]
    ids, firsts = np.unique(ranking.keys[0], return_index=True)
    return ids, ranking.keys[1][firsts]


def sharing_a_holder(shared: Tally, side: int) -> tuple[Array, Array]:
    """The objects of one image that lie mostly in the same object of the other, and those holders.

    Only holders of two or more objects are listed, once for each of them.
    """
    both, own = object_pairs(shared), sizes(shared, side)
    held = both[2 * both.counts > look_up(both.keys[side], own.keys[0], own.counts)]
    _, holder, counts = np.unique(held.keys[1 - side], return_inverse=True, return_counts=True)
    several = held[counts[holder] > 1]
    return several.keys[side], several.keys[1 - side]


@dataclass(frozen=True)
class Matches:
    """Pairs of an object of the first image and one of the second. None is in two pairs."""

    firsts: Array
    seconds: Array
    iou: Array
    dice: Array

    @classmethod
    def of(cls, shared: Tally) -> "Matches":
        """Paired in the order of falling IoU, a tie by the lowest id. Sorted by the first id."""
        both = object_pairs(shared)
        together = np.zeros_like(both.counts)
        for side, ids in enumerate(both.keys):
            own = sizes(shared, side)
            together = together + look_up(ids, own.keys[0], own.counts)
        iou, dice = both.counts / (together - both.counts), 2 * both.counts / together
        order = np.argsort(-iou, kind="stable")
        chosen = np.sort(order[greedy_matching(*both[order].keys)])
        firsts, seconds = both[chosen].keys
        return cls(firsts, seconds, iou[chosen], dice[chosen])
