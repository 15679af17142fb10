"""Tables as CSV files."""

from collections.abc import Iterable
from typing import Any

from .atomic import PathLike, replacing

_FORMULA_STARTS = ("=", "+", "-", "@")


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and (
        cell.startswith(("\t", "\r")) or cell.lstrip().startswith(_FORMULA_STARTS)
    ):
        return f"'{cell}"
    return cell


def write_csv(table: Any, path: PathLike) -> None:
    """Save a pandas table, without its index, as a CSV file that spreadsheets open correctly.

    Text that a spreadsheet would run as a formula gets an apostrophe in front. The file appears
    only when it is complete.
    """
    write_csv_parts([table], path)


def write_csv_parts(parts: Iterable[Any], path: PathLike) -> None:
    """Save tables that have the same columns as one, with only one of them in memory at a time."""
    # Without the byte order mark, Excel reads µm as Âµm.
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        for number, table in enumerate(parts):
            _with_inert_text(table).to_csv(
                file, index=False, header=not number, lineterminator="\r\n"
            )


def _with_inert_text(table: Any) -> Any:
    import pandas as pd  # Slow to import.

    safe = table.rename(columns=_inert)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_inert(cell) for cell in table.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, table.index, dtype=object).array)
    return safe
