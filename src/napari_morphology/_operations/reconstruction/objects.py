"""Reconstructions that fill, drop or keep whole regions."""

from typing import Any

import numpy as np

from ..._core.arrays import Array, difference, foreground
from ..._core.calling.stages import Stages
from ..._core.catalog.kinds import Connectivity, Image, Marker, Objects, Sides, Size
from ..._core.catalog.operations import Family, Steps, anywhere
from ..._core.footprints.elements import Element
from ..._core.space.grid import Grid
from ..._kernels.arrays.where import where
from ..._primitives.objects.choosing import Groups, pixels_at_most
from ..._primitives.reconstruction.geodesic import geodesic
from ..._primitives.reconstruction.holes import background_owners, border_pixels, filled_holes
from ..._primitives.updaters.groups import ChosenGroups
from ..declare import operation, steps_of, updates_of
from .basic import geodesic_steps


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("imfill", "binary_fill_holes", "remove_small_holes", "fill voids", "fill sinks"),
)
def fill_holes(
    image: Image,
    *,
    max_size: Size | None = None,
    connectivity: Connectivity = 1,
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Fill holes: the dark regions that do not reach the border of the image.

    This is the reconstruction by erosion of ``f``, starting from its border. Each label fills the
    background that it encloses alone. If one label lies inside another, the innermost label fills
    the hole.

    Parameters
    ----------
    max_size
        Fill only holes up to this area or volume. Larger holes stay open.
    connectivity
        Which background pixels count as neighbours. With 1 they must share a side (in 3D, a face).
        With the highest value, which is 2 in 2D and 3 in 3D, a shared corner is enough, so fewer
        regions count as closed.

    Returns
    -------
    filled
        The image with each hole raised to the level at which it would spill, of the image's shape
        and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.9.

    Examples
    --------
    >>> nm.fill_holes([0, 5, 1, 2, 7, 0])
    array([0, 5, 5, 5, 7, 0])
    >>> nm.fill_holes([3, 0, 3, 0, 0, 3], max_size=1, labels=True)
    array([3, 3, 3, 0, 0, 3])
    """
    most_pixels = pixels_at_most(max_size, grid.pixel_size)
    return filled_holes(image, connectivity, most_pixels, labels=labels)


def _filled_basins(image: Array, connectivity: int, labels: bool) -> Array | None:
    """Return a gray image with all its basins filled, or None for a mask or labels."""
    return None if labels or image.dtype == np.bool_ else filled_holes(image, connectivity)


def _fillable(image: Array, filled: Array | None) -> Array:
    return np.logical_not(image) if filled is None else filled > image


def _fillable_regions(image: Array, filled_basins: Array | None, connectivity: int) -> Groups:
    return Groups.of_components(_fillable(image, filled_basins), connectivity)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("region filling", "imfill", "flood fill", "fill chosen holes", "paint bucket"),
    scratch=12,
    stages=(_filled_basins, _fillable_regions),
)
def fill_region(
    image: Image,
    marker: Marker,
    *,
    connectivity: Connectivity = 1,
    labels: bool = False,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Fill only the background regions that a marker touches.

    The marker grows through the background, ``X = (X ⊕ b) ∩ Aᶜ``, until nothing changes. Then it is
    added to the objects ``A``. A hole in a label gets the id of that label. Any other region gets
    the ids of the nearest labels. In a gray image, a marked basin is filled to the level at which
    it would overflow.

    Parameters
    ----------
    marker
        A point or a stroke in each region to fill.
    connectivity
        Which background pixels count as neighbours. With 1 they must share a side (in 3D, a face).
        With the highest value, which is 2 in 2D and 3 in 3D, a shared corner is enough, so fewer
        regions count as closed.

    Returns
    -------
    filled
        The image with the marked regions filled, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.2.

    Examples
    --------
    >>> nm.fill_region([5, 0, 5, 0, 0, 5], [0, 0, 0, 1, 0, 0])
    array([5, 0, 5, 5, 5, 5])
    """
    filled, regions = stages(_filled_basins), stages(_fillable_regions)
    chosen = regions.runs[regions.touching(foreground(marker))]
    if image.dtype == np.bool_:
        return chosen.paint(image.copy(), True)
    reached = chosen.paint(np.zeros(image.shape, bool), True)
    if filled is None:
        filled = _filling(image, reached, connectivity, grid)
    return where(reached, filled, image)


def _filling(objects: Array, wanted: Array, connectivity: int, grid: Grid) -> Array:
    """Return the values that the `wanted` pixels of a mask or of labels get."""
    if objects.dtype == np.bool_:
        return wanted
    return background_owners(objects, wanted, connectivity, grid.spacing)


@updates_of(fill_region)
def _filled_regions(
    image: Array, marker: Array, connectivity: int, grid: Grid, stages: Stages, **_: Any
) -> ChosenGroups:
    filled = stages(_filled_basins)
    if filled is None:
        filled = _filling(image, _fillable(image, None), connectivity, grid)
    return ChosenGroups(stages(_fillable_regions), marker, filled, image)


@steps_of(fill_region)
def _filling_steps(
    image: Array, marker: Array, connectivity: int, labels: bool, grid: Grid, stages: Stages
) -> Steps:
    neighbours = Element.neighbourhood(grid.ndim, connectivity)
    filled = stages(_filled_basins)
    growth = geodesic_steps(marker, _fillable(image, filled), neighbours, None)
    last = growth.at(growth.count - 1)
    filling = _filling(image, last, connectivity, grid) if filled is None else filled
    return Steps(growth.count, lambda step: np.where(growth.at(step), filling, image))


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("imclearborder", "kill borders", "remove border labels", "exclude on edges"),
)
def clear_border(
    image: Image,
    *,
    sides: Sides | None = None,
    connectivity: Connectivity | None = None,
    labels: bool = False,
) -> Array:
    """Remove the objects that touch the border of the image.

    Everything that is connected to the border is found by reconstruction and subtracted:
    ``f − R(f on its border)``. A label is removed as a whole. A gray image of signed integers gives
    unsigned integers.

    Parameters
    ----------
    sides
        The axes whose ends count as the border, by default all. In a thin stack, choose only Y and
        X, so that objects in the first and the last slice stay.

    Returns
    -------
    cleared
        The objects that do not touch the border. In a gray image, how much brighter each pixel is
        than the structures that are connected to the border.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.9.

    Examples
    --------
    >>> nm.clear_border([1, 1, 0, 2, 2, 3], labels=True)
    array([0, 0, 0, 2, 2, 0])
    """
    if labels or image.dtype == np.bool_:
        objects = Groups.of_objects(image, connectivity)
        return objects.paint_copy(image, objects.on_border(sides), 0)
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    return difference(image, geodesic(border_pixels(image, sides), image, neighbours))


