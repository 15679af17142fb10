"""Find where the coarser levels of a multiscale layer lie.

napari divides the lengths of the levels, so 5 slices that were halved to 3 get the factor 1.67.
"""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from napari.layers import Layer

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._core.space.geometry import Geometry
from ..._files.calibrated import geometry_of
from ..._files.errors import naming
from ..._files.images import is_store
from ..._files.ome_zarr import read_pyramid
from .paths import path_of


def level_grid(layer: Layer, level: int) -> tuple[Array, Array]:
    """Return a level's pixel size and the centre of its first pixel, in pixels of level 0."""
    shapes = np.array([each.shape[: layer.ndim] for each in layer.data])
    finer, coarser = shapes[:level], shapes[1 : level + 1]
    ratios = finer / coarser
    whole = np.rint(ratios)
    factors = np.where(np.abs(finer / whole - coarser) < 1, whole, ratios).prod(axis=0)
    corner = (factors - 1) / 2
    stored = _stored_levels(path_of(layer))
    if level < len(stored):
        (finest, finest_lengths), (own, lengths) = stored[0], stored[level]
        # The spatial axes of a layer are its last, and in the store's order.
        for axis, letter in zip(range(-1, -layer.ndim - 1, -1), reversed(lengths), strict=False):
            if (finest_lengths[letter], lengths[letter]) == tuple(shapes[[0, level], axis]) and (
                letter in own.spacing
            ):
                pixel = finest.spacing.get(letter, 1)
                factors[axis] = own.spacing[letter] / pixel
                corner[axis] = (own.origin.get(letter, 0) - finest.origin.get(letter, 0)) / pixel
    return factors, corner


def _stored_levels(path: str | None) -> list[tuple[Geometry, dict[str, int]]]:
    """Return the geometry and the spatial lengths of each level, if the path is an OME-Zarr."""
    if path and is_store(store := Path(path)):
        with suppress(MorphologyError), naming(store):
            return _read_levels(store, store.stat().st_mtime_ns)
    return []


@lru_cache(maxsize=64)
def _read_levels(store: Path, _modified: int) -> list[tuple[Geometry, dict[str, int]]]:
    return [
        (geometry_of(each), {a: each.length(a) for a in each.axes if a in "ZYX"})
        for each in read_pyramid(store)
    ]
