"""Threshold levels, found from a histogram so that it can be summed over the blocks of an image."""

import math
from typing import Any

import numpy as np

from ..._core.arrays import Array, limits
from ..._core.jobs import warn
from ..._core.pointwise import in_bands
from ..._kernels.arrays.otsu import otsu_split
from .histograms import BINS, Fold, Histogram

# As many bins as scikit-image gives floats, unless nearly all values then share only a few.
_COARSE_BINS = 256
_FEWEST_BINS_OF_THE_CORE = 32
# The share of the variance that Otsu's level explains is 0.64 in Gaussian noise and 0.75 in
# uniform noise. The skewness of noise that is clipped at its mean is 1.
_TWO_CLASSES, _SKEWED = 0.77, 1.5
# A few gray levels of counted photons are skewed and well parted, and still only noise.
_FEWEST_LEVELS = 16
# The methods that compare all pairs of bins get at most so many.
_PAIRED_BINS = 1024
# The robust background leaves out this share at each end, and adds so many deviations to its mean.
_TRIMMED, _DEVIATIONS = 0.05, 2

#: The methods for the lower and the upper of Otsu's two levels between three classes.
LOWER_OF_THREE, UPPER_OF_THREE = "otsu, lower of three", "otsu, upper of three"


def above(image: Array, level: float) -> Array:
    """Return `image > level`, exactly, whatever the two types."""
    if image.dtype.kind == "f":
        with np.errstate(over="ignore"):
            nearest = image.dtype.type(level)
        return image >= nearest if float(nearest) > level else image > nearest
    low, high = limits(image.dtype)
    if not low <= level < high:
        return np.full(image.shape, level < low)
    return in_bands(
        np.greater, np.empty(image.shape, bool), image, image.dtype.type(math.floor(level))
    )


def automatic_level(image: Array, method: str) -> Any:
    return level_by_blocks(lambda work, join: work(image), image.dtype, method)


def level_by_blocks(fold: Fold, dtype: np.dtype[Any], method: str) -> Any:
    """Return the level of a frame. Outliers are left out if the other pixels hold objects."""
    whole = Histogram.of(fold, dtype)
    if not whole.low < whole.high:
        # With at most one finite value, only infinities can be parted from it.
        if dtype.kind == "f" and fold(_has_minus_infinity, max):
            return -math.inf
        return whole.high if whole.high > -math.inf else math.inf
    rest = whole.without_outliers(fold)
    if rest is whole or rest.low == rest.high:
        return _level(whole, method)
    if _holds_objects(rest):
        return _level(rest, method)
    level = _level(whole, method)
    if not rest.low <= level < rest.high:
        warn(
            "The automatic threshold separates only a few pixels, which are far brighter or darker "
            "than all others. If these are hot or dead pixels and not your objects, set the level "
            "yourself with value."
        )
    return level


def _has_minus_infinity(block: Array) -> bool:
    return bool((block == -math.inf).any())


def _holds_objects(histogram: Histogram) -> bool:
    """Return whether the values are more than the noise of a background."""
    counts = histogram.counts
    if counts.size < _FEWEST_LEVELS:
        return False
    shares = counts / histogram.total
    values = np.arange(counts.size) - np.arange(counts.size) @ shares
    variance, below = shares @ values**2, np.cumsum(shares)[:-1]
    between = np.cumsum(shares * values)[:-1] ** 2 / (below * (1 - below))
    dark = int(counts[: between.argmax() + 1].sum())
    if min(dark, histogram.total - dark) <= histogram.rare:
        return False
    skewness = shares @ values**3 / variance**1.5
    return bool(between.max() > _TWO_CLASSES * variance or abs(skewness) > _SKEWED)


def _level(histogram: Histogram, method: str) -> Any:
    """Return the level as a value of the image. Requires `low < high`."""
    counts, low, high = histogram.counts, histogram.low, histogram.high
    if method == "robust_background":
        # It may lie above all values.
        if histogram.is_exact:
            return low + math.floor(_robust_background(counts))
        share = (_robust_background(counts) + 0.5) / counts.size
        return low * (1 - share) + high * share
    if histogram.is_exact:
        position = _position(counts, np.arange(counts.size, dtype=float), method)
        return low + min(math.floor(position), high - low - 1)
    if method not in ("li", "iterative"):
        first, last = histogram.core
        bins = _COARSE_BINS
        if (last - first) * bins < _FEWEST_BINS_OF_THE_CORE * BINS:
            while bins < BINS and (last - first) * bins < _COARSE_BINS * BINS:
                bins *= 2
        counts = counts.reshape(bins, -1).sum(axis=1)
    position = _position(counts, np.arange(counts.size) + 0.5, method)
    # The middle of the last bin before a gap would give half of that bin to the wrong class.
    if int(position) + 1 < counts.size and not counts[int(position) + 1]:
        position = int(position) + 1.5
    if isinstance(low, int):
        return low + int(position / counts.size * (high - low))
    share = position / counts.size
    return min(max(low, low * (1 - share) + high * share), math.nextafter(high, -math.inf))


