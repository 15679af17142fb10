"""A fixed point across blocks: each converges alone, and again whenever a neighbour raises it.

A block has a margin, and sends a neighbour the seam that they share whenever it has raised a pixel
of that neighbour. The state only ever rises towards one limit, so the order of the visits does not
matter, and a visit that a dying worker leaves half done can simply be repeated.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint, progress_scope
from ..._core.space.boxes import Box, overlap_of, shape_of, within
from ..._kernels.arrays.where import copied
from ..._kernels.simd.lanes import CACHE_LINE
from ..._kernels.simd.strip import Strip, aligned
from .blocks import WHERE, each_block, map_blocks, pointwise
from .cluster import POLL_SECONDS, executor, run_task
from .global_pass import GlobalPass
from .stored import PatchedBlock, StoredArray
from .tiling import Index, Tiling

#: Raises a block's state to its fixed point, in place. It and the fixed values are laid out as the
#: strip. If the state was at rest until some flat pixels rose, they come last; else None does.
Converge = Callable[[Strip, Array, Array, Array | None], None]


class _Block(NamedTuple):
    """The state of one block. Both arrays cover the block's window."""

    state: PatchedBlock
    fixed: StoredArray
    is_at_rest: bool = False


class _Seam(NamedTuple):
    """The overlap of two blocks' windows, with the sender's state there."""

    box: Box
    state: StoredArray


class _Solver(NamedTuple):
    converge: Converge
    tiling: Tiling
    reach: tuple[int, ...]
    lanes: int

    def layout(self, index: Index) -> tuple[Box, Strip]:
        """Return a block's window in the frame, and the strip that holds it."""
        window = self.tiling.box(index, self.reach)
        return window, Strip(shape_of(window), self.reach, self.lanes)


def fixed_point(
    start: da.Array, fixed: da.Array, converge: Converge, reach: Sequence[int]
) -> da.Array:
    """Return the lazy limit of `converge` from the state `start`.

    The arrays must have the same tiling.
    """
    tiling = Tiling(start.chunks)
    solver = _Solver(converge, tiling, tuple(reach), CACHE_LINE // start.itemsize)

    def store_state(folder: Path, own: Box, block: Array) -> PatchedBlock:
        """Store a block's state. Its margin is blank until the neighbours send their seams."""
        window, strip = solver.layout(tiling.index_of(own))
        state = np.zeros(strip.units * strip.lanes, block.dtype)
        strip.frame(state)[within(own, window)] = block
        return PatchedBlock.inside(folder, state)

    def store_fixed(folder: Path, window: Array) -> StoredArray:
        return StoredArray.inside(folder, Strip(window.shape, reach, solver.lanes).padded(window))

    def solve(folder: Path) -> dict[Index, PatchedBlock]:
        states = map_blocks(partial(store_state, folder), tiling, object, WHERE, start)
        # Each state is stored first. Left to dask's order, the block that it comes from would wait
        # in memory for the neighbours, and so would a whole layer of the volume.
        later = pointwise(lambda block, _: block, fixed.dtype, fixed, states)
        stored = map_blocks(partial(store_fixed, folder), tiling, object, later, depth=reach)
        with progress_scope(0, 3):
            blocks = each_block(_Block, states, stored)
        _Visits(solver, folder, blocks).run()
        for block in blocks.values():
            block.fixed.delete()
        return {index: block.state for index, block in blocks.items()}

    def load(states: dict[Index, PatchedBlock], own: Box) -> Array:
        window, strip = solver.layout(index := tiling.index_of(own))
        return strip.frame(states[index].load())[within(own, window)].copy()

    return map_blocks(load, tiling, start.dtype, GlobalPass(solve), WHERE)


def _visit(
    solver: _Solver, folder: Path, index: Index, block: _Block, received: list[_Seam]
) -> tuple[_Block, dict[Index, _Seam]]:
    """Converge one block. Return it, and a seam for each neighbour that it has raised."""
    (window, strip), tiling, before = solver.layout(index), solver.tiling, block.state.load()
    state = copied(before, aligned(before.size, before.dtype))
    frame, risen = strip.frame(state), _raise_to(received, state, window, strip)
    if block.is_at_rest and not risen.size:
        return block, {}
    margins = {at: within(box, window) for at, box in tiling.parts(window) if at != index}
    known = {at: frame[margin].copy() for at, margin in margins.items()}
    solver.converge(strip, state, block.fixed.view(), risen if block.is_at_rest else None)
    seams = {}
    for at, margin in margins.items():
        if (frame[margin] > known[at]).any():
            box = overlap_of(window, tiling.box(at, solver.reach))
            seams[at] = _Seam(box, StoredArray.inside(folder, frame[within(box, window)]))
    return _Block(block.state.changed(folder, state, state != before), block.fixed, True), seams


def _raise_to(seams: list[_Seam], state: Array, window: Box, strip: Strip) -> Array:
    """Raise the flat `state` to the seams in place, and return the pixels that rose."""
    frame, risen = strip.frame(state), [np.zeros(0, np.intp)]
    starts = strip.row_starts().reshape(frame.shape[:-1])
    for seam in seams:
        shared, values = within(seam.box, window), seam.state.load()
        higher = np.flatnonzero(values > frame[shared])
        rows, columns = np.divmod(higher, values.shape[-1])
        risen.append(starts[shared[:-1]].take(rows) + shared[-1].start + columns)
        state[risen[-1]] = values.take(higher)
    return np.concatenate(risen)


@dataclass
class _Visits:
    solver: _Solver
    folder: Path
    blocks: dict[Index, _Block]
    #: The blocks that need a visit, each with the newest seam from each of its senders.
    due: dict[Index, dict[Index, _Seam]] = field(default_factory=dict)
    running: dict[Future[Any], tuple[Index, list[_Seam]]] = field(default_factory=dict)
    finished: int = 0

    def run(self) -> None:
        self.due, backwards = {index: {} for index in self.blocks}, False
        with executor() as (pool, slots):
            while self.due or self.running:
                # Back and forth, so that what spreads against one sweep rides with the next. By
                # diagonals, so that blocks which run side by side share no face.
                busy = {index for index, _ in self.running.values()}
                sweep = sorted(sorted(self.due.keys() - busy), key=sum, reverse=backwards)
                for index in sweep:
                    # One more than can run, so that no thread waits for this one.
                    while len(self.running) > slots:
                        self._collect()
                    seams = list(self.due.pop(index).values())
                    visit = (_visit, self.solver, self.folder, index, self.blocks[index], seams)
                    self.running[pool.submit(run_task, *visit)] = index, seams
                self._collect()
                backwards ^= bool(sweep)

    def _collect(self) -> None:
        for future in wait(self.running, POLL_SECONDS, FIRST_COMPLETED).done:
            (index, spent), (block, sent) = self.running.pop(future), future.result()
            for receiver, seam in sent.items():
                waiting = self.due.setdefault(receiver, {})
                spent += [waiting[index]] if index in waiting else []
                waiting[index] = seam
            outdated = self.blocks[index].state.files - block.state.files
            for stored in outdated.union(seam.state for seam in spent):
                stored.delete()
            self.blocks[index] = block
            self.finished += 1
        left = len(self.due) + len(self.running) + len(self.blocks) / 4
        checkpoint((1 + 2 * self.finished / (self.finished + left)) / 3)
