"""Reading one image of a TIFF file, with its pyramid."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from ..calibrated import CalibratedImage, Pyramid
from ..errors import chosen_series
from ..pixels import is_read_lazily, known_letters, unstated_axes, without_alpha
from ..readings import in_memory
from .calibration import tiff_metadata
from .damage import require_whole_directories, require_whole_series
from .ome import described_images, open_tiff
from .own_tag import OWN_TAG, as_we_wrote, on_given_axes, with_corrections
from .pixels import all_pixels, lazy_pixels
from .positions import KINDS_WITH_POSITIONS, Position, positions_in
from .values import true_values

# In other kinds of file, the further images are thumbnails and slide labels.
_KINDS_WITH_SERIES = ("ome", "shaped", "generic", "mmstack")

# Without this, Python would print tifffile's remarks on a damaged file beside our own message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read_tiff(path: Path, series: int | None, lazy: bool | None) -> Pyramid:
    with open_tiff(path) as tiff:
        _require_whole_list(tiff)
        if positions := _positions(tiff):
            return _read_position(tiff, positions, chosen_series(series, len(positions)), lazy)
        is_stacked = series is None and _is_page_by_page(tiff)
        index = 0 if is_stacked else chosen_series(series, _count_images(tiff))
        indices = range(len(tiff.series)) if is_stacked else [index]
        for each in indices:
            require_whole_series(tiff, each)
        lazy = is_read_lazily(len(indices) * tiff.series[index].nbytes, lazy)

        def pixels(at: int, level: int = 0) -> Any:
            return lazy_pixels(tiff, at, level) if lazy else all_pixels(tiff, tiff.series[at])

        if is_stacked:
            data = np.stack([pixels(each) for each in indices])
            return Pyramid(_as_image(tiff, 0, data, f"Q{tiff.series[0].axes}"))
        levels = range(len(tiff.series[index].levels) if lazy else 1)
        finest, *coarser = (_image(tiff, index, pixels(index, level)) for level in levels)
        return Pyramid(finest, tuple(each.data for each in coarser))


def _positions(tiff: Any) -> list[Position]:
    """Return the positions of an acquisition that has several or has gaps, and otherwise none."""
    if not tiff.series or tiff.series[0].kind not in KINDS_WITH_POSITIONS:
        return []
    found = positions_in(tiff.series[0])
    return [] if found[0].axes == tiff.series[0].axes and found[0].taken.all() else found


def _read_position(tiff: Any, positions: list[Position], number: int, lazy: bool | None) -> Pyramid:
    require_whole_series(tiff, 0)
    data = lazy_pixels(tiff, 0, 0)[positions[number].finished()]
    if not is_read_lazily(data.nbytes, lazy):
        data = in_memory(data)
    return Pyramid(_as_image(tiff, 0, data, positions[number].axes, number))


def read_all_positions(path: Path) -> CalibratedImage:
    """Read the first series as one lazy image, in which positions and tiles are unnamed axes."""
    with open_tiff(path) as tiff:
        return _as_image(tiff, 0, lazy_pixels(tiff, 0, 0), tiff.series[0].axes)


def tiff_keys(path: Path) -> list[str]:
    """Return a key for each image, made of the file and the position of its first plane."""
    with open_tiff(path) as tiff:
        _require_whole_list(tiff)
        if positions := _positions(tiff):
            first = next(page for page in tiff.series[0] if page is not None)
            return [f"{first.parent.filehandle.path}#position{at}" for at in range(len(positions))]
        count = 1 if _is_page_by_page(tiff) else _count_images(tiff)
        chosen_series(0, count)
        firsts = [each[0] or each.keyframe for each in tiff.series[:count]]
        return [f"{page.parent.filehandle.path}#{page.offset}" for page in firsts]


def _require_whole_list(tiff: Any) -> None:
    """Check that the list of images is complete, or an image might get the number of a lost one."""
    require_whole_directories(tiff)
    if tiff.pages and tiff.is_ome:
        described_images(tiff)


def _count_images(tiff: Any) -> int:
    if not tiff.series or tiff.series[0].kind not in _KINDS_WITH_SERIES:
        return min(1, len(tiff.series))
    return max(1, sum(not each.keyframe.is_reduced for each in tiff.series))


def _is_page_by_page(tiff: Any) -> bool:
    """Return whether the file is one stack whose slices were appended as separate images."""
    forms = {(each.kind, each.axes, each.shape, each.dtype) for each in tiff.series}
    return (
        len(tiff.series) > 1
        and len(forms) == 1
        and tiff.series[0].kind == "shaped"
        and tiff.series[0].axes in ("YX", "YXS")
    )


def _image(tiff: Any, index: int, data: Any) -> CalibratedImage:
    stored = tiff.series[index]
    if own := as_we_wrote(data, tag := stored.keyframe.tags.valueof(OWN_TAG)):
        named = known_letters(stored.axes) if stored.kind in ("imagej", "ome") else None
        return on_given_axes(
            with_corrections(own, tiff_metadata(tiff, index, is_ours=True), named), tag
        )
    axes, shaped = stored.axes, tiff.shaped_metadata
    if stored.kind == "shaped" and shaped and "axes" not in shaped[index]:
        axes = _bare_array_axes(stored)
    return _as_image(tiff, index, data, axes)


def _bare_array_axes(stored: Any) -> str:
    """Return the axes of an array that was saved without any.

    tifffile saves a stack of 3 or 4 slices as planes of colour unless it is told otherwise.
    """
    is_colour = stored.axes.endswith("YXS") and stored.keyframe.photometric != 1
    return stored.axes if is_colour else unstated_axes(stored.shape)


def _as_image(tiff: Any, index: int, data: Any, axes: str, position: int = 0) -> CalibratedImage:
    page, axes = tiff.series[index].keyframe, known_letters(axes)
    data = true_values(data, tiff, page)
    if "S" in axes and page.extrasamples and page.extrasamples[-1] != 0:
        data, axes = without_alpha(data, axes)
    return tiff_metadata(tiff, index, is_ours=False, position=position).calibrate(data, axes)
