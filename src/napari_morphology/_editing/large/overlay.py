"""An overlay holds the edits of stored labels: blocks of new voxels, and tables of new ids."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any
from uuid import uuid4

import numpy as np

from ..._core.arrays import Array
from ..._core.space.boxes import Box, shape_of
from ..frames import Frame
from ..tiles import Tile, tile_box

# Saved work is never as many edits behind as this.
_REMEMBERED_NAMES = 64


@dataclass(frozen=True, eq=False)
class Block:
    """A block holds all voxels of a small box, with their edited ids."""

    #: Two rows: the length and the id of each run of voxels.
    runs: Array
    #: Two rows: each id that the store has in this box, and its number of voxels there.
    covered: Array

    @classmethod
    def of(cls, values: Array, stored: Array) -> "Block":
        dtype = np.promote_types(values.dtype, np.uint32)
        lengths, ids = _runs(stored)
        ids, numbers = np.unique(ids, return_inverse=True)
        covered = np.array([ids, np.bincount(numbers, lengths).astype(dtype)], dtype)
        return cls(np.array(_runs(values), dtype), covered)

    @cached_property
    def ids(self) -> frozenset[int]:
        return frozenset(np.unique(self.runs[1]).tolist())

    def values(self, box: Box, dtype: Any) -> Array:
        lengths = self.runs[0].astype(np.intp)
        return np.repeat(self.runs[1].astype(dtype), lengths).reshape(shape_of(box))

    def renamed(self, ids: Sequence[int], into: int) -> "Block":
        runs = self.runs.copy()
        runs[1, np.isin(runs[1], np.array(ids, runs.dtype))] = into
        return replace(self, runs=runs)


def _runs(values: Array) -> tuple[Array, Array]:
    flat = values.ravel()
    starts = np.flatnonzero(np.concatenate([[True], flat[1:] != flat[:-1]]))
    return np.diff(starts, append=flat.size), flat[starts]


def apply_table(ids: Array, table: Array | None) -> Array:
    """Return `ids` as a table renames them. Its rows are the old ids, rising, and the new ones."""
    if table is None or not ids.size:
        return ids
    columns = np.searchsorted(table[0], ids).clip(max=table.shape[1] - 1)
    return np.where(table[0, columns] == ids, table[1, columns], ids)


@dataclass(frozen=True, eq=False)
class Overlay:
    """An overlay never changes, so any thread may read it, and a lazy result may keep it."""

    shape: tuple[int, ...]
    #: The shape of a block.
    sides: tuple[int, ...]
    blocks: Mapping[Tile, Block] = field(default_factory=dict)
    #: For each frame, the ids of the store that merges and deletions have renamed.
    tables: Mapping[Frame, Array] = field(default_factory=dict)
    #: The random names of the states that led to this one, with its own last.
    names: tuple[str, ...] = field(default_factory=lambda: (uuid4().hex,))

    def __bool__(self) -> bool:
        return bool(self.blocks or self.tables)

    def box_of(self, place: Tile) -> Box:
        return tile_box(place, self.sides, self.shape)

    def box_of_frame(self, frame: Frame) -> Box:
        pairs = zip(frame, self.shape, strict=True)
        return tuple(slice(0, n) if at is None else slice(at, at + 1) for at, n in pairs)

    def blocks_in(self, frame: Frame) -> Iterator[tuple[Tile, Block]]:
        """Yield the blocks of a frame. No block spans two frames."""
        fixed = [(axis, at) for axis, at in enumerate(frame) if at is not None]
        return (each for each in self.blocks.items() if all(each[0][a] == at for a, at in fixed))

    def updated(
        self, blocks: Mapping[Tile, Block | None], tables: Mapping[Frame, Array | None]
    ) -> "Overlay":
        """Return an overlay with these changes. None removes a block or a table."""
        names = (*self.names[-_REMEMBERED_NAMES:], uuid4().hex)
        blocks_now, tables_now = _with(self.blocks, blocks), _with(self.tables, tables)
        return Overlay(self.shape, self.sides, blocks_now, tables_now, names)

    def table_with(self, frame: Frame, ids: Sequence[int], into: int, dtype: Any) -> Array:
        """Return the frame's table, after the ids that are shown as `ids` have become `into`."""
        table = self.tables.get(frame, np.empty((2, 0), dtype))
        merged = np.array(ids, dtype)
        old = np.union1d(table[0], merged)
        new = apply_table(old, self.tables.get(frame))
        return np.array([old, np.where(np.isin(new, merged), np.array(into, dtype), new)])

    def apply_to(self, stored: Array, coordinates: Sequence[Array]) -> Array:
        """Return a copy of stored voxels with the edits.

        `coordinates` are, for each axis, the rising indices of these voxels at full resolution.
        """
        values = np.array(stored)
        for frame, table in self.tables.items():
            inside = values[_part_in(self.box_of_frame(frame), coordinates)]
            if inside.size:
                lengths, ids = _runs(inside)
                if not np.array_equal(ids, new := apply_table(ids, table)):
                    inside[...] = np.repeat(new, lengths).reshape(inside.shape)
        for place in self._places_at(coordinates):
            box = self.box_of(place)
            part = _part_in(box, coordinates)
            own = (along[p] - b.start for along, p, b in zip(coordinates, part, box, strict=True))
            values[part] = self.blocks[place].values(box, values.dtype)[np.ix_(*own)]
        return values

    def _places_at(self, coordinates: Sequence[Array]) -> list[Tile]:
        pairs = zip(coordinates, self.sides, strict=True)
        spans = [set((along // side).tolist()) for along, side in pairs]
        if math.prod(map(len, spans)) < len(self.blocks):
            return [place for place in product(*spans) if place in self.blocks]
        return [place for place in self.blocks if all(map(set.__contains__, spans, place))]

    @cached_property
    def _header(self) -> dict[str, Array]:
        name = np.frombuffer(bytes.fromhex(self.names[-1]), np.uint8)
        return {"sides": np.array(self.sides), "name": name}

    def arrays(self) -> dict[str, Array]:
        """Return the edits as named arrays. Those that have not changed are the same objects."""
        arrays = {_name("table", frame): table for frame, table in self.tables.items()}
        arrays |= self._header
        for place, block in self.blocks.items():
            arrays[_name("runs", place)] = block.runs
            arrays[_name("covered", place)] = block.covered
        return arrays

    def restored(self, arrays: Mapping[str, Array]) -> "Overlay":
        blocks: dict[Any, Block] = {}
        tables: dict[Frame, Array] = {}
        for name, array in arrays.items():
            kind, *words = name.split("_")
            if kind in ("table", "runs"):
                key = tuple(None if word == "all" else int(word) for word in words)
                if kind == "table":
                    tables[key] = array
                else:
                    blocks[key] = Block(array, arrays[_name("covered", key)])
        names = (arrays["name"].tobytes().hex(),)
        return Overlay(self.shape, tuple(arrays["sides"].tolist()), blocks, tables, names)


def _name(kind: str, key: Frame) -> str:
    return "_".join([kind, *("all" if at is None else str(at) for at in key)])


def _with(old: Mapping[Any, Any], changes: Mapping[Any, Any]) -> dict[Any, Any]:
    new = {**old, **changes}
    for key in (key for key, value in changes.items() if value is None):
        del new[key]
    return new


def _part_in(box: Box, coordinates: Sequence[Array]) -> Box:
    pairs = zip(box, coordinates, strict=True)
    return tuple(slice(*np.searchsorted(along, [p.start, p.stop]).tolist()) for p, along in pairs)
