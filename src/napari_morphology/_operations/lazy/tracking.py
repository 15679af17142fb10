"""Tracking in dask films, of which only a few frames are in memory at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.jobs import progress_scope
from ..._core.space.boxes import Box
from ..._core.space.grid import Grid
from ..._primitives.measures.traversal import map_ids
from ..._primitives.objects.components import with_ids
from ..declare import in_chunks
from ..segmentation.tracking import link_labels, measure_tracks, track_ids, track_table


def _frames(film: Any) -> Iterator[Array]:
    from ..._chunked.engine.cluster import compute  # dask is slow to import.

    for index in range(film.numblocks[0]):
        with progress_scope(0, 2**30):  # The progress is counted in frames, by the caller.
            block = compute(film.blocks[index])
        yield from block


@in_chunks(link_labels)
def _link_labels(
    labels: Any, max_distance: float | None, gaps: int, divisions: bool, grid: Grid
) -> Any:
    from ..._chunked.engine import blocks, global_pass, tiling

    dtype = label_type(labels.size)

    def paint(block: Array, tracks: list[tuple[Array, Array]], box: Box) -> Array:
        pairs = zip(block, tracks[box[0]], strict=True)
        return np.stack(
            [map_ids(with_ids(f), ids, new.astype(dtype), 0) for f, (ids, new) in pairs]
        )

    tracks = global_pass.GlobalPass(
        lambda _: track_ids(_frames(labels), grid, max_distance, gaps, divisions)
    )
    return blocks.map_blocks(
        paint, tiling.Tiling(labels.chunks), dtype, labels, tracks, blocks.WHERE
    )


@in_chunks(measure_tracks)
def _measure_tracks(labels: Any, time_step: float | None, grid: Grid) -> Any:
    return track_table(_frames(labels), time_step, grid)
