"""Read boxes of a stored pyramid, and keep the latest chunks in memory."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from ..._chunked.engine.blocks import as_dask
from ..._core.arrays import Array
from ..._core.errors import require_memory
from ..._core.space.boxes import Box, overlap_of, shape_of, within
from ..._core.threads import thread_count
from ..._core.words import by_sides

_CACHED_BYTES = 2**28
# napari asks for the same slice and the same thumbnail after each edit.
_CACHED_SLICES = 3
_readers = ThreadPoolExecutor(thread_count(), "napari-morphology-reader")


class StoredPyramid:
    """This holds the levels as dask arrays, with the finest first."""

    def __init__(self, levels: Sequence[Any], cached_bytes: int = _CACHED_BYTES) -> None:
        # A copy of a dask array shares its tasks, but not what is assigned to it later.
        self.levels = [as_dask(each, copy=False).copy() for each in levels]
        finest = self.levels[0]
        #: For each level and axis, the indices at full resolution that its voxels show.
        self.coordinates = [[np.arange(length) for length in finest.shape]]
        for fine, coarse in pairwise(self.levels):
            axes = zip(self.coordinates[-1], fine.shape, coarse.shape, strict=True)
            self.coordinates.append([along[_samples(n, m)] for along, n, m in axes])
        self._edges = [[np.cumsum([0, *sides]) for sides in each.chunks] for each in self.levels]
        chunk_bytes = max(1, math.prod(finest.chunksize) * finest.dtype.itemsize)
        self._most_chunks = min(cached_bytes // chunk_bytes, 4096)
        self._chunk = lru_cache(self._most_chunks)(partial(_read, self.levels))
        self._slice = lru_cache(_CACHED_SLICES)(partial(_read, self.levels))

    def _chunks_under(self, level: int, box: Box) -> list[Box]:
        spans = [
            [slice(a, b) for a, b in pairwise(edges.tolist()) if a < part.stop and part.start < b]
            for edges, part in zip(self._edges[level], box, strict=True)
        ]
        return list(product(*spans))

    def read(self, level: int, box: Box) -> Array:
        """Return the voxels of a box. The result must not be changed."""
        dtype, shape = self.levels[0].dtype, shape_of(box)
        if math.prod(shape) * dtype.itemsize > _CACHED_BYTES:
            what, advice = f"A part of {by_sides(shape)} voxels", "work on a smaller part"
            require_memory(4 * math.prod(shape) * dtype.itemsize, what, advice)
            return _read(self.levels, level, _ends(box))
        chunks = self._chunks_under(level, box)
        if 2 * len(chunks) > self._most_chunks:
            return self._slice(level, _ends(box))
        values, each = np.empty(shape, dtype), _readers.map if len(chunks) > 1 else map
        read = each(partial(self._chunk, level), map(_ends, chunks))
        for chunk, voxels in zip(chunks, read, strict=True):
            shared = overlap_of(chunk, box)
            values[within(shared, box)] = voxels[within(shared, chunk)]
        return values


def _ends(box: Box) -> tuple[tuple[int, int], ...]:
    return tuple((part.start, part.stop) for part in box)


def _read(levels: Sequence[Any], level: int, ends: Sequence[tuple[int, int]]) -> Array:
    part = levels[level][tuple(slice(*each) for each in ends)]
    scheduler = "sync" if part.npartitions == 1 else "threads"
    # napari's cache is one of dask's callbacks, and need not hold what ours does.
    return np.asarray(part.compute(scheduler=scheduler, callbacks=[]))


def _samples(fine: int, coarse: int) -> Array:
    """Return which of `fine` voxels along an axis the `coarse` ones of the next level show."""
    for factor in (2, 4, 8, 1, 3, round(fine / coarse)):
        if coarse != fine and coarse in (fine // factor, -(-fine // factor)):
            return np.arange(coarse) * factor
    return np.arange(coarse) * fine // coarse
