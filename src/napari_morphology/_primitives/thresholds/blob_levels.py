"""The mask of bright objects of unequal brightness, and the levels that it needs.

The levels come from a regular sample of the pixels, so they do not depend on a frame's chunks.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import octagon
from ..._core.jobs import warn
from ..._core.space.grid import Grid
from ..filters.filtering import dilate
from ..filters.smoothing import gaussian_inside, gaussian_reach

# In diameters: the smoothing for detection, the radius within which the peak is taken, and the
# greatest step between slices at which the next slice counts too.
_SIGMA, _NEAR, _NEXT_SLICE = 0.12, 0.2, 0.6
#: This fraction of the smoothed peak is about half of the true one.
HALF = 0.55
#: The least level, as a fraction of a typical object's height. It admits an object that is a
#: quarter as bright.
FAINTEST = 0.15
# A pixel below a certain fraction of its surroundings is in the seam between two objects. Blur
# makes the seams of small objects shallower. These are two diameters, and the fraction for each.
_SEAMS = (8, 16), (0.93, 0.88)
# An object's rim is darker than its surroundings too. Below this `edge`, the test for a seam is
# relaxed, so that the rim stays in the mask.
_WIDE_EDGE = 0.35
# In deviations of the noise: where it is clipped, the least level, and the least typical height.
_CLIP, _ABOVE_NOISE, _LEAST_CONTRAST = 2.5, 4, 6.5
# The least typical height again, in units of what smoothing removes from a background pixel.
_LEAST_IN_GRAINS = 11
# A pixel above this fraction of the nearby peak is on the top of an object.
_TOP = 0.85
# Bumps of the background are lower than this many times the spread of its darker half.
_BUMPS = 12
# The range of the floor for ordinary objects, as fractions of the typical height.
_DIMMEST = 1 / 50, 1 / 3
# In noise, Otsu's level explains 0.64 of the variance, and smoothing leaves 0.6 of the deviation. A
# crowded frame exceeds both values of one of these pairs.
_CROWDS = (0.8, 0.6), (0.7, 0.7), (0, 0.85)
_SMALL_FRAME, _SAMPLED_PIXELS = 2**16, 2**18


@dataclass(frozen=True)
class Levels:
    """The two gray levels that `Blobs` finds for a frame."""

    background: float
    #: The level that objects exceed after smoothing. It is infinite if there are no objects.
    least: float


@dataclass(frozen=True)
class Blobs:
    """`Blobs` detects objects of about one `diameter` in the frames of a grid."""

    diameter: float
    grid: Grid
    #: The settings of `threshold_blobs` with these names.
    edge: float = HALF
    faintest: float = FAINTEST

    @property
    def reach(self) -> list[int]:
        smoothing = gaussian_reach(_SIGMA * self.diameter, self.grid.spacing, self.grid.shape)
        return np.add(smoothing, self._near.reach).tolist()

    @property
    def _near(self) -> Element:
        """The footprint for the peak. It includes the next slice, unless that is too far away."""
        steps = [step * (step < _NEXT_SLICE * self.diameter) for step in self.grid.spatial_spacing]
        return self.grid.place(octagon([max(_NEAR * self.diameter, step) for step in steps]))

    def survey(self, image: Array) -> list[Array]:
        """Return the image, the smoothed image, and the highest smoothed value near each pixel."""
        smooth = gaussian_inside(image, _SIGMA * self.diameter, self.grid.spacing)
        return [image, smooth, dilate(np.where(np.isfinite(smooth), smooth, -np.inf), self._near)]

    def sample(self, survey: Sequence[Array], corner: Sequence[int] | None = None) -> Array:
        """Return a row of sampled values for each survey image. A block gives its `corner`."""
        pixels = math.prod(self.grid.shape)
        # Smoothed neighbours are nearly alike, so only a small frame is taken whole.
        wanted = min(_SAMPLED_PIXELS, max(_SMALL_FRAME, pixels / 2))
        step = math.ceil((pixels / wanted) ** (1 / self.grid.ndim))
        lattice = tuple(slice(-at % step, None, step) for at in corner or [0] * self.grid.ndim)
        values = np.array([each[lattice].ravel() for each in survey], np.float64)
        return values[:, np.isfinite(values).all(axis=0)]

    def mask(self, survey: Sequence[Array], levels: Levels) -> Array:
        image, smooth, peak = survey
        seam = float(np.interp(self.diameter / min(self.grid.spatial_spacing), *_SEAMS))
        seam *= min(1, self.edge / _WIDE_EDGE)
        with np.errstate(all="ignore"):
            edge = self.edge * peak + (1 - self.edge) * levels.background
            np.fmax(edge, seam * smooth + (1 - seam) * levels.background, out=edge)
            return (smooth > levels.least) & (image > edge)

    def whole_mask(self, image: Array) -> Array:
        """Return the mask of a whole frame, with the levels found in that frame."""
        survey = self.survey(image)
        return self.mask(survey, self.levels(self.sample(survey)))

    def levels(self, sample: Array) -> Levels:
        """Find the levels from a `sample`, whose columns may have any order."""
        if not sample.size or (low := float(sample[0].min())) == sample[0].max():
            return Levels(0, math.inf)
        # The values are scaled from 0 to 1, so that no square overflows.
        span = float(sample[0].max() / 2 - low / 2)
        found = _levels(self.faintest, *(sample / 2 - low / 2) / span)
        if found is None:
            warn(
                "No object stands out from the noise, so the mask is empty. If there are objects, "
                "check their diameter, and that they are brighter than the background."
            )
            return Levels(0, math.inf)
        return Levels(*(float(2 * (low / 2 + span * each)) for each in found))


def _levels(
    faintest: float, values: Array, smooth: Array, peak: Array
) -> tuple[float, float] | None:
    in_order = np.sort(smooth)
    background, noise = _noise(in_order)
    floor = background + _ABOVE_NOISE * noise
    typical = _typical_height(values - background, smooth - background, _ABOVE_NOISE * noise)
    ordinary = _ordinary_height(smooth - background, peak - background, typical)
    least = max(floor, background + faintest * min(typical, 1.25 * ordinary))
    # On a steep background a top-hat leaves mostly zeros, whose deviation understates the noise.
    grain = np.median(np.abs(values - smooth)[smooth <= max(floor, in_order[0])])
    stands_out = typical > max(_LEAST_CONTRAST * noise, _LEAST_IN_GRAINS * grain)

    # Where objects leave little background, they have been taken for noise.
    values = np.sort(values)
    centred, between = values - values.mean(), variances_between(values)
    split = int(between.argmax())
    parted, coarse = between[split] / centred.var(), in_order.std() / values.std()
    if (centred**3).mean() < 0:
        parted = max(parted, _CROWDS[1][0])
    if any(parted >= classes and coarse > kept for classes, kept in _CROWDS):
        darkest, bright = values[values.size // 50], np.median(values[split + 1 :])
        if not stands_out or least > (darkest + bright) / 2:
            return darkest, darkest + faintest * (bright - darkest)
    return (background, least) if stands_out else None


def variances_between(values: Array) -> Array:
    """Return Otsu's variance between two classes, for a split after each of the sorted values."""
    count = np.arange(1, values.size)
    return np.cumsum(values - values.mean())[:-1] ** 2 / (count * count[::-1])


