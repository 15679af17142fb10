"""The parts of a recipe."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from .._core.catalog.operations import POINTS, Operation, Result, parameter_of
from .._core.errors import MorphologyError, bad_argument, did_you_mean, located, unknown
from .._core.formulas import as_definitions
from .._core.scalars import as_number
from .._core.space.geometry import as_axis_letters
from .._files.calibrated import CalibratedImage
from .._files.readings import READINGS
from .._operations import catalog
from .relative import checked_relative
from .settings import as_typed_number, checked_settings
from .space import VOLUME, as_space, as_unit

#: The `channel` of an input that needs a single channel and leaves the choice to the user.
ONE_CHANNEL = "one"
#: The keys of a step that are no parameters of its operation.
STEP_KEYS = ("name", "operation", "unit", "space", "relative", "columns")


def split_name(text: str, names: Iterable[str], mark: str, what: str) -> tuple[str, str]:
    """Return the longest of `names` that `text` starts with before `mark`, and the rest."""
    names = list(names)
    name = max((name for name in names if text.startswith(name + mark)), key=len, default=None)
    if name is None:
        raise unknown(what, text.partition(mark)[0], names)
    return name, text[len(name) + 1 :]


def find_operation(name: str) -> Operation:
    if not isinstance(name, str) or name.lower() not in catalog():
        raise unknown_operation(name)
    return catalog()[name.lower()]


def unknown_operation(name: object, other_names: Iterable[str] = ()) -> MorphologyError:
    """Return the error for a name that no operation has. It may suggest one of `other_names`."""
    aliases = {alias: key for key, entry in catalog().items() for alias in entry.aliases}
    guess = did_you_mean(name, aliases | {key: key for key in (*catalog(), *other_names)})
    return MorphologyError(
        f"There is no operation {name!r}.{guess} The command `napari-morphology list` shows all "
        "operations."
    )


def file_safe(name: str) -> str:
    """Make `name` safe to use in a file's name on any system."""
    safe = re.sub(r"[^\w-]+", "_", name).strip("_")[:40] or "result"
    return f"{safe}_" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", safe) else safe


class UniqueNames:
    """A set of names that are taken. It ignores case, as many file systems do."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._used = {name.casefold() for name in taken}
        # Each search goes on from its last number, so that many equal names take linear time.
        self._numbers: dict[str, int] = {}

    def free(self, name: str) -> str:
        """Return `name`, with a number added if it is taken."""
        number = self._numbers.get(name, 1)
        while (candidate := f"{name}_{number}" if number > 1 else name).casefold() in self._used:
            number += 1
        self._numbers[name] = number
        return candidate

    def take(self, name: str) -> str:
        self._used.add(name.casefold())
        return name


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Return `names`, numbered where they would repeat in a folder that ignores case."""
    used = UniqueNames(taken)
    return [used.take(used.free(name)) for name in names]


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise bad_argument("name", name, "give a name that is not empty")


def _as_reading(reading: object) -> str:
    if not isinstance(reading, str) or reading.lower() not in READINGS:
        raise bad_argument("read", reading, f"choose from {', '.join(READINGS)}")
    return reading.lower()


@dataclass(frozen=True)
class Input:
    name: str
    #: See `CalibratedImage.read_as`.
    read: str = "auto"
    #: The channel to take, `ONE_CHANNEL`, or None to work on each.
    channel: int | str | None = None
    #: The axes to assume for a file that does not state its own.
    axes: str | None = None
    #: An earlier input whose file is used for this one too, as for a second channel.
    same_file_as: str | None = None
    #: Pixels that are used unless others are given. They are saved beside the recipe.
    pixels: CalibratedImage | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        _check_name(self.name)
        object.__setattr__(self, "read", _as_reading(self.read))
        if str(self.channel).lower() == ONE_CHANNEL:
            object.__setattr__(self, "channel", ONE_CHANNEL)
        elif self.channel is not None:
            object.__setattr__(self, "channel", as_number("channel", self.channel, 0, integer=True))
        if self.axes is not None:
            object.__setattr__(self, "axes", as_axis_letters(self.axes))
        if self.pixels is not None and self.same_file_as is not None:
            raise MorphologyError("file and same_file_as are both given. Remove one of them.")


@dataclass(frozen=True)
class Source:
    """Where a step gets one of its images: an input or an earlier step."""

    name: str
    #: See `CalibratedImage.read_as`; None takes the image as it is.
    read: str | None = None
    #: The channel to take; None for all.
    channel: int | None = None

    def __post_init__(self) -> None:
        _check_name(self.name)
        if self.channel is not None:
            object.__setattr__(self, "channel", as_number("channel", self.channel, 0, integer=True))
        if self.read is not None:
            object.__setattr__(self, "read", _as_reading(self.read))

    def taken_from(self, image: CalibratedImage) -> CalibratedImage:
        image = image if self.channel is None else image.channel(self.channel)
        return image.read_as(self.read) if self.read else image


