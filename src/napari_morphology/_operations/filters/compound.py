"""Filters that combine many openings or closings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import AnyShape, Border, Image, Length, Number
from ..._core.catalog.operations import Family, Settings, Steps, footprint_reach
from ..._core.errors import MorphologyError
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import RadialShape, disk, line
from ..._core.jobs import progress_scope
from ..._core.pointwise import in_bands
from ..._core.scalars import per_axis
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._primitives.filters.filtering import Filter
from ..declare import operation, steps_of
from .basic import gradient

MAX_ALTERNATING_SIZES = 256
Directions = Annotated[int, Number(1, 180, integer=True)]


@operation(
    Family.FILTERS,
    footprint_reach(1),
    aliases=("bwperim", "find_boundaries", "outline", "perimeter", "contour"),
)
def boundary(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Keep the inner rim of each object.

    The result is the image minus its erosion: ``A − (A ⊖ b)``. A gray image of signed integers
    gives unsigned integers.

    Returns
    -------
    rim
        The pixels of each object that an erosion removes. Labels keep their ids.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.1.

    Examples
    --------
    >>> nm.boundary([0, 1, 1, 1, 2, 2, 2, 0], labels=True)
    array([0, 1, 0, 1, 2, 0, 2, 0])
    """
    return gradient(image, footprint, kind="internal", border=border, labels=labels, grid=grid)


def _growing_footprints(footprint: Any, alternating: bool, grid: Grid) -> list[Any]:
    """Return the footprints to smooth with, each one pixel wider than the one before."""
    if not alternating or footprint is None:
        return [footprint]
    element = grid.place(footprint)
    count = max(element.reach)
    if count > MAX_ALTERNATING_SIZES:
        raise MorphologyError(
            f"The footprint has a radius of {count:,} pixels, but the limit with alternating is "
            f"{MAX_ALTERNATING_SIZES}. Make the footprint smaller, or switch alternating off."
        )
    smaller: list[Any]
    if isinstance(footprint, RadialShape):
        along = per_axis("radius", footprint.radius, len(grid.spatial_axes))
        pixels = max(map(in_pixels, grid.pick(along), grid.spacing))
        radii = [np.multiply(footprint.radius, k / pixels).tolist() for k in range(1, count + 1)]
        smaller = [replace(footprint, radius=r) for r in radii[: math.ceil(pixels) - 1]]
    elif isinstance(footprint, line):
        smaller = [element.cropped((k,) * grid.ndim) for k in range(1, count)]
    else:
        smaller = [_scale_down(element.centred(), k / count) for k in range(1, count)]
    return [*smaller, footprint]


def _scale_down(element: Element, scale: float) -> Element:
    """Return the element scaled down by `scale`. It always contains its origin."""
    reach = [int(pixels * scale + 1e-9) for pixels in element.reach]
    samples = np.ix_(
        *(
            np.rint(np.arange(-most, most + 1) / scale).astype(int).clip(-at, n - 1 - at) + at
            for most, at, n in zip(reach, element.origin, element.mask.shape, strict=True)
        )
    )
    mask = element.mask[samples]
    mask[tuple(reach)] = True
    heights = None if element.heights is None else element.heights[samples]
    return Element(mask, tuple(reach), heights)


def _reach_of(footprints: Sequence[Any], border: str, grid: Grid) -> Array:
    return np.array([Filter.of(each, grid, border).element.reach for each in footprints])


def _smoothing_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    sizes = _growing_footprints(settings["footprint"], settings["alternating"], grid)
    return (4 * _reach_of(sizes, settings["border"], grid).sum(axis=0)).tolist()


