"""Choosing objects by size, separating them, and drawing bands around them."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Connectivity, Length, Objects, Size
from ..._core.catalog.operations import Family, Settings, anywhere
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import box, disk
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels, rim_tolerance, to_the_rim
from ..._kernels.arrays.where import where, where_same
from ..._kernels.distance.nearest_label import nearest_label
from ..._primitives.filters.filtering import Filter
from ..._primitives.objects.choosing import (
    Groups,
    neighbouring_id,
    pixels_at_least,
    pixels_at_most,
    require_range,
)
from ..declare import operation

# For a disk of up to this many rows, a dilation is quicker than a distance transform.
_FEW_ROWS = 128


@operation(
    Family.OBJECTS,
    anywhere,
    aliases=("bwareaopen", "bwareafilt", "remove_small_objects", "size opening", "keep largest"),
    example={"min_size": 20},
)
def filter_by_size(
    image: Objects,
    *,
    min_size: Size | None = None,
    max_size: Size | None = None,
    largest_part: bool = False,
    connectivity: Connectivity | None = None,
    grid: Grid,
) -> Array:
    """Keep the objects whose area or volume lies in a range.

    An object stays if ``min_size ≤ |A| ≤ max_size``, where ``|A|`` is its size. An object is a
    connected component of a mask, or all the pixels with one id.

    Parameters
    ----------
    min_size
        The smallest area or volume to keep.
    max_size
        The largest area or volume to keep.
    largest_part
        Before sizes are compared, keep only the largest connected part of each label. In a mask,
        keep only the largest object.

    Returns
    -------
    kept
        The objects in the range, with their ids, of the image's shape and type.

    Examples
    --------
    Pixels of 0.5 µm give these objects the lengths 0.5, 1 and 1.5 µm:

    >>> nm.filter_by_size([1, 2, 2, 3, 3, 3], min_size=1, spacing=0.5)
    array([0, 2, 2, 3, 3, 3])
    """
    require_range(min_size, max_size, "size")
    objects = (Groups.of_components if largest_part else Groups.of_objects)(image, connectivity)
    pixels = objects.pixels()
    kept = pixels >= pixels_at_least(min_size or 0, grid.pixel_size)
    kept &= pixels <= pixels_at_most(max_size, grid.pixel_size)
    if largest_part:
        kept &= objects.largest_within(objects.runs.values(image))
    return objects.paint_copy(image, ~kept, 0)


def _closer_than(gap: float, grid: Grid) -> Element:
    """Return the offsets of the pixels that leave less than `gap` of space to the origin."""
    gaps = [min(in_pixels(gap, pixel), 2**40) for pixel in grid.spatial_spacing]
    square = grid.place(box((np.ceil(gaps) * grid.spatial_spacing).tolist()))
    spaces = [
        (np.maximum(np.abs(np.arange(-reach, reach + 1)) - 1, 0) / max(pixels, 1)) ** 2
        for reach, pixels in zip(square.reach, grid.pick(tuple(gaps)), strict=True)
    ]
    *others, last = np.ix_(*spaces)
    bound = (1 - rim_tolerance(max(gaps), grid.spacing)) ** 2
    return Element(last < bound - sum(others), square.origin)


def _separation_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    return [math.ceil(min(1.5 * settings["gap"] / pixel, 2**40)) + 1 for pixel in grid.spacing]


@operation(
    Family.OBJECTS,
    _separation_reach,
    aliases=("gap between labels", "erode touching borders", "labels to mask"),
)
def separate_labels(labels: Objects, gap: Length = 1, *, grid: Grid) -> Array:
    """Open a gap between touching objects, and leave their other edges alone.

    Afterwards the space between any two pixels of different ids is ``≥ gap``, so they do not even
    share a corner. Both objects lose pixels. If the gap is an odd number of pixels, the object with
    the higher id loses one more.

    Parameters
    ----------
    labels
        The objects to separate.
    gap
        The smallest space to leave between two objects.

    Returns
    -------
    separated
        The objects with background between them, of the input's shape and type.

    Examples
    --------
    >>> nm.separate_labels([0, 1, 1, 1, 2, 2, 2, 0])
    array([0, 1, 1, 1, 0, 2, 2, 0])
    """
    if labels.dtype == np.bool_ or gap == 0:
        return labels
    half = grid.place(disk(gap / 2))
    if half.mask.size > 1:
        lowest, highest = (neighbouring_id(labels, half, highest=top) for top in (False, True))
        labels = where(lowest == highest, labels)
    return where_same(labels, neighbouring_id(labels, _closer_than(gap, grid), highest=False))


def _ring_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    outer = to_the_rim(settings["gap"] + settings["width"], grid.spacing)
    return [int(min(in_pixels(outer, pixel), 2**40)) for pixel in grid.spacing]


@operation(
    Family.OBJECTS,
    _ring_reach,
    aliases=("make band", "cytoplasm ring", "perinuclear band", "shell", "annulus"),
    example={"width": 3},
    scratch=16,
)
def rings(labels: Objects, width: Length, *, gap: Length = 0, grid: Grid) -> Array:
    """Draw a band around each object. The band has the id of its object.

    The band has the background pixels with ``gap < d ≤ gap + width``, where ``d`` is the distance
    to the nearest object. A pixel that is equally near to two objects goes to the lower id.

    Parameters
    ----------
    labels
        The objects to surround.
    width
        The width of the band.
    gap
        The space between an object and its band.

    Returns
    -------
    bands
        The id of each object on its band, and 0 elsewhere, also on the object itself.

    Examples
    --------
    >>> nm.rings([0, 0, 0, 0, 4, 0, 0, 0, 0], 2, gap=1)
    array([0, 4, 4, 0, 0, 0, 4, 4, 0])
    """
    rows = math.prod(2 * (gap + width) / pixel + 1 for pixel in grid.spacing[:-1])
    if grid.ndim > 1 and rows <= _FEW_ROWS:
        grown = Filter.of(disk(gap + width), grid, labels=True).dilate(labels)
        return where(~Filter.of(disk(gap), grid).dilate(labels != 0), grown)
    ids, squares = nearest_label(labels, grid.spacing)
    inner, outer = (to_the_rim(radius, grid.spacing) ** 2 for radius in (gap, gap + width))
    return where((squares > inner) & (squares <= outer), ids)
