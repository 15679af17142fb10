"""The labels that a user hands to a writer of another program's format."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.arrays import Array, as_input, clean
from ..._core.errors import MorphologyError
from ..._operations import catalog
from ..calibrated import CalibratedImage, unknown_axes
from ..pixels import rearrange
from ..readings import in_memory
from ..units import MICROMETRE, converted


def as_labels(given: Any) -> CalibratedImage:
    """Return labels with known axes. An array is YX, ZYX or TZYX, and a mask is numbered."""
    if isinstance(given, CalibratedImage):
        image = given.read_as("objects")
    else:
        data = as_input("labels", given)
        if not 2 <= data.ndim <= 4:
            raise MorphologyError(
                f"labels has the shape {data.shape}. Give an array with 2, 3 or 4 axes."
            )
        image = CalibratedImage(data, "TZYX"[-data.ndim :]).read_as("labels")
    if "Q" in image.axes:
        raise unknown_axes(image)
    if "S" in image.axes or not {"Y", "X"} <= set(image.axes):
        raise MorphologyError(
            f"labels has the axes {image.axes}. Give labels that have Y and X, and no axis of "
            "colours (S)."
        )
    if image.data.dtype == np.bool_:
        spatial = [at for at, letter in enumerate(image.axes) if letter in "ZYX"]
        numbered = catalog()["label"].function(image.data, axes=spatial)
        image = replace(image, data=numbered, labels=True)
    return image


def single_frame(image: CalibratedImage, kind: str) -> Array:
    """Return the pixels in memory as ZYX. `kind` names the format, which holds no more axes."""
    for letter, what in (("T", "time points"), ("C", "channels")):
        if image.length(letter) > 1:
            raise MorphologyError(
                f"The labels have {image.length(letter)} {what}, but {kind} holds only one. Save "
                "them one by one."
            )
    return clean(rearrange(in_memory(image.data), image.axes, "ZYX"))


def voxel_and_origin(image: CalibratedImage) -> tuple[Array, Array]:
    """Return the voxel size and the origin along Z, Y and X, in µm or else in pixels."""
    lacking = [a for a in "ZYX" if a not in image.spacing and image.length(a) > 1]
    if image.unit and lacking:
        raise MorphologyError(
            f"The labels have no voxel size along {' and '.join(lacking)}. Set the voxel size of "
            "all axes first."
        )
    factor = converted(1, image.unit, MICROMETRE) if image.unit else 1
    voxel = np.array([image.spacing.get(letter, 1) for letter in "ZYX"], float)
    return voxel * factor, np.array([image.origin.get(letter, 0) for letter in "ZYX"]) * factor
