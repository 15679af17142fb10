"""One operation on calibrated images. Recipes and exported scripts both run through this."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core import kinds
from .._core.catalog import Operation, Result
from .._core.errors import MorphologyError, bad_argument
from .._core.footprints import Shape
from .._core.scalars import is_listed
from .._files.calibrated import CalibratedImage, unknown_axes
from .model import find_operation
from .settings import with_axis_values
from .space import VOLUME, as_space, as_unit, letters_in, spacing_in, unit_for

# An axis is known by its letter and, since Q may repeat, by how many of that letter follow it.
_Axis = tuple[str, int]


def apply(
    operation: Callable[..., Any],
    /,
    *arguments: Any,
    space: str = VOLUME,
    unit: str | None = None,
    **keywords: Any,
) -> Any:
    """Call an operation on calibrated images, which supply its `axes`, `spacing` and `labels`.

    The result is a `CalibratedImage`, or a pandas table. An image that lacks a T or C axis serves
    every frame. `sides` are axis letters.

    Parameters
    ----------
    operation
        A function of this package, such as `opening`. Its arguments follow, with a
        `CalibratedImage` for each image.
    space
        The spatial axes: "ZYX" for the volume, which on an image without Z is the plane, or "YX"
        for each slice.
    unit
        The unit of all lengths, such as "µm"; by default pixels. With "µm or pixels", an image
        without a voxel size is taken too, and its lengths are pixels.
    """
    entry = find_operation(getattr(operation, "__name__", str(operation)))
    given = inspect.signature(entry.function).bind(*arguments, **keywords).arguments
    if {"axes", "spacing"} & set(given):
        raise MorphologyError("apply takes axes and spacing from the image: pass space and unit.")
    images = {name: given[name] for name in entry.inputs if given.get(name) is not None}
    for name in (entry.source, *images):
        if not isinstance(given[name], CalibratedImage):
            raise bad_argument(name, given[name], "pass a CalibratedImage, as read_image gives")
    settings = {name: value for name, value in given.items() if name in entry.settings}
    binding = Binding.of(entry, images, settings, as_space(space), as_unit(unit))
    return binding.calibrated(binding.compute())


@dataclass(frozen=True)
class Binding:
    """An operation with its arguments fitted to the images."""

    entry: Operation
    #: All with the same axes.
    images: Mapping[str, CalibratedImage]
    #: As the function takes them.
    settings: Mapping[str, Any]
    #: The spatial axes.
    letters: str
    #: None for pixels.
    unit: str | None

    @classmethod
    def of(
        cls,
        entry: Operation,
        images: Mapping[str, CalibratedImage],
        settings: Mapping[str, Any],
        space: str,
        unit: str | None,
    ) -> "Binding":
        if entry.colour:
            return cls(entry, images, settings, "", None)
        images = _aligned(images, entry.source)
        source = images[entry.source]
        letters = letters_in(source, space)
        fitted = {n: _fitted(entry, n, v, space, letters, source) for n, v in settings.items()}
        if "labels" in entry.settings:
            fitted.setdefault("labels", source.labels or entry.settings["labels"].default)
        return cls(
            entry, images, fitted, letters, unit_for(source, unit) if entry.takes_spacing else None
        )

    @property
    def source(self) -> CalibratedImage:
        return self.images[self.entry.source]

    def compute(self) -> Any:
        """What the operation's function gives."""
        source, function = self.source, self.entry.function
        if self.entry.colour:
            colours = source.axes.index(_colour_letter(source))
            return function(np.moveaxis(source.data, colours, -1), **self.settings)
        arrays = {name: image.data for name, image in self.images.items()}
        spacing = {"spacing": spacing_in(source, self.letters, self.unit)} if self.unit else {}
        axes = tuple(map(source.axes.index, self.letters))
        return function(**arrays, **self.settings, **spacing, axes=axes)

    def calibrated(self, result: Any) -> Any:
        """What `compute` gave, as a calibrated image or as a table that names its axes and unit."""
        entry, source = self.entry, self.source
        if entry.colour:
            axes = source.axes.replace(_colour_letter(source), "")
            if result.ndim > len(axes) and (self.settings["target"] == "rgb" or "C" in axes):
                axes += "S"
            elif result.ndim > len(axes):
                result, axes = np.moveaxis(result, -1, 0), f"C{axes}"
            return replace(source, data=result, axes=axes, labels=False)
        if not entry.gives_array:
            table = result.table if entry.result is Result.CURVE else result
            table = with_axis_names(table, source.axes)
            return table.assign(unit=self.unit or "pixel") if entry.takes_spacing else table
        are_objects = entry.inputs[entry.source] is kinds.Role.OBJECTS
        has_ids = self.settings.get("labels", source.labels or are_objects)
        labels = entry.result is Result.LABELS or (entry.result is Result.SAME and has_ids)
        return replace(source, data=result, labels=bool(labels) and result.dtype.kind != "b")


