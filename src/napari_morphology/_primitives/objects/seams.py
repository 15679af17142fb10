"""Splitting objects along the seams that their image shows.

Within a nucleus the smoothed brightness is a dome. It curves upwards in a dark seam, on the dim
side of a step, and in the notches of a neck. So the objects are first cut wherever it does. That
also cuts at texture, and so parts are joined again where their seam is weak.

Curvatures are relative to the brightness, and lengths are in diameters of a typical object. The
constants were chosen on the annotated nuclei of docs/validation.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint
from ..._kernels.arrays.where import where
from ..._kernels.distance.euclidean import distance_transform
from ..._kernels.linear.valleys import relative_curvature
from ..filters.smoothing import gaussian_inside, gaussian_reach
from ..reconstruction.extrema import extended_extrema
from .components import components
from .splitting import split_at_seeds

# The smoothing, which leaves a seam and removes most of the texture.
_SIGMA = 0.07
# An object's core curves less than the first value. Curvatures are clipped at the second.
_FLAT, _STEEPEST = 1.5, 30
# A core with a neck this deep gives two seeds, and a thinner core gives none.
_CORE_DEPTH = 0.03
# The least strength of a seam that separates two objects, and what each diameter of depth adds.
_LEAST_STRENGTH, _PER_DEPTH = 3.7, 50
# Between objects this many pixels across, the blur of the optics halves the strength of a seam.
_BLUR = 7
# Without a given diameter a clump may pass for one object, so seams may be this many times weaker.
_WITHOUT_DIAMETER = 4


def brightness(intensity: Array, darkest: float) -> Array:
    """Return the square root of the height above `darkest`.

    The root keeps a bright object from hiding the seam between it and a dim one.
    """
    with np.errstate(all="ignore"):
        heights = np.subtract(intensity, darkest, dtype=np.result_type(intensity, np.float32))
        # Where the image is blank or NaN, the lower limit leaves the objects' shape to decide.
        return np.sqrt(np.fmax(heights, 1e-36).clip(max=1e36)).astype(np.float32, copy=False)


@dataclass(frozen=True)
class Seams:
    """`Seams` finds the seams between objects of about one `diameter`."""

    diameter: float
    spacing: Sequence[float]
    is_measured: bool = False

    def __post_init__(self) -> None:
        # An object is at least one pixel wide, and far from so wide that a size would underflow.
        pixel = min(self.spacing)
        object.__setattr__(self, "diameter", min(max(self.diameter, pixel), 1e6 * pixel))

    @classmethod
    def of(cls, objects: Array, diameter: float | None, spacing: Sequence[float]) -> "Seams":
        """Without a `diameter`, take that of a ball whose pixels have the objects' mean depth."""
        if diameter:
            return cls(diameter, spacing)
        depths = distance_transform(objects, spacing, on_zeros=True)[objects != 0]
        mean = float(depths.mean(dtype=np.float64)) if depths.size else min(spacing)
        return cls(2 * (objects.ndim + 1) * mean, spacing, is_measured=True)

    def reach(self, shape: Sequence[int]) -> list[int]:
        """Return the reach of `valleys` along each axis."""
        return [each + 1 for each in gaussian_reach(_SIGMA * self.diameter, self.spacing, shape)]

    def valleys(self, objects: Array, bright: Array) -> Array:
        """Return how steeply the `brightness` curves upwards at each pixel of the objects."""
        inside = objects != 0
        smooth = gaussian_inside(where(inside, bright, 0), _SIGMA * self.diameter, self.spacing)
        return relative_curvature(smooth, inside, [self.diameter / step for step in self.spacing])

    def relief(self, objects: Array, valleys: Array) -> Array:
        """Return the surface to flood.

        In a core it is the distance to the core's edge. Elsewhere it is negative, and lowest on a
        seam.
        """
        cores = where(valleys < _FLAT, objects, 0)
        return where(cores != 0, distance_transform(cores, self.spacing), -valleys)

    def split(
        self, masks: list[Array], bright: Array, valleys: Array, relief: Array, depth: float
    ) -> tuple[Array, Array]:
        """Return the numbered seeds and their parts. A seed may have several patches."""
        neighbours, seeds = Element.neighbourhood(relief.ndim), np.zeros(relief.shape, np.int32)
        for mask in masks:
            tops = where(mask, relief.clip(0), np.nan)
            peaks = extended_extrema(tops, _CORE_DEPTH * self.diameter, neighbours)
            seeds = seeds + components(peaks, first=int(seeds.max()) + 1)
        parts, steps = split_at_seeds(masks, relief, seeds), np.divide(self.spacing, self.diameter)
        inside = parts != 0
        owners, light = parts[inside], bright[inside] ** 2
        totals = np.array([np.bincount(owners, each, 1) for each in (None, light)]) * steps.prod()
        least = _LEAST_STRENGTH + _PER_DEPTH * depth / self.diameter
        least /= 1 + (_BLUR * steps.min()) ** 2
        least /= _WITHOUT_DIAMETER if self.is_measured else 1
        joined = _join_weak_seams(totals, *_contacts(masks, parts, valleys, steps), least)
        ids = np.unique(joined, return_inverse=True)[1].astype(parts.dtype)
        return ids[seeds], ids[parts]


