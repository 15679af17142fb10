"""Giving the images of a step the same axes and shape."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._core.errors import MorphologyError
from .._files.calibrated import CalibratedImage, unknown_axes
from .space import VOLUME

# An axis is known by its letter and, since Q may repeat, by how many of that letter follow it.
_Axis = tuple[str, int]


def _axes_of(image: CalibratedImage) -> list[_Axis]:
    return [(letter, image.axes[at + 1 :].count(letter)) for at, letter in enumerate(image.axes)]


def aligned_images(
    images: Mapping[str, CalibratedImage], source: str, space: str
) -> dict[str, CalibratedImage]:
    """Return the images with the same axes in the same order and of the same shape."""
    main = images[source]
    if len(images) == 1:
        return dict(images)
    lengths = dict(zip(_axes_of(main), main.data.shape, strict=True))
    fitted = {}
    for name, image in images.items():
        image = fitted[name] = _with_axes_of(image, main, space)
        own = dict(zip(_axes_of(image), image.data.shape, strict=True))
        for axis in {*own, *lengths}:
            pair = own.get(axis, 1), lengths.get(axis, 1)
            if pair[0] != pair[1] and (1 not in pair or axis[0] in "YX"):
                raise MorphologyError(
                    f"{name} has the shape {image.data.shape} ({image.axes}), but {source} has "
                    f"the shape {main.data.shape} ({main.axes}). Give images of the same shape."
                )
        added = {axis: length for axis, length in own.items() if axis not in lengths}
        lengths = added | {axis: max(n, own.get(axis, 1)) for axis, n in lengths.items()}

    # A marker may be calibrated where the image is not.
    calibrated = next((each for each in (main, *images.values()) if each.spacing), main)
    for each in images.values():
        if each.unit == calibrated.unit:
            calibrated = replace(calibrated, spacing={**each.spacing, **calibrated.spacing})
    letters, aligned = "".join(letter for letter, _ in lengths), {}
    for name, image in fitted.items():
        axes = _axes_of(image)
        data = image.data.transpose([axes.index(axis) for axis in lengths if axis in axes])
        data = data[tuple(slice(None) if axis in axes else np.newaxis for axis in lengths)]
        if data.shape != tuple(lengths.values()):
            data = np.broadcast_to(data, tuple(lengths.values()))
        aligned[name] = replace(calibrated, data=data, axes=letters, labels=image.labels)
    return aligned


def _with_axes_of(image: CalibratedImage, main: CalibratedImage, space: str) -> CalibratedImage:
    """Give `image` the axes of `main`, if its own are unknown and the shapes agree."""
    if "Q" not in image.axes or "Q" in main.axes:
        return image
    for letters in (main.axes, "".join(a for a in main.axes if a in VOLUME)):
        if image.data.shape == tuple(map(main.length, letters)):
            return replace(image, axes=letters)
    if set(space) <= set(image.axes) and image.data.ndim > main.data.ndim:
        return image  # Its unknown axes can only be looped over.
    raise unknown_axes(image)
