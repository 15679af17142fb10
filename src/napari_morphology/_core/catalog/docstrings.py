"""The help of a public function: what its author wrote, with types and shared parameters."""

import inspect
import re
import textwrap
from dataclasses import dataclass

from . import kinds
from .operations import Operation, Result
from .parameters import COMMON_HELP, REQUIRED, Parameter

_WIDTH = 92
_IMPORTS = ">>> import numpy as np\n>>> import napari_morphology as nm\n\n"
_SECTIONS = ("Parameters", "Returns", "Notes", "References", "Examples")
_SHARED_TYPES = {
    "spacing": "float or sequence of float, optional",
    "axes": "int or sequence of int, optional",
}
_INPUT_TYPES = {
    kinds.Role.OBJECTS: "array_like of bool or int",
    kinds.Role.SEEDS: "array_like of bool or int",
    kinds.Role.REGION: "array_like of bool",
}
_RESULT_TYPES = {
    Result.MASK: "ndarray of bool",
    Result.LABELS: "ndarray of int",
    Result.TABLE: "pandas.DataFrame",
    Result.CURVE: "Granulometry",
}


@dataclass(frozen=True)
class Entry:
    """One parameter or one result."""

    name: str
    type: str
    text: str


@dataclass(frozen=True)
class Help:
    description: str
    parameters: list[Entry]
    returns: list[Entry]
    notes: str
    references: str
    #: A doctest, with its imports.
    examples: str

    @classmethod
    def of(cls, operation: Operation) -> "Help":
        written = sections(inspect.getdoc(operation.body) or "")
        parameters = [
            Entry(name, _parameter_type(each), each.help)
            for name, each in operation.parameters.items()
        ]
        shared = ["spacing", "axes"] if operation.takes_spacing else ["axes"]
        parameters += [Entry(name, _SHARED_TYPES[name], COMMON_HELP[name]) for name in shared]
        derived = _RESULT_TYPES.get(operation.result, "ndarray")
        returns = [
            Entry(each.name, each.type or derived, each.text)
            for each in entries(written.get("Returns", ""))
        ]
        return cls(
            written[""],
            parameters,
            returns,
            written.get("Notes", ""),
            written.get("References", ""),
            _IMPORTS + written["Examples"] if "Examples" in written else "",
        )

    def __str__(self) -> str:
        """Return the docstring in numpydoc's form."""
        wrapped = [Entry(p.name, p.type, textwrap.fill(p.text, _WIDTH)) for p in self.parameters]
        texts = (_entries_text(wrapped), _entries_text(self.returns), self.notes, self.references)
        titled = [
            f"{title}\n{'-' * len(title)}\n{text}"
            for title, text in zip(_SECTIONS, (*texts, self.examples), strict=True)
            if text
        ]
        return "\n\n".join([self.description, *titled]) + "\n"


def sections(docstring: str) -> dict[str, str]:
    """Return the text of each numpydoc section by its title.

    The text before the first section has the empty string as its key.
    """
    description, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    titles, texts = rest[::2], rest[1::2]
    if unknown := set(titles) - set(_SECTIONS):
        raise ValueError(f"The help shows only {_SECTIONS}, and would drop {unknown}")
    return {"": description.strip()} | {t: x.strip() for t, x in zip(titles, texts, strict=True)}


def entries(section: str) -> list[Entry]:
    """Parse Parameters or Returns. An entry is ``name`` or ``name : type``, then indented text."""
    found = re.findall(r"^(\S.*?)(?: : (.*))?\n((?:(?: .*)?(?:\n|\Z))*)", section, re.MULTILINE)
    return [Entry(name, type_, textwrap.dedent(text).strip()) for name, type_, text in found]


def _entries_text(listed: list[Entry]) -> str:
    return "\n".join(f"{e.name} : {e.type}\n{textwrap.indent(e.text, '    ')}" for e in listed)


def _parameter_type(parameter: Parameter) -> str:
    name, default = _kind_type(parameter.kind), parameter.default
    if default is REQUIRED:
        return f"{name} or None" if parameter.optional else name
    if default is None:
        return f"{name}, optional"
    return f"{name}, default {getattr(default, '__name__', repr(default))}"


def _kind_type(kind: kinds.Kind) -> str:
    match kind:
        case kinds.Input(several=True):
            return "array_like, or a mapping of names to them"
        case kinds.Input():
            return _INPUT_TYPES.get(kind.role, "array_like")
        case kinds.Number():
            return "int" if kind.integer else "float"
        case kinds.Neighbours():
            return "int"
        case kinds.Flag():
            return "bool"
        case kinds.Choice():
            return "{" + ", ".join(map(repr, kind.options)) + "}"
        case kinds.Subset():
            return "str or sequence of str"
        case kinds.ColumnName():
            return "str"
        case kinds.Lengths() | kinds.Vector():
            return "float or sequence of float"
        case kinds.AxisChoice():
            return "int or sequence of int"
        case kinds.AnyFootprint():
            return "footprint or array_like"
        case kinds.ShapeFunction():
            return "callable"
        case kinds.Patterns():
            methods = "".join(f"{method!r}, " for method in kind.methods)
            return f"{methods}Pattern, str or a sequence of them"
    return "object"
