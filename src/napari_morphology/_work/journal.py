"""The edits since the document was written, as a file that only grows.

A record is its length and checksum, followed by an .npz archive packed with Zstandard. A record
that a killed process left unfinished fails that check, so each is read whole or not at all.
"""

import io
import json
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

from .._core.arrays import Array
from .._core.calling.updates import Patch
from .._core.jobs import warn
from .._core.space.boxes import corner
from .._files.atomic import sync
from .document import as_json, as_key

_HEADER = struct.Struct("<QI")

States = Mapping[str, Mapping[Any, Any]]


class Splice(NamedTuple):
    """New rows that replace a range of rows, or the whole array if there is no range."""

    name: str
    rows: tuple[int, int] | None
    #: None removes the array.
    values: Array | None

    def put(self, arrays: dict[str, Array]) -> None:
        if self.values is None:
            del arrays[self.name]
        elif self.rows is None:
            arrays[self.name] = self.values
        else:
            old, (start, stop) = arrays[self.name], self.rows
            arrays[self.name] = np.concatenate([old[:start], self.values, old[stop:]])


@dataclass
class Record:
    """The changes between two moments. Each change starts with the id of its entry."""

    #: The document without its states, if anything in it has changed.
    work: dict[str, Any] | None = None
    #: The new pixels of whole boxes.
    blocks: list[tuple[int, Patch]] = field(default_factory=list)
    splices: list[tuple[int, Splice]] = field(default_factory=list)
    #: The name of the state, a key, and its new value or None.
    states: list[tuple[int, str, Any, Any]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(vars(self).values())


def splices_between(old: Mapping[str, Array], new: Mapping[str, Array]) -> Iterator[Splice]:
    yield from (Splice(name, None, None) for name in old.keys() - new.keys())
    for name, after in new.items():
        before = old.get(name)
        if before is after:
            continue
        if before is None or (before.dtype, before.shape[1:]) != (after.dtype, after.shape[1:]):
            yield Splice(name, None, after)
            continue
        start = _equal_rows(before, after)
        end = _equal_rows(before[start:][::-1], after[start:][::-1])
        if not start == len(before) == len(after):
            yield Splice(name, (start, len(before) - end), after[start : len(after) - end])


def _equal_rows(first: Array, second: Array) -> int:
    """Return how many rows at the start are equal, with NaN equal to NaN."""
    count = min(len(first), len(second))
    one, other = first[:count], second[:count]
    differs = (one != other) & ((one == one) | (other == other))
    rows = np.flatnonzero(differs.any(axis=tuple(range(1, differs.ndim))))
    return int(rows[0]) if len(rows) else count


def states_between(old: States, new: States) -> Iterator[tuple[str, Any, Any]]:
    for name in old.keys() | new.keys():
        before, after = old.get(name, {}), new.get(name, {})
        if before != after:
            yield from ((name, key, None) for key in before.keys() - after.keys())
            yield from ((name, key, each) for key, each in after.items() if before.get(key) != each)


def pack(arrays: Mapping[str, Array], file: Any, *, compress: bool = False) -> None:
    """Write an .npz archive. Its arrays are numbered, since a name may be any text."""
    save = np.savez_compressed if compress else np.savez
    save(file, np.array(list(arrays), str), *arrays.values())


def unpack(file: Any) -> dict[str, Array]:
    with np.load(file, allow_pickle=False) as archive:
        return {name: archive[f"arr_{at}"] for at, name in enumerate(archive["arr_0"].tolist(), 1)}


class Journal:
    """The file of records that continues one revision of a document."""

    def __init__(self, path: Path) -> None:
        self.path = path
        #: The length of the file when it was last read or written here.
        self.size = 0
        #: The length of its records before packing, which is what reading them costs.
        self.unpacked_size = 0
        self._end_of_records = 0

    def size_on_disk(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def read(self) -> Iterator[Record]:
        content = self.path.read_bytes() if self.path.exists() else b""
        self.size, self._end_of_records, self.unpacked_size = len(content), 0, 0
        while (start := self._end_of_records + _HEADER.size) <= len(content):
            length, checksum = _HEADER.unpack_from(content, self._end_of_records)
            packed = content[start : start + length]
            if not length or len(packed) < length or zlib.crc32(packed) != checksum:
                if length and start + length < len(content):
                    warn(f"{self.path} is damaged, so the last edits are missing.")
                return
            self._end_of_records, raw = start + length, imagecodecs.zstd_decode(packed)
            self.unpacked_size += len(raw)
            yield _decoded(bytes(raw))

    def append(self, record: Record) -> None:
        raw = _encoded(record)
        packed = imagecodecs.zstd_encode(raw, level=1)
        try:
            with self.path.open("ab") as file:
                file.truncate(self._end_of_records)
                file.write(_HEADER.pack(len(packed), zlib.crc32(packed)) + packed)
                sync(file)
            self._end_of_records += _HEADER.size + len(packed)
            self.unpacked_size += len(raw)
        except OSError:
            with suppress(OSError):  # It may be whole, and its changes will be written again.
                os.truncate(self.path, self._end_of_records)
            raise
        finally:
            with suppress(OSError):
                self.size = self.size_on_disk()


def _encoded(record: Record) -> bytes:
    arrays = {f"block {at}": block.values for at, (_, block) in enumerate(record.blocks)}
    for at, (_, splice) in enumerate(record.splices):
        if splice.values is not None:
            arrays[f"splice {at}"] = splice.values
    index = vars(record) | {
        "blocks": [(key, corner(block.where)) for key, block in record.blocks],
        "splices": [(key, splice.name, splice.rows) for key, splice in record.splices],
    }
    pack({"index": np.frombuffer(as_json(index).encode(), np.uint8), **arrays}, raw := io.BytesIO())
    return raw.getvalue()


def _block_at(start: list[int], values: Array) -> Patch:
    return Patch(tuple(map(slice, start, np.add(start, values.shape))), values)


def _decoded(raw: bytes) -> Record:
    arrays = unpack(io.BytesIO(raw))
    index = json.loads(arrays["index"].tobytes())
    blocks, splices = enumerate(index["blocks"]), enumerate(index["splices"])
    return Record(
        index["work"],
        [(key, _block_at(start, arrays[f"block {at}"])) for at, (key, start) in blocks],
        [
            (key, Splice(name, rows, arrays.get(f"splice {at}")))
            for at, (key, name, rows) in splices
        ],
        [(key, name, as_key(item), value) for key, name, item, value in index["states"]],
    )
