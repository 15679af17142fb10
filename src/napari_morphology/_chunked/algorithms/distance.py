"""The exact distance transform of a dask frame, in passes over whole lines of one axis each."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.errors import require_memory
from ..._core.jobs import progress_scope
from ..._core.space.boxes import Box
from ..._core.threads import thread_count
from ..._kernels.distance.euclidean import COLUMNS_AT_ONCE, add_axes
from ..engine.blocks import WHERE, SharedInput, each_block, map_blocks, results_of
from ..engine.global_pass import GlobalPass
from ..engine.stored import StoredArray, gather
from ..engine.tiling import Index, Tiling, block_pixels, grow

_Blocks = tuple[dict[Index, StoredArray], Tiling]
_THICK = 16


def _pencils(shape: Sequence[int], axes: range) -> Tiling:
    """Return a tiling whose blocks span the whole array along `axes`."""
    size = [n if axis in axes else 1 for axis, n in enumerate(shape)]
    # Cut between the kernel's groups, columns round as in memory.
    size[-1] = max(size[-1], min(shape[-1], COLUMNS_AT_ONCE))
    # With a square section, a block meets few of those of the pass before.
    grow(size, shape, block_pixels())
    *chunks, widths = Tiling.regular(shape, size).chunks
    if len(widths) > 1 and widths[-1] == 1:  # A single column would take the kernel for rows.
        widths = (*widths[:-2], widths[-2] + 1)
    return Tiling((*chunks, widths))


def _passes(shape: Sequence[int]) -> list[range]:
    """Return the axes of each pass. The last axes share a pass if that leaves thick blocks."""
    ndim = len(shape)

    def fits(axis: int) -> bool:
        return math.prod(shape[axis:]) * min(math.prod(shape[:axis]), _THICK) <= block_pixels()

    first = next(filter(fits, range(ndim)), ndim - 1)
    return [*(range(axis, axis + 1) for axis in range(first)), range(first, ndim)]


def distance_transform(image: da.Array, spacing: Sequence[float], on_zeros: bool) -> da.Array:
    *early, last = _passes(image.shape)
    sizes = [map(max, _pencils(image.shape, axes).chunks) for axes in (*early, last)]
    require_memory(
        max(map(math.prod, sizes)) * (16 + image.itemsize) * thread_count(),
        f"The distance transform along whole lines of the shape {image.shape}",
        "crop the image",
    )

    def run(axes: range, inputs: tuple[_Blocks, _Blocks | None], box: Box) -> Array:
        ids, before = inputs
        so_far = None if before is None else gather(*before, box)
        return add_axes(gather(*ids, box), so_far, axes, spacing, on_zeros, root=True)

    def solve(folder: Path) -> tuple[_Blocks, _Blocks | None]:
        def store(axes: range, inputs: tuple[_Blocks, _Blocks | None], box: Box) -> StoredArray:
            return StoredArray.inside(folder, run(axes, inputs, box))

        with progress_scope(0, len(early) + 1):
            ids = each_block(partial(StoredArray.inside, folder), image), Tiling(image.chunks)
        before: _Blocks | None = None
        for number, axes in enumerate(early, 1):
            tiling = _pencils(image.shape, axes)
            with progress_scope(number, len(early) + 1):
                after = results_of(partial(store, axes), tiling, SharedInput((ids, before)), WHERE)
            for block in before[0].values() if before else ():
                block.delete()
            before = after, tiling
        return ids, before

    tiling = _pencils(image.shape, last)
    return map_blocks(partial(run, last), tiling, np.float32, GlobalPass(solve), WHERE)
