"""Format 1 of a recipe's file, as mappings and lists. What it accepts must be accepted for ever."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._core.catalog.operations import Operation, parameter_of
from .._core.errors import MorphologyError, bad_argument, located, unknown
from .._files.calibrated import CalibratedImage
from .model import (
    Input,
    Output,
    Plan,
    Source,
    Step,
    UniqueNames,
    find_operation,
    name_taken,
    step_place,
)
from .settings import as_typed_number, plain_setting
from .space import VOLUME, as_space, as_unit

FORMAT = 1

_RECIPE_KEYS = (
    "format",
    "description",
    "unit",
    "space",
    "diameter",
    "diameter_from",
    "inputs",
    "steps",
    "outputs",
)
_INPUT_KEYS = ("read", "channel", "axes", "same_file_as", "file")


@dataclass(frozen=True)
class Subrecipe:
    """A bundled recipe as one step of another."""

    #: The step as the file has it.
    entry: Mapping[str, Any]
    #: The image that it works on.
    source: Source
    steps: Sequence[Step]
    outputs: Sequence[Output]
    #: Its first output that is an image. Later steps mean this by the name of the subrecipe.
    result: str


#: Takes a step that has the key "recipe", its name, and the name of the image before it.
Expander = Callable[[Mapping[str, Any], str, str], Subrecipe]


def _mapping(what: str, value: Any, keys: tuple[str, ...] = ()) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise bad_argument(what, value, "write lines of the form 'key: value'")
    for key in value:
        if keys and key not in keys:
            raise unknown("key", key, keys)
    return value


def _text(key: str, value: Any) -> Any:
    if not isinstance(value, str | None):
        raise bad_argument(key, value, "write plain text")
    return value


def parse_document(
    document: Any, read_file: Callable[[str], CalibratedImage], expand: Expander
) -> dict[str, Any]:
    """Parse a recipe's document into the arguments of `Recipe`."""
    if not isinstance(document, dict) or "format" not in document:
        raise MorphologyError(
            f"The line 'format: {FORMAT}' is missing. Add it at the start of the recipe."
        )
    if as_typed_number(document["format"]) != FORMAT:
        advice = f"update napari-morphology, since this version can read only format {FORMAT}"
        raise bad_argument("format", document["format"], advice)
    _mapping("The recipe", document, _RECIPE_KEYS)
    shared = {
        "unit": as_unit(_text("unit", document.get("unit"))),
        "space": as_space(document.get("space") or VOLUME),
    }
    inputs = []
    for name, entry in _mapping("inputs", document.get("inputs") or {"image": None}).items():
        with located(f"Input {name!r}"):
            inputs.append(_parse_input(name, entry, read_file))
    listed = document.get("steps")
    if not isinstance(listed, list) or not listed:
        raise bad_argument("steps", listed, "list the steps, each starting with '- operation:'")
    steps = _StepList(inputs, shared, expand)
    for number, entry in enumerate(listed, 1):
        keys = entry if isinstance(entry, dict) else {}
        with located(
            step_place(number, keys.get("name") or keys.get("operation") or keys.get("recipe"))
        ):
            steps.add_subrecipe(keys) if "recipe" in keys else steps.add(entry)
    with located("diameter_from"):
        stated = document.get("diameter_from")
        diameter_from = steps.resolve(parse_source(stated)) if stated else None
    if not (stated or document.get("diameter")):
        diameter_from = steps.diameter_source()
    outputs = document.get("outputs") or []
    with located("Outputs"):
        listed = list(map(_parse_output, outputs if isinstance(outputs, list) else [outputs]))
        named = [replace(each, step=steps.results.get(each.step, each.step)) for each in listed]
        return {
            "inputs": tuple(inputs),
            "steps": tuple(steps.steps),
            "outputs": tuple(named or steps.last_outputs),
            "description": (_text("description", document.get("description")) or "").strip(),
            "diameter": document.get("diameter"),
            "diameter_from": diameter_from,
        }


