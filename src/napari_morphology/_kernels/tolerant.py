"""The tolerant reconstruction, whose steps visit only the pixels around the last changes.

It always ends, since the footprint holds its origin: after one step the pixels at the highest value
can only grow in number, and once they are stable the same holds for the next value.
"""

import math
from typing import Any

import numpy as np

from .._core.arrays import Array, invert, missing
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .jit import inner_kernel, kernel
from .machine import is_set
from .padding import Padding

# The bits of a pixel's state. An offer is the highest reached value under the footprint.
_INSIDE, _REACHED, _OFFERED, _DUE, _STALE = 1, 2, 4, 8, 16


@inner_kernel
def _renew_offer(level: Array, offer: Array, state: Array, steps: Array, pixel: int) -> None:
    state[pixel] &= ~(_OFFERED | _STALE)
    for step in steps:
        other = pixel - step
        if state[other] & _REACHED and (level[other] > offer[pixel] or not state[pixel] & _OFFERED):
            offer[pixel] = level[other]
            state[pixel] |= _OFFERED


@kernel
def _run(
    level: Array,
    mask: Array,
    offer: Array,
    state: Array,
    steps: Array,
    tolerance: Any,
    changed: Array,
    before: Array,
    count: int,
    due: Array,
    rounds: int,
    cancel: CancelFlag,
) -> None:
    """`changed` lists the `count` pixels that the last step changed, from the levels `before`."""
    while count > 0 and rounds != 0:
        waiting = 0
        for k in range(count):
            if is_set(cancel):
                return
            pixel = changed[k]
            value, reached = level[pixel], state[pixel] & _REACHED
            fell = not reached or value < before[k]
            for step in steps:
                other = np.uint64(pixel + step)
                flags = state[other]
                if reached and (value > offer[other] or not flags & _OFFERED):
                    offer[other] = value
                    state[other] |= _OFFERED | _DUE
                elif fell and offer[other] == before[k]:
                    state[other] |= _STALE | _DUE
                else:
                    continue
                if flags & (_INSIDE | _DUE) == _INSIDE:
                    due[waiting] = other
                    waiting += 1
        for k in range(waiting):
            if state[due[k]] & _STALE and not is_set(cancel):
                _renew_offer(level, offer, state, steps, due[k])
        count = 0
        for k in range(waiting):
            pixel = due[k]
            flags = state[pixel]
            low, high = min(offer[pixel], mask[pixel]), max(offer[pixel], mask[pixel])
            near = high - low < tolerance or (low == high and tolerance > 0)
            now, was = near and flags & _OFFERED != 0, flags & _REACHED != 0
            state[pixel] = flags & ~(_DUE | _REACHED) | (_REACHED if now else 0)
            if now != was or (now and low != level[pixel]):
                changed[count], before[count] = pixel, level[pixel] if was else low
                level[pixel] = low
                count += 1
        rounds -= 1


def _widened(values: Array) -> Array:
    """In one of the two types that the kernel is compiled for, with the same differences."""
    if values.dtype == np.int64:
        return values.view(np.uint64) ^ np.uint64(2**63)
    return values if values.dtype == np.uint64 else values.astype(np.float64)


def reconstruct_tolerantly(
    marker: Array,
    marked: Array,
    mask: Array,
    tolerance: float,
    element: Element,
    *,
    by_erosion: bool = False,
    rounds: int | None = None,
) -> tuple[Array, Array]:
    """The values, which mean something only where reached, and where that is.

    Requires a marker of the mask's type, and a flat element that holds its origin.
    """
    if by_erosion:
        values, reached = reconstruct_tolerantly(
            invert(marker), marked, invert(mask), tolerance, element.reflected(), rounds=rounds
        )
        return invert(values), reached
    padding, gaps = Padding(mask.shape, element.reach), missing(mask)
    state = padding.padded(marked * np.uint8(_REACHED) | np.uint8(_INSIDE))
    if gaps is not None:
        state[padding.inner][gaps] = 0
    level, ceiling = (padding.padded(_widened(each)) for each in (np.minimum(marker, mask), mask))
    seeds = np.flatnonzero(state > _INSIDE)
    changed, due, before = (np.empty(mask.size, t) for t in (np.int64, np.int64, level.dtype))
    changed[: seeds.size], before[: seeds.size] = seeds, level.ravel()[seeds]
    is_wide = level.dtype == np.uint64
    _run(
        level.ravel(),
        ceiling.ravel(),
        np.zeros(level.size, level.dtype),
        state.ravel(),
        element.offsets @ padding.strides,
        np.uint64(min(math.ceil(tolerance), 2**64 - 1)) if is_wide else float(tolerance),
        changed,
        before,
        seeds.size,
        due,
        -1 if rounds is None else rounds,
        cancel_flag(),
    )
    checkpoint()
    values, reached = level[padding.inner], state[padding.inner] & _REACHED > 0
    if mask.dtype == np.int64:
        values = values ^ np.uint64(2**63)
    return values.astype(mask.dtype), reached
