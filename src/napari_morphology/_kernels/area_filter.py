"""The gray area opening: union-find from the top level down, after Meijster and Wilkinson (2002).

A cell is 0 until its pixel's turn. Then it is the index of its parent, or at a root minus the area,
which stops counting when it is enough. Each pixel ends at the level of its root.
"""

import math
from itertools import pairwise, product, starmap

import numpy as np

from .._core.arrays import Array, label_type, missing
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .._core.threads import bands, run_tasks
from .jit import inner_kernel, kernel
from .keys import to_keys
from .machine import is_set, prefetch
from .padding import Padding
from .sorting import count_values

_LOOK_AHEAD = 12
_TILE_PIXELS = 2**21


@kernel
def _distribute(keys: Array, starts: Array, fill: Array, order: Array) -> None:
    for row in range(starts.size):
        for x in range(keys.shape[1]):
            key = keys[row, x]
            order[np.uint64(fill[key])] = starts[row] + x
            fill[key] += 1


@inner_kernel
def _root(cells: Array, pixel: int) -> int:
    root = pixel
    while cells[np.uint64(root)] > 0:
        root = cells[np.uint64(root)]
    while pixel != root:
        parent = cells[np.uint64(pixel)]
        cells[np.uint64(pixel)] = root
        pixel = parent
    return root


@kernel
def _unite(
    cells: Array,
    order: Array,
    steps: Array,
    rows: Array,
    enough: int,
    endless: tuple[int, int],
    found: Array,
    cancel: CancelFlag,
) -> None:
    """The two `endless` pixels each stand for an area without end."""
    for turn in range(order.size):
        if is_set(cancel):
            return
        coming = order[min(turn + _LOOK_AHEAD, order.size - 1)]
        for step in rows:
            prefetch(cells, coming + step)
        pixel = np.int64(order[turn])
        lowest, count = np.int64(cells[np.uint64(pixel)]), 0
        for step in steps:  # Without a branch, which could not be predicted.
            cell = np.int64(cells[np.uint64(pixel + step)])
            lowest = min(lowest, cell)
            found[np.uint64(count)] = cell if cell > 0 else pixel + step
            count += (cell != 0) & (cell > -enough)
        area = enough if (lowest == -enough) | (pixel == endless[0]) | (pixel == endless[1]) else 1
        cells[np.uint64(pixel)] = -1
        for k in range(count):
            root = _root(cells, found[k])
            size = -cells[np.uint64(root)]
            area += size if root != pixel else 0
            cells[np.uint64(root)] = pixel if (root != pixel) & (size < enough) else -size
        cells[np.uint64(pixel)] = -min(area, enough)


@kernel
def _list_roots(cells: Array, start: int, roots: Array) -> None:
    for i in range(roots.size):
        cell = cells[np.uint64(start + i)]
        at = np.int64(cell) if cell > 0 else start + i
        roots[i] = _root(cells, at) if cells[np.uint64(at)] > 0 else at


def _order(image: Array, padding: Padding, index: np.dtype, closing: bool) -> Array:
    """The padded indices of the pixels other than NaN, from the brightest (darkest) on."""
    keys, starts = to_keys(image, reverse=not closing), padding.row_starts()
    keys, gaps = keys.reshape(starts.size, -1), missing(image)
    if keys.itemsize <= 2:
        counts, order = count_values(keys.ravel(), 256**keys.itemsize), np.empty(keys.size, index)
        _distribute(keys, starts, np.cumsum(counts) - counts, order)
        return order
    pixels = np.add.outer(starts.astype(index), np.arange(keys.shape[1], dtype=index)).ravel()
    if keys.itemsize == index.itemsize == 4:
        # Sorting words that hold the key over the index is far quicker than an indirect sort.
        pairs = np.stack([pixels.view(np.uint32), keys.ravel()], axis=1).astype("<u4", copy=False)
        pairs.view("<u8").sort(axis=0)
        order = pairs[:, 0].astype(index)
    else:
        order = pixels[np.argsort(keys, axis=None)]
    return order if gaps is None else order[np.count_nonzero(gaps) :]  # NaN has the key 0.


def _filter(image: Array, enough: int, neighbours: Element, closing: bool, endless: bool) -> Array:
    padding = Padding(image.shape, (1,) * image.ndim)
    index = label_type(math.prod(padding.shape))
    cells, steps = np.zeros(padding.shape, index), padding.flat_offsets(neighbours.offsets)
    first = int(padding.strides.sum())
    corners = (first, cells.size - 1 - first) if endless else (-1, -1)
    rows = padding.row_offsets(neighbours.offsets)
    order, flat = _order(image, padding, index, closing), cells.ravel()
    found = np.empty(steps.size + 1, np.int64)
    _unite(flat, order, steps, rows, enough, corners, found, cancel_flag())
    checkpoint()
    levels = padding.padded(image)
    for start in range(0, flat.size, 2**16):
        roots = np.empty(min(2**16, flat.size - start), np.int64)
        _list_roots(flat, start, roots)
        levels.ravel()[start : start + roots.size] = levels.ravel()[roots]
    return levels[padding.inner]


def area_filter(
    image: Array, enough: int, neighbours: Element, *, closing: bool = False, on_zeros: bool = False
) -> Array:
    """Flatten the bright (dark) structures of fewer than `enough` pixels. NaN is outside."""
    if on_zeros:
        field = Padding(image.shape, (1,) * image.ndim)
        enough = min(enough, math.prod(field.shape) + 1)
        return _filter(field.padded(image), enough, neighbours, closing, True)[field.inner].copy()
    enough, result = min(enough, image.size + 1), np.empty_like(image)

    def work(tile: tuple[slice, ...]) -> None:
        # No small structure reaches further than `enough` pixels.
        block = tuple(slice(max(0, cut.start - enough), cut.stop + enough) for cut in tile)
        inner = tuple(
            slice(c.start - b.start, c.stop - b.start) for c, b in zip(tile, block, strict=True)
        )
        part = _filter(np.ascontiguousarray(image[block]), enough, neighbours, closing, False)
        result[tile] = part[inner]

    run_tasks(work, _tiles(image.shape, enough), image.size)
    return result


def _tiles(shape: tuple[int, ...], margin: int) -> list[tuple[slice, ...]]:
    """Tiles that fit the cache and fill the threads, as far as their margins leave that a gain."""
    side = max(_TILE_PIXELS ** (1 / len(shape)), 8 * margin)
    counts = [max(1, round(length / side)) for length in shape]
    if math.prod(counts) == 1 and 3 * margin < shape[0]:
        counts[0] = len(bands(shape[0], math.prod(shape)))
    edges = [
        np.linspace(0, n, k + 1, dtype=int).tolist() for n, k in zip(shape, counts, strict=True)
    ]
    return list(product(*(starmap(slice, pairwise(each)) for each in edges)))
