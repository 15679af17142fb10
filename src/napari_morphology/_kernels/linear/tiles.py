"""A volume cut into tiles, each of which is copied with its margin into a buffer in the cache."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.threads import run_tasks, thread_count
from ..jit import inner_kernel
from ..simd.intrinsics import Pointer, pointer, prefetch
from ..simd.lanes import CACHE_LINE, higher, lanes_in, lower

# A padded tile of about so many bytes leaves room for a few more in the second-level cache.
_TILE_BYTES = 2**17
_SHORTEST_ROW_BYTES = 2**11
_TASKS_A_THREAD = 2

#: The numbers in a row of `Tiling.boxes`: the first pixel, the one past the last, and the kind.
BOX, KIND = 7, 6


class Tiling(NamedTuple):
    """The tiles of a volume, for a window of some extents."""

    #: (n, BOX). Tiles of one kind meet the border alike, and follow one another.
    boxes: Array
    #: For each axis, the index that each place of the padded volume reads; −1 for a zero.
    sources: tuple[Array, ...]
    #: The shape of a padded tile. Its rows are whole cache lines.
    padded: tuple[int, ...]
    origin: tuple[int, ...]

    def share_out(self, work: Callable[[Array], None], pixels: float) -> None:
        """Call `work` on some `boxes` at a time, on as many threads as `pixels` of work deserve."""
        some = -(-len(self.boxes) // (_TASKS_A_THREAD * thread_count()))
        starts = range(0, len(self.boxes), some)
        run_tasks(lambda first: work(self.boxes[first : first + some]), starts, pixels)


def tile_shape(shape: Sequence[int], extents: Sequence[int], itemsize: int) -> list[int]:
    """Return a shape that fits in the cache, unless the margin would then be most of the tile."""
    rows = math.prod(min(n, 7 * extent - 6) for n, extent in zip(shape, extents[:2], strict=False))
    row_bytes = max(_SHORTEST_ROW_BYTES, _TILE_BYTES // rows)
    pieces = -(-shape[2] // max(row_bytes // itemsize, 4 * extents[2]))
    size = [*shape[:2], -(-shape[2] // pieces)]
    while math.prod(n + e - 1 for n, e in zip(size, extents, strict=True)) * itemsize > _TILE_BYTES:
        axis = max((0, 1), key=lambda axis: size[axis] / extents[axis] * (size[axis] > 1))
        if size[axis] < 6 * extents[axis] - 4:
            break
        size[axis] = -(-size[axis] // 2)
    return size


def tiling(
    shape: Sequence[int],
    extents: Sequence[int],
    origin: Sequence[int],
    itemsize: int,
    outside: Literal["zero", "nearest"],
) -> Tiling:
    """Cut a volume into tiles for a window. `outside` says what the margin reads beyond it."""
    size = tile_shape(shape, extents, itemsize)
    padded = [n + extent - 1 for n, extent in zip(size, extents, strict=True)]
    padded[2] += -padded[2] % (CACHE_LINE // itemsize)
    sources, spans = [], []
    for length, step, room, before in zip(shape, size, padded, origin, strict=True):
        places = np.arange(length + room) - before
        nearest = places.clip(0, length - 1)
        sources.append(nearest if outside == "nearest" else np.where(places == nearest, places, -1))
        starts = range(0, length, step)
        inside = [(max(0, before - at), min(room, length + before - at)) for at in starts]
        spans.append(list(zip(inside, starts, strict=True)))
    kinds: dict[Any, int] = {}
    boxes = []
    for meeting, corner in sorted(tuple(zip(*each, strict=True)) for each in product(*spans)):
        stops = map(min, shape, np.add(corner, size).tolist())
        boxes.append((*corner, *stops, kinds.setdefault(meeting, len(kinds))))
    return Tiling(np.array(boxes, np.int64), tuple(sources), tuple(padded), tuple(map(int, origin)))


@inner_kernel
def prefetch_row(row: Pointer, count: int) -> None:
    """Start to load a row. The processor does not foresee the jump to the next row of a tile."""
    for x in range(0, lower(count, lanes_in(row, _SHORTEST_ROW_BYTES)), lanes_in(row, CACHE_LINE)):
        prefetch(row, x)


@inner_kernel
def load_tile(image: Array, tiles: Tiling, box: Pointer, tile: Pointer) -> None:
    """Copy the padded tile of a `box` from the volume `image`, converted to the type of `tile`."""
    (_, height, width), (slices, rows, pitch) = image.shape, tiles.padded
    left, columns = box[2] - tiles.origin[2], pointer(tiles.sources[2], box[2])
    first = lower(pitch, higher(0, -left))
    count = higher(0, lower(pitch, width - left) - first)
    for z in range(slices):
        for y in range(rows):
            from_z, from_y = tiles.sources[0][box[0] + z], tiles.sources[1][box[1] + y]
            target = pointer(tile, (z * rows + y) * pitch)
            if from_z < 0 or from_y < 0:
                for x in range(pitch):
                    target[x] = 0
                continue
            row = pointer(image, (from_z * height + from_y) * width)
            values, inside = pointer(row, left + first), pointer(target, first)
            prefetch_row(pointer(values, 2 * width), count)
            for x in range(count):
                inside[x] = values[x]
            for i in range(pitch - count):
                x = i if i < first else i + count
                target[x] = 0
                if columns[x] >= 0:
                    target[x] = row[columns[x]]
