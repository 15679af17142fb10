"""Removing shallow extrema, finding those that are left, and imposing new ones."""

from typing import Any

import numpy as np

from ..._core.arrays import Array, invert, limits, lowered
from ..._core.footprints.elements import Element
from ..._kernels.geodesic.plateaus import regional_extrema
from ..._kernels.geodesic.scan_reconstruction import reconstruct
from ..thresholds.histograms import finite_range


def shifted_by(image: Array, h: float, *, minima: bool) -> Array:
    """Return `image − h`, or for minima `image + h`, within the range of its type."""
    return invert(lowered(invert(image), h)) if minima else lowered(image, h)


def suppress_extrema(image: Array, h: float, neighbours: Element, *, minima: bool = False) -> Array:
    """Remove the extrema up to `h` deep, by reconstruction from `image − h` or `image + h`."""
    return reconstruct(shifted_by(image, h, minima=minima), image, neighbours, by_erosion=minima)


def extended_extrema(image: Array, h: float, neighbours: Element, *, minima: bool = False) -> Array:
    """Mark the extrema that are more than `h` deep, each with its surroundings within `h`."""
    levelled = suppress_extrema(image, h, neighbours, minima=minima) if h else image
    return regional_extrema(levelled, neighbours, minima=minima)


def lowest_levels(image: Array) -> tuple[Any, Any]:
    """Return the level for imposed minima, and the lowest level for any other pixel."""
    if image.dtype.kind != "f":
        bottom = limits(image.dtype)[0]
        return bottom, image.dtype.type(bottom + 1)
    low, high = finite_range(image)
    low = low if low <= high else 0.0
    # Even float16 can represent a step of this size.
    bottom = low - max(1.0, abs(low) / 256)
    return bottom if bottom >= float(np.finfo(image.dtype).min) else -np.inf, low


def with_pits(image: Array, marked: Array, levels: tuple[Any, Any]) -> Array:
    """Set the `marked` pixels to the first of the `lowest_levels`, and keep the others above it."""
    relief = np.maximum(image, levels[1])
    relief[marked & (image == image)] = levels[0]
    return relief
