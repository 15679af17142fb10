"""Where to cut an object so that each of some strokes has a part."""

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


def cut(
    own: Array, seeds: Array, surface: Surface | None, spacing: Sequence[float]
) -> tuple[Array, str] | None:
    """The pixels of `own` with the ids of the seeds, and words for what the cut follows.

    That is the highest wall in the image that parts the seeds, or else the narrowest neck. None if
    there is neither.
    """
    box = box_with_rim(own)
    whole, own, seeds = np.zeros_like(seeds), own[box].copy(), seeds[box].copy()
    parts, how = None, "along the image"
    if surface is not None:
        parts = _along_highest_wall(surface.heights[box], own, seeds, surface.noise, spacing)
    if parts is None:
        depth, how = distance_transform(own, spacing, on_zeros=True), "at the neck"
        parts = _along_highest_wall(-depth, own, seeds, min(spacing) / 2, spacing)
    if parts is None:
        return None
    whole[box] = parts
    return whole, how


def _along_highest_wall(
    heights: Array, own: Array, seeds: Array, least: float, spacing: Sequence[float]
) -> Array | None:
    """Floods from whole basins, the deepest of which none holds two seeds.

    From the seeds alone, a click on a slope would lose its basin to the water of the other.
    """
    inside = own & ~np.isnan(heights)
    span = float(np.ptp(heights[inside])) if inside.any() else 0.0
    if span <= least:
        return None
    marked, wanted = (seeds != 0) & inside, np.unique(seeds[seeds != 0])
    depths = np.geomspace(max(span / 2, least), max(least, span / 100), _TRIES).tolist()

    @cache
    def owners_at(depth: float) -> Array | None:
        basins = flood_regions(heights, None, mask=own, depth=depth)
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
            return parts if parts[own].all() else divide_among_seeds(heights, parts, own, spacing)
        if owners_at(depths[-1]) is None:  # Then no depth between will do.
            break
    return None


def likeliest_cut(
    own: Array, surface: Surface | None, spacing: Sequence[float], has_walls: bool
) -> Array:
    """Return the pixels of `own` in parts numbered from 1, without any marks to go by.

    The parts are the deepest basins of a relief in which both a neck and a seam in the image are
    ridges. An object with a single basin is cut across its longest axis.
    """
    depth = distance_transform(own, spacing, on_zeros=True)
    relief = -depth / depth.max() * (_NECKS_BETWEEN_WALLS if has_walls else 1)
    if surface is not None and (known := own & np.isfinite(surface.heights)).any():
        span = max(float(np.ptp(surface.heights[known])), surface.noise)
        relief += np.where(known, surface.heights - surface.heights[known].min(), 0) / (span or 1)
    least = np.count_nonzero(own) * _LEAST_PART
    for least_depth in np.geomspace(0.5, 0.02, 8).tolist():
        basins = flood_regions(relief, None, mask=own, depth=least_depth, connectivity=own.ndim)
        is_large = np.bincount(basins[own], minlength=1) >= least
        if np.count_nonzero(is_large[1:]) > 1:
            is_large[0] = False
            return divide_among_seeds(
                relief, (np.cumsum(is_large) * is_large)[basins], own, spacing
            )
    offsets = np.argwhere(own) * np.array(spacing)
    offsets = offsets - offsets.mean(axis=0)
    parts = np.zeros(own.shape, np.int32)
    parts[own] = 1 + (offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1] > 0)
    return parts
