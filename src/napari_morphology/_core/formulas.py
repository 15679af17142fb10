"""Derived columns of a table, such as "ratio = nucleus_gfp_mean / ring_gfp_mean".

A formula is parsed and then worked out node by node. It is never run as code.
"""

import ast
import itertools
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from .arrays import Array
from .catalog.columns import features_for
from .errors import MorphologyError, bad_argument, located, unknown
from .words import sentence

_LONGEST = 500
# A name may start with a digit, as 488_mean does. One with other signs stands between backticks.
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\w))|`[^`]+`|\w+")
_DEFINITION = re.compile(r"\s*(`[^`]+`|[^=<>!]+?)\s*=(?!=)(.*)", re.DOTALL)
_WORDS = ("and", "or", "not")
_SIGNS = str.maketrans(
    {"×": "*", "÷": "/", "−": "-", "–": "-", "^": "**", "≥": ">=", "≤": "<=", "≠": "!="}
    | {"&": " and ", "|": " or "}
)
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_YES_OR_NO: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}
_NODES = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Name, ast.Load)


class Formula:
    """Columns and numbers, joined by arithmetic, comparisons, `and`, `or` and `not`."""

    def __init__(self, text: str) -> None:
        if len(text) > _LONGEST:
            raise bad_argument("The formula", text, f"use at most {_LONGEST} characters")
        # Python's parser sees a placeholder for each name and number, so any name can be used.
        self._operands: list[str | float] = []
        source = " ".join(_TOKEN.sub(self._placeholder, text).translate(_SIGNS).split())
        try:
            self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError) as error:
            raise _unreadable(text) from error
        allowed = (*_NODES, *_ARITHMETIC, *_YES_OR_NO)
        if not all(isinstance(node, allowed) for node in ast.walk(self._tree)):
            raise _unreadable(text)

    def _placeholder(self, token: re.Match[str]) -> str:
        if token[0].lower() in _WORDS:
            return f" {token[0].lower()} "
        self._operands.append(float(token[0]) if token["number"] else token[0].strip("`"))
        return f" _{len(self._operands) - 1} "

    @property
    def names(self) -> list[str]:
        """Return the columns that the formula uses."""
        return [each for each in self._operands if isinstance(each, str)]

    @property
    def is_yes_or_no(self) -> bool:
        tree = self._tree
        return isinstance(tree, ast.Compare) or type(getattr(tree, "op", None)) in _YES_OR_NO

    def values(self, columns: Mapping[str, Any]) -> Array:
        """Return the result as floats, with 1 for yes, 0 for no and NaN where it is undefined."""
        operands = [
            each if type(each) is float else _numbers(each, columns) for each in self._operands
        ]

        def value(node: Any) -> Array:
            match node:
                case ast.BinOp():
                    return calculate(node.op, value(node.left), value(node.right))
                case ast.UnaryOp():
                    return calculate(node.op, value(node.operand))
                case ast.BoolOp():
                    return reduce(lambda a, b: calculate(node.op, a, b), map(value, node.values))
                case ast.Compare():
                    pairs = itertools.pairwise(map(value, [node.left, *node.comparators]))
                    tests = (calculate(op, *pair) for op, pair in zip(node.ops, pairs, strict=True))
                    return reduce(np.multiply, tests)
            return np.asarray(operands[int(node.id[1:])])

        def calculate(operator: ast.AST, *arguments: Array) -> Array:
            result = (_ARITHMETIC | _YES_OR_NO)[type(operator)](*arguments)
            # A division by zero has no value, and a missing value is neither large nor small.
            is_missing = reduce(np.logical_or, map(np.isnan, arguments), np.isinf(result))
            return np.where(is_missing, np.nan, result)

        with np.errstate(all="ignore"):
            return np.broadcast_to(value(self._tree), len(next(iter(columns.values())))).copy()


