"""Shapes of known size, turned at random, placed off the grid and sampled on uneven voxels.

Every maker takes the sizes of its shape, in the unit of the spacing, and these keywords:

``ratio``
    How many times longer a voxel is along the first axis than along the others.
``seed``
    Picks the direction and the offset from the grid.
``pixel``
    The shorter side of a voxel. It is not 1, so that a forgotten spacing shows.
``direction``
    Where the shape's own first axis points, in place of a random direction.

A voxel belongs to the mask if its centre lies in the shape. By default, a shape of ``ALL``
is at least three voxels thick along every axis at each of the ``RATIOS``. Those of ``THIN`` are
three voxels thick at the ratio 1.

>>> for phantom in series(ball, 8.0, ndim=2):
...     area = phantom.mask.sum() * np.prod(phantom.spacing)
...     assert abs(area / phantom.size - 1) < 0.1
"""

from dataclasses import dataclass, field
from itertools import pairwise
from math import cos, hypot, pi, sin, sqrt, tan

import numpy as np
from scipy import special
from scipy.spatial import KDTree
from scipy.stats import ortho_group

RATIOS = (1, 4, 8)
MARGIN = 2  # Voxels of background on every side, at the least.


@dataclass(frozen=True, repr=False)
class Phantom:
    """A mask, and the true measures of the shape that it samples; None where there is no formula.

    Positions are indices times the spacing.
    """

    name: str
    mask: np.ndarray
    spacing: tuple
    centre: np.ndarray  # Where the shape's own origin lies: the centroid of all but helix and Y.
    axes: np.ndarray  # Each row is the direction of one of the shape's own axes.
    thickness: float  # The least width of a solid; the diameter of a tube.
    convex: bool = False
    euler_number: int = 1
    size: float | None = None  # The volume; in 2D the area.
    surface: float | None = None  # In 2D the perimeter.
    feret_max: float | None = None
    feret_min: float | None = None
    axis_lengths: tuple | None = None  # Of the ellipsoid with the same covariance, longest first.
    geodesic_diameter: float | None = None
    # The centre line of a tube, helix, ring or Y.
    curves: list = field(default_factory=list)  # One (points, ndim) array for each branch.
    length: float | None = None
    longest_path: float | None = None  # The greatest distance along it between two of its points.
    ends: int | None = None
    junctions: int | None = None
    loops: int | None = None

    def __repr__(self):
        return self.name

    def distance_to_centre_line(self, indices):
        """Return how far the voxels at the (n, ndim) `indices` are from the true centre line."""
        return KDTree(np.concatenate(self.curves)).query(indices * np.array(self.spacing))[0]


def series(maker, *sizes, ratios=RATIOS, seeds=range(3), **keywords):
    """Yield the phantom at each voxel ratio, in each of several directions."""
    for ratio in ratios:
        for seed in seeds:
            yield maker(*sizes, ratio=ratio, seed=seed, **keywords)


def ball(radius=8.0, *, ndim=3, **sampling):
    """A ball; in 2D a disk."""
    return ellipsoid((radius,) * ndim, name="ball", **sampling)


def ellipsoid(semi_axes=(16.0, 9.0, 6.5), *, ndim=None, name="ellipsoid", **sampling):
    """An ellipsoid; with two semi-axes, or the first two by `ndim=2`, an ellipse."""
    semi = np.array(semi_axes[:ndim], float)
    if len(semi) == 2:
        surface = 8 * special.elliprg(0, *semi**2)
    else:
        surface = 4 * pi * semi.prod() * special.elliprg(*semi**-2)
    return _Placement(name, len(semi), **sampling).solid(
        lambda points: ((points / semi) ** 2).sum(-1) <= 1,
        lambda axes: np.linalg.norm(semi[:, None] * axes, axis=0),
        thickness=2 * semi.min(),
        size=_ball_size(1, len(semi)) * semi.prod(),
        surface=surface,
        feret_max=2 * semi.max(),
        feret_min=2 * semi.min(),
        axis_lengths=tuple(np.sort(2 * semi)[::-1]),
        geodesic_diameter=2 * semi.max(),
    )


def slab(thickness=12.0, width=40.0, *, ndim=3, **sampling):
    """A square plate across its own first axis; in 2D a rectangle."""
    sides = np.array([thickness] + [width] * (ndim - 1), float)
    return _Placement("slab", ndim, **sampling).solid(
        lambda points: (np.abs(points) <= sides / 2).all(-1),
        lambda axes: sides / 2 @ np.abs(axes),
        thickness=sides.min(),
        size=sides.prod(),
        surface=2 * (sides.prod() / sides).sum(),
        feret_max=hypot(*sides),
        feret_min=sides.min(),
        # A side s has the variance s²/12, and a semi-axis a has a²/(ndim + 2).
        axis_lengths=tuple(np.sort(sides * sqrt((ndim + 2) / 3))[::-1]),
        geodesic_diameter=hypot(*sides),
    )


