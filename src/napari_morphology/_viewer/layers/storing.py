"""Turn a layer into a calibrated image that can be written to a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from ..._core.arrays import as_input, foreground
from ..._core.catalog.kinds import Role
from ..._core.space.geometry import Geometry
from ..._files.calibrated import CalibratedImage, image_on
from .opening import CHANNEL
from .placement import Placement
from .readings import level_data, reading_of
from .space import Space, check_letters, guess_letters

NOT_UPRIGHT = "Rotation, shear and mirroring are not stored."


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Raise a `ValueError` as an `OSError`, because napari swallows a writer's `ValueError`."""
    try:
        yield
    except ValueError as error:
        raise OSError(str(error)) from error


def storable_letters(layer: Layer) -> str:
    """Return the letters of the axes. A second T becomes C, since files have only one T."""
    letters = guess_letters(layer)
    return letters.replace("TT", "TC", 1) if "C" not in letters else letters


def stored_geometry(placement: Placement, letters: str) -> Geometry:
    check_letters(letters)
    return replace(placement.geometry(letters), axes=letters)


def is_upright(placement: Placement, letters: str) -> bool:
    """Return whether the layer is neither rotated, sheared nor mirrored."""
    axes = Space(stored_geometry(placement, letters)).axes
    linear = placement.with_axes(axes).to_world(None)[:-1, :-1]
    return np.allclose(linear / np.linalg.norm(linear, axis=0), np.eye(len(linear)))


def stored_image(layer: Layer, letters: str, level: int = 0) -> CalibratedImage:
    """Return the layer as a lazy image. Labels are copied, so that the user may paint on."""
    from ..._chunked.engine.blocks import as_dask  # Slow to import.

    geometry = stored_geometry(Placement.of(layer, level), letters)
    reading, pixels = reading_of(layer, Role.IMAGE), as_input(layer.name, level_data(layer, level))
    data: Any = as_dask(pixels, copy=isinstance(layer, Labels))
    data = foreground(data) if reading == "binary" else data
    image = image_on(geometry, data, labels=reading == "labels")
    name = layer.metadata.get(CHANNEL)
    return replace(image, channel_names=(name,) if name else ())
