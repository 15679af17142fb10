"""Thinning objects to lines: by layers of pixels, or to centre lines in physical space."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import require_memory
from ..._core.jobs import progress_scope
from ..._kernels.distance.euclidean import distance_transform
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..._kernels.skeleton.line_ends import move_ends
from ..._kernels.skeleton.thinning import thin_by_depth, thin_to_curves
from ..objects.components import components
from .matching import restrict_to, thin_in_stages
from .skeleton_graph import SkeletonGraph
from .thinning_rules import guo_hall, rosenfeld, sharp_tips, spare_corners

# A side of a voxel counts as at most this many times the shortest side.
_LONGEST_SIDE = 1000
# A branch stays if it reaches a voxel beyond this many times the radius at its junction.
_PROMINENCE = 1.5
_BYTES_A_PIXEL = 16


def relative_sides(spacing: Sequence[float]) -> list[float]:
    """Return the sides of a voxel as multiples of the shortest one.

    They are rounded, so that the unit of the spacing and its last digits cannot break a tie.
    """
    return np.minimum(np.divide(spacing, min(spacing)), _LONGEST_SIDE).round(4).tolist()


def thin_to_lines(image: Array) -> Array:
    """Thin a mask or labels by layers of pixels, whatever the size of a pixel."""
    if image.ndim == 2:
        # Guo and Hall's rule would keep both tips of a diagonal band, as hooks.
        tidying = [*spare_corners(), *sharp_tips()]
        return thin_in_stages(image, [(sharp_tips(), 1), (guo_hall(), None), (tidying, None)])
    return restrict_to(image, thin_to_curves(image)) if image.ndim == 3 else image


def _thin_evenly(image: Array, sides: Sequence[float]) -> Array:
    """Thin a plane at the same speed along both axes, by giving the finer axis more turns.

    In a plane this is enough to centre a line. Thinning in the order of depth is far slower.
    """
    turns = round(max(sides))
    if turns == 1:
        return thin_to_lines(image)
    rows, columns = rosenfeld()[:2], rosenfeld()[2:]
    coarse, fine = (rows, columns) if sides[0] > sides[1] else (columns, rows)
    # The coarse axis has its two steps a quarter and three quarters through the round.
    before, between = turns // 4, turns // 2
    after = turns - before - between
    steps = [*fine] * before + [coarse[0]] + [*fine] * between + [coarse[1]] + [*fine] * after
    return thin_in_stages(image, [(steps, None)])


def centre_lines(image: Array, spacing: Sequence[float]) -> Array:
    """Return the mask of the centre lines of a 2D or 3D mask, or of each label.

    A connected component's lines depend on nothing but its own pixels.
    """
    sides = relative_sides(spacing)
    require_memory(_BYTES_A_PIXEL * image.size, "Finding centre lines", "crop the image")
    # With this margin, the image has the same flat indices as its `Neighbourhoods`.
    padded = np.pad(image, 1)
    with progress_scope(0, 3):
        depths = distance_transform(padded, sides).ravel()
    with progress_scope(1, 3):
        if image.ndim == 2:
            skeleton = Neighbourhoods(_thin_evenly(image, sides))
        else:
            skeleton = Neighbourhoods(restrict_to(image, thin_by_depth(image, depths, sides)))
    with progress_scope(2, 3):
        graph = SkeletonGraph(skeleton, sides)
        radii = depths[graph.middles]
        # Two lower bounds on a branch's length, which are quick and right for a straight one.
        lengths = np.maximum(
            np.linalg.norm(graph.chords, axis=1), graph.branches.step_lengths / image.ndim**0.5
        )
        graph.erase(graph.spurs(lengths, _PROMINENCE * radii + max(sides), radii))
        move_ends(skeleton, components(padded).ravel(), depths, sides)
    return skeleton.mask()
