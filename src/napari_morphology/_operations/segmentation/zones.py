"""Influence zones."""

from ..._core.arrays import Array
from ..._core.catalog.kinds import Connectivity, Objects, Region
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.footprints.elements import Element
from ..._core.space.grid import Grid
from ..._kernels.distance.nearest_label import nearest_label
from ..._kernels.geodesic.path_lengths import path_lengths
from ..._kernels.watershed.zones import geodesic_zones
from ..._primitives.objects.components import with_ids
from ..declare import operation


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("voronoi", "skiz", "nearest label", "geodesic voronoi", "territories"),
    scratch=56,
)
def influence_zones(
    labels: Objects,
    *,
    mask: Region | None = None,
    connectivity: Connectivity | None = None,
    grid: Grid,
) -> Array:
    """Give each pixel the id of the nearest object.

    The distance is measured in a straight line. With `mask`, it is the length of the shortest path
    from pixel to pixel inside the mask. A pixel that is equally near to two objects gets the lower
    id.

    Parameters
    ----------
    labels
        The objects. The connected components of a bool image are numbered first.
    mask
        Let the zones grow only inside this mask. Everything outside it becomes 0, also the objects.
        A part of the mask that contains no object stays 0.
    connectivity
        The steps that a path inside `mask` may take. With 1, it goes only to pixels that share a
        side (in 3D, a face). With the highest value, which is 2 in 2D and 3 in 3D, it also crosses
        corners.

    Returns
    -------
    zones
        The id of the nearest object at each pixel, in the type of `labels`.

    Notes
    -----
    With `mask`, the distances are those of `geodesic_distance`, which are a little too long in
    slanted directions. This bends the borders between the zones, most of all on uneven voxels. In
    one test, the voxels were 8 times as deep as they were wide, and two points lay on a diagonal. A
    sixth of the pixels then went to the point that was farther away.

    Examples
    --------
    >>> nm.influence_zones([2, 0, 0, 0, 7, 0])
    array([2, 2, 2, 7, 7, 7])

    A gap in the mask keeps the nearer object out:

    >>> nm.influence_zones([2, 0, 0, 0, 7, 0], mask=[1, 0, 1, 1, 1, 1])
    array([2, 0, 7, 7, 7, 7])
    """
    objects = with_ids(labels)
    if mask is None:
        return nearest_label(objects, grid.spacing)[0]
    neighbours = Element.neighbourhood(grid.ndim, connectivity)
    distances = path_lengths(objects != 0, mask, neighbours, grid.spacing)
    return geodesic_zones(objects, distances, neighbours, grid.spacing)
