"""Hit-or-miss patterns on labels, where the pixel that a pattern marks has no id of its own yet.

A pattern fits an object if all its hits have that id and none of its misses has. Every pattern
needs a hit, and the ids must be positive int32.
"""

import numpy as np

from .._core.arrays import Array, as_volume
from .._core.jobs import checkpoint
from .._core.threads import run_tasks
from .jit import lean_kernel
from .padding import Padding
from .pattern_program import PatternProgram

_PIECE = 2**18


@lean_kernel
def _owners(
    ids: Array, places: Array, offsets: Array, wanted: Array, patterns: Array, found: Array
) -> None:
    """The lowest id that a pattern fits at each place. Another object's pixel is not taken."""
    for slot in range(places.size):
        at, lowest = places[slot], 0
        for pattern in range(patterns.size - 1):
            owner = ids[at + offsets[patterns[pattern]]]
            if not owner or 0 < lowest <= owner or (ids[at] and ids[at] != owner):
                continue
            for cell in range(patterns[pattern] + 1, patterns[pattern + 1]):
                if (ids[at + offsets[cell]] == owner) != wanted[cell]:
                    break
            else:
                lowest = owner
        found[slot] = lowest


@lean_kernel
def _add(
    ids: Array, awake: Array, found: Array, near: Array, left: Array, count: int, period: int
) -> int:
    """`left` is for how many more steps a pixel is tried: 0 if it rests, −1 if it is not free."""
    for slot in range(count):
        if found[slot]:
            at = awake[slot]
            ids[at], left[at] = found[slot], -1
            for offset in near:
                if left[at - offset] == 0:
                    awake[count] = at - offset
                    count += 1
                if left[at - offset] >= 0:
                    left[at - offset] = period + 1
    kept = 0
    for at in awake[:count]:
        if left[at] > 0:
            left[at] -= 1
            awake[kept] = at
            kept += left[at] > 0
    return kept


class _Board:
    def __init__(self, ids: Array, program: PatternProgram) -> None:
        self.padding = Padding(as_volume(ids).shape, program.reach.tolist())
        self.ids = self.padding.padded(as_volume(ids)).ravel()
        self.offsets, self.program = program.offsets @ self.padding.strides, program

    def owners(self, places: Array, step: int) -> Array:
        program, found = self.program, np.empty(places.size, np.int32)
        patterns = program.patterns[program.steps[step] : program.steps[step + 1] + 1]

        def work(start: int) -> None:
            cut = slice(start, start + _PIECE)
            _owners(self.ids, places[cut], self.offsets, program.wanted, patterns, found[cut])

        run_tasks(work, range(0, places.size, _PIECE), places.size)
        return found


def matched_ids(ids: Array, program: PatternProgram) -> Array:
    """The id of the object that the first step fits at each pixel."""
    board = _Board(ids, program)
    places = board.padding.row_starts()[:, np.newaxis] + np.arange(ids.shape[-1])
    return board.owners(places.ravel(), 0).reshape(ids.shape)


def add_matches(ids: Array, program: PatternProgram, passes: int | None) -> Array:
    """`ids` after each step has added its matches, for so many passes or until stable."""
    board, period = _Board(ids, program), program.period
    left = board.padding.padded(
        np.where(as_volume(ids), np.int32(-1), np.int32(period)), -1
    ).ravel()
    awake, near = np.flatnonzero(left > 0), np.unique(board.offsets)
    count = awake.size
    for step, _ in program.batches(passes, 1):
        if not count:
            break
        found = board.owners(awake[:count], step % period)
        count = _add(board.ids, awake, found, near, left, count, period)
        checkpoint(1 - count / awake.size)
    return board.ids.reshape(board.padding.shape)[board.padding.inner].reshape(ids.shape)
