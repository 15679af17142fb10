"""Writing a lazy array and its coarser levels in one pass."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from ..._core.arrays import Array, saturate
from ..._core.space.boxes import Box
from .blocks import WHERE, block_keys, map_blocks, pointwise
from .cluster import compute_keys
from .tiling import Tiling, block_pixels
from .windows import windows

#: For each axis, 1 or 2: how many pixels of one level make a pixel of the next.
Factors = tuple[int, ...]
# Levels are added until no side is longer than this.
_COARSEST_SIDE = 256


def pyramid_factors(shape: Sequence[int], spacing: Sequence[float | None]) -> list[Factors]:
    """Return the factors by which the levels shrink.

    `spacing` is None for time and channels. Coarse axes wait until the others catch up.
    """
    sides = {axis: shape[axis] for axis, size in enumerate(spacing) if size}
    sizes = {axis: size for axis, size in enumerate(spacing) if size}
    levels = []
    while max(sides.values()) > _COARSEST_SIDE:
        finest = min(sizes[axis] for axis, side in sides.items() if side > 1)
        halved = [axis for axis, side in sides.items() if side > 1 and sizes[axis] < 2 * finest]
        for axis in halved:
            sides[axis], sizes[axis] = -(-sides[axis] // 2), 2 * sizes[axis]
        levels.append(tuple(2 if axis in halved else 1 for axis in range(len(shape))))
    return levels


def shrink_by_sampling(factors: Factors, block: Array) -> Array:
    """Shrink a block by taking every other pixel, so that no new id is invented."""
    return block[tuple(slice(None, None, factor) for factor in factors)].copy()


def shrink_by_mean(factors: Factors, block: Array) -> Array:
    """Shrink a block to the mean of each pair, square or cube of pixels."""
    wide = np.result_type(block.dtype, np.float32)
    axes = [axis for axis, factor in enumerate(factors) if factor == 2]
    # Floats are scaled first, so that the sum cannot overflow.
    scale, is_float = 0.5 ** len(axes), block.dtype.kind == "f"
    total = np.multiply(block, scale, dtype=wide) if is_float else block
    for axis in axes:
        along = np.moveaxis(total, axis, 0)
        if len(along) % 2:
            along = np.concatenate([along, along[-1:]])
        with np.errstate(invalid="ignore"):
            total = np.moveaxis(np.add(along[::2], along[1::2], dtype=wide), 0, axis)
    if block.dtype.kind in "iu" and block.itemsize < 8:
        return np.rint(total * scale).astype(block.dtype)
    return saturate(total if is_float else total * scale, block.dtype)


def write_pyramid(
    array: da.Array,
    factors: Sequence[Factors],
    shrink: Callable[[Factors, Array], Array],
    chunk: Sequence[int],
    write: Callable[[int, Array, Box], Any],
) -> None:
    """Call `write(level, block, box)` with whole chunks, whose sides are even where they shrink."""
    written = []
    for level in range(len(factors) + 1):
        tiling = _whole_chunks(array, chunk)
        array = windows(array, tiling)
        written.append(pointwise(partial(write, level), object, array, WHERE))
        if level < len(factors):
            chunks = tuple(
                tuple(-(-length // factor) for length in lengths)
                for lengths, factor in zip(tiling.chunks, factors[level], strict=True)
            )
            work = partial(shrink, factors[level])
            array = map_blocks(work, tiling, array.dtype, array, chunks=chunks)
    graph = HighLevelGraph.merge(*(each.dask for each in written))
    compute_keys(graph, [key for each in written for key in block_keys(each)])


def _whole_chunks(array: da.Array, chunk: Sequence[int]) -> Tiling:
    """Return blocks similar to the array's own, of which no two share a chunk of the store."""
    counts = [-(-own // side) for own, side in zip(array.chunksize, chunk, strict=True)]
    while max(counts) > 1 and math.prod(counts) * math.prod(chunk) > block_pixels():
        counts[counts.index(max(counts))] = -(-max(counts) // 2)
    return Tiling.regular(array.shape, np.multiply(counts, chunk).tolist())
