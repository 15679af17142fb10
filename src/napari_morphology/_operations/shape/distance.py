"""The distance transform, and its peaks."""

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Border, Length, Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.footprints.elements import Element
from ..._core.space.grid import Grid
from ..._kernels.distance import euclidean
from ..._primitives.objects.splitting import non_touching_masks
from ..._primitives.reconstruction.extrema import extended_extrema
from ..._primitives.skeletons.matching import restrict_to
from ..declare import operation


@operation(
    Family.SHAPE,
    anywhere,
    result=Result.GRAY,
    aliases=("bwdist", "distance map", "EDT", "Euclidean distance", "chamfer distance map"),
)
def distance_transform(image: Objects, *, border: Border = "ignore", grid: Grid) -> Array:
    """Show the distance from each pixel of an object to the nearest pixel outside that object.

    The distance is the exact straight-line (Euclidean) distance: ``D(x) = min |x − y|`` over the
    pixels ``y`` outside the object of ``x``. If there is no such pixel, it is infinite (inf). The
    result is float32, and it is 0 on the background.

    Parameters
    ----------
    image
        A mask, or labels. Each label is measured alone, even where it touches another.

    Returns
    -------
    distance
        The distance of each pixel, in the unit of `spacing`.

    Examples
    --------
    >>> nm.distance_transform([0, 1, 1, 1, 2, 2, 0], spacing=0.5)
    array([0. , 0.5, 1. , 0.5, 0.5, 0.5, 0. ], dtype=float32)
    """
    return euclidean.distance_transform(image, grid.spacing, on_zeros=border == "background")


@operation(
    Family.SHAPE,
    anywhere,
    aliases=("bwulterode", "ultimate points", "ultimate eroded points", "centres of lobes"),
    scratch=28,
)
def ultimate_erosion(
    image: Objects, *, depth: Length = 0, border: Border = "ignore", grid: Grid
) -> Array:
    """Shrink each object, and each of its lobes, to its innermost pixels.

    These pixels are the peaks of the distance transform. They are the last parts of ``A ⊖ disk(r)``
    to vanish as ``r`` grows. Each label is eroded alone and keeps its id.

    Parameters
    ----------
    image
        A mask, or labels.
    depth
        A lobe counts only if its radius is this much larger than the radius of its neck. The pixel
        steps of a slanted outline make many tiny lobes. A depth of one pixel leaves those out.

    Returns
    -------
    cores
        The innermost pixels, of the image's shape and type.

    Examples
    --------
    >>> nm.ultimate_erosion([0, 4, 4, 4, 4, 4, 7, 7, 0])
    array([0, 0, 0, 4, 0, 0, 7, 7, 0])
    """
    distances = distance_transform(image, border=border, grid=grid)
    neighbours, cores = Element.neighbourhood(image.ndim), np.zeros(image.shape, bool)
    for mask in non_touching_masks(image):
        cores |= extended_extrema(np.where(mask, distances, np.nan), depth, neighbours)
    return restrict_to(image, cores)