@dataclass(frozen=True)
class Step:
    name: str
    operation: str
    #: The sources, by the name of the operation's parameter or as in `Operation.flatten_inputs`.
    inputs: Mapping[str, Source]
    #: The settings that differ from their default. Axes are given by letters and not by numbers.
    #: If `labels` is absent, the image decides.
    settings: Mapping[str, Any] = field(default_factory=dict)
    #: None for pixels; a unit such as "µm"; or "µm or pixels", which also takes uncalibrated files.
    unit: str | None = None
    #: The spatial axes. Z is left out for an image that has none.
    space: str = VOLUME
    #: Settings in diameters of the main input's objects. A size is the side of a square or cube.
    relative: Mapping[str, Any] = field(default_factory=dict)
    #: For a table, the formula of each derived column by its name.
    columns: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_name(self.name)
        entry = self.entry
        for name in (*self.inputs, *self.settings):
            is_known = name in (entry.inputs if name in self.inputs else entry.settings)
            if not (is_known or (name in self.inputs and entry.takes_several(parameter_of(name)))):
                raise unknown("key", name, [*entry.parameters, *STEP_KEYS])
        given = set(map(parameter_of, self.inputs))
        if entry.number_for and self.settings.get(entry.number_for[1]) is not None:
            given.add(entry.number_for[0])
        for name in entry.inputs:
            if name in self.inputs and any(key.startswith(f"{name}.") for key in self.inputs):
                raise MorphologyError(
                    f"{name} is given both as one image and as several. Give each of its images a "
                    "name."
                )
            if name not in given and entry.parameters[name].is_required:
                raise MorphologyError(
                    f"{name} is missing. Give the name of an input or of an earlier step for it."
                )
        object.__setattr__(self, "space", as_space(self.space))
        unit = as_unit(self.unit)
        object.__setattr__(self, "unit", unit if entry.takes_spacing else None)
        relative = checked_relative(entry, self.relative, self.space)
        for name in relative.keys() & self.settings.keys():
            raise MorphologyError(
                f"{name} is given both as a setting and under relative. Remove one of the two."
            )
        object.__setattr__(self, "relative", relative)
        object.__setattr__(self, "settings", self._checked_settings())
        if self.columns and entry.result is not Result.TABLE:
            raise MorphologyError(
                f"{entry.name} gives no table, so it cannot have columns. Put them in a step that "
                "measures."
            )
        object.__setattr__(self, "columns", as_definitions(self.columns))

    def _checked_settings(self) -> Mapping[str, Any]:
        return checked_settings(self.entry, self.settings, self.space, self.relative)

    @property
    def entry(self) -> Operation:
        """Return the catalog's entry for the step's operation."""
        return find_operation(self.operation)

    def setting(self, name: str) -> Any:
        """Return the value of a setting, which is its default unless the step gives it."""
        return self.settings.get(name, self.entry.settings[name].default)

    def inputs_in_order(self) -> list[tuple[str, Source]]:
        order = list(self.entry.inputs)
        return sorted(self.inputs.items(), key=lambda item: order.index(parameter_of(item[0])))


@dataclass(frozen=True)
class Output:
    step: str
    #: The name of a secondary output of the step, such as "points". None means its own result.
    part: str | None = None

    @property
    def name(self) -> str:
        return f"{self.step}_{self.part}" if self.part else self.step

    @property
    def points(self) -> bool:
        return self.part == POINTS


