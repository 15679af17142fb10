"""How release 0.1.0 read the files that are now split into series, or cut where they stopped.

A saved work of that release refers to its images as they were read then.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files.calibrated import CalibratedImage, Pyramid
from .._files.errors import naming
from .._files.images import read_levels, series_keys
from .._files.microscopes import SUFFIXES, lif
from .._files.tiff.reading import read_all_positions


def earlier_readings(path: Path, shape: Sequence[int]) -> Iterator[Pyramid]:
    """Yield the lazy images from which a layer of this `shape` may have been taken."""
    suffix = path.suffix.lower()
    with naming(path):
        if suffix in (".tif", ".tiff", ".lsm"):  # Positions and tiles were further axes.
            yield Pyramid(read_all_positions(path))
        if suffix not in SUFFIXES:
            return
        count = len(series_keys(path))
        images = [read_levels(path, series=at, lazy=True).image for at in range(count)]
        # Views and tiles have moved the numbers of later series.
        yield from map(Pyramid, images)
        for image in images:  # The frames that were never taken were black.
            if (missing := shape[0] - len(image.data)) > 0 and image.axes[0] in "TZ":
                data = np.pad(image.data, [(0, missing)] + [(0, 0)] * (image.data.ndim - 1))
                yield Pyramid(replace(image, data=data))
        for first, layout in lif.mosaics_in(path) if suffix == ".lif" else ():
            yield Pyramid(_side_by_side(images[first:], layout))


def _side_by_side(tiles: Sequence[CalibratedImage], layout: Any) -> CalibratedImage:
    """Join the tiles of a LIF mosaic by its `TileScanInfo`, ignoring their true overlap.

    Whatever the file says of its directions, the grid's X ran upwards and its Y to the left. Each
    tile but the last of a row or column lost its first pixel there.
    """
    fields = layout.tiles["field_x"], layout.tiles["field_y"]
    last_row, last_column = (each.max() for each in fields)
    parts = {
        (row, column): tile.data[..., int(row < last_row) :, int(column < last_column) :]
        for tile, row, column in zip(tiles, *fields, strict=False)
    }
    rows, columns = range(last_row, -1, -1), range(last_column, -1, -1)
    strips = [np.concatenate([parts[row, column] for column in columns], -1) for row in rows]
    return replace(tiles[0], data=np.concatenate(strips, -2))
