"""Filling holes and pockets of dask frames of one tiling, as in `_primitives`."""

import math
from functools import partial

import dask.array as da
import numpy as np

from ..._core.arrays import Array, limits
from ..._core.footprints.elements import Element
from ..._core.space.boxes import Box, shape_of
from ..._kernels.geodesic.area_opening import area_filter
from ..._primitives.objects.choosing import neighbouring_id
from ..._primitives.reconstruction.holes import outlets
from ..engine.blocks import WHERE, map_blocks, with_overlap_first
from ..engine.tiling import Tiling
from .components import Components, by_component
from .geodesic import border_faces, geodesic, reconstruct
from .objects import filled_labels


def _border(shape: tuple[int, ...], box: Box) -> Array:
    border = np.zeros(shape_of(box), bool)
    for face in border_faces(box, shape):
        border[face] = True
    return border


def filled_holes(
    image: da.Array, connectivity: int, most_pixels: float = math.inf, *, labels: bool = False
) -> da.Array:
    neighbours = Element.neighbourhood(image.ndim, connectivity)

    def is_hole(found: Components) -> Array:
        return ~found.is_touched & (found.pixels <= most_pixels)

    if image.dtype == np.bool_:
        sides = range(image.ndim)
        return by_component(is_hole, bool, image, connectivity, sides=sides, background=True)
    if labels:
        return filled_labels(image, connectivity, most_pixels)
    if image.dtype.kind == "f":  # Water also leaves next to NaN.
        find = partial(outlets, neighbours=neighbours)
        marker = with_overlap_first(find, bool, neighbours.reach, image)
    else:
        marker = map_blocks(partial(_border, image.shape), Tiling(image.chunks), bool, WHERE)
    filled = geodesic(marker, image, neighbours, by_erosion=True)
    if most_pixels >= image.size:
        return filled
    # Whether a region has so many pixels is decided within that many steps.
    size = int(most_pixels) + 1

    def close(window: Array) -> Array:
        return area_filter(window, size, neighbours, closing=True)

    return da.minimum(filled, with_overlap_first(close, image.dtype, [size] * image.ndim, image))


def filled_pockets(labels: da.Array, pockets: da.Array, connectivity: int) -> da.Array:
    neighbours = Element.neighbourhood(labels.ndim, connectivity)

    def extreme_id_around(highest: bool) -> da.Array:
        find = partial(neighbouring_id, element=neighbours, highest=highest)
        near = with_overlap_first(find, labels.dtype, neighbours.reach, labels)
        ends = np.array(limits(labels.dtype), labels.dtype)
        channel = da.where(pockets, ends[int(highest)], ends[int(not highest)])
        return reconstruct(near, channel, neighbours, by_erosion=not highest)

    low, high = extreme_id_around(False), extreme_id_around(True)
    return da.where(pockets & (low == high), low, labels)
