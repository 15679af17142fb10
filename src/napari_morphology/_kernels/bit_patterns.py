"""Flipping the pixels that hit-or-miss patterns match, 64 pixels to a word.

Words are stored column by column, so that 64 consecutive ones are a square tile and a loop over
them vectorises. A tile rests once a whole pass has changed nothing near it.
"""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array, as_volume
from .._core.jobs import checkpoint
from .jit import lean_kernel
from .pattern_program import PatternProgram

_TILE = 64
_STEPS_AT_A_TIME = 16


@lean_kernel
def _match(
    words: Array, free: Array, gates: Array, at: int, terms: Array, fits: Array, found: Array
) -> None:
    """Add to `found` where one pattern fits.

    A term is the offsets of two words, the shift that joins them, a flip and a row of `gates`.
    """
    own = free[at:]
    for i in range(fits.size):
        fits[i] = own[i]
    for term in range(len(terms)):
        low, high = words[at + terms[term, 0] :], words[at + terms[term, 1] :]
        down, flip = np.uint64(terms[term, 2] & 63), np.uint64(terms[term, 3])
        up, one = np.uint64(63) - down, np.uint64(1)
        if len(gates):
            gate = gates[terms[term, 4], at:]
            for i in range(fits.size):
                fits[i] &= ((low[i] >> down | high[i] << one << up) & gate[i]) ^ flip
        elif down:
            for i in range(fits.size):
                fits[i] &= (low[i] >> down | high[i] << one << up) ^ flip
        else:
            for i in range(fits.size):
                fits[i] &= low[i] ^ flip
    for i in range(fits.size):
        found[i] |= fits[i]


@lean_kernel
def _run_steps(
    words: Array,
    free: Array,
    gates: Array,
    terms: Array,
    patterns: Array,
    steps: Array,
    near: Array,
    awake: Array,
    due: Array,
    matches: Array,
    count: int,
    first: int,
    stop: int,
) -> int:
    """The first `count` of `awake` are the tiles to try, each before the step `due[tile]`."""
    period, fits = steps.size - 1, matches[-1]
    for step in range(first, stop):
        for slot in range(count):
            found = matches[slot]
            for i in range(found.size):
                found[i] = 0
            for pattern in range(steps[step % period], steps[step % period + 1]):
                own = terms[patterns[pattern] : patterns[pattern + 1]]
                _match(words, free, gates, awake[slot] * _TILE, own, fits, found)
        for slot in range(count):
            found, tile, changed = matches[slot], awake[slot], np.uint64(0)
            image, unflipped = words[tile * _TILE :], free[tile * _TILE :]
            for i in range(found.size):
                changed |= found[i]
            if not changed:
                continue
            for i in range(found.size):
                image[i] ^= found[i]
                unflipped[i] ^= found[i]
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
        rows.view(np.uint8)[..., : -(-self.width // 8)] = np.packbits(mask, -1, bitorder="little")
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


def flip_matches(
    mask: Array,
    free: Array,
    program: PatternProgram,
    passes: int | None,
    labels: Array | None = None,
) -> Array:
    """`mask` after each step has flipped its matches, for so many passes or until stable.

    Only `free` pixels flip, each at most once. With `labels`, a pixel sees only its own id.
    """
    volume = as_volume(mask)
    layout = _Layout(volume.shape, program.reach)
    image, unflipped = layout.pack(volume), layout.pack(as_volume(free))
    distinct, gate_of = np.unique(program.offsets, axis=0, return_inverse=True)
    gates = np.zeros((0, 0), np.uint64)
    if labels is not None:
        gates = np.stack([layout.pack(_same_id(as_volume(labels), each)) for each in distinct])
    low, shifts = layout.word_offsets(program.offsets), program.offsets[:, 2] % 64
    high = low + (shifts > 0) * layout.column
    terms = np.column_stack([low, high, shifts, program.wanted - 1, gate_of])
    read = np.concatenate([low, high])
    near = np.unique([-read // _TILE, (_TILE - 1 - read) // _TILE])
    due = np.where(unflipped.reshape(-1, _TILE).any(axis=1), program.period, -1)
    awake = np.flatnonzero(due > 0)
    count, matches = awake.size, np.empty((awake.size + 1, _TILE), np.uint64)
    tables = terms, program.patterns, program.steps, near
    for first, stop in program.batches(passes, _STEPS_AT_A_TIME):
        if not count:
            break
        count = _run_steps(
            image, unflipped, gates, *tables, awake, due, matches, count, first, stop
        )
        checkpoint(1 - count / awake.size)
    return layout.unpack(image).reshape(mask.shape)
