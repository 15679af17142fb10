"""Work out what the axes of a layer mean, and in which unit its sizes are given."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from napari.layers import Layer

from ..._core.catalog.operations import Operation
from ..._core.errors import MorphologyError
from ..._core.space.geometry import Geometry
from ..._core.words import by_sides
from ..._files.calibrated import CalibratedImage, geometry_of
from ..._recipes.space import IMAGE_UNITS, VOLUME, spacing_in
from .placement import image_axes

PIXELS = "pixels"
#: The unit of a layer that has a scale but names no unit.
LAYER_UNITS = "layer units"
MEANINGS = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space", "S": "RGB"}
#: The label of an axis of length 1 that only keeps a film's T off the slider of a volume's Z.
#: It counts as one channel, so that the film's objects keep their areas and get no volumes.
ANY_DEPTH = "(Z)"

_NAMES = {
    "T": ("t", "time", "frame", "frames", "step"),
    "C": ("c", "ch", "channel", "channels", ANY_DEPTH.lower()),
    "Z": ("z", "depth", "plane", "slice"),
    "Y": ("y",),
    "X": ("x",),
}
_MOST_CHANNELS = 4


@dataclass(frozen=True)
class Space:
    """A geometry, with the user's choice of volume or slices, and of its unit or pixels."""

    geometry: Geometry = field(default_factory=lambda: Geometry("YX"))
    by_slice: bool = False
    in_pixels: bool = False

    @property
    def letters(self) -> str:
        """Return one letter of `MEANINGS` for each axis of the data."""
        return self.geometry.axes.replace("Q", "T")

    @property
    def axes(self) -> tuple[int, ...]:
        spatial = "YX" if self.by_slice else "ZYX"
        return tuple(axis for axis, letter in enumerate(self.letters) if letter in spatial)

    @property
    def spatial_letters(self) -> str:
        return "".join(self.letters[axis] for axis in self.axes)

    @property
    def unit(self) -> str:
        if self.in_pixels or not self.geometry.spacing:
            return PIXELS
        return self.geometry.unit or LAYER_UNITS

    @property
    def step_unit(self) -> str | None:
        """Return `unit` as a recipe names it."""
        return {PIXELS: None, LAYER_UNITS: IMAGE_UNITS}.get(self.unit, self.unit)

    @property
    def voxel(self) -> tuple[float, ...]:
        """Return the size of a pixel along each spatial axis."""
        sizes = {} if self.in_pixels else self.geometry.spacing
        return tuple(sizes.get(letter, 1.0) for letter in self.spatial_letters)

    @property
    def spacing(self) -> tuple[float, ...] | None:
        return None if self.unit == PIXELS else self.voxel

    @property
    def symbol(self) -> str:
        return {PIXELS: "px", LAYER_UNITS: "units"}.get(self.unit, self.unit)

    @property
    def size_symbol(self) -> str:
        """Return the unit of an area or a volume."""
        return self.symbol + {2: "²", 3: "³"}.get(len(self.axes), "")

    def arguments_for(self, operation: Operation) -> dict[str, Any]:
        return {"axes": self.axes} | ({"spacing": self.spacing} if operation.takes_spacing else {})


def geometry_in_words(geometry: Geometry) -> str:
    """Return a text such as "TYX, 0.65 × 0.65 µm, 30 s apart"."""
    sizes = by_sides((geometry.spacing[a] for a in "ZYX" if a in geometry.spacing), ".4g")
    parts = [geometry.axes, f"{sizes} {geometry.unit or 'units'}" if sizes else "no voxel size"]
    if sizes and "Z" in geometry.axes and "Z" not in geometry.spacing:
        parts.append("no step along Z")
    if geometry.time_step:
        parts.append(f"{geometry.time_step:.4g} s apart")
    return ", ".join(parts)


def check_letters(letters: str) -> None:
    if not set(letters) & set("ZYX") or any(letters.count(letter) > 1 for letter in "ZYX"):
        raise MorphologyError(
            f"The axes are set to {letters}. Use each of Z, Y and X at most once, "
            "and use at least one of them."
        )


def step_space(image: CalibratedImage, letters: str, unit: str | None) -> Space:
    """Return the space of a recipe step that works on the axes `letters` of `image`, in `unit`."""
    geometry, known = geometry_of(image), "".join(image.spacing)
    if unit and image.unit:
        sizes = dict(zip(known, spacing_in(image, known, unit), strict=True))
        geometry = replace(geometry, spacing=sizes, unit=unit, origin={})
    if set(letters) - set(VOLUME) or letters not in ("", "YX", VOLUME[-len(letters) :]):
        names = dict(zip(letters, VOLUME[-len(letters) :], strict=True))
        axes = "".join(names.get(a, a if a in "CS" else "T") for a in image.axes)
        spacing = {names[a]: size for a, size in geometry.spacing.items() if a in names}
        geometry, letters = Geometry(image_axes(axes), spacing, geometry.unit), VOLUME
    return Space(geometry, letters == "YX" and "Z" in geometry.axes, unit is None)


def is_rgb(layer: Layer) -> bool:
    return bool(getattr(layer, "rgb", False))


def guess_letters(layer: Layer) -> str:
    """Guess a letter for each axis from its label and unit, or else from the layer's shape."""
    shape = layer.data.shape[: layer.ndim]
    letters = named_letters(layer)
    voxel = np.abs(layer.scale)
    if "C" not in letters and not is_rgb(layer) and layer.ndim > 2:
        long = [axis for axis, length in enumerate(shape) if length >= 16 * _MOST_CHANNELS]
        for axis in reversed(range(layer.ndim)):
            most = _MOST_CHANNELS if axis == layer.ndim - 1 else _MOST_CHANNELS - 1
            if len(long) > 1 and not letters[axis] and 1 < shape[axis] <= most and voxel[axis] == 1:
                letters[axis] = "C"
                break
    free = [letter for letter in "XYZ" if letter not in letters]
    for axis in reversed(range(layer.ndim)):
        letters[axis] = letters[axis] or (free.pop(0) if free else "T")
    return "".join(letters) + "S" * is_rgb(layer)


def named_letters(layer: Layer) -> list[str]:
    """Return for each axis the letter that its label or unit stands for, or "" if there is none."""
    return [_named(*pair) for pair in zip(layer.axis_labels, layer.units, strict=True)]


def _named(label: str, unit: object) -> str:
    named = next((letter for letter, names in _NAMES.items() if label.lower() in names), "")
    return named or ("T" if "[time]" in getattr(unit, "dimensionality", ()) else "")
