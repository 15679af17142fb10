"""Which axes of an array are space, and the pixel grid of one frame."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, TypeVar

import numpy as np

from ..errors import MorphologyError, bad_argument
from ..footprints.base import as_shape
from ..footprints.elements import Element
from ..scalars import as_numbers, as_spacing, is_listed

T = TypeVar("T")


def as_axes(name: str, value: Any, ndim: int) -> tuple[int, ...]:
    """Check `value`, and return it as distinct, non-negative axes of an array with `ndim` axes."""
    axes = as_numbers(name, value, integer=True)
    if not all(-ndim <= axis < ndim for axis in axes):
        raise bad_argument(name, value, f"give an axis of the image, from 0 to {ndim - 1}")
    positive = tuple(axis % ndim for axis in axes)
    if len(set(positive)) < len(positive):
        raise bad_argument(name, value, "name each axis only once")
    return positive


@dataclass(frozen=True)
class Grid:
    """The frames of an array.

    A frame is what an operation's function sees: the spatial axes in the order in which the caller
    named them. Axes of length 1 are left out, so that they do not act as a border.
    """

    array_shape: tuple[int, ...]
    spatial_axes: tuple[int, ...]
    spatial_spacing: tuple[float, ...]
    #: The positions in `spatial_axes` that a frame keeps.
    kept: tuple[int, ...]
    #: Whether the caller gave a spacing, even if it is 1.
    has_spacing: bool = False

    @classmethod
    def of(
        cls, shape: tuple[int, ...], axes: Any = None, spacing: Any = None, *, least_ndim: int = 1
    ) -> "Grid":
        spatial = tuple(range(len(shape))) if axes is None else as_axes("axes", axes, len(shape))
        if not spatial:
            raise bad_argument("axes", axes, "name one to three spatial axes")
        sizes = None if spacing is None else as_spacing(spacing, len(spatial))
        return cls._shared(tuple(shape), spatial, sizes, least_ndim)

    @classmethod
    @lru_cache(64)
    def _shared(
        cls, shape: tuple[int, ...], spatial: tuple[int, ...], spacing: Any, least_ndim: int
    ) -> "Grid":
        """Return one grid for all calls on such images, so that its properties are found once."""
        long = [position for position, axis in enumerate(spatial) if shape[axis] != 1]
        if len(long) > 3:
            raise MorphologyError(
                f"The image has the shape {shape}, with {len(long)} spatial axes. At most three "
                "axes can be space. Name them with axes, as in axes=(-3, -2, -1)."
            )
        short = [position for position in reversed(range(len(spatial))) if position not in long]
        kept = sorted(long + short[: max(0, least_ndim - len(long))])
        sizes = as_spacing(spacing, len(spatial))
        return cls(shape, spatial, sizes, tuple(kept), spacing is not None)

    @classmethod
    def stacked(cls, shape: tuple[int, ...], axis: int, axes: Any, spacing: Any) -> "Grid":
        """Return a grid whose frames are whole stacks along `axis`.

        That axis comes first in a frame, and has the spacing 1.

        `axes` and `spacing` may each include that axis or leave it out.
        """
        named = tuple(range(len(shape))) if axes is None else as_axes("axes", axes, len(shape))
        others = [each for each in named if each != axis]
        if not others:
            raise MorphologyError(
                f"The image has the shape {shape}, so it has no spatial axis other than axis "
                f"{axis}. Give a stack of slices or frames."
            )
        if is_listed(spacing) and len(spacing) == len(named):
            spacing = [step for each, step in zip(named, spacing, strict=True) if each != axis]
        one = cls.of(shape, others, spacing)
        kept = (0, *(position + 1 for position in one.kept))
        return cls(tuple(shape), (axis, *others), (1.0, *one.spatial_spacing), kept)

    def pick(self, values: tuple[T, ...]) -> tuple[T, ...]:
        """Given one value for each spatial axis, return those for the axes of a frame."""
        return tuple(values[position] for position in self.kept)

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """Return the number that each axis of a frame has in the whole array."""
        return self.pick(self.spatial_axes)

    @cached_property
    def looped_axes(self) -> tuple[int, ...]:
        return tuple(a for a in range(len(self.array_shape)) if a not in self.spatial_axes)

    @property
    def ndim(self) -> int:
        return len(self.kept)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array_shape[axis] for axis in self.axes)

    @cached_property
    def spacing(self) -> tuple[float, ...]:
        return self.pick(self.spatial_spacing)

    @property
    def pixel_size(self) -> float:
        """Return the length, area or volume of one pixel of a frame."""
        return math.prod(self.spacing)

    def place(self, footprint: Any, *, crop: bool = True) -> Element:
        """Convert a footprint argument to its pixels on a frame.

        With `crop`, offsets too long to join two pixels of the frame are left out.
        """
        if isinstance(footprint, Element):
            return footprint
        if footprint is None and min(self.shape, default=0) > 1:
            return Element.neighbourhood(self.ndim)
        lengths = [self.array_shape[axis] for axis in self.spatial_axes]
        limit = [max(0, n - 1) if crop or n == 1 else math.inf for n in lengths]
        if footprint is None:
            return Element.neighbourhood(self.ndim).cropped(self.pick(tuple(limit)))
        pixels = as_shape(footprint)._pixels(self.spatial_spacing, limit)
        return pixels.cropped(limit).on_axes(self.kept)

    def frame_indices(self) -> list[tuple[int, ...]]:
        """Return the position of each frame along the looped axes."""
        return list(product(*(range(self.array_shape[axis]) for axis in self.looped_axes)))

    @cached_property
    def is_one_frame(self) -> bool:
        """Return whether the array, as it is, is its only frame."""
        return self.axes == tuple(range(len(self.array_shape)))

    def frame(self, array: Any, index: tuple[int, ...]) -> Any:
        """Return a view of one frame of `array`, which may also be a dask array."""
        if self.is_one_frame:
            return array
        at = dict(zip(self.looped_axes, index, strict=True))
        kept = self.axes
        view = array[tuple(slice(None) if a in kept else at.get(a, 0) for a in range(array.ndim))]
        return view.transpose(np.argsort(np.argsort(kept)).tolist())

    def unframe(self, frame: Any) -> Any:
        """Return a view of `frame` with all of the array's axes. The added axes have length 1."""
        if self.is_one_frame:
            return frame
        kept = self.axes
        ordered = frame.transpose(np.argsort(kept).tolist())
        return ordered[
            tuple(slice(None) if a in kept else np.newaxis for a in range(len(self.array_shape)))
        ]