def axis_names(axes: str) -> list[str]:
    """The name of each axis in a table."""
    return [f"axis_{at}" if letter == "Q" else letter.lower() for at, letter in enumerate(axes)]


def with_axis_names(table: Any, axes: str) -> Any:
    """`table` with letters for axis numbers, so that files with other axes share its columns."""
    names = axis_names(axes)

    def renamed(column: str) -> str:
        match = re.fullmatch(r"(\w+)_(\d)", column)
        if not match or int(match[2]) >= len(axes):
            return column
        name = names[int(match[2])]
        return name if match[1] == "axis" else f"{match[1]}_{name}"

    return table.rename(columns=renamed)


def _fitted(
    entry: Operation, name: str, value: Any, space: str, letters: str, image: CalibratedImage
) -> Any:
    """A setting for `space`, on an image that has only `letters` of it."""

    def present(values: Any) -> Any:
        if not is_listed(values) or len(values) != len(space):
            return values
        return tuple(each for each, a in zip(values, space, strict=True) if a in letters)

    match entry.settings[name].kind:
        case kinds.AnyFootprint() if isinstance(value, Shape):
            return with_axis_values(value, present)
        case kinds.Vector():
            return present(value)
        case kinds.Neighbours() if value in (2, 3):
            return min(value, len(letters))
        case kinds.AxisChoice() if isinstance(value, str):
            if set(value.upper()) - set(space):
                raise bad_argument(name, value, f"give axis letters from {space}")
            return tuple(image.axes.index(a) for a in letters if a in value.upper())
    return value


def _axes_of(image: CalibratedImage) -> list[_Axis]:
    return [(letter, image.axes[at + 1 :].count(letter)) for at, letter in enumerate(image.axes)]


def _aligned(images: Mapping[str, CalibratedImage], source: str) -> dict[str, CalibratedImage]:
    """The images with the same axes in the same order and of the same shape."""
    main = images[source]
    if len(images) == 1:
        return dict(images)
    lengths = dict(zip(_axes_of(main), main.data.shape, strict=True))
    fitted = {}
    for name, image in images.items():
        image = fitted[name] = _with_axes_of(image, main)
        own = dict(zip(_axes_of(image), image.data.shape, strict=True))
        for axis in {*own, *lengths}:
            pair = own.get(axis, 1), lengths.get(axis, 1)
            if pair[0] != pair[1] and (1 not in pair or axis[0] in "YX"):
                raise MorphologyError(
                    f"{name} has the shape {image.data.shape} ({image.axes}) and {source} has "
                    f"{main.data.shape} ({main.axes}): give images of one shape."
                )
        added = {axis: length for axis, length in own.items() if axis not in lengths}
        lengths = added | {axis: max(n, own.get(axis, 1)) for axis, n in lengths.items()}

    # A marker may be calibrated where the image is not.
    calibrated = next((each for each in (main, *images.values()) if each.spacing), main)
    letters, aligned = "".join(letter for letter, _ in lengths), {}
    for name, image in fitted.items():
        axes = _axes_of(image)
        data = image.data.transpose([axes.index(axis) for axis in lengths if axis in axes])
        data = data[tuple(slice(None) if axis in axes else np.newaxis for axis in lengths)]
        if data.shape != tuple(lengths.values()):
            data = np.broadcast_to(data, tuple(lengths.values()))
        aligned[name] = replace(calibrated, data=data, axes=letters, labels=image.labels)
    return aligned


def _with_axes_of(image: CalibratedImage, main: CalibratedImage) -> CalibratedImage:
    """`image`, with the axes of `main` if it does not know its own and their shapes agree."""
    if "Q" not in image.axes or "Q" in main.axes:
        return image
    for letters in (main.axes, "".join(a for a in main.axes if a in VOLUME)):
        if image.data.shape == tuple(map(main.length, letters)):
            return replace(image, axes=letters)
    raise unknown_axes(image)


def _colour_letter(image: CalibratedImage) -> str:
    letter = "S" if "S" in image.axes else "C"
    if letter not in image.axes:
        if "Q" in image.axes:
            raise unknown_axes(image)
        raise MorphologyError(f"The image has the axes {image.axes}, and so no colours.")
    return letter
