"""Intermediate arrays on disk."""

import os
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from ..._core.arrays import Array
from ..._core.space.boxes import Box, shape_of, whole_box, within
from .cluster import current_worker
from .scratch import scratch_error, scratch_path, short_name
from .tiling import Index, Tiling, block_pixels

# Parts of chunks that wait for their neighbours may fill this much memory; the rest go to disk.
_WAITING_BYTES_PER_BLOCK_PIXEL = 16
_NOT_WORTH_A_FILE = 2**14
# A block is written whole again once its patches hold one in so many of its pixels, or are so many.
_PIXELS_PER_PATCHED, _MOST_PATCHES = 6, 32


@dataclass(frozen=True)
class StoredArray:
    """An array in a file that never changes. Uncompressed, so that any part is cheap to read."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @classmethod
    def at(cls, path: Path, array: Array) -> "StoredArray":
        data = np.packbits(array, axis=-1) if array.dtype == np.bool_ else array
        try:
            # Made and written in one go: ext4 forces a file that was truncated out to the disk.
            with open(path, "xb", opener=partial(os.open, mode=0o600)) as file:
                file.write(np.ascontiguousarray(data).data)
        except OSError as error:
            raise scratch_error(path, error) from error
        return cls(path, array.shape, array.dtype)

    @classmethod
    def inside(cls, folder: Path, array: Array) -> "StoredArray":
        """Store `array` under a new name, so a task that runs twice never meets its own file."""
        return cls.at(folder / short_name(), array)

    def view(self, box: Box | None = None) -> Array:
        """Return the array or a part of it. It may map the file, so copy what you keep."""
        if 0 in self.shape:  # An empty file cannot be mapped.
            return np.empty(self.shape, self.dtype)
        *rows, last = box or whole_box(self.shape)
        name = str(self.path)  # NumPy would resolve a Path, which takes longer than a small read.
        try:
            if self.dtype != np.bool_:
                # As a private copy it is writable, which is the form that kernels are compiled for.
                return np.asarray(np.memmap(name, self.dtype, "c", 0, self.shape))[*rows, last]
            packed = np.memmap(name, np.uint8, "r").reshape(*self.shape[:-1], -1)
        except OSError as error:
            raise scratch_error(self.path, error) from error
        skipped, start = divmod(last.start, 8)
        bits = np.unpackbits(np.asarray(packed)[*rows, skipped : -(-last.stop // 8)], axis=-1)
        return bits.view(np.bool_)[..., start : start + last.stop - last.start]

    def load(self) -> Array:
        """Load the whole array into memory, which is quicker than copying its `view`."""
        if self.dtype == np.bool_:
            return np.ascontiguousarray(self.view())
        try:
            return np.fromfile(self.path, self.dtype).reshape(self.shape)
        except OSError as error:
            raise scratch_error(self.path, error) from error

    def delete(self) -> None:
        """Delete the file.

        Windows refuses while a view maps it; it is then deleted with its folder.
        """
        with suppress(PermissionError):
            self.path.unlink(missing_ok=True)


@dataclass(frozen=True)
class CompressedBlock:
    """A compressed block, which is only read whole. Masks and labels shrink many times."""

    content: StoredArray
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @classmethod
    def inside(cls, folder: Path, array: Array) -> "CompressedBlock":
        data = imagecodecs.lz4_encode(array.tobytes())
        return cls(
            StoredArray.inside(folder, np.frombuffer(data, np.uint8)), array.shape, array.dtype
        )

    def load(self) -> Array:
        array = np.empty(self.shape, self.dtype)
        imagecodecs.lz4_decode(self.content.view().tobytes(), out=array.view(np.uint8).ravel().data)
        return array


@dataclass(frozen=True)
class PatchedBlock:
    """A stored block that often changes in a few pixels. Only those pixels are written."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: An earlier state of the whole block. None stands for zeros.
    base: StoredArray | None = None
    #: For each change since then, records of a flat index and its value.
    patches: tuple[StoredArray, ...] = ()

    @classmethod
    def inside(cls, folder: Path, array: Array) -> "PatchedBlock":
        return cls(array.shape, array.dtype).changed(folder, array, array != 0)

    @property
    def files(self) -> set[StoredArray]:
        return {*self.patches, self.base} if self.base else {*self.patches}

    def changed(self, folder: Path, array: Array, differs: Array) -> "PatchedBlock":
        """Return a version with the values of `array`. `differs` marks the changed pixels."""
        count = np.count_nonzero(differs) + sum(patch.shape[0] for patch in self.patches)
        if count * _PIXELS_PER_PATCHED > array.size or len(self.patches) == _MOST_PATCHES:
            return replace(self, base=StoredArray.inside(folder, array), patches=())
        pixels = np.flatnonzero(differs)
        fields = [("pixel", np.min_scalar_type(array.size)), ("value", array.dtype)]
        records = np.rec.fromarrays([pixels, array.take(pixels)], fields)
        return replace(self, patches=(*self.patches, StoredArray.inside(folder, records)))

    def load(self) -> Array:
        array = self.base.load() if self.base else np.zeros(self.shape, self.dtype)
        for records in map(StoredArray.load, self.patches):
            array.put(records["pixel"], records["value"])
        return array


def assemble(box: Box, parts: Sequence[tuple[Box, Array]]) -> Array:
    """Assemble the region `box` of an array from its parts."""
    result = np.empty(shape_of(box), parts[0][1].dtype)
    for shared, part in parts:
        result[within(shared, box)] = part
    return result


def gather(blocks: Mapping[Index, StoredArray], tiling: Tiling, box: Box) -> Array:
    """Read the region `box` of an array whose blocks are stored."""
    result = np.empty(shape_of(box), next(iter(blocks.values())).dtype)
    # One file at a time, since all that is mapped counts as this process's memory.
    for index, shared in tiling.parts(box):
        result[within(shared, box)] = blocks[index].view(within(shared, tiling.box(index)))
    return result


class SpillBuffer:
    """A part of a chunk that waits for the other parts of its block.

    dask's threads keep all that waits in memory, which for overlapping blocks is a whole layer of
    the volume or more. A cluster's workers move such data to disk by themselves.
    """

    _bytes_in_memory = 0
    _lock = threading.RLock()

    def __init__(self, array: Array) -> None:
        self._content: Array | StoredArray = array
        if array.nbytes <= _NOT_WORTH_A_FILE:
            return
        free = _WAITING_BYTES_PER_BLOCK_PIXEL * block_pixels() - SpillBuffer._bytes_in_memory
        if array.nbytes <= free:
            self._count(array.nbytes)
            weakref.finalize(self, self._count, -array.nbytes)
        else:
            path = scratch_path(self, is_private=True)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise scratch_error(path, error) from error
            self._content = StoredArray.at(path, array)

    @classmethod
    def part_of(cls, chunk: Any, box: Box) -> Any:
        part = np.asarray(chunk)[box]
        if part.size < chunk.size:
            part = part.copy()  # A view would keep the whole chunk alive.
        return part if current_worker() else cls(part)

    @classmethod
    def _count(cls, size: int) -> None:
        with cls._lock:
            cls._bytes_in_memory += size

    def view(self) -> Array:
        return self._content.view()

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.array(self.view()),)
