"""The largest inscribed ball that covers each pixel.

This is the local thickness of Hildebrand and Rüegsegger, "A new method for the model-independent
assessment of thickness in three-dimensional images" (1997). Balls that lie within a neighbour's
ball are dropped, and the rest are painted. Ours asks that of their pixels and not of the continuous
balls, so that more are dropped and the result stays exact. The diameter of each ball is then
measured to a fraction of a pixel.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_tasks
from ..jit import inner_kernel, kernel
from ..simd.gathering import gather, rounded_up
from ..simd.intrinsics import Pointer, as_index, is_set, lowest_bit, pointer
from ..simd.lanes import as_bits, higher, load, lower
from .ball_painting import SHORT, paint_balls
from .diameters import widths_at

_LANES = 16
# Centres are listed in slabs of so many rows, or pixels if that is more, so that the surroundings
# of those that follow each other stay in the processor's cache.
_SLAB_ROWS, _SLAB_PIXELS = 16, 2**17
# Larger squares are found in the table by bisection alone.
_TABULATED = 2**14
# Diameters are rounded to this many parts of a pixel, so that 16 bits hold those of small balls.
_PARTS = 256


class _Covers(NamedTuple):
    """The tables that say when a neighbour's ball covers that of a pixel.

    A neighbour that is one step away along some axes is of the kind ``4z + 2y + x``.
    """

    #: (n,), the squared lengths of offsets, rising.
    lengths: Array
    #: (n, 8), the squared distance from each kind of neighbour to the farthest offset up to that.
    needs: Array
    #: (m,), how many `lengths` lie in the ball of each whole square. The last is n.
    firsts: Array
    #: (8, m) float32. A neighbour with a higher square covers the ball of each whole square, and
    #: so all smaller ones. The last is inf.
    limits: Array


def _covers(shape: Sequence[int], weights: Array, top: float) -> _Covers:
    counts = np.minimum(np.sqrt(top / weights).astype(np.int64) + 1, shape)
    axes = np.ix_(*map(np.arange, counts))

    def squares(shift: Sequence[int]) -> Array:
        return np.ravel(sum((a + s) ** 2 * w for a, s, w in zip(axes, shift, weights, strict=True)))

    own = squares((0, 0, 0))
    order = np.argsort(own)
    lasts = np.flatnonzero(np.diff(own[order], append=np.inf))
    shifts, lengths = product((0, 1), repeat=3), own[order[lasts]]
    needs = np.column_stack([np.maximum.accumulate(squares(s)[order])[lasts] for s in shifts])
    wholes = np.arange(min(top, _TABULATED) + 1)
    firsts = np.searchsorted(lengths, wholes * SHORT)
    limits = np.full((8, wholes.size + 1), np.inf, np.float32)
    limits[:, :-1] = np.clip(needs[firsts - 1].T / SHORT, wholes, np.finfo(np.float32).max)
    return _Covers(lengths, needs, np.append(firsts, lengths.size), limits)


@inner_kernel
def _is_covered(lines: Pointer, stride: int, kinds: int, covers: _Covers) -> bool:
    """Tell whether the ball at the start of `lines` lies in a neighbour's, for any square."""
    own, firsts, covered = lines[0], covers.firsts, False
    whole = as_index(own) if own < firsts.size - 2 else firsts.size - 2
    low, high = firsts[whole], firsts[whole + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if covers.lengths[middle] < own * SHORT else (low, middle)
    for kind in range(1, kinds):
        line, aside = pointer(lines, (kind >> 1) * stride), kind & 1
        other = line[aside] if line[aside] > line[-aside] else line[-aside]
        covered |= (other > own) & (covers.needs[low - 1, kind] < other * SHORT)
    return covered


@kernel
def _list_centres(
    squares: Array,
    covers: _Covers,
    around: Array,
    centres: Array,
    top: int,
    bottom: int,
    cancel: CancelFlag,
) -> int:
    """List and count the object pixels whose ball lies in no neighbour's, in the rows `top:bottom`.

    squares: (depth, height, width) float32.
    centres: room for a flat index for each pixel of those rows, in all planes.
    around: (4, width + _LANES + 1) float32 zeros. From column 1 on, its row ``2z + y`` takes the
        highest of the rows that are one step away along those axes.
    """
    (depth, height, width), lines, stride = squares.shape, pointer(around, 1), around.shape[1]
    kinds, last, count = 8 if depth > 1 else 4, covers.limits.shape[1] - 1, 0
    for row in range(depth * (bottom - top)):
        if is_set(cancel):
            break
        z, y = row // (bottom - top), top + row % (bottom - top)
        for kind in range(kinds >> 1):
            # At the border a nearer row stands in. What it covers by this rule, it also covers.
            front, back = higher(0, z - (kind >> 1)), lower(depth - 1, z + (kind >> 1))
            up, down = higher(0, y - (kind & 1)), lower(height - 1, y + (kind & 1))
            a = pointer(squares, (front * height + up) * width)
            b = pointer(squares, (back * height + up) * width)
            below, line = (down - up) * width, pointer(lines, kind * stride)
            for x in range(width):
                one = a[x] if a[x] > a[x + below] else a[x + below]
                other = b[x] if b[x] > b[x + below] else b[x + below]
                line[x] = one if one > other else other
        for x in range(0, width, _LANES):
            own = load(lines, x, _LANES)
            left = as_bits(own > 0.0)
            if not left:
                continue
            whole = lower(rounded_up(own), last)
            for kind in range(1, kinds):
                line, aside = pointer(lines, (kind >> 1) * stride + x), kind & 1
                highest = higher(load(line, -aside, _LANES), load(line, aside, _LANES))
                left &= as_bits(highest <= gather(pointer(covers.limits, kind * (last + 1)), whole))
            is_sure = as_bits((whole == own) & (whole < last))
            while left:
                lane, left = lowest_bit(left), left & left - 1
                here = pointer(lines, x + lane)
                if is_sure >> lane & 1 or not _is_covered(here, stride, kinds, covers):
                    centres[count], count = (z * height + y) * width + x + lane, count + 1
    return count


def covering_diameters(
    labels: Array, squared: Array, spacing: Sequence[float], *, on_zeros: bool = False
) -> Array:
    """Return the float32 diameter of the largest ball over each pixel, in the unit of `spacing`.

    `squared` comes from `squared_distances` with the same `on_zeros`.
    """
    top = float(squared.max())
    if top in (0, np.inf):
        return squared
    squares, cancel = as_volume(squared), cancel_flag()
    weights = (np.array((spacing[0], spacing[0], *spacing)[-3:]) / min(spacing)) ** 2
    covers, (depth, height, width) = _covers(squares.shape, weights, top), squares.shape
    rows = max(_SLAB_ROWS, _SLAB_PIXELS // (depth * width))

    def centres_in_slab(start: int) -> Array:
        stop, around = min(height, start + rows), np.zeros((4, width + _LANES + 1), np.float32)
        found = np.empty(depth * (stop - start) * width, np.int64)
        return found[: _list_centres(squares, covers, around, found, start, stop, cancel)].copy()

    centres = np.concatenate(run_tasks(centres_in_slab, range(0, height, rows), squares.size))
    parts = widths_at(labels, squared, centres, spacing, on_zeros=on_zeros, of_balls=True)
    parts *= _PARTS
    if (weights % 1 == 0).all():
        np.rint(parts, out=parts)
    unit = np.float32(min(spacing) / _PARTS)
    return paint_balls(squares, centres, parts, unit, weights, squared.ndim).reshape(squared.shape)
