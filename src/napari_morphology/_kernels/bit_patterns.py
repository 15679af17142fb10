"""Flipping the pixels that hit-or-miss patterns match, 64 pixels to a word.

Words are stored column by column, so that consecutive ones are a tile, 64 pixels wide, and a loop
over them vectorises. A tile rests once a whole pass has changed nothing near it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.arrays import Array, as_volume
from .._core.jobs import checkpoint, part
from .._core.threads import bands, run_tasks
from .jit import lean_kernel
from .pattern_program import PatternProgram

_TILE = 128
_STEPS_AT_A_TIME = 16
# One loop tests so many cells of a pattern.
_FUSED = 3
# The margins that let threads work apart add at most this share to a band of rows.
_MARGIN_SHARE = 1 / 8


@lean_kernel
def _match(words: Array, free: Array, gates: Array, at: int, terms: Array, fits: Array) -> int:
    """Match one pattern in the tile that starts `at`, and say which row of `fits` has the result.

    A term is the offsets of two words, the shift that joins them, a flip and a row of `gates`.
    """

    def reader(term: Array) -> tuple[Any, ...]:
        shifts = np.uint64(term[2] & 63), np.uint64(-term[2] & 63)
        return words[at + term[0] :], words[at + term[1] :], shifts, np.uint64(term[3])

    def seen(term: tuple[Any, ...], i: int) -> int:
        return term[0][i] >> term[2][0] | term[1][i] << term[2][1]

    before, after = free[at:], fits[0]
    for first in range(0, len(terms), _FUSED):
        a, b, c = reader(terms[first]), reader(terms[first + 1]), reader(terms[first + 2])
        if len(gates):
            p, q = gates[terms[first, 4], at:], gates[terms[first + 1, 4], at:]
            r = gates[terms[first + 2, 4], at:]
            for i in range(_TILE):
                two = (seen(a, i) & p[i] ^ a[3]) & (seen(b, i) & q[i] ^ b[3])
                after[i] = before[i] & two & (seen(c, i) & r[i] ^ c[3])
        else:
            for i in range(_TILE):
                two = (seen(a, i) ^ a[3]) & (seen(b, i) ^ b[3])
                after[i] = before[i] & two & (seen(c, i) ^ c[3])
        before, after = after, fits[1 - first // _FUSED % 2]
    return (len(terms) // _FUSED - 1) % 2


@lean_kernel
def _run_steps(
    images: Array,
    free: Array,
    gates: Array,
    tables: tuple[Array, Array, Array, Array],
    awake: Array,
    due: Array,
    room: Array,
    count: int,
    first: int,
    stop: int,
) -> int:
    """Each step reads one of the two `images` and writes the other.

    The first `count` of `awake` are the tiles to try, each before the step `due[tile]`. An empty
    `free` stands for the image itself, which saves a third of the traffic to memory.
    """
    terms, patterns, steps, near = tables
    period, united = steps.size - 1, room[2]
    for step in range(first, stop):
        source, target, changes = images[step % 2], images[1 - step % 2], 0
        lowest, beyond = steps[step % period], steps[step % period + 1]
        for tile in awake[:count]:
            at, changed, found = tile * _TILE, np.uint64(0), room[3]
            for pattern in range(lowest, beyond):
                own = terms[patterns[pattern] : patterns[pattern + 1]]
                fits = room[_match(source, free if free.size else source, gates, at, own, room)]
                if beyond - lowest == 1:
                    found = fits
                    break
                if pattern == lowest:
                    for i in range(_TILE):
                        united[i] = fits[i]
                else:
                    for i in range(_TILE):
                        united[i] |= fits[i]
                found = united
            before, after = source[at:], target[at:]
            for i in range(_TILE):
                after[i] = before[i] ^ found[i]
                changed |= found[i]
            awake[due.size + changes] = tile
            changes += changed != 0
        for tile in awake[due.size : due.size + changes]:
            for other in near:
                if due[tile + other] == 0:
                    awake[count] = tile + other
                    count += 1
                if due[tile + other] >= 0:
                    due[tile + other] = step + 1 + period
        kept = 0
        for tile in awake[:count]:
            if due[tile] > step + 1:
                awake[kept] = tile
                kept += 1
            else:
                due[tile] = 0
        count = kept
    return count


class _Layout:
    """Where each pixel of a volume lies among the words, with a margin of zeros."""

    def __init__(self, shape: Sequence[int], reach: Array) -> None:
        self.width = shape[2]
        self.used = (-(-shape[2] // 64), shape[0], shape[1])
        self.shape = (self.used[0], shape[0] + reach[0], shape[1] + reach[1])
        self.column = self.shape[1] * self.shape[2]
        farthest = (reach[2] // 64 + 2) * self.column + reach[0] * self.shape[2] + reach[1]
        self.margin = (farthest // _TILE + 2) * _TILE
        self.size = -(-self.used[0] * self.column // _TILE) * _TILE + 2 * self.margin

    def _inner(self, words: Array) -> Array:
        padded = words[self.margin :][: self.used[0] * self.column].reshape(self.shape)
        return padded[:, : self.used[1], : self.used[2]].transpose(1, 2, 0)

    def pack(self, mask: Array) -> Array:
        rows = np.zeros((*self.used[1:], self.used[0]), "<u8")
        rows.view(np.uint8)[..., : -(-self.width // 8)] = np.packbits(
            as_volume(mask), -1, bitorder="little"
        )
        words = np.zeros(self.size, np.uint64)
        self._inner(words)[...] = rows
        return words

    def unpack(self, words: Array) -> Array:
        rows = np.ascontiguousarray(self._inner(words), "<u8").view(np.uint8)
        return np.unpackbits(rows, -1, self.width, bitorder="little").view(np.bool_)

    def word_offsets(self, offsets: Array) -> Array:
        return offsets[:, 2] // 64 * self.column + offsets[:, 0] * self.shape[2] + offsets[:, 1]


def _same_id(labels: Array, offset: Array) -> Array:
    """Where the pixel at `offset` has the same id."""
    here, there = (
        tuple(
            slice(max(0, step), max(0, n + step)) for step, n in zip(o, labels.shape, strict=True)
        )
        for o in (-offset, offset)
    )
    same = np.zeros(labels.shape, bool)
    np.equal(labels[here], labels[there], out=same[here])
    return same


def _terms(program: PatternProgram, layout: _Layout, cells: list[Array]) -> tuple[Array, ...]:
    """The terms for the `cells` of each pattern, filled up with repeats, and their bounds."""
    low, shifts = layout.word_offsets(program.offsets), program.offsets[:, 2] % 64
    gate_of = np.unique(program.offsets, axis=0, return_inverse=True)[1]
    high = low + (shifts > 0) * layout.column
    terms = np.column_stack([low, high, shifts, program.wanted - 1, gate_of])
    cells = [np.resize(own, own.size + -own.size % _FUSED) for own in cells]
    return terms[np.concatenate(cells)], np.cumsum([0, *map(len, cells)])


def _flipped(
    mask: Array,
    free: Array | None,
    program: PatternProgram,
    passes: int | None,
    labels: Array | None = None,
) -> Array:
    layout = _Layout(as_volume(mask).shape, program.reach)
    images = np.tile(layout.pack(mask), (2, 1))
    allowed = np.empty(0, np.uint64) if free is None else layout.pack(free)
    gates = np.empty((0, 0), np.uint64)
    if labels is not None:
        offsets = np.unique(program.offsets, axis=0)
        gates = np.stack([layout.pack(_same_id(as_volume(labels), each)) for each in offsets])
    needed = program.offsets.any(axis=1) | (program.wanted == 0) | (free is not None)
    # A pattern that asks only for its centre keeps that cell.
    cells = [
        start + np.flatnonzero(needed[start:end] | (end - start == 1))
        for start, end in pairwise(program.patterns)
    ]
    terms, patterns = _terms(program, layout, cells)
    read = np.append(terms[:, :2], 0)
    tables = (
        terms,
        patterns,
        program.steps,
        np.unique([-read // _TILE, (_TILE - 1 - read) // _TILE]),
    )
    used = (images[0] if free is None else allowed).reshape(-1, _TILE).any(axis=1)
    due, count = np.where(used, program.period, -1), np.count_nonzero(used)
    # The second half of `awake` is for the tiles that a step has changed.
    awake, room = np.resize(np.flatnonzero(used), 2 * due.size), np.zeros((4, _TILE), np.uint64)
    total, done = count, 0
    for first, done in program.batches(passes, _STEPS_AT_A_TIME):
        count = _run_steps(images, allowed, gates, tables, awake, due, room, count, first, done)
        if not count:
            break
        checkpoint(1 - count / total)
    return layout.unpack(images[done % 2]).reshape(mask.shape)


def flip_matches(
    mask: Array,
    free: Array | None,
    program: PatternProgram,
    passes: int | None,
    labels: Array | None = None,
) -> Array:
    """`mask` after each step has flipped its matches, for so many passes or until stable.

    Only `free` pixels flip, or with None only those that are set. With `labels`, a pixel sees only
    its own id. For more than one step, the patterns must all ask for the same centre.
    """
    # The first passes are most of the work, and their short reach lets threads share them.
    rows, reach = bands(len(mask), mask.size // 8), program.period * int(program.reach[-mask.ndim])
    early = int(rows[0][1] * _MARGIN_SHARE) // max(1, reach)
    early = early if passes is None else min(early, passes)
    if len(rows) == 1 or not early:
        return _flipped(mask, free, program, passes, labels)

    def band(own: tuple[int, int]) -> Array:
        wide = slice(max(0, own[0] - early * reach), own[1] + early * reach)
        some_free, ids = (None if each is None else each[wide] for each in (free, labels))
        result = _flipped(mask[wide], some_free, program, early, ids)
        return result[own[0] - wide.start : own[1] - wide.start]

    with part(0, 2):
        begun = np.concatenate(run_tasks(band, rows, mask.size))
    if early == passes:
        return begun
    with part(1, 2):
        return _flipped(begun, free, program, passes and passes - early, labels)
