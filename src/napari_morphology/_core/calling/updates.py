"""Keeping a result up to date while its markers are edited, at the cost of the edit alone."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..space.boxes import box_around, whole_box

#: Some pixels of an array, as NumPy indexes them: a box of one slice with a start and a stop for
#: each axis, or one array of coordinates for each axis.
Where = tuple[Any, ...]
#: When more than this share of the pixels changes, their coordinates outweigh a whole result.
LISTED_SHARE = 1 / 16


class Patch(NamedTuple):
    """New values for some pixels: `array[where] = values`. Some may equal the old ones."""

    where: Where
    values: Array
    #: If `where` is a box, this selects its pixels. `values` then lists only those.
    mask: Array | None = None

    @classmethod
    def of_whole(cls, values: Array) -> "Patch":
        return cls(whole_box(values.shape), values)

    @property
    def is_box(self) -> bool:
        return isinstance(self.where[0], slice)

    def read(self, array: Any) -> Array:
        """Return a copy of what `array` has at these pixels. It may be on disk."""
        if self.mask is not None:
            return np.asarray(array[self.where])[self.mask]
        # dask and Zarr call indexing by coordinates vindex.
        return np.array((array if self.is_box else getattr(array, "vindex", array))[self.where])

    def put(self, array: Any) -> None:
        values = self.values
        if self.mask is not None:
            values = np.asarray(array[self.where])
            values[self.mask] = self.values
        array[self.where] = values

    def as_coordinates(self) -> "Patch":
        if not self.is_box:
            return self
        found = np.nonzero(np.ones(self.values.shape, bool) if self.mask is None else self.mask)
        where = tuple(along + part.start for along, part in zip(found, self.where, strict=True))
        return Patch(where, self.values.ravel())

    def against(self, old: Array) -> "Patch":
        """Return the pixels, by coordinates, at which `old` differs. `old` is `array[where]`."""
        differs = (old != self.values) & ((old == old) | (self.values == self.values))
        if not self.is_box:
            return Patch(tuple(along[differs] for along in self.where), self.values[differs])
        found = np.unravel_index(np.flatnonzero(differs), differs.shape)
        where = tuple(along + box.start for along, box in zip(found, self.where, strict=True))
        return Patch(where, self.values[found])

    def write(self, array: Array) -> "Patch":
        """Write the patch into `array`, and return the part of it that changed a pixel."""
        change = self.against(array[self.where])
        array[change.where] = change.values
        return change

    def within(self, box: tuple[slice, ...]) -> "Patch":
        """Return the pixels in `box`, counted from its corner. The patch must have coordinates."""
        pairs = list(zip(self.where, box, strict=True))
        inside = np.all([(part.start <= along) & (along < part.stop) for along, part in pairs], 0)
        return Patch(
            tuple(along[inside] - part.start for along, part in pairs), self.values[inside]
        )

    def flat(self, shape: tuple[int, ...]) -> Array:
        """Return the pixels' indices in a flat array. The patch must have coordinates."""
        return np.asarray(np.ravel_multi_index(self.where, shape))

    def box(self) -> tuple[slice, ...]:
        """Return the bounding box of the pixels. There must be at least one."""
        return self.where if self.is_box else box_around(self.where)


class Updater(Protocol):
    """An operation on one frame, with what it needs to follow edits of its markers.

    It keeps its own record of the markers and never writes to a result that it gave out. So when
    an update is cancelled or fails, the result is whole and only out of date, and the caller
    drops the updater.
    """

    def result(self) -> Array:
        """Return the operation's result for the current markers."""

    def update(self, edit: Patch) -> Patch:
        """Return how this edit of the markers changes the result. No pixel may be in it twice."""
