"""The CSV files about all images of a run."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..._core.jobs import checkpoint
from ..._core.words import by_sides
from ..._files.tables import write_csv_parts
from .ledger import Entries
from .outcomes import Status
from .overview import Row
from .record import RunFiles
from .summaries import Cells, Summaries, Table

# A screen's tables can be larger than memory, so they are written in parts of about this size.
_ROWS_AT_ONCE = 50_000


def write_tables(files: RunFiles, entries: Entries, rows: Sequence[Row]) -> list[Path]:
    """Write one CSV file for each table of the recipe."""

    def table_of(name: str, row: Row) -> Table:
        return entries.read(row.outcome.item).tables[name]

    written = []
    for name, path in files.tables.items():
        if own := [row for row in rows if name in row.outcome.rows]:
            _write(own, partial(table_of, name), path)
            written.append(path)
    return written


def write_summaries(
    files: RunFiles, entries: Entries, rows: Sequence[Row], summaries: Summaries
) -> list[Path]:
    """Write the tables that have a row for each image, frame, well, and frame of a well."""

    def of_image(row: Row) -> Table:
        cells = _cells(row)
        own = {n: each for n, each in summaries.images.get(row, {}).items() if n not in cells}
        return _as_columns([cells | own])

    _write(rows, of_image, files.images)
    written = [files.images]
    if framed := [row for row in rows if row.outcome.facts.get("frames")]:
        _write(framed, lambda row: _as_columns(entries.read(row.outcome.item).frames), files.frames)
        written.append(files.frames)
    wells = [{**well.columns, **cells} for well, cells in summaries.wells.items()]
    for path, cells in ((files.wells, wells), (files.well_frames, summaries.well_frames)):
        if cells:
            write_csv_parts([_data_frame(_as_columns(cells))], path)
            written.append(path)
    return written


def _cells(row: Row) -> Cells:
    outcome, facts = row.outcome, row.outcome.facts
    sizes = facts.get("voxel_size", {})
    return {
        # Whether it was resumed makes no difference to the table.
        "status": (Status.DONE if outcome.has_results else outcome.status).value,
        **outcome.figures,
        **({"channel": facts["channel"]} if "channel" in facts else {}),
        "axes": facts.get("axes"),
        "shape": by_sides(facts.get("shape", ())),
        **{f"voxel_size_{letter.lower()}": sizes.get(letter, math.nan) for letter in "ZYX"},
        "voxel_unit": facts.get("unit"),
        "corrected": outcome.corrected,
        "warnings": " ".join(outcome.warnings),
        "outlier": " ".join(outcome.unusual),
        "error": outcome.message,
    }


def _as_columns(rows: Sequence[Cells]) -> Table:
    return {name: [each.get(name) for each in rows] for name in _all_columns(rows)}


def _data_frame(table: Table) -> Any:
    import pandas as pd  # Slow to import.

    # Use the object type, or a column that some rows lack would turn integers into floats.
    return pd.DataFrame(table, dtype=object)


def _write(rows: Sequence[Row], table_of: Callable[[Row], Table], path: Path) -> None:
    """Write the tables of the images as one, with each image's file and fields in front."""
    columns = _all_columns(map(table_of, rows))
    leading = [{"file": row.file} | _fields(row, {"file", *columns}) for row in rows]
    names = [*dict.fromkeys(name for each in leading for name in each), *columns]

    def parts() -> Iterator[Any]:
        part: dict[str, list[Any]] = {name: [] for name in names}
        for row, own in zip(rows, leading, strict=True):
            table = table_of(row)
            count = len(next(iter(table.values()), ()))
            for name, cells in part.items():
                cells += table.get(name) or [own.get(name)] * count
            if len(part["file"]) >= _ROWS_AT_ONCE or row is rows[-1]:
                checkpoint()
                yield _data_frame(part)
                part = {name: [] for name in names}

    write_csv_parts(parts(), path)


def _fields(row: Row, taken: Collection[str]) -> Cells:
    fields = row.outcome.item.fields
    return {f"file_{name}" if name in taken else name: value for name, value in fields.items()}


def _all_columns(tables: Iterable[Iterable[str]]) -> list[str]:
    """Return all columns, each as near as possible to its position in its own table."""
    merged: list[str] = []
    for columns in dict.fromkeys(map(tuple, tables)):
        at = 0
        for column in columns:
            if column not in merged:
                merged.insert(at, column)
            at = merged.index(column) + 1
    return merged
