"""The type stub. The package loads its names on first use, so editors and mypy cannot see them."""

import inspect

import napari_morphology
from napari_morphology._core.catalog import kinds
from napari_morphology._core.catalog.operations import Operation, Result
from napari_morphology._operations import catalog

_HEAD = """\
# Written from the catalog by `python scripts/dev.py generate`.
# fmt: off
# ruff: noqa
# A dask array is array-like too, and the first overload that fits is meant to win.
# mypy: disable-error-code="overload-overlap"
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, SupportsFloat, SupportsIndex, TypeAlias, overload

import dask.array as da
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._core.footprints.base import Shape as _Shape
"""
_ALIASES = """\
__version__: str

class _Lazy(Protocol):
    @property
    def chunks(self) -> tuple[Any, ...]: ...
    @property
    def dtype(self) -> Any: ...

_Floats: TypeAlias = SupportsFloat | Sequence[SupportsFloat] | NDArray[Any]
_Ints: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | NDArray[np.integer[Any]]
_Footprint: TypeAlias = _Shape | NDArray[Any] | Sequence[Sequence[Any]] | Sequence[int]
_Patterns: TypeAlias = Pattern | str | Sequence[Pattern | str]
"""
_SHARED = {"spacing": "_Floats | None", "axes": "_Ints | None"}
_RESULTS = {
    Result.MASK: "NDArray[np.bool_]",
    Result.LABELS: "NDArray[np.integer[Any]]",
    Result.TABLE: "pd.DataFrame",
    Result.CURVE: "Granulometry",
}


def _kind_type(kind: kinds.Kind) -> str:
    match kind:
        case kinds.Input(several=True):
            return "ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy]"
        case kinds.Input():
            return "ArrayLike | _Lazy"
        case kinds.Number():
            return "SupportsIndex" if kind.integer else "SupportsFloat"
        case kinds.Neighbours():
            return "SupportsIndex"
        case kinds.Flag():
            return "bool"
        case kinds.Choice():
            return f"Literal[{', '.join(map(repr, kind.options))}]"
        case kinds.Subset():
            option = f"Literal[{', '.join(map(repr, kind.options))}]"
            return f"{option} | Sequence[str]"
        case kinds.ColumnName():
            return "str"
        case kinds.Lengths() | kinds.Vector():
            return "_Floats"
        case kinds.AxisChoice():
            return "_Ints"
        case kinds.AnyFootprint():
            return "_Footprint"
        case kinds.ShapeFunction():
            return "Callable[[float], _Footprint]"
        case kinds.Patterns():
            return "_Patterns"
    raise TypeError(f"{kind} has no type: give it one here and in _core/catalog/docstrings.py")


def _definition(operation: Operation, types: dict[str, str], result: str) -> str:
    lines: list[str] = []
    for name, parameter in inspect.signature(operation.function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in lines:
            lines.append("*")
        lines.append(
            f"{name}: {types[name]}{' = ...' * (parameter.default is not parameter.empty)}"
        )
    listing = "".join(f"    {line},\n" for line in lines)
    return f"def {operation.name}(\n{listing}) -> {result}: ...\n"


def _declaration(operation: Operation) -> str:
    types = _SHARED | {
        name: _kind_type(parameter.kind) + " | None" * parameter.optional
        for name, parameter in operation.parameters.items()
    }
    in_memory = _definition(operation, types, _RESULTS.get(operation.result, "NDArray[Any]"))
    if not operation.gives_array:
        return in_memory
    lazy = _definition(operation, types | {operation.source: "_Lazy"}, "da.Array")
    return f"@overload\n{lazy}@overload\n{in_memory}"


def stub() -> str:
    imports = "".join(
        f"from .{module} import {name} as {name}\n"
        for module, names in sorted(napari_morphology._EXPORTS.items())
        for name in sorted(names)
    )
    return f"{_HEAD}{imports}\n{_ALIASES}\n{''.join(map(_declaration, catalog().values()))}"
