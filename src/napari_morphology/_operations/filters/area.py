"""Filters that remove structures by their area or volume."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Border, Connectivity, Image, Size
from ..._core.catalog.operations import Family, Settings
from ..._core.footprints.elements import Element
from ..._core.space.grid import Grid
from ..._kernels.geodesic.area_opening import area_filter
from ..._primitives.objects.choosing import Groups, pixels_at_least
from ..._primitives.reconstruction.holes import filled_holes, filled_pockets
from ..declare import operation


def _area_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    return (pixels_at_least(settings["size"], grid.pixel_size),) * grid.ndim


@operation(
    Family.FILTERS,
    _area_reach,
    aliases=("bwareaopen", "attribute opening", "volume opening", "remove small objects"),
    example={"size": 20},
    scratch=28,
)
def area_opening(
    image: Image,
    size: Size,
    *,
    connectivity: Connectivity | None = None,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Remove bright structures that are smaller than a given area or volume, whatever their shape.

    Each pixel is lowered to the highest level ``t`` at which its connected component of ``f ≥ t``
    is at least `size` large.

    Parameters
    ----------
    size
        The smallest area or volume that stays. A larger value removes more.

    Returns
    -------
    opened
        The image with each peak cut down to where it is large enough, of the image's shape and
        type.

    References
    ----------
    .. [1] P. Salembier, A. Oliveras and L. Garrido, "Antiextensive connected operators for image
           and sequence processing", IEEE Transactions on Image Processing 7(4), 555-570, 1998.

    Examples
    --------
    >>> nm.area_opening([0, 9, 0, 4, 8, 6, 0], 2)
    array([0, 0, 0, 4, 6, 6, 0])
    """
    enough = pixels_at_least(size, grid.pixel_size)
    if labels or image.dtype == np.bool_:
        found = Groups.of_components(image, connectivity)
        return found.paint_copy(image, found.pixels() < enough, 0)
    return _gray_area_filter(image, enough, connectivity, border, closing=False)


@operation(
    Family.FILTERS,
    _area_reach,
    aliases=("attribute closing", "volume closing", "remove small holes"),
    example={"size": 20},
    scratch=28,
)
def area_closing(
    image: Image,
    size: Size,
    *,
    connectivity: Connectivity | None = None,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Fill dark structures that are smaller than a given area or volume, whatever their shape.

    Each pixel is raised to the lowest level ``t`` at which its connected component of ``f ≤ t`` is
    at least `size` large. A label fills only the background that it surrounds alone.

    Parameters
    ----------
    size
        The smallest area or volume that stays dark. A larger value fills more.

    Returns
    -------
    closed
        The image with each pit filled up to where it is large enough, of the image's shape and
        type.

    References
    ----------
    .. [1] P. Salembier, A. Oliveras and L. Garrido, "Antiextensive connected operators for image
           and sequence processing", IEEE Transactions on Image Processing 7(4), 555-570, 1998.

    Examples
    --------
    >>> nm.area_closing([9, 0, 9, 5, 1, 3, 9], 2)
    array([9, 9, 9, 5, 3, 3, 9])
    """
    enough = pixels_at_least(size, grid.pixel_size)
    if not labels and image.dtype != np.bool_:
        return _gray_area_filter(image, enough, connectivity, border, closing=True)
    touch = connectivity or image.ndim
    background = Groups.of_background(image, touch)
    small = background.pixels() < enough
    if border == "background":
        small &= ~background.on_border()
    if image.dtype == np.bool_:
        return background.paint_copy(image, small, True)
    pockets = background.runs[small].paint(np.zeros(image.shape, bool), True)
    holes = filled_holes(image, touch, enough - 1, labels=True)
    return np.where(holes, holes, filled_pockets(image, pockets, touch))


def _gray_area_filter(
    image: Array, enough: int, connectivity: int | None, border: str, *, closing: bool
) -> Array:
    if enough <= 1:
        return image
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    return area_filter(image, enough, neighbours, closing=closing, on_zeros=border == "background")
