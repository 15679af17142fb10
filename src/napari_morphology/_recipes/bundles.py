"""The bundled recipes, and one of them as a step of another recipe.

Such a subrecipe is expanded on loading: `recipe: nuclei` gives the steps "nuclei.blurred",
"nuclei.split" and so on. Saving writes them as one step again, with what was changed under `set`.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from .._core.errors import MorphologyError, bad_argument, located, unknown
from .._files.images import read_image
from .document import Subrecipe, changed_step, parse_document, parse_source, source_document
from .model import Output, Plan, Source, Step, kind_of, split_name
from .settings import plain_setting
from .yaml_text import parse_yaml

BUNDLED = Path(__file__).with_name("bundled")


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


@cache
def _bundled(name: str) -> Plan:
    if name not in bundled_names():
        raise unknown("bundled recipe", name, bundled_names())
    document = parse_yaml((BUNDLED / f"{name}.yaml").read_text("utf-8"))
    return Plan(**parse_document(document, read_image, expand_subrecipe))


def subrecipe_steps(inner: Plan, name: str, source: Source) -> list[Step]:
    """Return the steps of `inner` for another recipe, where they work on `source`."""
    main = inner.inputs[0]

    def outer(own: Source) -> Source:
        if own.name != main.name:
            return replace(own, name=f"{name}.{own.name}")
        return replace(source, read=own.read or source.read or main.read)

    return [
        replace(
            step, name=f"{name}.{step.name}", inputs={k: outer(s) for k, s in step.inputs.items()}
        )
        for step in inner.steps
    ]


def expand_subrecipe(entry: Mapping[str, Any], name: str, previous: str) -> Subrecipe:
    """Expand a step that has the key "recipe". By default it works on the image `previous`."""
    inner = _bundled(entry["recipe"].lower())
    keys = ("name", "recipe", inner.inputs[0].name, "set")
    for key in entry.keys() - set(keys):
        raise unknown("key", key, keys)
    with located(keys[2]):
        source = parse_source(entry.get(keys[2]) or previous)
    changes = entry.get("set") or {}
    if not isinstance(changes, dict):
        raise bad_argument("set", changes, "write lines of the form 'STEP.KEY: VALUE'")
    for place, value in changes.items():
        with located(f"set {place}"):
            own, key = split_name(str(place), (step.name for step in inner.steps), ".", "step")
            inner = inner.with_step(changed_step(inner.step(own), key, value))
    outputs = [Output(f"{name}.{each.step}", each.part) for each in inner.outputs]
    result = next(each.step for each in inner.outputs if kind_of(inner, each).is_array)
    return Subrecipe(
        entry, source, subrecipe_steps(inner, name, source), outputs, f"{name}.{result}"
    )


def bundled_like(steps: Sequence[Step]) -> str | None:
    """Return the bundled recipe that has these steps, whatever their settings are."""
    own = {(step.name.rpartition(".")[2], step.operation) for step in steps}
    has_all = (
        n for n in bundled_names() if own <= {(s.name, s.operation) for s in _bundled(n).steps}
    )
    return next(has_all, None)


def find_subrecipes(recipe: Plan) -> Iterator[Subrecipe]:
    """Yield each sequence of steps that can be written as one step with the key "recipe"."""
    taken = {*recipe.input_names, *(step.name for step in recipe.steps)}
    runs = itertools.groupby(recipe.steps, lambda step: step.name.rpartition(".")[0])
    groups = [(name, list(steps)) for name, steps in runs]
    for name, steps in groups:
        is_alone = name not in taken and [each for each, _ in groups].count(name) == 1
        if name and is_alone and (bundled := bundled_like(steps)):
            with suppress(MorphologyError):
                subrecipe = expand_subrecipe(_entry(name, bundled, steps), name, "")
                # A recording lacks the steps that its result does not need.
                if all(step in subrecipe.steps for step in steps):
                    yield subrecipe


def _entry(name: str, bundled: str, steps: Sequence[Step]) -> dict[str, Any]:
    inner, changes = _bundled(bundled), dict[str, Any]()
    for step in steps:
        own = step.name.rpartition(".")[2]
        before, now = _values(inner.step(own)), _values(step)
        for key in before.keys() & step.entry.settings.keys() - now.keys() - step.relative.keys():
            now[key] = plain_setting(step.entry.settings[key].default)
        changes |= {f"{own}.{key}": each for key, each in now.items() if each != before.get(key)}
    main, source = inner.inputs[0], steps[0].inputs[steps[0].entry.source]
    source = replace(source, read=None) if source.read == main.read else source
    entry = {"name": name, "recipe": bundled, main.name: source_document(source)}
    return entry | ({"set": changes} if changes else {})


def _values(step: Step) -> dict[str, Any]:
    """Return the values of a step that `set` can change, by their keys there."""
    values = {**step.settings, **{f"relative.{key}": each for key, each in step.relative.items()}}
    values |= {f"columns.{key}": each for key, each in step.columns.items()}
    values |= {"unit": step.unit or "pixels", "space": step.space}
    return {key: plain_setting(each) for key, each in values.items()}
