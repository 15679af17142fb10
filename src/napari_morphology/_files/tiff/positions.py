"""The positions and tiles that Micro-Manager and LSM store as further axes of one series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..acquisitions import finished_part, warn_of_stop
from ..errors import damaged

#: Acquisitions of these kinds are one series to tifffile, with None for a plane never taken.
KINDS_WITH_POSITIONS = ("mmstack", "ndtiff", "lsm")
_OWN_LETTERS = "TCZYXS"


@dataclass(frozen=True)
class Position:
    #: An index or a slice for each axis of the series that runs over pages.
    key: tuple[int | slice, ...]
    #: The letters of the image's axes.
    axes: str
    #: Which of its planes exist.
    taken: Array

    def finished(self) -> tuple[int | slice, ...]:
        """Return the key of the finished planes, which are fewer if the acquisition stopped."""
        if self.taken.all():
            return self.key
        part, count = finished_part(self.taken), int(self.taken.sum())
        if not count:
            raise damaged("the planes of this position are missing")
        # An acquisition that stopped has nothing after its first unfinished stack.
        if part is None or self.taken[part[0].stop + 1 :].any():
            raise MorphologyError(
                f"The acquisition took only {count:,} of this image's {self.taken.size:,} "
                "planes. This happens when a channel skips frames. Save each channel as a "
                "separate image."
            )
        warn_of_stop(count, self.taken.size)
        cuts = iter(part)
        return tuple(next(cuts) if isinstance(each, slice) else each for each in self.key)


def positions_in(series: Any) -> list[Position]:
    """Return the positions of a series whose kind is one of `KINDS_WITH_POSITIONS`."""
    count = series.ndim - series.keyframe.ndim
    taken = np.reshape([page is not None for page in series], series.shape[:count])
    further = [axis for axis in range(count) if series.axes[axis] not in _OWN_LETTERS]
    axes = "".join(letter for axis, letter in enumerate(series.axes) if axis not in further)
    found = []
    for index in np.ndindex(*(taken.shape[axis] for axis in further)):
        places = dict(zip(further, index, strict=True))
        key = tuple(places.get(axis, slice(None)) for axis in range(count))
        found.append(Position(key, axes, taken[(*key, ...)]))
    # The tiles of NDTiff need not fill their grid. Elsewhere an empty position is a missing file.
    return [each for each in found if each.taken.any() or series.kind != "ndtiff"]
