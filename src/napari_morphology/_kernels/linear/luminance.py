"""The weighted sum of the red, green and blue of each pixel."""

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import pointer

# As in scikit-image.
WEIGHTS = _RED, _GREEN, _BLUE = 0.2125, 0.7154, 0.0721


@kernel
def _weigh(pixels: Array, top: float, result: Array, start: int, stop: int) -> None:
    """`pixels` is (n, 3 or more), and `result` (n,) floats."""
    out = pointer(result, 0)
    for i in range(start, stop):
        colour = pointer(pixels, i * pixels.shape[1])
        value = (_RED * colour[0] + _GREEN * colour[1] + _BLUE * colour[2]) / top
        out[i] = 0 if value < 0 else 1 if value > 1 else value


def luminance(image: Array, top: float, dtype: DTypeLike) -> Array:
    """From 0 to 1, of a clean image whose last axis has colours from 0 to `top`."""
    pixels = (image.view(np.uint8) if image.dtype == np.bool_ else image).reshape(
        -1, image.shape[-1]
    )
    result = np.empty(len(pixels), dtype)
    run_bands(lambda *band: _weigh(pixels, float(top), result, *band), result.size, result.size)
    return result.reshape(image.shape[:-1])
