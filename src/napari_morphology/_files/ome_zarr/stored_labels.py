"""Large labels that came from an OME-Zarr folder, and whose edits can be written back to it."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._core.jobs import Job, checkpoint, progress_scope
from ..._core.space.boxes import Box
from ..._editing.large.labels import LargeLabels
from ..._editing.large.overlay import Overlay
from ..._editing.large.pyramid import StoredPyramid
from . import write_back
from .reading import read_pyramid

_NEW_STORE = "Your edits are kept. Write them to a new store instead."


class StoredLabels(LargeLabels):
    def __init__(self, levels: Sequence[Any], looped: Sequence[int], group: Path) -> None:
        super().__init__(levels, looped)
        self.group = group
        # Listing many files takes a while. It tells later whether the store has changed.
        thread = ThreadPoolExecutor(1, thread_name_prefix="napari-morphology-stamp")
        self._stamp: Future[Array] = thread.submit(_stamp, group)
        thread.shutdown(wait=False)

    def _unedited(self) -> LargeLabels:
        return StoredLabels(self.source.levels, self.looped, self.group)

    @property
    def is_half_written(self) -> bool:
        """Return whether the store has begun to take the edits, so that no more may be made."""
        group = self.group
        return write_back.is_interrupted(group) or write_back.has_taken(group, self._name)

    @property
    def _name(self) -> str:
        return self.overlay.names[-1]

    def arrays(self) -> dict[str, Array]:
        has_stamp = self._stamp.done() and not self._stamp.exception()
        stamp = {"stamp": self._stamp.result()} if has_stamp else {}
        return {**super().arrays(), **stamp}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Edits that the store has taken since they were saved are left out."""
        if write_back.has_taken(self.group, arrays["name"].tobytes().hex()):
            return
        if "stamp" in arrays and not np.array_equal(arrays["stamp"], self._stamp.result()):
            self._stamp = _known(arrays["stamp"])
            arrays = {name: each for name, each in arrays.items() if name != "parts"}
        super().restore(arrays)

    def write_back(self) -> Callable[[], int]:
        """Update the chunks that the edits change, at every level. No edit may come meanwhile.

        This may run on any thread. The function that it returns must then be called on the one
        that edits: it drops the edits, which the store now has, and gives the number of chunks.
        """
        with write_back.locked(self.group):
            return self._write_back()

    def _write_back(self) -> Callable[[], int]:
        group, name = self.group, self._name
        write_back.move_chunks(group)
        with progress_scope(0, 4):
            boxes = self.index.changed_boxes()
        count = 0
        if not write_back.has_taken(group, name):  # Or only the end of the last try was missing.
            self._require_unchanged()
            chunks = [
                (level, chunk)
                for level, shape in enumerate(self._chunk_shapes())
                for chunk in self._chunks_with(boxes, level, shape)
            ]
            stored = self._reopened()
            with progress_scope(1, 2):
                count = write_back.stage_chunks(group, chunks, lambda *at: self._new(stored, *at))
            try:
                checkpoint()
                self._require_unchanged()
            except BaseException:
                write_back.discard_stage(group)
                raise
            write_back.commit(group, self.overlay.names)
        with Job().running():  # It is too late to cancel.
            source = self._reopened()
            parts = self.index.parts_after(source, self._chunks_with(boxes, 0, self.chunks))
            stamp = _stamp(group)

        def drop_edits() -> int:
            self.source, self.overlay = source, Overlay(self.shape, self.overlay.sides)
            self.index.restore({"ids": parts.ids, "parts": parts.rows})
            self._stamp = _known(stamp)
            return count

        return drop_edits

    def _reopened(self) -> StoredPyramid:
        return StoredPyramid([level.data for level in read_pyramid(self.group)])

    def _require_unchanged(self) -> None:
        if not np.array_equal(_stamp(self.group), self._stamp.result()):
            raise MorphologyError(
                f"{self.group.name} was changed by another program since you began to edit it, "
                f"so nothing was written. {_NEW_STORE}"
            )

    def _chunk_shapes(self) -> list[tuple[int, ...]]:
        import zarr  # Slow to import.

        arrays = [zarr.open_array(each, mode="r") for each in write_back.level_folders(self.group)]
        axes = read_pyramid(self.group)[0].axes
        is_in_order = list(axes) == sorted(axes, key="TCZYX".find) or "Q" in axes
        if not is_in_order or [a.shape for a in arrays] != [a.shape for a in self.source.levels]:
            raise MorphologyError(
                f"The layer does not have the axes and levels of {self.group.name}. {_NEW_STORE}"
            )
        return [array.chunks for array in arrays]

    def _chunks_with(self, boxes: Sequence[Box], level: int, sides: Sequence[int]) -> list[Box]:
        """Return the chunks of a level that show any voxel of these boxes."""
        coordinates, places = self.source.coordinates[level], set[tuple[int, ...]]()
        for box in boxes:
            pairs = zip(coordinates, box, strict=True)
            ends = [np.searchsorted(along, [p.start, p.stop]).tolist() for along, p in pairs]
            if all(start < stop for start, stop in ends):
                spans = zip(ends, sides, strict=True)
                places.update(product(*(range(a // n, -(-b // n)) for (a, b), n in spans)))
        return [
            tuple(
                slice(at * side, min((at + 1) * side, len(along)))
                for at, side, along in zip(place, sides, coordinates, strict=True)
            )
            for place in sorted(places)
        ]

    def _new(self, stored: StoredPyramid, level: int, box: Box) -> Array | None:
        old = stored.read(level, box)
        if not np.array_equal(old, self.source.read(level, box)):
            raise MorphologyError(
                f"The layer has other pixels than {self.group.name}. {_NEW_STORE}"
            )
        new = self.read(level, box)
        return None if np.array_equal(old, new) else new


def _stamp(group: Path) -> Array:
    return np.frombuffer(write_back.stamp_of(group), np.uint8)


def _known(stamp: Array) -> "Future[Array]":
    future: Future[Array] = Future()
    future.set_result(stamp)
    return future
