"""tifffile's Zarr store, for every version of zarr. Slow to import."""

from typing import Any

from zarr.storage import WrapperStore


class RangedStore(WrapperStore[Any]):
    """A store that can return a part of a chunk.

    From 3.5 on, zarr asks for only the rows of a chunk that it needs, which tifffile refuses.
    """

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        chunk = await super().get(key, prototype)
        if chunk is None or byte_range is None:
            return chunk
        return chunk[byte_range.start : byte_range.end]
