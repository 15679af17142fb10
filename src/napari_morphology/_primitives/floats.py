"""Pixels as floats, for operations that depend only on their differences."""

from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.pointwise import as_type


def relative_values(image: Array) -> Array:
    """Return `image` itself, but 64-bit integers as floats that count from their lowest value."""
    if image.dtype.kind in "iu" and image.itemsize == 8:
        return (image - image.min()).view(np.uint64).astype(np.float64)
    return image


def relative_floats(image: Array, least: Any = np.float32) -> Array:
    """Return the `relative_values` in a float type that holds them exactly."""
    return as_type(relative_values(image), np.promote_types(image.dtype, least))
