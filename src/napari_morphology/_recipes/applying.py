"""One operation on calibrated images. Recipes and exported scripts both run through this."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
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
    if entry.colour:
        return _apply_to_colours(entry, images[entry.source], settings)

    space, images = as_space(space), _aligned(images, entry.source)
    source = images[entry.source]
    letters = letters_in(source, space)
    settings = {
        n: _fitted(entry, n, value, space, letters, source) for n, value in settings.items()
    }
    if "labels" in entry.settings:
        settings.setdefault("labels", source.labels or entry.settings["labels"].default)
    unit = unit_for(source, as_unit(unit)) if entry.takes_spacing else None
    if unit:
        settings["spacing"] = spacing_in(source, letters, unit)
    arrays = {name: image.data for name, image in images.items()}
    result = entry.function(**arrays, **settings, axes=tuple(map(source.axes.index, letters)))
    if not entry.gives_array:
        table = result.table if entry.result is Result.CURVE else result
        table = with_axis_names(table, source.axes, letters)
        return table.assign(unit=unit or "pixel") if entry.takes_spacing else table
    has_ids = settings.get(
        "labels", source.labels or entry.inputs[entry.source] is kinds.Role.OBJECTS
    )
    labels = entry.result is Result.LABELS or (entry.result is Result.SAME and has_ids)
    return replace(source, data=result, labels=bool(labels) and result.dtype.kind != "b")


def axis_names(axes: str) -> list[str]:
    """The name of each axis in a table."""
    return [f"axis_{at}" if letter == "Q" else letter.lower() for at, letter in enumerate(axes)]


def with_axis_names(table: Any, axes: str, letters: str) -> Any:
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
    """The images with the same axes in the same order, and the source of the full shape."""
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
    calibrated = next((each for each in (main, *images.values()) if each.unit), main)
    common = {"axes": "".join(a for a, _ in lengths), "spacing": calibrated.spacing}
    aligned = {}
    for name, image in fitted.items():
        axes = _axes_of(image)
        data = image.data.transpose([axes.index(axis) for axis in lengths if axis in axes])
        data = data[tuple(slice(None) if axis in axes else np.newaxis for axis in lengths)]
        if name == source and data.shape != tuple(lengths.values()):
            data = np.broadcast_to(data, tuple(lengths.values()))
        aligned[name] = replace(image, data=data, unit=calibrated.unit, **common)  # type: ignore[arg-type]
    return aligned


def _with_axes_of(image: CalibratedImage, main: CalibratedImage) -> CalibratedImage:
    """`image`, with the axes of `main` if it does not know its own and their shapes agree."""
    if "Q" not in image.axes or "Q" in main.axes:
        return image
    for letters in (main.axes, "".join(a for a in main.axes if a in VOLUME)):
        if image.data.shape == tuple(map(main.length, letters)):
            return replace(image, axes=letters)
    raise unknown_axes(image)


def _apply_to_colours(
    entry: Operation, image: CalibratedImage, settings: Mapping[str, Any]
) -> CalibratedImage:
    letter = "S" if "S" in image.axes else "C"
    if letter not in image.axes:
        if "Q" in image.axes:
            raise unknown_axes(image)
        raise MorphologyError(f"The image has the axes {image.axes}, and so no colours.")
    result = entry.function(np.moveaxis(image.data, image.axes.index(letter), -1), **settings)
    axes = image.axes.replace(letter, "") + letter * (result.ndim == image.data.ndim)
    return replace(image, data=result, axes=axes, labels=False)
