"""The centre lines of fibres, without their spurs and outside their cell bodies.

All lengths here are in pixels of the finest spacing.
"""

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._core.space.grid import Grid
from ..._kernels.distance.euclidean import distance_transform
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..skeletons.skeleton_graph import SkeletonGraph

# The longest spur to remove: in typical widths, and its minimum in pixels.
_SPUR, _LEAST_SPUR = 1.5, 8
# A soma's least radius, as a multiple of the typical fibre's and of that of the fibres nearby.
# Nearby means 2.2 to 3 of its own radii away. A junction of equal fibres has up to 1.4 times
# theirs.
_OVER_TYPICAL, _OVER_OWN = 2.5, 2
_NEAR, _FAR = 2.2, 3
# The soma is the region that balls with this fraction of its radius can cover.
_BALL = 0.6


def typical_width(objects: Array, lines: Array, grid: Grid) -> float:
    """Return the median width of the objects along the `lines`, to about a pixel."""
    return 2 * float(np.median(distance_transform(objects, grid.spacing, on_zeros=True)[lines]))


def longest_spur(width: float) -> float:
    return max(_SPUR * width, _LEAST_SPUR)


def without_spurs(lines: Array, longest: float, grid: Grid, weights: Array | None = None) -> Array:
    """Return the mask of the `lines`, which may be labels, without their spurs.

    With an image of `weights`, each pixel counts for that fraction of its length.
    """
    graph = SkeletonGraph(Neighbourhoods(lines), grid.spacing)
    lengths = graph.lengths if weights is None else graph.integrals(weights)[0]
    graph.erase(graph.spurs(lengths, longest))
    return graph.skeleton.mask()


def somas_of(objects: Array, lines: Array, grid: Grid) -> Array:
    """Return the mask of the places that are far thicker than the fibres around them."""
    depths, pixels = distance_transform(objects, grid.spacing, on_zeros=True), np.argwhere(lines)
    radii, somas = depths[lines], np.zeros(lines.shape, bool)
    thick = np.flatnonzero(radii > _OVER_TYPICAL * np.median(radii))
    is_seen = np.zeros(lines.shape, bool)
    for index in thick[np.argsort(-radii[thick], kind="stable")]:
        centre, radius = pixels[index], float(radii[index])
        if is_seen[tuple(centre)]:
            continue
        checkpoint()
        reach = np.ceil(_FAR * radius / np.array(grid.spacing)).astype(int)
        corner = np.maximum(centre - reach, 0)
        box = tuple(map(slice, corner, centre + reach + 1))
        near = lines[box]
        away = np.linalg.norm((np.argwhere(near) + corner - centre) * grid.spacing, axis=1) / radius
        is_seen[box][near] |= away <= _NEAR
        around = depths[box][near][(away > _NEAR) & (away < _FAR)]
        # A percentile is used and not the maximum, because another soma may lie nearby.
        if not around.size or _OVER_OWN * np.percentile(around, 85) <= radius:
            from_centres = distance_transform(depths[box] < _BALL * radius, grid.spacing)
            somas[box] |= from_centres <= _BALL * radius
    return somas
