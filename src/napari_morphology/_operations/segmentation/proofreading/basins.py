"""An object of any shape, as the basin that lies under a click."""

import math
from collections.abc import Sequence

import numpy as np

from ...._core.arrays import Array
from ...._core.space.boxes import box_with_rim
from ...._kernels.distance.euclidean import distance_transform
from ...._primitives.objects.components import components
from ...._primitives.reconstruction.holes import filled_holes
from ..dividing import flood_regions
from .looks import Surface

# So many percent of the pixels around a click are taken to be no higher than an object's outside.
_OUTSIDE = 90
# A neck parts two objects if it is narrower by this share of the widest radius.
_NECK = 0.15
_SEAM = 3


def basin_under(
    surface: Surface,
    free: Array,
    stroke: Array,
    spacing: Sequence[float],
    *,
    to_crest: bool,
    share: float = 0.5,
) -> Array | None:
    """Return the basin under the stroke within `free`, or None if the stroke lies in none.

    Its shore lies at this `share` of the way from the height within to that around. What lies
    beyond a neck is left to the next click. With `to_crest` it rises up its walls.
    """
    heights = surface.heights
    known = ~np.isnan(heights)
    stroke = stroke & known & free
    if not stroke.any():
        return None
    outside, own = np.percentile(heights[known], _OUTSIDE), stroke
    # The click may be on a spot or on the rim, so the second round goes by the first one's object.
    for _ in range(2):
        inside = np.median(heights[own & known])
        if outside - inside <= surface.noise:
            return None
        low = heights < inside + share * (outside - inside)
        own = _part_under(stroke, (low & free) | stroke, spacing) & free
    if to_crest:
        regions = flood_regions(heights, np.select([own, ~free, low], [1, 2, 3]))
        # A labelled neighbour may end short of the crest, and no seam should be left there.
        near = distance_transform(regions != 1, [1] * own.ndim) <= _SEAM
        own = (regions == 1) | (near & free & (regions == 2))
    return own


def _part_under(stroke: Array, mask: Array, spacing: Sequence[float]) -> Array:
    parts = components(mask, 1)
    whole = np.isin(parts, parts[stroke])
    box = box_with_rim(whole)
    mask = whole[box] = filled_holes(np.ascontiguousarray(whole[box]), 1)
    depth = distance_transform(mask, spacing)
    if math.isfinite(depth.max()):
        # The stairs between thick slices are no necks.
        neck = max(_NECK * float(depth.max()), max(spacing) / 2)
        parts = flood_regions(-depth, None, mask=mask, depth=neck, connectivity=mask.ndim)
        whole[box] = np.isin(parts, parts[stroke[box]])
    return whole
