"""From the numbers that a TIFF file stores to the values that they stand for."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tifffile

from ..._core.arrays import Array, clean, invert, is_lazy
from ..pixels import look_up, through_palette

# ImageJ's curves by their numbers. Those from 0 to 3 are polynomials, from a line on.
_CURVES: dict[int, Callable[..., Array]] = {
    **dict.fromkeys(range(4), lambda x, *factors: np.polynomial.polynomial.polyval(x, factors)),
    4: lambda x, a, b, *_: a * np.exp(b * x),
    5: lambda x, a, b, *_: a * x**b,
    6: lambda x, a, b, *_: np.where(x, a * np.log(b * x), -1000 * a),
    7: lambda x, a, b, c, d, *_: d + (a - d) / (1 + (x / c) ** b),
    8: lambda x, a, b, c, d, *_: np.where(x > a, b * (x - a) ** c * np.exp((a - x) / d), 0),
    9: lambda x, a, b, c, *_: a + b * np.log(x - c),
    10: lambda x, a, b, c, d, *_: np.where(x > a, c * ((x - a) / (d - x)) ** (1 / b), 0),
    11: lambda x, a, b, c, *_: a * np.exp(-b * x) + c,
    12: lambda x, a, b, c, d, *_: a + (b - a) * np.exp(-((x - c) ** 2) / (2 * d**2)),
    13: lambda x, a, b, c, *_: a * (1 - np.exp(-b * x)) + c,
}
# Optical density, which has no coefficients and is defined for 8 bits.
_UNCALIBRATED_OD = 21


def true_values(data: Any, tiff: Any, page: Any) -> Any:
    if data.dtype == np.bool_:
        data = data.map_blocks(clean, dtype=bool) if is_lazy(data) else clean(data)
    # In ImageJ a palette or min-is-white is a lookup table, which never changes what is measured.
    if tiff.is_imagej:
        is_inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE
        return _as_imagej_measures(data, tiff.imagej_metadata, is_inverted)
    if page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
        return through_palette(data, page.colormap.T)
    if page.photometric != tifffile.PHOTOMETRIC.MINISWHITE:
        return data
    if data.dtype == np.bool_ and page.software == "tifffile.py":
        return data  # It marks every bool array so, and stores True as 1.
    if data.dtype.kind == "u":
        return data.dtype.type(2**page.bitspersample - 1) - data
    return invert(data)


def _as_imagej_measures(data: Any, metadata: dict[str, Any], is_inverted: bool) -> Any:
    """Apply the file's calibration function, which is also how ImageJ stores signed values."""
    if not {"cf", "vunit"} <= set(metadata) or data.dtype.kind != "u" or data.dtype.itemsize > 2:
        return data
    curve, stored = metadata["cf"], np.arange(2.0 ** (8 * data.dtype.itemsize))
    factors = [
        float(metadata.get(f"c{at}", 0)) for at in range(curve + 2 if curve in range(4) else 5)
    ]
    with np.errstate(all="ignore"):
        if curve == _UNCALIBRATED_OD and data.dtype.itemsize == 1:
            levels = 255 - stored if is_inverted else stored
            values = np.log10(255 / np.maximum(levels, 0.5))
        elif curve in _CURVES and any(factors):
            values = _CURVES[curve](stored, *factors)
        else:  # ImageJ itself opens such a file without its curve.
            return data
    if metadata.get("zeroclip"):
        values = np.maximum(values, 0)
    if np.array_equal(values, stored):
        return data
    with np.errstate(all="ignore"):
        exact = (t for t in (np.int16, np.int32) if np.array_equal(values.astype(t), values))
        return look_up(values.astype(next(exact, np.float32)), data)
