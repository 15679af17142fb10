"""Filters that bring out lines which may bend, such as neurites, vessels and cracks."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Count, Image, Length, Radii
from ..._core.catalog.operations import Family, Result, Settings
from ..._core.errors import MorphologyError
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._kernels.erosion.paths import Paths, path_filter
from ..._primitives.filters.ridges import ridge_sigma, ridges
from ..._primitives.filters.smoothing import gaussian_reach
from ..declare import operation

#: The time of a path opening is proportional to its length in steps, times one more than `gaps`.
MAX_PATH_WORK = 2**13
# Paths are measured in a fraction of the shortest side of a voxel. The fraction is chosen so that
# the other sides are nearly whole multiples of it.
_MOST_PARTS, _ROUNDING = 8, 0.06


def _paths(length: float, gaps: int, grid: Grid) -> Paths:
    finest = min(grid.spacing)
    ratios = np.divide(grid.spacing, finest)
    for parts in range(1, _MOST_PARTS + 1):
        if (np.abs(np.rint(ratios * parts) / (ratios * parts) - 1) <= _ROUNDING).all():
            break
    steps = max(math.ceil((in_pixels(length, finest) - 1) * parts), 0)
    if (steps + 1) * (gaps + 1) > MAX_PATH_WORK:
        most = MAX_PATH_WORK // (gaps + 1) / parts * finest
        raise MorphologyError(
            f"length is {length:g}, but the limit with {gaps:,} gaps is {most:g}. "
            "Use a shorter length or fewer gaps."
        )
    sides = [int(min(np.rint(ratio * parts), max(steps, 1))) for ratio in ratios]
    return Paths(steps, sides, gaps)


def _path_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    paths = _paths(settings["length"], settings["gaps"], grid)
    return [-(-paths.length // side) + 1 for side in paths.sides]


@operation(
    Family.FILTERS,
    _path_reach,
    aliases=("enhance fibres", "curved lines", "vessels", "neurites", "cracks"),
    example={"length": 12},
    scratch=8,
)
def path_opening(image: Image, length: Length, *, gaps: Count = 0, grid: Grid) -> Array:
    """Keep bright structures that are long, even if they bend, and remove the short ones.

    Each pixel is lowered to the highest level ``t`` at which it lies on a path in ``f ≥ t`` that is
    at least `length` long. A path goes from neighbour to neighbour. It may bend, but all its steps
    stay within one cone of 90°. There are 4 such cones in 2D, and 13 in 3D. Objects that are wider
    than `length` stay too.

    Parameters
    ----------
    length
        The length of the shortest structure that stays. A larger value removes more.
    gaps
        How many pixels along a structure may be darker. Raise it if noise breaks your lines. These
        pixels are not filled.

    Returns
    -------
    opened
        The image without its short bright structures, of the image's shape and type.

    Notes
    -----
    A path of ``n`` pixels has the length ``n``, even if it runs diagonally.

    In a calibrated image, the sides of a voxel may differ. A step then counts as the longest side
    along which it moves in the direction of its cone. This length is rounded by up to 6%. The cones
    still follow the pixel grid.

    A path cannot leave the image or cross a pixel without data (NaN). If no path through a pixel is
    long enough for these reasons, the pixel gets the lowest value of the image's type.

    References
    ----------
    .. [1] H. Heijmans, M. Buckley and H. Talbot, "Path openings and closings", Journal of
           Mathematical Imaging and Vision 22, 107-119, 2005.

    Examples
    --------
    The bent line of five pixels stays, and the line of two goes:

    >>> image = np.array([[7, 7, 0, 0, 7],
    ...                   [0, 0, 7, 7, 0],
    ...                   [0, 0, 0, 0, 0],
    ...                   [9, 9, 0, 0, 0]])
    >>> nm.path_opening(image, 4)
    array([[7, 7, 0, 0, 7],
           [0, 0, 7, 7, 0],
           [0, 0, 0, 0, 0],
           [0, 0, 0, 0, 0]])
    """
    return path_filter(image, _paths(length, gaps, grid))


@operation(
    Family.FILTERS,
    _path_reach,
    aliases=("enhance dark lines", "dark vessels", "cracks"),
    example={"length": 12},
    scratch=8,
)
def path_closing(image: Image, length: Length, *, gaps: Count = 0, grid: Grid) -> Array:
    """Keep dark structures that are long, even if they bend, and fill the short ones.

    Each pixel is raised to the lowest level ``t`` at which it lies on a path in ``f ≤ t`` that is
    at least `length` long. The paths are those of `path_opening`.

    Parameters
    ----------
    length
        The length of the shortest structure that stays. A larger value removes more.
    gaps
        How many pixels along a structure may be brighter. Raise it if noise breaks your lines.

    Returns
    -------
    closed
        The image without its short dark structures, of the image's shape and type.

    Examples
    --------
    >>> nm.path_closing([9, 2, 9, 1, 3, 2, 9], 3)
    array([9, 9, 9, 3, 3, 3, 9])
    """
    return path_filter(image, _paths(length, gaps, grid), closing=True)


def _ridge_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    sigma = ridge_sigma(max(settings["widths"]), grid.ndim)
    return [pixels + 2 for pixels in gaussian_reach(sigma, grid.spacing, grid.shape)]


@operation(
    Family.FILTERS,
    _ridge_reach,
    result=Result.GRAY,
    aliases=("tubeness", "vesselness", "Sato", "Frangi", "Hessian", "fibermetric", "neurites"),
    example={"widths": (2, 4)},
    scratch=16,
)
def ridge_filter(image: Image, widths: Radii, *, dark: bool = False, grid: Grid) -> Array:
    """Enhance bright lines or tubes of the given widths.

    For each width the image is smoothed, and its curvatures (the eigenvalues of the Hessian) are
    measured in physical space. The response is the downward curvature across the line, minus the
    curvature along it. So an even background, a slope and the centre of a round spot give 0.

    Parameters
    ----------
    widths
        The full widths of the lines, or the diameters of the tubes. To cover a range, it is enough
        to double each width, as in 2, 4, 8.
    dark
        Look for dark lines on a bright background.

    Returns
    -------
    ridges : ndarray of float
        The highest response among the widths, and at least 0. In the middle of a line of a given
        width, it is about the line's contrast in gray values. In `float32`, or in `float64` for an
        image of that type.

    Notes
    -----
    For each width, the image is smoothed by a Gaussian with the standard deviation ``width / 2``.
    In 3D it is ``width / √8``.

    A tube in 3D has two curvatures across it. The weaker one counts, so a flat sheet gives 0. If
    the image curves upwards along the line, only a quarter of that curvature is subtracted.

    The outside of the image, NaN and infinite values are left out of the calculation.

    References
    ----------
    .. [1] Y. Sato et al., "Three-dimensional multi-scale line filter for segmentation and
           visualization of curvilinear structures in medical images", Medical Image Analysis 2(2),
           143-168, 1998.

    Examples
    --------
    A line that is 5 pixels wide and 100 gray values bright, on a background of 20:

    >>> image = np.full((31, 31), 20)
    >>> image[:, 13:18] += 100
    >>> nm.ridge_filter(image, 5)[15, [5, 15]].round(-1)
    array([  0., 100.], dtype=float32)
    """
    return ridges(image, widths, grid.spacing, dark=dark)
