"""An image together with what its file says about it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import MorphologyError, Option, bad_argument
from .._core.space.geometry import Geometry
from .readings import read_pixels


@dataclass(frozen=True)
class _Pixels:
    """A base class that exists only so that `data` is the first argument."""

    data: Any


@dataclass(frozen=True)
class CalibratedImage(Geometry, _Pixels):
    """Pixels with the meaning of their axes and their size.

    Parameters
    ----------
    data
        A NumPy array, or a dask array for a file that is read lazily.
    axes
        One letter for each axis: T, C, Z, Y, X, S for RGB samples, or Q where it is not known.
    spacing
        The size of a pixel along Z, Y and X, in `unit`. Empty without a calibration.
    unit
        A unit of length that pint knows, such as "µm"; None for pixels.
    labels
        Whether the values are the ids of objects.
    origin
        The place of the first pixel's centre along Z, Y and X, in `unit`. Empty if not known.
    time_step
        The seconds from one frame to the next; None if not known.
    channel_names
        The name of each channel along C, or of the only one. Empty if not known. They are
        dropped when their number is not that of the channels, as after a change of colours.
    """

    labels: bool = False
    channel_names: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.axes) != self.data.ndim:
            advice = (
                f"give {self.data.ndim} letters, since the image has the shape {self.data.shape}"
            )
            raise bad_argument("axes", self.axes, advice)
        if isinstance(self.channel_names, str):
            raise bad_argument("channel_names", self.channel_names, "give a list of names")
        names = tuple(map(str, self.channel_names))
        object.__setattr__(self, "channel_names", names if len(names) == self.length("C") else ())

    def length(self, letter: str) -> int:
        """Return the number of pixels along an axis, or 1 if there is no such axis."""
        return self.data.shape[self.axes.index(letter)] if letter in self.axes else 1

    def assuming(self, axes: str) -> "CalibratedImage":
        """Return the image with `axes`, if it has that many axes and its own are unknown."""
        unknown = "Q" in self.axes and len(axes) == len(self.axes)
        return replace(self, axes=axes) if unknown else self

    def channel(self, index: int | None = None) -> "CalibratedImage":
        """Return one channel, counted from 0. An image with a single channel gives that channel.

        Without `index`, an image with channels that differ is refused.
        """
        letter = "C" if self.length("C") > 1 or "S" not in self.axes else "S"
        if letter not in self.axes:
            if index is not None and "Q" in self.axes:
                raise unknown_axes(self)
            return self
        count, axis = self.length(letter), self.axes.index(letter)

        def pixels(at: int) -> Any:
            return self.data[(slice(None),) * axis + (at,)]

        chosen = index if index is not None and 0 <= index < count else None
        # Gray pictures are often saved as RGB.
        if chosen is None and count > 1 and (letter == "C" or not _are_alike(pixels, count)):
            raise MorphologyError(
                f"The image has {count} channels, but only one can be used here. Choose one from "
                f"0 to {count - 1} with ",
                Option.CHANNEL,
                ", or set channel in the recipe.",
            )
        at, names = chosen or 0, self.channel_names
        return replace(
            self,
            data=pixels(at),
            axes=self.axes.replace(letter, ""),
            channel_names=names[at : at + 1] if letter == "C" else names,
        )

    def read_as(self, reading: str) -> "CalibratedImage":
        """Return the image as "binary", "labels" or "gray".

        "auto" takes an image of 0 and one other value as binary and leaves any other as it is.
        "objects" does the same, but takes the others as labels and refuses gray values.
        """
        data, labels = read_pixels(self.data, self.labels, reading)
        return replace(self, data=data, labels=labels)


class Pyramid(NamedTuple):
    image: CalibratedImage
    #: The pixels of the further levels, with the same axes. Only a lazy image has them.
    coarser: tuple[Any, ...] = ()


def _are_alike(pixels: Callable[[int], Any], count: int) -> bool:
    return all(np.all(pixels(0) == pixels(at)) for at in range(1, count))


def image_on(geometry: Geometry, data: Any, *, labels: bool = False) -> CalibratedImage:
    return CalibratedImage(data, labels=labels, **vars(geometry_of(geometry)))


def geometry_of(image: Geometry) -> Geometry:
    """Return the image's geometry without its pixels, which would otherwise stay in memory."""
    return Geometry(**{each.name: getattr(image, each.name) for each in fields(Geometry)})


def unknown_axes(image: CalibratedImage) -> MorphologyError:
    """Return the error for an image whose unknown axes matter."""
    shape = tuple(image.data.shape)
    if image.axes.endswith("YX"):
        examples = {3: "ZYX, TYX or CYX", 4: "TZYX or ZCYX"}.get(len(shape), "TZCYX")
    else:
        examples = {3: "YXC or YXS (RGB)", 4: "ZYXC"}.get(len(shape), "TZYXC")
    return MorphologyError(
        f"The file does not say what the axes of its shape {shape} are. Give one letter for each "
        "axis with ",
        Option.AXES,
        f", for example {examples}.",
    )
