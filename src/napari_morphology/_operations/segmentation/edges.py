"""Detectors of points, lines and edges."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Contrast, Image, Length, Number
from ..._core.catalog.operations import Family, Result, Settings, anywhere
from ..._core.errors import bad_argument
from ..._core.footprints.elements import Element
from ..._core.pointwise import in_bands, is_all_finite
from ..._core.space.grid import Grid
from ..._core.threads import run_tasks
from ..._kernels.linear.gradient_maxima import follow_edges, gradient_maxima, join_bands
from ..._kernels.linear.stencil import correlate
from ..._kernels.linear.zero_crossings import sign_changes
from ..._primitives.filters.filtering import erode
from ..._primitives.filters.gradient_maxima import maxima_along
from ..._primitives.filters.smoothing import gaussian, gaussian_reach
from ..._primitives.floats import relative_floats, relative_values
from ..._primitives.thresholds.histograms import finite_range
from ..._primitives.thresholds.levels import above
from ..declare import operation

Fraction = Annotated[float, Number(0)]

_LINES = {0: [[0, 0, 0], [1, 1, 1], [0, 0, 0]], 45: [[0, 0, 1], [0, 1, 0], [1, 0, 0]]}
_ROBERTS = ([[0, 0, 0], [0, -1, 0], [0, 0, 1]], [[0, 0, 0], [0, 0, -1], [0, 1, 0]])
_ACROSS = {"sobel": (1, 2, 1), "prewitt": (1, 1, 1)}
# A second derivative below this fraction of the values is only their rounding.
_ROUNDING = 1e-13
# `canny` takes bands of about so many pixels, whose intermediate results stay in the cache.
_BAND = 2**19
# A maximum of the gradient depends on the gradients beside it.
_GRADIENT_REACH = 2


def _next_pixel(settings: Settings, grid: Grid) -> Sequence[int]:
    return (1,) * grid.ndim


@operation(
    Family.SEGMENTATION,
    _next_pixel,
    result=Result.MASK,
    aliases=("isolated points", "hot pixels", "Laplacian"),
    example={"threshold": 200},
    scratch=8,
)
def detect_points(image: Image, threshold: Contrast) -> Array:
    """Mark single pixels that differ from all around them.

    ``|8 f(x) − Σ f(neighbour)| > threshold``; in 3D with 26 neighbours.

    Parameters
    ----------
    threshold
        A pixel is marked if its response is above this value. The response of a single pixel is 8
        times its contrast, or in 3D 26 times. A higher value marks fewer pixels.

    Returns
    -------
    points
        True where the response is above the threshold.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           10.2.2.

    Examples
    --------
    The lone pixel responds with 8 × 10, and each of its neighbours with 10:

    >>> image = np.zeros((5, 5))
    >>> image[2, 3] = 10
    >>> np.argwhere(nm.detect_points(image, 50)).tolist()
    [[2, 3]]
    """
    mask = np.full((3,) * image.ndim, -1)
    mask[(1,) * image.ndim] += mask.size
    response = correlate(relative_values(image), [mask])
    return above(in_bands(np.abs, response, response), threshold)


@operation(
    Family.SEGMENTATION,
    _next_pixel,
    result=Result.GRAY,
    planar=True,
    aliases=("line masks", "thin lines"),
    example={"angle": 0},
    scratch=8,
)
def detect_lines(image: Image, angle: Literal[0, 45, 90, 135, -45]) -> Array:
    """Enhance lines that are one pixel thick and run in a given direction.

    ``2 Σ f(on the line) − Σ f(off it)`` in each 3×3 window: positive for bright lines and negative
    for dark ones. Defined only in 2D.

    Parameters
    ----------
    angle
        The direction in degrees, anticlockwise from X as the image is displayed.

    Returns
    -------
    response
        The signed response of each pixel, as floats.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           10.2.3.

    Examples
    --------
    >>> image = np.zeros((5, 5))
    >>> image[2] = 1
    >>> nm.detect_lines(image, 0)[:, 2].tolist()
    [0.0, -3.0, 6.0, -3.0, 0.0]
    """
    line = np.rot90(_LINES[angle % 90], angle // 90)
    return correlate(relative_values(image), [3 * line - 1])


@operation(
    Family.SEGMENTATION,
    _next_pixel,
    result=Result.GRAY,
    planar=lambda settings: settings["operator"] == "roberts",
    aliases=("imgradient", "Sobel", "Prewitt", "Roberts", "find edges"),
    scratch=8,
)
def edge_gradient(
    image: Image, operator: Literal["sobel", "prewitt", "roberts"] = "sobel", *, grid: Grid
) -> Array:
    """Measure the strength of the edge at each pixel.

    ``sqrt(Σ g²)`` over the axes, where ``g`` is the response to the operator's mask of whole
    numbers, divided by the spacing.

    Parameters
    ----------
    operator
        'sobel' smooths along the edge by 1, 2, 1 and 'prewitt' by 1, 1, 1. 'roberts' takes the two
        diagonal differences, and is defined only in 2D.

    Returns
    -------
    strength
        The magnitude of the response, as floats. The masks are not normalised: in 2D a slope of 1
        reads 8 with 'sobel' and 6 with 'prewitt'.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           10.2.5.

    Examples
    --------
    A step of 10 gives 10 × (1 + 2 + 1) on both of its sides:

    >>> image = np.array([[0, 0, 10, 10]] * 3)
    >>> nm.edge_gradient(image)[1].tolist()
    [0.0, 40.0, 40.0, 0.0]
    """
    if operator == "roberts":
        # On uneven pixels the diagonals are not at right angles, so each takes some of the other.
        down, across = np.divide(0.5, grid.spacing)
        masks = list((down + across) * np.array(_ROBERTS) + (down - across) * np.flip(_ROBERTS, 0))
    else:
        masks = _along_each_axis((-1, 0, 1), _ACROSS[operator], grid.spacing)
    return correlate(relative_values(image), masks, magnitude=True)


def _along_each_axis(
    along: Sequence[int], across: Sequence[int], divisors: Sequence[float]
) -> list[Array]:
    """Return a mask for each axis, with the weights `along` it and `across` the other axes."""
    axes = range(len(divisors))
    return [
        np.divide(math.prod(np.ix_(*(along if a == axis else across for a in axes))), divisor)
        for axis, divisor in enumerate(divisors)
    ]


def _crossing_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    return [reach + 2 for reach in gaussian_reach(settings["sigma"], grid.spacing, grid.shape)]


@operation(
    Family.SEGMENTATION,
    _crossing_reach,
    result=Result.MASK,
    aliases=("Marr-Hildreth", "Laplacian of Gaussian", "LoG edges"),
    example={"sigma": 2},
    scratch=32,
)
def zero_crossings(image: Image, sigma: Length, *, threshold: Contrast = 0, grid: Grid) -> Array:
    """Mark edges as thin, closed contours, where the second derivative changes sign.

    The sign changes of ``∇²(G * f)``. Of two neighbours, the one nearer to 0 is marked, and in a
    tie the one on the bright side.

    Parameters
    ----------
    sigma
        Smooth the image first, with a Gaussian of this standard deviation. Raise it for a noisy
        image.
    threshold
        Raise it to leave out weak edges. An edge is kept only if the second derivative jumps by
        more than this value.

    Returns
    -------
    edges
        True on one pixel of each crossing.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           10.2.6.

    Examples
    --------
    The second derivative of this edge changes sign at its middle pixel:

    >>> nm.zero_crossings([0, 0, 0, 0, 5, 10, 10, 10, 10], 1).astype(int)
    array([0, 0, 0, 0, 1, 0, 0, 0, 0])
    """
    smooth = gaussian(relative_floats(image, np.float64), sigma, grid.spacing)
    mask = np.sum(_along_each_axis((1, -2, 1), (0, 1, 0), [s**2 for s in grid.spacing]), axis=0)
    rounding = _ROUNDING * np.abs(mask).sum()
    return sign_changes(correlate(smooth, [mask]), smooth, rounding, threshold)


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.MASK,
    planar=True,
    aliases=("edge", "Canny edge detector", "hysteresis"),
    example={"sigma": 2},
    scratch=40,
)
def canny(
    image: Image, sigma: Length, *, low: Fraction = 0.1, high: Fraction = 0.2, grid: Grid
) -> Array:
    """Mark edges as thin lines, keeping the weak ones only where they continue strong ones.

    The maxima across the edge of ``|∇(G * f)|``, by Sobel's masks, that are above `low` and
    connected to one above `high`. Defined only in 2D. On uneven pixels the gradient is that in
    physical space, over the shorter side of a pixel.

    Parameters
    ----------
    sigma
        Smooth the image first, with a Gaussian of this standard deviation. Raise it for a noisy
        image.
    low
        A weak edge is kept if it is above this level and joins a strong edge. The level is a
        fraction of the image's range of values. Lower it if edges have gaps.
    high
        An edge above this level counts as strong. The level is a fraction of the image's range of
        values. Raise it to get fewer edges.

    Returns
    -------
    edges
        True on the edges. The outermost pixels of the image are never marked.

    References
    ----------
    .. [1] J. Canny, "A computational approach to edge detection", IEEE Transactions on Pattern
           Analysis and Machine Intelligence 8, 679-698, 1986.

    Examples
    --------
    >>> image = np.array([[0, 0, 0, 5, 10, 10, 10]] * 5)
    >>> nm.canny(image, 1)[2].astype(int)
    array([0, 0, 0, 1, 0, 0, 0])
    """
    if low > high:
        raise bad_argument("low", low, f"give a value that is not above high, which is {high}")
    values, floats = relative_values(image), np.promote_types(image.dtype, np.float32)
    bottom, top = finite_range(values)
    # Halved first, so that the widest range of floats does not overflow.
    half_range = top / 2 - bottom / 2
    if not half_range > 0:
        return np.zeros(image.shape, bool)

    sides, has_gaps = np.divide(grid.spacing, min(grid.spacing)), not is_all_finite(values)
    margin = gaussian_reach(sigma, grid.spacing, image.shape)[0] + _GRADIENT_REACH
    rows, grades = max(_BAND // image.shape[1], 8 * margin), np.empty(image.shape, np.uint8)

    def grade(start: int) -> None:
        first = max(0, start - margin)
        scaled = np.multiply(values[first : start + rows + margin], 0.5, dtype=floats)
        scaled -= bottom / 2
        scaled /= half_range
        smooth = gaussian(
            scaled.astype(np.float32, copy=False), sigma, grid.spacing, has_gaps=has_gaps
        )
        found = _graded_maxima(smooth, sides, min(low, 1e9), min(high, 1e9), has_gaps)
        own = slice(start - first, start - first + rows)
        found[: own.start] = found[own.stop :] = 0
        follow_edges(found)
        grades[start : start + rows] = found[own]

    run_tasks(grade, range(0, len(image), rows), image.size)
    return join_bands(grades, rows)


def _graded_maxima(smooth: Array, sides: Array, low: float, high: float, has_gaps: bool) -> Array:
    """Grade the maxima of the gradient: 2 from `high` on, 1 from `low` on, and else 0."""
    is_square = sides.round(4).max() == 1
    if is_square and not has_gaps:
        return gradient_maxima(smooth, low, high)
    finite = np.isfinite(smooth)
    if is_square:
        grades = gradient_maxima(np.where(finite, smooth, 0), low, high)
        return grades * erode(finite, Element.neighbourhood(2))
    masks = _along_each_axis((-1, 0, 1), _ACROSS["sobel"], sides.round(4).tolist())
    slopes = correlate(smooth, masks, magnitude=True)
    uphill = [correlate(smooth, [mask / side]) for mask, side in zip(masks, sides, strict=True)]
    return maxima_along(uphill, slopes, finite, low) * (np.uint8(1) + (slopes >= high))
