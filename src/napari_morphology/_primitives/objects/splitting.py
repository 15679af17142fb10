"""Splitting objects at their necks, each object alone."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint, progress_scope
from ..._kernels.arrays.sorting import ranked
from ..._kernels.arrays.where import where
from ..._kernels.labels.colouring import greedy_colours
from ..._kernels.labels.run_components import Runs
from ..._kernels.simd.padding import Padding
from ..._kernels.watershed.hierarchical_queue import RankedRelief, seeded_watershed
from ..reconstruction.extrema import extended_extrema
from .choosing import Groups
from .components import components
from .necks import without_stairs


def non_touching_masks(image: Array) -> list[Array]:
    """Return a few masks that cover the objects, so that no two ids touch within one mask."""
    if image.dtype == np.bool_:
        return [image]
    runs = Runs.of(image)
    ids, ranks = ranked(runs.values(image))
    of_runs = colours(ids, touching_ids(image))[ranks]
    return [
        runs[of_runs == colour].paint(np.zeros(image.shape, bool), True)
        for colour in range(of_runs.max(initial=0) + 1)
    ]


def touching_ids(labels: Array) -> Array:
    """Return a column for each pair of ids that touch, even at a corner, the higher id first."""
    padding = Padding(labels.shape, (1,) * labels.ndim)
    flat = padding.padded(labels).ravel()
    inside, offsets = flat != 0, padding.flat_offsets(Element.neighbourhood(labels.ndim).offsets)
    pairs = []
    for offset in offsets[offsets > 0]:
        checkpoint()
        one, other = flat[offset:], flat[:-offset]
        at = np.flatnonzero((one != other) & inside[offset:] & inside[:-offset])
        pairs.append([np.maximum(one[at], other[at]), np.minimum(one[at], other[at])])
    ids, ranks = ranked(np.concatenate(pairs, axis=1).ravel())
    higher, lower = ranks.reshape(2, -1).astype(np.int64)
    checkpoint()
    # `np.unique` hashes integers, which for millions of distinct ones takes seconds.
    codes = np.sort(higher * ids.size + lower)
    return ids[np.array(np.divmod(codes[np.diff(codes, prepend=-1) > 0], max(ids.size, 1)))]


def colours(ids: Array, touching: Array) -> Array:
    """Return, for each of the sorted `ids`, the lowest number that no lower neighbour has."""
    return greedy_colours(len(ids), *np.searchsorted(ids, touching))


def distance_peaks(
    masks: list[Array], distance: Array, depth: float, spacing: Sequence[float]
) -> Array:
    """Number the extended maxima of `distance` that necks separate. Every object has one."""
    neighbours, seeds = Element.neighbourhood(distance.ndim), None
    for mask in masks:
        peaks = extended_extrema(where(mask, distance, np.nan), depth, neighbours)
        if seeds is None:
            seeds = components(peaks)
        else:
            seeds += components(peaks, first=int(seeds.max()) + 1)
    assert seeds is not None
    # With square pixels the staircase is at most one pixel deep, so `depth` already hides it.
    if max(spacing) <= 1.01 * min(*spacing, depth):
        return seeds
    return without_stairs(seeds, masks, distance, depth, spacing)


def split_at_seeds(masks: list[Array], distance: Array, seeds: Array) -> Array:
    """Divide each object among its seeds. An object without a seed stays whole, with a new id."""
    neighbours = Element.neighbourhood(distance.ndim)
    parts = np.zeros(distance.shape, wide_type(seeds))
    unseeded = []
    for index, mask in enumerate(masks):
        with progress_scope(index, len(masks)):
            relief = RankedRelief.of(distance, mask, reverse=True)
            reached = seeded_watershed(relief, seeds, neighbours, consume=True)
        parts += reached
        unseeded.append(Groups.of_components(mask > (reached != 0), None))
    for found in unseeded:
        if found.numbers.size:
            fresh = unused_ids(Runs.of(seeds).values(seeds), parts, found.numbers.max() + 1)
            found.runs.paint(parts, fresh[found.numbers])
    return parts


def with_own_ids(parts: Array, labels: Array) -> Array:
    """Renumber `parts`: the largest part of a label keeps its id, and the others get new ones."""
    groups = Groups.of_ids(Runs.of(parts), parts)
    runs, result = groups.runs, labels.astype(wide_type(labels))
    minor = ~groups.largest_within(runs.values(labels))
    distinct, numbers = np.unique(groups.numbers[minor], return_inverse=True)
    fresh = unused_ids(runs.values(labels), labels, distinct.size)
    return runs[minor].paint(result, fresh[numbers])


def wide_type(labels: Array) -> np.dtype:
    """Return a type that holds the ids of `labels`, and one more id for each pixel."""
    if labels.dtype == np.uint64:
        return labels.dtype
    return np.promote_types(labels.dtype, label_type(2 * labels.size))


def unused_ids(reserved: Array, labels: Array, count: int) -> Array:
    """Return the `count` lowest positive ids that are neither `reserved` nor in `labels`."""
    taken = [reserved.astype(np.int64), Runs.of(labels).values(labels).astype(np.int64)]
    used = np.unique(np.concatenate(taken))
    return np.setdiff1d(np.arange(1, used.size + count + 1), used, assume_unique=True)[:count]
