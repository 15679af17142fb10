"""The entries of a Labels layer's history, as its `paint` event has them.

One from the brush, the bucket or the polygon has a box and a mask. Any other lists its pixels.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.space.boxes import Box, box_around, corner, joined


def _is_boxed(entry: Any) -> bool:
    return hasattr(entry, "slice_key")


def box_of_stroke(entries: Sequence[Any], shape: tuple[int, ...]) -> Box:
    return joined(_box(entry, shape) for entry in entries)


def _box(entry: Any, shape: tuple[int, ...]) -> Box:
    if not _is_boxed(entry):
        return box_around(tuple(changed_pixels(entry, shape)))
    return tuple(slice(*p.indices(n)[:2]) for p, n in zip(entry.slice_key, shape, strict=True))


def changed_pixels(entry: Any, shape: tuple[int, ...]) -> Array:
    """A column for each."""
    if not _is_boxed(entry):
        return np.array(entry[0]) % np.array(shape)[:, np.newaxis]
    mask = np.ones(entry.old_values.shape, bool) if entry.mask is None else entry.mask
    return (np.argwhere(mask) + corner(_box(entry, shape))).T


def first_pixel(entry: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    if not _is_boxed(entry):
        return tuple(int(along[0]) % n for along, n in zip(entry[0], shape, strict=True))
    first = 0 if entry.mask is None else np.unravel_index(entry.mask.argmax(), entry.mask.shape)
    return tuple((corner(_box(entry, shape)) + first).tolist())


def old_and_new_ids(entry: Any) -> tuple[Array, Any]:
    return (entry.old_values, entry.new_value) if _is_boxed(entry) else (entry[1], entry[2])
