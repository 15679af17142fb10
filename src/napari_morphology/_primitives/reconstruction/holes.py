"""Filling holes in masks, labels and gray images. A pocket is any chosen patch of background."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, missing
from ..._core.footprints.elements import Element
from ..._kernels.arrays.where import copied, where
from ..._kernels.distance.nearest_label import nearest_label
from ..._kernels.geodesic.area_opening import area_filter
from ..._kernels.labels.holes import fill_label_holes
from ..filters.filtering import dilate
from ..objects.choosing import Groups, neighbouring_id
from .geodesic import geodesic


def border_pixels(image: Array, axes: Sequence[int] | None = None) -> Array:
    """Mark the pixels that have the outside, or NaN, next to them along one of the `axes`."""
    border, gaps = np.zeros(image.shape, bool), missing(image)
    for axis in range(image.ndim) if axes is None else axes:
        along = np.moveaxis(border, axis, 0)
        along[[0, -1]] = True
        if gaps is not None:
            along[1:] |= np.moveaxis(gaps, axis, 0)[:-1]
            along[:-1] |= np.moveaxis(gaps, axis, 0)[1:]
    return border


def outlets(image: Array, neighbours: Element) -> Array:
    """Mark where water leaves a gray image: at its border, and next to NaN."""
    border, gaps = border_pixels(image), missing(image)
    return border if gaps is None else border | dilate(gaps, neighbours)


def filled_holes(
    image: Array, connectivity: int, most_pixels: float = math.inf, *, labels: bool = False
) -> Array:
    """Return `image` with the holes of up to `most_pixels` filled."""
    if image.dtype == np.bool_:
        background = Groups.of_background(image, connectivity)
        holes = ~background.on_border()
        if most_pixels < image.size:
            holes &= background.pixels() <= most_pixels
        return background.paint_copy(image, holes, True)
    if labels:
        return fill_label_holes(image, connectivity, most_pixels)
    neighbours = Element.neighbourhood(image.ndim, connectivity)
    filled = geodesic(outlets(image, neighbours), image, neighbours, by_erosion=True)
    if most_pixels >= image.size:
        return filled
    return np.minimum(filled, area_filter(image, int(most_pixels) + 1, neighbours, closing=True))


def filled_pockets(labels: Array, pockets: Array, connectivity: int) -> Array:
    """Fill each component of the mask `pockets` that touches only one id with that id."""
    neighbours = Element.neighbourhood(labels.ndim, connectivity)
    lowest, highest = (
        neighbouring_id(labels, neighbours, highest=top)[pockets] for top in (False, True)
    )
    if not lowest.size:
        return labels
    found = Groups.of_components(pockets, connectivity)
    numbers = np.repeat(found.numbers, found.runs.lengths)
    low, high = (np.full(numbers.max() + 1, start) for start in (lowest.max(), highest.min()))
    np.minimum.at(low, numbers, lowest)
    np.maximum.at(high, numbers, highest)
    return found.runs.paint(copied(labels), (low * (low == high))[found.numbers])


def background_owners(
    labels: Array, wanted: Array, connectivity: int, spacing: Sequence[float]
) -> Array:
    """Give each `wanted` pixel the id that encloses it, or else the nearest id."""
    filled = fill_label_holes(labels, connectivity)
    if (wanted & (filled == 0)).any():
        return where(filled != 0, filled, nearest_label(labels, spacing)[0])
    return filled
