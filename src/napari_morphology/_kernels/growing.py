"""Region growing: all seeds step outwards at once, each through the values near its own level."""

import numpy as np

from .._core.arrays import Array, label_type, missing
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .jit import kernel
from .machine import is_set, prefetch
from .padding import Padding

_LOOK_AHEAD = 8


@kernel
def _grow(
    values: Array,
    free: Array,
    levels: Array,
    tolerance: float,
    steps: Array,
    rows: Array,
    pixels: Array,
    owners: Array,
    tail: int,
    rounds: int,
    cancel: CancelFlag,
) -> int:
    """Each round stays sorted by owner, as the first is, so a tie goes to the lowest."""
    head = 0
    while head < tail and rounds != 0:
        for position in range(head, tail):
            if is_set(cancel):
                return tail
            coming = pixels[min(position + _LOOK_AHEAD, tail - 1)]
            for step in rows:
                prefetch(values, coming + step)
                prefetch(free, coming + step)
            owner = owners[position]
            level = levels[owner]
            for step in steps:
                other = np.uint64(pixels[position] + step)
                if free[other] and (
                    abs(values[other] - level) <= tolerance or values[other] == level
                ):
                    free[other] = False
                    pixels[tail], owners[tail] = other, owner
                    tail += 1
            head += 1
        rounds -= 1
    return tail


def _means(values: Array, owners: Array) -> Array:
    """The mean of each owner's `values`, exact where they are equal. Requires sorted owners."""
    firsts = values[np.flatnonzero(np.diff(owners, prepend=-1))].astype(np.float64)
    base = np.where(np.isfinite(firsts), firsts, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        return base + np.bincount(owners, values - base[owners]) / np.bincount(owners)


def grow_regions(
    image: Array, markers: Array, tolerance: float, neighbours: Element, rounds: int | None = None
) -> Array:
    """The id of the marker that reaches each pixel first, or 0. Requires floats; NaN is outside."""
    padding, gaps = Padding(image.shape, (1,) * image.ndim), missing(image)
    marked = markers != 0 if gaps is None else (markers != 0) > gaps
    ids, owner = np.unique(markers[marked], return_inverse=True)
    order = np.argsort(owner, kind="stable")
    seeds = np.flatnonzero(padding.padded(marked))[order]
    values, free = padding.padded(image).ravel(), padding.padded(~marked).ravel()
    pixels, owners = np.empty((2, image.size), label_type(values.size))
    pixels[: seeds.size], owners[: seeds.size] = seeds, owner[order]
    count = _grow(
        values,
        free,
        _means(values[seeds], owner[order]),
        float(tolerance),
        padding.flat_offsets(neighbours.offsets),
        padding.row_offsets(neighbours.offsets),
        pixels,
        owners,
        seeds.size,
        -1 if rounds is None else rounds,
        cancel_flag(),
    )
    checkpoint()
    result = np.zeros(padding.shape, markers.dtype)
    result.ravel()[pixels[:count]] = ids[owners[:count]]
    return result[padding.inner].copy()
