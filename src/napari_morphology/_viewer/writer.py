"""What napari's Save Selected Layers calls for our TIFF and OME-Zarr."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

import dask.array as da
from napari.layers import Labels, Layer
from napari.utils.notifications import show_info, show_warning

from .._files.calibrated import CalibratedImage, geometry_of
from .._files.images import image_name, write_image
from .._recipes.model import file_safe
from .layers.opening import CHANNEL
from .layers.paths import path_of
from .layers.placement import Placement
from .layers.sources import refuse_if_read
from .layers.storing import (
    NOT_UPRIGHT,
    as_os_errors,
    is_upright,
    storable_letters,
    stored_image,
)
from .live.preview import refuse_partial


def write_layers(path: str, layer_data: Sequence[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """Save the layers, and return the files that were written.

    Images that lie on one grid become the channels of one file. Labels go into the labels group
    of an OME-Zarr image. Any other layer gets a file of its own beside `path`.
    """
    with as_os_errors():
        refuse_if_read(Path(path))
        layers = [Layer.create(*each) for each in layer_data]
        images = {}
        for layer in sorted(layers, key=lambda each: isinstance(each, Labels)):
            refuse_partial(layer)
            images[layer] = stored_image(layer, storable_letters(layer))
        first, *others = images
        channels = [first, *(each for each in others if _are_channels(images, first, each))]
        write_image(path, _as_channels(channels, [images[each] for each in channels]))
        written = [path]
        for layer in others:
            if layer not in channels:
                written.append(str(_further_path(Path(path), layer)))
                write_image(written[-1], images[layer])
    if len(written) > 1:
        show_info(f"The layers are saved as {', '.join(written)}.")
    if not all(is_upright(Placement.of(each), storable_letters(each)) for each in layers):
        show_warning(NOT_UPRIGHT)
    return written


def _further_path(path: Path, layer: Layer) -> Path:
    """Return a free name, since napari has only asked whether `path` may be replaced."""
    safe, stem = file_safe(layer.name), image_name(path)
    names = chain([safe], (f"{safe}_{number}" for number in count(2)))
    if isinstance(layer, Labels) and path.is_dir():
        paths = (path / "labels" / name for name in names)
    else:
        paths = (path.with_name(f"{stem}_{name}{path.name[len(stem) :]}") for name in names)
    return next(each for each in paths if not each.exists())


def _are_channels(images: Mapping[Layer, CalibratedImage], first: Layer, other: Layer) -> bool:
    def form(image: CalibratedImage) -> tuple[Any, ...]:
        return geometry_of(image), image.data.shape, image.data.dtype

    is_plain = not isinstance(other, Labels) and not set(images[other].axes) & set("CS")
    return is_plain and form(images[first]) == form(images[other])


def _as_channels(layers: Sequence[Layer], images: Sequence[CalibratedImage]) -> CalibratedImage:
    first = images[0]
    if len(images) == 1:
        return first
    at = int(first.axes.startswith("T"))
    return replace(
        first,
        data=da.stack([image.data for image in images], at),
        axes=f"{first.axes[:at]}C{first.axes[at:]}",
        channel_names=_channel_names(layers),
    )


def _channel_names(layers: Sequence[Layer]) -> tuple[str, ...]:
    """Return the names from the files, or a layer's own if it was renamed or two are equal."""

    def name(layer: Layer) -> str:
        given, path = layer.metadata.get(CHANNEL), path_of(layer)
        is_named_as_file = path and layer.name.startswith(image_name(Path(path)))
        return given if given and (is_named_as_file or f"({given})" in layer.name) else layer.name

    names = tuple(map(name, layers))
    return names if len(set(names)) == len(names) else tuple(layer.name for layer in layers)
