"""Following a surface from a marker, and measuring distances along paths."""

from typing import Any

import numpy as np

from ..._core.arrays import Array, foreground, missing
from ..._core.catalog.kinds import AnyShape, Connectivity, Contrast, Image, Marker
from ..._core.catalog.operations import Family, Result, Steps, anywhere
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import box
from ..._core.space.grid import Grid
from ..._kernels.arrays.where import where
from ..._kernels.geodesic.cheapest_paths import CostMap
from ..._kernels.geodesic.path_lengths import path_lengths
from ..._kernels.geodesic.tolerant import reconstruct_tolerantly
from ..._primitives.objects.components import components
from ..._primitives.reconstruction.geodesic import (
    fitted_marker,
    require_few_neighbours,
    unmarked_level,
)
from ..._primitives.stepping import steps_until
from ..declare import operation, steps_of
from .basic import Method, neighbours

_EXAMPLE = {"tolerance": 4, "footprint": box(2)}


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("follow a surface", "extract a roof", "height map"),
    example=_EXAMPLE,
    scratch=48,
)
def tolerant_reconstruction(
    marker: Marker,
    mask: Image,
    tolerance: Contrast,
    *,
    method: Method = "dilation",
    footprint: AnyShape | None = None,
    grid: Grid,
) -> Array:
    """Recover a surface, such as one roof, from a marker on it up to where its height jumps.

    The marker spreads to neighbours of a similar height. Let ``S`` be the highest reached value
    under the footprint. A pixel becomes ``min(S, mask)`` if ``|S − mask| < tolerance``. Otherwise
    it counts as not reached. All pixels change at once, and this is repeated until nothing changes.

    Pixels that are not reached get the lowest value of the type, or for floats the lowest value of
    the image. With 'erosion', high and low are swapped.

    Parameters
    ----------
    mask
        The image of heights in which the marker spreads.
    tolerance
        The smallest jump in height that stops the spreading. A larger value spreads further.
    method
        'dilation' spreads over flat parts and downhill. 'erosion' spreads over flat parts and
        uphill.
    footprint
        Which pixels are neighbours. A pixel always counts as its own neighbour.

    Returns
    -------
    heights
        The surface as far as it is reached, of the mask's shape and type.

    Examples
    --------
    The roof falls gently from the marked 9, and ends at the step down to 2:

    >>> heights = np.uint8([9, 8, 7, 2, 2])
    >>> nm.tolerant_reconstruction(heights == 9, heights, 3)
    array([9, 8, 7, 0, 0], dtype=uint8)
    """
    return _heights(marker, mask, tolerance, method, footprint, grid)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    result=Result.MASK,
    aliases=("select a surface", "building outline"),
    example=_EXAMPLE,
    scratch=48,
)
def tolerant_region(
    marker: Marker,
    mask: Image,
    tolerance: Contrast,
    *,
    method: Method = "dilation",
    footprint: AnyShape | None = None,
    grid: Grid,
) -> Array:
    """Make a mask of a surface, from a marker on it up to where its height jumps.

    The mask has the pixels that `tolerant_reconstruction` reaches. These are the pixels with
    ``|S − mask| < tolerance`` at the end.

    Parameters
    ----------
    mask
        The image of heights in which the marker spreads.
    tolerance
        The smallest jump in height that stops the spreading. A larger value spreads further.
    method
        'dilation' spreads over flat parts and downhill. 'erosion' spreads over flat parts and
        uphill.
    footprint
        Which pixels are neighbours. A pixel always counts as its own neighbour.

    Returns
    -------
    region
        True where the surface is reached.

    Examples
    --------
    >>> heights = np.uint8([9, 8, 7, 2, 2])
    >>> nm.tolerant_region(heights == 9, heights, 3).astype(int)
    array([1, 1, 1, 0, 0])
    """
    return _follow(marker, mask, tolerance, method, footprint, grid)[1]


