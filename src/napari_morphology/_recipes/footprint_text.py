"""Footprints as short text, such as `disk(3)` or `010/111/010`. Reading it runs no code."""

import ast
import dataclasses
import re
from typing import Any

from .._core.errors import MorphologyError, bad_argument
from .._core.footprints.base import Footprint, MovedShape, Shape
from .._core.footprints.shapes import SHAPES

_ROWS = re.compile(r"[01\s/|]+")
_MAKERS: dict[str, Any] = {**SHAPES, "Footprint": Footprint}
_EXAMPLES = (
    "write disk(3), box(2), diamond(2), octagon(4), line(9, 45), ring(2, 4), hemisphere(9, 20), "
    "or rows such as 010/111/010"
)


def plain_number(value: Any) -> Any:
    """Convert a number or nested numbers to plain numbers and lists, without a needless ".0"."""
    if isinstance(value, list | tuple):
        return [plain_number(each) for each in value]
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15
        else value
    )


def footprint_code(shape: Shape, prefix: str = "") -> str:
    """Return the Python expression for `shape`, with `prefix` before the name of its maker."""
    if isinstance(shape, MovedShape):
        moved = any(shape.offset) if isinstance(shape.offset, tuple) else shape.offset
        translation = f".translate({plain_number(shape.offset)})" if moved else ""
        return f"{footprint_code(shape.shape, prefix)}{'.reflect()' * shape.reflected}{translation}"
    if isinstance(shape, Footprint):
        arguments = [str(shape.array.astype(int).tolist())]
        if not _is_centred(shape):
            arguments.append(f"origin={list(shape.origin)}")
        if shape.heights is not None:
            arguments.append(f"heights={plain_number(shape.heights.tolist())}")
    elif type(shape) in SHAPES.values():
        arguments = [
            f"{field.name + '=' if field.kw_only else ''}{plain_number(value)}"
            for field in dataclasses.fields(shape)  # type: ignore[arg-type]
            if (value := getattr(shape, field.name)) != field.default or not field.kw_only
        ]
    else:
        raise bad_argument("footprint", shape, "use a named shape or a Footprint in a recipe")
    return f"{prefix}{type(shape).__name__}({', '.join(arguments)})"


def _is_centred(shape: Footprint) -> bool:
    return shape.origin == tuple(length // 2 for length in shape.array.shape)


def footprint_text(shape: Shape) -> str:
    if isinstance(shape, Footprint) and shape.heights is None and _is_centred(shape):
        cells = shape.array.astype(int).astype(str)
        slices = cells if cells.ndim == 3 else [cells]
        if cells.ndim == 2 or (cells.ndim == 3 and len(cells) > 1):
            return "|".join("/".join("".join(row) for row in rows) for rows in slices)
    return footprint_code(shape)


def parse_footprint(name: str, text: str) -> Shape:
    try:
        if _ROWS.fullmatch(text):
            slices = [part.split("/") for part in "".join(text.split()).split("|")]
            cells = [[[int(cell) for cell in row] for row in rows] for rows in slices]
            return Footprint(cells if len(cells) > 1 else cells[0])
        return _build(ast.parse(text.strip(), mode="eval").body)
    except MorphologyError as error:
        raise MorphologyError(f"{name} is {text[:60]!r}: {error}") from error
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError) as error:
        raise bad_argument(name, text, _EXAMPLES) from error


def _build(node: ast.expr) -> Shape:
    """Build the shape for a call of a maker, `reflect` or `translate`, with literal arguments."""
    match node:
        case ast.Call(func=ast.Name(id=maker)) if maker in _MAKERS:
            function = _MAKERS[maker]
        case ast.Call(func=ast.Attribute(value=inner, attr="reflect" | "translate" as method)):
            function = getattr(_build(inner), method)
        case _:
            raise ValueError("no footprint")
    keywords = {str(each.arg): ast.literal_eval(each.value) for each in node.keywords}
    return function(*map(ast.literal_eval, node.args), **keywords)
