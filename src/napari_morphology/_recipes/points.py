"""An image of small pieces as a table of points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.arrays import Array, clean, foreground
from .._core.errors import require_memory
from .._core.grid import Grid
from .._core.jobs import tracked
from .._files.calibrated import CalibratedImage
from .._files.readings import in_memory
from .._operations import catalog
from .applying import axis_names
from .space import VOLUME, as_space, letters_in


def piece_centres(data: Any, axes: tuple[int, ...] | None = None) -> tuple[Array, Array]:
    """The centre of each connected piece of one value, as a row of array indices, and its value.

    Pieces connect along the spatial `axes` only. Of a float image, all that is not zero connects,
    and a piece has its highest value.
    """
    grid = Grid.of(tuple(data.shape), axes)
    require_memory(12 * np.prod(grid.shape, dtype=float), "Finding points", "crop the image")

    def in_frame(index: tuple[int, ...]) -> tuple[Array, Array]:
        frame = clean(in_memory(grid.frame(data, index)))
        pieces = catalog()["label"].function(
            foreground(frame) if frame.dtype.kind == "f" else frame
        )
        where = np.nonzero(pieces)
        piece = pieces[where] - 1
        sizes = np.bincount(piece)
        centres = np.zeros((len(sizes), data.ndim))
        centres[:, list(grid.looped_axes)] = index
        for axis, positions in zip(grid.axes, where, strict=True):
            centres[:, axis] = np.bincount(piece, positions) / sizes
        pixels = frame[where]
        values = np.empty(len(sizes), frame.dtype)
        values[piece] = pixels
        np.maximum.at(values, piece, pixels)
        return centres, values

    centres, values = zip(*tracked(in_frame, grid.frame_indices()), strict=True)
    return np.concatenate(centres), np.concatenate(values)


def points_table(
    image: CalibratedImage, *, space: str = VOLUME, kinds: Mapping[int, str] | None = None
) -> Any:
    """A pandas table of the centres of the connected pieces of an image.

    It has a column of pixel positions for each axis, and the `value` of the piece.

    Parameters
    ----------
    space
        The axes along which pixels connect: "ZYX", or "YX" for each slice.
    kinds
        The meaning of each value, for a column `kind`.
    """
    import pandas as pd  # Slow to import.

    letters = letters_in(image, as_space(space))
    centres, values = piece_centres(image.data, tuple(map(image.axes.index, letters)))
    columns = {
        name: column if letter in letters else column.astype(np.int64)
        for name, letter, column in zip(axis_names(image.axes), image.axes, centres.T, strict=True)
    }
    table = pd.DataFrame(
        {**columns, "value": values.astype(int) if values.dtype == bool else values}
    )
    return table.assign(kind=table["value"].map(dict(kinds))) if kinds else table
