"""Flipping the pixels that hit-or-miss patterns match, a tile of bits at a time.

A pattern is the AND of shifted words, as in van den Boomgaard and van Balen, "Methods for fast
morphological image transforms using bitmapped binary images" (1992). We add that a tile rests once
a whole pass has changed nothing that it can see.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import checkpoint, progress_scope
from ..._core.threads import bands, run_tasks
from ..jit import kernel
from ..simd.intrinsics import lowest_bit, pointer
from ..simd.lanes import as_bits, filled, load, store, united
from ..simd.strip import aligned, contacts, word_table
from .bit_board import TILE, BitBoard
from .program import PatternProgram

Offset = tuple[int, ...]
#: A program, and its number of passes or None for as many as change something.
Stage = tuple[PatternProgram, int | None]

# The columns of a cell: the offsets of the two words that hold it, the shift that joins them, the
# offset of its gate, and all bits if it is to be background.
_LOW, _HIGH, _SHIFT, _GATE, _FLIP, _COLUMNS = range(6)
_SKIPPED = 16
# In terms of the pixels that make a thread worth its while.
_WORK_OF_A_TILE = 2**9
_NOTHING = np.empty((0, 0), np.uint64)


class _Tables(NamedTuple):
    """A program on a board. A step matches what all its patterns share, and then the rest."""

    cells: Array
    #: A row for each step: its first shared cell, its first other cell, and its first pattern.
    steps: Array
    #: The bounds of each pattern among the terms, which are places in the scratch.
    patterns: Array
    terms: Array
    #: A row for each tile that can see into a tile: its offset, and the rows and columns it sees.
    near: Array


@kernel
def _run_steps(
    images: Array,
    free: Array,
    gates: Array,
    tables: tuple[Array, ...],
    due: Array,
    scratch: Array,
    tiles: tuple[int, int],
    first: int,
    stop: int,
) -> None:
    """Take the steps from `first` to `stop`, in the range of `tiles`.

    images: (2, board.size). Each step reads one and writes the other; both start alike.
    free: (board.size,), the pixels that may flip; if empty, those that are set.
    gates: (offsets, board.size) from `same_id`, or empty.
    tables: the `_Tables` for this board.
    due: (all tiles + _SKIPPED,). A tile is tried in the steps before `due[tile]`.
    scratch: 2·TILE words for each cell that the patterns of a step do not share.
    """
    cells, steps, patterns, terms, near = tables
    period, size, until = len(steps) - 1, images.shape[1], pointer(due, 0)
    bounds, places, woken = pointer(patterns, 0), pointer(terms, 0), pointer(near, 0)
    for step in range(first, stop):
        source, target = pointer(images, step % 2 * size), pointer(images, size - step % 2 * size)
        allowed = pointer(free, 0) if free.size else source
        plan, tile = pointer(steps, step % period * 3), tiles[0]
        while tile < tiles[1]:
            if until[tile] <= step:
                tile += lowest_bit(as_bits(load(until, tile, _SKIPPED) > step) | 1 << _SKIPPED)
                continue
            at = tile * TILE
            fits = load(allowed, at, TILE)
            for number in range(plan[0], plan[3]):
                cell = pointer(cells, number * _COLUMNS)
                seen = load(source, at + cell[_LOW], TILE)
                if cell[_SHIFT]:
                    beyond = load(source, at + cell[_HIGH], TILE)
                    seen = seen >> cell[_SHIFT] | beyond << 64 - cell[_SHIFT]
                if gates.size:
                    seen &= load(gates, at + cell[_GATE], TILE)
                if number < plan[1]:
                    fits &= seen ^ cell[_FLIP]
                else:
                    store(scratch, 2 * (number - plan[1]) * TILE, seen)
                    store(scratch, (2 * (number - plan[1]) + 1) * TILE, seen ^ -1)
            found = filled(fits, 0)
            for pattern in range(plan[2], plan[5]):
                matched = fits
                for term in range(bounds[pattern], bounds[pattern + 1]):
                    matched &= load(scratch, places[term], TILE)
                found |= matched
            store(target, at, load(source, at, TILE) ^ found)
            rows = as_bits(found != 0)
            if rows:
                columns = np.int64(united(found))
                for k in range(0, near.size, 3):
                    sees = (rows & woken[k + 1] != 0) & (columns & woken[k + 2] != 0)
                    until[tile + woken[k] * sees] = step + 1 + period
            tile += 1


def _near(cells: Array) -> Array:
    sight: dict[int, list[int]] = defaultdict(lambda: [0, 0])
    for low, high, shift in {(0, 0, 0), *map(tuple, cells[:, :_GATE].tolist())}:
        for word, columns in ((low, -1 << shift), (high, (1 << shift) - 1)):
            for tile, rows in contacts(np.array([-word]), TILE).items() if columns else ():
                sight[tile][0] |= rows
                sight[tile][1] |= columns
    return word_table(((tile, *masks) for tile, masks in sight.items()), 3)


@lru_cache(32)
def _tables(
    program: PatternProgram, board: BitBoard, gated: tuple[Offset, ...], on_objects: bool
) -> _Tables:
    """With `on_objects`, the centre of a tried pixel is known to be foreground."""
    gate_of = {offset: number * board.size for number, offset in enumerate(gated)}
    asked = list(zip(map(tuple, program.offsets.tolist()), program.wanted.tolist(), strict=True))
    known = {((0, 0, 0), 1)} if on_objects else set()
    wishes = [set(asked[start:stop]) - known for start, stop in pairwise(program.patterns)]
    cells: list[tuple[int, ...]] = []
    steps, patterns, terms = [], [0], []
    for start, stop in pairwise(program.steps):
        shared = set.intersection(*wishes[start:stop]) if stop > start else set()
        others = sorted({offset for each in wishes[start:stop] for offset, _ in each - shared})
        steps.append((len(cells), len(cells) + len(shared), start))
        for (z, y, x), wanted in (*sorted(shared), *((offset, 1) for offset in others)):
            low = x // 64 * board.column + z * board.height + y
            cells.append((low, low + board.column, x % 64, gate_of.get((z, y, x), 0), wanted - 1))
        slots = {offset: 2 * slot for slot, offset in enumerate(others)}
        for each in wishes[start:stop]:
            terms += [(slots[offset] + 1 - wanted) * TILE for offset, wanted in each - shared]
            patterns.append(len(terms))
    steps.append((len(cells), len(cells), len(wishes)))
    table = word_table(cells, _COLUMNS)
    plans, bounds, places = (np.array(each, np.int64) for each in (steps, patterns, terms))
    return _Tables(table, plans, bounds, places, _near(table))


def _run_stage(
    words: Array, free: Array, gates: Array, board: BitBoard, tables: _Tables, stage: Stage
) -> Array:
    program, passes = stage
    images, column = aligned(2 * words.size, np.uint64).reshape(2, -1), board.column // TILE
    images[:] = words
    used = (free if free.size else words).reshape(-1, TILE).any(axis=1)
    due, first_tile = np.where(used, program.period, 0), board.margin // TILE
    due = np.concatenate([due, np.zeros(_SKIPPED, np.int64)])
    scratch = 2 * TILE * int((tables.steps[1:, 0] - tables.steps[:-1, 1]).max())
    # For so many steps a band of columns, with one more on each side, needs no news of the others.
    apart = 64 // max(1, int(program.reach[2]))

    def tiles(start: int, stop: int) -> tuple[int, int]:
        return first_tile + max(0, start) * column, first_tile + min(stop, board.columns) * column

    def run(images: Array, due: Array, tiles: tuple[int, int], steps: tuple[int, int]) -> None:
        _run_steps(images, free, gates, (*tables,), due, aligned(scratch, np.uint64), tiles, *steps)

    def run_apart(band: tuple[int, int], steps: tuple[int, int]) -> tuple[Array, Array]:
        wide, own, own_due = tiles(band[0] - 1, band[1] + 1), np.zeros_like(images), due.copy()
        own[:, wide[0] * TILE : wide[1] * TILE] = images[:, wide[0] * TILE : wide[1] * TILE]
        run(own, own_due, wide, steps)
        return own, own_due

    awake = total = int(np.count_nonzero(used))
    done = 0
    for steps in program.batches(passes, apart or 16):
        work = awake * _WORK_OF_A_TILE * (steps[1] - steps[0]) // 64 if apart else 0
        parts = [(2 * a, 2 * b) for a, b in bands(-(-board.columns // 2), work)]
        if len(parts) == 1:
            run(images, due, tiles(0, board.columns), steps)
        else:
            results = run_tasks(partial(run_apart, steps=steps), parts, work)
            for band, (own, own_due) in zip(parts, results, strict=True):
                start, stop = tiles(*band)
                images[:, start * TILE : stop * TILE] = own[:, start * TILE : stop * TILE]
                due[start:stop] = own_due[start:stop]
        done = steps[1]
        awake = int(np.count_nonzero(due[slice(*tiles(0, board.columns))] > done))
        if not awake:
            break
        checkpoint(1 - awake / total)
    return images[done % 2]


def flip_matches(
    mask: Array, free: Array | None, stages: Sequence[Stage], labels: Array | None = None
) -> Array:
    """`mask` after each step of each stage has flipped its matches.

    Only `free` pixels flip, or with None only those that are set. With `labels`, a pixel sees only
    its own id. For more than one step, the patterns must all ask for the same centre.
    """
    reach = np.max([program.reach for program, _ in stages], axis=0)
    board = BitBoard(as_volume(mask).shape, tuple(reach.tolist()))
    words, allowed = board.pack(mask), _NOTHING.ravel() if free is None else board.pack(free)
    gates, gated = _NOTHING, tuple[Offset, ...]()
    if labels is not None:
        gated = tuple(sorted({(*at,) for program, _ in stages for at in program.offsets.tolist()}))
        gates = board.same_id(labels, np.array(gated))
    for number, stage in enumerate(stages):
        with progress_scope(number, len(stages)):
            tables = _tables(stage[0], board, gated, free is None)
            words = _run_stage(words, allowed, gates, board, tables, stage)
    return board.unpack(words).reshape(mask.shape)


def mark_matches(mask: Array, program: PatternProgram) -> Array:
    """Return where any pattern of a program with one step fits."""
    board = BitBoard(as_volume(mask).shape, tuple(program.reach.tolist()))
    words, tables = board.pack(mask), _tables(program, board, (), False)
    flipped = _run_stage(words, board.full(), _NOTHING, board, tables, (program, 1))
    return board.unpack(flipped ^ words).reshape(mask.shape)
