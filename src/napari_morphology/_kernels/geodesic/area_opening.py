"""The gray area opening, by union-find from the top level down.

This is the method of Meijster and Wilkinson, "A comparison of algorithms for connected set openings
and closings" (2002), on far fewer pixels. Wherever a box of that area fits, the structure is large
enough, and so is all that a reconstruction reaches from there. Only the domes that stand above this
floor take part, each on its own.

A cell is 0 until its pixel's turn. Then it is the index of its parent, or at a root minus the area,
which stops counting when it is enough. Each pixel ends at the level of its root.
"""

import math
from itertools import pairwise

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, progress_scope
from ..._core.threads import run_tasks
from ..arrays.sorting import counting_order
from ..erosion.flat import flat_filter
from ..jit import inner_kernel, kernel
from ..labels.run_components import Runs
from ..simd.intrinsics import Pointer, as_index, is_set, pointer, prefetch
from ..simd.keys import read_keys, to_keys
from ..simd.lanes import higher, lower
from ..simd.padding import Padding
from .scan_reconstruction import reconstruct

_LOOK_AHEAD = 12
# Domes are worked on so many pixels at a time, which then stay in the cache.
_BATCH_PIXELS = 2**15


@kernel
def _list_pixels(starts: Array, stops: Array, keys: Array, pixels: Array, levels: Array) -> None:
    """List the flat index and the key of each pixel of the runs. Requires a place for each."""
    count = 0
    for run in range(starts.size):
        for at in range(starts[run], stops[run]):
            pointer(pixels, 0)[count], pointer(levels, 0)[count] = at, pointer(keys, 0)[at]
            count += 1


@inner_kernel
def _root(cells: Pointer, pixel: int) -> int:
    root = pixel
    while cells[root] > 0:
        root = as_index(cells[root])
    while pixel != root:
        parent = as_index(cells[pixel])
        cells[pixel] = root
        pixel = parent
    return root


@kernel
def _unite(
    forest: Array,
    order: Array,
    offsets: Array,
    rows: Array,
    enough: int,
    keys: Array,
    floor: Array,
    found: Array,
    cancel: CancelFlag,
) -> None:
    """Raise `floor` at the pixels in `order`, which are whole domes from the lowest pixel up.

    forest, keys, floor: (n,), with a margin of 1. `forest` has the cells.
    offsets, rows: the flat (k,) offsets to the neighbours, and the `row_offsets` to prefetch.
    found: (k + 1,) scratch.

    No two domes are neighbours, so threads with different domes share no cell that either writes.
    """
    cells, offset, others = pointer(forest, 0), pointer(offsets, 0), pointer(found, 0)
    for turn in range(order.size - 1, -1, -1):
        if is_set(cancel):
            return
        for shift in rows:
            prefetch(cells, order[higher(0, turn - _LOOK_AHEAD)] + shift)
        pixel, lowest, count = as_index(order[turn]), 0, 0
        for k in range(offsets.size):  # Without a branch, which could not be predicted.
            cell = as_index(cells[pixel + offset[k]])
            lowest = lower(lowest, cell)
            others[count] = cell if cell > 0 else pixel + offset[k]
            count += (cell != 0) & (cell > -enough)
        area = enough if lowest == -enough else 1
        cells[pixel] = -1
        for k in range(count):
            root = _root(cells, others[k])
            size = -as_index(cells[root])
            area += size if root != pixel else 0
            cells[root] = pixel if (root != pixel) & (size < enough) else -size
        cells[pixel] = -lower(area, enough)
    levels, raised = pointer(keys, 0), pointer(floor, 0)
    for pixel in order:
        # A parent had a later turn, and so has its result by now.
        raised[pixel] = raised[cells[pixel]] if cells[pixel] > 0 else levels[pixel]


def _rising(runs: Runs, keys: Array, index: np.dtype) -> Array:
    """The pixels of `runs`, from the lowest key up."""
    count = int(runs.lengths.sum())
    pixels, levels = np.empty(count, index), np.empty(count, keys.dtype)
    _list_pixels(runs.starts, runs.stops, keys, pixels, levels)
    if keys.itemsize <= 2:
        return pixels[counting_order(levels, 256**keys.itemsize)[0]]
    if keys.itemsize + index.itemsize > 8:
        return pixels[np.argsort(levels)]
    # Sorting words that hold the key over the index is far quicker than an indirect sort.
    return np.sort(levels.astype(np.int64) - 2**31 << 32 | pixels).astype(index)


def _fitting_box(keys: Array, enough: int) -> Array:
    """The lowest key in a box of at least `enough` pixels at each place; 0 where none fits."""
    sides, left = [1] * keys.ndim, enough
    for done, axis in enumerate(np.argsort(keys.shape)):
        sides[axis] = min(keys.shape[axis], math.ceil(left ** (1 / (keys.ndim - done))))
        left = -(-left // sides[axis])
    if left > 1:
        return np.zeros_like(keys)
    # A box that leaves the array has a 0 of its margin.
    box = Element(np.ones(sides, bool), tuple(side // 2 for side in sides))
    return flat_filter(keys, box, highest=False)


def area_filter(
    image: Array, enough: int, neighbours: Element, *, closing: bool = False, on_zeros: bool = False
) -> Array:
    """Flatten the bright (dark) structures of fewer than `enough` pixels. NaN is outside."""
    padding, enough = Padding(image.shape, (1,) * image.ndim), min(enough, image.size + 1)
    keys = to_keys(image, padding, reverse=closing)
    # The 0 of the margin is a value too for integers, at which all is one structure.
    has_bottom = image.dtype.kind != "f" and (on_zeros or not keys[padding.inner].all())
    with progress_scope(0, 2):
        marker = _fitting_box(keys, enough)
        if on_zeros:
            zero = to_keys(np.zeros(1, image.dtype), reverse=closing)
            for array in (keys, marker):
                padding.fill_margin(array, zero)
        floor = reconstruct(marker, keys, neighbours)
    runs = Runs.of(floor != keys)
    domes = runs.components(neighbours.connectivity)
    sizes = np.bincount(domes, runs.lengths).astype(np.int64)
    # A small dome falls to its floor; without one, it falls to its own lowest pixel.
    is_open = sizes >= enough
    if not has_bottom:
        is_open[domes[runs.values(floor) == 0]] = True
    batch_of = (np.cumsum(sizes * is_open) - sizes) // _BATCH_PIXELS
    runs, batches = runs[is_open[domes]], batch_of[domes[is_open[domes]]]
    order, bounds = counting_order(batches, int(batches.max(initial=0)) + 1)
    cells, cancel = np.zeros(keys.size, label_type(keys.size)), cancel_flag()
    offsets, rows = (
        padding.flat_offsets(neighbours.offsets),
        padding.row_offsets(neighbours.offsets),
    )

    def work(batch: tuple[int, int]) -> None:
        pixels = _rising(runs[order[slice(*batch)]], keys.ravel(), cells.dtype)
        found = np.empty(offsets.size + 1, np.int64)
        _unite(cells, pixels, offsets, rows, enough, keys.ravel(), floor.ravel(), found, cancel)

    run_tasks(work, list(pairwise(np.unique(bounds))), 8 * int(sizes[is_open].sum()))
    return read_keys(floor.ravel(), padding.row_starts(), image, reverse=closing)
