"""The diameter of the bright objects in an image, checked against objects that it finds.

The scale space gives a first estimate, which is biased towards clumps and the brightest objects. A
rough mask for that size then shows single objects, and their median size is the result.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.shapes import box, disk
from ..._core.jobs import without_warnings
from ..._core.space.grid import Grid
from ..filters.filtering import dilate, erode
from ..filters.smoothing import gaussian_inside
from ..objects.components import components
from ..reconstruction.holes import filled_holes
from .blob_levels import Blobs, variances_between
from .blob_scale import blob_diameter, without_hot_pixels

# The rough mask has about `_PIXELS_ACROSS` pixels across an object. It is made in pieces whose side
# is at most `_PIECE`.
_PIXELS_ACROSS, _PIECE = 12, 512
# This many objects give a stable median.
_ENOUGH = 150
# The ellipse with a single object's moments has at most this ratio of areas, and this elongation.
_LOOSEST_FIT, _MOST_ELONGATED = 1.08, 3
# The single objects are used only if they make up this fraction of the mask.
_LEAST_SHARE = 0.15
# An estimate that moves by more than this factor is checked again.
_SETTLED, _MOST_CHECKS = 1.3, 3


def checked_diameter(planes: Sequence[Array]) -> float | None:
    """Return the diameter in pixels, or None if no size stands out. The planes have one shape."""
    planes = [without_hot_pixels(plane) for plane in planes]
    diameter = blob_diameter(_compress_range(planes))
    for _ in range(_MOST_CHECKS):
        if diameter is None or (found := _median_of_objects(planes, diameter)) is None:
            break
        diameter, change = found, max(found / diameter, diameter / found)
        if change < _SETTLED:
            break
    return diameter


def _compress_range(planes: Sequence[Array]) -> list[Array]:
    """Take logarithms, clipped at twice an ordinary object's height to suppress bright specks."""
    step = max(2, math.isqrt(len(planes) * planes[0].size // 2**14))
    sample = np.sort([gaussian_inside(each, 1.5, (1, 1))[::step, ::step] for each in planes], None)
    background = sample[sample.size // 50]
    roots = np.sqrt((sample - background).clip(0), dtype=np.float64)
    if roots[0] == roots[-1]:
        return list(planes)
    # Otsu's level among the roots, which lies below the ordinary objects.
    split = int(variances_between(roots).argmax())
    middle, high = roots[(split + 1 + roots.size) // 2], roots[-1 - roots.size // 50]
    # Specks can be the whole upper class, but they do not cover a fiftieth of the image.
    ordinary = np.float32(max(min(middle, high), middle / 10) ** 2)
    return [np.log1p(((each - background) / ordinary).clip(-0.5, 2)) for each in planes]


def _median_of_objects(planes: Sequence[Array], diameter: float) -> float | None:
    """Return the median diameter of the single objects, without debris, or None if too few."""
    step, areas, covered = max(1, int(diameter / _PIXELS_ACROSS)), np.zeros(0), 0
    for piece in _pieces(planes, _PIECE * step):
        smooth = gaussian_inside(piece, max(0.7, 0.05 * diameter), (1, 1))[::step, ::step]
        if min(smooth.shape) < 3:
            return None
        mask = _rough_mask(np.ascontiguousarray(smooth), diameter / step)
        areas, covered = np.append(areas, _single_objects(mask)), covered + int(mask.sum())
        areas = areas[areas > (diameter / step / 3) ** 2]
        if areas.size > _ENOUGH:
            break
    if areas.sum() <= _LEAST_SHARE * covered:
        return None
    return 2 * step * math.sqrt(np.median(areas) / math.pi)


def _pieces(planes: Sequence[Array], side: int) -> Iterator[Array]:
    """Yield pieces of the planes, the middle ones first. The outer ones show only caps."""
    for at in sorted(range(len(planes)), key=lambda at: abs(2 * at - len(planes))):
        for band in np.array_split(planes[at], -(-planes[at].shape[0] // side)):
            pieces = np.array_split(band, -(-band.shape[1] // side), axis=1)
            yield from map(np.ascontiguousarray, pieces)


def _rough_mask(image: Array, diameter: float) -> Array:
    grid = Grid.of(image.shape)
    wide, narrow = grid.place(box(1.2 * diameter)), grid.place(disk(0.1 * diameter))
    blobs = Blobs(0.8 * diameter, grid, edge=0.45)
    with without_warnings():
        mask = blobs.whole_mask(image - dilate(erode(image, wide), wide))
    return dilate(erode(filled_holes(mask, 1, (0.45 * diameter) ** 2), narrow), narrow)


def _single_objects(mask: Array) -> Array:
    """Return the areas of the components that are like an ellipse and not cut by the border."""
    labels = components(mask)
    y, x = np.nonzero(labels)
    ids = labels[y, x] - 1
    areas = np.bincount(ids)

    def mean(values: Array) -> Array:
        return np.bincount(ids, values) / areas

    dy, dx = y - mean(y)[ids], x - mean(x)[ids]
    # A pixel's own variance is a twelfth.
    yy, xx, yx = mean(dy * dy) + 1 / 12, mean(dx * dx) + 1 / 12, mean(dy * dx)
    spread = np.sqrt(yy * xx - yx * yx)
    is_cut = mean((y % (mask.shape[0] - 1) == 0) | (x % (mask.shape[1] - 1) == 0)) > 0
    is_compact = (yy + xx) / spread < _MOST_ELONGATED + 1 / _MOST_ELONGATED
    return areas[(4 * math.pi * spread < _LOOSEST_FIT * areas) & is_compact & ~is_cut]
