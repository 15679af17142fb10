"""The path opening of Heijmans, Buckley and Talbot, "Path openings and closings" (2005).

A path takes all its steps within one cone. The cones are those of Luengo Hendriks, "Constrained and
dimensionality-independent path openings" (2010): four in 2D and thirteen in 3D. Paths with gaps are
the incomplete paths of Talbot and Appleton (2007).

Each pixel has a *cell* with a slot for each length: the highest level at which a path of at least
that length ends there. A cell is the best of the cells one step back, shifted by the length of the
step, so all lengths are done at once in lanes, and steps may differ in length. A second sweep does
the paths that start at the pixel, with its slots in reverse, and the two are joined slot by slot.

All cells at once would take too much memory. The backward sweep keeps only one plane in each block,
and is repeated from there when the forward sweep arrives.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array, missing
from ..._core.errors import require_memory
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint
from ..._core.threads import run_tasks, thread_count
from ..jit import kernel
from ..simd.intrinsics import pointer
from ..simd.keys import read_keys, to_keys
from ..simd.lanes import filled, higher, highest_lane, lanes_in, load, lower, store
from ..simd.padding import Padding

_BYTES_AT_ONCE = 32


@kernel
def _sweep(
    keys: Array, inside: Array, cells: Array, first: int, steps: Array, free: Array, layers: int
) -> None:
    """Fill the cells of the flat `keys`, which are in `cells` from the slot `first` on.

    inside: whether each pixel is in the image.
    steps: (k,), from a slot to those that it continues. If they are positive, the sweep goes back.
    free: (slots,), the highest key where the length needs no further pixel, and else 0.
    layers: how many rows of slots a cell has: one for each number of gaps, from none up.
    """
    lanes, slots, step = lanes_in(keys, _BYTES_AT_ONCE), free.size, pointer(steps, 0)
    for turn in range(keys.size):
        pixel = keys.size - 1 - turn if step[0] > 0 else turn
        cell = pointer(cells, first + pixel * slots * layers)
        for slot in range(0, slots, lanes):
            start = load(free, slot, lanes)
            own, fewer = filled(start, keys[pixel]), filled(start, 0)
            for layer in range(layers):
                at, best = layer * slots + slot, filled(start, 0)
                if inside[pixel]:
                    best = start
                    for k in range(steps.size):
                        best = higher(best, load(cell, at + step[k], lanes))
                # With one gap fewer so far, this pixel may be a gap.
                store(cell, at, higher(lower(best, own), fewer))
                fewer = best


@kernel
def _join(keys: Array, ends: Array, starts: Array, slots: int, layers: int, result: Array) -> None:
    """Write the level of the best path through each pixel, from its cells in the two sweeps."""
    lanes = lanes_in(keys, _BYTES_AT_ONCE)
    for pixel in range(keys.size):
        before = pointer(ends, pixel * slots * layers)
        after = pointer(starts, (pixel + 1) * slots * layers - slots)
        best = filled(load(before, 0, lanes), 0)
        for layer in range(0, layers * slots, slots):
            for slot in range(0, slots, lanes):
                both = lower(load(before, layer + slot, lanes), load(after, slot - layer, lanes))
                best = higher(best, both)
        result[pixel] = highest_lane(lower(best, filled(best, keys[pixel])))


@dataclass(frozen=True)
class Paths:
    """Lengths are whole numbers of some unit."""

    #: The least sum of the steps of a path.
    length: int
    #: The length of a step along each axis. One along several of its cone's axes is as long as
    #: the longest. A sideways move adds nothing, or a zigzag across deep voxels would be long.
    sides: Sequence[int]
    gaps: int

    def slots(self, itemsize: int) -> int:
        lanes = _BYTES_AT_ONCE // itemsize
        return -(-(self.length + 2 * max(self.sides) - 1) // lanes) * lanes


def _cones(ndim: int) -> list[Array]:
    """The middle direction of each cone."""
    directions = Element.neighbourhood(ndim).offsets
    return list(directions[len(directions) // 2 + 1 :])


def _in_cone(keys: Array, inside: Array, slanted: int, paths: Paths) -> Array:
    """The padded opening, for the cone around one step along each of the first `slanted` axes."""
    padding, layers = Padding(keys.shape, (1,) * keys.ndim), paths.gaps + 1
    keys, inside = padding.padded(keys), padding.padded(inside)
    moves = Element.neighbourhood(keys.ndim).offsets
    moves = moves[(moves[:, :slanted].min(axis=1) >= 0) & moves[:, :slanted].any(axis=1)]
    slots, longest, plane = paths.slots(keys.itemsize), max(paths.sides), keys[0].size
    lengths = (moves * paths.sides)[:, :slanted].max(axis=1)
    steps = moves @ padding.strides * slots * layers + lengths
    top, places = np.iinfo(keys.dtype).max, np.arange(slots)
    at_end = (places < longest).astype(keys.dtype) * top
    at_start = (places >= paths.length + longest - 1).astype(keys.dtype) * top
    count = math.isqrt(len(keys)) + 1
    blocks = [slice(at, min(at + count, len(keys) - 1)) for at in range(1, len(keys) - 1, count)]
    # On each side of a block is the plane that it continues, and one for lanes to stray into.
    ends, starts = (np.zeros((count + 4, plane * slots * layers), keys.dtype) for _ in range(2))

    def sweep(block: slice, cells: Array, steps: Array, free: Array) -> None:
        pixels = keys[block].ravel(), inside[block].ravel()
        _sweep(*pixels, cells.ravel(), 2 * cells.shape[1], steps, free, layers)
        checkpoint()

    def sweep_back(block: slice, following: Array) -> None:
        starts[2 + block.stop - block.start] = following
        sweep(block, starts, steps, at_start)

    kept = [np.zeros_like(starts[0])]
    for block in blocks[:0:-1]:
        sweep_back(block, kept[-1])
        kept.append(starts[2].copy())
    result = np.empty_like(keys)
    for block in blocks:
        sweep_back(block, kept.pop())
        sweep(block, ends, -steps, at_end)
        cells = ends[2:].ravel(), starts[2:].ravel()
        _join(keys[block].ravel(), *cells, slots, layers, result[block].ravel())
        ends[1] = ends[1 + count]
    return result[padding.inner]


def path_filter(image: Array, paths: Paths, *, closing: bool = False) -> Array:
    """The path opening or closing. A pixel on no path gets the lowest (highest) value there is."""
    keys, gaps = to_keys(image, reverse=closing), missing(image)
    inside = np.ones(image.shape, bool) if gaps is None else ~gaps
    cones, result, lock = _cones(image.ndim), np.zeros_like(keys), threading.Lock()
    cell = paths.slots(keys.itemsize) * (paths.gaps + 1) * keys.itemsize
    planes = (3 * math.sqrt(min(image.shape)) + 4) / min(image.shape)
    size = min(thread_count(), len(cones)) * image.size * (cell * planes + 4 * keys.itemsize)
    require_memory(size, "This length of path", "crop the image, or use a shorter length")

    def work(direction: Array) -> None:
        # The longest of the axes that the cone runs along goes first, for the smallest planes.
        axes = np.argsort(-np.abs(direction) * image.shape, kind="stable")

        def turned(array: Array) -> Array:
            return np.flip(array, tuple(np.flatnonzero(direction < 0).tolist())).transpose(axes)

        own = Paths(paths.length, [paths.sides[axis] for axis in axes], paths.gaps)
        found = _in_cone(turned(keys), turned(inside), int(np.abs(direction).sum()), own)
        with lock:
            np.maximum(turned(result), found, out=turned(result))
            finished.append(direction)
            checkpoint(len(finished) / len(cones))

    finished: list[Array] = []
    run_tasks(work, cones, 8 * image.size)
    return read_keys(result.ravel(), np.zeros(1, np.int64), image, reverse=closing)