def _contacts(
    masks: list[Array], parts: Array, valleys: Array, steps: Array
) -> tuple[Array, Array]:
    """Return two arrays with a column for each pixel face between two parts of one object.

    The first has the ids of the parts. The second has the face's size times its curvature, and then
    a row for each axis, with the size of the faces across that axis.
    """
    pairs, sums = [], []
    for mask in masks:
        for axis, step in enumerate(steps):
            checkpoint()
            before, after = ((*[slice(None)] * axis, cut) for cut in (np.s_[:-1], np.s_[1:]))
            at = np.nonzero((parts[before] != parts[after]) & mask[before] & mask[after])
            faces = np.zeros((1 + steps.size, at[0].size))
            faces[0] = np.maximum(valleys[before][at], valleys[after][at]).clip(max=_STEEPEST)
            faces[1 + axis] = 1
            pairs.append([parts[before][at], parts[after][at]])
            sums.append(faces * (steps.prod() / step))
    return np.concatenate(pairs, axis=1).astype(np.int64), np.concatenate(sums, axis=1)


def _width(size: Array, ndim: int) -> Array:
    """Return the diameter of a ball of this size."""
    return 2 * (size * math.gamma(ndim / 2 + 1)) ** (1 / ndim) / math.sqrt(math.pi)


def _strength(sizes: Array, light: Array, sums: Array) -> Array:
    """Return the strength of each seam. `sizes` and `light` have a row for each side.

    A seam is stronger the more it curves, the narrower its neck is, and the more its sides differ
    in brightness. It is weaker if a side is smaller than a typical object.
    """
    ndim = len(sums) - 1
    curvature = sums[0] / sums[1:].sum(axis=0)
    contact = _width(np.linalg.norm(sums[1:], axis=0), ndim - 1) if ndim > 1 else 0
    neck = contact / _width(sizes.sum(axis=0), ndim)
    means = light / sizes + 1e-300
    contrast = np.minimum(means.max(axis=0) / means.min(axis=0), math.e)
    smaller = np.minimum(_width(2 / (1 / sizes).sum(axis=0), ndim), 1)
    return (1 + curvature) * np.exp(-neck) * contrast * smaller**2


def _join_weak_seams(totals: Array, pairs: Array, sums: Array, least: float) -> Array:
    """Join parts across the seams weaker than `least`, and return each part's new id.

    The new id is the lowest of the joined parts. `totals` has their sizes and their summed light.
    In each round, two parts join if their seam is the weakest of both. So what happens in one clump
    does not depend on any other.
    """
    count = totals.shape[1]
    joined = np.arange(count)
    while True:
        checkpoint()
        pairs = np.sort(pairs, axis=0)
        apart = pairs[0] != pairs[1]
        codes, seam = np.unique(pairs[0, apart] * count + pairs[1, apart], return_inverse=True)
        pairs = np.array(np.divmod(codes, count))
        sums = np.array([np.bincount(seam, each[apart], codes.size) for each in sums], float)
        strength = _strength(totals[0, pairs], totals[1, pairs], sums)
        weak = np.flatnonzero(strength < least)
        if not weak.size:
            return joined
        candidates = pairs[:, weak[np.argsort(strength[weak], kind="stable")]]
        ranks, first = np.arange(weak.size), np.full(count, weak.size)
        for side in candidates:
            np.minimum.at(first, side, ranks)
        kept, gone = candidates[:, (first[candidates] == ranks).all(axis=0)]
        into = np.arange(count)
        into[gone] = kept
        joined, pairs = into[joined], into[pairs]
        totals = np.array([np.bincount(into, each, count) for each in totals])
