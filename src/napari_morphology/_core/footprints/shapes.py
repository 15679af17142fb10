"""The named footprints. They are classes in lower case because users call them as functions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ..arrays import Array
from ..errors import MorphologyError, bad_argument
from ..scalars import as_number, per_axis
from ..space.lengths import in_pixels, rim_tolerance
from .base import Shape, tuple_or_number
from .elements import Element

Radius = float | Sequence[float]

MAX_FOOTPRINT_PIXELS = 2**28
# Values that differ only by the rounding of a sine or a root must count as equal.
_ROUNDING = 1e-9


def _require_size_limit(shape: Shape, extents: Sequence[float]) -> None:
    if math.prod(extents) > MAX_FOOTPRINT_PIXELS:
        raise MorphologyError(
            f"The footprint {shape!r} is larger than the limit of {MAX_FOOTPRINT_PIXELS:,} "
            "pixels. Make it smaller, and check the unit of its size."
        )


def _in_pixels(radius: Radius, spacing: Sequence[float]) -> list[float]:
    return list(map(in_pixels, per_axis("radius", radius, len(spacing)), spacing))


def _coordinates(
    shape: Shape, radius: Radius, spacing: Sequence[float], limit: Sequence[float]
) -> tuple[list[Array], float]:
    """Compute each axis's distances from the origin, as fractions of the radius, to broadcast.

    Also return the fraction up to which a pixel is on the rim, which is a little over 1.
    """
    radii = _in_pixels(radius, spacing)
    reach = np.minimum(np.floor(radii), limit)
    _require_size_limit(shape, (2 * reach + 1).tolist())
    fractions = [
        np.abs(np.arange(-most, most + 1)) / (pixels or 1)
        for most, pixels in zip(reach, radii, strict=True)
    ]
    return list(np.ix_(*fractions)), 1 + rim_tolerance(max(radii), spacing)


def _sum_at_most(terms: Sequence[Array], bound: float) -> Array:
    # The last term stays on its own side, so that no float array has the footprint's full size.
    return terms[-1] <= bound - sum(terms[:-1])


def _about_centre(mask: Array, heights: Array | None = None) -> Element:
    return Element(mask, tuple(length // 2 for length in mask.shape), heights)


@dataclass(frozen=True)
class RadialShape(Shape):
    """A shape that reaches `radius`, one value or one for each axis."""

    radius: Radius

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", tuple_or_number("radius", self.radius, 0))

    def _pixels(self, spacing: Sequence[float], limit: Sequence[float]) -> Element:
        return _about_centre(self._covers(*_coordinates(self, self.radius, spacing, limit)))

    def _covers(self, axes: list[Array], rim: float) -> Array:
        return np.ones([axis.size for axis in axes], bool)


class box(RadialShape):
    """A square or cube that reaches `radius` along each axis."""


class disk(RadialShape):
    """The pixels within `radius` of the origin; a ball in 3D."""

    def _covers(self, axes: list[Array], rim: float) -> Array:
        return _sum_at_most([axis**2 for axis in axes], rim**2)


class diamond(RadialShape):
    """The pixels within a city-block distance of `radius`."""

    def _covers(self, axes: list[Array], rim: float) -> Array:
        return _sum_at_most(axes, rim)


class octagon(RadialShape):
    """A box with its edges and corners cut off at the distance `radius` from the origin."""

    def _covers(self, axes: list[Array], rim: float) -> Array:
        mask = super()._covers(axes, rim)
        for count in range(2, len(axes) + 1):
            for some in combinations(axes, count):
                mask &= _sum_at_most(some, math.sqrt(count) + _ROUNDING)
        return mask


@dataclass(frozen=True)
class hemisphere(disk):
    """A disk with the heights ``height · sqrt(1 − d² / radius²)``."""

    height: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "height", as_number("height", self.height))

    def _pixels(self, spacing: Sequence[float], limit: Sequence[float]) -> Element:
        axes, rim = _coordinates(self, self.radius, spacing, limit)
        heights = self.height * np.sqrt(np.maximum(0, 1 - sum(axis**2 for axis in axes)))
        return _about_centre(self._covers(axes, rim), heights if self.height else None)


@dataclass(frozen=True)
class ring(Shape):
    """The pixels at a distance from `inner` to `outer`, both included."""

    inner: Radius
    outer: Radius

    def __post_init__(self) -> None:
        for name in ("inner", "outer"):
            object.__setattr__(self, name, tuple_or_number(name, getattr(self, name), 0))
        if np.ndim(self.inner) and np.ndim(self.outer):
            per_axis("inner", self.inner, np.size(self.outer))
        if np.any(np.greater(self.inner, self.outer)):
            raise bad_argument("inner", self.inner, f"give at most the outer radius, {self.outer}")

    def _pixels(self, spacing: Sequence[float], limit: Sequence[float]) -> Element:
        axes, rim = _coordinates(self, self.outer, spacing, limit)
        mask = disk(1)._covers(axes, rim)
        inner, outer = (_in_pixels(each, spacing) for each in (self.inner, self.outer))
        if any(inner):
            ratios = np.divide(outer, np.maximum(inner, 1e-50))
            terms = [(axis * ratio) ** 2 for axis, ratio in zip(axes, ratios, strict=True)]
            mask &= ~_sum_at_most(terms, (1 - rim_tolerance(max(inner), spacing)) ** 2)
        return _about_centre(mask)


@dataclass(frozen=True)
class line(Shape):
    """A line of `length`, at `angle` degrees anticlockwise from X as the image is displayed.

    In a volume, `elevation` tilts it out of the slice, towards higher Z.
    """

    length: float
    angle: float = 0
    elevation: float = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        for name, minimum in (("length", 0), ("angle", -math.inf), ("elevation", -math.inf)):
            object.__setattr__(self, name, as_number(name, getattr(self, name), minimum))

    def _pixels(self, spacing: Sequence[float], limit: Sequence[float]) -> Element:
        ndim = len(spacing)
        angle = math.radians(self.angle) if ndim > 1 else 0
        tilt = math.radians(self.elevation) if ndim > 2 else 0
        flat = math.cos(tilt)
        direction = (math.sin(tilt), -flat * math.sin(angle), flat * math.cos(angle))
        per_unit = np.divide(direction[-ndim:], spacing)
        major = int(np.argmax(np.abs(per_unit) * (1 + _ROUNDING * np.arange(ndim))))
        extent = in_pixels(self.length * abs(direction[-ndim:][major]), spacing[major])
        count = max(1, math.floor(extent + 0.5))
        count = int(min(count, 2 * limit[major] + 1))
        slope = np.round(per_unit / per_unit[major], 12)
        _require_size_limit(self, (np.abs(slope) * float(count) + 1).tolist())
        offsets = np.rint(np.outer(np.arange(count) - count // 2, slope)).astype(np.int64)
        origin = -offsets.min(axis=0)
        mask = np.zeros(np.ptp(offsets, axis=0) + 1, bool)
        mask[tuple((offsets + origin).T)] = True
        return Element(mask, tuple(origin.tolist()))


SHAPES: dict[str, type[Shape]] = {
    shape.__name__: shape for shape in (disk, box, diamond, octagon, line, ring, hemisphere)
}
#: The shapes that one radius describes.
FAMILIES = {family.__name__: family for family in (disk, box, diamond, octagon)}
