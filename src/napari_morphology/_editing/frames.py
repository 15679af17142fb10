"""Read one frame of an array, which may be large, lazy or being painted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Array, clean
from .._core.calling.updates import Patch
from .._core.space.boxes import Box, corner, shape_of, whole_box

#: The index along each axis that is not space, and None along each that is.
Frame = tuple[int | None, ...]


def meets(box: Box, frame: Frame) -> bool:
    """Return whether a box with all axes of the array reaches into a frame."""
    return all(at is None or p.start <= at < p.stop for p, at in zip(box, frame, strict=True))


def spatial_part(box: Box, frame: Frame) -> Box:
    """Return a box with all axes of the array as a box of the frame."""
    return tuple(part for part, at in zip(box, frame, strict=True) if at is None)


def are_inside(pixels: Array, box: Box) -> Array:
    """Return whether each pixel lies in a box. The last axis of `pixels` has their coordinates."""
    starts = corner(box)
    return np.asarray(((pixels >= starts) & (pixels < starts + shape_of(box))).all(axis=-1))


@dataclass(frozen=True)
class FrameView:
    """A view of one frame. The boxes and pixels of its methods have only the spatial axes."""

    data: Any
    frame: Frame
    #: Whether `data` has one more axis, of colours, which are read as their mean.
    rgb: bool = False

    @property
    def axes(self) -> list[int]:
        return [axis for axis, at in enumerate(self.frame) if at is None]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape[axis] for axis in self.axes)

    @property
    def whole(self) -> Box:
        return whole_box(self.shape)

    def at(self, axis: int, index: int) -> "FrameView":
        """Return the frame at another index along an axis of the array."""
        frame = (*self.frame[:axis], index, *self.frame[axis + 1 :])
        return FrameView(self.data, frame, self.rgb)

    def placed(self, spatial: Any) -> tuple[Any, ...]:
        """Return a box or a pixel of the frame as an index into the whole array."""
        parts = iter(spatial)
        return tuple(next(parts) if at is None else at for at in self.frame)

    def full_box(self, box: Box) -> Box:
        """Return a box of the frame as a box with all axes of the array."""
        return tuple(p if isinstance(p, slice) else slice(p, p + 1) for p in self.placed(box))

    def read(self, box: Box) -> Array:
        """Return a copy of a box, since the brush may change the pixels while a kernel runs."""
        return self._gray(np.array(self.data[self.placed(box)]))

    def values_at(self, pixels: Array) -> Array:
        """Return the value at each pixel. `pixels` has a row of coordinates for each."""
        places = tuple(np.broadcast_arrays(*self.placed(pixels.T)))
        # dask and Zarr call this kind of indexing vindex.
        return self._gray(np.asarray(getattr(self.data, "vindex", self.data)[places]))

    def patch(self, box: Box, before: Array, after: Array) -> Patch:
        """Return the pixels of a box in which `after` differs, with all axes of the array."""
        changed = np.nonzero(before != after)
        places = self.placed(at + part.start for at, part in zip(changed, box, strict=True))
        # The history keeps the indices, so narrow ones save much of its memory.
        narrow = np.int32 if max(self.data.shape) < 2**30 else np.int64
        where = tuple(np.broadcast_to(at, changed[0].shape).astype(narrow) for at in places)
        return Patch(where, after[changed].astype(before.dtype))

    def _gray(self, pixels: Array) -> Array:
        return clean(pixels[..., :3].mean(axis=-1, dtype=np.float32) if self.rgb else pixels)
