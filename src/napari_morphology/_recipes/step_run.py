"""One step on calibrated images. Widgets, recipes and `apply` all run an operation here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.calling.calls import Call
from .._core.calling.stages import StageCache
from .._core.catalog import kinds
from .._core.catalog.operations import POINTS, Result
from .._core.errors import MorphologyError, Option, bad_argument
from .._core.footprints.base import Shape
from .._core.formulas import renamed
from .._core.jobs import warn
from .._core.scalars import is_listed
from .._files.calibrated import CalibratedImage, unknown_axes
from .._operations.declare import run
from .alignment import aligned_images
from .columns import axis_numbered, with_axis_names, with_derived
from .films import parents_in, with_parents, with_time
from .model import Step
from .points import centres_table, component_centres
from .settings import with_axis_values
from .space import VOLUME, letters_in, spacing_in, unit_for

#: Gives each image that a step takes the axes that the viewer needs to place the result.
AxisAdapter = Callable[[CalibratedImage], CalibratedImage]
_NEARLY_EVEN = 1.1


@dataclass(frozen=True, eq=False)
class StepRun:
    """A step on its images. `bind` checks that they fit, and `compute` adds the result."""

    step: Step
    #: The images that the step's sources name, by the keys of its inputs.
    sources: Mapping[str, CalibratedImage]
    #: The same images as the operation gets them: one channel if chosen, and all with equal axes.
    images: Mapping[str, CalibratedImage]
    #: The spatial axes, and the unit of lengths or None for pixels.
    letters: str
    unit: str | None
    call: Call
    #: The result as the operation's function returns it, and its kind, which is then never SAME.
    value: Any = None
    kind: Result = Result.SAME
    #: The diameter from which the step's settings were worked out, if they were relative.
    diameter: float | None = None

    @classmethod
    def bind(
        cls, step: Step, known: Mapping[str, CalibratedImage], adapt: AxisAdapter | None = None
    ) -> "StepRun":
        """Check a step against its images. `known` has them by the names of the step's sources."""
        entry, inputs = step.entry, step.inputs_in_order()
        sources = {key: known[source.name] for key, source in inputs}
        images = {key: source.taken_from(sources[key]) for key, source in inputs}
        if adapt is not None:
            images = {key: adapt(image) for key, image in images.items()}
        if entry.colour:
            image = images[entry.source]
            pixels = np.moveaxis(image.data, image.axes.index(_colour_letter(image)), -1)
            call = Call.bind(entry, {entry.source: pixels, **step.settings})
            return cls(step, sources, images, "", None, call)
        images = aligned_images(images, entry.source, step.space)
        image = images[entry.source]
        letters = letters_in(image, step.space)
        arguments = _settings_for(step, image, letters)
        arguments |= entry.group_inputs({key: each.data for key, each in images.items()})
        unit = unit_for(image, step.unit) if entry.needs_spacing(step.settings) else None
        arguments["spacing"] = spacing_in(image, letters, unit) if unit else None
        arguments["axes"] = tuple(map(image.axes.index, letters))
        return cls(step, sources, images, letters, unit, Call.bind(entry, arguments))

    @property
    def image(self) -> CalibratedImage:
        """Return the image that gives the result its shape and its calibration."""
        return self.images[self.call.operation.source]

    def compute(self, cache: StageCache | None = None) -> "StepRun":
        """Run the operation, and return a copy that has its result."""
        if self.call.operation.assumes_even and self.unit is None:
            sides = [self.image.spacing[a] for a in self.letters if a in self.image.spacing]
            if sides and max(sides) > _NEARLY_EVEN * min(sides):
                warn(
                    f"{self.step.entry.title} worked in pixels, but the voxels are not cubes. So "
                    "its result depends on the direction of each object. Set its unit to a "
                    "length, such as µm."
                )
        value, formulas = run(self.call, cache), self.step.columns
        return self.with_value(with_derived(value, formulas, self.axes) if formulas else value)

    def with_value(self, value: Any, kind: Result | None = None) -> "StepRun":
        """Return a copy with this result. Its `kind` is by default that of the operation."""
        entry = self.call.operation
        kind = kind or entry.result
        if kind.is_array and value.dtype == np.bool_:
            kind = Result.MASK
        elif kind is Result.SAME:
            are_objects = entry.inputs[entry.source] is kinds.Role.OBJECTS
            has_ids = self.call.settings.get("labels", self.image.labels or are_objects)
            is_calculated = value.dtype.kind == "f" != self.image.data.dtype.kind
            kind = Result.LABELS if has_ids and not is_calculated else Result.GRAY
        return replace(self, value=value, kind=kind)

    def secondary_output(self, name: str | None) -> "StepRun":
        """Return a copy whose result is the secondary output `name`. None changes nothing."""
        entry = self.call.operation
        if name is None:
            return self
        if name == POINTS:
            axes = tuple(map(self.axes.index, self._spatial_letters))
            centres = component_centres(self.calibrated.data, axes, entry.points)
            return self.with_value(centres, Result.POINTS)
        output = entry.secondary[name]
        return self.with_value(output.derive(self.value, self.call), output.kind)

    @cached_property
    def calibrated(self) -> Any:
        """Return the result as a calibrated image, or as a table that names its axes and unit."""
        entry, data = self.call.operation, self.value
        if self.kind is Result.POINTS:
            return centres_table(data, self.axes, self._spatial_letters)
        if not self.kind.is_array:
            table = self._with_time(data.table if self.kind is Result.CURVE else data)
            table = with_axis_names(table, self.axes, self.step.columns)
            return table.assign(unit=self.unit or "pixel") if entry.takes_spacing else table
        if entry.colour and self._has_colours and not self.axes.endswith("S"):
            data = np.moveaxis(data, -1, 0)
        labels, names = self.kind is Result.LABELS, () if entry.colour else self.image.channel_names
        return replace(self.image, data=data, axes=self.axes, labels=labels, channel_names=names)

    @property
    def axes(self) -> str:
        """Return the result's axes. Converted colours are RGB samples, or else leading channels."""
        if not self.call.operation.colour:
            return self.image.axes
        others = self.image.axes.replace(_colour_letter(self.image), "")
        if not self._has_colours:
            return others
        are_samples = self.call.settings["target"] == "rgb" or "C" in others
        return f"{others}S" if are_samples else f"C{others}"

    @property
    def _has_colours(self) -> bool:
        return self.call.settings["target"] != "gray"

    @property
    def _spatial_letters(self) -> str:
        return self.letters or "".join(a for a in VOLUME if a in self.image.axes)

    def _with_time(self, table: Any) -> Any:
        """Add the seconds to the table of a film and, if its objects are linked, their parents."""
        call, axis = self.call, self.axes.find("T")
        if "time_step" in call.settings:
            return table.assign(time_unit="s" if call.settings["time_step"] else "frame")
        if call.operation.is_object_table and "size" in table and axis >= 0:
            lengths = np.multiply(call.grid.shape, call.grid.spacing)
            field = dict(zip(call.grid.axes, lengths, strict=True))
            table = with_parents(table, parents_in(table, axis, field))
        return with_time(table, axis, self.image.time_step)


