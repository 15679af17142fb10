"""The faces between pixels of different ids, and averages over groups of them."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array

#: The length, area and volume of a ball of radius 1, by the number of axes.
UNIT_BALL = {1: 2, 2: math.pi, 3: 4 / 3 * math.pi}


def ball_radius(pixels: float, spacing: Sequence[float]) -> float:
    """Return the radius of the disk or ball that has this many pixels."""
    return float((pixels * math.prod(spacing) / UNIT_BALL[len(spacing)]) ** (1 / len(spacing)))


def outline_faces(labels: Array) -> tuple[Array, Array]:
    """Return the flat indices of each object pixel and of a pixel of another id at its face.

    A face between two objects is listed once for each of them.
    """
    flat, inner, outer = labels.ravel(), [], []
    for axis, length in enumerate(labels.shape):
        step = math.prod(labels.shape[axis + 1 :])
        at = np.flatnonzero(flat[:-step] != flat[step:])
        at = at[at // step % length != length - 1]
        for own, other in ((at, at + step), (at + step, at)):
            is_object = flat[own] != 0
            inner.append(own[is_object])
            outer.append(other[is_object])
    return np.concatenate(inner), np.concatenate(outer)


def group_means(groups: Array, values: Array, count: int) -> Array:
    """Return the mean of the finite values in each of `count` groups, or NaN."""
    if not (known := np.isfinite(values)).all():
        groups, values = groups[known], values[known]
    with np.errstate(invalid="ignore"):
        return np.bincount(groups, values, count) / np.bincount(groups, minlength=count)
