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
    """With ids and known axes. A plain array is YX, ZYX or TZYX, and a mask is numbered first."""
    if isinstance(given, CalibratedImage):
        image = given.read_as("objects")
    else:
        data = as_input("labels", given)
        if not 2 <= data.ndim <= 4:
            raise MorphologyError(f"labels has the shape {data.shape}: give 2, 3 or 4 axes.")
        image = CalibratedImage(data, "TZYX"[-data.ndim :]).read_as("labels")
    if "Q" in image.axes:
        raise unknown_axes(image)
    if "S" in image.axes or not {"Y", "X"} <= set(image.axes):
        raise MorphologyError(f"labels has the axes {image.axes}: give Y and X, and no colours.")
    if image.data.dtype == np.bool_:
        spatial = [at for at, letter in enumerate(image.axes) if letter in "ZYX"]
        numbered = catalog()["label"].function(image.data, axes=spatial)
        image = replace(image, data=numbered, labels=True)
    return image


def single_frame(image: CalibratedImage, kind: str) -> Array:
    """Its pixels in memory, as ZYX. `kind` is the format, which has no place for more."""
    for letter, what in (("T", "time points"), ("C", "channels")):
        if image.length(letter) > 1:
            raise MorphologyError(
                f"The labels have {image.length(letter)} {what}, and {kind} holds one: save them "
                "one by one."
            )
    return clean(rearrange(in_memory(image.data), image.axes, "ZYX"))


def voxel_and_origin(image: CalibratedImage) -> tuple[Array, Array]:
    """Along Z, Y and X; in µm if the image has a unit, and else in pixels."""
    lacking = [a for a in "ZYX" if a not in image.spacing and image.length(a) > 1]
    if image.unit and lacking:
        raise MorphologyError(
            f"The labels have no voxel size along {' and '.join(lacking)}: set it first."
        )
    factor = converted(1, image.unit, MICROMETRE) if image.unit else 1
    voxel = np.array([image.spacing.get(letter, 1) for letter in "ZYX"], float)
    return voxel * factor, np.array([image.origin.get(letter, 0) for letter in "ZYX"]) * factor
