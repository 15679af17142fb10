"""Colour models."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array, limits
from ..._core.catalog.kinds import Image
from ..._core.catalog.operations import Family, Result, pointwise
from ..._core.errors import MorphologyError
from ..._core.threads import run_tasks
from ..._kernels.linear.colour_models import rgb_to_gray, rgb_to_hsi
from ..declare import operation

# So many pixels and their intermediate results stay in the cache.
_BLOCK = 2**15


def _to_cmyk(rgb: Array) -> Array:
    top = rgb.max(axis=0, keepdims=True)
    return np.concatenate([(top - rgb) / np.where(top == 0, 1, top), 1 - top])


def _from_hsi(hsi: Array) -> Array:
    hue, saturation, intensity = hsi
    thirds = np.arange(3, dtype=hsi.dtype)[:, np.newaxis] / 3
    # The channels swing about the intensity, so far that the lowest is I · (1 − S).
    swing = np.cos(2 * np.pi * (hue - thirds))
    return intensity * (1 - saturation * swing / swing.min(axis=0))


# Each takes and gives one row for each channel.
_TO_RGB: dict[str, Callable[[Array], Array]] = {
    "rgb": lambda rgb: rgb,
    "cmy": lambda cmy: 1 - cmy,
    "cmyk": lambda cmyk: (1 - cmyk[:3]) * (1 - cmyk[3]),
    "hsi": lambda hsi: _from_hsi(hsi).clip(0, 1),
}
_FROM_RGB: dict[str, Callable[[Array], Array]] = {
    "rgb": lambda rgb: rgb,
    "cmy": lambda rgb: 1 - rgb,
    "cmyk": _to_cmyk,
}
# These take an image with its channels last.
_KERNELS = {"gray": rgb_to_gray, "hsi": rgb_to_hsi}


@operation(
    Family.SEGMENTATION,
    pointwise,
    result=Result.GRAY,
    colour=True,
    title="Convert colour",
    aliases=("rgb2gray", "rgb2hsi", "CMYK", "hue", "saturation", "color space"),
    example={"source": "rgb", "target": "hsi"},
    scratch=8,
)
def convert_color(
    image: Image,
    source: Literal["rgb", "cmy", "cmyk", "hsi"],
    target: Literal["rgb", "cmy", "cmyk", "hsi", "gray"],
) -> Array:
    """Convert between colour models, for example to segment by hue.

    ``CMY = 1 − RGB``; ``K = min(C, M, Y)``; ``I = (R + G + B) / 3``, ``S = 1 − min(R, G, B) / I``,
    and the hue is a fraction of a turn from red; ``gray = 0.2125 R + 0.7154 G + 0.0721 B``. The
    result is floats from 0 to 1.

    Parameters
    ----------
    image
        The colour image, with the channels on the last axis. Its values are floats from 0 to 1, or
        integers from 0 to the highest value of their type. The alpha channel of an RGBA picture is
        dropped.
    source
        The model that the image is in. 'hsi' is not HSV.
    target
        The model to convert to. 'gray' has no channel axis.

    Returns
    -------
    converted
        Floats from 0 to 1 with the channels last: float32 for such an image, else float64.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           6.2.

    Examples
    --------
    Pure green has the hue of a third of a turn, full saturation, and a third of white's intensity:

    >>> nm.convert_color(np.uint8([[0, 255, 0]]), "rgb", "hsi").round(3)
    array([[0.333, 1.   , 0.333]])
    """
    top = 1 if image.dtype.kind == "f" else int(limits(image.dtype)[1])
    _require_colours(image, source, top)
    dtype = np.float32 if image.dtype == np.float32 else np.float64
    if source == target or target not in _KERNELS:
        return _convert_blocks(image, top, source, target, dtype)
    if source != "rgb":
        image, top = _convert_blocks(image, top, source, "rgb", dtype), 1
    return _KERNELS[target](image, top, dtype)


def _convert_blocks(image: Array, top: int, source: str, target: str, dtype: DTypeLike) -> Array:
    pixels = image.reshape(-1, image.shape[-1])[:, : len(source)]
    result = np.empty((len(pixels), len(target)), dtype)

    def convert(start: int) -> None:
        channels = np.divide(pixels[start : start + _BLOCK].T, top, dtype=dtype, order="C")
        if source != target:
            channels = _FROM_RGB[target](_TO_RGB[source](channels))
        result[start : start + _BLOCK] = channels.clip(0, 1).T

    run_tasks(convert, range(0, len(pixels), _BLOCK), image.size)
    return result.reshape(*image.shape[:-1], len(target))


def _require_colours(image: Array, source: str, top: int) -> None:
    has_alpha = source == "rgb" and image.ndim > 2 and image.shape[-1] == 4
    if image.shape[-1] != len(source) and not has_alpha:
        raise MorphologyError(
            f"image has the shape {image.shape} and source is {source!r}. "
            f"Pass an image with its {len(source)} channels on the last axis."
        )
    if image.dtype.kind in "if":
        low, high = (f.reduce(image, axis=None, initial=0) for f in (np.fmin, np.fmax))
        if low < -1e-6 or high > top + 1e-6:
            raise MorphologyError(
                f"image holds the value {low if low < -1e-6 else high:g}, which is not a colour. "
                f"Scale the colours to the range from 0 to {top}."
            )
