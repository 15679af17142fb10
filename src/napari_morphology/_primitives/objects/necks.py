"""Distinguishing a real neck from the staircase that coarse voxels give a smooth surface.

The distance to the background rises and falls with the staircase, by up to a voxel's longest side.
But however a convex object is sampled, no background pixel lies in the convex hull of its pixels.
So a dip is a neck only if background reaches into the hull of the largest balls on its two sides.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint
from ..._kernels.hull.convex import hulls
from ..._kernels.labels.object_runs import ObjectRuns
from ..._kernels.simd.padding import Padding
from ..._kernels.watershed.hierarchical_queue import RankedRelief, seeded_watershed
from .components import components

# In a convex object, the distance dips by less than this many diagonals of a voxel.
_DEEPEST_STAIRS = 1.5
# Distances are float32, and a ball must stop short of the background that it touches.
_INSIDE = 1 - 1e-5


def without_stairs(
    seeds: Array, masks: list[Array], distance: Array, depth: float, spacing: Sequence[float]
) -> Array:
    """Drop each seed that no neck separates from a higher one, and renumber the rest in order."""
    at = np.flatnonzero(seeds)
    at = at[np.argsort(-distance.flat[at], kind="stable")]
    tops = np.append(0, at[np.unique(seeds.flat[at], return_index=True)[1]])
    heights, joined = distance.flat[tops].tolist(), list(range(tops.size))
    sure = _DEEPEST_STAIRS * math.hypot(*spacing)

    def highest(seed: int) -> int:
        while joined[seed] != seed:
            seed = joined[seed]
        return seed

    for mask in masks:
        for saddle, *pair in _saddles(seeds, tops[1:], mask, distance):
            checkpoint()
            high, low = sorted(map(highest, pair), key=lambda seed: (-heights[seed], seed))
            if high != low and heights[low] - saddle < sure:
                # Smaller balls keep clear of the roughness of a real outline.
                radii = np.maximum(
                    np.multiply([heights[high], heights[low]], _INSIDE) - depth / 2, 0
                )
                if not _has_bay(mask, tops[[high, low]], radii, spacing):
                    joined[low] = high
    kept = np.equal(joined, range(tops.size))
    return seeds if kept.all() else ((np.cumsum(kept) - 1) * kept).astype(seeds.dtype)[seeds]


def _saddles(
    seeds: Array, tops: Array, mask: Array, distance: Array
) -> list[tuple[float, int, int]]:
    """Return the distance at the saddle between each two seeds, with the seeds, greatest first."""
    objects = components(mask)
    crowded = np.bincount(objects.flat[tops], minlength=int(objects.max()) + 1) > 1
    crowded[0] = False
    if not crowded.any():
        return []
    neighbours, padding = Element.neighbourhood(mask.ndim), Padding(mask.shape, (1,) * mask.ndim)
    relief = RankedRelief.of(distance, crowded[objects], reverse=True)
    basins = padding.padded(seeded_watershed(relief, seeds, neighbours, consume=True)).ravel()
    heights, inside = padding.padded(distance).ravel(), np.flatnonzero(basins)
    own, count, pairs, saddles = basins[inside], np.int64(tops.size + 1), [], []
    offsets = padding.flat_offsets(neighbours.offsets)
    for offset in offsets[offsets > 0]:
        other = basins[inside + offset]
        at = inside[(other != own) & (other > 0)]
        one, other = basins[at], basins[at + offset]
        pairs.append(np.minimum(one, other) * count + np.maximum(one, other))
        saddles.append(np.minimum(heights[at], heights[at + offset]))
    pair, saddle = np.concatenate(pairs), np.concatenate(saddles)
    order = np.lexsort((pair, -saddle))
    best = order[np.sort(np.unique(pair[order], return_index=True)[1])]
    return list(
        zip(
            saddle[best].tolist(),
            *(each.tolist() for each in divmod(pair[best], count)),
            strict=True,
        )
    )


def _has_bay(mask: Array, centres: Array, radii: Array, spacing: Sequence[float]) -> bool:
    """Return whether background lies in the hull of two balls around the flat `centres`."""
    places = np.column_stack(np.unravel_index(centres, mask.shape))
    reach = (radii[:, np.newaxis] // spacing).astype(int)
    low, high = np.maximum((places - reach).min(axis=0), 0), (places + reach).max(axis=0) + 1
    window = mask[tuple(map(slice, low, high))]
    indices, balls = np.indices(window.shape, sparse=True), np.zeros(window.shape, bool)
    for centre, radius in zip(places - low, radii, strict=True):
        squares = (((indices[a] - centre[a]) * side) ** 2 for a, side in enumerate(spacing))
        balls |= sum(squares) <= radius**2
    [(z, y, negated_first, last)] = hulls(ObjectRuns.of(balls), lambda hull: hull.spans)
    background = np.cumsum(~as_volume(window), axis=-1)
    before = background[z, y, -negated_first] - ~as_volume(window)[z, y, -negated_first]
    return bool((background[z, y, last] > before).any())
