"""One operation on calibrated images. Widgets, recipes and `apply` all run through this."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.calling.calls import Call
from .._core.calling.stages import StageCache
from .._core.catalog import kinds
from .._core.catalog.operations import POINTS, Operation, Result
from .._core.errors import MorphologyError, Option, bad_argument
from .._core.footprints.base import Shape
from .._core.formulas import Formula, derived_columns, renamed
from .._core.jobs import warn
from .._core.scalars import as_number, is_listed
from .._files.calibrated import CalibratedImage, unknown_axes
from .._operations.declare import run
from .films import parents_in, with_parents, with_time
from .model import checked_columns, find_operation, unknown
from .points import centres_table, component_centres
from .relative import checked_relative, resolved
from .settings import with_axis_values
from .space import VOLUME, as_space, as_unit, axis_names, letters_in, spacing_in, unit_for

# An axis is known by its letter and, since Q may repeat, by how many of that letter follow it.
_Axis = tuple[str, int]
_NEARLY_EVEN = 1.1


def apply(
    operation: Callable[..., Any],
    /,
    *arguments: Any,
    space: str = VOLUME,
    unit: str | None = None,
    output: str | None = None,
    relative: Mapping[str, Any] | None = None,
    relative_to: float | None = None,
    columns: Mapping[str, str] | str | None = None,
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
    output
        The name of a further result to give in the place of the function's own, such as "points".
    relative
        Settings in diameters of an object, as under `relative` in a recipe.
    relative_to
        That diameter in pixels along X, as `typical_diameter` gives it.
    columns
        Derived columns of a table, as ``{"ratio": "gfp_mean / dapi_mean"}``.
    """
    entry = find_operation(getattr(operation, "__name__", str(operation)))
    relative = checked_relative(entry, relative or {}, as_space(space))
    given = entry.with_number(
        inspect.signature(entry.function).bind(*arguments, **keywords, **relative).arguments
    )
    if {"axes", "spacing"} & set(given):
        raise MorphologyError("apply takes axes and spacing from the image: pass space and unit.")
    present = [name for name in entry.inputs if given.get(name) is not None or name == entry.source]
    images = entry.spread({name: given[name] for name in present})
    for name, image in images.items():
        if not isinstance(image, CalibratedImage):
            raise bad_argument(name, image, "pass a CalibratedImage, as read_image gives")
    if output not in (None, *entry.secondary_kinds):
        raise unknown("further result", output, entry.secondary_kinds)
    settings = {name: value for name, value in given.items() if name in entry.settings}
    space, unit = as_space(space), as_unit(unit)
    if relative:
        diameter = as_number("relative_to", relative_to, 1)
        settings |= resolved(entry, relative, diameter, images[entry.source], space, unit)
    binding, derived = (
        Binding.of(entry, images, settings, space, unit),
        checked_columns(entry, columns),
    )
    return binding.run().with_columns(derived).part(output).calibrated


@dataclass(frozen=True)
class Binding:
    """An operation with its arguments fitted to the images."""

    entry: Operation
    #: All with the same axes.
    images: Mapping[str, CalibratedImage]
    #: The settings, in the form that the operation's function takes.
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
        images = _aligned(images, entry.source, space)
        source = images[entry.source]
        letters = letters_in(source, space)
        fitted = {n: _fitted(entry, n, v, space, letters, source) for n, v in settings.items()}
        if entry.across == 0 and source.axes[0] == "C":
            raise MorphologyError(
                f"{entry.title} needs time as the first axis, and the image has the axes "
                f"{source.axes}: choose one channel, or state other axes with ",
                Option.AXES,
                ".",
            )
        if "time_step" in entry.settings and fitted.get("time_step") is None:
            fitted["time_step"] = source.time_step
        if "labels" in entry.settings:
            fitted.setdefault("labels", source.labels or entry.settings["labels"].default)
        return cls(
            entry,
            images,
            fitted,
            letters,
            unit_for(source, unit) if entry.needs_spacing(settings) else None,
        )

    @property
    def source(self) -> CalibratedImage:
        return self.images[self.entry.source]

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(map(self.source.axes.index, self.letters))

    @cached_property
    def call(self) -> Call:
        entry, source = self.entry, self.source
        if entry.colour:
            pixels = np.moveaxis(source.data, source.axes.index(_colour_letter(source)), -1)
            return Call.bind(entry, {entry.source: pixels, **self.settings})
        arrays = entry.gathered({key: image.data for key, image in self.images.items()})
        spacing = spacing_in(source, self.letters, self.unit) if self.unit else None
        return Call.bind(entry, {**arrays, **self.settings, "spacing": spacing, "axes": self.axes})

    def run(self, cache: StageCache | None = None) -> "OperationResult":
        if self.entry.assumes_even and self.unit is None:
            sides = [self.source.spacing[a] for a in self.letters if a in self.source.spacing]
            if sides and max(sides) > _NEARLY_EVEN * min(sides):
                warn(
                    f"{self.entry.title} ran in pixels on uneven voxels, so its result depends on "
                    "each object's direction: set its unit to a length, such as µm."
                )
        return self.result_of(run(self.call, cache))

    def result_of(self, plain: Any, kind: Result | None = None) -> "OperationResult":
        """What the function gave, or a secondary output of the declared `kind`."""
        kind = kind or self.entry.result
        if kind.is_array and plain.dtype == np.bool_:
            kind = Result.MASK
        elif kind is Result.SAME:
            are_objects = self.entry.inputs[self.entry.source] is kinds.Role.OBJECTS
            has_ids = self.settings.get("labels", self.source.labels or are_objects)
            is_calculated = plain.dtype.kind == "f" != self.source.data.dtype.kind
            kind = Result.LABELS if has_ids and not is_calculated else Result.GRAY
        return OperationResult(self, kind, plain)