def _follow(
    marker: Array,
    mask: Array,
    tolerance: float,
    method: Method,
    footprint: Any,
    grid: Grid,
    rounds: int | None = None,
) -> tuple[Array, Array]:
    element, by_erosion = neighbours(grid, None, footprint), method == "erosion"
    require_few_neighbours(element)
    values = fitted_marker(marker, mask, by_erosion=by_erosion)
    if marker.dtype == np.bool_ and mask.dtype != np.bool_:
        marked = marker
    else:
        floor = unmarked_level(mask, by_erosion=by_erosion)
        marked = values < floor if by_erosion else values > floor
    return reconstruct_tolerantly(
        values, marked, mask, tolerance, element, by_erosion=by_erosion, rounds=rounds
    )


def _heights(marker: Array, mask: Array, tolerance: float, method: Method, *rest: Any) -> Array:
    values, reached = _follow(marker, mask, tolerance, method, *rest)
    heights = where(reached, values, unmarked_level(mask, by_erosion=method == "erosion"))
    if (gaps := missing(mask)) is not None:
        heights[gaps] = np.nan
    return heights


@steps_of(tolerant_reconstruction)
def _height_steps(
    marker: Array, mask: Array, tolerance: float, method: Method, footprint: Any, grid: Grid
) -> Steps:
    return steps_until(
        lambda rounds: _heights(marker, mask, tolerance, method, footprint, grid, rounds), None
    )


@steps_of(tolerant_region)
def _region_steps(**arguments: Any) -> Steps:
    return steps_until(lambda rounds: _follow(**arguments, rounds=rounds)[1], None)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    result=Result.GRAY,
    aliases=("bwdistgeodesic", "geodesic distance map", "shortest path", "tortuosity", "MCP"),
    scratch=36,
)
def geodesic_distance(
    marker: Marker,
    mask: Image,
    *,
    cost: Image | None = None,
    connectivity: Connectivity | None = None,
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Measure how far each pixel is from a marker, along paths that stay inside a mask.

    A path goes from neighbour to neighbour, and the shortest one counts: ``min Σ |step|``. A pixel
    that no path reaches gets infinity (inf).

    Parameters
    ----------
    mask
        The region in which paths may run: all pixels that are neither 0 nor NaN.
    cost
        An image of how hard each pixel is to cross. A step then counts as its length times the mean
        cost of its two pixels. No path crosses a pixel whose cost is negative, NaN or infinite.
    labels
        Treat the values as object ids, and keep each path within one object.

    Returns
    -------
    distance
        The length of the shortest path to each pixel, as floats in the unit of `spacing`. With
        `cost`, it is the sum along the cheapest path.

    Notes
    -----
    A path from pixel to pixel zigzags, unless it runs along an axis or a diagonal. So the distance
    is a little too long. With the default connectivity, the error is up to 8% in 2D and 13% in 3D.
    It is up to 29% if the voxels are 4 times as deep as they are wide, and 37% if they are 8 times
    as deep.

    Examples
    --------
    The way around the wall is two diagonal steps and two straight ones:

    >>> mask = np.array([[1, 0, 1],
    ...                  [1, 0, 1],
    ...                  [1, 1, 1]])
    >>> marker = np.zeros((3, 3), bool)
    >>> marker[0, 0] = True
    >>> print(nm.geodesic_distance(marker, mask).round(2))
    [[0.    inf 4.83]
     [1.    inf 3.83]
     [2.   2.41 3.41]]
    """
    element = Element.neighbourhood(grid.ndim, connectivity)
    ids = None
    if labels and mask.dtype != np.bool_:
        ids = mask if mask.dtype.kind in "iu" and mask.itemsize <= 4 else components(mask)
    marked, inside = foreground(marker), foreground(mask)
    if cost is None:
        lengths = path_lengths(marked, inside, element, grid.spacing, ids)
    else:
        lengths = CostMap(cost, inside, element, grid.spacing, ids).totals(marked)
    if (gaps := missing(mask)) is not None:
        lengths[gaps] = np.nan
    return lengths
