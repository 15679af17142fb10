"""Settings that are multiples of the diameter of an image's objects, and that diameter."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.catalog import kinds
from .._core.catalog.operations import Operation
from .._core.errors import MorphologyError, bad_argument
from .._core.footprints.base import Shape
from .._core.footprints.shapes import FAMILIES
from .._core.jobs import warn
from .._files.calibrated import CalibratedImage, unknown_axes
from .._files.readings import in_memory
from .._primitives.thresholds.blob_sizes import checked_diameter
from .settings import checked_setting
from .space import letters_in, require_calibrated, spacing_in, unit_for

# The sample is a few tiles of planes. A tile must hold several of the largest objects.
_TILE, _SAMPLED_PIXELS, _MOST_TILES = 1024, 2**22, 32
_WITHOUT_OBJECTS = 12.0


def typical_diameter(image: CalibratedImage) -> float:
    """Estimate the diameter of the bright objects in an image, in pixels along X.

    It is the median diameter of the objects that lie alone, in up to 32 evenly spread parts of YX
    planes. If too few do, it is the size of disk to which a Laplacian of Gaussian answers most.
    Bright specks do not change it. One value serves all frames and channels. An image in which no
    size stands out gives 12, with a warning.
    """
    require_calibrated("image", image)
    if (found := measured_diameter(image)) is None:
        warn(
            "No typical size of object was found in the image, so a diameter of "
            f"{_WITHOUT_OBJECTS:g} pixels is used. If the image has objects, give their diameter."
        )
    return found or _WITHOUT_OBJECTS


def measured_diameter(image: CalibratedImage) -> float | None:
    """Return the `typical_diameter`, or None if no size stands out."""
    if "Q" in image.axes and not {"Y", "X"} <= set(image.axes):
        raise unknown_axes(image)
    found = checked_diameter(_tiles(image)) if min(map(image.length, "YX")) > 1 else None
    return found and round(found, 1)


def _tiles(image: CalibratedImage) -> list[Any]:
    data = image.data
    sides = [min(n, _TILE) if a in "YX" else 1 for a, n in zip(image.axes, data.shape, strict=True)]
    counts = [-(-length // side) for length, side in zip(data.shape, sides, strict=True)]
    total = int(np.prod(counts))
    wanted = min(total, _MOST_TILES, _SAMPLED_PIXELS // int(np.prod(sides)))
    tiles = []
    for number in range(wanted):
        index = np.unravel_index((2 * number + 1) * total // (2 * wanted), counts)
        starts = np.minimum(np.multiply(index, sides), np.subtract(data.shape, sides)).tolist()
        box = (
            slice(at, at + side) if side > 1 else at for at, side in zip(starts, sides, strict=True)
        )
        tiles.append(np.asarray(in_memory(data[tuple(box)])))
    return tiles


def checked_relative(entry: Operation, given: Any, space: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise bad_argument("relative", given, "write the settings as in {depth: 0.05}")
    checked = {}
    for name, value in given.items():
        parameter = entry.settings.get(name)
        if parameter is None or not length_power(parameter.kind, 2):
            raise MorphologyError(
                f"{name!r} cannot be relative, since it is not a length, a size or a footprint of "
                f"{entry.name}. Take it out of relative."
            )
        checked[name] = checked_setting(parameter, value, space)
        is_shape = isinstance(checked[name], Shape)
        if checked[name] is None or (is_shape and type(checked[name]) not in FAMILIES.values()):
            advice = f"give a number, or one of the footprints {', '.join(FAMILIES)}"
            raise bad_argument(f"relative.{name}", value, advice)
    return checked


def length_power(kind: kinds.Kind, ndim: int) -> int:
    """Return the power of length in a setting, or 0 for a setting that cannot be relative."""
    if isinstance(kind, kinds.Number):
        return {"length": 1, "size": ndim}.get(kind.unit or "", 0)
    return int(isinstance(kind, kinds.AnyFootprint | kinds.Lengths | kinds.Vector))


def absolute_values(
    entry: Operation,
    relative: Mapping[str, Any],
    diameter: float,
    image: CalibratedImage,
    space: str,
    unit: str | None,
) -> dict[str, Any]:
    """Convert the `relative` settings to a step's `unit`, for a `diameter` in pixels along X."""
    if own := unit_for(image, unit):
        diameter *= spacing_in(image, "X", own)[0]
    ndim = max(1, sum(image.length(letter) > 1 for letter in letters_in(image, space)))

    def scaled(value: Any, power: int) -> Any:
        if isinstance(value, tuple):
            return tuple(scaled(each, power) for each in value)
        if isinstance(value, Shape):
            return replace(value, radius=scaled(value.radius, 1))  # type: ignore
        # The number is kept short, since a user reads it in the recipe of a result.
        return float(f"{(value * diameter) ** power:.4g}")

    return {
        name: scaled(value, length_power(entry.settings[name].kind, ndim))
        for name, value in relative.items()
    }
