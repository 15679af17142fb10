"""Finding where each object has moved to, by template matching in the next frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._core.space.boxes import Box
from ..._kernels.distance.euclidean import distance_transform
from ..objects.choosing import boxes_of

# In the object's radii: the search range, and the rim around it that shows its outline.
_REACH, _RIM = 4, 0.5
# A large object is matched on a coarser grid, with about this many points along its radius.
_POINTS = 5
# A match needs this correlation, and this fraction of the contrast that the object had.
_ALIKE, _FAINTEST = 0.5, 0.25
# An object that matches within `_STAYED` radii is not moved, since the watershed follows it that
# far. The exception is a match a little further on that scores `_BETTER` more.
_STAYED, _BETTER = 0.5, 0.1
# An object also stays if less than this fraction of its template is background, as it has no edge.
_OPEN = 0.2
# The penalty for each radius of distance, and for a contrast that changes by a factor of e.
_FAR, _BRIGHTER = 0.08, 0.1


@dataclass(frozen=True)
class _Shifts:
    """The shifts, in pixels, at which an object may lie in the next frame. The best is first."""

    label: int
    pixels: Array
    shifts: Array
    best_score: float


def moved_labels(
    labels: Array, before: Array, now: Array, occupied: Array, spacing: Sequence[float]
) -> Array:
    """Shift each object of the image `before` to where it is in the image `now`.

    No object moves onto another, or onto the `occupied` pixels. One that is not found stays.
    """
    before, now = (_subtract_median(each) for each in (before, now))
    found = [
        _best_shifts(label, box, labels, before, now, np.array(spacing))
        for label, box in boxes_of(labels).items()
    ]
    moved = np.zeros_like(labels)
    for each in sorted(found, key=lambda each: -each.best_score):
        checkpoint()
        for shift in (*each.shifts, 0):
            places = each.pixels + shift
            at = tuple(places[((places >= 0) & (places < labels.shape)).all(axis=1)].T)
            is_free = moved[at] == 0
            if 2 * np.count_nonzero(is_free & ~occupied[at]) > is_free.size:
                moved[at] += each.label * is_free
                break
    return moved


def _subtract_median(image: Array) -> Array:
    is_known = np.isfinite(image)
    level = np.median(image[is_known]) if is_known.any() else 0
    return np.where(is_known, image - level, 0)


def _best_shifts(
    label: int, box: Box, labels: Array, before: Array, now: Array, spacing: Array
) -> _Shifts:
    checkpoint()
    pixels = np.argwhere(labels[box] == label) + [cut.start for cut in box]
    radius = (len(pixels) * spacing.prod()) ** (1 / labels.ndim) / 1.7
    steps = np.maximum(radius / _POINTS / spacing, 1).astype(int)
    rim, reach = (
        np.minimum(np.ceil(each * radius / spacing / steps), labels.shape).astype(int)
        for each in (_RIM, _REACH)
    )

    def sample(image: Array, margin: Array) -> Array:
        """Return the box with a margin, on the coarse grid. The image's border is repeated."""
        along = zip(box, steps, margin, image.shape, strict=True)
        ranges = (
            np.arange(c.start - m * s, c.stop + m * s, s).clip(0, n - 1) for c, s, m, n in along
        )
        return image[np.ix_(*ranges)]

    ids, coarse = sample(labels, rim), spacing * steps
    near = distance_transform(ids != label, coarse.tolist()) <= max(_RIM * radius, coarse.min())
    near &= (ids == label) | (ids == 0)  # Neighbours may move differently.
    template = sample(before, rim).astype(float)
    template = (template - template[near].mean()) * near
    window, energy = sample(now, rim + reach).astype(float), np.square(template).sum()
    products = _correlation(window, template)
    spread = _correlation(window**2, near) - _correlation(window, near) ** 2 / near.sum()
    shifts = (np.indices(products.shape).reshape(labels.ndim, -1).T - reach) * steps
    with np.errstate(all="ignore"):
        contrast = products.ravel() / energy
        correlation = products.ravel() / np.sqrt(energy * spread.ravel())
        distances = np.linalg.norm(shifts * spacing, axis=1) / radius
        scores = correlation - _FAR * distances - _BRIGHTER * np.abs(np.log(contrast))
    good = np.flatnonzero((correlation > _ALIKE) & (contrast > _FAINTEST) & (distances <= _REACH))
    good = good[np.argsort(-scores[good], kind="stable")]
    is_enclosed = np.count_nonzero(near & (ids == 0)) < _OPEN * np.count_nonzero(near)
    if (close := good[distances[good] <= _STAYED]).size:
        good = good[(distances[good] <= 3 * _STAYED) & (scores[good] > scores[close[0]] + _BETTER)]
    if is_enclosed or (close.size and not good.size):
        return _Shifts(label, pixels, shifts[:0], np.inf)
    return _Shifts(label, pixels, shifts[good], scores[good[0]] if good.size else -np.inf)


def _correlation(window: Array, template: Array) -> Array:
    """Return the sum of products for each position of `template` within `window`."""
    shape = [fft.next_fast_len(each, real=True) for each in window.shape]
    sums = fft.irfftn(fft.rfftn(window, shape) * fft.rfftn(template, shape).conj(), shape)
    return sums[tuple(slice(n - m + 1) for n, m in zip(window.shape, template.shape, strict=True))]
