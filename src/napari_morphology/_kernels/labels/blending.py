"""Painting the slices between pairs of shapes, from blends of their signed distances."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import CancelFlag
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import as_index, is_set, pointer

# Signed distances are float32, and a pixel on the very outline counts as inside.
_ROUNDING = 1e-4
_BREAKS_A_TIE = 1e-3


class Blends(NamedTuple):
    """Pairs of shapes in boxes of one size, with the centroids of each pair brought together."""

    #: (n, depth, height, width) float32: positive inside, and negative along the sides of the box.
    first: Array
    last: Array
    #: (n, 3): where the box lies in the first slice, and how far it moves until the last.
    corners: Array
    travels: Array
    #: (n, 2): the first and the last slice.
    slices: Array
    #: (n,): the rank of the id; whether both are shapes; whether one of them is thin.
    owners: Array
    lasting: Array
    thin: Array


@inner_kernel
def _shift(values: Array, stride: int, fraction: float) -> None:
    """Move a flat box by a fraction of a pixel, along the axis that has this stride."""
    own = pointer(values, 0)
    for at in range(values.size - 1, stride - 1 if fraction else values.size, -1):
        own[at] += fraction * (own[at - stride] - own[at])


@kernel
def paint_blends(
    blends: Blends, scratch: Array, owners: Array, depths: Array, cancel: CancelFlag
) -> None:
    """Give each pixel to the blend in which it lies deepest, and in a tie to the lowest owner.

    scratch: float32, flat, of the size of one box.
    owners, depths: (slices, depth, height, width), int32 and float32.
    """
    count, depth, height, width = blends.first.shape
    for n in range(count):
        first, last = (
            pointer(blends.first, n * scratch.size),
            pointer(blends.last, n * scratch.size),
        )
        start, stop, owner = blends.slices[n, 0], blends.slices[n, 1], blends.owners[n]
        for index in range(start + 1, stop):
            if is_set(cancel):
                return
            share = (index - start) / (stop - start)
            # Pixels in a tie would widen a thin shape on both sides, so there the first shape wins.
            weight = np.float32(share - _BREAKS_A_TIE * blends.thin[n])
            for at in range(scratch.size):
                scratch[at] = first[at] + weight * (last[at] - first[at])
            z, y, x = (
                share * blends.travels[n, 0],
                share * blends.travels[n, 1],
                share * blends.travels[n, 2],
            )
            if blends.thin[n]:  # Spread over two pixels, a line might break.
                z, y, x = np.floor(z + 0.5), np.floor(y + 0.5), np.floor(x + 0.5)
            # Moved by whole pixels only, an edge that stands still would jitter.
            _shift(scratch, height * width, z % 1)
            _shift(scratch, width, y % 1)
            _shift(scratch, 1, x % 1)
            # Small shapes may cancel out, and an object must not be cut in two by that.
            level = -np.inf if blends.lasting[n] else 0.0
            for value in scratch:
                level = max(level, value)
            level = min(level, 0.0) - _ROUNDING
            top = blends.corners[n, 0] + as_index(np.floor(z))
            row = blends.corners[n, 1] + as_index(np.floor(y))
            left = blends.corners[n, 2] + as_index(np.floor(x))
            for k in range(max(0, -top), min(depth, owners.shape[1] - top)):
                for j in range(max(0, -row), min(height, owners.shape[2] - row)):
                    for i in range(max(0, -left), min(width, owners.shape[3] - left)):
                        value, to = (
                            scratch[(k * height + j) * width + i],
                            (index, top + k, row + j, left + i),
                        )
                        if value >= level and (
                            value > depths[to] or (value == depths[to] and owner < owners[to])
                        ):
                            owners[to], depths[to] = owner, value
