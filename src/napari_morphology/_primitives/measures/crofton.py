"""Crofton's formula: the length or area of an outline from the lines that cross it.

Lines run through the pixel centres in 4 directions (13 in a volume). Each direction stands for the
part of the circle or sphere that is nearer to it than to another, which depends on the spacing.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import portions
from ..._kernels.measures.crossings import CLASSES

# Beyond this ratio of a pixel's sides, directions are too close to be told apart on a sphere.
_MOST_UNEVEN = 1e4


def outline_size(crossings: Array, spacing: tuple[float, ...]) -> Array:
    """Return the length or area for each row of step counts. In 1D it is the number of ends."""
    # Each row is summed alone, so that its last digit does not depend on the other rows.
    rows = (np.ascontiguousarray(crossings[some, :CLASSES]) for some in portions(len(crossings)))
    return np.concatenate([(some * _weights(spacing)).sum(axis=1) for some in rows])


@lru_cache(maxsize=16)
def _weights(spacing: tuple[float, ...]) -> Array:
    """Return what one step of each class, from an object to its outside, adds to the outline."""
    ndim = len(spacing)
    steps = np.array([step for step in product((-1, 0, 1), repeat=ndim) if any(step)])
    # This is the ratio of an outline to its mean projection (Cauchy's formula).
    per_shadow = (2, math.pi, 4)[ndim - 1]
    shadows = math.prod(spacing) / np.linalg.norm(steps * spacing, axis=1)
    weights = np.zeros(CLASSES)
    weights[np.abs(steps) @ (4, 2, 1)[-ndim:]] = per_shadow * _shares(steps, spacing) * shadows
    return weights


def _shares(steps: Array, spacing: tuple[float, ...]) -> Array:
    """Return the fraction of all directions that each step stands for."""
    if len(spacing) == 1:
        return np.full(2, 0.5)
    if len(spacing) == 2:
        diagonal = math.atan2(*spacing)
        angles = np.array([0, diagonal, math.pi / 2 - diagonal, math.pi / 4])
        return np.asarray(angles[2 * np.abs(steps[:, 0]) + np.abs(steps[:, 1])] / (2 * math.pi))
    from scipy.spatial import SphericalVoronoi  # Slow to import.

    directions = steps * np.maximum(np.divide(spacing, max(spacing)), 1 / _MOST_UNEVEN)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.asarray(SphericalVoronoi(directions).calculate_areas() / (4 * math.pi))