def bar(pixels=3, length=60, *, ndim=2, pixel=0.5, **sampling):
    """A thin plate that is `pixels` thick, odd or even, and `length` pixels wide."""
    return slab(pixels * pixel, length * pixel, ndim=ndim, pixel=pixel, **sampling)


def shell(radius=12.0, wall=1.5, *, ndim=3, **sampling):
    """A hollow ball with a thin wall, like a membrane; in 2D a thin ring. `radius` is the mean."""
    inner, outer = radius - wall / 2, radius + wall / 2
    return _Placement("shell", ndim, **sampling).solid(
        lambda points: np.abs(np.linalg.norm(points, axis=-1) - radius) <= wall / 2,
        lambda axes: np.full(ndim, outer),
        convex=False,
        euler_number=2 if ndim == 3 else 0,
        thickness=wall,
        size=_ball_size(outer, ndim) - _ball_size(inner, ndim),
        surface=_ball_surface(outer, ndim) + _ball_surface(inner, ndim),
        feret_max=2 * outer,
        feret_min=2 * outer,
    )


def tube(length=80.0, radius=6.0, *, ndim=3, **sampling):
    """A straight tube with round ends. `length` is that of its axis, without the two caps."""
    curve = np.zeros((_samples(length), ndim))
    curve[:, 0] = np.linspace(-length / 2, length / 2, len(curve))
    return _Placement("tube", ndim, **sampling).swept(
        [curve],
        radius,
        convex=True,
        feret_max=length + 2 * radius,
        feret_min=2 * radius,
        geodesic_diameter=length + 2 * radius,
        **_open_tube(length, radius, ndim),
    )


def helix(coil_radius=20.0, pitch=30.0, turns=1.5, radius=6.0, *, ndim=3, **sampling):
    """A tube wound about its own first axis; in 2D, three quarters of a circle."""
    if ndim == 2:
        pitch, turns = 0.0, 0.75
    length = turns * hypot(2 * pi * coil_radius, pitch)
    turn = np.linspace(-turns / 2, turns / 2, _samples(length))
    angle = 2 * pi * turn
    curve = np.stack([pitch * turn, coil_radius * np.cos(angle), coil_radius * np.sin(angle)], 1)
    return _Placement("helix", ndim, **sampling).swept(
        [curve[:, -ndim:]], radius, **_open_tube(length, radius, ndim)
    )


def ring(ring_radius=22.0, radius=6.0, *, ndim=3, **sampling):
    """A torus about its own first axis; in 2D an annulus."""
    length = 2 * pi * ring_radius
    angle = np.linspace(0, 2 * pi, _samples(length))
    curve = ring_radius * np.stack([0 * angle, np.cos(angle), np.sin(angle)], 1)
    return _Placement("ring", ndim, **sampling).swept(
        [curve[:, -ndim:]],
        radius,
        euler_number=0,
        size=length * _ball_size(radius, ndim - 1),
        surface=length * _ball_surface(radius, ndim - 1),
        feret_max=2 * (ring_radius + radius),
        feret_min=2 * radius if ndim == 3 else 2 * (ring_radius + radius),
        length=length,
        longest_path=length / 2,
        ends=0,
        junctions=0,
        loops=1,
    )


def y_shape(arms=(50.0, 40.0, 32.0), radius=6.0, *, ndim=3, **sampling):
    """Three tubes with round ends that meet in one plane, at 120°."""
    curves = [
        np.outer(np.linspace(0, arm, _samples(arm)), [cos(angle), sin(angle), 0][:ndim])
        for arm, angle in zip(arms, (0, 2 * pi / 3, 4 * pi / 3), strict=True)
    ]
    # Each arm is cut to a wedge of 120° where it meets the others.
    wedge = tan(pi / 6) * (radius**2 if ndim == 2 else 4 / 3 * radius**3)
    arms_alone = sum(arms) * _ball_size(radius, ndim - 1) + 1.5 * _ball_size(radius, ndim)
    return _Placement("Y", ndim, **sampling).swept(
        curves,
        radius,
        size=arms_alone - 3 * wedge,
        length=sum(arms),
        longest_path=sum(arms) - min(arms),
        ends=3,
        junctions=1,
        loops=0,
    )