def _objects(image: Array, connectivity: int | None, labels: bool) -> Groups:
    return Groups.of_objects(image if labels else foreground(image), connectivity)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("bwselect", "pick objects", "delete objects", "extract connected component"),
    stages=(_objects,),
)
def select_objects(
    image: Objects,
    marker: Marker,
    *,
    keep: bool = True,
    connectivity: Connectivity | None = None,
    labels: bool = True,
    stages: Stages,
) -> Array:
    """Keep or drop the whole objects that a marker touches.

    The marked objects are the reconstruction ``R(marker)`` inside the objects ``A``, and the others
    are ``A − R(marker)``. A label counts as one object even if it has several separate parts.

    Parameters
    ----------
    marker
        A point or a stroke on each object that you want to choose.
    keep
        Keep the marked objects. Switch this off to remove them and keep all the others.
    labels
        Treat integer values as object ids. If this is off, each connected group of pixels that are
        not 0 is one object.

    Returns
    -------
    chosen
        The objects that are kept, with their ids, of the image's shape and type.

    Examples
    --------
    >>> objects, marker = [1, 1, 0, 2, 2, 3], [0, 0, 0, 1, 0, 0]
    >>> nm.select_objects(objects, marker)
    array([0, 0, 0, 2, 2, 0])
    >>> nm.select_objects(objects, marker, keep=False)
    array([1, 1, 0, 0, 0, 3])
    """
    objects = stages(_objects)
    return objects.paint_copy(image, objects.touching(foreground(marker)) != keep, 0)


@updates_of(select_objects)
def _selected_objects(
    image: Array, marker: Array, keep: bool, stages: Stages, **_: Any
) -> ChosenGroups:
    nothing = np.zeros((), image.dtype)
    shown = (image, nothing) if keep else (nothing, image)
    return ChosenGroups(stages(_objects), marker, *shown)
