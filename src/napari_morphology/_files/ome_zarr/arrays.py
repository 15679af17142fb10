"""One Zarr array as a dask array that refuses damaged chunks. Slow to import."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..errors import damaged, naming
from ..pixels import as_lazy
from .remote import Address


class _BloscStore(LocalStore):
    """A store that checks the length of Blosc chunks.

    Blosc trusts the length in a chunk's header, and would read past the end of a cut chunk.
    """

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        return _unless_cut(key, await super().get(key, prototype, byte_range))

    def get_sync(self, key: str, **options: Any) -> Any:
        return _unless_cut(key, super().get_sync(key, **options))


def _unless_cut(key: str, chunk: Any) -> Any:
    if chunk is not None and key not in ("zarr.json", ".zarray", ".zattrs"):
        stated = int.from_bytes(chunk[12:16].to_bytes(), "little")
        if len(chunk) < max(stated, 16):
            raise damaged(f"its chunk {key} is cut off")
    return chunk


class _StoredArray:
    """A Zarr array in this machine's byte order, whose errors name the store."""

    def __init__(self, path: Path, array: Any) -> None:
        self.path, self.array, self.shape, self.ndim = path, array, array.shape, array.ndim
        self.dtype = array.dtype.newbyteorder("=")
        self._written = _written_at(path)

    def __getitem__(self, box: Any) -> Array:
        with naming(self.path):
            values = np.asarray(self.array[box], self.dtype)
            # The chunks of another array may have other names, and missing chunks read as zeros.
            if _written_at(self.path) != self._written:
                raise MorphologyError(
                    "The image was replaced or removed after it was opened. Open it again."
                )
            return values


def _written_at(path: Path) -> list[int]:
    if isinstance(path, Address):
        return []
    files = (path / name for name in ("zarr.json", ".zarray"))
    return [file.stat().st_mtime_ns for file in files if file.exists()]


def lazy_array(path: Path) -> Any:
    is_remote = isinstance(path, Address)
    try:
        array = zarr.open_array(str(path) if is_remote else path, mode="r")
    except FileNotFoundError as error:
        raise damaged(f"its array {path.name} is missing") from error
    # A shard ends in an index with a checksum, so a cut one is refused anyway.
    is_blosc = any("Blosc" in type(codec).__name__ for codec in array.compressors[-1:])
    if array.shards is None and is_blosc and not is_remote:
        array = zarr.open_array(_BloscStore(path, read_only=True), mode="r")
    return as_lazy(_StoredArray(path, array), array.chunks)
