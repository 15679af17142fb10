"""Segmentation by regions of even brightness or of one texture."""

from typing import Any

import numpy as np

from ..._core.arrays import Array, label_type, missing
from ..._core.catalog.kinds import Connectivity, Contrast, Image, Length, Seeds
from ..._core.catalog.operations import Family, Result, Steps, anywhere
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import disk
from ..._core.space.grid import Grid
from ..._kernels.geodesic.region_growing import grow_regions
from ..._kernels.labels import quadtree
from ..._primitives.filters.filtering import Filter, dilate
from ..._primitives.floats import relative_floats, relative_values
from ..._primitives.objects.choosing import pixels_at_least
from ..._primitives.objects.components import with_ids
from ..._primitives.stepping import steps_until
from ..._primitives.thresholds.levels import above, automatic_level
from ..._primitives.updaters.growing import GrownRegions
from ..declare import operation, steps_of, updates_of


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("grayconnected", "magic wand", "flood", "seeded region growing"),
    example={"tolerance": 20},
    scratch=24,
)
def region_growing(
    image: Image, markers: Seeds, tolerance: Contrast, *, connectivity: Connectivity | None = None
) -> Array:
    """Grow each marker into the connected pixels of similar brightness.

    A pixel joins if ``|f − m| ≤ tolerance``, where ``m`` is the mean under the marker. It goes to
    the marker that reaches it in the fewest steps, and in a tie to the lowest id.

    Parameters
    ----------
    markers
        Where each region starts. The components of a bool image are numbered first.
    tolerance
        How much a pixel's value may differ from the mean under its marker. A larger value gives
        larger regions.

    Returns
    -------
    regions
        The id of the marker that reached each pixel, and 0 where none did.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           10.4.1.

    Examples
    --------
    >>> nm.region_growing([10, 12, 14, 50, 31, 30], [1, 0, 0, 0, 0, 2], 3).tolist()
    [1, 1, 0, 0, 2, 2]
    """
    return _grow(image, markers, tolerance, connectivity)


def _grow(
    image: Array,
    markers: Array,
    tolerance: float,
    connectivity: int | None,
    rounds: int | None = None,
) -> Array:
    seeds = with_ids(markers)
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    return grow_regions(relative_values(image), seeds, tolerance, neighbours, rounds)


@updates_of(region_growing)
def _grown_regions(
    image: Array, markers: Array, tolerance: float, connectivity: int | None
) -> GrownRegions | None:
    # A stroke in a bool marker can change the ids of all other markers.
    if markers.dtype == np.bool_:
        return None
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    return GrownRegions(relative_floats(image), markers, tolerance, neighbours)


@steps_of(region_growing)
def _growing_steps(**arguments: Any) -> Steps:
    return steps_until(lambda rounds: _grow(**arguments, rounds=rounds), None)


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    nan="refuse",
    aliases=("qtdecomp", "quadtree", "octree", "region merging"),
    example={"max_std": 10},
    scratch=88,
)
def split_and_merge(image: Image, max_std: Contrast, *, min_size: Length = 1, grid: Grid) -> Array:
    """Divide an image into regions of even brightness, without markers.

    Blocks are halved along every axis until ``σ ≤ max_std``. Then regions that share a face are
    merged, the most similar first. This goes on as long as a merged region still has ``σ ≤
    max_std``.

    Parameters
    ----------
    max_std
        The largest standard deviation within a region. A larger value gives fewer and larger
        regions.
    min_size
        Blocks are not split into parts with a shorter side than this.

    Returns
    -------
    regions
        An id from 1 for each region. Every pixel belongs to one.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           10.4.2.

    Examples
    --------
    >>> nm.split_and_merge([10, 11, 10, 50, 51, 50, 51, 50], 2).tolist()
    [1, 1, 1, 2, 2, 2, 2, 2]
    """
    sides = [min(max(1, pixels_at_least(min_size, side)), image.size) for side in grid.spacing]
    return quadtree.split_and_merge(relative_floats(image, np.float64), max_std, sides)


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("textural segmentation", "coarse and fine"),
    example={"small_radius": 3, "large_radius": 8},
    scratch=8,
)
def texture_segmentation(
    image: Image, small_radius: Length, large_radius: Length, *, lines: bool = True, grid: Grid
) -> Array:
    """Separate a region of large dark blobs (label 1) from a region of small dark blobs (label 2).

    A closing removes the small blobs, and an opening then joins the large ones:
    ``(f • small) ∘ large``. Otsu's threshold of that image gives the two regions.

    Parameters
    ----------
    small_radius
        The radius of a disk that fits in the large blobs and not in the small ones.
    large_radius
        The radius of a disk that does not fit between the large blobs.
    lines
        Leave a line of 0 between the two regions. The line is their gradient.

    Returns
    -------
    regions
        1 among the large blobs, 2 among the small ones, and 0 on the line between them.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.6.3.

    Examples
    --------
    Dark blobs of 3 pixels on the left, and of 1 on the right:

    >>> row = [0, 0, 0, 9, 0, 0, 0, 9, 0, 9, 0, 9, 0, 9]
    >>> nm.texture_segmentation(row, 1, 1, lines=False).tolist()
    [1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2]
    """
    closed = Filter.of(disk(small_radius), grid).close(image)
    merged = Filter.of(disk(large_radius), grid).open(closed)
    fine, gaps = above(merged, automatic_level(merged, "otsu")), missing(image)
    coarse = ~fine if gaps is None else ~(fine | gaps)
    if lines:
        around = Element.neighbourhood(image.ndim)
        fine, coarse = fine > dilate(coarse, around), coarse > dilate(fine, around)
    return (coarse + fine * np.uint8(2)).astype(label_type(2))
