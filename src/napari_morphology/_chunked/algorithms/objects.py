"""Whole ids across blocks, wherever their pixels lie."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.errors import require_memory
from ..._core.space.boxes import Box, shape_of, within
from ..._core.threads import thread_count
from ..._kernels.labels.holes import fill_label_holes
from ..._kernels.labels.run_components import Runs
from ..engine.batches import covering
from ..engine.blocks import WHERE, fold_blocks, map_blocks, pointwise
from ..engine.by_object import Objects, StoredFrame
from ..engine.global_pass import GlobalPass
from ..engine.tiling import Index, Tiling

#: Distinct ids, rising, and a number of pixels for each.
Census = tuple[Array, Array]


def _summed(ids: Array, pixels: Array) -> Census:
    distinct, ranks = np.unique(ids, return_inverse=True)
    totals = np.zeros(distinct.size, np.int64)
    np.add.at(totals, ranks, pixels)
    return distinct, totals


def chosen_ids(
    choose: Callable[[Array], Array], labels: da.Array, marked: da.Array | None = None
) -> da.Array:
    """Keep the ids of `labels` that `choose` selects, given the pixels of each within `marked`."""

    def count(block: Array, marks: Array | None = None) -> Census:
        counted = block if marks is None else block * marks
        runs = Runs.of(counted)
        return _summed(runs.values(counted), runs.lengths)

    def join(a: Census, b: Census) -> Census:
        return _summed(*map(np.concatenate, zip(a, b, strict=True)))

    def decide(folder: Path) -> tuple[Array, bool]:
        """Return the ids that are exceptions, and the choice for all other ids."""
        ids, pixels = fold_blocks(count, join, labels, *([] if marked is None else [marked]))
        usual = bool(choose(np.zeros(1, np.int64))[0])
        return ids[choose(pixels) != usual], usual

    def keep(block: Array, decision: tuple[Array, bool]) -> Array:
        (exceptions, usual), runs = decision, Runs.of(block)
        ids = runs.values(block)
        listed = np.searchsorted(exceptions, ids, "right") > np.searchsorted(exceptions, ids)
        return runs[listed == usual].paint(block.copy(), 0)

    return pointwise(keep, labels.dtype, labels, GlobalPass(decide))


def filled_labels(labels: da.Array, connectivity: int, most_pixels: float) -> da.Array:
    """Fill the holes of each label.

    A hole lies within its label's bounding box, so a block needs the boxes that meet it.
    """
    tiling = Tiling(labels.chunks)

    def plan(folder: Path) -> tuple[StoredFrame, dict[Index, Box]]:
        found = Objects.of(folder, labels)
        windows = [covering(tiling.box(at), found.low, found.stop) for at in tiling.indices()]
        largest = max(map(shape_of, windows), key=math.prod)
        require_memory(
            4 * math.prod(largest) * labels.itemsize * min(thread_count(), len(windows)),
            f"Filling the holes of labels that span {largest} pixels",
            "fill them as a mask, or work slice by slice with axes=(-2, -1)",
        )
        return found.frame, dict(zip(tiling.indices(), windows, strict=True))

    def fill(planned: tuple[StoredFrame, dict[Index, Box]], box: Box) -> Any:
        frame, window = planned[0], planned[1][tiling.index_of(box)]
        filled = fill_label_holes(frame.labels(window), connectivity, most_pixels)
        return np.ascontiguousarray(filled[within(box, window)])

    return map_blocks(fill, tiling, labels.dtype, GlobalPass(plan), WHERE)
