"""Openings, closings and top-hats that keep the outline of whatever they keep."""

from typing import Any, Literal

import numpy as np

from ..._core.arrays import Array, missing, saturate
from ..._core.catalog.kinds import AnyShape, Border, Connectivity, Count, Image
from ..._core.catalog.operations import Family, Steps, anywhere
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import disk
from ..._core.space.grid import Grid
from ..._kernels.arrays.where import where
from ..._kernels.simd.padding import Padding
from ..._primitives.filters.filtering import Filter, dilate, erode
from ..._primitives.reconstruction.geodesic import geodesic
from ..._primitives.reconstruction.holes import filled_holes, filled_pockets
from ..._primitives.stepping import steps_until
from ..declare import operation, steps_of


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("geodesic opening", "keep objects that fit"),
    example={"footprint": disk(3)},
)
def opening_by_reconstruction(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    iterations: Count = 1,
    connectivity: Connectivity | None = None,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Remove bright structures that are too thin for the footprint, and keep the others whole.

    The image is eroded, and what is left grows back inside the image by `reconstruction`:
    ``R(f ⊖ nb)``.

    Parameters
    ----------
    iterations
        How many times to erode. A larger number removes thicker structures.

    Returns
    -------
    opened
        The structures that survive the erosion, with their outlines whole, of the image's shape and
        type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.5.9 and 9.6.4.

    Examples
    --------
    >>> image = np.array([[1, 1, 1, 0, 0, 0, 1],
    ...                   [1, 1, 1, 1, 1, 0, 0],
    ...                   [1, 1, 1, 0, 0, 0, 0]])
    >>> nm.opening_by_reconstruction(image)
    array([[1, 1, 1, 0, 0, 0, 0],
           [1, 1, 1, 1, 1, 0, 0],
           [1, 1, 1, 0, 0, 0, 0]])
    """
    by = Filter.of(footprint, grid, border, labels)
    return _recover(by.erode(image, iterations), image, by, connectivity, closing=False)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("geodesic closing",),
    example={"footprint": disk(3)},
)
def closing_by_reconstruction(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    iterations: Count = 1,
    connectivity: Connectivity | None = None,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Fill dark structures that are too thin for the footprint, and keep the others whole.

    The image is dilated, and the dark structures that are left grow back by `reconstruction`:
    ``R*(f ⊕ nb)``. A label fills only the background that it surrounds alone.

    Parameters
    ----------
    iterations
        How many times to dilate. A larger number fills thicker structures.

    Returns
    -------
    closed
        The image with only the dark structures that survive the dilation, of the image's shape and
        type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           9.5.9 and 9.6.4.

    Examples
    --------
    >>> image = np.array([[0, 0, 0, 1, 1, 1, 0],
    ...                   [0, 0, 0, 0, 0, 1, 1],
    ...                   [0, 0, 0, 1, 1, 1, 1]])
    >>> nm.closing_by_reconstruction(image)
    array([[0, 0, 0, 1, 1, 1, 1],
           [0, 0, 0, 0, 0, 1, 1],
           [0, 0, 0, 1, 1, 1, 1]])
    """
    by = Filter.of(footprint, grid, border, labels)
    return _recover(by.dilate(image, iterations), image, by, connectivity, closing=True)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    title="Top-hat by reconstruction",
    aliases=("geodesic top-hat", "subtract background"),
    example={"footprint": disk(15)},
)
def tophat_by_reconstruction(
    image: Image,
    footprint: AnyShape | None = None,
    *,
    kind: Literal["white", "black"] = "white",
    connectivity: Connectivity | None = None,
    border: Border = "ignore",
    labels: bool = False,
    grid: Grid,
) -> Array:
    """Keep only the structures that are too thin for the footprint, without the rims of larger
    ones.

    The result is the image minus its opening by reconstruction: ``f − R(f ⊖ b)``. For dark
    structures it is ``R*(f ⊕ b) − f``. An image of signed integers gives unsigned integers.

    Parameters
    ----------
    kind
        'white' keeps bright structures, and 'black' dark ones.

    Returns
    -------
    details
        The height of each small structure over its surroundings, in the image's shape.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.6.4.

    Examples
    --------
    The lone speck is kept. The thin arm belongs to the block, and goes with it:

    >>> image = np.uint8([[4, 4, 4, 0, 0, 0, 7],
    ...                   [4, 4, 4, 4, 4, 0, 0],
    ...                   [4, 4, 4, 0, 0, 0, 0]])
    >>> nm.tophat_by_reconstruction(image)
    array([[0, 0, 0, 0, 0, 0, 7],
           [0, 0, 0, 0, 0, 0, 0],
           [0, 0, 0, 0, 0, 0, 0]], dtype=uint8)
    """
    by = Filter.of(footprint, grid, border, labels)
    if kind == "white":
        return by.subtract(image, _recover(by.erode(image), image, by, connectivity, closing=False))
    return by.subtract(_recover(by.dilate(image), image, by, connectivity, closing=True), image)


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=("leveling", "self-dual reconstruction", "edge-preserving smoothing", "simplify"),
    scratch=16,
)
def levelling(image: Image, marker: Image, *, connectivity: Connectivity | None = None) -> Array:
    """Remove the details that are missing from a smoothed copy of the image, and keep edges sharp.

    Bright and dark details are flattened, and no edge moves. Wherever the result has a step, the
    image has a step that is at least as high. Starting from the marker,
    ``g = max(min(f, g ⊕ b), g ⊖ b)`` is repeated until nothing changes. Here ``b`` is a pixel with
    its neighbours.

    Parameters
    ----------
    marker
        A smoothed copy of the image, such as its `gaussian_filter` or `median_filter`. It is
        rounded to the image's type. Where it is NaN, the image's own value is used.

    Returns
    -------
    levelled
        Between the marker and the image at each pixel, of the image's shape and type.

    References
    ----------
    .. [1] F. Meyer, "The levelings", in *Mathematical Morphology and its Applications to Image and
           Signal Processing*, 1998, pages 199-206.

    Examples
    --------
    The marker has lost both specks and has blurred the edge. The edge comes back:

    >>> nm.levelling([2, 9, 2, 2, 8, 8, 0, 8], [2, 2, 2, 4, 6, 8, 8, 8])
    array([2, 2, 2, 2, 8, 8, 8, 8])
    """
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    start = levelling_start(image, marker)
    # After the first step, rising and falling pixels no longer affect each other.
    risen = geodesic(dilate(start, neighbours), image, neighbours)
    fallen = geodesic(erode(start, neighbours), image, neighbours, by_erosion=True)
    return where(start < image, risen, fallen)