@dataclass(frozen=True)
class OperationResult:
    """One result of a run."""

    binding: Binding
    #: Never SAME.
    kind: Result
    #: The result, as the operation's function returns it.
    plain: Any
    #: The columns of a table that formulas have added to `plain`.
    derived: tuple[str, ...] = field(default=(), kw_only=True)

    def with_columns(self, definitions: Mapping[str, str]) -> "OperationResult":
        if not definitions:
            return self
        table = with_derived(self.plain, definitions, self.axes)
        return replace(self, plain=table, derived=tuple(definitions))

    def part(self, name: str | None) -> "OperationResult":
        """The secondary output of this name; for None, this result."""
        binding, entry = self.binding, self.binding.entry
        if name is None:
            return self
        if name == POINTS:
            image = self.calibrated
            axes = tuple(map(image.axes.index, self._spatial_letters))
            return OperationResult(
                binding, Result.POINTS, component_centres(image.data, axes, entry.points)
            )
        output = entry.secondary[name]
        return binding.result_of(output.derive(self.plain, binding.call), output.kind)

    @property
    def _spatial_letters(self) -> str:
        return self.binding.letters or "".join(a for a in VOLUME if a in self.binding.source.axes)

    @cached_property
    def calibrated(self) -> Any:
        """Return the result as a calibrated image, or as a table that names its axes and unit."""
        binding, source = self.binding, self.binding.source
        if self.kind is Result.POINTS:
            return centres_table(self.plain, self.axes, self._spatial_letters)
        if not self.kind.is_array:
            table = self.plain.table if self.kind is Result.CURVE else self.plain
            table = with_axis_names(self._with_time(table), source.axes, self.derived)
            has_lengths = binding.entry.takes_spacing
            return table.assign(unit=binding.unit or "pixel") if has_lengths else table
        data = self.plain
        if binding.entry.colour and self._has_colours and not self.axes.endswith("S"):
            data = np.moveaxis(data, -1, 0)
        labels = self.kind is Result.LABELS
        names = () if binding.entry.colour else source.channel_names
        return replace(source, data=data, axes=self.axes, labels=labels, channel_names=names)

    def _with_time(self, table: Any) -> Any:
        """The table of a film gets its seconds and, if its objects are linked, their parents."""
        binding, source = self.binding, self.binding.source
        if "time_step" in binding.entry.settings:
            return table.assign(time_unit="s" if binding.settings["time_step"] else "frame")
        axis = source.axes.find("T")
        if binding.entry.is_object_table and "size" in table and axis >= 0:
            grid = binding.call.grid
            field = dict(zip(grid.axes, np.multiply(grid.shape, grid.spacing), strict=True))
            table = with_parents(table, parents_in(table, axis, field))
        return with_time(table, axis, source.time_step)

    @property
    def _has_colours(self) -> bool:
        return self.binding.settings["target"] != "gray"

    @property
    def axes(self) -> str:
        """Return the result's axes. Converted colours are RGB samples, or else leading channels."""
        binding, axes = self.binding, self.binding.source.axes
        if not binding.entry.colour:
            return axes
        others = axes.replace(_colour_letter(binding.source), "")
        if not self._has_colours:
            return others
        return (
            f"{others}S" if binding.settings["target"] == "rgb" or "C" in others else f"C{others}"
        )


