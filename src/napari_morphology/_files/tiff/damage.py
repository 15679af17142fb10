"""Telling a whole TIFF file from a cut one, by its offsets and its size.

tifffile reads what it can of a damaged file, and goes on with fewer pixels, zeros or no metadata.
"""

import math
import struct
from typing import Any

import tifffile

from ..errors import damaged
from .own_tag import OWN_TAG
from .positions import KINDS_WITH_POSITIONS

_FIRST_PRIVATE_TAG = 32768
# These are the tags of STK, Zeiss SEM, LSM, FEI and ImageJ, and our own. No others are read.
_PRIVATE_TAGS_READ = (33628, 34118, 34412, 34680, 34682, 50838, 50839, OWN_TAG)
_ITEM_SIZES = {code: struct.calcsize(f"<{f}") for code, f in tifffile.TIFF.DATA_FORMATS.items()}


def require_whole_directories(tiff: Any) -> None:
    """Check that each directory of tags, and each value that it points to, lies within the file."""
    layout, file = tiff.tiff, tiff.filehandle

    def read(offset: int, size: int) -> bytes:
        if offset + size > file.size:
            raise damaged("the list of its pages is cut off")
        file.seek(offset)
        return file.read(size)

    (offset,) = struct.unpack(
        layout.offsetformat, read(8 if layout.is_bigtiff else 4, layout.offsetsize)
    )
    seen = set()
    while offset and offset not in seen:
        seen.add(offset)
        (count,) = struct.unpack(layout.tagnoformat, read(offset, layout.tagnosize))
        end = count * layout.tagsize
        entries = read(offset + layout.tagnosize, end + layout.offsetsize)
        for code, kind, items, value in struct.iter_unpack(layout.tagheaderformat, entries[:end]):
            size = items * _ITEM_SIZES.get(kind, 0)
            matters = code < _FIRST_PRIVATE_TAG or code in _PRIVATE_TAGS_READ
            if matters and size > layout.tagoffsetthreshold:
                start = int.from_bytes(value, "little" if layout.byteorder == "<" else "big")
                if start + size > file.size:
                    raise damaged(f"the value of its tag {code} is cut off")
        (offset,) = struct.unpack(layout.offsetformat, entries[end:])


def require_whole_series(tiff: Any, index: int) -> None:
    """Check that every plane that the metadata promises is there, with all of its bytes."""
    series = tiff.series[index]
    if _promised_pixels(tiff, index) > series.size:
        raise damaged("it has fewer planes than its description says")
    for level in series.levels:
        if level.dataoffset is not None:
            _require_within(level.keyframe, level.dataoffset + level.nbytes)
            continue
        try:
            pages = level[:]
        except IndexError:
            pages = [None]
        has_gaps = None in pages and series.kind not in KINDS_WITH_POSITIONS
        if has_gaps or len(pages) * level.keyframe.size < level.size:
            raise damaged("some of its planes are missing")
        for page in pages:
            if page is not None:
                _require_whole_page(page)


def _promised_pixels(tiff: Any, index: int) -> int:
    """Return how many pixels the file's description promises.

    If tifffile finds fewer, it goes by the pages that are there.
    """
    series = tiff.series[index]
    if series.kind == "shaped":
        shape, page = tuple(tiff.shaped_metadata[index]["shape"]), series.keyframe
        return math.prod(shape) if shape[-page.ndim :] == page.shape else 0
    if series.kind in ("generic", "uniform") and tiff.is_imagej:
        return tiff.imagej_metadata.get("images", 1) * math.prod(tiff.pages.first.shaped[2:4])
    return 0


def _require_whole_page(page: Any) -> None:
    model, counts = page.keyframe, page.databytecounts
    # Slide scanners leave out blank tiles. No writer that has finished leaves out a strip.
    if not model.is_tiled and (len(counts) < math.prod(model.chunked) or not all(counts)):
        raise damaged("some of its pixels were never written")
    if model.is_contiguous:  # Some writers count the last strip as a full one.
        _require_within(page, page.dataoffsets[0] + model.nbytes)
    else:
        _require_within(page, max(map(sum, zip(page.dataoffsets, counts, strict=False))))


def _require_within(page: Any, end: int) -> None:
    file = page.parent.filehandle
    if end > file.size:
        raise damaged(f"{file.name} has {file.size:,} bytes and its pixels end at {end:,}")
