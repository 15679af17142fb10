"""What the readers and the writers of all formats do with arrays of pixels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array, is_lazy
from .._core.errors import fits_in_memory, require_memory

_MOST_SAMPLES = 4


def is_read_lazily(size: int, lazy: bool | None) -> bool:
    """Decide how to read `size` bytes. By default, what does not fit in memory is lazy."""
    if lazy or (lazy is None and not fits_in_memory(size)):
        return True
    require_memory(size, "The image", "read it lazily, with lazy=True")
    return False


def as_lazy(stored: Any, chunks: Any) -> Any:
    """Wrap an object that reads boxes of a file as a dask array, without reading any pixel."""
    import dask.array as da  # Slow to import.

    meta = np.empty((0,) * stored.ndim, stored.dtype)
    return da.from_array(stored, chunks, name=False, fancy=False, meta=meta)


def rearrange(data: Any, axes: Sequence[str], wanted: Sequence[str]) -> Any:
    """Return a view with the `wanted` axes. Of any other axis, only the first index is kept."""
    kept = [letter for letter in axes if letter in wanted]
    data = data[(*(slice(None) if letter in kept else 0 for letter in axes), ...)]
    data = data.transpose([kept.index(letter) for letter in wanted if letter in kept])
    return data[tuple(slice(None) if letter in kept else np.newaxis for letter in wanted)]


def unstated_axes(shape: Sequence[int]) -> str:
    """Guess the axes of a bare array. If the last axis is short, even Y and X are uncertain."""
    if len(shape) > 2 and shape[-1] <= _MOST_SAMPLES:
        return "Q" * len(shape)
    return "YX"[-len(shape) :].rjust(len(shape), "Q")


def known_letters(axes: str) -> str:
    """Convert another library's axis letters to ours, with Q for those that mean nothing here."""
    return "".join(letter if letter in "TCZYXS" else "Q" for letter in axes)


def without_alpha(data: Any, axes: str) -> tuple[Any, str]:
    """Drop the last sample of an image, which is its opacity, unless it is seen to vary."""
    samples = np.moveaxis(data, axes.index("S"), 0)
    if not is_lazy(data) and samples[-1].min() != samples[-1].max():
        return data, axes
    if len(samples) == 2:
        return samples[0], axes.replace("S", "")
    return np.moveaxis(samples[:-1], 0, axes.index("S")), axes


def through_palette(indices: Any, palette: Array) -> Any:
    """Return the gray levels if `palette`, of shape (colours, 3), is gray, or else the indices."""
    count = len(palette) if is_lazy(indices) else int(indices.max(initial=0)) + 1
    used = palette[:count]
    if len(used) < count or (used != used[:, :1]).any():
        return indices
    levels = used[:, 0]
    if len(palette) <= 256:
        levels = (levels >> 8 if palette.max() > 255 else levels).astype(np.uint8)
    return look_up(levels, indices.astype(np.uint8) if indices.dtype == np.bool_ else indices)


def look_up(table: Array, indices: Any) -> Any:
    if is_lazy(indices):
        return indices.map_blocks(table.take, dtype=table.dtype)
    return table[indices]
