"""What the readers of several formats share: their result, axes, palettes and errors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, is_lazy
from .._core.errors import MorphologyError, Option
from .._core.jobs import Cancelled
from .._core.words import counted
from .calibrated import CalibratedImage
from .units import Sizes, in_one_unit, lengths_in

_MOST_SAMPLES = 4


class Pyramid(NamedTuple):
    image: CalibratedImage
    #: The pixels of the further levels, with the same axes. Only a lazy image has them.
    coarser: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Stated:
    """What a file says about its pixels, in its own units and not yet checked."""

    sizes: Sizes = field(default_factory=dict)
    origin: Sizes = field(default_factory=dict)
    #: In seconds.
    time_step: float | None = None
    channel_names: Sequence[str] = ()

    def on(self, data: Any, axes: str) -> CalibratedImage:
        spacing, unit = in_one_unit(self.sizes)
        places = lengths_in(unit, self.origin)
        origin = {
            axis: place + 0.0 for axis, place in places.items() if axis in spacing or not unit
        }
        return CalibratedImage(
            data,
            axes,
            spacing,
            unit,
            origin=origin if any(origin.values()) else {},
            time_step=self.time_step,
            channel_names=tuple(self.channel_names) if any(self.channel_names) else (),
        )


def damaged(sign: str) -> MorphologyError:
    return MorphologyError(f"The file is damaged or incomplete ({sign}): copy it again.")


def stamp_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def require_unchanged(path: Path, stamp: tuple[int, int]) -> None:
    if stamp_of(path) != stamp:
        raise MorphologyError("The file has changed since it was opened: open it again.")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn any error into one that names the file."""
    try:
        yield
    except MorphologyError as error:
        raise MorphologyError(f"{path}: ", *error.args) from error
    except Cancelled:
        raise
    except Exception as error:  # Each decoder has errors of its own for a damaged file.
        cause = getattr(error, "strerror", None) or str(error).rstrip(".") or type(error).__name__
        raise MorphologyError(f"{path}: The file cannot be read: {cause}.") from error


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
    return looked_up(levels, indices.astype(np.uint8) if indices.dtype == np.bool_ else indices)


def looked_up(table: Array, indices: Any) -> Any:
    if is_lazy(indices):
        return indices.map_blocks(table.take, dtype=table.dtype)
    return table[indices]


def chosen_series(series: int | None, count: int) -> int:
    """Return which of a file's `count` images to read.

    The first is not a default, because the others would be lost without notice.
    """
    if count == 0:
        raise MorphologyError("The file holds no image.")
    if (series is None and count > 1) or not 0 <= (series or 0) < count:
        raise MorphologyError(
            f"The file holds {counted(count, 'image')}: pick one from 0 to {count - 1} with ",
            Option.SERIES,
            ".",
        )
    return series or 0
