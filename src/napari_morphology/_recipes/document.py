"""Format 1 of a recipe's file, as mappings and lists. What it accepts must be accepted for ever."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._core.catalog.operations import Operation, parameter_of
from .._core.errors import MorphologyError, bad_argument, located
from .._files.calibrated import CalibratedImage
from .model import Input, Names, Output, Plan, Source, Step, find_operation, step_place, unknown
from .settings import as_typed_number, plain_setting
from .space import VOLUME, as_space, as_unit

FORMAT = 1

_RECIPE_KEYS = ("format", "description", "unit", "space", "diameter", "inputs", "steps", "outputs")
_INPUT_KEYS = ("read", "channel", "axes", "same_file_as", "file")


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


def parse_document(document: Any, read_file: Callable[[str], CalibratedImage]) -> dict[str, Any]:
    """The arguments of `Recipe`."""
    if not isinstance(document, dict) or "format" not in document:
        raise MorphologyError(
            f"format is missing: a recipe starts with the line 'format: {FORMAT}'."
        )
    if as_typed_number(document["format"]) != FORMAT:
        advice = f"this version reads format {FORMAT}, so update napari-morphology for a later one"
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
    steps: list[Step] = []
    implied = _Implied(inputs)
    for number, entry in enumerate(listed, 1):
        title = entry.get("name") or entry.get("operation") if isinstance(entry, dict) else None
        with located(step_place(number, title)):
            step = _parse_step(entry, shared, implied.source)
            if not entry.get("name"):
                step = replace(step, name=implied.names.free(step.operation))
            steps.append(step)
            implied.follow(step)
    outputs = document.get("outputs") or []
    with located("Outputs"):
        return {
            "inputs": tuple(inputs),
            "steps": tuple(steps),
            "outputs": tuple(
                map(_parse_output, outputs if isinstance(outputs, list) else [outputs])
            ),
            "description": (_text("description", document.get("description")) or "").strip(),
            "diameter": document.get("diameter"),
        }


class _Implied:
    """The name and the source that the next step has if it gives none."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self.names, self.source = Names(each.name for each in inputs), inputs[0].name

    def follow(self, step: Step) -> None:
        self.names.take(step.name)
        if step.entry.gives_array:
            self.source = step.name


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
        raise MorphologyError("operation is missing: `napari-morphology list` shows them all.")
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
    """The source of the input `key`, or one for each of its several images."""
    is_single = not isinstance(value, dict) or isinstance(value.get("from"), str)
    spread = {key: value} if is_single else entry.spread({key: value})
    return {name: _parse_source(each) for name, each in spread.items()}


def changed_step(old: Step, key: str, value: Any) -> Step:
    """The step with another value for one key, as `Recipe.with_setting` describes."""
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


def _parse_source(value: Any) -> Source:
    if not isinstance(value, dict):
        return Source(value)
    keys = _mapping("The source", value, ("from", "read", "channel"))
    channel = as_typed_number(keys.get("channel"))
    return Source(_text("from", keys.get("from")), keys.get("read"), channel)


def _parse_output(value: Any) -> Output:
    if not isinstance(value, dict):
        return Output(_text("An output", value))
    if len(value) != 1:
        raise bad_argument("An output", value, "write STEP, or one result as in 'points: STEP'")
    [(part, step)] = value.items()
    return Output(_text(part, step), part)


def as_document(recipe: Plan, files: Mapping[str, str]) -> dict[str, Any]:
    """`files` names the file of each input whose pixels are stored."""
    units = Counter(step.unit for step in recipe.steps if step.entry.takes_spacing)
    unit = max(units, key=units.__getitem__, default=None)
    space = Counter(step.space for step in recipe.steps).most_common(1)[0][0]
    implied = _Implied(recipe.inputs)
    return _present(
        format=FORMAT,
        description=recipe.description or None,
        unit=unit or "pixels",
        space=space,
        diameter=plain_setting(recipe.diameter),
        inputs={
            each.name: _present(
                read=each.read,
                channel=each.channel,
                axes=each.axes,
                same_file_as=each.same_file_as,
                file=files.get(each.name),
            )
            for each in recipe.inputs
        },
        steps=[_step_document(step, implied, unit, space) for step in recipe.steps],
        outputs=[{each.part: each.step} if each.part else each.step for each in recipe.outputs],
    )


def _present(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value is not None}


def _step_document(step: Step, implied: _Implied, unit: str | None, space: str) -> dict[str, Any]:
    """Without the name and the source where `implied` has them. That then moves on a step."""
    document: dict[str, Any] = {"name": step.name, "operation": step.operation}
    if step.name == step.operation == implied.names.free(step.operation):
        del document["name"]
    unsaid = (step.entry.source, Source(implied.source))
    implied.follow(step)
    for key, source in step.inputs_in_order():
        name, _, own = key.partition(".")
        written = _present(**{"from": source.name}, read=source.read, channel=source.channel)
        # An image that is itself named "from" must not read as a single source.
        short = source.name if len(written) == 1 and own != "from" else written
        if own:
            document.setdefault(name, {})[own] = short
        elif (key, source) != unsaid:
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
