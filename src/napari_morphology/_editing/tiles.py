"""Keep a compact copy of an array, to find out later where the array has changed."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import product
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.calling.updates import Patch
from .._core.jobs import checkpoint
from .._core.space.boxes import Box, overlap_of, shape_of, whole_box, within
from .actions import ids_in

#: A tile's place among the others, along each axis.
Tile = tuple[int, ...]

_SIDE = 128


class Tiles:
    """This is an array as run-length encoded 2D tiles, which for labels take little memory.

    The `pixels` of its methods are anything that gives an array for a box. The brush may change
    them at any moment: a tile is read once, and what was read is recorded.
    """

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        """Start with no tile recorded."""
        self.shape, self._dtype = shape, dtype
        plane = [axis for axis, length in enumerate(self.shape) if length > 1][-2:]
        self._sides = [_SIDE if axis in plane else 1 for axis in range(len(shape))]
        self._runs: dict[Tile, tuple[bytes, bytes]] = {}
        self._expected: deque[Iterator[tuple[Tile, Patch]]] = deque()

    @classmethod
    def of(cls, pixels: Array) -> "Tiles":
        tiles = cls(pixels.shape, pixels.dtype)
        tiles._runs = {tile: _runs(pixels[tiles._box(tile)]) for tile in tiles.under(None)}
        return tiles

    def under(self, box: Box | None) -> list[Tile]:
        """Return the tiles that a box touches, or all. The box may reach beyond the array."""
        box = box or whole_box(self.shape)
        spans = (
            range(max(part.start, 0) // side, -(-min(part.stop, length) // side))
            for part, side, length in zip(box, self._sides, self.shape, strict=True)
        )
        return list(product(*spans))

    def blocks(self, chunks: Sequence[int] | None) -> Iterator[Box]:
        """Yield boxes of whole tiles that cover the array, and suit its `chunks` on disk."""
        wanted = zip(self._sides, chunks or self._sides, strict=True)
        sides = [side * max(-(-chunk // side), 4 * (side > 1)) for side, chunk in wanted]
        counts = (-(-length // side) for length, side in zip(self.shape, sides, strict=True))
        return (tile_box(block, sides, self.shape) for block in np.ndindex(*counts))

    def compare(self, pixels: Any, block: Box) -> list[tuple[Box, frozenset[int] | None]]:
        """Record a block again. Return each changed tile with its ids, or None for a new tile."""
        values, regions = np.asarray(pixels[block]), []
        for tile in self.under(block):
            box, ids = self._box(tile), None
            if (runs := _runs(values[within(box, block)])) != self._runs.get(tile):
                old = self._unpack(tile) if tile in self._runs else None
                self._runs[tile] = runs
                if old is not None:
                    new = self._unpack(tile)
                    ids = ids_in(old[old != new]) | ids_in(new[old != new])
                regions.append((box, ids))
        return regions

    def expect(self, patches: Iterable[Patch]) -> None:
        """Queue changes that are known, so that `compare` will find only the others."""
        self._expected.extend(split_by_tiles(patch, self._sides) for patch in patches)

    def record_expected(self) -> bool:
        """Record one tile's part of the known changes. Return whether there were any left."""
        if not self._expected:
            return False
        if (part := next(self._expected[0], None)) is None:
            self._expected.popleft()
        elif part[0] in self._runs:
            part[1].put(values := self._unpack(part[0]))
            self._runs[part[0]] = _runs(values)
        return True

    def update(self, pixels: Any, among: Iterable[Tile]) -> Patch:
        """Record these tiles again, and return the changed pixels by their coordinates."""
        wheres, values = [np.empty((len(self.shape), 0), np.intp)], [np.empty(0, self._dtype)]
        for tile in set(among):
            if (runs := _runs(pixels[self._box(tile)])) != self._runs[tile]:
                old, self._runs[tile] = self._unpack(tile), runs
                change = Patch(self._box(tile), self._unpack(tile)).against(old)
                wheres.append(np.array(change.where))
                values.append(change.values)
        return Patch(tuple(np.concatenate(wheres, axis=1)), np.concatenate(values))

    def copy(self) -> "Tiles":
        duplicate = copy(self)
        duplicate._runs = dict(self._runs)
        return duplicate

    def array(self) -> Array:
        whole = np.empty(self.shape, self._dtype)
        for tile in self._runs:
            whole[self._box(tile)] = self._unpack(tile)
        return whole

    def _box(self, tile: Tile) -> Box:
        return tile_box(tile, self._sides, self.shape)

    def _unpack(self, tile: Tile) -> Array:
        packed = self._runs[tile]
        stops, values = np.frombuffer(packed[0], np.uint16), np.frombuffer(packed[1], self._dtype)
        shape = shape_of(self._box(tile))
        return np.repeat(values, np.diff(stops.astype(int), prepend=-1)).reshape(shape)


def tile_box(tile: Tile, sides: Sequence[int], shape: Sequence[int]) -> Box:
    axes = zip(tile, sides, shape, strict=True)
    return tuple(slice(at * side, min((at + 1) * side, length)) for at, side, length in axes)


def split_by_tiles(patch: Patch, sides: Sequence[int]) -> Iterator[tuple[Tile, Patch]]:
    """Yield the part of a patch in each tile, counted from that tile's corner."""
    if not patch.values.size:
        return
    if not patch.is_box:
        places, offsets = np.divmod(patch.where, np.array(sides)[:, np.newaxis])
        order = np.lexsort(places)
        starts = np.flatnonzero(np.diff(places[:, order]).any(axis=0)) + 1
        for rows in np.split(order, starts):
            tile = tuple(places[:, rows[0]].tolist())
            yield tile, Patch(tuple(offsets[:, rows]), patch.values[rows])
        return
    mask = np.ones(patch.values.shape, bool) if patch.mask is None else patch.mask
    values = np.zeros(mask.shape, patch.values.dtype)
    values[mask] = patch.values.ravel()
    spans = (range(p.start // n, -(-p.stop // n)) for p, n in zip(patch.where, sides, strict=True))
    for tile in product(*spans):
        box = tuple(slice(at * n, (at + 1) * n) for at, n in zip(tile, sides, strict=True))
        shared = overlap_of(box, patch.where)
        own = within(shared, patch.where)
        yield tile, Patch(within(shared, box), values[own][mask[own]], mask[own])


def _runs(tile: Array) -> tuple[bytes, bytes]:
    """Return the last index and the value of each run."""
    checkpoint()
    flat, is_last = tile.flatten(), np.ones(tile.size, bool)
    np.not_equal(flat[:-1], flat[1:], out=is_last[:-1])
    stops = is_last.nonzero()[0]
    return stops.astype(np.uint16).tobytes(), flat[stops].tobytes()
