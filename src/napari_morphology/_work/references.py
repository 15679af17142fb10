"""Images that stay in their own files: finding them again, and telling whether they changed."""

import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from .._core.arrays import Array, is_lazy
from .._core.errors import MorphologyError
from .._core.jobs import checkpoint, warn
from .._files.calibrated import Pyramid
from .._files.images import is_store, read_levels, series_keys
from .._files.ome_zarr.containers import attributes_of
from .._files.ome_zarr.remote import Address, location_of
from .._files.ome_zarr.write_back import finish_write_back, has_taken
from .._files.readings import in_memory
from .document import Entry, Reference
from .earlier_readings import earlier_readings

_MOST_CHANNELS, _MOST_SERIES = 64, 256
_SAMPLE_SIDE = 1024
# While a sample is read, no edit is written. This one takes only a few chunks.
_SMALL_SAMPLE_SIDE = 128


def _sample(data: Any, side: int) -> list[Array]:
    """Return a square from the middle of the first, the middle and the last plane."""
    *leading, rows, columns = data.shape
    middle = [slice(max(n - side, 0) // 2, (n + side) // 2) for n in (rows, columns)]
    planes = {tuple(share * (n - 1) // 2 for n in leading) for share in range(3)}
    return [in_memory(data[(*plane, *middle)]) for plane in sorted(planes)]


def checksum(data: Any, side: int = _SAMPLE_SIDE) -> str:
    """Return the CRC-32 of all pixels, or of a sample if they are lazy or `side` is small."""
    if is_lazy(data) or side < _SAMPLE_SIDE:
        parts = _sample(data, side)
    else:
        parts = np.array_split(data, max(1, min(len(data), data.nbytes >> 24)))
    total = 0
    for part in parts:
        checkpoint()
        total = zlib.crc32(np.ascontiguousarray(part, part.dtype.newbyteorder("<")).data, total)
    return f"{total:08x}"


def in_shape(levels: Sequence[Any], shape: Sequence[int]) -> list[Any]:
    """Return the levels with the axes of length 1 that `shape` has. Readers differ in those."""
    own = levels[0].shape
    if [n for n in own if n != 1] != [n for n in shape if n != 1]:
        raise MorphologyError(
            f"Its shape is {tuple(own)}, but it was {tuple(shape)} when the work was saved."
        )
    dropped = tuple(0 if n == 1 else slice(None) for n in own)
    added = tuple(None if n == 1 else slice(None) for n in shape)
    return [level[(*dropped, ...)][added] for level in levels]


def _layer_levels(pyramid: Pyramid, channel: tuple[int, int] | None, entry: Entry) -> list[Any]:
    levels, axes = [pyramid.image.data, *pyramid.coarser], pyramid.image.axes
    if channel is not None:
        axis, index = channel
        if axis >= len(axes) or index >= levels[0].shape[axis]:
            raise MorphologyError(f"It has no channel {index}.")
        levels = [level[(slice(None),) * axis + (index,)] for level in levels]
        axes = axes[:axis] + axes[axis + 1 :]
    if entry.rgb and "S" in axes:
        levels = [np.moveaxis(level, axes.index("S"), -1) for level in levels]
    return in_shape(levels, entry.shape)


def _parts(path: Path) -> Iterator[tuple[int | None, tuple[int, int] | None, Pyramid]]:
    """Yield each series of a file, first whole and then channel by channel."""
    count = 1
    with suppress(MorphologyError, OSError):
        count = _MOST_SERIES if is_store(path) else len(series_keys(path))
    for series in range(min(count, _MOST_SERIES)):
        try:
            pyramid = read_levels(path, series=series, lazy=True)
        except MorphologyError:
            return
        yield series, None, pyramid
        image = pyramid.image
        for axis, (letter, length) in enumerate(zip(image.axes, image.data.shape, strict=True)):
            if letter in "CSQ" and 1 < length <= _MOST_CHANNELS:
                yield from ((series, (axis, index), pyramid) for index in range(length))


def reference_to(
    data: Any, entry: Entry, path: Path, folder: Path, *, by_sample: bool = False
) -> Reference | None:
    """Return the part of the file at `path` that has these pixels, for a document in `folder`.

    With `by_sample`, only a few pixels are compared, unless those are blank.
    """
    side = _SMALL_SAMPLE_SIDE
    is_telling = by_sample and any(each.min() != each.max() for each in _sample(data, side))
    if not (is_telling or _is_whole_labels_store(entry, path)):
        side = _SAMPLE_SIDE
    own, lazy = checksum(data, side), is_lazy(data)
    for series, channel, pyramid in _parts(path):
        with suppress(MorphologyError):
            found = _layer_levels(pyramid, channel, entry)[0]
            if checksum(found if lazy or side < _SAMPLE_SIDE else in_memory(found), side) == own:
                paths: dict[str, Any] = {**_paths(path, folder), "sample_side": side}
                return Reference(series=series, channel=channel, lazy=lazy, checksum=own, **paths)
    return None


def _is_whole_labels_store(entry: Entry, path: Path) -> bool:
    """Return whether the store has only these labels, so that a small sample cannot mislead."""
    with suppress(MorphologyError):
        if getattr(entry, "kind", "") == "labels" and "multiscales" in attributes_of(path):
            return list(read_levels(path).image.data.shape) == entry.shape
    return False


def _paths(path: Path, folder: Path) -> dict[str, str]:
    if isinstance(path, Address):
        return {"path": str(path), "absolute_path": str(path)}
    absolute = relative = str(path.resolve())
    with suppress(ValueError):  # On another drive.
        relative = os.path.relpath(absolute, folder.resolve())
    return {"path": Path(relative).as_posix(), "absolute_path": absolute}


def referred_levels(entry: Entry, folder: Path, edits: str = "") -> tuple[list[Any], Reference]:
    """Return the pixels, and the reference with the place where they are now.

    This warns if they have changed, unless that was by writing back the edits of this name.
    """
    reference = entry.reference
    assert reference is not None
    name = PureWindowsPath(reference.absolute_path).name
    advice = "Put it beside the saved work, and open the work again"
    changed, failure = None, MorphologyError(f"{reference.absolute_path} is missing. {advice}.")
    for path in _places(reference, folder):
        try:
            if edits and not isinstance(path, Address):
                finish_write_back(path)
            pyramid = read_levels(path, series=reference.series, lazy=reference.lazy)
            levels = _layer_levels(pyramid, reference.channel, entry)
        except MorphologyError as error:
            failure = MorphologyError(f"{name} has changed. ", *error.args)
            continue
        found = reference.model_copy(update=_paths(path, folder))
        total = checksum(levels[0], reference.sample_side)
        if edits and not isinstance(path, Address) and has_taken(path, edits):
            found.checksum = total
        if total == found.checksum:
            return levels, found
        changed = changed or (levels, found)
    for path in _places(reference, folder):
        if earlier := _as_read_before(path, entry, reference):
            return earlier, reference.model_copy(update=_paths(path, folder))
    if changed is None:
        raise failure
    warn(
        f"{changed[1].absolute_path} has changed since the work was saved. Check that the layer "
        f"{entry.name} is still right."
    )
    return changed


def _as_read_before(path: Path, entry: Entry, reference: Reference) -> list[Any]:
    """Return the layer's pixels as an earlier release read this file, or else an empty list."""
    with suppress(MorphologyError, OSError):
        for pyramid in earlier_readings(path, entry.shape):
            with suppress(MorphologyError):
                (data,) = _layer_levels(pyramid, reference.channel, entry)
                data = data if reference.lazy else in_memory(data)
                if checksum(data) == reference.checksum:
                    return [data]
    return []


def _places(reference: Reference, folder: Path) -> list[Path]:
    """Return where the image may be: in its relative place, its old one, or beside the work."""
    if isinstance(old := location_of(reference.absolute_path), Address):
        return [old]
    places = folder / reference.path, old, folder / PureWindowsPath(reference.absolute_path).name
    return list(dict.fromkeys(each.resolve() for each in places if each.exists()))
