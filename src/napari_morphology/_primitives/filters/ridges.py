"""The ridge filter over several widths."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, missing
from ..._core.jobs import progress_scope
from ..._core.pointwise import as_type
from ..._kernels.linear.ridges import raise_to_ridges
from .smoothing import gaussian_inside, mean_type

# Differences between neighbours cannot see a scale below half a pixel.
_FINEST = 0.5


def ridge_sigma(width: float, ndim: int) -> float:
    """Return the smoothing at which a bar of this width, or in 3D a round tube, responds most."""
    return width / (math.sqrt(8) if ndim == 3 else 2)


def ridge_scales(width: float, spacing: Sequence[float]) -> tuple[list[float], float]:
    """Return the factors for a derivative along each axis, and from a curvature to a contrast."""
    sigma = ridge_sigma(width, len(spacing))
    gain = math.e if len(spacing) == 3 else math.sqrt(math.pi * math.e / 2)
    return [min(max(sigma / side, _FINEST), 2.0**31) for side in spacing], gain


def ridges(image: Array, widths: Sequence[float], spacing: Sequence[float], *, dark: bool) -> Array:
    """Return the highest response among the `widths`. A matching line gives about its contrast."""
    values = as_type(image, mean_type(image))
    result = np.zeros_like(values)
    for index, width in enumerate(widths):
        scales, gain = ridge_scales(width, spacing)
        with progress_scope(index, len(widths)):
            smooth = gaussian_inside(values, ridge_sigma(width, image.ndim), spacing)
            raise_to_ridges(result, smooth, scales, -gain if dark else gain)
    if (gaps := missing(image)) is not None:
        result[gaps] = np.nan
    return result
