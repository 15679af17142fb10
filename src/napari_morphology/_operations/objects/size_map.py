"""Local thickness, the map that goes with a granulometry."""

from ..._core.arrays import Array
from ..._core.catalog.kinds import Border, Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.space.grid import Grid
from ..._kernels.distance.euclidean import squared_distances
from ..._kernels.distance.thickness import covering_diameters
from ..._primitives.objects.components import with_ids
from ..declare import operation


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.GRAY,
    scratch=16,
    aliases=(
        "thickness map",
        "pore size map",
        "opening transform",
        "trabecular thickness",
        "width",
    ),
)
def local_thickness(image: Objects, *, border: Border = "ignore", grid: Grid) -> Array:
    """Show how thick the object is at each pixel, as the diameter of the largest ball that fits
    there.

    Each pixel gets the diameter of the largest ball within the object that covers it. The ball at
    ``c`` covers the pixels ``x`` with ``|x − c| < D(c)``, where ``D`` is `distance_transform`. Its
    diameter is measured from outline to outline, to a fraction of a pixel. So a bar that is 3
    pixels wide has the thickness 3. The result is float32.

    Parameters
    ----------
    image
        A mask, or labels. Each label is measured alone, even where it touches another.
    border
        With 'ignore' a ball may reach beyond the image, as in `granulometry`. With 'background'
        the objects end there.

    Returns
    -------
    thickness
        The diameter at each pixel of an object, in the unit of `spacing`, and 0 on the background.

    Notes
    -----
    A bar reads its width to within 0.3 pixels on average, at any angle. A ball reads about half a
    pixel too little. Where the voxels are deeper than wide, the thickness is right to about half
    of their depth.

    References
    ----------
    .. [1] T. Hildebrand and P. Rüegsegger, "A new method for the model-independent assessment of
           thickness in three-dimensional images", Journal of Microscopy 185(1), 67-75, 1997.

    Examples
    --------
    >>> nm.local_thickness([0, 1, 1, 0, 1, 1, 1, 0])
    array([0., 2., 2., 0., 3., 3., 3., 0.], dtype=float32)
    """
    on_zeros = border == "background"
    squares = squared_distances(image, grid.spacing, on_zeros=on_zeros)
    return covering_diameters(with_ids(image), squares, grid.spacing, on_zeros=on_zeros)
