"""What every footprint can do, and the footprint made of given pixels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_input, clean, foreground
from ..errors import MorphologyError, bad_argument
from ..scalars import as_number, as_numbers, as_spacing, per_axis
from ..space.lengths import in_pixels
from .elements import Element


class Shape(ABC):
    """A footprint that is converted to pixels once the image and its spacing are known."""

    @abstractmethod
    def _pixels(self, spacing: Sequence[float], limit: Sequence[float]) -> Element:
        """Return the shape's pixels on a grid. Offsets beyond `limit` may be left out."""

    def to_array(self, ndim: int, spacing: Sequence[float] | float | None = None) -> Array:
        """Return the pixels as a bool array with the origin at ``size // 2``."""
        ndim = as_number("ndim", ndim, 1, 3, integer=True)
        return self._pixels(as_spacing(spacing, ndim), (math.inf,) * ndim).centred().mask.copy()

    def reflect(self) -> "Shape":
        """Return the footprint mirrored through its origin."""
        return MovedShape(self, reflected=True)

    def translate(self, offset: Sequence[float] | float) -> "Shape":
        """Return the footprint moved by `offset`, in the unit of its own sizes."""
        return MovedShape(self, offset=tuple_or_number("offset", offset))


def tuple_or_number(name: str, value: Any, minimum: float = -math.inf) -> Any:
    values = as_numbers(name, value, minimum)
    return values if np.ndim(value) else values[0]


@dataclass(frozen=True)
class MovedShape(Shape):
    """A shape, reflected or not, and then translated."""

    shape: Shape
    reflected: bool = False
    offset: tuple[float, ...] | float = 0

    def _pixels(self, spacing: Sequence[float], limit: Sequence[float]) -> Element:
        shift = np.rint(
            list(map(in_pixels, per_axis("offset", self.offset, len(spacing)), spacing))
        )
        element = self.shape._pixels(spacing, np.add(limit, np.abs(shift)).tolist())
        if self.reflected:
            element = element.reflected()
        origin = tuple(at - int(step) for at, step in zip(element.origin, shift, strict=True))
        return Element(element.mask, origin, element.heights)

    def __repr__(self) -> str:
        reflection = ".reflect()" if self.reflected else ""
        translation = f".translate({self.offset})" if np.any(self.offset) else ""
        return f"{self.shape!r}{reflection}{translation}"


class Footprint(Shape):
    """A footprint given by its own pixels, origin and heights.

    Parameters
    ----------
    array
        Non-zero where the footprint has a pixel. Its sizes are pixels, whatever the spacing.
    origin
        The index of the origin, which may lie outside the array. By default ``size // 2``.
    heights
        One height for each element of `array`, for a non-flat footprint.
    """

    def __init__(
        self,
        array: ArrayLike,
        *,
        origin: Sequence[int] | None = None,
        heights: ArrayLike | None = None,
    ) -> None:
        mask = foreground(clean(np.asarray(as_input("footprint", array)))).copy()
        if not mask.any():
            raise MorphologyError("The footprint has no pixel. Set at least one pixel to 1.")
        centre = [length // 2 for length in mask.shape] if origin is None else origin
        at = as_numbers("origin", centre, integer=True)
        if len(at) != mask.ndim:
            raise bad_argument("origin", origin, f"give one index for each of the {mask.ndim} axes")
        levels = None
        if heights is not None:
            levels = np.array(as_input("heights", heights), np.float64)
            if levels.shape != mask.shape or not np.isfinite(levels[mask]).all():
                advice = f"give an array of finite numbers with the footprint's shape, {mask.shape}"
                raise bad_argument("heights", heights, advice)
            levels[~mask] = 0
            levels.flags.writeable = False
        mask.flags.writeable = False
        self._element = Element(mask, at, levels if levels is not None and levels.any() else None)

    @property
    def array(self) -> Array:
        return self._element.mask

    @property
    def origin(self) -> tuple[int, ...]:
        return self._element.origin

    @property
    def heights(self) -> Array | None:
        return self._element.heights

    def _pixels(self, spacing: Sequence[float], limit: Sequence[float]) -> Element:
        ndim, own = len(spacing), self.array.ndim
        if own <= ndim:
            return self._element.with_ndim(ndim)
        if any(self._element.reach[: own - ndim]):
            raise MorphologyError(
                f"The footprint has {own} axes, but the image has only {ndim} spatial axes. Give "
                f"a footprint with at most {ndim} axes."
            )
        return self._element.on_axes(range(own - ndim, own))

    def reflect(self) -> "Footprint":
        mirrored = self._element.reflected()
        return Footprint(mirrored.mask, origin=mirrored.origin, heights=mirrored.heights)

    def translate(self, offset: Sequence[float] | float) -> "Footprint":
        shift = per_axis("offset", offset, self.array.ndim)
        origin = [at - round(step) for at, step in zip(self.origin, shift, strict=True)]
        return Footprint(self.array, origin=origin, heights=self.heights)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Footprint) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        heights = "" if self.heights is None else f", heights={self.heights.tolist()}"
        return f"Footprint({self.array.astype(int).tolist()}, origin={self.origin}{heights})"


def as_shape(value: Any) -> Shape:
    """Convert a footprint argument, which must not be None, to a shape."""
    if isinstance(value, Shape):
        return value
    if isinstance(value, str | int | float | np.number) or callable(value):
        raise bad_argument("footprint", value, "give a shape such as disk(3), or an array")
    return Footprint(value)
