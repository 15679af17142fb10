"""Thresholds that follow the neighbourhood."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Image, Length, Level
from ..._core.catalog.operations import Family, Result, Settings
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import box
from ..._core.pointwise import in_bands, in_blocks
from ..._core.space.grid import Grid
from ..._kernels.linear import running_box
from ..._kernels.linear.window_sums import window_means
from ..._primitives.filters.filtering import dilate, erode
from ..._primitives.filters.smoothing import gaussian, gaussian_reach
from ..._primitives.floats import relative_values
from ..declare import operation

_RADIUS_IN_SIGMAS = 3


def _reach(settings: Settings, grid: Grid) -> Sequence[int]:
    window = grid.place(box(settings["radius"])).reach
    if settings["method"] != "gaussian":
        return window
    tails = gaussian_reach(settings["radius"] / _RADIUS_IN_SIGMAS, grid.spacing, grid.shape)
    return list(map(max, window, tails))


@operation(
    Family.SEGMENTATION,
    _reach,
    result=Result.MASK,
    aliases=("adaptthresh", "threshold_local", "auto local threshold", "Bernsen"),
    example={"radius": 15},
    scratch=20,
)
def adaptive_threshold(
    image: Image,
    radius: Length,
    *,
    method: Literal["mean", "gaussian", "midrange"] = "mean",
    offset: Level = 0,
    grid: Grid,
) -> Array:
    """Make a mask of the pixels that are brighter than their surroundings, under uneven light.

    ``f > m − offset``, where ``m`` is the typical value in the box around each pixel.

    Parameters
    ----------
    radius
        The radius of the box in which the local level is found. Make it larger than the objects.
    method
        How the local level is found. 'mean' is the mean of the box. 'gaussian' is a weighted mean,
        with a third of the radius as its standard deviation. 'midrange' is halfway between the
        lowest and the highest value in the box.
    offset
        This value is subtracted from the local level. Make it negative if noise in the background
        gets into the mask.

    Returns
    -------
    mask
        True where the image is above its local level.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           10.3.7.

    Examples
    --------
    Both spots are found, though the first is darker than the background of the second:

    >>> row = [0, 9, 2, 3, 5, 8, 11, 21, 13]
    >>> nm.adaptive_threshold(row, 1, offset=-2).astype(int)
    array([0, 1, 0, 0, 0, 0, 0, 1, 0])
    """
    window, values = grid.place(box(radius)), relative_values(image)
    if method == "mean" and values.dtype.kind != "f" and running_box.suits(values, window):
        return running_box.above_box_means(values, window, offset)
    means = []
    if method == "mean":
        means.append(window_means(values, window, np.float64))
    elif method == "gaussian":
        means.append(gaussian(values, radius / _RADIUS_IN_SIGMAS, grid.spacing))
    if means and values.dtype.kind != "f" and not offset and not _may_be_flat(values, window):
        return in_bands(np.greater, np.empty(values.shape, bool), values, *means)
    ends = erode(values, window), dilate(values, window)
    return in_blocks(partial(_is_above, offset), bool, values, *ends, *means)


def _may_be_flat(values: Array, window: Element) -> bool:
    """Return False if a sample of rows shows that no window holds just one value."""
    *others, reach = window.reach
    rows = np.ascontiguousarray(values[tuple(slice(None, None, each + 1) for each in others)])
    line = window.cropped([0] * len(others) + [reach])
    return bool((erode(rows, line) == dilate(rows, line)).any())


def _is_above(
    offset: float, own: Array, low: Array, high: Array, level: Array | None = None
) -> Array:
    """Compare pixels with their `level`, which is overwritten, or else with their midrange."""
    with np.errstate(invalid="ignore", over="ignore"):
        if level is None:
            floats = np.promote_types(own.dtype, np.float32)
            low, high = low.astype(floats), high.astype(floats)
            level = np.where(low == -high, 0, np.add(low / 2, high / 2, dtype=np.float64))
        # Rounding must not put the level of a flat region below its value.
        if (is_flat := low == high).any():
            np.copyto(level, low, where=is_flat)
        if offset:
            level = np.subtract(level, offset, dtype=np.float64)
    if own.dtype.kind == "f":
        return (own > level) | ((own == np.inf) & (low < high))
    return own > level
