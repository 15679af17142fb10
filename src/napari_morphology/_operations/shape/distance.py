"""The distance transform."""

from ..._core.arrays import Array
from ..._core.catalog.kinds import Border, Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.space.grid import Grid
from ..._kernels.distance import euclidean
from ..declare import operation


@operation(
    Family.SHAPE,
    anywhere,
    result=Result.GRAY,
    aliases=("bwdist", "distance map", "EDT", "Euclidean distance", "chamfer distance map"),
)
def distance_transform(image: Objects, *, border: Border = "ignore", grid: Grid) -> Array:
    """Map how deep each pixel lies within its object.

    ``D(x) = min |x − y|`` over the pixels ``y`` outside the object of ``x``: the exact Euclidean
    distance, as float32. It is 0 on the background, and inf where the image has no such pixel.

    Parameters
    ----------
    image
        A mask, or labels. A touching label counts as outside.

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
