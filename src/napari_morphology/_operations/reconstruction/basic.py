"""Geodesic dilation and erosion, and reconstruction."""

from typing import Any, Literal

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Updater
from ..._core.catalog.kinds import AnyShape, Connectivity, Count, Image, Marker
from ..._core.catalog.operations import Family, Steps, anywhere, footprint_reach
from ..._core.errors import MorphologyError
from ..._core.footprints.elements import Element
from ..._core.space.grid import Grid
from ..._primitives.filters.filtering import require_flat
from ..._primitives.objects.choosing import Groups
from ..._primitives.reconstruction.geodesic import geodesic
from ..._primitives.stepping import steps_until
from ..._primitives.updaters.groups import ChosenGroups
from ..._primitives.updaters.reconstruction import GrayReconstruction
from ..declare import operation, steps_of, updates_of

Method = Literal["dilation", "erosion"]


@operation(
    Family.RECONSTRUCTION,
    footprint_reach(1),
    aliases=("conditional dilation", "constrained growth"),
    example={"size": 10},
)
def geodesic_dilation(
    marker: Marker,
    mask: Image,
    size: Count = 1,
    *,
    footprint: AnyShape | None = None,
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Grow a marker by a number of steps, but not beyond a mask.

    Each step dilates the marker and cuts it off at the mask: ``min(marker ⊕ b, mask)``. A marker
    that starts beyond the mask is cut off too. A painted (bool) marker on a gray image starts with
    the gray values under it.

    Parameters
    ----------
    mask
        The limit of the growth. The marker stays inside this mask, or in a gray image never gets
        brighter than it.
    size
        The number of steps.

    Returns
    -------
    grown
        The marker after `size` steps, of the mask's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.5.9 and 9.6.4.

    Examples
    --------
    >>> nm.geodesic_dilation([5, 0, 0, 0, 0], [9, 9, 3, 9, 9], 3)
    array([5, 5, 3, 3, 0])
    """
    return geodesic(marker, mask, _step(grid, footprint), size, labels=labels)


@operation(
    Family.RECONSTRUCTION,
    footprint_reach(1),
    aliases=("conditional erosion",),
    example={"size": 10},
)
def geodesic_erosion(
    marker: Marker,
    mask: Image,
    size: Count = 1,
    *,
    footprint: AnyShape | None = None,
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Shrink a marker by a number of steps, but never to less than a mask.

    Each step erodes the marker and raises it to the mask again: ``max(marker ⊖ b, mask)``. This is
    `geodesic_dilation` with bright and dark swapped.

    Parameters
    ----------
    mask
        The limit of the shrinking. The marker keeps the pixels of this mask, or in a gray image
        never gets darker than it.
    size
        The number of steps.

    Returns
    -------
    shrunk
        The marker after `size` steps, of the mask's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.5.9 and 9.6.4.

    Examples
    --------
    >>> nm.geodesic_erosion([4, 9, 9, 9, 9], [0, 0, 6, 0, 0], 3)
    array([4, 4, 6, 6, 9])
    """
    return geodesic(marker, mask, _step(grid, footprint), size, by_erosion=True, labels=labels)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("imreconstruct", "morphological reconstruction", "propagation"),
    advanced=("footprint",),
)
def reconstruction(
    marker: Marker,
    mask: Image,
    *,
    method: Method = "dilation",
    connectivity: Connectivity | None = None,
    footprint: AnyShape | None = None,
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Recover the whole of each structure that a marker touches.

    The marker is dilated and cut off at the mask, ``min(marker ⊕ b, mask)``, until nothing changes.
    A marker that starts beyond the mask is cut off too. A painted (bool) marker on a gray image
    starts with the gray values under it.

    Parameters
    ----------
    mask
        The image to recover structures from.
    method
        'dilation' recovers bright structures, and 'erosion' dark ones.
    footprint
        Which pixels are neighbours. If you give it, it is used instead of `connectivity`.

    Returns
    -------
    recovered
        The marker after it has spread as far as the mask allows, of the mask's shape and type.

    References
    ----------
    .. [1] L. Vincent, "Morphological grayscale reconstruction in image analysis: applications and
           efficient algorithms", IEEE Transactions on Image Processing, 1993.
    .. [2] P. Soille, *Morphological Image Analysis: Principles and Applications*, 2nd edition,
           2003, chapter 6.

    Examples
    --------
    The marker spreads over its own hill, and no higher than the pass into the next:

    >>> nm.reconstruction([0, 7, 0, 0, 0, 0], [5, 9, 8, 2, 6, 0])
    array([5, 7, 7, 2, 2, 0])
    """
    element = neighbours(grid, connectivity, footprint)
    return geodesic(marker, mask, element, by_erosion=method == "erosion", labels=labels)


def neighbours(grid: Grid, connectivity: int | None, footprint: AnyShape | None = None) -> Element:
    """Return the element by which a reconstruction spreads. It always contains its origin."""
    if footprint is None:
        return Element.neighbourhood(grid.ndim, connectivity)
    if connectivity is not None:
        raise MorphologyError(
            "connectivity and footprint are both given, but each says which pixels are neighbours. "
            "Set only one of them."
        )
    element = _step(grid, footprint).centred()
    mask = np.array(element.mask)
    mask[element.origin] = True
    return Element(mask, element.origin)


def _step(grid: Grid, footprint: AnyShape | None) -> Element:
    element = grid.place(footprint)
    require_flat(element, "a geodesic step")
    return element


def geodesic_steps(
    marker: Array, mask: Array, element: Element, size: int | None, **options: bool
) -> Steps:
    """Return the `Steps` of `geodesic` with these arguments."""
    return steps_until(lambda count: geodesic(marker, mask, element, count, **options), size)


@steps_of(geodesic_dilation)
def _dilation_steps(
    marker: Array, mask: Array, size: int, footprint: Any, labels: bool, grid: Grid
) -> Steps:
    return geodesic_steps(marker, mask, _step(grid, footprint), size, labels=labels)


@steps_of(geodesic_erosion)
def _erosion_steps(
    marker: Array, mask: Array, size: int, footprint: Any, labels: bool, grid: Grid
) -> Steps:
    element = _step(grid, footprint)
    return geodesic_steps(marker, mask, element, size, by_erosion=True, labels=labels)


@steps_of(reconstruction)
def _reconstruction_steps(
    marker: Array, mask: Array, method: Method, labels: bool, **neighbourhood: Any
) -> Steps:
    element, by_erosion = neighbours(**neighbourhood), method == "erosion"
    return geodesic_steps(marker, mask, element, None, by_erosion=by_erosion, labels=labels)


@updates_of(reconstruction)
def _reconstruction_updates(
    marker: Array, mask: Array, method: Method, labels: bool, **neighbourhood: Any
) -> Updater | None:
    element, by_erosion = neighbours(**neighbourhood), method == "erosion"
    is_binary, connectivity = mask.dtype == np.bool_, element.connectivity
    if is_binary and connectivity and by_erosion:
        background = Groups.of_background(mask, connectivity)
        return ChosenGroups(background, marker, np.array(False), np.array(True), by_zeros=True)
    if (is_binary or labels) and connectivity and not by_erosion:
        objects = Groups.of_components(mask, connectivity)
        return ChosenGroups(objects, marker, mask, np.zeros((), mask.dtype))
    if labels and not is_binary:
        return None
    return GrayReconstruction(marker, mask, element, by_erosion=by_erosion)