@dataclass(frozen=True)
class Plan:
    """The checked content of a recipe. `Recipe` adds loading, saving and running."""

    #: The first is the main image, which each file of a batch gives.
    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]
    #: By default, the only output is the result of the last step.
    outputs: tuple[Output, ...] = ()
    description: str = ""
    #: The diameter for relative settings, in pixels along X. With None, it is measured.
    diameter: float | None = None
    #: The image in which the diameter is measured, if that is not the main input.
    diameter_from: Source | None = None

    def __post_init__(self) -> None:
        if not self.inputs or not self.steps:
            raise MorphologyError("A recipe needs at least one input and one step.")
        outputs = self.outputs or [Output(self.steps[-1].name)]
        for name, parts in (("inputs", self.inputs), ("steps", self.steps), ("outputs", outputs)):
            object.__setattr__(self, name, tuple(parts))
        if self.diameter is not None:
            diameter = as_number("diameter", as_typed_number(self.diameter), 1, 10**6)
            object.__setattr__(self, "diameter", diameter)
        self._check_sources()
        with located("Outputs"):
            for output in self.outputs:
                further = self.step(output.step).entry.secondary_kinds
                if output.part == POINTS and POINTS not in further:
                    raise MorphologyError(
                        f"{output.step!r} is a table, so it has no points. Name a step that gives "
                        "an image."
                    )
                if output.part not in (None, *further):
                    raise unknown("further result", output.part, further)
            if len({output.name for output in self.outputs}) < len(self.outputs):
                raise MorphologyError("Two outputs have the same name. List each output only once.")

    def _check_sources(self) -> None:
        names: dict[str, None] = {}
        for each in self.inputs:
            with located(f"Input {each.name!r}"):
                if each.same_file_as is not None and each.same_file_as not in names:
                    raise unknown("earlier input", each.same_file_as, names)
                _add_name(names, each.name)
        images = dict(names)
        for number, step in enumerate(self.steps, 1):
            with located(step_place(number, step.name)):
                for key, source in step.inputs.items():
                    if source.name not in images:
                        with located(key):
                            raise unknown("input or earlier image", source.name, images)
                _add_name(names, step.name)
            if step.relative and self.diameter_from and self.diameter_from.name not in images:
                with located("diameter_from"):
                    raise unknown(
                        f"image before {step.name!r} called", self.diameter_from.name, images
                    )
            if step.entry.gives_array:
                images[step.name] = None

    @cached_property
    def _step_numbers(self) -> dict[str, int]:
        """Return the number of each step by its name, counting from 1."""
        return {step.name: number for number, step in enumerate(self.steps, 1)}

    def step(self, name: str) -> Step:
        if not isinstance(name, str) or name not in self._step_numbers:
            raise unknown("step", name, self._step_numbers)
        return self.steps[self._step_numbers[name] - 1]

    def place_of(self, name: str) -> str:
        """Return how an error refers to the step `name`."""
        return step_place(self._step_numbers[self.step(name).name], name)

    def with_step(self, new: Step) -> Self:
        """Return a copy in which `new` replaces the step of its name."""
        return replace(self, steps=tuple(new if s.name == new.name else s for s in self.steps))

    @property
    def input_names(self) -> list[str]:
        return [each.name for each in self.inputs]


def _add_name(names: dict[str, None], name: str) -> None:
    if name in names:
        raise name_taken(name)
    names[name] = None


def name_taken(name: str) -> MorphologyError:
    return MorphologyError(
        f"The name {name!r} is taken. Give each input and each step its own name."
    )


def step_place(number: int, name: object) -> str:
    return f"Step {number} ({name})" if isinstance(name, str) else f"Step {number}"


def kind_of(recipe: Plan, output: Output) -> Result:
    entry = recipe.step(output.step).entry
    return entry.secondary_kinds[output.part] if output.part else entry.result


def needed_steps(recipe: Plan) -> list[Step]:
    """Return the steps that the outputs depend on, in order."""
    needed = {output.step for output in recipe.outputs}
    for step in reversed(recipe.steps):
        if step.name in needed:
            needed |= {source.name for source in step.inputs.values()}
            needed |= {diameter_source(recipe).name} if step.relative else set()
    return [step for step in recipe.steps if step.name in needed]


def needed_sources(recipe: Plan) -> list[Source]:
    """Return the sources that the needed steps read, and that of the diameter."""
    sources = [source for step in needed_steps(recipe) for source in step.inputs.values()]
    return sources + [diameter_source(recipe)] * needs_diameter(recipe)


def used_channels(recipe: Plan) -> set[int] | None:
    """Return the channels of the main input's file that the steps work on, or None for all."""
    sources = needed_sources(recipe)
    of_file: dict[str, Input] = {}
    for each in recipe.inputs:
        if each is recipe.inputs[0] or each.same_file_as in of_file:
            of_file[each.name] = each
    taken = [(of_file[s.name].channel, s.channel) for s in sources if s.name in of_file]
    channels = {later if first is None else first for first, later in taken}
    numbers = {each for each in channels if isinstance(each, int)}
    return numbers if numbers == channels else None


def diameter_source(recipe: Plan) -> Source:
    return recipe.diameter_from or Source(recipe.inputs[0].name)


def needs_diameter(recipe: Plan) -> bool:
    return any(step.relative for step in needed_steps(recipe))


def output_stems(recipe: Plan) -> dict[str, str]:
    """Return, for each output, the text that stands for it in file names."""
    names = [output.name for output in recipe.outputs]
    return dict(zip(names, distinct(map(file_safe, names)), strict=True))
