"""How release 0.1.0 read the files that are now split into series, or cut where they stopped.

A saved work of that release refers to its images as they were read then.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._files.images import read_levels, series_keys
from .._files.layouts import Pyramid

_SUFFIXES = (".tif", ".tiff", ".lsm", ".czi", ".nd2", ".lif")


def earlier_readings(path: Path, shape: Sequence[int]) -> Iterator[Pyramid]:
    """Lazy images, one of which may be what a layer of this `shape` was taken from."""
    if path.suffix.lower() not in _SUFFIXES:
        return
    count = len(series_keys(path))
    images = [read_levels(path, series=at, lazy=True).image for at in range(count)]
    # Views and tiles have moved the numbers of later series.
    yield from map(Pyramid, images)
    first = images[0]
    if count > 1 and len({each.data.shape for each in images}) == 1:  # Positions were an axis.
        for axis in range(first.data.ndim - 1):
            data = np.stack([each.data for each in images], axis)
            yield Pyramid(
                replace(first, data=data, axes=f"{first.axes[:axis]}Q{first.axes[axis:]}")
            )
    for image in images:  # The frames that were never taken were black.
        if (missing := shape[0] - len(image.data)) > 0 and image.axes[0] == "T":
            data = np.pad(image.data, [(0, missing)] + [(0, 0)] * (image.data.ndim - 1))
            yield Pyramid(replace(image, data=data))