def levelling_start(image: Array, marker: Array) -> Array:
    """Return the marker in the image's type, with NaN exactly where the image has NaN."""
    start = saturate(marker, image.dtype)
    for gaps in (missing(marker), missing(image)):
        start = start if gaps is None else where(gaps, image, start)
    return start


def _recover(
    marker: Array,
    image: Array,
    by: Filter,
    connectivity: int | None,
    *,
    closing: bool,
    size: int | None = None,
) -> Array:
    """Reconstruct `image` from `marker`, its erosion or dilation. `size` limits the steps."""
    if closing and by.labels and image.dtype != np.bool_:
        objects, touch = image != 0, connectivity or image.ndim
        covered = _recover(marker != 0, objects, by, connectivity, closing=True, size=size)
        holes = np.where(covered, filled_holes(image, touch, labels=True), image)
        return np.where(holes, holes, filled_pockets(image, covered > objects, touch))
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    if not by.on_zeros:
        return geodesic(marker, image, neighbours, size, by_erosion=closing, labels=by.labels)
    # The marker is 0 far outside the image too, and that value spreads back to the border.
    field = Padding(image.shape, (1,) * image.ndim)
    marker, image = field.padded(marker), field.padded(image)
    result = geodesic(marker, image, neighbours, size, by_erosion=closing, labels=by.labels)
    return result[field.inner].copy()


def _recovery_steps(
    closing: bool, image: Array, iterations: int, connectivity: int | None, **filtering: Any
) -> Steps:
    by = Filter.of(**filtering)
    marker = (by.dilate if closing else by.erode)(image, iterations)
    return steps_until(
        lambda size: _recover(marker, image, by, connectivity, closing=closing, size=size), None
    )


@steps_of(opening_by_reconstruction)
def _opening_steps(**arguments: Any) -> Steps:
    return _recovery_steps(False, **arguments)


@steps_of(closing_by_reconstruction)
def _closing_steps(**arguments: Any) -> Steps:
    return _recovery_steps(True, **arguments)