class _StepDefaults:
    """The name and the source that the next step gets if the file gives it none."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self.names, self.source = UniqueNames(each.name for each in inputs), inputs[0].name

    def follow(self, step: Step) -> None:
        self.names.take(step.name)
        if step.entry.gives_array:
            self.source = step.name

    def follow_subrecipe(self, name: str, subrecipe: Subrecipe) -> None:
        self.names.take(name)
        self.source = subrecipe.result


class _StepList:
    """The steps of a file, as they are read one after another."""

    def __init__(
        self, inputs: Sequence[Input], shared: Mapping[str, Any], expand: Expander
    ) -> None:
        self._defaults, self._shared, self._expand = _StepDefaults(inputs), shared, expand
        self._main = Source(inputs[0].name)
        #: For each step with relative settings, the image whose objects they refer to.
        self._diameter_sources: list[Source] = []
        self.steps: list[Step] = []
        #: The image that the name of each bundled recipe stands for.
        self.results: dict[str, str] = {}
        self.last_outputs: Sequence[Output] = ()

    def resolve(self, source: Source) -> Source:
        return replace(source, name=self.results.get(source.name, source.name))

    def add(self, entry: Any) -> None:
        step = _parse_step(entry, self._shared, self._defaults.source)
        if not entry.get("name"):
            step = replace(step, name=self._defaults.names.free(step.operation))
        if step.name in self.results:
            raise name_taken(step.name)
        if self.results:
            step = replace(step, inputs={k: self.resolve(s) for k, s in step.inputs.items()})
        if step.relative and not self._diameter_sources:
            self._diameter_sources.append(self._main)
        self.steps.append(step)
        self.last_outputs = ()
        self._defaults.follow(step)

    def add_subrecipe(self, entry: Mapping[str, Any]) -> None:
        recipe, names = _text("recipe", entry["recipe"]) or "", self._defaults.names
        name = _text("name", entry.get("name")) or names.free(recipe.lower())
        if names.free(name) != name:
            raise name_taken(name)
        subrecipe = self._expand({**entry, "recipe": recipe}, name, self._defaults.source)
        for step in subrecipe.steps:
            inputs = {key: self.resolve(each) for key, each in step.inputs.items()}
            self.steps.append(replace(step, inputs=inputs))
        if any(step.relative for step in subrecipe.steps):
            self._diameter_sources.append(replace(self.resolve(subrecipe.source), read=None))
        self.results[name], self.last_outputs = subrecipe.result, subrecipe.outputs
        self._defaults.follow_subrecipe(name, subrecipe)

    def diameter_source(self) -> Source | None:
        """Return the image that a bundled recipe works on, or None if that is the main input."""
        if len(set(self._diameter_sources)) > 1:
            raise MorphologyError(
                "The steps would measure the diameter of objects in different images, but a "
                "recipe has only one diameter. Choose the image by adding the line "
                "'diameter_from: NAME'."
            )
        return next((each for each in self._diameter_sources if each != self._main), None)


def _parse_input(name: str, entry: Any, read_file: Callable[[str], CalibratedImage]) -> Input:
    given = _mapping("The input", entry or {}, _INPUT_KEYS)
    keys = {key: _text(key, value) for key, value in given.items() if value is not None}
    if "channel" in keys:
        keys["channel"] = as_typed_number(keys["channel"])
    if "file" in keys:
        keys["pixels"] = read_file(keys.pop("file"))
    return Input(name, **keys)


def _parse_step(entry: Any, shared: Mapping[str, Any], previous: str) -> Step:
    keys = dict(_mapping("The step", entry))
    if "operation" not in keys:
        raise MorphologyError(
            "The step has no operation. Add a line such as 'operation: opening'. The command "
            "`napari-morphology list` shows all operations."
        )
    operation = find_operation(_text("operation", keys.pop("operation")))
    name = keys.pop("name", None) or operation.name
    own = {key: _text(key, keys.pop(key, None)) or default for key, default in shared.items()}
    sources = {operation.source: Source(previous)}
    for key in operation.inputs:
        if (value := keys.pop(key, None)) is not None:
            with located(key):
                sources |= parse_sources(operation, key, value)
    relative = keys.pop("relative", None) or {}
    columns = keys.pop("columns", None) or {}
    return Step(name, operation.name, sources, keys, **own, relative=relative, columns=columns)


def parse_sources(entry: Operation, key: str, value: Any) -> dict[str, Source]:
    """Return the source of the input `key`, or one for each of its several images."""
    is_single = not isinstance(value, dict) or isinstance(value.get("from"), str)
    flat = {key: value} if is_single else entry.flatten_inputs({key: value})
    return {name: parse_source(each) for name, each in flat.items()}


def changed_step(old: Step, key: str, value: Any) -> Step:
    """Return the step with another value for one key, as `Recipe.with_setting` describes."""
    if key in ("unit", "space", "columns"):
        return replace(old, **{key: value})
    if key.startswith("columns."):
        return replace(old, columns={**old.columns, key.removeprefix("columns."): value})
    if parameter_of(key) in old.entry.inputs:
        kept = {n: s for n, s in old.inputs.items() if key not in (n, parameter_of(n))}
        return replace(old, inputs=kept | (parse_sources(old.entry, key, value) if value else {}))
    name = key.removeprefix("relative.")
    settings, relative = (
        {own: each for own, each in given.items() if own != name}
        for given in (old.settings, old.relative)
    )
    (settings if name == key else relative)[name] = value
    return replace(old, settings=settings, relative=relative)


def parse_source(value: Any) -> Source:
    if not isinstance(value, dict):
        return Source(value)
    keys = _mapping("The source", value, ("from", "read", "channel"))
    channel = as_typed_number(keys.get("channel"))
    return Source(_text("from", keys.get("from")), keys.get("read"), channel)


def _parse_output(value: Any) -> Output:
    if not isinstance(value, dict):
        return Output(_text("An output", value))
    if len(value) != 1:
        raise bad_argument(
            "An output", value, "write the name of a step, or a line as 'points: STEP'"
        )
    [(secondary, step)] = value.items()
    return Output(_text(secondary, step), secondary)


def as_document(
    recipe: Plan, files: Mapping[str, str], subrecipes: Iterable[Subrecipe] = ()
) -> dict[str, Any]:
    """Return the document of a recipe, in which each of the `subrecipes` is one step.

    `files` names the file of each stored input.
    """
    subrecipe_of = {step.name: subrecipe for subrecipe in subrecipes for step in subrecipe.steps}
    own = [step for step in recipe.steps if step.name not in subrecipe_of] or recipe.steps
    units = Counter(step.unit for step in own if step.entry.takes_spacing)
    unit = max(units, key=units.__getitem__, default=None)
    space = Counter(step.space for step in own).most_common(1)[0][0]
    defaults, steps = _StepDefaults(recipe.inputs), []
    for step in recipe.steps:
        if (subrecipe := subrecipe_of.get(step.name)) is None:
            steps.append(_step_document(step, defaults, unit, space))
        elif subrecipe.entry not in steps[-1:]:
            steps.append(dict(subrecipe.entry))
            defaults.follow_subrecipe(subrecipe.entry["name"], subrecipe)
    return _without_none(
        format=FORMAT,
        description=recipe.description or None,
        unit=unit or "pixels",
        space=space,
        diameter=plain_setting(recipe.diameter),
        diameter_from=recipe.diameter_from and source_document(recipe.diameter_from),
        inputs={
            each.name: _without_none(
                read=each.read,
                channel=each.channel,
                axes=each.axes,
                same_file_as=each.same_file_as,
                file=files.get(each.name),
            )
            for each in recipe.inputs
        },
        steps=steps,
        outputs=[{each.part: each.step} if each.part else each.step for each in recipe.outputs],
    )


def _without_none(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value is not None}


def source_document(source: Source, *, in_full: bool = False) -> Any:
    written = _without_none(**{"from": source.name}, read=source.read, channel=source.channel)
    return written if in_full or len(written) > 1 else source.name


def _step_document(
    step: Step, defaults: _StepDefaults, unit: str | None, space: str
) -> dict[str, Any]:
    """Return the document of a step, without a name or source that `defaults` already gives.

    `defaults` is then advanced by one step.
    """
    document: dict[str, Any] = {"name": step.name, "operation": step.operation}
    if step.name == step.operation == defaults.names.free(step.operation):
        del document["name"]
    default_source = (step.entry.source, Source(defaults.source))
    defaults.follow(step)
    for key, source in step.inputs_in_order():
        name, _, own = key.partition(".")
        # An image that is itself named "from" must not read as a single source.
        short = source_document(source, in_full=own == "from")
        if own:
            document.setdefault(name, {})[own] = short
        elif (key, source) != default_source:
            document[key] = short
    document |= {key: plain_setting(value) for key, value in step.settings.items()}
    if step.relative:
        document["relative"] = {key: plain_setting(value) for key, value in step.relative.items()}
    if step.columns:
        document["columns"] = dict(step.columns)
    if step.entry.takes_spacing and step.unit != unit:
        document["unit"] = step.unit or "pixels"
    if step.space != space:
        document["space"] = step.space
    return document
