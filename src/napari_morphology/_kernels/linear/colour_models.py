"""Red, green and blue as gray, and as hue, saturation and intensity.

The hue is that of Gonzalez and Woods, *Digital Image Processing*, 3rd edition, section 6.2.3. We
need no arccosine for it: within each sixth of the colour circle, a polynomial turns the place of
the middle channel between the other two into the angle.
"""

from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array, without_bool
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import pointer

# As in scikit-image.
_RED, _GREEN, _BLUE = 0.2125, 0.7154, 0.0721
# With so many coefficients the hue is as exact as float64 is.
_TERMS = 14
# So many pixels stay in the first-level cache as floats.
_BLOCK = 256


@inner_kernel
def _clipped(value: float) -> float:
    return 0.0 if value < 0 else 1.0 if value > 1 else value


@kernel
def _write_gray(pixels: Array, top: float, result: Array, start: int, stop: int) -> None:
    """Fill the (n,) floats of `result` from `pixels`, which is (n, 3 or more)."""
    out = pointer(result, 0)
    for i in range(start, stop):
        colour = pointer(pixels, i * pixels.shape[1])
        out[i] = _clipped((_RED * colour[0] + _GREEN * colour[1] + _BLUE * colour[2]) / top)


@cache
def _bend() -> tuple[float, ...]:
    """Return the coefficients of p, from the highest power down, for the hue within its sixth.

    Counted in sixths from the middle, it is ``atan(s / √3) · 3 / π = s / 2 + s (1 − s²) p(s²)``.
    In that form, the hues of pure colours are exact.
    """

    def exact(square: Array) -> Array:
        s = np.sqrt(square)
        return (np.arctan(s / np.sqrt(3)) * 3 / np.pi - s / 2) / (s * (1 - square))

    series = np.polynomial.Chebyshev.interpolate(exact, _TERMS - 1, domain=[0, 1])
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())


@kernel
def _write_hsi(
    pixels: Array,
    top: float,
    bend: tuple[float, ...],
    block: Array,
    result: Array,
    start: int,
    stop: int,
) -> None:
    """Fill the (n, 3) `result` from the (n, 3 or more) `pixels`. `block` is float64 scratch."""
    reds, greens, blues = pointer(block, 0), pointer(block, _BLOCK), pointer(block, 2 * _BLOCK)
    for first in range(start, stop, _BLOCK):
        count, out = min(_BLOCK, stop - first), pointer(result, 3 * first)
        for i in range(count):
            colour = pointer(pixels, (first + i) * pixels.shape[1])
            reds[i], greens[i], blues[i] = colour[0], colour[1], colour[2]
        for i in range(count):
            red, green, blue = reds[i], greens[i], blues[i]
            low, high = (green, blue) if green < blue else (blue, green)
            # The sixths run from red to cyan where green is above blue, and back where it is not.
            sixth, middle = (0.5, high) if red > high else (2.5, low) if red < low else (1.5, red)
            low, high = red if red < low else low, red if red > high else high
            s = ((middle - low) - (high - middle)) / (high - low)
            curve = 0.0
            for k in range(_TERMS):
                curve = curve * (s * s) + bend[k]
            turn = s / 2 + s * (1 - s * s) * curve
            hue = (sixth - turn if sixth == 1.5 else sixth + turn) / 6
            hue = result.dtype.type(1 - hue if green < blue else hue)
            total = red + green + blue
            excess = (red - low) + (green - low) + (blue - low)
            # A NaN in any channel spoils all three.
            out[3 * i] = (hue if hue < 1 else 0) + total * 0
            out[3 * i + 1] = _clipped(excess / (1.0 if total == 0 else total))
            out[3 * i + 2] = _clipped(total / (3 * top))


def _pixels(image: Array) -> Array:
    return without_bool(image).reshape(-1, image.shape[-1])


def rgb_to_gray(image: Array, top: float, dtype: DTypeLike) -> Array:
    """Return the luminance from 0 to 1. Requires a clean image with channels from 0 to `top`."""
    pixels = _pixels(image)
    result = np.empty(len(pixels), dtype)
    run_bands(lambda *band: _write_gray(pixels, float(top), result, *band), len(pixels), image.size)
    return result.reshape(image.shape[:-1])


def rgb_to_hsi(image: Array, top: float, dtype: DTypeLike) -> Array:
    """Return hue, saturation and intensity from 0 to 1, for an image as `rgb_to_gray` takes it."""
    pixels, bend = _pixels(image), _bend()
    result = np.empty((len(pixels), 3), dtype)

    def work(start: int, stop: int) -> None:
        _write_hsi(pixels, float(top), bend, np.empty((3, _BLOCK)), result, start, stop)

    run_bands(work, len(pixels), image.size)
    return result.reshape(*image.shape[:-1], 3)
