"""Filters that take out noise: means and ranks."""

from collections.abc import Sequence
from typing import Annotated, Any

from ..._core.arrays import Array
from ..._core.catalog.kinds import AnyShape, Image, Number, Widths
from ..._core.catalog.operations import Family, Result, Settings, footprint_reach
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import disk
from ..._core.space.grid import Grid
from ..._primitives.filters.filtering import require_flat
from ..._primitives.filters.smoothing import gaussian_inside, gaussian_reach
from ..._primitives.filters.window_statistics import local_mean, local_mode, local_percentile
from ..declare import operation


def _gaussian_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    return gaussian_reach(grid.pick(settings["sigma"]), grid.spacing, grid.shape)


@operation(
    Family.FILTERS,
    _gaussian_reach,
    result=Result.GRAY,
    aliases=("imgaussfilt", "Gaussian blur", "denoise", "low-pass"),
    example={"sigma": 2},
    scratch=8,
)
def gaussian_filter(image: Image, sigma: Widths, *, grid: Grid) -> Array:
    """Reduce noise with a Gaussian blur.

    Each pixel becomes the mean of the pixels within 4 `sigma` along each axis, weighted by
    ``exp(−d² / 2σ²)``. NaN, ±inf and the outside of the image are left out. So the border does not
    get darker, and a gap does not grow.

    Parameters
    ----------
    sigma
        The standard deviation of the Gaussian. A larger value blurs more. Give one length, or one
        for each spatial axis. An axis with 0 is not blurred.

    Returns
    -------
    smooth : ndarray of float
        In `float32`, or in `float64` for an image of that type. NaN and ±inf stay where they were.

    Examples
    --------
    >>> nm.gaussian_filter([0, 0, 0, 0, 0, 0, 100, 0, 0, 0, 0, 0, 0], 0.5, spacing=0.5)[4:9].round()
    array([ 5., 24., 40., 24.,  5.], dtype=float32)
    """
    return gaussian_inside(image, grid.pick(sigma), grid.spacing)


def _flat(footprint: Any, grid: Grid) -> Element:
    element = grid.place(footprint)
    require_flat(element, "a mean or a rank")
    return element


@operation(
    Family.FILTERS,
    footprint_reach(1),
    result=Result.GRAY,
    aliases=("imboxfilt", "uniform filter", "box blur", "average", "local density"),
    example={"footprint": disk(2)},
    scratch=4,
)
def mean_filter(image: Image, footprint: AnyShape | None = None, *, grid: Grid) -> Array:
    """Replace each pixel by the mean of its neighbourhood.

    ``mean of f(x + s)`` over ``s`` in the footprint. NaN, ±inf and the outside of the image are
    left out. For a mask, the result is the fraction of the neighbourhood that the objects cover.

    Returns
    -------
    mean : ndarray of float
        In `float32`, or in `float64` for an image of that type. NaN and ±inf stay where they were.

    Examples
    --------
    >>> nm.mean_filter([0, 0, 9, 0, 3])
    array([0. , 3. , 3. , 4. , 1.5], dtype=float32)
    """
    return local_mean(image, _flat(footprint, grid))


@operation(
    Family.FILTERS,
    footprint_reach(1),
    aliases=("medfilt2", "despeckle", "denoise", "majority", "mode filter", "hot pixels"),
    example={"footprint": disk(2)},
    scratch=4,
)
def median_filter(
    image: Image, footprint: AnyShape | None = None, *, labels: bool = False, grid: Grid
) -> Array:
    """Remove noise and specks, and keep edges sharp.

    ``median of f(x + s)`` over ``s`` in the footprint. For an even number of values, it is the
    higher of the two in the middle. NaN and the outside of the image are left out. With a footprint
    much larger than the objects, the result is the background, which `combine` can subtract.

    Parameters
    ----------
    labels
        Treat the values as object ids. Each pixel gets the most common id around it, which may be
        the background. In a tie, the pixel keeps its own id if that is one of the most common.
        Otherwise it gets the lowest of them.

    Returns
    -------
    median
        In the shape and type of `image`.

    Examples
    --------
    >>> nm.median_filter([1, 1, 90, 1, 1, 5, 5, 5])
    array([1, 1, 1, 1, 1, 5, 5, 5])
    >>> nm.median_filter([7, 7, 3, 7, 9, 9, 0], labels=True)
    array([7, 7, 7, 7, 9, 9, 0])
    """
    element = _flat(footprint, grid)
    return local_mode(image, element) if labels else local_percentile(image, element, 50)


@operation(
    Family.FILTERS,
    footprint_reach(1),
    aliases=("ordfilt2", "rank filter", "order statistic", "quantile"),
    example={"footprint": disk(2)},
    scratch=4,
)
def percentile_filter(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    percentile: Annotated[float, Number(0, 100)] = 50,
    grid: Grid,
) -> Array:
    """Shrink or grow bright regions, without being affected by a few noisy pixels.

    The ``n`` values under the footprint are sorted in rising order. The result is the one at ``⌊n ·
    percentile / 100⌋``, counted from 0. NaN and the outside of the image are left out.

    Parameters
    ----------
    percentile
        0 takes the minimum, 50 the median and 100 the maximum. Values below 50 shrink bright
        regions, and values above 50 grow them.

    Returns
    -------
    ranked
        In the shape and type of `image`.

    Examples
    --------
    The second lowest of five is not pulled down by one dead pixel:

    >>> nm.percentile_filter([7, 8, 9, 0, 8, 9, 7], nm.box(2), percentile=25)[2:5]
    array([7, 8, 7])
    """
    return local_percentile(image, _flat(footprint, grid), percentile)
