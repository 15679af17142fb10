"""The stored values of a TIFF series, all at once or in parts."""

import threading
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..errors import naming, require_unchanged, stamp_of
from ..pixels import as_lazy
from .ome import open_tiff

_KINDS_IN_SEVERAL_FILES = ("ome", "mmstack", "ndtiff")
_CHUNK_SIDE = 2048
# A page up to this size is decoded whole, which is quicker than strip by strip.
_PAGE_BYTES = 2**26


def all_pixels(tiff: Any, series: Any) -> Array:
    if not _lies_in_other_files(tiff, series):
        return series.asarray()
    # Asked for the whole series, tifffile would seek its offset in the file that was opened.
    with closing(series[0].parent.filehandle) as file:
        file.open()
        return tiff.asarray(key=slice(None), series=series).reshape(series.shape)


def _lies_in_other_files(tiff: Any, series: Any) -> bool:
    """Return whether some planes of the series are in other files, or are missing."""
    return series.kind in _KINDS_IN_SEVERAL_FILES and any(
        page is None or page.parent is not tiff for page in series
    )


def lazy_pixels(tiff: Any, index: int, level: int) -> Any:
    """Return the pixels as a dask array that keeps no file open and can go to another process."""
    path, series = Path(tiff.filehandle.path), tiff.series[index].levels[level]
    is_plain = series.transform is None and not _lies_in_other_files(tiff, series)
    offset = series.dataoffset if is_plain else None
    stored = _StoredSeries(
        path,
        stamp_of(path),
        index,
        level,
        series.shape,
        series.dtype,
        offset,
        tiff.byteorder,
    )
    return as_lazy(stored, _chunks(series, offset))


def _is_read_by_page(page: Any) -> bool:
    return not page.is_tiled and page.nbytes <= _PAGE_BYTES


def _chunks(series: Any, offset: int | None) -> Any:
    """Choose chunks that are parts of one plane, made of whole tiles or strips."""
    page = series.keyframe
    if series.shape[-page.ndim :] != page.shape:
        return "auto"
    if offset is not None:
        units = {"Y": 1, "X": 1}
    elif page.is_tiled:
        units = {"Z": page.tiledepth, "Y": page.tilelength, "X": page.tilewidth}
    else:
        units = {} if _is_read_by_page(page) else {"Y": page.rowsperstrip}
    sides = {axis: max(1, _CHUNK_SIDE // unit) * unit for axis, unit in units.items()}
    return (1,) * (series.ndim - page.ndim) + tuple(sides.get(axis, -1) for axis in page.axes)


@dataclass(frozen=True)
class _StoredSeries:
    path: Path
    stamp: tuple[int, int]
    index: int
    level: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: Where the pixels start, if they lie in one piece and need no decoding.
    offset: int | None
    byteorder: Any

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, box: Any) -> Array:
        with naming(self.path):
            require_unchanged(self.path, self.stamp)
            if self.offset is not None:
                stored = self.dtype.newbyteorder(self.byteorder)
                mapped = np.memmap(self.path, stored, "r", self.offset, self.shape)
                return np.array(mapped[box], self.dtype)
            array, store, lock = _as_zarr(self)
            with lock, closing(store):
                return np.asarray(array[box])


@lru_cache(16)
def _as_zarr(stored: _StoredSeries) -> tuple[Any, Any, threading.Lock]:
    """Open the file as Zarr.

    This is cached, since finding the pages of a large file takes longer than reading a chunk.
    """
    import zarr

    from .store import RangedStore

    with open_tiff(stored.path) as tiff:
        series = tiff.series[stored.index]
        mode = "page" if _is_read_by_page(series.levels[stored.level].keyframe) else None
        store = series.aszarr(level=stored.level, chunkmode=mode)
        return zarr.open_array(RangedStore(store), mode="r"), store, threading.Lock()
