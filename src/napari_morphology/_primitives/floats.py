"""Pixels as floats, for operations that depend only on their differences."""

from typing import Any

import numpy as np

from .._core.arrays import Array


def relative_floats(image: Array, least: Any = np.float32) -> Array:
    """`image` as floats that hold it exactly. 64-bit integers count from their lowest value."""
    if image.dtype.kind in "iu" and image.itemsize == 8:
        image = (image - image.min()).view(np.uint64)
    return image.astype(np.promote_types(image.dtype, least), copy=False)
