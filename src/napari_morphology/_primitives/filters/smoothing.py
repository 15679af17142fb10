"""Gaussian smoothing under the rules for NaN and the border."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array, clean
from ..._core.errors import require_memory
from ..._core.pointwise import as_type, is_all_finite
from ..._core.scalars import per_axis
from ..._core.space.lengths import in_pixels
from ..._kernels.linear.gaussian import smooth_axes
from ..._kernels.linear.separable import correlate_axes

_TRUNCATE = 4
# Divided by this, the largest floats do not overflow in a sum of differences.
_HEADROOM = 8

#: One length, or one for each axis of a frame.
Sigma = float | Sequence[float]


def gaussian_reach(sigma: Sigma, spacing: Sequence[float], shape: Sequence[int]) -> list[int]:
    """Return how many pixels the Gaussian reaches along each axis."""
    along = zip(per_axis("sigma", sigma, len(shape)), spacing, shape, strict=True)
    return [int(min(in_pixels(_TRUNCATE * own, pixel) + 0.5, n)) for own, pixel, n in along]


def _halves(sigma: Sigma, spacing: Sequence[float], shape: Sequence[int]) -> list[Array]:
    """Return the weights along each axis, from 1 at the centre outwards."""
    sigmas, radii = per_axis("sigma", sigma, len(shape)), gaussian_reach(sigma, spacing, shape)
    return [
        np.exp(-0.5 * (np.arange(radius + 1) * (pixel / own if radius else 0)) ** 2)
        for own, pixel, radius in zip(sigmas, spacing, radii, strict=True)
    ]


def mean_type(image: Array) -> np.dtype[Any]:
    """Return the type of a smoothed image: float32, unless the image is float64."""
    return np.dtype(np.float64 if image.dtype == np.float64 else np.float32)


def gaussian_inside(image: Array, sigma: Sigma, spacing: Sequence[float]) -> Array:
    """Return the smoothed image in its `mean_type`. The outside, NaN and ±inf take no part."""
    values = as_type(image, mean_type(image))
    halves = _halves(sigma, spacing, image.shape)
    result, is_finite = smooth_axes(values, halves)
    if is_finite:
        return result
    # Only the spoilt pixels are replaced, so that a block without NaN agrees with the whole.
    require_memory(
        image.size * 26,
        "Smoothing around NaN",
        "crop the image, or open it as a dask or zarr array",
    )
    finite = np.isfinite(values)
    sums = smooth_axes(np.where(finite, values / np.float64(_HEADROOM), 0), halves)[0]
    np.divide(sums, smooth_axes(finite.astype(np.float64), halves)[0], out=sums, where=finite)
    most = np.finfo(result.dtype).max / _HEADROOM
    np.multiply(
        np.clip(sums, -most, most, out=sums),
        _HEADROOM,
        out=result,
        where=~np.isfinite(result),
        casting="same_kind",
    )
    np.copyto(result, values, where=~finite)
    return result


def gaussian(
    image: Array, sigma: float, spacing: Sequence[float], *, has_gaps: bool = False
) -> Array:
    """Return the smoothed image as floats. The image is mirrored at its border.

    NaN and ±inf stay and take no part. Set `has_gaps` for a block of a frame that has them
    elsewhere, so that the block is rounded as the whole frame is.
    """
    weights = [each / (2 * each.sum() - 1) for each in _halves(sigma, spacing, image.shape)]

    def smooth(values: Array) -> Array:
        return correlate_axes(
            clean(as_type(values, np.result_type(image.dtype, np.float32))), weights
        )

    if not has_gaps and is_all_finite(image):
        return smooth(image)
    finite = np.isfinite(image)
    return np.divide(
        smooth(np.where(finite, image, 0)), smooth(finite), out=image.copy(), where=finite
    )
