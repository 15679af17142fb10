"""Work that needs each object whole, on a frame that is never whole in memory.

The frame is read once, and its objects are kept on disk as runs. A task paints a batch of them into
a window of its own, where an operation runs as it does in memory.
"""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array
from ..._core.errors import require_memory
from ..._core.jobs import map_with_progress, progress_scope
from ..._core.space.boxes import Box, shape_of, within
from ..._kernels.arrays.sorting import group
from ..._kernels.labels.object_runs import LEFT, RIGHT, ObjectRuns, Y, Z
from ..._kernels.labels.run_components import Runs
from ..._primitives.measures.tallies import look_up
from ..algorithms import components
from .batches import Batch, batches_of, covering, merge_batches
from .blocks import WHERE, SharedInput, map_blocks, results_of
from .global_pass import GlobalPass
from .stored import CompressedBlock, StoredArray, gather
from .tiling import Index, Tiling, block_pixels

T = TypeVar("T")
#: Rising ids that a batch has made up, and the ids that they get in the whole frame.
Renumbering = tuple[Array, Array]

# Larger windows take turns, each with all threads, so that only one must fit in memory.
_BLOCKS_IN_A_TASK = 2


@dataclass(frozen=True)
class WindowNeeds:
    """The needs of some work for the window that it runs on."""

    #: For a refusal: the work, as "Splitting", and what else the user can do.
    name: str
    bytes_a_pixel: int
    advice: str = "crop the image, or use a coarser level of its pyramid"
    #: Whether the objects whose boxes meet those of a batch must be whole in its window too.
    overlapping: bool = False


@dataclass(frozen=True)
class ObjectBox:
    """A window of the frame in which some objects lie whole."""

    box: Box
    #: The rising ids of the objects that this window is for.
    ids: Array
    #: Those objects and nothing else, unless others may overlap. It has a margin of one pixel.
    labels: Array
    images: Sequence[Array]


def in_frame(spans: Array, box: Box) -> Array:
    """Convert the spans of a block at `box` to the coordinates of the frame."""
    z, y, x = (0, 0, *(cut.start for cut in box))[-3:]
    return spans + np.array([[z], [y], [-x], [x]])


def paint_spans(spans: Array, values: Array, box: Box) -> Array:
    """Return the part `box` of a frame that has these runs."""
    zs, ys, xs = (slice(0, 1), slice(0, 1), *box)[-3:]
    left, right = np.maximum(-spans[LEFT], xs.start), np.minimum(spans[RIGHT] + 1, xs.stop)
    z, y = spans[Z] - zs.start, spans[Y] - ys.start
    depth, height, width = shape_of((zs, ys, xs))
    kept = (left < right) & (z >= 0) & (z < depth) & (y >= 0) & (y < height)
    rows = (z[kept] * height + y[kept]) * width - xs.start
    runs = Runs(shape_of(box), rows + left[kept], rows + right[kept])
    return runs.paint(np.zeros(runs.shape, values.dtype), values[kept])


@dataclass(frozen=True)
class StoredFrame:
    """The runs of a frame's objects and the images that go with it, block by block on disk."""

    tiling: Tiling
    spans: Mapping[Index, StoredArray]
    values: Mapping[Index, StoredArray]
    images: Sequence[Mapping[Index, StoredArray]]

    def labels(self, box: Box, ids: Array | None = None) -> Array:
        """Return a part of the frame, with only these `ids` if they are given."""
        spans, values = [], []
        for index, _ in self.tiling.parts(box):
            own = self.values[index].view()
            kept = slice(None) if ids is None else np.isin(own, ids)
            spans.append(self.spans[index].view()[:, kept])
            values.append(own[kept])
        return paint_spans(np.concatenate(spans, axis=1), np.concatenate(values), box)

    def window(self, box: Box, ids: Array, overlapping: bool) -> ObjectBox:
        images = [gather(each, self.tiling, box) for each in self.images]
        return ObjectBox(box, ids, self.labels(box, None if overlapping else ids), images)


def _survey(folder: Path, box: Box, labels: Array, *images: Array) -> tuple[list[StoredArray], Any]:
    runs, corner = ObjectRuns.of(labels), [cut.start for cut in box]
    arrays = in_frame(runs.spans, box), runs.values, *images
    low, high = (each[-len(box) :].T + corner for each in (runs.low, runs.high))
    pixels = np.add.reduceat(runs.spans[LEFT] + runs.spans[RIGHT] + 1, runs.starts[:-1])
    return [StoredArray.inside(folder, each) for each in arrays], (runs.ids, low, high + 1, pixels)


