"""The operations on sets, and arithmetic."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ..._core.arrays import Array, as_objects, difference, foreground, invert, saturate
from ..._core.catalog.kinds import Image, Level, Offset
from ..._core.catalog.operations import Family, Settings, anywhere, pointwise
from ..._core.errors import MorphologyError
from ..._core.pointwise import copy_into, in_bands
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._kernels.arrays.reversing import reversed_copy
from ..._kernels.arrays.where import where
from ..declare import operation

How = Literal["union", "intersection", "difference", "xor", "add", "subtract", "multiply", "divide"]
_ARITHMETIC = {"add": np.add, "subtract": np.subtract, "multiply": np.multiply, "divide": np.divide}


@operation(Family.FILTERS, pointwise, aliases=("imcomplement", "invert", "not", "negative"))
def complement(image: Image) -> Array:
    """Swap bright and dark, or objects and background.

    ``not f`` for a mask, ``top − f`` for unsigned integers, ``−1 − f`` for signed ones and ``−f``
    for floats. Doing it twice gives the image back exactly.

    Returns
    -------
    inverted
        The image with the order of its values reversed, of the image's shape and type.

    Examples
    --------
    >>> nm.complement(np.uint8([0, 55, 255]))
    array([255, 200,   0], dtype=uint8)
    """
    return invert(image)


@operation(
    Family.FILTERS,
    pointwise,
    aliases=("and", "or", "xor", "subtract", "apply a mask", "image calculator", "ratio", "sum"),
    example={"how": "intersection"},
    number_for=("other", "value"),
    scratch=8,
)
def combine(
    image: Image, other: Image | None, how: How, *, labels: bool = False, value: Level | None = None
) -> Array:
    """Combine two images: take their union or intersection, or add, subtract, multiply or divide.

    The set operations are ``max(f, g)``, ``min(f, g)``, ``f − min(f, g)`` and ``max(f, g) − min(f,
    g)``. The last two come back unsigned for signed integers. Labels are combined as sets. Where
    both images have an id, that of the first is kept. Arithmetic is done in floats, so values do
    not overflow or stop at 0. A mask counts as 0 and 1.

    Parameters
    ----------
    other
        The second image, or a number. For a set operation, its gray values are rounded and clipped
        to the type of the first image. Use a mask to cut a gray image: the intersection is 0
        outside the mask, and the difference is 0 inside it.
    how
        'union' keeps what is in either image, and 'intersection' what is in both. 'difference'
        keeps what is only in the first, and 'xor' what is in just one of them. 'add', 'subtract',
        'multiply' and 'divide' calculate with the values.
    value
        A number to use instead of the second image. If you give it, `other` is ignored.

    Returns
    -------
    combined
        A set operation gives the shape and type of `image`. A union or xor of labels has a type
        that holds the ids of both. In arithmetic, an `image` of floats keeps its type. Other images
        give `float32`, or `float64` if the type of an input needs it. A division by 0 gives NaN.

    Examples
    --------
    >>> nm.combine([1, 5, 9], [4, 4, 4], "union")
    array([4, 5, 9])
    >>> nm.combine(np.uint8([1, 5, 9]), 4, "subtract")
    array([-3.,  1.,  5.], dtype=float32)

    A mask cuts a gray image:

    >>> nm.combine([1, 5, 9], [True, False, True], "intersection")
    array([1, 0, 9])
    """
    if value is None and other is None:
        raise MorphologyError(
            "There is nothing to combine the image with. Give a second image or a number as other."
        )
    if how in _ARITHMETIC:
        return _calculate(image, other if value is None else float(value), how)
    if value is not None:
        number = np.array([value if -(2**63) <= value < 2**64 else float(value)])
        other = np.full(image.shape, saturate(number, image.dtype)[0])
    assert other is not None
    if labels and image.dtype != np.bool_:
        return _combine_sets(image, as_objects("other", other), how)
    if other.dtype == np.bool_ and image.dtype != np.bool_:
        if how in ("union", "xor"):
            raise MorphologyError(
                f"how is {how!r}, but image is a gray image and other is a mask. "
                "Pass two masks or two gray images. If the image holds object ids, set labels."
            )
        return _combine_sets(image, other, how)
    other = saturate(other, image.dtype)
    if how in ("union", "intersection"):
        extreme = np.maximum if how == "union" else np.minimum
        return in_bands(extreme, np.empty_like(image), image, other)
    upper = image if how == "difference" else np.maximum(image, other)
    return difference(upper, np.minimum(image, other))


def _calculate(image: Array, other: Any, how: str) -> Array:
    with np.errstate(all="ignore"):
        result = _ARITHMETIC[how](image, other, dtype=np.result_type(np.float32, image, other))
    if how == "divide":
        # NaN is left out of a later mean, which a single inf would spoil.
        np.copyto(result, np.nan, where=np.equal(other, 0))
    return result


def _combine_sets(image: Array, other: Array, how: How) -> Array:
    if how in ("intersection", "difference"):
        kept = foreground(other) == (how == "intersection")
        return where(kept | (image != image) if image.dtype.kind == "f" else kept, image)
    dtype = np.promote_types(image.dtype, other.dtype)
    if dtype.kind == "f":  # One is uint64 and the other signed.
        if min(image.min(), other.min()) < 0:
            raise MorphologyError(
                f"image has the type {image.dtype} and other has {other.dtype}, and some ids are "
                "negative. No type can hold the ids of both. Use only positive ids."
            )
        dtype = np.dtype(np.uint64)
    united = np.where(image, image.astype(dtype), other.astype(dtype))
    return united if how == "union" else united * ((image == 0) | (other == 0))


def _shift(offset: tuple[float, ...], grid: Grid) -> list[int]:
    moves = zip(grid.pick(offset), grid.spacing, grid.shape, strict=True)
    return [round(min(max(in_pixels(length, pixel), -n), n)) for length, pixel, n in moves]


def _shift_reach(settings: Settings, grid: Grid) -> Sequence[int]:
    return [abs(pixels) for pixels in _shift(settings["offset"], grid)]


@operation(
    Family.FILTERS, _shift_reach, aliases=("imtranslate", "shift", "move"), example={"offset": 3}
)
def translate(image: Image, offset: Offset, *, grid: Grid) -> Array:
    """Move the image by a whole number of pixels.

    ``f(x − offset)``. What comes in from the outside is 0.

    Parameters
    ----------
    offset
        How far to move along each spatial axis; it is rounded to pixels.

    Returns
    -------
    moved
        The moved image, of the same shape and type.

    Examples
    --------
    >>> nm.translate([1, 2, 3, 4], 1.0, spacing=0.5)
    array([0, 0, 1, 2])
    """
    shift, moved = _shift(offset, grid), np.empty_like(image)
    target = tuple(slice(by, None) if by >= 0 else slice(by) for by in shift)
    source = tuple(slice(-by, None) if by <= 0 else slice(-by) for by in shift)
    copy_into(moved[target], image[source])
    for axis, by in enumerate(shift):
        moved.swapaxes(axis, 0)[slice(by) if by >= 0 else slice(by, None)] = 0
    return moved


@operation(Family.FILTERS, anywhere, aliases=("flip", "mirror", "rotate by 180°"))
def reflect(image: Image) -> Array:
    """Mirror the image through its centre.

    ``f(−x)``, with the origin at the centre: every spatial axis is reversed.

    Returns
    -------
    mirrored
        The mirrored image, of the same shape and type.

    Examples
    --------
    >>> nm.reflect([[1, 2], [3, 4]])
    array([[4, 3],
           [2, 1]])
    """
    return reversed_copy(image)
