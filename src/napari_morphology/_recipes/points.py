"""An image of small objects as a table of points."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, clean, foreground
from .._core.errors import require_memory
from .._core.jobs import map_with_progress
from .._core.space.grid import Grid
from .._files.calibrated import CalibratedImage
from .._files.readings import in_memory
from .._operations import catalog
from .space import VOLUME, as_space, axis_names, letters_in


class Centres(NamedTuple):
    #: A row of array indices for each point.
    places: Array
    #: The `value` of each, and its `kind` where values have meanings.
    features: dict[str, Array]


def component_centres(data: Any, axes: tuple[int, ...], kinds: Mapping[int, str] | None) -> Centres:
    """Find the centre of each connected component of equal values.

    Pixels connect along the spatial `axes` only. Of a float image, all that is not zero connects,
    and a component has its highest value.
    """
    grid = Grid.of(tuple(data.shape), axes)
    require_memory(12 * np.prod(grid.shape, dtype=float), "Finding points", "crop the image")

    def in_frame(index: tuple[int, ...]) -> tuple[Array, Array]:
        frame = clean(in_memory(grid.frame(data, index)))
        components = catalog()["label"].function(
            foreground(frame) if frame.dtype.kind == "f" else frame
        )
        where = np.nonzero(components)
        component = components[where] - 1
        sizes = np.bincount(component)
        centres = np.zeros((len(sizes), data.ndim))
        centres[:, list(grid.looped_axes)] = index
        for axis, positions in zip(grid.axes, where, strict=True):
            centres[:, axis] = np.bincount(component, positions) / sizes
        pixels = frame[where]
        values = np.empty(len(sizes), frame.dtype)
        values[component] = pixels
        np.maximum.at(values, component, pixels)
        return centres, values

    places, values = map(
        np.concatenate, zip(*map_with_progress(in_frame, grid.frame_indices()), strict=True)
    )
    features = {"value": values.astype(int) if values.dtype == bool else values}
    if kinds:
        features["kind"] = np.array([kinds.get(value) for value in values.tolist()], object)
    return Centres(places, features)


def centres_table(centres: Centres, axes: str, letters: str) -> Any:
    """Return the centres as a table. Positions on axes outside `letters` are whole numbers."""
    import pandas as pd  # Slow to import.

    columns = {
        name: column if letter in letters else column.astype(np.int64)
        for name, letter, column in zip(axis_names(axes), axes, centres.places.T, strict=True)
    }
    return pd.DataFrame(columns | centres.features)


def points_table(
    image: CalibratedImage, *, space: str = VOLUME, kinds: Mapping[int, str] | None = None
) -> Any:
    """Return a pandas table of the centres of the connected components of an image.

    It has a column of pixel positions for each axis, and the `value` of the component.

    Parameters
    ----------
    space
        The axes along which pixels connect: "ZYX", or "YX" for each slice.
    kinds
        The meaning of each value, for a column `kind`.
    """
    letters = letters_in(image, as_space(space))
    centres = component_centres(image.data, tuple(map(image.axes.index, letters)), kinds)
    return centres_table(centres, image.axes, letters)
