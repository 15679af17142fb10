"""Thinning a volume to lines by removing simple voxels, a layer from each side in turn.

The volume is a string of bits, which stays in the cache and gives the surface 64 voxels at a time.
"""

import numpy as np

from .._core.arrays import Array, foreground
from .._core.jobs import checkpoint
from .jit import lean_kernel
from .links import AROUND, Links, is_simple, is_single, lowest_cell
from .padding import Padding

_KNOWN = 2**14
_SIDES = 6
_NO_LINKS, _NO_WORDS = np.empty(0, np.int32), np.empty(0, np.uint64)


@lean_kernel
def _word_at(words: Array, bit: int) -> np.uint64:
    at, shift = np.uint64(bit >> 6), np.uint64(bit & 63)
    return words[at] >> shift | words[at + np.uint64(1)] << np.uint64(1) << (np.uint64(63) - shift)


@lean_kernel
def _neighbours(octets: Array, bit: int, row: int, plane: int) -> int:
    cells = 0
    for z in range(3):
        for y in range(3):
            first = bit + (z - 1) * plane + (y - 1) * row - 1
            at = np.uint64(first >> 3)
            pair = np.int64(octets[at]) | np.int64(octets[at + np.uint64(1)]) << 8
            cells |= (pair >> (first & 7) & 7) << (9 * z + 3 * y)
    return cells


@lean_kernel
def _is_spare(cells: int, known: Array) -> bool:
    """Simple and no end. Surfaces repeat a few neighbourhoods, so `known` keeps recent answers."""
    slot = np.uint64(cells * 0x9E3779B1 >> 24 & (_KNOWN - 1))
    if known[slot] >> 1 != cells:
        known[slot] = cells << 1 | (not is_single(cells) and is_simple(cells))
    return known[slot] & 1 != 0


@lean_kernel
def _peel_side(
    before: Array,
    now: Array,
    joined: Array,
    links: Array,
    awake: Array,
    known: Array,
    shape: tuple[int, int, int],
    outward: int,
    near: Array,
    left: Array,
) -> int:
    """Remove the layer that faces `outward`, or with 0 any voxel, and return how many went.

    A voxel goes only if the one behind it stays, or with 0 only if no neighbour has just gone.
    Else the order of the visits could eat a whole ribbon from one end.
    """
    (margin, plane, row), removed = shape, 0
    octets_before, octets_now = before.view(np.uint8), now.view(np.uint8)
    for word in awake:
        first, exposed = 64 * word, before[word]
        if outward:
            ahead, behind = _word_at(before, first + outward), _word_at(before, first - outward)
            if joined.size:
                ahead &= _word_at(joined, first + min(0, outward))
                behind &= _word_at(joined, first + min(0, -outward))
            exposed &= behind & ~ahead
        while exposed:
            bit = first + lowest_cell(exposed)
            exposed &= exposed - np.uint64(1)
            own = AROUND & links[bit - margin] if links.size else AROUND
            cells = _neighbours(octets_before, bit, row, plane) & own
            if not _is_spare(cells, known):
                continue
            later = _neighbours(octets_now, bit, row, plane) & own
            if _is_spare(later, known) if outward else later == cells:
                octets_now[np.uint64(bit >> 3)] ^= 1 << (bit & 7)
                removed += 1
        if now[word] != before[word]:
            for offset in near:
                left[np.uint64(word + offset)] = _SIDES
    for word in awake:
        before[word] = now[word]
    return removed


def peeled(image: Array) -> Array:
    """The mask of the skeleton of a clean 3D mask, or of each label."""
    padding = Padding(image.shape, (1, 1, 1))
    plane, row, _ = strides = padding.strides.tolist()
    margin, size = (plane + row) // 64 + 3, plane * padding.shape[0]

    def packed(flags: Array) -> Array:
        words = np.zeros(size // 64 + 2 * margin, np.uint64)
        octets = np.packbits(flags, bitorder="little")
        words[margin:].view(np.uint8)[: octets.size] = octets
        return words

    now, links, joined = packed(padding.padded(foreground(image))), _NO_LINKS, [_NO_WORDS] * 3
    if image.dtype != np.bool_:
        links, ids = Links(image).links, padding.padded(image).ravel()
        joined = [packed(ids[:-stride] == ids[stride:]) for stride in strides]
    offsets = (np.argwhere(np.ones((3, 3, 3))) - 1) @ padding.strides
    near = np.unique([offsets // 64, (offsets + 63) // 64])
    before, known, shape = now.copy(), np.zeros(_KNOWN, np.int32), (64 * margin, plane, row)
    gone, total = 0, np.count_nonzero(image) or 1
    sides = [
        (sign * step, same) for step, same in zip(strides, joined, strict=True) for sign in (-1, 1)
    ]
    for turns in (sides, [(0, _NO_WORDS)]):
        # For how many more turns each word is visited.
        left, turn = np.full(now.size, _SIDES, np.uint8), 0
        while (awake := np.flatnonzero((left != 0) & (now != 0))).size:
            left -= left != 0
            outward, same = turns[turn % len(turns)]
            gone += _peel_side(before, now, same, links, awake, known, shape, outward, near, left)
            turn += 1
            checkpoint(gone / total)
    flags = np.unpackbits(now[margin:].view(np.uint8), count=size, bitorder="little")
    return flags.view(np.bool_).reshape(padding.shape)[padding.inner].copy()
