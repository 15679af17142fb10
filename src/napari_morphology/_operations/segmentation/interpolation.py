"""Filling in the slices between those that were painted."""

from typing import Annotated

from ..._core.arrays import Array
from ..._core.catalog.kinds import Number, Objects
from ..._core.catalog.operations import Family, anywhere
from ..._core.space.grid import Grid
from ..._primitives.objects.shape_blending import interpolate_slices
from ..declare import operation

Axis = Annotated[int, Number(-8, 8, integer=True)]


@operation(
    Family.SEGMENTATION,
    anywhere,
    across="along",
    aliases=("fill between slices", "shape-based interpolation", "contour interpolation"),
    scratch=40,
)
def interpolate_labels(labels: Objects, *, along: Axis = 0, grid: Grid) -> Array:
    """Fill in each object between the slices in which you painted it.

    The outline changes evenly from one painted slice to the next. It moves with the centroid, so
    the two painted outlines need not overlap. A thin shape, such as a membrane or a wall, keeps its
    width and stays closed. No painted pixel changes. If two objects reach the same pixel, it goes
    to the one in which it lies deeper.

    Parameters
    ----------
    labels
        The objects, each painted in some of the slices that it crosses.
    along
        The axis that runs from slice to slice, numbered as in the array. It may be time.

    Returns
    -------
    labels
        The objects without gaps from their first painted slice to their last.

    Notes
    -----
    An object may have several separate parts in a slice. Parts that overlap from one painted slice
    to the next turn into each other. Each remaining part turns into the nearest remaining part of
    the other slice. If there is none, it shrinks until it is gone.

    In a network of cell walls, false strands can appear where a cell begins or ends. Paint one more
    slice there.

    Examples
    --------
    >>> labels = np.zeros((3, 6), int)
    >>> labels[0, :2] = labels[2, 4:] = 7
    >>> nm.interpolate_labels(labels)[1].tolist()
    [0, 0, 7, 7, 0, 0]
    """
    return interpolate_slices(labels, grid.spacing[1:])
