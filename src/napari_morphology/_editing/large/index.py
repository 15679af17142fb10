"""Index large labels. The store is read once, and each query then applies the current edits."""

import math
import threading
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._chunked.engine.blocks import WHERE, each_block
from ..._core.arrays import Array, clean
from ..._core.jobs import map_with_progress
from ..._core.space.boxes import Box, corner, joined, shape_of
from ..._kernels.labels.object_runs import LEFT, RIGHT, ObjectRuns
from ..actions import Change
from ..frames import Frame, FrameView, spatial_part
from ..index import ObjectIndex
from .overlay import apply_table
from .pyramid import StoredPyramid

if TYPE_CHECKING:
    from .labels import LargeLabels

#: The box of an object that is reshaped or split holds at most so many voxels.
LARGEST_BOX = 2**24


class Parts(NamedTuple):
    """A part is the piece of an object in one chunk and one frame. Parts are sorted by id."""

    ids: Array
    #: The number of voxels, then the start and then the stop of the box along each axis.
    rows: Array

    @classmethod
    def joined(cls, parts: Sequence["Parts"]) -> "Parts":
        ids, rows = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(ids, kind="stable")
        return cls(ids[order], rows[order])

    @property
    def starts(self) -> Array:
        return self.rows[:, 1 : 1 + self.rows.shape[1] // 2]

    @property
    def stops(self) -> Array:
        return self.rows[:, 1 + self.rows.shape[1] // 2 :]

    def chosen(self, which: Any) -> "Parts":
        return Parts(self.ids[which], self.rows[which])

    def boxes(self) -> list[Box]:
        pairs = zip(self.starts.tolist(), self.stops.tolist(), strict=True)
        return [tuple(map(slice, start, stop)) for start, stop in pairs]


def _parts_of(looped: Sequence[int], chunk: Array, box: Box) -> Parts:
    space = [axis for axis in range(chunk.ndim) if axis not in looped][-3:]
    parts = [Parts(np.empty(0, chunk.dtype), np.empty((0, 1 + 2 * chunk.ndim), np.int32))]
    for index in np.ndindex(*(1 if a in space else n for a, n in enumerate(chunk.shape))):
        frame = chunk[tuple(slice(None) if a in space else at for a, at in enumerate(index))]
        if (runs := ObjectRuns.of(clean(frame))).ids.size:
            starts = np.tile(corner(box) + index, (runs.ids.size, 1))
            stops = starts + 1
            starts[:, space] += runs.low[-len(space) :].T
            stops[:, space] += runs.high[-len(space) :].T
            sizes = np.add.reduceat(runs.spans[LEFT] + runs.spans[RIGHT] + 1, runs.starts[:-1])
            rows = np.column_stack([sizes, starts, stops]).astype(np.int32)
            parts.append(Parts(runs.ids.astype(chunk.dtype), rows))
    return Parts.joined(parts)


class LargeIndex(ObjectIndex):
    """Any thread may query this index. For a single slice it works as `ObjectIndex` does."""

    is_large = True

    def __init__(self, labels: "LargeLabels") -> None:
        super().__init__(labels)
        self._parts: Parts | None = None
        self._building = threading.Lock()
        self._frames: dict[Frame, Parts] = {}
        self._stored_ids: set[int] | None = None
        self._edited_ids: set[int] = set()

    def parts(self) -> Parts:
        """Return the stored objects' parts. The first call reads the whole store, on dask."""
        with self._building:
            if self._parts is None:
                scan = partial(_parts_of, self.data.looped)
                found = each_block(scan, self.data.source.levels[0], WHERE)
                self._parts = Parts.joined(list(found.values()))
            return self._parts

    def parts_after(self, source: StoredPyramid, chunks: Sequence[Box]) -> Parts:
        """Return the parts of another source, which differs from ours only in these chunks."""
        parts, sides = self.parts(), np.array(self.data.chunks)
        counts = -(-np.array(self.data.shape) // sides)
        changed = [np.ravel_multi_index(corner(box) // sides, counts) for box in chunks]
        kept = ~np.isin(np.ravel_multi_index((parts.starts // sides).T, counts), changed)
        scan = partial(_parts_of, self.data.looped)
        fresh = map_with_progress(lambda box: scan(source.read(0, box), box), chunks)
        return Parts.joined([parts.chosen(kept), *fresh])

    def arrays(self) -> dict[str, Array]:
        parts = self._parts
        return {} if parts is None else {"ids": parts.ids, "parts": parts.rows}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._parts = Parts(arrays["ids"], arrays["parts"]) if "parts" in arrays else None
        self._frames, self._stored_ids, self._boxes_by_frame = {}, None, {}

    def after(self, change: Change, data: Any) -> ObjectIndex:
        if data is not self.data:
            return ObjectIndex.of(data)
        if change.regions:
            self._edited_ids |= change.ids or set()
            self._boxes_by_frame = {}
        return self

    def _in_frame(self, key: Frame) -> Parts:
        if key not in self._frames:
            parts, axes = self.parts(), list(self.data.looped)
            is_inside = (parts.starts[:, axes] == [key[axis] for axis in axes]).all(axis=1)
            self._frames[key] = parts.chosen(is_inside)
        return self._frames[key]

    def _stored_parts(self, ids: Sequence[int], key: Frame) -> Parts:
        """Return the stored parts that are shown as `ids`. Edited blocks may cover them."""
        parts, table = self._in_frame(key), self.data.overlay.tables.get(key)
        stored = wanted = np.array(ids, parts.ids.dtype)
        if table is not None:
            stored = np.union1d(table[0], wanted)
            stored = stored[np.isin(apply_table(stored, table), wanted)]
        ends = (np.searchsorted(parts.ids, stored, side).tolist() for side in ("left", "right"))
        return parts.chosen(np.concatenate([np.arange(0), *map(np.arange, *ends)]))

    def _block_boxes(self, ids: Sequence[int], key: Frame) -> list[Box]:
        overlay = self.data.overlay
        blocks = overlay.blocks_in(key)
        return [overlay.box_of(place) for place, block in blocks if not block.ids.isdisjoint(ids)]

    def _boxes(self, ids: Sequence[int], key: Frame) -> list[Box]:
        boxes, parts = self._block_boxes(ids, key), self._stored_parts(ids, key)
        if parts.ids.size:
            ends = parts.starts.min(axis=0).tolist(), parts.stops.max(axis=0).tolist()
            boxes.append(tuple(map(slice, *ends)))
        return boxes

    def box_around_ids(self, ids: Sequence[int], key: Frame) -> Box:
        """Return a box with all axes that holds the ids. It does not wait for the index."""
        boxes = [] if self._parts is None else self._boxes(ids, key)
        return joined(boxes) or self.data.overlay.box_of_frame(key)

    def box(self, label: int, frame: Frame) -> Box | None:
        if not self.data.can_rename_in(frame):
            return super().box(label, frame)
        box = joined(self._boxes([label], self.data.table_key(frame)))
        return spatial_part(box, frame) if box else None

    def count(self, label: int, frame: Frame) -> int:
        """Return the number of an object's voxels, without reading any."""
        key = self.data.table_key(frame)
        parts, overlay = self._stored_parts([label], key), self.data.overlay
        runs, covered = _concatenate([block for _, block in overlay.blocks_in(key)])
        hidden = covered[1, np.isin(covered[0], np.unique(parts.ids))].sum()
        return int(parts.rows[:, 0].sum()) - int(hidden) + int(runs[0, runs[1] == label].sum())

    def ids(self, frame: Frame) -> set[int]:
        if not self.data.can_rename_in(frame):
            return super().ids(frame)
        key, overlay = self.data.table_key(frame), self.data.overlay
        parts = self._in_frame(key)
        runs, covered = _concatenate([block for _, block in overlay.blocks_in(key)])
        ids, firsts = np.unique(parts.ids, return_index=True)
        left = np.add.reduceat(parts.rows[:, 0], firsts, dtype=np.int64) if ids.size else firsts
        covered = covered[:, np.isin(covered[0], ids)]
        np.subtract.at(left, np.searchsorted(ids, covered[0]), covered[1].astype(np.int64))
        shown = apply_table(ids[left > 0], overlay.tables.get(key))
        return {*shown.tolist(), *np.unique(runs[1]).tolist()} - {0}

    def used_ids(self, frame: Frame) -> set[int]:
        if self._stored_ids is None:
            self._stored_ids = set(self.parts().ids.tolist())
        painted = (block.ids for block in self.data.overlay.blocks.values())
        return self._stored_ids.union(self._edited_ids, *painted) - {0}

    def is_too_large(self, box: Box, frame: Frame) -> bool:
        return self.data.can_rename_in(frame) and math.prod(shape_of(box)) > LARGEST_BOX

    def can_rename_in(self, frame: Frame) -> bool:
        return bool(self.data.can_rename_in(frame))

    def box_with_some_of(self, label: int, frame: Frame) -> Box | None:
        """Return a small box of the frame in which an object has voxels."""
        key, view = self.data.table_key(frame), FrameView(self.data, frame)
        parts = self._stored_parts([label], key)
        largest = parts.chosen(np.argsort(-parts.rows[:, 0], kind="stable")).boxes()
        boxes = (spatial_part(box, frame) for box in (*self._block_boxes([label], key), *largest))
        return next((box for box in boxes if (view.read(box) == label).any()), None)

    def changed_boxes(self) -> list[Box]:
        """Return boxes that hold every voxel in which the edited labels differ from the stored."""
        overlay = self.data.overlay
        boxes = list(map(overlay.box_of, overlay.blocks))
        for key, table in overlay.tables.items():
            parts = self._in_frame(key)
            boxes += parts.chosen(apply_table(parts.ids, table) != parts.ids).boxes()
        return boxes


def _concatenate(blocks: Iterable[Any]) -> tuple[Array, Array]:
    """Return the runs and the covered ids of all blocks."""
    pairs: list[Any] = [(block.runs, block.covered) for block in blocks]
    pairs = pairs or [np.empty((2, 2, 0), np.uint8)]
    runs, covered = (np.concatenate(arrays, axis=1) for arrays in zip(*pairs, strict=True))
    return runs, covered