def _settings_for(step: Step, image: CalibratedImage, letters: str) -> dict[str, Any]:
    """Return the step's settings as its function takes them, with those that the image supplies."""
    entry = step.entry
    settings = {name: _setting_for(step, name, image, letters) for name in step.settings}
    if entry.across == 0 and image.axes[0] == "C":
        raise MorphologyError(
            f"{entry.title} needs time as the first axis, but the image has the axes "
            f"{image.axes}. Choose one channel, or correct the axes with ",
            Option.AXES,
            ".",
        )
    if "time_step" in entry.settings and settings.get("time_step") is None:
        settings["time_step"] = image.time_step
    if "labels" in entry.settings:
        settings.setdefault("labels", image.labels or entry.settings["labels"].default)
    return settings


def _setting_for(step: Step, name: str, image: CalibratedImage, letters: str) -> Any:
    """Adapt a setting to an image that has only the axes `letters` of the step's space."""
    value, space = step.settings[name], step.space

    def present(values: Any) -> Any:
        if not is_listed(values) or len(values) != len(space):
            return values
        return tuple(each for each, a in zip(values, space, strict=True) if a in letters)

    match step.entry.settings[name].kind:
        case kinds.AnyFootprint() if isinstance(value, Shape):
            return with_axis_values(value, present)
        case kinds.Vector():
            return present(value)
        case kinds.ColumnName() if isinstance(value, str):
            return renamed(value.strip(), lambda column: axis_numbered(column, image.axes))
        case kinds.Neighbours() if value in (2, 3):
            return min(value, len(letters))
        case kinds.AxisChoice() if isinstance(value, str):
            if set(value.upper()) - set(space):
                raise bad_argument(name, value, f"give axis letters from {space}")
            return tuple(image.axes.index(a) for a in letters if a in value.upper())
    return value


def _colour_letter(image: CalibratedImage) -> str:
    letter = "S" if "S" in image.axes else "C"
    if letter not in image.axes:
        if "Q" in image.axes:
            raise unknown_axes(image)
        raise MorphologyError(
            f"The image has the axes {image.axes}, so it has no colours. Give an RGB image or an "
            "image with channels."
        )
    return letter
