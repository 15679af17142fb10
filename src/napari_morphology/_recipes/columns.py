"""The columns of a step's table: those that formulas add, and those named after an axis."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._core.formulas import Formula, derived_columns
from .space import axis_names


def with_derived(table: Any, definitions: Mapping[str, str], axes: str) -> Any:
    """Return `table` with derived columns. A formula may name an axis by number or by letter."""
    import pandas as pd  # Slow to import.

    measured = dict(with_axis_names(table, axes).items()) | dict(table.items())
    table = table.copy(deep=False)
    for name, values in derived_columns(measured, definitions, taken=["unit"]).items():
        if Formula(definitions[name]).is_yes_or_no:
            values = pd.array(values, "boolean") if np.isnan(values).any() else values != 0
        table[name] = values
    return table


def with_axis_names(table: Any, axes: str, unchanged: Collection[str] = ()) -> Any:
    """Replace the axis numbers in `table` by letters, so files with other axes share columns."""
    return table.rename(columns=lambda name: name if name in unchanged else axis_named(name, axes))


def axis_named(column: str, axes: str) -> str:
    match = re.fullmatch(r"(.+)_(\d)", column)
    if not match or int(match[2]) >= len(axes):
        return column
    name = axis_names(axes)[int(match[2])]
    return name if match[1] == "axis" else f"{match[1]}_{name}"


def axis_numbered(column: str, axes: str) -> str:
    """Return the function's own name for a column that `axis_named` has renamed."""
    stem, _, letter = column.rpartition("_")
    is_place = stem.endswith(("centroid", "box_min", "box_max")) and letter in axis_names(axes)
    return f"{stem}_{axis_names(axes).index(letter)}" if is_place else column
