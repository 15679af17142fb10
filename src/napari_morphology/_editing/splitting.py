"""Split an object into parts, by the user's seeds or automatically."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from .._core.arrays import Array
from .._core.space.boxes import box_with_rim
from .._kernels.distance.euclidean import distance_transform
from .._operations.segmentation.dividing import divide_among_seeds, flood_regions
from .._operations.segmentation.proofreading.looks import Surface

_TRIES = 6
# A proposed part holds at least this share of the object. Between walls, necks count for little.
_LEAST_PART, _NECKS_BETWEEN_WALLS = 0.08, 0.25


def split_by_seeds(
    mask: Array, seeds: Array, surface: Surface | None, spacing: Sequence[float]
) -> tuple[Array, str] | None:
    """Return the mask divided among the seeds, and words that say what the cut follows.

    It follows the highest wall in the image that separates the seeds, or else the narrowest neck.
    If there is neither, return None.
    """
    box = box_with_rim(mask)
    whole, mask, seeds = np.zeros_like(seeds), mask[box].copy(), seeds[box].copy()
    parts, how = None, "along the image"
    if surface is not None:
        parts = _along_highest_wall(surface.heights[box], mask, seeds, surface.noise, spacing)
    if parts is None:
        depth, how = distance_transform(mask, spacing, on_zeros=True), "at the neck"
        parts = _along_highest_wall(-depth, mask, seeds, min(spacing) / 2, spacing)
    if parts is None:
        return None
    whole[box] = parts
    return whole, how


def _along_highest_wall(
    heights: Array, mask: Array, seeds: Array, least: float, spacing: Sequence[float]
) -> Array | None:
    """Flood from the seeds' whole basins, at the greatest depth that keeps the seeds apart.

    In a flood from the seeds alone, a seed on a slope would lose its basin to another seed.
    """
    inside = mask & ~np.isnan(heights)
    span = float(np.ptp(heights[inside])) if inside.any() else 0.0
    if span <= least:
        return None
    marked, wanted = (seeds != 0) & inside, np.unique(seeds[seeds != 0])
    depths = np.geomspace(max(span / 2, least), max(least, span / 100), _TRIES).tolist()

    @cache
    def owners_at(depth: float) -> Array | None:
        basins = flood_regions(heights, None, mask=mask, depth=depth)
        votes = np.zeros((basins.max() + 1, seeds.max() + 1), int)
        np.add.at(votes, (basins[marked], seeds[marked]), 1)
        # The end of a stroke may slip over a wall. A basin counts if a fair share lies in it.
        claims = votes > votes.sum(axis=0) / 4
        claims[votes.argmax(axis=0)[wanted], wanted] = True
        is_parted = (claims.sum(axis=1) < 2).all()
        return claims.argmax(axis=1).astype(seeds.dtype)[basins] if is_parted else None

    for depth in depths:
        if (owners := owners_at(depth)) is not None:
            parts = np.where(seeds != 0, seeds, owners)
            return parts if parts[mask].all() else divide_among_seeds(heights, parts, mask, spacing)
        if owners_at(depths[-1]) is None:  # Then no depth between will do.
            break
    return None


def split_automatically(
    mask: Array, surface: Surface | None, spacing: Sequence[float], has_walls: bool
) -> Array:
    """Return the mask divided into parts that are numbered from 1. No seeds are needed.

    The parts are the deepest basins of a relief in which both a neck and a seam in the image are
    ridges. An object with a single basin is cut across its longest axis.
    """
    depth = distance_transform(mask, spacing, on_zeros=True)
    relief = -depth / depth.max() * (_NECKS_BETWEEN_WALLS if has_walls else 1)
    if surface is not None and (known := mask & np.isfinite(surface.heights)).any():
        span = max(float(np.ptp(surface.heights[known])), surface.noise)
        relief += np.where(known, surface.heights - surface.heights[known].min(), 0) / (span or 1)
    least = np.count_nonzero(mask) * _LEAST_PART
    for least_depth in np.geomspace(0.5, 0.02, 8).tolist():
        basins = flood_regions(relief, None, mask=mask, depth=least_depth, connectivity=mask.ndim)
        is_large = np.bincount(basins[mask], minlength=1) >= least
        if np.count_nonzero(is_large[1:]) > 1:
            is_large[0] = False
            return divide_among_seeds(
                relief, (np.cumsum(is_large) * is_large)[basins], mask, spacing
            )
    offsets = np.argwhere(mask) * np.array(spacing)
    offsets = offsets - offsets.mean(axis=0)
    parts = np.zeros(mask.shape, np.int32)
    parts[mask] = 1 + (offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1] > 0)
    return parts