def _typical_height(values: Array, smooth: Array, floor: float) -> float:
    """Return the weighted median of the smoothed heights above `floor`, or 0 if there are none.

    A pixel's weight is what smoothing has removed from it. That is large inside the rim of an
    object, and small on what is left of an uneven background.
    """
    taken = values - smooth
    taken -= 2 * np.median(np.abs(taken))
    counted = (smooth > floor) & (taken > 0)
    heights, weights = smooth[counted], taken[counted]
    order = np.lexsort((weights, heights))
    sums = np.cumsum(weights[order])
    return float(heights[order][np.searchsorted(sums, sums[-1] / 2)]) if sums.size else 0


def _ordinary_height(smooth: Array, peak: Array, typical: float) -> float:
    """Return the median height of the objects' tops, in which dim and bright ones count alike.

    It is needed because a few very bright objects, such as dividing nuclei, can set the `typical`
    height.
    """
    # A blank part of the frame, as around a mosaic, says nothing about the background.
    lowest, middle = np.percentile(smooth[peak >= min(peak.max(), typical / 1e4)], [1, 50])
    floor = np.clip(_BUMPS * (middle - lowest), *np.multiply(_DIMMEST, typical))
    tops = smooth[(smooth > _TOP * peak) & (smooth > floor)]
    return float(np.median(tops)) if tops.size else typical


def _noise(values: Array) -> tuple[float, float]:
    """Return the mean and deviation of the darkest sorted values, by sigma clipping from below."""
    sums, squares, count = np.cumsum(values), np.cumsum(values**2), -(-values.size // 5)
    while True:
        mean = sums[count - 1] / count
        deviation = math.sqrt(max(0, squares[count - 1] / count - mean**2))
        before, count = count, int(np.searchsorted(values, mean + _CLIP * deviation, "right"))
        if count <= before:
            return mean, deviation
