"""A layer's table of features as plain arrays, which can be read without running any code."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .document import Column, as_key


def table_as_arrays(table: Any) -> tuple[list[Column], dict[str, Array]]:
    """Return a table's columns as arrays: numbers as they are, categories as codes, else JSON."""
    columns, arrays = [], {}
    for at, (name, cells) in enumerate(table.items()):
        column = Column(name=json.loads(_text(name)), dtype=str(cells.dtype))
        if isinstance(cells.dtype, pd.CategoricalDtype):
            column.categories = json.loads(_text(cells.cat.categories.tolist()))
            column.ordered, values = bool(cells.cat.ordered), cells.cat.codes.to_numpy(copy=True)
        elif isinstance(cells.dtype, np.dtype) and cells.dtype.kind != "O":
            values = cells.to_numpy(copy=True)  # With pandas 2.2, np.array would give a view.
        else:
            texts = zip(map(_text, cells.tolist()), cells.isna(), strict=True)
            values = np.array(["null" if is_empty else text for text, is_empty in texts], str)
        columns.append(column)
        arrays[f"feature {at}"] = values
    return columns, arrays


def _text(cell: Any) -> str:
    return json.dumps(cell, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x))


def table_from_arrays(columns: Sequence[Column], arrays: Mapping[str, Array]) -> Any:
    table = {}
    for at, column in enumerate(columns):
        cells: Any = arrays[f"feature {at}"]
        if column.dtype == "category":
            cells = pd.Categorical.from_codes(cells, column.categories, column.ordered)
        elif cells.dtype.kind == "U":
            cells = pd.Series(map(json.loads, cells.tolist()), dtype=object)
            # A type of another library, or of another version of pandas, is no reason to fail.
            with suppress(TypeError, ValueError):
                cells = cells.astype(column.dtype)
        table[as_key(column.name)] = cells
    return pd.DataFrame(table)
