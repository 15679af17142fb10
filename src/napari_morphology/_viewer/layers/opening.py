"""Make layers from calibrated images, with one layer for each channel."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from ..._core.arrays import is_lazy
from ..._files.calibrated import CalibratedImage
from ..._files.images import image_name
from .paths import FILE
from .placement import Placement
from .readings import IS_MASK

#: A key of `layer.metadata`: what the file calls the channel that the layer shows or came from.
CHANNEL = "napari-morphology channel"
#: A key of `layer.metadata`: the path of the saved work that the layer is a part of.
WORK = "napari-morphology work"

_COLOURS = ("magenta", "green", "cyan", "yellow", "red", "blue")


def channel_metadata(name: str | None) -> dict[str, str]:
    return {CHANNEL: name} if name else {}


def file_layers(image: CalibratedImage, path: Path, coarser: Sequence[Any] = ()) -> list[Layer]:
    """Return a layer for each channel. `coarser` holds the pixels of a pyramid's other levels."""
    name, count = image_name(path), image.length("C")
    levels = [image, *(replace(image, data=data) for data in coarser)]
    labels = image.channel_names or [""] * count
    if count == 1:
        layers = [_layer(levels, name, None)]
    else:
        layers = [
            _layer(
                [level.channel(at) for level in levels],
                f"{name} channel {at}" + f" ({label})" * bool(label),
                _COLOURS[at % len(_COLOURS)],
            )
            for at, label in enumerate(labels)
        ]
    for layer, label in zip(layers, labels, strict=True):
        layer.metadata.update({FILE: str(path.absolute())}, **channel_metadata(label))
    return layers


def image_layer(image: CalibratedImage, name: str) -> Layer:
    return _layer([image], name, None)


def _layer(levels: Sequence[CalibratedImage], name: str, colour: str | None) -> Layer:
    image = levels[0]
    arrays, axes = [level.data for level in levels], image.axes
    rgb = "S" in axes and image.length("S") in (3, 4)
    if rgb:
        arrays = [np.moveaxis(each, axes.index("S"), -1) for each in arrays]
        axes = axes.replace("S", "")
    if len(axes) == 1:
        arrays, axes = [each[np.newaxis] for each in arrays], "YX"
    placement = Placement.on(image, axes)
    several = len(arrays) > 1
    data = arrays if several else arrays[0]
    options = placement.layer_options() | {"name": name, "multiscale": several}
    if not rgb and (image.labels or (image.data.dtype == np.bool_ and not is_lazy(image.data))):
        return Labels(data, metadata={IS_MASK: not image.labels}, **options)
    if colour and not rgb:
        options |= {"colormap": colour, "blending": "additive"}
    return Image(data, rgb=rgb, **options)
