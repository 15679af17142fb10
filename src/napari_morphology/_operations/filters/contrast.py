"""Filters that remove a background or sharpen edges."""

import numpy as np

from ..._core.arrays import Array, difference, missing, saturate
from ..._core.catalog.kinds import AnyShape, Border, Image, Length
from ..._core.catalog.operations import Family, Result, anywhere, footprint_reach
from ..._core.footprints.shapes import disk
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._kernels.arrays.where import where
from ..._kernels.erosion.paraboloid import open_by_paraboloid
from ..._primitives.filters.filtering import Filter
from ..._primitives.filters.smoothing import mean_type
from ..._primitives.floats import relative_floats
from ..declare import operation


@operation(
    Family.FILTERS,
    anywhere,
    aliases=("rolling ball", "sliding paraboloid", "uneven illumination", "flatten", "shading"),
    example={"radius": 50},
    scratch=20,
)
def subtract_background(image: Image, radius: Length, *, dark: bool = False, grid: Grid) -> Array:
    """Remove an uneven background, as the rolling ball of ImageJ does.

    The background is the opening by a paraboloid ``p``, and the result is ``f − f ∘ p``. For a
    radius of ``r`` pixels, the paraboloid falls by ``d² / 2r`` gray values at a distance of ``d``
    pixels. A large radius takes no longer than a small one. An image of signed integers gives
    unsigned integers.

    Parameters
    ----------
    radius
        The radius of the rolling ball (the ball that fits the tip of the paraboloid). Make it
        larger if your objects lose brightness, and smaller if some background stays. Bright 16-bit
        objects need a smaller radius than faint or 8-bit objects do.
    dark
        Switch this on for dark objects on a bright background. They are bright in the result.

    Returns
    -------
    details
        How far each pixel stands above the background, or with `dark` below it. It has the image's
        shape, and integers are rounded.

    Notes
    -----
    The background follows the lowest values of the noise, so smooth a noisy image first.

    Wide objects lose some brightness. An object that is ``w`` pixels wide loses at most ``w² / 8r``
    gray values.

    In a calibrated image, the paraboloid is round in physical space. A pixel in these formulas is
    then the shortest side of a voxel.

    Examples
    --------
    Two spots, on a background that rises from 10 to 11:

    >>> nm.subtract_background(np.uint8([10, 10, 60, 10, 10, 11, 11, 90, 11]), 5)
    array([ 0,  0, 50,  0,  0,  0,  0, 79,  0], dtype=uint8)
    """
    values, finest = relative_floats(image), min(grid.spacing)
    background = np.multiply(values, -1.0 if dark else 1.0, dtype=np.float64)
    pixels = max(in_pixels(radius, finest), 1e-100)
    curves = [(side / finest) ** 2 / (2 * pixels) for side in grid.spacing]
    open_by_paraboloid(background, curves, missing(image))
    pair = (np.negative(background, out=background), values) if dark else (values, background)
    details = np.maximum(difference(*pair, out=background), 0, out=background)
    if image.dtype.kind in "bf" or image.itemsize == 8:
        return saturate(details, f"u{image.itemsize}" if image.dtype.kind == "i" else image.dtype)
    return np.rint(details, out=details).astype(f"u{image.itemsize}")


@operation(
    Family.FILTERS,
    footprint_reach(1),
    result=Result.GRAY,
    aliases=("morphological_laplace", "second derivative", "edges"),
    scratch=24,
)
def morphological_laplacian(
    image: Image, footprint: AnyShape | None = None, *, border: Border = "ignore", grid: Grid
) -> Array:
    """Show the dark side of each edge as positive values, and its bright side as negative values.

    The result is the dilation plus the erosion, minus twice the image: ``f ⊕ b + f ⊖ b − 2f``. It
    is 0 on an even slope.

    Returns
    -------
    laplacian : ndarray of float
        In `float32`, or in `float64` for an image of that type or of 32- or 64-bit integers.

    Examples
    --------
    >>> nm.morphological_laplacian(np.uint8([2, 2, 2, 7, 7, 7]))
    array([ 0.,  0.,  5., -5.,  0.,  0.], dtype=float32)
    """
    by = Filter.of(footprint, grid, border)
    dtype = np.promote_types(image.dtype, mean_type(image))

    def excess(upper: Array, lower: Array) -> Array:
        if image.dtype.kind == "f":
            return difference(upper, lower)
        return np.subtract(difference(upper, lower), difference(lower, upper), dtype=dtype)

    return difference(excess(by.dilate(image), image), excess(image, by.erode(image)))


@operation(
    Family.FILTERS,
    footprint_reach(1),
    aliases=("sharpen", "toggle mapping", "enhance_contrast", "Kramer-Bruckner", "shock filter"),
    example={"footprint": disk(2)},
    scratch=8,
)
def toggle_contrast(
    image: Image, footprint: AnyShape | None = None, *, border: Border = "ignore", grid: Grid
) -> Array:
    """Sharpen blurred edges, without the bright and dark rims of an unsharp mask.

    Each pixel gets the value of the dilation ``f ⊕ b`` or of the erosion ``f ⊖ b``, whichever is
    nearer to its own value. If both are equally near, it gets that of the erosion.

    Returns
    -------
    sharpened
        The highest or the lowest value under the footprint at each pixel, of the image's shape and
        type.

    References
    ----------
    .. [1] H. P. Kramer and J. B. Bruckner, "Iterations of a non-linear transformation for
           enhancement of digital images", Pattern Recognition 7, 53-58, 1975.

    Examples
    --------
    >>> nm.toggle_contrast([0, 0, 2, 7, 9, 9])
    array([0, 0, 0, 9, 9, 9])
    """
    by = Filter.of(footprint, grid, border)
    high, low = by.dilate(image), by.erode(image)
    up, down = (difference(np.maximum(image, f), np.minimum(image, f)) for f in (high, low))
    return where(up < down, high, low)
