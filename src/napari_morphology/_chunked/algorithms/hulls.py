"""The convex hull of all of a dask mask, which needs only the two ends of each row."""

from pathlib import Path

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.space.boxes import Box
from ..._kernels.arrays.sorting import group
from ..._kernels.hull.convex import hulls
from ..._kernels.labels.object_runs import ObjectRuns, Y, Z, spans_of
from ..engine.blocks import WHERE, fold_blocks, map_blocks
from ..engine.by_object import in_frame, paint_spans
from ..engine.global_pass import GlobalPass
from ..engine.stored import StoredArray
from ..engine.tiling import Tiling


def whole_hull(mask: da.Array) -> da.Array:
    def row_ends(*spans: Array) -> Array:
        joined = np.concatenate(spans, axis=1)
        _, order, starts = group(joined[Z] * max(mask.shape) + joined[Y])
        return np.maximum.reduceat(joined[:, order], starts[:-1], axis=1)

    def of_block(block: Array, box: Box) -> Array:
        return row_ends(in_frame(spans_of(block)[0], box))

    def solve(folder: Path) -> StoredArray:
        spans = fold_blocks(of_block, row_ends, mask, WHERE)
        if spans.size:
            rows = ObjectRuns.from_spans(spans, np.ones(spans.shape[1], bool))
            spans = ObjectRuns.joined(hulls(rows, lambda batch: batch)).spans
        return StoredArray.inside(folder, spans)

    def paint(spans: StoredArray, box: Box) -> Array:
        return paint_spans(spans.view(), np.ones(spans.shape[1], bool), box)

    return map_blocks(paint, Tiling(mask.chunks), bool, GlobalPass(solve), WHERE)
