"""The watershed."""

import math
from typing import Annotated, Any, Literal

import numpy as np

from ..._core.arrays import Array, difference, missing
from ..._core.calling.stages import Stages
from ..._core.calling.updates import Updater
from ..._core.catalog.kinds import Connectivity, Contrast, Image, Length, Number, Region, Seeds
from ..._core.catalog.operations import Family, Result, Steps, anywhere
from ..._core.errors import require_memory
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint
from ..._core.space.grid import Grid
from ..._kernels.watershed.basins import Basins
from ..._kernels.watershed.compact import BYTES_PER_PIXEL, compact_watershed
from ..._kernels.watershed.forest import Forest
from ..._kernels.watershed.hierarchical_queue import RankedRelief, seeded_watershed
from ..._primitives.filters.filtering import dilate, erode
from ..._primitives.filters.smoothing import gaussian
from ..._primitives.floats import relative_floats
from ..._primitives.objects.components import components, with_ids
from ..._primitives.reconstruction.extrema import extended_extrema, shifted_by
from ..declare import operation, steps_of, updates_of

Relief = Literal["image", "gradient", "inverted"]
Id = Annotated[int, Number(integer=True)]
Slope = Annotated[float, Number(0, 1e100)]
_MOST_STEPS = 256


def _surface(image: Array, relief: Relief, sigma: float, grid: Grid) -> Array:
    smooth = gaussian(image, sigma, grid.spacing) if sigma else image
    return gradient_relief(smooth) if relief == "gradient" else smooth


def gradient_relief(image: Array) -> Array:
    box = Element.neighbourhood(image.ndim)
    return difference(dilate(image, box), erode(image, box))


def _inside(image: Array, mask: Array | None) -> Array | None:
    gaps = missing(image)
    return mask if gaps is None else ~gaps if mask is None else mask > gaps


def _ranked(surface: Array, inside: Array | None, relief: Relief) -> RankedRelief:
    return RankedRelief.of(surface, inside, reverse=relief == "inverted")


def _heights(surface: Array, relief: Relief) -> Array:
    require_memory(
        surface.size * BYTES_PER_PIXEL,
        "A compact watershed",
        "crop the image, or set compactness to 0",
    )
    heights = relative_floats(surface)
    return -heights if relief == "inverted" else heights