def with_derived(table: Any, definitions: Mapping[str, str], axes: str) -> Any:
    """`table` with derived columns. Their formulas may name an axis by its number or its letter."""
    import pandas as pd  # Slow to import.

    measured = dict(with_axis_names(table, axes).items()) | dict(table.items())
    table = table.copy(deep=False)
    for name, values in derived_columns(measured, definitions, taken=["unit"]).items():
        if Formula(definitions[name]).is_yes_or_no:
            values = pd.array(values, "boolean") if np.isnan(values).any() else values != 0
        table[name] = values
    return table


def with_axis_names(table: Any, axes: str, unchanged: Collection[str] = ()) -> Any:
    """Replace the axis numbers in `table` by letters, so files with other axes share columns."""
    return table.rename(columns=lambda name: name if name in unchanged else axis_named(name, axes))


def axis_named(column: str, axes: str) -> str:
    match = re.fullmatch(r"(.+)_(\d)", column)
    if not match or int(match[2]) >= len(axes):
        return column
    name = axis_names(axes)[int(match[2])]
    return name if match[1] == "axis" else f"{match[1]}_{name}"


def _axis_numbered(column: str, axes: str) -> str:
    """Return the function's own name for a column that `axis_named` has renamed."""
    stem, _, letter = column.rpartition("_")
    is_place = stem.endswith(("centroid", "box_min", "box_max")) and letter in axis_names(axes)
    return f"{stem}_{axis_names(axes).index(letter)}" if is_place else column


def _fitted(
    entry: Operation, name: str, value: Any, space: str, letters: str, image: CalibratedImage
) -> Any:
    """Adapt a setting for `space` to an image that has only the axes `letters` of it."""

    def present(values: Any) -> Any:
        if not is_listed(values) or len(values) != len(space):
            return values
        return tuple(each for each, a in zip(values, space, strict=True) if a in letters)

    match entry.settings[name].kind:
        case kinds.AnyFootprint() if isinstance(value, Shape):
            return with_axis_values(value, present)
        case kinds.Vector():
            return present(value)
        case kinds.ColumnName() if isinstance(value, str):
            return renamed(value.strip(), lambda column: _axis_numbered(column, image.axes))
        case kinds.Neighbours() if value in (2, 3):
            return min(value, len(letters))
        case kinds.AxisChoice() if isinstance(value, str):
            if set(value.upper()) - set(space):
                raise bad_argument(name, value, f"give axis letters from {space}")
            return tuple(image.axes.index(a) for a in letters if a in value.upper())
    return value


def _axes_of(image: CalibratedImage) -> list[_Axis]:
    return [(letter, image.axes[at + 1 :].count(letter)) for at, letter in enumerate(image.axes)]


def _aligned(
    images: Mapping[str, CalibratedImage], source: str, space: str
) -> dict[str, CalibratedImage]:
    """Return the images with the same axes in the same order and of the same shape."""
    main = images[source]
    if len(images) == 1:
        return dict(images)
    lengths = dict(zip(_axes_of(main), main.data.shape, strict=True))
    fitted = {}
    for name, image in images.items():
        image = fitted[name] = _with_axes_of(image, main, space)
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
    for each in images.values():
        if each.unit == calibrated.unit:
            calibrated = replace(calibrated, spacing={**each.spacing, **calibrated.spacing})
    letters, aligned = "".join(letter for letter, _ in lengths), {}
    for name, image in fitted.items():
        axes = _axes_of(image)
        data = image.data.transpose([axes.index(axis) for axis in lengths if axis in axes])
        data = data[tuple(slice(None) if axis in axes else np.newaxis for axis in lengths)]
        if data.shape != tuple(lengths.values()):
            data = np.broadcast_to(data, tuple(lengths.values()))
        aligned[name] = replace(calibrated, data=data, axes=letters, labels=image.labels)
    return aligned


def _with_axes_of(image: CalibratedImage, main: CalibratedImage, space: str) -> CalibratedImage:
    """Give `image` the axes of `main`, if its own are unknown and the shapes agree."""
    if "Q" not in image.axes or "Q" in main.axes:
        return image
    for letters in (main.axes, "".join(a for a in main.axes if a in VOLUME)):
        if image.data.shape == tuple(map(main.length, letters)):
            return replace(image, axes=letters)
    if set(space) <= set(image.axes) and image.data.ndim > main.data.ndim:
        return image  # Its unknown axes can only be looped over.
    raise unknown_axes(image)


def _colour_letter(image: CalibratedImage) -> str:
    letter = "S" if "S" in image.axes else "C"
    if letter not in image.axes:
        if "Q" in image.axes:
            raise unknown_axes(image)
        raise MorphologyError(f"The image has the axes {image.axes}, and so no colours.")
    return letter
