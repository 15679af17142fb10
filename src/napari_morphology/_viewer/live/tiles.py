"""A record of the markers as a result has seen them, which tells what a stroke has changed."""

from collections.abc import Iterable
from copy import copy
from itertools import product
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Patch
from ..._core.jobs import checkpoint
from ..._core.space.boxes import Box, shape_of, whole_box

#: A tile's place among the others, along each axis.
Tile = tuple[int, ...]

_SIDE = 128


class Tiles:
    """An array as flat tiles of run lengths. Markers are mostly blank, so it takes little memory.

    The `pixels` of its methods are anything that gives an array for a box. The brush may change
    them at any moment: a tile is read once, and what was read is recorded.
    """

    def __init__(self, pixels: Array) -> None:
        self.shape, self._dtype = pixels.shape, pixels.dtype
        plane = [axis for axis, length in enumerate(self.shape) if length > 1][-2:]
        self._sides = [_SIDE if axis in plane else 1 for axis in range(pixels.ndim)]
        self._runs = {tile: _runs(pixels[self._box(tile)]) for tile in self.under(None)}

    def under(self, box: Box | None) -> list[Tile]:
        """The tiles that a box touches, or all. The box may reach beyond the array."""
        box = box or whole_box(self.shape)
        spans = (
            range(max(part.start, 0) // side, -(-min(part.stop, length) // side))
            for part, side, length in zip(box, self._sides, self.shape, strict=True)
        )
        return list(product(*spans))

    def changed(self, pixels: Any, among: Iterable[Tile]) -> list[Tile]:
        return [tile for tile in among if self._new_runs(pixels, tile) is not None]

    def update(self, pixels: Any, among: Iterable[Tile]) -> Patch:
        """Record these tiles anew, and give the pixels that differ, by their coordinates."""
        wheres, values = [np.empty((len(self.shape), 0), np.intp)], [np.empty(0, self._dtype)]
        for tile in set(among):
            if (runs := self._new_runs(pixels, tile)) is not None:
                old, self._runs[tile] = self._unpacked(tile), runs
                change = Patch(self._box(tile), self._unpacked(tile)).against(old)
                wheres.append(np.array(change.where))
                values.append(change.values)
        return Patch(tuple(np.concatenate(wheres, axis=1)), np.concatenate(values))

    def copy(self) -> "Tiles":
        twin = copy(self)
        twin._runs = dict(self._runs)
        return twin

    def array(self) -> Array:
        whole = np.empty(self.shape, self._dtype)
        for tile in self._runs:
            whole[self._box(tile)] = self._unpacked(tile)
        return whole

    def _box(self, tile: Tile) -> Box:
        return tuple(
            slice(at * side, min((at + 1) * side, length))
            for at, side, length in zip(tile, self._sides, self.shape, strict=True)
        )

    def _new_runs(self, pixels: Any, tile: Tile) -> tuple[bytes, bytes] | None:
        runs = _runs(pixels[self._box(tile)])
        return None if runs == self._runs[tile] else runs

    def _unpacked(self, tile: Tile) -> Array:
        packed = self._runs[tile]
        stops, values = np.frombuffer(packed[0], np.uint16), np.frombuffer(packed[1], self._dtype)
        shape = shape_of(self._box(tile))
        return np.repeat(values, np.diff(stops.astype(int), prepend=-1)).reshape(shape)


def _runs(tile: Array) -> tuple[bytes, bytes]:
    """The last index and the value of each run."""
    checkpoint()
    flat, is_last = tile.flatten(), np.ones(tile.size, bool)
    np.not_equal(flat[:-1], flat[1:], out=is_last[:-1])
    stops = is_last.nonzero()[0]
    return stops.astype(np.uint16).tobytes(), flat[stops].tobytes()
