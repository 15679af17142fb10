"""The mask of bright objects of unequal brightness, and the levels that it needs.

The levels come from the pixels on a lattice, so they are the same however a frame is cut up.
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

# In diameters: the smoothing under which objects are detected, and two reaches for their peak.
_SIGMA, _NEAR, _NEXT_SLICE = 0.12, 0.2, 0.6
#: This share of the smoothed peak is about half of the true one.
HALF = 0.55
#: The least level as a share of a typical object. It lets in one of a quarter of its brightness.
FAINTEST = 0.15
# A pixel below this share of its surroundings is in the seam between two objects.
# Between objects of a few pixels, blur leaves a shallower one: a share for each of two diameters.
_SEAMS = (8, 16), (0.93, 0.88)
# The rim of an object is darker than its surroundings too. For a lower edge, it must stay in.
_WIDE_EDGE = 0.35
# In deviations of the noise: its own end, the least level, and the least of a typical object.
_CLIP, _ABOVE_NOISE, _LEAST_CONTRAST = 2.5, 4, 6.5
# The latter again, in what smoothing takes off a pixel of the background.
_LEAST_IN_GRAINS = 11
# A pixel above this share of the peak nearby is on the top of an object.
_TOP = 0.85
# Bumps of the background are lower than so many times the spread of its darker half.
_BUMPS = 12
# The least and the greatest share of the bright objects from which ordinary ones are sought.
_DIMMEST = 1 / 50, 1 / 3
# In noise, Otsu's level explains 0.64 of the variance, and smoothing leaves 0.6 of the deviation.
# A crowd of objects is well above that in one of the two, or a little in both.
_CROWDS = (0.8, 0.6), (0.7, 0.7), (0, 0.85)
_SMALL_FRAME, _SAMPLED_PIXELS = 2**16, 2**18


@dataclass(frozen=True)
class Levels:
    background: float
    #: Objects are above it, once smoothed. Infinite if there are none.
    least: float


@dataclass(frozen=True)
class Blobs:
    """Objects of about one `diameter` on the frames of a grid."""

    diameter: float
    grid: Grid
    #: As in `threshold_blobs`.
    edge: float = HALF
    faintest: float = FAINTEST

    @property
    def reach(self) -> list[int]:
        smoothing = gaussian_reach(_SIGMA * self.diameter, self.grid.spacing, self.grid.shape)
        return np.add(smoothing, self._near.reach).tolist()

    @property
    def _near(self) -> Element:
        """It reaches the next slice too, unless that is too far to cut the same object."""
        steps = [step * (step < _NEXT_SLICE * self.diameter) for step in self.grid.spatial_spacing]
        return self.grid.place(octagon([max(_NEAR * self.diameter, step) for step in steps]))

    def survey(self, image: Array) -> list[Array]:
        """The image, the smoothed image, and the highest smoothed value near each pixel."""
        smooth = gaussian_inside(image, _SIGMA * self.diameter, self.grid.spacing)
        return [image, smooth, dilate(np.where(np.isfinite(smooth), smooth, -np.inf), self._near)]

    def sample(self, survey: Sequence[Array], corner: Sequence[int] | None = None) -> Array:
        """A row for each image, of its values on the lattice. A block gives its `corner`."""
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
        """From the columns of `sample`, in any order."""
        if not sample.size or (low := float(sample[0].min())) == sample[0].max():
            return Levels(0, math.inf)
        # From 0 to 1, so that no square overflows.
        span = float(sample[0].max() / 2 - low / 2)
        found = _levels(self.faintest, *(sample / 2 - low / 2) / span)
        if found is None:
            warn("No object stands out from the noise, so the mask is empty.")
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
    """The median of the smoothed heights above `floor`, or 0 if there are none.

    Each counts by what smoothing has taken off it. That is much within the rim of an object, and
    little on what is left of an uneven background.
    """
    taken = values - smooth
    taken -= 2 * np.median(np.abs(taken))
    counted = (smooth > floor) & (taken > 0)
    heights, weights = smooth[counted], taken[counted]
    order = np.lexsort((weights, heights))
    sums = np.cumsum(weights[order])
    return float(heights[order][np.searchsorted(sums, sums[-1] / 2)]) if sums.size else 0


def _ordinary_height(smooth: Array, peak: Array, typical: float) -> float:
    """The median height of the objects' tops, in which a dim object counts as much as a bright one.

    A few very bright objects, such as dividing nuclei, can make up the `typical` height.
    """
    # A blank part of the frame, as around a mosaic, says nothing about the background.
    lowest, middle = np.percentile(smooth[peak >= min(peak.max(), typical / 1e4)], [1, 50])
    floor = np.clip(_BUMPS * (middle - lowest), *np.multiply(_DIMMEST, typical))
    tops = smooth[(smooth > _TOP * peak) & (smooth > floor)]
    return float(np.median(tops)) if tops.size else typical


def _noise(values: Array) -> tuple[float, float]:
    """The mean and deviation of the darkest sorted values, by sigma clipping from below."""
    sums, squares, count = np.cumsum(values), np.cumsum(values**2), -(-values.size // 5)
    while True:
        mean = sums[count - 1] / count
        deviation = math.sqrt(max(0, squares[count - 1] / count - mean**2))
        before, count = count, int(np.searchsorted(values, mean + _CLIP * deviation, "right"))
        if count <= before:
            return mean, deviation
