"""Erosion and dilation, and the filters made of one or two of each."""

from typing import Literal

from ..._core.arrays import Array
from ..._core.catalog.kinds import AnyShape, Border, Count, Image
from ..._core.catalog.operations import Family, footprint_reach
from ..._core.footprints.shapes import disk
from ..._core.space.grid import Grid
from ..._primitives.filters.filtering import Filter
from ..declare import operation


@operation(
    Family.FILTERS,
    footprint_reach(1),
    aliases=("imerode", "shrink", "minimum filter"),
    example={"footprint": disk(2)},
)
def erosion(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    iterations: Count = 1,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Shrink bright regions and objects.

    Each pixel gets the lowest value under the footprint: ``(f ⊖ b)(x) = min f(x + s) − b(s)`` over
    the offsets ``s`` of the footprint.

    Returns
    -------
    eroded
        The lowest value under the footprint at each pixel, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.2.1 and 9.6.1.

    Examples
    --------
    >>> nm.erosion([0, 5, 7, 6, 9, 0])
    array([0, 0, 5, 6, 0, 0])

    With labels, objects that touch also shrink from each other:

    >>> nm.erosion([1, 1, 1, 2, 2, 2], labels=True)
    array([1, 1, 0, 0, 2, 2])
    """
    return Filter.of(footprint, grid, border, labels).erode(image, iterations)


@operation(
    Family.FILTERS,
    footprint_reach(1),
    aliases=("imdilate", "grow", "maximum filter", "expand labels"),
    example={"footprint": disk(2)},
)
def dilation(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    iterations: Count = 1,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Grow bright regions and objects.

    Each pixel gets the highest value under the mirrored footprint:
    ``(f ⊕ b)(x) = max f(x − s) + b(s)``. Labels grow only into the background. A pixel that several
    objects reach goes to the nearest one. If they are equally near, it goes to the lowest id.

    Returns
    -------
    dilated
        The highest value under the reflected footprint at each pixel, of the image's shape and
        type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.2.2 and 9.6.1.

    Examples
    --------
    >>> nm.dilation([0, 0, 5, 0, 0, 7])
    array([0, 5, 5, 5, 7, 7])

    A radius of 1 µm is two pixels of 0.5 µm. The tie in the middle goes to the lower id:

    >>> nm.dilation([2, 0, 0, 0, 7, 0], nm.disk(1), labels=True, spacing=0.5)
    array([2, 2, 2, 7, 7, 7])
    """
    return Filter.of(footprint, grid, border, labels).dilate(image, iterations)


@operation(
    Family.FILTERS,
    footprint_reach(2),
    aliases=("imopen", "despeckle"),
    example={"footprint": disk(3)},
)
def opening(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Remove bright details that are narrower than the footprint.

    This is an erosion followed by a dilation: ``f ∘ b = (f ⊖ b) ⊕ b``. With any footprint, the
    result is not shifted, and a second opening changes nothing (it is idempotent).

    Returns
    -------
    opened
        The image without its narrow bright details, and nowhere brighter than before, of the
        image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.3 and 9.6.2.

    Examples
    --------
    The peak of one pixel goes, and the plateau of three stays:

    >>> nm.opening([0, 9, 0, 5, 6, 5, 0])
    array([0, 0, 0, 5, 5, 5, 0])
    """
    return Filter.of(footprint, grid, border, labels).open(image)


@operation(
    Family.FILTERS,
    footprint_reach(2),
    aliases=("imclose", "bridge gaps"),
    example={"footprint": disk(3)},
)
def closing(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Fill dark gaps that are narrower than the footprint.

    This is a dilation followed by an erosion: ``f • b = (f ⊕ b) ⊖ b``. With any footprint, the
    result is not shifted, and a second closing changes nothing (it is idempotent).

    Returns
    -------
    closed
        The image without its narrow dark details, and nowhere darker than before, of the image's
        shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.3 and 9.6.2.

    Examples
    --------
    The gap of one pixel is filled, and that of three stays:

    >>> nm.closing([5, 0, 7, 0, 0, 0, 5])
    array([5, 5, 7, 0, 0, 0, 5])
    """
    return Filter.of(footprint, grid, border, labels).close(image)


@operation(
    Family.FILTERS,
    footprint_reach(2),
    title="White top-hat",
    aliases=("imtophat", "remove background", "uneven illumination"),
    example={"footprint": disk(15)},
    advanced=("extrapolate",),
)
def white_tophat(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    extrapolate: bool = False,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Remove an uneven background, and keep the bright details that are smaller than the footprint.

    The result is the image minus its opening: ``f − f ∘ b``. An image of signed integers gives
    unsigned integers. See also `subtract_background`.

    Parameters
    ----------
    extrapolate
        Switch this on if a background that gets brighter towards the border leaves a bright rim.
        The slope of the background is then continued past the border. It needs a gray image, a flat
        footprint and the border 'ignore'.

    Returns
    -------
    details
        How far each pixel stands above the opening, in the image's shape.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.6.3.

    Examples
    --------
    Two spots, on a background that rises from 1 to 4:

    >>> nm.white_tophat(np.uint8([1, 1, 6, 1, 1, 4, 4, 9, 4]))
    array([0, 0, 5, 0, 0, 0, 0, 5, 0], dtype=uint8)

    The upper end of an even slope stays as a bright rim, unless you switch on `extrapolate`:

    >>> slope = np.uint8([10, 20, 30, 40, 50])
    >>> nm.white_tophat(slope).tolist(), nm.white_tophat(slope, extrapolate=True).tolist()
    ([0, 0, 0, 0, 10], [0, 0, 0, 0, 0])
    """
    by = Filter.of(footprint, grid, border, labels)
    return by.subtract(image, by.open_past_the_border(image) if extrapolate else by.open(image))


@operation(
    Family.FILTERS,
    footprint_reach(2),
    title="Black top-hat",
    aliases=("imbothat", "bottom-hat", "light background"),
    example={"footprint": disk(15)},
)
def black_tophat(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Keep the dark details that are smaller than the footprint, and show them bright.

    The result is the closing minus the image: ``f • b − f``. An image of signed integers gives
    unsigned integers.

    Returns
    -------
    details
        How far each pixel lies below the closing, in the image's shape.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.6.3.

    Examples
    --------
    >>> nm.black_tophat(np.uint8([9, 9, 4, 9, 9, 6, 6, 1, 6]))
    array([0, 0, 5, 0, 0, 0, 0, 5, 0], dtype=uint8)
    """
    by = Filter.of(footprint, grid, border, labels)
    return by.subtract(by.close(image), image)


@operation(
    Family.FILTERS,
    footprint_reach(1),
    aliases=("morphological gradient", "Beucher gradient", "edges", "outline"),
)
def gradient(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    kind: Literal["full", "internal", "external"] = "full",
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Show edges, as the difference between the highest and the lowest value under the footprint.

    The result is the dilation minus the erosion: ``f ⊕ b − f ⊖ b``. An image of signed integers
    gives unsigned integers.

    Parameters
    ----------
    kind
        'internal' shows the bright side of an edge: the image minus its erosion. 'external' shows
        the dark side: the dilation minus the image. 'full' shows both sides.

    Returns
    -------
    edges
        The height of the edge at each pixel, in the image's shape. It is not divided by a length.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.6.3.

    Examples
    --------
    >>> edge = np.uint8([2, 2, 2, 7, 7, 7])
    >>> nm.gradient(edge)
    array([0, 0, 5, 5, 0, 0], dtype=uint8)
    >>> nm.gradient(edge, kind="internal")
    array([0, 0, 0, 5, 0, 0], dtype=uint8)
    """
    by = Filter.of(footprint, grid, border, labels)
    upper = image if kind == "internal" else by.dilate(image)
    if kind == "external":
        return by.subtract(upper, image)
    lower = by.erode(image)
    return by.subtract(upper, lower, out=lower)
