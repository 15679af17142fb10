"""Finding, levelling and imposing extrema."""

from typing import Literal

import numpy as np

from ..._core.arrays import Array, foreground
from ..._core.catalog.kinds import Connectivity, Contrast, Image, Marker
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.footprints.elements import Element
from ..._kernels.geodesic import plateaus
from ..._primitives.reconstruction import extrema
from ..._primitives.reconstruction.geodesic import geodesic
from ..declare import operation

Extremum = Literal["maxima", "minima"]


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    result=Result.MASK,
    aliases=("imregionalmax", "imregionalmin", "local maxima", "local minima", "peaks"),
    scratch=12,
)
def regional_extrema(
    image: Image, *, kind: Extremum = "maxima", connectivity: Connectivity | None = None
) -> Array:
    """Mark every bright peak or every dark pit, even the smallest.

    A plateau is a connected group of pixels with the same value. It is a peak if it has no brighter
    neighbour, ``f(y) > f(x)``, and a pit if it has no darker one. A constant image is one such
    plateau.

    Parameters
    ----------
    kind
        'maxima' finds the bright peaks, and 'minima' the dark pits.

    Returns
    -------
    extrema
        True on each whole plateau that is a peak, or a pit.

    References
    ----------
    .. [1] P. Soille, *Morphological Image Analysis: Principles and Applications*, 2nd edition,
           2003, chapter 6.

    Examples
    --------
    The plateau at 3 is a shoulder of the peak beside it:

    >>> nm.regional_extrema([0, 3, 3, 8, 1, 2, 2, 0]).astype(int)
    array([0, 0, 0, 1, 0, 1, 1, 0])
    """
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    return plateaus.regional_extrema(image, neighbours, minima=kind == "minima")


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    title="H-transform",
    aliases=("imhmax", "imhmin", "h-maxima", "h-minima", "suppress shallow peaks"),
    example={"h": 10},
)
def h_transform(
    image: Image,
    h: Contrast,
    *,
    kind: Extremum = "maxima",
    connectivity: Connectivity | None = None,
) -> Array:
    """Remove the peaks up to a given height, and lower the other peaks by that height.

    The image is lowered by ``h`` and then reconstructed under the original: ``R(f − h)``. For
    minima it is ``R*(f + h)``. In an image of integers, ``h`` is rounded down, and values stop at
    the end of the type's range.

    Parameters
    ----------
    h
        The height to take off each peak, in gray values. A larger value removes more peaks.
    kind
        'maxima' removes bright peaks, and 'minima' fills dark pits.

    Returns
    -------
    levelled
        The image with `h` taken off each peak, or added to each pit, of the image's shape and type.

    References
    ----------
    .. [1] P. Soille, *Morphological Image Analysis: Principles and Applications*, 2nd edition,
           2003, chapter 6.

    Examples
    --------
    >>> nm.h_transform([1, 9, 1, 3, 1], 3)
    array([1, 6, 1, 1, 1])
    """
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    return extrema.suppress_extrema(image, h, neighbours, minima=kind == "minima")


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    result=Result.MASK,
    aliases=("imextendedmax", "imextendedmin", "find maxima", "find spots", "prominence"),
    example={"h": 10},
    scratch=12,
)
def extended_extrema(
    image: Image,
    h: Contrast,
    *,
    kind: Extremum = "maxima",
    connectivity: Connectivity | None = None,
) -> Array:
    """Mark the peaks or pits that stand out by more than a given height, such as spots in noise.

    These are the peaks that are left after `h_transform`: the regional maxima of ``R(f − h)``, or
    the regional minima of ``R*(f + h)``.

    Parameters
    ----------
    h
        How much a peak must stand out, in gray values. It is measured from the lowest point on the
        best way to a higher peak. Raise it if noise is marked. Lower it to find fainter spots.
    kind
        'maxima' finds bright peaks, and 'minima' dark pits.

    Returns
    -------
    extrema
        True on each such peak, and on the pixels around it that are within `h` of its top.

    References
    ----------
    .. [1] P. Soille, *Morphological Image Analysis: Principles and Applications*, 2nd edition,
           2003, chapter 6.

    Examples
    --------
    >>> nm.extended_extrema([1, 7, 9, 1, 3, 1], 3).astype(int)
    array([0, 1, 1, 0, 0, 0])
    """
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    return extrema.extended_extrema(image, h, neighbours, minima=kind == "minima")


@operation(
    Family.RECONSTRUCTION, anywhere, aliases=("imimposemin", "minima imposition", "swamping")
)
def impose_minima(
    image: Image, marker: Marker, *, connectivity: Connectivity | None = None
) -> Array:
    """Make the marked places the only minima (dark pits) of the image, and fill all the others.

    The marked pixels become darker than all others. Each other pit is filled until it overflows
    towards a marker. This is the reconstruction ``R*(m)`` over ``min(f, m)``, where ``m`` is lowest
    on the marker and highest elsewhere.

    In an image of integers, the marker gets the lowest value of the type, and other pixels with
    that value rise by 1. In an image of floats, the marker lies below the lowest finite value.

    Parameters
    ----------
    marker
        The places that become the minima.

    Returns
    -------
    relief
        The image with its only regional minima at the marker, of the image's shape and type.

    References
    ----------
    .. [1] P. Soille, *Morphological Image Analysis: Principles and Applications*, 2nd edition,
           2003, chapter 6.

    Examples
    --------
    >>> nm.impose_minima(np.uint8([5, 3, 6, 2, 7]), [0, 1, 0, 0, 0])
    array([5, 0, 6, 6, 7], dtype=uint8)
    """
    marked = foreground(marker)
    relief = extrema.with_pits(image, marked, extrema.lowest_levels(image))
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    if image.dtype == np.bool_:
        return relief
    return geodesic(marked, relief, neighbours, by_erosion=True)
