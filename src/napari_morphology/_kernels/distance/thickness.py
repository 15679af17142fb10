"""The largest inscribed ball that covers each pixel.

This is the local thickness of Hildebrand and Rüegsegger, "A new method for the model-independent
assessment of thickness in three-dimensional images" (1997). Balls that lie within a neighbour's
ball are dropped, and the rest are painted. Ours asks that of their pixels and not of the continuous
balls, so that more are dropped and the result stays exact. The diameter of each ball is then
measured to a fraction of a pixel.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import as_index, is_set, pointer
from ..simd.lanes import higher, lower
from .ball_painting import SHORT, paint_balls
from .diameters import widths_at

# Larger squares are found in the table by bisection alone.
_TABULATED = 2**14
# Diameters are rounded to this many parts of a pixel, so that 16 bits hold those of small balls.
_PARTS = 256


def _covering_table(shape: Sequence[int], weights: Array, top: float) -> tuple[Array, Array]:
    """The squared lengths of offsets, rising, and how far from each neighbour those up to it lie.

    Column ``4z + 2y + x`` is for the neighbours that are one step away along those axes.
    """
    counts = np.minimum(np.sqrt(top / weights).astype(np.int64) + 1, shape)
    axes = np.ix_(*map(np.arange, counts))

    def squares(shift: Sequence[int]) -> Array:
        return np.ravel(sum((a + s) ** 2 * w for a, s, w in zip(axes, shift, weights, strict=True)))

    own = squares((0, 0, 0))
    order = np.argsort(own)
    lasts = np.flatnonzero(np.diff(own[order], append=np.inf))
    needs = [np.maximum.accumulate(squares(s)[order])[lasts] for s in product((0, 1), repeat=3)]
    return own[order[lasts]], np.column_stack(needs)


@kernel
def _mark_centres(
    squares: Array,
    lengths: Array,
    needs: Array,
    firsts: Array,
    around: Array,
    marks: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Mark the object pixels in the rows `start:stop` whose ball lies in no neighbour's.

    squares, marks: (depth, height, width), float32 and bool; rows are counted through all planes.
    lengths, needs: (n,) and (n, 8), from `_covering_table`.
    firsts: (m,), how many `lengths` lie in the ball of each whole square. The last is n.
    around: (8, width) float32 scratch, for the highest neighbour of each column of `needs`.
    """
    (depth, height, width), highest = squares.shape, pointer(around, 0)
    for row in range(start, stop):
        if is_set(cancel):
            return
        z, y = divmod(row, height)
        for x in range(8 * width):
            highest[x] = 0
        for k in range(higher(0, z - 1), lower(depth, z + 2)):
            for j in range(higher(0, y - 1), lower(height, y + 2)):
                for i in range(-1, 2):
                    kind = 4 * (k != z) + 2 * (j != y) + (i != 0)
                    line = pointer(squares, (k * height + j) * width + higher(i, 0))
                    best = pointer(highest, kind * width + higher(-i, 0))
                    for x in range(width - abs(i)):
                        best[x] = line[x] if line[x] > best[x] else best[x]
        for x in range(width):
            own = highest[x]
            if not own:
                continue
            whole = as_index(own) if own < firsts.size - 2 else firsts.size - 2
            low, high = firsts[whole], firsts[whole + 1] if own != whole else 0
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if lengths[middle] < own * SHORT else (low, middle)
            need, covered = pointer(needs, 8 * (low - 1)), False
            for kind in range(1, 8):
                other = highest[kind * width + x]
                covered |= (other > own) & (need[kind] < other * SHORT)
            marks[z, y, x] = not covered


def covering_diameters(
    labels: Array, squared: Array, spacing: Sequence[float], *, on_zeros: bool = False
) -> Array:
    """The float32 diameter of the largest ball over each pixel, in the unit of `spacing`.

    `squared` comes from `squared_distances` with the same `on_zeros`.
    """
    top = float(squared.max())
    if top in (0, np.inf):
        return squared
    squares, cancel = as_volume(squared), cancel_flag()
    weights = (np.array((spacing[0], spacing[0], *spacing)[-3:]) / min(spacing)) ** 2
    lengths, needs = _covering_table(squares.shape, weights, top)
    wholes = np.arange(min(top, _TABULATED) + 1)
    firsts = np.append(np.searchsorted(lengths, wholes * SHORT), lengths.size)
    (depth, height, width), marks = squares.shape, np.zeros(squares.shape, bool)

    def mark(start: int, stop: int) -> None:
        around = np.empty((8, width), np.float32)
        _mark_centres(squares, lengths, needs, firsts, around, marks, start, stop, cancel)

    run_bands(mark, depth * height, marks.size)
    centres = np.flatnonzero(marks)
    parts = widths_at(labels, squared, centres, spacing, on_zeros=on_zeros, of_balls=True)
    parts *= _PARTS
    if (weights % 1 == 0).all():
        np.rint(parts, out=parts)
    painted = paint_balls(squares, centres, parts, weights, squared.ndim)
    painted *= np.float32(min(spacing) / _PARTS)
    return painted.reshape(squared.shape)
