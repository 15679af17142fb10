"""How a work holds a layer's pixels: as a copy, or as a reference to a file with edits over it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from ..._core.arrays import Array, is_lazy
from ..._core.calling.updates import Patch
from ..._core.errors import fits_in_memory
from ..._core.space.boxes import Box, shape_of, whole_box
from ..._editing.large import is_large
from ..._files.readings import in_memory
from ..._work.document import EDITS
from ..layers.adapter import adapter_of, document_of
from ..layers.paths import path_of
from ..layers.readings import level_data

#: A key of `layer.metadata`: its data was replaced, so its file may not hold it any more.
HAS_NEW_DATA = "napari-morphology new data"

# Lazy labels are copied up to this size. Edited ones that are in no file are, up to the second.
_LAZY_COPY_BYTES, _EDITED_COPY_BYTES = 2**30, 2**32


def _large_labels(layer: Layer) -> Any:
    labels = document_of(layer).labels if isinstance(layer, Labels) else None
    return labels if is_large(labels) else None


def unedited_pixels(layer: Layer) -> Any:
    labels = _large_labels(layer)
    return level_data(layer) if labels is None else labels.source.levels[0]


def edits_of(layer: Layer) -> dict[str, Array]:
    """Return the edits that lie over `unedited_pixels`, with the index of their ids."""
    labels = _large_labels(layer)
    return {} if labels is None else {EDITS + name: each for name, each in labels.arrays().items()}


def is_assigned_to(layer: Layer) -> bool:
    """Return whether napari painted into the layer's dask array before our panels were open."""
    labels = _large_labels(layer)
    steps = () if labels is None else labels.source.levels[0].dask.layers
    return any(str(name).startswith("setitem") for name in steps)


def file_of(layer: Layer) -> str | None:
    """Return the file that may hold `unedited_pixels`."""
    if is_assigned_to(layer):
        return None
    if (group := getattr(_large_labels(layer), "group", None)) is not None:
        return str(group)
    # Only a sample of lazy pixels is compared with the file, and it could miss the change.
    is_other = layer.metadata.get(HAS_NEW_DATA) and is_lazy(level_data(layer))
    return None if is_other else path_of(layer)


def is_copied(layer: Layer, *, has_file: bool, is_edited: bool) -> bool:
    """Return whether labels are copied. Those of an OME-Zarr are not, to allow a write-back."""
    if not isinstance(layer, Labels):
        return False
    data, is_small = level_data(layer), level_data(layer).nbytes <= _LAZY_COPY_BYTES
    if not (is_lazy(data) or layer.multiscale):
        return True
    if has_file:
        return is_small and not layer.multiscale and not hasattr(_large_labels(layer), "group")
    fits = data.nbytes <= _EDITED_COPY_BYTES and fits_in_memory(2 * data.nbytes)
    return is_small or (is_edited and fits)


def copy_of(data: Any) -> Array:
    pixels = in_memory(data)
    # dask gives the array itself if it is one chunk.
    return pixels if getattr(data, "npartitions", 1) > 1 else np.array(pixels)


def blocks_of(layer: Labels, boxes: Sequence[Box]) -> list[Patch]:
    labels = document_of(layer).labels
    distinct = list({tuple((part.start, part.stop) for part in box): box for box in boxes}.values())
    if sum(math.prod(shape_of(box)) for box in distinct) > math.prod(labels.shape):
        distinct = [whole_box(labels.shape)]
    return [Patch(box, np.array(labels[box])) for box in distinct]


def leave_out_open_stroke(layer: Labels, copy: Array | None, blocks: Sequence[Patch]) -> None:
    """Take a stroke that has not ended out of these copies. It may yet be refused in part."""
    if (before := adapter_of(layer).before_open_stroke()) is not None:
        if copy is not None:
            before.put(copy)
        for block in blocks:
            before.within(block.box()).put(block.values)
