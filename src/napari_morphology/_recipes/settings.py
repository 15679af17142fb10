"""The settings of a step: checked, read from text, and written as plain values."""

import dataclasses
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from .._core.catalog import kinds
from .._core.catalog.operations import Operation
from .._core.catalog.parameters import REQUIRED, Parameter
from .._core.errors import MorphologyError, bad_argument
from .._core.footprints.base import Footprint, MovedShape, Shape, as_shape
from .._core.footprints.patterns import NAMED_PATTERNS
from .._core.footprints.shapes import FAMILIES, SHAPES
from .._core.scalars import is_listed
from .._core.space.grid import Grid
from .footprint_text import footprint_text, parse_footprint, plain_number

_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_WHOLE = re.compile(r"[-+]?\d{1,30}", re.ASCII)
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def checked_settings(
    entry: Operation, given: Mapping[str, Any], space: str, relative: Collection[str] = ()
) -> dict[str, Any]:
    """Check the settings, and return those that differ from the default, in the recipe's form."""
    settings = {}
    for name, parameter in entry.settings.items():
        if name not in given:
            if parameter.default is REQUIRED and name not in relative:
                raise MorphologyError(f"{name} is missing. Give it a value. {parameter.help}")
            continue
        if name == "labels" and _word(given[name]) == "auto":
            continue
        value = checked_setting(parameter, given[name], space)
        if name == "labels" or not _is_default(parameter, value, space):
            settings[name] = value
    return settings


def _is_default(parameter: Parameter, value: Any, space: str) -> bool:
    default = parameter.default
    return default is not REQUIRED and value == checked_setting(parameter, default, space)


def checked_setting(parameter: Parameter, value: Any, space: str) -> Any:
    """Check one setting. `value` may be text, as it is in a recipe's file or a command line."""
    name, kind = parameter.name, parameter.kind
    if parameter.optional and (value is None or _word(value) in ("none", "null")):
        return None
    if value is None or isinstance(value, Mapping):
        raise bad_argument(name, value, f"give a value. {parameter.help.rstrip('.')}")
    grid = Grid.of((2,) * len(space))
    match kind:
        case kinds.Flag():
            value = _FLAGS.get(_word(value), value)
        case kinds.Choice():
            value = {_word(str(option)): option for option in kind.options}.get(_word(value), value)
        case kinds.Subset():
            words = re.findall(r"[^\s,;]+", value) if isinstance(value, str) else value
            value = [_word(each) or each for each in words] if is_listed(words) else words
        case kinds.Number() | kinds.Neighbours():
            value = as_typed_number(value)
        case kinds.Lengths() | kinds.Vector():
            value = _numbers(name, value)
        case kinds.AxisChoice():
            return _sides(name, value, space)
        case kinds.AnyFootprint():
            return _footprint(name, value, space)
        case kinds.ShapeFunction():
            family = FAMILIES.get(_word(value), value)
            if not any(family is each for each in FAMILIES.values()):
                raise bad_argument(name, value, f"choose from {', '.join(FAMILIES)}")
            return family
        case kinds.Patterns():
            return _patterns(name, kind, value, grid)
    if isinstance(kind, kinds.Neighbours):
        grid = Grid.of((2, 2, 2))  # So that a step can change between slices and the volume.
    return kind.check(name, value, grid)


def _word(value: Any) -> str:
    return value.strip().lower() if isinstance(value, str) else ""


def as_typed_number(value: Any) -> Any:
    """Convert text to the number that it spells. Anything else is left for the check to refuse."""
    if isinstance(value, list | tuple):
        return "a list"
    text = _word(value)
    return (
        int(text) if _WHOLE.fullmatch(text) else float(text) if _DECIMAL.fullmatch(text) else value
    )


def _numbers(name: str, value: Any) -> Any:
    if isinstance(value, str) and "," in value:
        raise bad_argument(name, value, "write a list as [1, 2], and a decimal number as 1.5")
    return [as_typed_number(each) for each in value] if is_listed(value) else as_typed_number(value)


def _sides(name: str, value: Any, space: str) -> str:
    is_text = isinstance(value, str | list | tuple) and all(isinstance(a, str) for a in value)
    letters = "".join(value).strip().upper() if is_text else "?"
    if len(set(letters)) < len(letters) or set(letters) - set(space):
        raise bad_argument(name, value, f"give axis letters from {space}")
    return "".join(letter for letter in space if letter in letters)


def _footprint(name: str, value: Any, space: str) -> Shape:
    if isinstance(value, list) and any(isinstance(row, str | list) for row in value):
        value = _listed_pixels(name, value)
    # Through its text, so that a saved recipe cannot differ from the one that was run.
    shape = parse_footprint(
        name, value if isinstance(value, str) else footprint_text(as_shape(value))
    )

    def check(values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) != len(space):
            advice = f"give one size, or one for each of the axes {space}"
            raise bad_argument(name, footprint_text(shape), advice)
        return values

    return with_axis_values(shape, check)


def _listed_pixels(name: str, value: Any, depth: int = 0) -> Any:
    if not isinstance(value, list):
        return as_typed_number(value)
    if depth > 2:
        raise bad_argument(name, value, "give at most three axes")
    return [_listed_pixels(name, each, depth + 1) for each in value]


def with_axis_values(shape: Shape, change: Callable[[tuple[float, ...]], Any]) -> Shape:
    """Apply `change` to each size or offset of `shape` that has one value for each axis."""
    if isinstance(shape, Footprint) or type(shape) not in (MovedShape, *SHAPES.values()):
        return shape
    fields = vars(shape)
    changed = {name: change(value) for name, value in fields.items() if isinstance(value, tuple)}
    if isinstance(shape, MovedShape):
        changed["shape"] = with_axis_values(shape.shape, change)
    return dataclasses.replace(shape, **changed)  # type: ignore[type-var]


def _patterns(name: str, kind: kinds.Patterns, value: Any, grid: Grid) -> Any:
    """Return a name or the text of one pattern, or a tuple of the texts of several."""
    checked = kind.check(name, value.strip() if isinstance(value, str) else value, grid)
    if isinstance(checked, str):
        return checked
    named = [key for key, each in NAMED_PATTERNS.items() if each == checked]
    if named and named[0] not in kind.methods:
        return named[0]
    return str(checked[0]) if len(checked) == 1 else tuple(map(str, checked))


def plain_setting(value: Any) -> Any:
    """Convert a checked setting to the text, number, flag or list that a recipe's file holds."""
    if isinstance(value, Shape):
        return footprint_text(value)
    return value.__name__ if isinstance(value, type) else plain_number(value)