def _position(counts: Array, centres: Array, method: str) -> float:
    """Return the level on the scale of the bins' `centres`."""
    if method in ("huang", LOWER_OF_THREE, UPPER_OF_THREE):
        width = -(-counts.size // _PAIRED_BINS)
        coarse = np.add.reduceat(counts, np.arange(0, counts.size, width))
        last = _huang(coarse) if method == "huang" else _of_three(coarse, method)
        return float(centres[(last + 1) * width - 1])
    if method == "otsu":
        return float(centres[otsu_split(counts, centres)])
    if method == "yen":
        from skimage.filters import threshold_yen  # Slow to import.

        with np.errstate(divide="ignore", invalid="ignore"):
            return float(threshold_yen(hist=(counts, centres)))
    # scikit-image has the other methods only for a whole image in memory.
    return _triangle(counts, centres) if method == "triangle" else _iterate(counts, centres, method)


def _robust_background(counts: Array) -> float:
    """Return the mean plus some deviations, in bins, without the darkest and brightest pixels."""
    total = int(counts.sum())
    trimmed = round(_TRIMMED * total)
    kept = np.diff(np.cumsum(counts).clip(trimmed, total - trimmed), prepend=trimmed)
    mean = np.average(np.arange(counts.size), weights=kept)
    variance = np.average((np.arange(counts.size) - mean) ** 2, weights=kept)
    return float(mean + _DEVIATIONS * math.sqrt(variance))


def _huang(counts: Array) -> int:
    """Return the last bin of the dark class that makes the two classes least fuzzy."""
    values = np.flatnonzero(counts)
    weights = counts[values] + 0.0
    pixels, sums = np.cumsum(weights), np.cumsum(weights * values)
    dark, bright = sums[:-1] / pixels[:-1], (sums[-1] - sums[:-1]) / (pixels[-1] - pixels[:-1])
    # A row for each level, and a column for each value.
    means = np.where(values <= values[:-1, np.newaxis], dark[:, np.newaxis], bright[:, np.newaxis])
    belongs = 1 / (1 + np.abs(values - means) / (values[-1] - values[0]))
    entropy = -belongs * np.log(belongs) - (1 - belongs) * np.log((1 - belongs).clip(1e-300))
    return int(values[(entropy @ weights).argmin()])


def _of_three(counts: Array, method: str) -> int:
    """Return the last bin of the first or second class, where three classes differ the most."""
    values = np.flatnonzero(counts)
    if values.size == 2:
        return int(values[0])
    pixels, sums = np.cumsum(counts[values] + 0.0), np.cumsum(counts[values] * (values + 0.0))
    lower, upper = np.triu_indices(values.size - 1, 1)
    between = sums[lower] ** 2 / pixels[lower]
    for start, stop in ((lower, upper), (upper, -1)):
        between += (sums[stop] - sums[start]) ** 2 / (pixels[stop] - pixels[start])
    return int(values[(lower if method == LOWER_OF_THREE else upper)[between.argmax()]])


def _triangle(counts: Array, centres: Array) -> float:
    """Return the bin farthest below the line from the peak to the end of the longer tail."""
    peak = int(counts.argmax())
    if peak < counts.size - 1 - peak:
        counts, centres, peak = counts[::-1], centres[::-1], counts.size - 1 - peak
    below = counts[peak] * np.arange(peak) - peak * counts[:peak]
    return float(centres[below.argmax()])


def _iterate(counts: Array, centres: Array, method: str) -> float:
    """Move the level to the mean of the class means; for Li's method, their logarithmic mean."""
    values = centres - centres[0]
    pixels, sums = np.cumsum(counts), np.cumsum(counts * values)
    level, split = sums[-1] / pixels[-1], -1
    for _ in range(counts.size):
        previous, split = split, min(int(level), counts.size - 2)
        dark = sums[split] / pixels[split]
        bright = (sums[-1] - sums[split]) / (pixels[-1] - pixels[split])
        if split == previous or (method == "li" and dark == 0):
            break
        before = level
        level = (bright - dark) / math.log(bright / dark) if method == "li" else (dark + bright) / 2
        if method == "li" and abs(level - before) <= 0.5:
            break
    return float(level + centres[0])