def _unreadable(text: str) -> MorphologyError:
    advice = "use only columns, numbers, brackets, + - * / ^, < <= > >= == !=, and, or, not"
    if re.search(r"\d,\d", text):
        advice = "write a decimal number with a point, as in 1.5"
    elif re.search(r"(?<![=<>!])=(?![=<>])", text):
        advice = "write == to compare, and put ; between two formulas"
    elif re.search(r"\w \w", re.sub(rf"\b({'|'.join(_WORDS)})\b", "&", text)):
        advice = "add the missing sign, or put a name with a space between backticks: `my gfp_mean`"
    elif re.search(r"\((µm|nm|mm|pixel|px)", text):
        advice = "write the name of a column without its unit"
    return MorphologyError(f"The formula {text.strip()!r} cannot be read. {sentence(advice)}")


def _numbers(name: Any, columns: Mapping[str, Any]) -> Array:
    if name not in columns:
        if features := features_for(name):
            raise MorphologyError(
                f"There is no column {name!r}. To get it, measure with the feature "
                f"{features[0]!r}. The table has {', '.join(columns)}."
            )
        raise unknown("column", name, columns)
    if columns[name].dtype.kind not in "biuf":
        raise MorphologyError(f"The column {name!r} holds text. Use a column of numbers.")
    return as_floats(columns[name])


def as_floats(column: Any) -> Array:
    """Convert a NumPy or pandas column to floats, with NaN where a value is missing."""
    if isinstance(column, np.ndarray):
        return column.astype(float)
    return column.to_numpy(float, na_value=np.nan)


def renamed(text: str, rename: Callable[[str], str]) -> str:
    """Return the text of formulas with another name for each column."""
    return re.sub(r"`([^`]+)`|\w+", lambda m: f"`{rename(m[1])}`" if m[1] else rename(m[0]), text)


def as_definitions(given: Any, unnamed: str | None = None) -> dict[str, str]:
    """Return each derived column's formula, from a mapping or from "name = formula; name = …".

    A formula without a name is refused, unless `unnamed` is given: then it gets that name.
    """
    pairs = list(given.items()) if isinstance(given, Mapping) else []
    for lines in [] if isinstance(given, Mapping) else np.ravel(np.array(given or [], object)):
        if isinstance(lines, Mapping):
            pairs += lines.items()
            continue
        for line in filter(str.strip, re.split(r"[;\n]", str(lines))):
            match = _DEFINITION.fullmatch(line)
            if not match and unnamed is None:
                advice = "write a name and a formula, as in ratio = gfp_mean / dapi_mean"
                raise bad_argument("The new column", line.strip(), advice)
            pairs.append((match[1].strip("`"), match[2]) if match else (unnamed, line))
    definitions: dict[str, str] = {}
    for name, text in pairs:
        if not isinstance(name, str) or not name.strip() or name.strip() in definitions:
            raise bad_argument("The name of a new column", name, "give each column its own name")
        with located("column" if name == unnamed else f"Column {name.strip()!r}"):
            if not isinstance(text, str | int | float):
                raise bad_argument(
                    "The formula", text, "write a formula such as gfp_mean / dapi_mean"
                )
            definitions[name.strip()] = " ".join(str(text).split())
            Formula(definitions[name.strip()])
    return definitions


def definitions_text(definitions: Mapping[str, str]) -> str:
    """Return the text that `as_definitions` reads."""
    names = (name if re.fullmatch(r"\w+", name) else f"`{name}`" for name in definitions)
    return "; ".join(map("{} = {}".format, names, definitions.values()))


def used_by(name: str, definitions: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """Return the definitions that the column `name` needs, and the measured columns they use."""
    needed = {name: None}
    for each, text in reversed(list(definitions.items())):
        if each in needed:
            needed |= dict.fromkeys(Formula(text).names)
    used = {each: text for each, text in definitions.items() if each in needed}
    return used, [each for each in needed if each not in used]


def derived_columns(
    columns: Mapping[str, Any], definitions: Mapping[str, str], taken: Collection[str] = ()
) -> dict[str, Array]:
    """Compute each derived column as `Formula.values` does. Each may use the earlier ones."""
    derived: dict[str, Array] = {}
    for name, text in definitions.items():
        if name in columns or name in taken:
            raise MorphologyError(
                f"There is a column {name!r} already. Choose another name for the new column, or "
                "write == to compare two values."
            )
        with located(repr(text)):
            derived[name] = Formula(text).values({**columns, **derived})
    return derived
