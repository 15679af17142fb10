"""Set up lazy and multiscale Labels layers, whose edits are kept apart from their data."""

from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from napari.utils import resize_dask_cache

from ..._editing.large import is_large
from ..._files.ome_zarr.containers import attributes_of
from .paths import path_of
from .readings import level_data
from .space import guess_letters

_NAPARI_CACHE_BYTES = 2**28


def needs_overlay(layer: Labels, data: Any) -> bool:
    """Return whether a layer with this finest level cannot be edited in place."""
    is_fixed = hasattr(data, "dask") or getattr(data, "read_only", False)
    return bool(layer.multiscale or is_fixed or is_large(data))


def large_labels_of(layer: Labels, data: Any, *, is_from_file: bool) -> Any:
    from ..._editing.large.labels import LargeLabels  # Slow to import.
    from ..._files.ome_zarr.stored_labels import StoredLabels

    if is_large(data):  # The layer is a duplicate, or shares another layer's data.
        return deepcopy(data)
    levels = [level_data(layer, n) for n in range(len(layer.data) if layer.multiscale else 1)]
    looped = [axis for axis, letter in enumerate(guess_letters(layer)) if letter not in "ZYX"]
    path = path_of(layer) if is_from_file else None
    # napari-ome-zarr gives the labels the path of their image.
    for group in (Path(path, "labels", layer.name), Path(path)) if path else ():
        if "multiscales" in attributes_of(group):
            return StoredLabels(levels, looped, group)
    return LargeLabels(levels, looped)


def cached_pixels(image: Image) -> Any:
    """Return an image's finest level, for reading many small boxes of it."""
    if not hasattr(data := level_data(image), "dask"):
        return data
    from ..._editing.large.labels import with_cache  # Slow to import.

    return with_cache(data)


def limit_napari_cache() -> None:
    """Limit napari's cache of chunks, which by default fills a quarter of the memory."""
    resize_dask_cache(min(resize_dask_cache().cache.available_bytes, _NAPARI_CACHE_BYTES))


def show_edits(layer: Labels, labels: Any) -> None:
    """Put views of the edited labels in the place of the layer's data, and keep the level."""
    if not layer.multiscale:
        layer.data = labels
        return
    level, corners = layer.data_level, np.array(layer.corner_pixels)
    layer.data = labels.views()
    layer.corner_pixels, layer.data_level = corners, level
    type(layer).refresh(layer, extent=False)
