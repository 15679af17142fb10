"""Pairing the shapes in one painted slice with those in the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._kernels.arrays.sorting import group
from ..._kernels.labels.object_runs import ObjectRuns
from ..measures.tallies import look_up
from .components import components


@dataclass(frozen=True)
class Shapes:
    """A list of shapes. Shape `n` has the pixels `pixels[:, bounds[n] : bounds[n + 1]]`.

    No shape is empty.
    """

    pixels: Array
    bounds: Array

    @classmethod
    def joined(cls, parts: list["Shapes"]) -> "Shapes":
        counts = np.concatenate([[0], *(np.diff(each.bounds) for each in parts)])
        return cls(np.concatenate([each.pixels for each in parts], axis=1), np.cumsum(counts))

    @classmethod
    def by_key(cls, pixels: Array, keys: Array) -> tuple[Array, "Shapes"]:
        """Return the distinct keys, and a shape for each."""
        distinct, order, bounds = group(keys)
        return distinct, cls(pixels.take(order, axis=1), bounds)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, number: int) -> Array:
        return self.pixels[:, self.bounds[number] : self.bounds[number + 1]]

    def each(self, reduce: np.ufunc) -> Array:
        """Reduce the coordinates of each shape to one row."""
        return reduce.reduceat(self.pixels, self.bounds[:-1], axis=1, dtype=np.int64).T

    def centroids(self) -> Array:
        return np.asarray(self.each(np.add) / np.diff(self.bounds)[:, np.newaxis])


@dataclass(frozen=True)
class Gaps:
    """Pairs of shapes with unpainted slices between them."""

    shapes: Shapes
    #: (n, 2): the first and the last shape. One of them may be −1, which stands for nothing.
    ends: Array
    #: (n, 2): the slices of the two.
    slices: Array
    ids: Array


def gaps_in(labels: Array) -> Gaps | None:
    """Return the gaps along the first axis of the labels, or None if there are none."""
    present = [ObjectRuns.of(plane).ids for plane in labels]
    ids, slices = (
        np.concatenate(present),
        np.repeat(np.arange(len(labels)), list(map(len, present))),
    )
    order = np.argsort(ids, kind="stable")
    is_gap = (ids[order[1:]] == ids[order[:-1]]) & (np.diff(slices[order]) > 1)
    if not is_gap.any():
        return None
    # A shape is numbered by its place among the needed ones, slice by slice and id by id.
    needed, ends = np.unique([order[:-1][is_gap], order[1:][is_gap]], return_inverse=True)
    ids, slices, ends = ids[needed], slices[needed], ends.reshape(2, -1).T
    found = [_shapes_of(labels[index], ids[slices == index]) for index in np.unique(slices)]
    shapes = Shapes.joined([each for each, _ in found])
    is_simple = np.concatenate([each for _, each in found])[ends].all(axis=1)

    parts, pairs, origins, count = [shapes], [ends[is_simple]], [ends[is_simple]], len(shapes)
    for own in ends[~is_simple]:
        checkpoint()
        pieces, matched = _matched_components(shapes[own[0]], shapes[own[1]])
        parts.append(pieces)
        pairs.append(np.where(matched < 0, -1, matched + count))
        origins.append(np.broadcast_to(own, matched.shape))
        count += len(pieces)
    painted = np.concatenate(origins)
    return Gaps(Shapes.joined(parts), np.concatenate(pairs), slices[painted], ids[painted[:, 0]])


def _shapes_of(plane: Array, ids: Array) -> tuple[Shapes, Array]:
    """Return the shapes of the sorted `ids`, and whether each is one connected component."""
    checkpoint()
    places = np.flatnonzero(plane)
    numbers = look_up(plane.ravel()[places], ids, np.arange(ids.size), -1)
    places, numbers = places[numbers >= 0], numbers[numbers >= 0]
    pixels = np.array(np.unravel_index(places, plane.shape), np.int32)
    own = components(plane).ravel()[places]
    of_component = np.full(own.max() + 1, -1)
    of_component[own] = numbers
    return Shapes.by_key(pixels, numbers)[1], np.bincount(of_component[of_component >= 0]) == 1


def _matched_components(first: Array, last: Array) -> tuple[Shapes, Array]:
    """Return the parts of two shapes, and the pairs of parts that turn into each other.

    Connected components that overlap belong together. Each remaining part goes with the nearest
    remaining part of the other shape, or with nothing if there is none.
    """
    both = np.concatenate([first, last], axis=1)
    within = tuple(both - both.min(axis=1, keepdims=True))
    union = np.zeros(np.ptp(both, axis=1) + 1, bool)
    union[within] = True
    groups = np.split(components(union)[within], [first.shape[1]])
    (ones, starts), (others, stops) = map(Shapes.by_key, (first, last), groups)
    pieces = Shapes.joined([starts, stops])
    _, here, there = np.intersect1d(ones, others, assume_unique=True, return_indices=True)
    shared = np.column_stack([here, there + len(starts)])
    rest = np.setdiff1d(np.arange(len(pieces)), shared)
    left = _nearest_pairs(pieces.centroids(), rest[rest < len(starts)], rest[rest >= len(starts)])
    return pieces, np.concatenate([shared, np.unique(np.concatenate(list(left)), axis=0)])


def _nearest_pairs(centroids: Array, starts: Array, stops: Array) -> Iterator[Array]:
    from scipy.spatial import KDTree  # Slow to import.

    for own, others, order in ((starts, stops, 1), (stops, starts, -1)):
        partners = np.full(own.size, -1)
        if own.size and others.size:
            partners = others[KDTree(centroids[others]).query(centroids[own])[1]]
        yield np.column_stack([own, partners][::order])
