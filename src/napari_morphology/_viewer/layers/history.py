"""Convert the entries of napari's undo history of a Labels layer to patches.

An entry from the brush, the bucket or the polygon has a box and a mask. Any other lists its pixels.
"""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Patch


def patch_of(entry: Any, labels: Any) -> tuple[Patch, Array]:
    """Return the new pixels of an entry, and the values that they had."""
    if hasattr(entry, "slice_key"):
        mask, old, new = entry.mask, entry.old_values, entry.new_value
        parts = zip(entry.slice_key, labels.shape, strict=True)
        where: Any = tuple(slice(*part.indices(length)[:2]) for part, length in parts)
    else:
        mask, old, new = None, np.ravel(entry[1]), np.ravel(entry[2])
        where = tuple(np.ravel(at) % n for at, n in zip(entry[0], labels.shape, strict=True))
    return Patch(where, np.broadcast_to(np.asarray(new, old.dtype), old.shape), mask), old
