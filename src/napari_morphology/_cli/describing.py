"""The text of `list` and `describe`, from the catalog."""

import math
import textwrap
from pathlib import Path

from .._core.catalog import kinds
from .._core.catalog.operations import Family, Operation, Result, search_key
from .._core.catalog.parameters import REQUIRED, Parameter
from .._core.footprints.patterns import NAMED_PATTERNS
from .._core.footprints.shapes import FAMILIES
from .._operations import catalog
from .._recipes.bundles import bundled_names
from .._recipes.document import as_document
from .._recipes.model import unknown_operation
from .._recipes.recipe import Recipe
from .._recipes.settings import plain_setting
from .._recipes.yaml_text import yaml_text

_WIDTH = 100
_RESULTS = {
    Result.SAME: "an image of the same kind",
    Result.MASK: "a mask",
    Result.LABELS: "labels",
    Result.GRAY: "a gray image",
    Result.TABLE: "a table",
    Result.CURVE: "a table",
}
_NUMBERS = {
    "length": "a length",
    "size": "an area or a volume",
    "angle": "degrees",
    "intensity": "a gray value",
}


def _plain(text: str) -> str:
    return text.replace("`", "")


def _rows(rows: dict[str, str], width: int) -> list[str]:
    return [
        textwrap.fill(
            _plain(text),
            _WIDTH,
            initial_indent=f"  {name:{width}}  ",
            subsequent_indent=" " * (width + 4),
        )
        for name, text in rows.items()
    ]


def listing() -> str:
    width = max(map(len, catalog()))
    recipes = {
        name: Recipe.load(name).description.split(". ")[0].rstrip(".") + "."
        for name in bundled_names()
    }
    lines = ["Bundled recipes", *_rows(recipes, width)]
    for family in Family:
        members = {name: each.summary for name, each in catalog().items() if each.family is family}
        lines += ["", family.value, *_rows(members, width)]
    return "\n".join(lines)


def description(name: str) -> str:
    if name not in catalog() and (name in bundled_names() or Path(name).is_file()):
        recipe = Recipe.load(name)
        stored = {each.name: "(stored beside it)" for each in recipe.inputs if each.pixels}
        return yaml_text(as_document(recipe, stored)).rstrip()
    by_name = {search_key(other): each for each in catalog().values() for other in each.aliases}
    by_name |= {
        search_key(other): each for each in catalog().values() for other in (each.title, each.name)
    }
    if search_key(name) not in by_name:
        raise unknown_operation(name, bundled_names())
    return _operation_text(by_name[search_key(name)])


def _operation_text(entry: Operation) -> str:
    paragraphs = [f"{entry.name} ({entry.family.value})", _plain(entry.description)]
    paragraphs.append(f"It gives {_RESULTS[entry.result]}.")
    if entry.aliases:
        paragraphs.append(textwrap.fill(f"Also known as: {', '.join(entry.aliases)}.", _WIDTH))
    width = max(map(len, entry.parameters))
    for title, names in (("Inputs", entry.inputs), ("Settings", entry.settings)):
        rows = {name: _parameter_text(entry.parameters[name]) for name in names}
        if rows:
            paragraphs.append("\n".join([title, *_rows(rows, width)]))
    example = {"operation": entry.name}
    example |= {
        name: "NAME"
        for name in entry.inputs
        if name != entry.source and entry.parameters[name].is_required
    }
    example |= {name: plain_setting(value) for name, value in entry.example.items()}
    step = yaml_text({"steps": [example]}).rstrip()
    return "\n\n".join([*paragraphs, f"In a recipe\n{textwrap.indent(step, '  ')}"])


def _parameter_text(parameter: Parameter) -> str:
    default = parameter.default
    if default is REQUIRED:
        need = "required"
    elif default is None:
        need = "optional"
    elif parameter.name == "labels":
        need = "by default as the image is"
    else:
        need = f"default {plain_setting(default)}".lower()
    return f"{parameter.help} ({'; '.join(filter(None, [_values(parameter.kind), need]))})"


def _values(kind: kinds.Kind) -> str:
    match kind:
        case kinds.Number():
            noun = _NUMBERS.get(kind.unit or "", "a whole number" if kind.integer else "a number")
            least = f" from {kind.minimum:g}" if kind.minimum > -math.inf else ""
            return noun + least + (f" to {kind.maximum:g}" if kind.maximum < math.inf else "")
        case kinds.Choice():
            return " | ".join(map(str, kind.options))
        case kinds.Subset():
            return f"some of [{', '.join(kind.options)}]"
        case kinds.ColumnName():
            return "the name of a column, or a formula"
        case kinds.Flag():
            return "true | false"
        case kinds.Lengths():
            return "lengths, as [1, 2, 4]"
        case kinds.Vector():
            return "a length for each axis, as [0, 2, -3]"
        case kinds.AxisChoice():
            return "axis letters, as YX"
        case kinds.AnyFootprint():
            return "as disk(3), box(2), line(9, 45) or 010/111/010"
        case kinds.ShapeFunction():
            return " | ".join(FAMILIES)
        case kinds.Patterns():
            return f"{' | '.join([*kind.methods, *NAMED_PATTERNS])}, or as 000/x1x/111, or a list"
    return ""