def _basins(
    surface: Array,
    inside: Array | None,
    ranked: RankedRelief,
    relief: Relief,
    connectivity: int,
    least_depth: float,
) -> Basins | None:
    neighbours = Element.neighbourhood(surface.ndim, connectivity)
    if not Basins.may_suit(ranked, neighbours):
        return None
    heights = _with_gaps(surface, inside)
    seeds = _minima(heights, least_depth, connectivity, relief)
    return Basins.of(ranked, seeds, neighbours, heights, relief == "inverted")


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=(
        *("marker-controlled watershed", "seeded watershed", "morphological segmentation"),
        *("compact watershed", "tolerance"),
    ),
    advanced=("part_corners", "background", "compactness"),
    scratch=16,
    stages=(_surface, _inside, _ranked, _heights, _basins),
    seeds_from="watershed_seeds",
    slider="depth",
)
def watershed(
    image: Image,
    markers: Seeds | None = None,
    *,
    mask: Region | None = None,
    lines: bool = False,
    relief: Relief = "image",
    sigma: Length = 0,
    depth: Contrast = 0,
    connectivity: Connectivity = 1,
    background: Id | None = None,
    compactness: Slope = 0,
    part_corners: bool = False,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Divide an image into one region for each marker. The borders follow walls or edges.

    The image is seen as a landscape (the relief), which is flooded from the markers. Each pixel
    goes to the marker from which it can be reached over the lowest pass: the lowest ``max f`` along
    a path. The water starts only at the markers, which keep their pixels and their ids inside the
    mask. A flat area is divided by the number of steps from pixel to pixel, whatever the voxel
    size. To divide it by distance, set `compactness` or use `influence_zones`.

    Parameters
    ----------
    image
        The image to divide into regions.
    markers
        Where each region starts. The connected components of a bool image are numbered first.
        Without markers, the regions start at `watershed_seeds`.
    mask
        Make regions only inside this mask. The rest becomes 0.
    lines
        Leave a line of 0 between regions that touch. `connectivity` says which pixels count as
        touching.
    relief
        Choose 'image' if bright walls separate the objects, 'gradient' for objects with sharp
        edges, or 'inverted' for bright blobs.
    sigma
        Smooth the image first, with a Gaussian of this standard deviation. Raise it for a noisy
        image.
    depth
        How deep a minimum must be to start a region. It is used only without markers. A larger
        depth gives fewer regions.
    background
        The id with which you marked the background. Its region becomes 0.
    compactness
        Raise it for rounder regions of more equal size. This value is added to a pixel's height for
        each unit of its distance from the marker.
    part_corners
        With `lines`, also separate regions that meet only at a corner. If this is off, `label` with
        its default connectivity joins the regions again across their lines.

    Returns
    -------
    regions
        The id of each pixel's marker, in the markers' type. Pixels that no marker reaches are 0.

    References
    ----------
    .. [1] S. Beucher and F. Meyer, "The morphological approach to segmentation: the watershed
           transformation", in *Mathematical Morphology in Image Processing*, 1993, pages 433–481.
    .. [2] P. Neubert and P. Protzel, "Compact watershed and preemptive SLIC: on improving
           trade-offs of superpixel segmentation algorithms", ICPR 2014, pages 996–1001.

    Examples
    --------
    >>> valleys = [1, 2, 9, 4, 3, 2, 1]
    >>> nm.watershed(valleys, [5, 0, 0, 0, 0, 0, 8])
    array([5, 5, 5, 8, 8, 8, 8])
    >>> nm.watershed(valleys, [5, 0, 0, 0, 0, 0, 8], lines=True)
    array([5, 5, 0, 8, 8, 8, 8])
    >>> nm.watershed(valleys, [5, 0, 0, 0, 0, 0, 8], background=8)
    array([5, 5, 5, 0, 0, 0, 0])
    """
    if markers is None and not (lines or compactness):
        merged = _from_basins(depth, relief, stages)
        if merged is not None:
            return _without_background(background, merged)
    seeds = _seeds(markers, depth, connectivity, relief, stages)
    neighbours, line_neighbours = _neighbours(grid, connectivity, lines, part_corners)
    if compactness:
        terrain = (stages(_heights), stages(_inside))
        regions = compact_watershed(
            *terrain, seeds, neighbours, compactness, grid.spacing, lines=line_neighbours
        )
    else:
        ranked, consume = stages(_ranked), not stages.is_cached
        checkpoint(0.3)
        regions = seeded_watershed(
            ranked, seeds, neighbours, lines=line_neighbours, consume=consume
        )
    return _without_background(background, regions)


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    title="Seeds for the watershed",
    aliases=("automatic markers", "extended minima", "edit seeds"),
    example={"depth": 10},
    scratch=16,
    stages=(_surface, _inside),
)
def watershed_seeds(
    image: Image,
    depth: Contrast,
    *,
    relief: Relief = "image",
    sigma: Length = 0,
    mask: Region | None = None,
    connectivity: Connectivity = 1,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Find the automatic markers of `watershed`, so that you can correct them by hand.

    The seeds are the extended minima of the relief. Each is a minimum that is more than `depth`
    deep, with the pixels around it up to `depth` above it. If you give them to `watershed` as
    markers, with the same settings, you get the same regions as without markers.

    Parameters
    ----------
    depth
        How deep a minimum must be to start a region. A larger depth gives fewer seeds.
    relief
        Where to look for minima. As in `watershed`, choose 'image' for bright walls, 'gradient' for
        objects with sharp edges, or 'inverted' for bright blobs.
    sigma
        Smooth the image first, with a Gaussian of this standard deviation. Raise it for a noisy
        image.
    mask
        Look for seeds only inside this mask. The rest becomes 0.

    Returns
    -------
    seeds
        Labels, numbered from 1 in the order of the rows.

    Examples
    --------
    >>> nm.watershed_seeds([0, 1, 9, 7, 9, 2], depth=1).tolist()
    [1, 1, 0, 2, 0, 3]
    >>> nm.watershed_seeds([0, 1, 9, 7, 9, 2], depth=2).tolist()
    [1, 1, 0, 0, 0, 2]
    """
    return _seeds(None, depth, connectivity, relief, stages)


def _seeds(
    markers: Array | None, depth: float, connectivity: int, relief: Relief, stages: Stages
) -> Array:
    if markers is not None:
        return with_ids(markers)
    return _minima(_with_gaps(stages(_surface), stages(_inside)), depth, connectivity, relief)


def _with_gaps(surface: Array, inside: Array | None) -> Array:
    if inside is None:
        return surface
    # Only floats have NaN to mark the outside. 64-bit integers are first made small enough for
    # floats.
    if surface.dtype.kind in "iu" and surface.itemsize == 8:
        surface = difference(surface, np.full_like(surface, surface.min()))
    return np.where(inside, surface, np.float32("nan"))


def _minima(heights: Array, depth: float, connectivity: int, relief: Relief) -> Array:
    neighbours = Element.neighbourhood(heights.ndim, connectivity)
    minima = extended_extrema(heights, depth, neighbours, minima=relief != "inverted")
    return components(minima, connectivity)


def _from_basins(depth: float, relief: Relief, stages: Stages) -> Array | None:
    """Return the regions from the cached basins, as when the depth's slider moves, or None."""
    if not (depth and stages.is_ready(_ranked)):
        return None
    for stage in (_surface, _inside, _ranked):
        stages(stage)
    # The basins serve for depths up to twice their own. Beyond that, they would save little work.
    basins = stages(_basins, least_depth=math.ldexp(0.5, math.frexp(depth)[1]))
    if basins is None:
        return None
    return basins.watershed(shifted_by(basins.bottoms, depth, minima=relief != "inverted"))


def _neighbours(
    grid: Grid, connectivity: int, lines: bool, part_corners: bool
) -> tuple[Element, Element | None]:
    """Return the neighbours to which the water flows, and those that a line must separate."""
    line_neighbours = Element.neighbourhood(grid.ndim, None if part_corners else connectivity)
    return Element.neighbourhood(grid.ndim, connectivity), line_neighbours if lines else None


def _without_background(background: int | None, regions: Array) -> Array:
    if background:
        regions *= regions != background
    return regions


@updates_of(watershed)
def _forest(
    markers: Array,
    lines: bool,
    connectivity: int,
    background: int | None,
    compactness: float,
    part_corners: bool,
    grid: Grid,
    stages: Stages,
    **_: Any,
) -> Updater | None:
    # A stroke in a bool marker can change the ids of all other markers.
    if compactness or markers.dtype == np.bool_ or not Forest.can_hold(stages(_ranked)):
        return None
    checkpoint(0.3)
    neighbours, line_neighbours = _neighbours(grid, connectivity, lines, part_corners)
    return Forest(
        stages(_ranked), markers, neighbours, lines=line_neighbours, background=background
    )


@steps_of(watershed)
def _flooding_steps(
    markers: Array | None,
    lines: bool,
    relief: Relief,
    depth: float,
    connectivity: int,
    background: int | None,
    compactness: float,
    part_corners: bool,
    grid: Grid,
    stages: Stages,
    **_: Any,
) -> Steps:
    """Show the flood at each level. With many levels, each step floods an equal part."""
    seeds = _seeds(markers, depth, connectivity, relief, stages)
    neighbours, line_neighbours = _neighbours(grid, connectivity, lines, part_corners)
    if compactness:
        arguments = (stages(_heights), stages(_inside), seeds, neighbours, compactness)
        stops = np.unique(np.linspace(np.count_nonzero(seeds), seeds.size, _MOST_STEPS, dtype=int))

        def until(stop: int) -> Array:
            return compact_watershed(*arguments, grid.spacing, lines=line_neighbours, most=stop)
    else:
        ranked = stages(_ranked)
        flooded = np.cumsum(ranked.counts)
        stops = np.unique(np.searchsorted(flooded, np.linspace(0, flooded[-1], _MOST_STEPS))) + 1

        def until(stop: int) -> Array:
            return seeded_watershed(
                ranked, seeds, neighbours, lines=line_neighbours, stop_level=stop
            )

    return Steps(len(stops), lambda step: _without_background(background, until(int(stops[step]))))
