"""Thinning that keeps the topology, in 2D and 3D, by removing one simple pixel at a time."""

import math
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from .._core.jobs import checkpoint
from .jit import lean_kernel
from .links import AROUND, FACES, Links, is_simple, is_single, lowest_cell, remove

# Flags above the 27 bits of a link.
_LISTED, _SHAKEN = 1 << 27, 1 << 28
_SIDES = (4, 22, 10, 16, 12, 14)

_ANY_SIDE = -1
_PIECE = 2**20
# Along a ridge the distance rises more slowly than this share of what it does elsewhere.
_RIDGE_SLOPE = 0.8


@lean_kernel
def _is_spare(link: int) -> bool:
    return not is_single(link & AROUND) and is_simple(link)


@lean_kernel
def _peel_side(
    links: Array, offsets: Array, listed: Array, chosen: Array, count: int, side: int
) -> tuple[int, int]:
    """Remove one layer. Returns the new number of `listed` pixels, and how many were removed.

    A pixel goes only if the one behind it stays, or for any side only if no neighbour has just
    gone. Else the order of the visits could eat a whole ribbon from one end.
    """
    kept = found = removed = 0
    for at in listed[:count]:
        link = np.int64(links[at])
        if not link:
            continue
        if side == _ANY_SIDE or (link >> side & 1 == 0 and link >> (26 - side) & 1):
            if not _is_spare(link):
                # It is listed again when a neighbour goes.
                links[at] = link & ~(_LISTED | _SHAKEN)
                continue
            chosen[found] = at
            found += 1
            links[at] = link & ~_SHAKEN
        listed[kept] = at
        kept += 1
    for at in chosen[:found]:
        link = np.int64(links[at])
        if link & _SHAKEN and (side == _ANY_SIDE or not _is_spare(link)):
            continue
        links[at], cells = 0, link & AROUND
        removed += 1
        while cells:
            cell = lowest_cell(cells)
            other = np.uint64(at + offsets[cell])
            listed[kept] = other
            kept += links[other] & _LISTED == 0
            links[other] = links[other] & ~(1 << (26 - cell)) | _LISTED | _SHAKEN
            cells &= cells - 1
    return kept, removed


@lean_kernel
def _list_surface(links: Array, places: Array, listed: Array) -> int:
    count = 0
    for at in places:
        if links[at] and ~links[at] & FACES:
            links[at] |= _LISTED
            listed[count] = at
            count += 1
    return count


def peel(objects: Links) -> None:
    """Thin to lines, keeping their ends. Only the surface is visited."""
    links, size = objects.links, objects.places.size
    listed, chosen = np.empty(size + 1, np.int64), np.empty(size, np.int64)
    count, gone = _list_surface(links, objects.places, listed), 0
    for sides in ([side for side in _SIDES if side in objects.cells], [_ANY_SIDE]):
        before = -1
        while gone > before:
            before = gone
            for side in sides:
                count, removed = _peel_side(links, objects.offsets, listed, chosen, count, side)
                gone += removed
                checkpoint(gone / (size or 1))


@lean_kernel
def _find_slopes(
    links: Array, offsets: Array, places: Array, depths: Array, rises: Array, sloping: Array
) -> None:
    for slot in range(places.size):
        at, steep = places[slot], False
        cells = np.int64(links[at]) & AROUND
        while cells and not steep:
            cell = lowest_cell(cells)
            steep = depths[at + offsets[cell]] - depths[at] >= rises[cell]
            cells &= cells - 1
        sloping[slot] = steep


@lean_kernel
def _remove_in_order(links: Array, offsets: Array, order: Array, stack: Array) -> None:
    """A pixel that cannot go at its turn is flagged, and tried again when a neighbour goes."""
    for first in order:
        stack[0], count = first, 1
        while count:
            count -= 1
            at = stack[count]
            cells = np.int64(links[at]) & AROUND
            if not is_simple(cells):
                links[at] |= _SHAKEN
                continue
            remove(links, offsets, at)
            while cells:
                other = at + offsets[lowest_cell(cells)]
                if links[other] & _SHAKEN:
                    links[other] &= ~_SHAKEN
                    stack[count] = other
                    count += 1
                cells &= cells - 1


def peel_to_ridge(objects: Links, distances: Array, spacing: Sequence[float]) -> None:
    """Keep the ridge of `distances`, and the highest paths that the topology needs besides."""
    # The steepest neighbour can lie this far off the true direction of the slope.
    off_course = math.atan(max(spacing) / min(spacing)) / 2
    rises = objects.step_lengths(spacing) * _RIDGE_SLOPE * math.cos(off_course)
    depths, sloping = objects.flat(distances), np.empty(objects.places.size, bool)
    _find_slopes(objects.links, objects.offsets, objects.places, depths, rises, sloping)
    order = objects.places[sloping]
    # The bits of a positive float sort as it does, and the rank in the low half breaks ties.
    keys = depths[order].view(np.uint32).astype(np.uint64) << np.uint64(32)
    order = order[np.sort(keys | np.arange(order.size, dtype=np.uint64)).astype(np.uint32)]
    stack = np.empty(order.size, np.int64)
    for start in range(0, order.size, _PIECE):
        checkpoint(start / order.size)
        _remove_in_order(objects.links, objects.offsets, order[start : start + _PIECE], stack)
