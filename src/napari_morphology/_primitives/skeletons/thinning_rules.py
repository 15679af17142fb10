"""The published thinning rules, each converted to a few equivalent 3×3 patterns."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.patterns import GOLAY, Pattern
from ..._kernels.patterns.program import Pass

# The neighbours anticlockwise from the east, and their values in each of the 256 neighbourhoods.
_ROWS, _COLUMNS = [1, 0, 0, 0, 1, 2, 2, 2], [2, 2, 1, 0, 0, 0, 1, 2]
_CODES = np.arange(256)
_RING = (_CODES >> np.arange(8)[:, np.newaxis] & 1).astype(bool)
_SIDES, _CORNERS = _RING[0::2], _RING[1::2]
_NEXT_SIDES = np.roll(_SIDES, -1, axis=0)
_EAST, _NORTH, _WEST, _SOUTH = _SIDES
# Removing the pixel changes no component and no hole.
_SIMPLE = (~_SIDES & (_CORNERS | _NEXT_SIDES)).sum(axis=0) == 1


def _patterns_for(table: Array) -> list[Pattern]:
    """Choose, greedily, patterns that together match exactly the neighbourhoods in `table`."""
    cared, values = np.nonzero(_CODES & ~_CODES[:, np.newaxis] == 0)
    covers = _CODES & cared[:, np.newaxis] == values[:, np.newaxis]
    allowed = np.flatnonzero(~(covers & ~table).any(axis=1))
    patterns, left = [], table.copy()
    while left.any():
        best = allowed[np.argmax(256 * (covers[allowed] & left).sum(1) + covers[allowed].sum(1))]
        left &= ~covers[best]
        hit, miss = np.zeros((2, 3, 3), bool)
        hit[1, 1] = True
        hit[_ROWS, _COLUMNS] = _RING[:, values[best]]
        miss[_ROWS, _COLUMNS] = _RING[:, cared[best] & ~values[best]]
        patterns.append(Pattern(hit, miss))
    return patterns


def golay() -> Pass:
    return [[pattern] for pattern in GOLAY]


@cache
def guo_hall() -> Pass:
    """Return algorithm A1 of Guo and Hall (1989)."""
    pairs = np.minimum((_SIDES | _CORNERS).sum(axis=0), (_CORNERS | _NEXT_SIDES).sum(axis=0))
    removable = _SIMPLE & (pairs >= 2) & (pairs <= 3)
    return [
        _patterns_for(removable & ~((ring[1] | ring[2] | ~ring[7]) & ring[0]))
        for ring in (_RING, np.roll(_RING, 4, axis=0))
    ]


@cache
def rosenfeld() -> Pass:
    """Return the rule of Rosenfeld (1975), for the north, south, west and east in turn.

    It removes the simple pixels that are not ends.
    """
    removable = _SIMPLE & (_RING.sum(axis=0) > 1)
    return [_patterns_for(removable & ~side) for side in (_NORTH, _SOUTH, _WEST, _EAST)]


@cache
def zhang_suen() -> Pass:
    """Return the rule of Zhang and Suen (1984)."""
    neighbours, rises = _RING.sum(axis=0), (~_RING & np.roll(_RING, 1, axis=0)).sum(axis=0)
    removable = (neighbours >= 2) & (neighbours <= 6) & (rises == 1)
    return [
        _patterns_for(removable & ~(_EAST & _SOUTH & (_NORTH | _WEST))),
        _patterns_for(removable & ~(_NORTH & _WEST & (_EAST | _SOUTH))),
    ]


@cache
def spare_corners() -> Pass:
    """Return a rule that removes the simple pixels between two neighbours that touch.

    It takes one side at a time, which keeps the topology.
    """
    spare = _SIMPLE & (_SIDES & _NEXT_SIDES).any(axis=0)
    return [_patterns_for(spare & ~side) for side in (_NORTH, _SOUTH, _EAST, _WEST)]


@cache
def sharp_tips() -> Pass:
    """Return a rule that removes the pixels with exactly two neighbours, which share a side."""
    side_by_side = (_RING & np.roll(_RING, 1, axis=0)).any(axis=0)
    return [_patterns_for(side_by_side & (_RING.sum(axis=0) == 2))]


NAMED_RULES: dict[str, Callable[[], Pass]] = {
    "golay": golay,
    "guo_hall": guo_hall,
    "zhang_suen": zhang_suen,
}
