"""Local thickness, the map that goes with a granulometry."""

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Border, Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.space.grid import Grid
from ..._kernels.distance.euclidean import squared_distances
from ..._kernels.distance.thickness import covering_squares
from ..declare import operation


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.GRAY,
    scratch=12,
    aliases=(
        "thickness map",
        "pore size map",
        "opening transform",
        "trabecular thickness",
        "width",
    ),
)
def local_thickness(image: Objects, *, border: Border = "ignore", grid: Grid) -> Array:
    """Map the diameter of the largest ball within the object that covers each pixel.

    ``2 · max D(c)`` over the centres ``c`` with ``|x − c| < D(c)``, where ``D`` is
    `distance_transform`; as float32. A ball reaches to the centre of the nearest pixel outside, so
    a line one pixel wide reads 2.

    Parameters
    ----------
    image
        A mask, or labels. A touching label counts as outside.
    border
        With 'ignore' a ball may reach beyond the image, as in `granulometry`. With 'background'
        the objects end there.

    Returns
    -------
    thickness
        The diameter at each pixel of an object, in the unit of `spacing`, and 0 on the background.

    Notes
    -----
    The thickness is right to about one voxel, taken along its longest side. For balls, slabs and
    rings 12 to 16 µm thick, in voxels 0.5 µm wide, the median reads from 4% low to 2% high. Where
    the voxels are 4 times as deep it is from 11% low to 3% high, and at 8 times from 17% low to 33%
    high. A slab along the axes reads one pixel too much if it is an odd number of pixels thick.

    References
    ----------
    .. [1] T. Hildebrand and P. Rüegsegger, "A new method for the model-independent assessment of
           thickness in three-dimensional images", Journal of Microscopy 185(1), 67-75, 1997.

    Examples
    --------
    >>> nm.local_thickness([0, 1, 1, 0, 1, 1, 1, 1, 0])
    array([0., 2., 2., 0., 4., 4., 4., 4., 0.], dtype=float32)
    """
    squares = squared_distances(image, grid.spacing, on_zeros=border == "background")
    return np.sqrt(covering_squares(squares, grid.spacing)) * np.float32(2 * min(grid.spacing))
