"""The overlaps between the objects of two label images."""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._kernels.measures.matching import greedy_matching
from .tallies import Tally, look_up

# A pixel has only one id, so k points on one pixel are drawn as an id at or just below −k times
# this.
_STACKS = 2**24


def ids_of_stacks(counts: Array) -> Array:
    """Return a distinct id for each pixel with several points, which encodes their count."""
    return np.asarray(-(counts.astype(np.int64) * _STACKS + np.arange(counts.size)))


def points_of(ids: Array) -> Array:
    """Return how many points each id stands for: 1, unless it comes from `ids_of_stacks`."""
    counts = np.ones(ids.size, np.int64)
    if ids.dtype.kind == "i":
        np.maximum(counts, -ids.astype(np.int64) // _STACKS, out=counts)
    return counts


def overlaps(one: Array, other: Array) -> Tally:
    """Count the pixels of each pair of ids, one from each image. One of the two may be 0."""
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
    """Return the pixel count of each object in the first (0) or the second (1) image."""
    own = shared[shared.keys[side] != 0]
    return Tally.of([own.keys[side]], own.counts)


def holders(shared: Tally) -> tuple[Array, Array]:
    """Return the ids of the first image that overlap the second, and the holder of each.

    An object's holder is the object that contains most of it. A tie goes to the lowest id.
    """
    both = object_pairs(shared)
    ranking = both[np.lexsort((-both.counts, both.keys[0]))]
    ids, firsts = np.unique(ranking.keys[0], return_index=True)
    return ids, ranking.keys[1][firsts]


def sharing_a_holder(shared: Tally, side: int) -> tuple[Array, Array]:
    """Return the objects of one `side` that share their holder with another, and the holders.

    Here a holder contains more than half of an object. It is listed once for each of its objects.
    """
    both, own = object_pairs(shared), sizes(shared, side)
    held = both[2 * both.counts > look_up(both.keys[side], own.keys[0], own.counts)]
    _, holder, counts = np.unique(held.keys[1 - side], return_inverse=True, return_counts=True)
    several = held[counts[holder] > 1]
    return several.keys[side], several.keys[1 - side]


@dataclass(frozen=True)
class Matches:
    """A one-to-one pairing of the objects of two images."""

    firsts: Array
    seconds: Array
    iou: Array
    dice: Array

    @classmethod
    def of(cls, shared: Tally) -> "Matches":
        """Pair the objects, the highest IoU first and then the lowest id. Sort by the first id."""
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
