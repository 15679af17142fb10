"""How objects show in an image, and the surface that follows from that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...._core.arrays import Array
from ...._primitives.filters.smoothing import gaussian
from ..dividing import heights_of
from ..watershed import Relief

Look = Literal["bright", "dark", "walls", "edges"]
LookOrAuto = Literal["auto", "bright", "dark", "walls", "edges"]

#: The relief in which an object is a basin.
BASINS: dict[Look, Relief] = {
    "bright": "inverted",
    "dark": "image",
    "walls": "image",
    "edges": "gradient",
}
#: The relief in which an object's outline is a ridge.
OUTLINES: dict[Look, Relief] = BASINS | {"bright": "gradient", "dark": "gradient"}
_SAMPLE = 256


@dataclass(frozen=True)
class Surface:
    heights: Array
    #: A difference in height up to this may be nothing but noise.
    noise: float

    @classmethod
    def of(cls, image: Array, look: Look, sigma: float, spacing: Sequence[float]) -> "Surface":
        image, pixel = as_gray(image), [1.0] * image.ndim
        blurred, step = gaussian(image, 1, pixel), image.size // 2**15 | 1
        rough = np.abs(image.ravel()[::step] - blurred.ravel()[::step])
        rough = rough[np.isfinite(rough)]
        # The median absolute deviation, scaled to the standard deviation of normal noise.
        deviation = 1.4826 * float(np.median(rough)) if rough.size else 0.0
        # A Gaussian averages about 2 √π σ pixels along each axis.
        averaged = math.prod(max(1, 2 * math.sqrt(math.pi) * sigma / step) for step in spacing)
        noise = 5 * deviation / math.sqrt(averaged)
        return cls(heights_of(image, BASINS[look], sigma, spacing), noise)


def as_gray(image: Array) -> Array:
    """Return floats, with NaN for the values that are too large to be squared and summed."""
    with np.errstate(over="ignore"):
        floats = image.astype(np.float32)
    if image.dtype.kind == "f":
        floats[np.abs(floats) > 1e17] = np.nan
    return floats


def guess_look(labels: Array, image: Array) -> Look:
    """From the brightness on the objects' outlines, within them and around them, in one plane."""
    outline = np.zeros(labels.shape, bool)
    for axis in range(labels.ndim):
        along, marks = np.moveaxis(labels, axis, 0), np.moveaxis(outline, axis, 0)
        marks[1:] |= along[1:] != along[:-1]
        marks[:-1] |= along[1:] != along[:-1]
    known = np.isfinite(image)
    zones = outline, ~outline & (labels != 0), ~outline & (labels == 0)
    rim, inside, outside = (
        float(np.median(image[zone & known])) if (zone & known).any() else math.nan
        for zone in zones
    )
    if not rim > inside:
        return "bright"
    return "dark" if outside > rim else "walls"


def chosen_look(look: LookOrAuto, labels: Array, image: Array) -> Look:
    """Return `look`, or for "auto" a guess from a sample of the plane that has the most labels."""
    if look != "auto":
        return look
    if labels.ndim == 3:
        plane = np.count_nonzero(labels, axis=(1, 2)).argmax()
        labels, image = labels[plane], image[plane]
    # The square lies around a labelled pixel, since there may be few of them.
    row = np.count_nonzero(np.atleast_2d(labels), axis=1).argmax()
    middle = (row, np.atleast_2d(labels)[row].astype(bool).argmax())[-labels.ndim :]
    box = tuple(slice(max(at - _SAMPLE, 0), at + _SAMPLE) for at in middle)
    return guess_look(labels[box], as_gray(image[box]))