CONVEX = (ball, ellipsoid, slab, tube)
TUBULAR = (tube, helix, ring, y_shape)
ALL = (ball, ellipsoid, slab, *TUBULAR)
THIN = (bar, shell)


def three_pixels_wide():
    """The makers of a bar and a ring in 2D, three times as wide as the longer side of a pixel."""
    return [
        lambda ratio, **sampling: bar(3 * ratio, 60 * ratio, ratio=ratio, **sampling),
        lambda ratio, **sampling: shell(12 * ratio, 1.5 * ratio, ndim=2, ratio=ratio, **sampling),
    ]


def random_rotation(ndim, rng):
    """As `special_ortho_group`, which gives a seed another one in SciPy 1.15 than later."""
    axes = ortho_group.rvs(ndim, random_state=rng)
    axes[0] /= np.linalg.det(axes)
    return axes


class _Placement:
    """A direction, an offset and a grid, on which a shape is then sampled."""

    def __init__(self, name, ndim, *, ratio=1, seed=0, pixel=0.5, direction=None):
        rng = np.random.default_rng(seed)
        self.name = f"{name}-{ndim}d-ratio{ratio}-seed{seed}"
        self.spacing = pixel * np.array([ratio] + [1.0] * (ndim - 1))
        self.offset = rng.random(ndim)
        self.axes = random_rotation(ndim, rng)
        if direction is not None:
            turned, scale = np.linalg.qr(np.column_stack([direction, *self.axes[1:]]))
            self.axes = (turned * np.sign(np.diag(scale))).T

    def solid(self, contains, half_widths, *, convex=True, **truth):
        """Sample a shape, given in its own axes by a test for points."""
        half = half_widths(self.axes)
        centre, shape = self._frame(-half, half)
        points = np.moveaxis(np.indices(shape), 0, -1) * self.spacing - centre
        return self._phantom(contains(points @ self.axes.T), centre, convex=convex, **truth)

    def swept(self, curves, radius, **truth):
        """Sample all that lies within `radius` of the curves."""
        curves = [curve @ self.axes for curve in curves]
        points = np.concatenate(curves)
        centre, shape = self._frame(points.min(0) - radius, points.max(0) + radius)
        curves = [curve + centre for curve in curves]
        mask = np.zeros(shape, bool)
        for curve in curves:
            # Eight samples make a straight piece, which strays from these curves by under 0.01.
            corners = np.concatenate([curve[:-1:8], curve[-1:]])
            for start, stop in pairwise(corners):
                self._paint_capsule(mask, start, stop, radius)
        return self._phantom(mask, centre, thickness=2 * radius, curves=curves, **truth)

    def _paint_capsule(self, mask, start, stop, radius):
        low = np.floor((np.minimum(start, stop) - radius) / self.spacing).astype(int)
        high = np.ceil((np.maximum(start, stop) + radius) / self.spacing).astype(int) + 1
        box = tuple(map(slice, low, high))
        offsets = [i * s - p for i, s, p in zip(np.ogrid[box], self.spacing, start, strict=True)]
        span = np.linalg.norm(stop - start)
        along = sum(x * u for x, u in zip(offsets, (stop - start) / span, strict=True))
        nearest = np.clip(along, 0, span)
        mask[box] |= sum(x * x for x in offsets) - nearest * (2 * along - nearest) <= radius**2

    def _frame(self, low, high):
        centre = (np.ceil(-low / self.spacing) + MARGIN + self.offset) * self.spacing
        return centre, tuple(np.ceil((centre + high) / self.spacing).astype(int) + MARGIN + 1)

    def _phantom(self, mask, centre, **truth):
        return Phantom(self.name, mask, tuple(self.spacing.tolist()), centre, self.axes, **truth)


def _open_tube(length, radius, ndim):
    """The measures of a tube with two round ends: bending it changes none of them."""
    return {
        "size": length * _ball_size(radius, ndim - 1) + _ball_size(radius, ndim),
        "surface": length * _ball_surface(radius, ndim - 1) + _ball_surface(radius, ndim),
        "length": length,
        "longest_path": length,
        "ends": 2,
        "junctions": 0,
        "loops": 0,
    }


def _ball_size(radius, ndim):
    return (2, pi, 4 / 3 * pi)[ndim - 1] * radius**ndim


def _ball_surface(radius, ndim):
    return ndim * _ball_size(radius, ndim) / radius


def _samples(length):
    return int(length * 10) + 2
