"""Labels and their image, read box by box."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._core.arrays import Array
from ...._core.space.boxes import Box, widened
from .looks import Look, as_gray


@dataclass(frozen=True)
class Crops:
    """One frame that may be larger than memory. Its boxes and crops have no axis of length 1."""

    read_labels: Callable[[Box], Array]
    read_image: Callable[[Box], Array] | None
    frame_shape: tuple[int, ...]
    frame_spacing: Sequence[float]
    look: Look = "bright"
    #: The least smoothing of the image, as the deviation of a Gaussian.
    sigma: float = 0

    @cached_property
    def axes(self) -> list[int]:
        axes = range(len(self.frame_shape))
        return [axis for axis in axes if self.frame_shape[axis] > 1] or list(axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.frame_shape[axis] for axis in self.axes)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(self.frame_spacing[axis] for axis in self.axes)

    @property
    def has_walls(self) -> bool:
        return self.look in ("walls", "edges")

    def in_frame(self, box: Box) -> Box:
        """Return the box with all axes of the frame."""
        parts = dict(zip(self.axes, box, strict=True))
        return tuple(parts.get(axis, slice(0, 1)) for axis in range(len(self.frame_shape)))

    def widened(self, box: Box, reach: float) -> Box:
        along = zip(self.spacing, self.shape, strict=True)
        return widened(box, [math.ceil(min(reach / step, n)) for step, n in along], self.shape)

    def labels(self, box: Box) -> Array:
        return self._crop(self.read_labels, box)

    def image(self, box: Box) -> Array:
        """Return the gray values as floats, with NaN for all that are not finite."""
        assert self.read_image is not None
        return as_gray(self._crop(self.read_image, box))

    def _crop(self, read: Callable[[Box], Array], box: Box) -> Array:
        pixels = read(self.in_frame(box))
        return np.ascontiguousarray(pixels).reshape([pixels.shape[axis] for axis in self.axes])