@dataclass(frozen=True)
class Objects:
    """The objects of a frame: its ids, or the components of a mask as `label` numbers them."""

    ids: Array
    #: The box of each, a row for each object.
    low: Array
    stop: Array
    pixels: Array
    frame: StoredFrame

    @classmethod
    def of(cls, folder: Path, objects: da.Array, *images: da.Array) -> "Objects":
        """Read the frame, and the `images` that go with it, into `folder`."""
        labels = components.label(objects) if objects.dtype == np.bool_ else objects
        tiling = Tiling(labels.chunks)
        found = results_of(partial(_survey, folder), tiling, WHERE, labels, *images)
        files = [{at: each[0][n] for at, each in found.items()} for n in range(2 + len(images))]
        columns = zip(*(each[1] for each in found.values()), strict=True)
        ids, low, stop, pixels = map(np.concatenate, columns)
        distinct, order, starts = group(ids)
        return cls(
            distinct,
            np.minimum.reduceat(low[order], starts[:-1]),
            np.maximum.reduceat(stop[order], starts[:-1]),
            np.add.reduceat(pixels[order], starts[:-1]),
            StoredFrame(tiling, files[0], files[1], files[2:]),
        )

    def each_batch(self, work: Callable[[ObjectBox], T], needs: WindowNeeds) -> list[T]:
        """Run `work` on windows that hold each object once.

        If there are no objects, it runs on one blank pixel.
        """
        stored, overlapping = self.frame, needs.overlapping
        if not self.ids.size:
            return [work(stored.window((slice(0, 1),) * self.low.shape[1], self.ids, overlapping))]
        batches = self._batches(needs)
        most = _BLOCKS_IN_A_TASK * block_pixels()
        small = [(each.box, self.ids[each.numbers]) for each in batches if each.pixels <= most]
        large = [(each.box, self.ids[each.numbers]) for each in batches if each.pixels > most]

        def in_task(plan: tuple[StoredFrame, list[tuple[Box, Array]]], at: Box) -> T:
            box, ids = plan[1][at[0].start]
            return work(plan[0].window(box, ids, overlapping))

        results: list[T] = []
        if small:
            with progress_scope(0, 1 + bool(large)):
                tasks = Tiling.regular([len(small)], [1])
                results += results_of(in_task, tasks, SharedInput((stored, small)), WHERE).values()
        with progress_scope(bool(small), 1 + bool(small)):
            return results + map_with_progress(
                lambda each: work(stored.window(each[0], each[1], overlapping)), large
            )

    def _batches(self, needs: WindowNeeds) -> list[Batch]:
        shape = self.frame.tiling.shape
        low, stop = np.maximum(self.low - 1, 0), np.minimum(self.stop + 1, shape)
        batches = batches_of(low, stop, shape)
        if needs.overlapping:
            batches = merge_batches(
                [replace(each, box=covering(each.box, low, stop)) for each in batches]
            )
        sides = self.stop - self.low
        at = int(np.argmax(sides.prod(axis=1)))
        require_memory(
            max(each.pixels for each in batches) * needs.bytes_a_pixel,
            f"{needs.name} the object {self.ids[at]}, whose {self.pixels[at]:,} pixels span "
            f"{tuple(sides[at].tolist())} pixels from the position "
            f"{tuple(self.low[at].tolist())},",
            needs.advice,
        )
        return batches


def by_object(
    work: Callable[[ObjectBox], tuple[Array, T]],
    dtype: DTypeLike,
    needs: WindowNeeds,
    objects: da.Array,
    *images: da.Array,
    renumber: Callable[[Objects, list[T]], list[Renumbering]] | None = None,
) -> da.Array:
    """Return a frame with the non-zero pixels of what `work` gives for each window.

    With them `work` gives a note, and from all the notes `renumber` finds the final ids.
    """
    tiling = Tiling(objects.chunks)

    def store(
        folder: Path, window: ObjectBox
    ) -> tuple[dict[Index, tuple[Box, CompressedBlock]], T]:
        result, note = work(window)
        cuts = {i: (at, result[within(at, window.box)]) for i, at in tiling.parts(window.box)}
        kept = {i: (at, cut) for i, (at, cut) in cuts.items() if cut.any()}
        return {i: (at, CompressedBlock.inside(folder, cut)) for i, (at, cut) in kept.items()}, note

    def solve(folder: Path) -> dict[Index, list[tuple[Box, CompressedBlock, list[StoredArray]]]]:
        with progress_scope(0, 4):
            found = Objects.of(inputs := _folder_within(folder), objects, *images)
        with progress_scope(1, 2):
            parts, notes = zip(*found.each_batch(partial(store, folder), needs), strict=True)
        shutil.rmtree(inputs, ignore_errors=True)
        blocks: dict[Index, list[Any]] = {index: [] for index in tiling.indices()}
        tables = renumber(found, list(notes)) if renumber else [()] * len(parts)
        for own, table in zip(parts, tables, strict=True):
            stored = [StoredArray.inside(folder, each) for each in table]
            for index, (at, pixels) in own.items():
                blocks[index].append((at, pixels, stored))
        return blocks

    def paint(
        blocks: dict[Index, list[tuple[Box, CompressedBlock, list[StoredArray]]]], box: Box
    ) -> Array:
        block = np.zeros(shape_of(box), dtype)
        for at, stored, table in blocks[tiling.index_of(box)]:
            pixels = stored.load()
            if table:
                pixels = _renumber(pixels, table[0].view(), table[1].view(), dtype)
            np.copyto(block[within(at, box)], pixels, "unsafe", where=pixels != 0)
        return block

    return map_blocks(paint, tiling, dtype, GlobalPass(solve), WHERE)


def _folder_within(folder: Path) -> Path:
    (inner := folder / "inputs").mkdir()
    return inner


def _renumber(labels: Array, old: Array, new: Array, dtype: DTypeLike) -> Array:
    runs = Runs.of(labels)
    ids = runs.values(labels)
    final = np.where(np.isin(ids, old), look_up(ids, old, new.astype(dtype)), ids.astype(dtype))
    return runs.paint(np.zeros(labels.shape, dtype), final)
