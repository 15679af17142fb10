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
from ..._core.jobs import portions
from ..._kernels.measures.rays import edge_places, sample_rays

# Where a ray is sampled, in units of the ellipsoid's own radius.
_ALONG = np.linspace(0.3, 1.8, 31)
_BETWEEN = (_ALONG[1:] + _ALONG[:-1]) / 2
# Each round has two values: the search range of a ray, as a deviation of the logarithm of the
# radius, and the angle over which rays are averaged. The last round is finer, for the details.
_ROUNDS = [(0.3, 0.25)] * 5 + [(0.2, 0.15)]
# Once the ellipsoid moves by less than this fraction of its size, only the last round is left.
_SETTLED = 0.02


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


@cache
def _prior(window: float) -> Array:
    """Return how likely an edge is at each place along a ray."""
    return np.asarray(np.exp(-0.5 * (np.log(_BETWEEN) / window) ** 2))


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
        near = lengths < 2 * self.radii.max()
        offsets = offsets.reshape(-1, len(self.axes)).compress(near.ravel(), axis=0)
        rays = _directions(len(self.axes)).T.astype(np.float32)
        # The products of so few places with all rays stay in the processor's cache.
        nearest = [(offsets[rows] @ rays).argmax(axis=-1) for rows in portions(len(offsets), 1024)]
        lengths[near] /= self.radii[np.concatenate(nearest)]
        return np.asarray(lengths)


def fit_star_shape(
    image: Array, taken: Array, centre: Array, radius: float, spacing: Sequence[float]
) -> StarShape:
    """Return the outline that a ball of this centre and radius settles on.

    `image` is smooth and finite. `taken` is true on the pixels of other objects. Where a ray leaves
    the image it keeps to the ellipsoid, so an object may be cut by the border.
    """
    ndim, rays = image.ndim, _directions(image.ndim)
    axes, radii, rounds = np.eye(ndim) * radius, None, list(_ROUNDS)
    while rounds:
        if radii is not None:
            old_centre, old_axes = centre, axes
            centre, axes = _ellipsoid(centre, rays @ axes * radii[:, None], radii, min(spacing))
            moved = max(np.abs(centre - old_centre).max(), np.abs(axes - old_axes).max())
            if moved < _SETTLED * axes.max():
                rounds = rounds[-1:]
        window, angle = rounds.pop(0)
        samples = sample_rays(image, taken, centre, rays @ axes, _ALONG, spacing)
        edges = edge_places(samples, _sharing(ndim, angle), _BETWEEN, _prior(window))
        radii = _sharing(ndim, _ROUNDS[-1][1]) @ edges
    assert radii is not None
    values, inside, stopped, _ = samples
    each, at = np.arange(len(rays)), np.clip(np.searchsorted(_BETWEEN, radii), 2, len(_ALONG) - 3)
    across = (values[each, at - 2] - values[each, at + 2])[
        inside[each, at + 1] & ~stopped[each, at]
    ]
    edge = float(np.sqrt(np.maximum(across, 0)).mean() ** 2) if across.size else 0.0
    return StarShape(centre, axes, radii, edge)


def _ellipsoid(centre: Array, ends: Array, radii: Array, least: float) -> tuple[Array, Array]:
    """Return the centre and the axes of the ellipsoid with the moments of a star-convex body."""
    ndim = len(centre)
    volumes = radii**ndim
    shares = volumes / volumes.sum()
    shift = shares @ ends * ndim / (ndim + 1)
    covariance = (ends.T * shares) @ ends * ndim / (ndim + 2) - np.outer(shift, shift)
    squares, directions = np.linalg.eigh(covariance * (ndim + 2))
    return centre + shift, (directions * np.sqrt(np.maximum(squares, least**2))) @ directions.T
