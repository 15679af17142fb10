"""Fitting a smooth, star-convex outline to the edge of a bright object.

Rays leave the centre of an ellipsoid. Each finds the steepest drop in brightness near the
ellipsoid's surface, and shares its evidence with the rays beside it, so that noise averages out.
The ellipsoid then takes the shape of what the rays found, and the search is repeated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._core.arrays import Array

# Where a ray is sampled, in units of the ellipsoid's own radius.
_ALONG = np.linspace(0.3, 1.8, 31)
_BETWEEN = (_ALONG[1:] + _ALONG[:-1]) / 2
# Each round has two values: the search range of a ray, as a deviation of the logarithm of the
# radius, and the angle over which rays are averaged. The last round is finer, for the details.
_ROUNDS = [(0.3, 0.25)] * 5 + [(0.2, 0.15)]
# Once the ellipsoid moves by less than this fraction of its size, only the last round is left.
_SETTLED = 0.02
# A labelled neighbour stops a ray, and counts as this fraction of a typical edge.
_NEIGHBOUR_EDGE = 0.7


@cache
def _directions(ndim: int) -> Array:
    """Return unit vectors that are evenly spread, a row for each."""
    if ndim == 1:
        return np.array([[1.0], [-1.0]])
    if ndim == 2:
        angles = np.linspace(0, 2 * math.pi, 48, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    numbers = np.arange(128) + 0.5
    z, angles = 1 - numbers / 64, numbers * math.pi * (1 + math.sqrt(5))  # Fibonacci's spiral.
    return np.column_stack([z, *(np.sqrt(1 - z * z) * [np.cos(angles), np.sin(angles)])])


@cache
def _sharing(ndim: int, angle: float) -> Array:
    """Return the weights that average each ray with those within about an angle of it."""
    rays = _directions(ndim)
    weights = np.exp((rays @ rays.T - 1) / (angle * max(ndim - 1, 1)) ** 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class StarShape:
    """The surface `centre + radii[k] * directions[k] @ axes`, in physical units."""

    centre: Array
    #: A symmetric matrix that maps the unit ball onto the ellipsoid.
    axes: Array
    radii: Array
    #: The typical drop in brightness across the surface. Gaps in the edge lower it strongly.
    edge: float

    @property
    def radius(self) -> float:
        """The radius of a ball of about the same size."""
        return float(np.linalg.det(self.axes) ** (1 / len(self.axes)) * self.radii.mean())

    def width(self, direction: Array) -> float:
        """Return the extent along a unit vector."""
        points = _directions(len(self.axes)) @ self.axes * self.radii[:, np.newaxis]
        return float(np.ptp(points @ direction))

    def relative_radii(self, places: Array) -> Array:
        """Return 0 for a place at the centre, 1 on the surface and more outside it."""
        offsets = ((places - self.centre) @ np.linalg.inv(self.axes)).astype(np.float32)
        lengths = np.sqrt(np.einsum("...i,...i", offsets, offsets))
        near, rays = lengths < 2 * self.radii.max(), _directions(len(self.axes))
        lengths[near] /= self.radii[(offsets[near] @ rays.T.astype(np.float32)).argmax(axis=-1)]
        return np.asarray(lengths)


def fit_star_shape(
    image: Array, taken: Array, centre: Array, radius: float, spacing: Sequence[float]
) -> StarShape:
    """Return the outline that a ball of this centre and radius settles on.

    `image` is smooth and finite. `taken` is true on the pixels of other objects. Where a ray leaves
    the image it keeps to the ellipsoid, so an object may be cut by the border.
    """
    from scipy.ndimage import map_coordinates  # Slow to import.

    ndim, rays = image.ndim, _directions(image.ndim)
    axes, radii, last = np.eye(ndim) * radius, None, np.subtract(image.shape, 1)[:, None, None]
    rounds = list(_ROUNDS)
    while rounds:
        if radii is not None:
            before = np.vstack([centre, axes])
            centre, axes = _ellipsoid(centre, rays @ axes * radii[:, None], radii, min(spacing))
            if np.abs(np.vstack([centre, axes]) - before).max() < _SETTLED * axes.max():
                rounds = rounds[-1:]
        window, angle = rounds.pop(0)
        points = ((centre + (rays @ axes) * _ALONG[:, None, None]) / spacing).T
        values = map_coordinates(image, points, order=1, mode="nearest")
        nearest = np.rint(points).astype(np.intp)
        pixels = np.clip(nearest, 0, last)
        inside = (nearest == pixels).all(axis=0)
        stopped = np.logical_or.accumulate(taken[tuple(pixels)], axis=1)
        # The far edge of a bright neighbour must not count, so a ray never rises again.
        drops = -np.diff(np.minimum.accumulate(values, axis=1)) * (inside[:, 1:] & ~stopped[:, :-1])
        drops += _NEIGHBOUR_EDGE * np.sort(drops.max(axis=1))[len(rays) // 2] * np.diff(stopped)
        evidence = _sharing(ndim, angle) @ drops
        evidence += 0.01 * evidence.mean() or 1
        evidence *= np.exp(-0.5 * (np.log(_BETWEEN) / window) ** 2)
        peaks = (evidence / evidence.max(axis=1, keepdims=True)) ** 6  # A maximum between samples.
        radii = _sharing(ndim, _ROUNDS[-1][1]) @ (peaks @ _BETWEEN / peaks.sum(axis=1))
    assert radii is not None
    each, at = np.arange(len(rays)), np.clip(np.searchsorted(_BETWEEN, radii), 2, len(_ALONG) - 3)
    across = (values[each, at - 2] - values[each, at + 2])[
        inside[each, at + 1] & ~stopped[each, at]
    ]
    edge = float(np.sqrt(np.maximum(across, 0)).mean() ** 2) if across.size else 0.0
    return StarShape(centre, axes, radii, edge)


def _ellipsoid(centre: Array, ends: Array, radii: Array, least: float) -> tuple[Array, Array]:
    """Return the centre and the axes of the ellipsoid with the moments of a star-convex body."""
    ndim = len(centre)
    shares = radii**ndim / (radii**ndim).sum()
    shift = shares @ ends * ndim / (ndim + 1)
    covariance = (ends.T * shares) @ ends * ndim / (ndim + 2) - np.outer(shift, shift)
    squares, directions = np.linalg.eigh(covariance * (ndim + 2))
    return centre + shift, (directions * np.sqrt(np.maximum(squares, least**2))) @ directions.T