@operation(
    Family.FILTERS,
    _smoothing_reach,
    aliases=("alternating sequential filter", "open-close", "denoise"),
    example={"footprint": disk(2)},
)
def smooth(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    alternating: bool = False,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Remove bright and dark details that are narrower than the footprint.

    This is an opening followed by a closing: ``(f ∘ b) • b``.

    Parameters
    ----------
    alternating
        Smooth with a small footprint first, and enlarge it by one pixel at a time up to the chosen
        size. This is gentler than one step.

    Returns
    -------
    smoothed
        The image without narrow bright or dark details, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.6.3.

    Examples
    --------
    >>> nm.smooth([5, 5, 9, 5, 5, 5, 0, 5, 5, 5])
    array([5, 5, 5, 5, 5, 5, 5, 5, 5, 5])
    """
    return _smooth_in_turn(
        image, _growing_footprints(footprint, alternating, grid), border, labels, grid
    )


def _smooth_in_turn(image: Array, sizes: list[Any], border: str, labels: bool, grid: Grid) -> Array:
    # The largest is made first, so that one that is too large is refused at once.
    filters = [Filter.of(size, grid, border, labels) for size in reversed(sizes)]
    for index, by in enumerate(reversed(filters)):
        with progress_scope(index, len(filters)):
            image = by.smooth(image)
    return image


@steps_of(smooth)
def _smoothing_steps(
    image: Array, footprint: Any, alternating: bool, border: str, labels: bool, grid: Grid
) -> Steps:
    sizes = _growing_footprints(footprint, alternating, grid)
    return Steps(
        len(sizes) + 1, lambda step: _smooth_in_turn(image, sizes[:step], border, labels, grid)
    )


def _lines(length: float, directions: int, border: str, grid: Grid) -> list[Element]:
    """Return the distinct lines. In a volume, they lie on evenly spaced circles of latitude."""
    shapes = [line(length, 180 * k / directions) for k in range(directions)]
    if grid.ndim == 3:
        circles = math.ceil(directions / 2)
        for elevation in np.linspace(0, 90, circles + 1)[1:].tolist():
            count = max(1, 4 * round(circles * math.cos(math.radians(elevation))))
            shapes += [line(length, 360 * k / count, elevation=elevation) for k in range(count)]
    # The angles refer to the frame's own axes, without any spatial axis of length 1.
    frame = Grid.of(grid.shape, spacing=grid.spacing, least_ndim=grid.ndim)
    elements = (frame.place(shape, crop=border == "ignore") for shape in shapes)
    return list({element.offsets.tobytes(): element for element in elements}.values())


def _directional_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    return [2 * math.ceil(min(settings["length"] / side / 2, 2**40) + 1) for side in grid.spacing]


@operation(
    Family.FILTERS,
    _directional_reach,
    aliases=("directional filtering", "enhance fibres", "vessels", "linear opening"),
    example={"length": 9},
)
def directional_filter(
    image: Image,
    length: Length,
    *,
    directions: Directions = 16,
    kind: Literal["opening", "closing"] = "opening",
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Keep thin structures that are long in some direction, such as fibres, and remove the rest.

    The image is opened with a line ``l`` in each direction, and each pixel keeps the highest
    result: ``max f ∘ l``. For dark structures, it keeps the lowest closing: ``min f • l``.

    Parameters
    ----------
    length
        The length of the lines. A structure stays if a straight line of this length fits in it, so
        a larger value removes more.
    directions
        How many directions are tried within 180°. Raise it if fibres at some angles are lost. In 3D
        the same angle between lines is used in all of space, so 16 gives about 160 lines.
    kind
        'opening' keeps bright structures, and 'closing' dark ones.

    Returns
    -------
    filtered
        The structures in which one of the lines fits, of the image's shape and type.

    Examples
    --------
    The diagonal stays, and the speck beside it goes:

    >>> image = np.eye(5, dtype=int)
    >>> image[0, 3] = 1
    >>> nm.directional_filter(image, 4, directions=4, border="background")
    array([[1, 0, 0, 0, 0],
           [0, 1, 0, 0, 0],
           [0, 0, 1, 0, 0],
           [0, 0, 0, 1, 0],
           [0, 0, 0, 0, 1]])
    """
    lines, result = _lines(length, directions, border, grid), image
    for index, element in enumerate(lines):
        by = Filter.of(element, grid, border, labels)
        with progress_scope(index, len(lines)):
            one = by.open(image) if kind == "opening" else by.close(image)
        if index == 0:
            result = one
        elif labels:
            result = np.where(one, one, result) if kind == "opening" else result * (one == result)
        else:
            in_bands(np.maximum if kind == "opening" else np.minimum, result, result, one)
    return result
