"""The tables about all images of a run."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._core.words import by_sides
from ..._files.tables import write_csv
from .items import Item
from .ledger import Ledger
from .outcomes import ImageStatus, Status
from .outliers import far_figures, other_scales
from .record import RunFiles


@dataclass(frozen=True)
class Row:
    """One image, done or failed."""

    outcome: ImageStatus
    #: Its path in the tables.
    file: str


def with_outliers(outcomes: Sequence[ImageStatus]) -> list[ImageStatus]:
    good = [each for each in outcomes if each.has_results]
    far = far_figures([each.figures for each in good])
    scales = other_scales([_pixel_size(each.facts) for each in good])
    marked = {}
    for outcome, own, scale in zip(good, far, scales, strict=True):
        if findings := own + scale:
            distances, sentences = zip(*findings, strict=True)
            marked[outcome.item] = replace(outcome, unusual=sentences, distance=max(distances))
    return [marked.get(each.item, each) for each in outcomes]


def overview(outcomes: Sequence[ImageStatus], items: Sequence[Item]) -> list[Row]:
    """In the order of `items`. The other `outcomes` are paths that gave no image, and come last."""
    order = {item: at for at, item in enumerate(items)}
    listed = [each for each in outcomes if each.status is not Status.SKIPPED]
    listed.sort(key=lambda each: order.get(each.item, len(order)))
    shown = short_paths([each.item for each in listed if each.item in order])
    return [Row(each, shown.get(each.item, each.path.as_posix())) for each in listed]


def _pixel_size(facts: Mapping[str, Any]) -> str:
    sizes = by_sides(facts.get("voxel_size", {}).values(), ".3g")
    return f"{sizes} {facts['unit']}" if sizes else "unknown"


def short_paths(items: Sequence[Item]) -> dict[Item, str]:
    """Each path from the deepest folder that they all share."""
    whole = {item: Path(os.path.normpath(item.path.absolute())) for item in items}
    try:
        shared = os.path.commonpath([os.path.normpath(item.folder) for item in items])
    except ValueError:  # There are none, or they are on several drives.
        return {item: each.as_posix() for item, each in whole.items()}
    return {item: each.relative_to(shared).as_posix() for item, each in whole.items()}


def write_tables(files: RunFiles, ledger: Ledger, rows: Sequence[Row]) -> tuple[Path, ...]:
    """One CSV file for each table of the recipe."""
    import pandas as pd  # Slow to import.

    parts: dict[str, list[tuple[Row, Any]]] = {}
    for row in rows:
        if row.outcome.has_results:
            for name, columns in ledger.read(row.outcome.item).tables.items():
                # As objects, or a column that some lack would turn whole numbers into floats.
                parts.setdefault(name, []).append((row, pd.DataFrame(columns, dtype=object)))
    for name, tables in parts.items():
        _write(tables, files.tables[name])
    return tuple(files.tables[name] for name in parts)


def write_images_table(files: RunFiles, ledger: Ledger, rows: Sequence[Row]) -> tuple[Path, ...]:
    """A row for each image; and, if some have several frames, a row for each of those."""
    import pandas as pd  # Slow to import.

    _write([(row, pd.DataFrame([_cells(row)], dtype=object)) for row in rows], files.images)
    framed = [row for row in rows if row.outcome.facts.get("frames")]
    if not framed:
        return (files.images,)
    frames = [ledger.read(row.outcome.item).frames for row in framed]
    tables = [pd.DataFrame(each, dtype=object) for each in frames]
    _write(list(zip(framed, tables, strict=True)), files.frames)
    return files.images, files.frames


def _cells(row: Row) -> dict[str, Any]:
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
        "warnings": " ".join(outcome.warnings),
        "outlier": " ".join(outcome.unusual),
        "error": outcome.message,
    }


def _write(parts: Sequence[tuple[Row, Any]], path: Path) -> None:
    """The tables as one, led by the file and the fields of each."""
    import pandas as pd  # Slow to import.

    columns = _all_columns([table for _, table in parts])
    whole = pd.concat([table for _, table in parts], ignore_index=True)[columns]
    own = [{"file": row.file} | _fields(row, {"file", *columns}) for row, _ in parts]
    leading = pd.DataFrame(own, dtype=object)
    leading = leading.loc[leading.index.repeat([len(table) for _, table in parts])]
    write_csv(pd.concat([leading.reset_index(drop=True), whole], axis=1), path)


def _fields(row: Row, taken: Collection[str]) -> dict[str, Any]:
    fields = row.outcome.item.fields
    return {f"file_{name}" if name in taken else name: value for name, value in fields.items()}


def _all_columns(tables: Sequence[Any]) -> list[str]:
    """Every column, each as near as can be to the place that it has in its own table."""
    merged: list[str] = []
    for columns in dict.fromkeys(tuple(table.columns) for table in tables):
        at = 0
        for column in columns:
            if column not in merged:
                merged.insert(at, column)
            at = merged.index(column) + 1
    return merged
