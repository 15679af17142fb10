"""The count, mean, median and deviation of each table's measures, for each image and each well."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core.catalog.columns import quantity_of
from ..._core.catalog.operations import Result
from ..._core.jobs import checkpoint
from ..films import TIME
from ..model import Plan, kind_of
from .ledger import Entries
from .outliers import is_number
from .overview import Row
from .plate_map import Well

#: The columns that tell the frames of an image apart.
_FRAME = re.compile(rf"[tcz]|axis_\d|{TIME}")
# These are ids, places and directions, whose mean says nothing.
_NO_MEASURE = re.compile(
    r"label|parent|other|match|orientation|\w+_frame|(.+_)?(centroid|start|end|box_min|box_max)_\w"
)

#: The columns of a table, as an entry has them.
Table = Mapping[str, Sequence[Any]]
Cells = dict[str, Any]


@dataclass
class Summaries:
    images: dict[Row, Cells] = field(default_factory=dict)
    wells: dict[Well, Cells] = field(default_factory=dict)
    #: A row for each well and frame, if some images have several.
    well_frames: list[Cells] = field(default_factory=list)
    #: The columns with the means of derived columns, which are what the user has asked for.
    derived_means: Sequence[str] = ()


def summarise(
    recipe: Plan, entries: Entries, rows: Sequence[Row], wells: Sequence[Well]
) -> Summaries:
    """Summarise each image and each well. Only the tables of one well are in memory at a time."""
    derived = {
        output.name: recipe.step(output.step).columns
        for output in recipe.outputs
        if kind_of(recipe, output) is Result.TABLE and not output.part
    }
    summaries = Summaries(
        derived_means=[f"{n}_{each}_mean" for n in derived for each in derived[n]]
    )

    def of_tables(images: Sequence[Mapping[str, Table]]) -> Cells:
        cells: Cells = {}
        for name, own in derived.items():
            cells |= _statistics(name, [each[name] for each in images if name in each], own)
        return cells

    in_wells = {row for well in wells for row in well.rows}
    groups = [(well, well.rows) for well in wells]
    for well, members in [*groups, *((None, [row]) for row in rows if row not in in_wells)]:
        checkpoint()
        read = {row: entries.read(row.outcome.item) for row in members if row.outcome.has_results}
        summaries.images |= {row: of_tables([entry.tables]) for row, entry in read.items()}
        if well is None:
            continue
        counts = {"images": len(read), "failed": len(members) - len(read)}
        figures = _of_figures([entry.figures for entry in read.values()])
        summaries.wells[well] = counts | figures | of_tables([e.tables for e in read.values()])
        frames = defaultdict(list)
        for entry in read.values():
            for cells in entry.frames:
                frames[_frame_of(cells)].append((cells, _part_of(entry.tables, cells)))
        for frame, parts in sorted(frames.items()):
            figures, tables = zip(*parts, strict=True)
            cells = dict(frame) | {"images": len(parts)} | _of_figures(figures) | of_tables(tables)
            summaries.well_frames.append({**well.columns, **cells})
    return summaries


def _frame_of(cells: Cells) -> tuple[tuple[str, Any], ...]:
    """Identify a frame, by its time if that is known, since an image may lack some frames."""
    names = [n for n in cells if _FRAME.fullmatch(n) and not (n == "t" and TIME in cells)]
    return tuple((name, cells[name]) for name in names)


def _part_of(tables: Mapping[str, Table], frame: Cells) -> dict[str, Table]:
    """Return the rows of each table that lie in the frame."""
    parts: dict[str, Table] = {}
    for name, table in tables.items():
        places = [np.equal(table[key], at) for key, at in _frame_of(frame) if key in table]
        if places:
            rows = np.flatnonzero(np.all(places, axis=0)).tolist()
            parts[name] = {column: [cells[at] for at in rows] for column, cells in table.items()}
    return parts


def _of_figures(figures: Sequence[Cells]) -> Cells:
    """Return the sum of each count, and the mean over the images of each other figure."""
    cells: Cells = {}
    for name in dict.fromkeys(name for each in figures for name in each):
        values = [each[name] for each in figures if is_number(each.get(name))]
        if values and name.endswith("_count"):
            cells |= {name: sum(values), f"{name}_per_image": statistics.fmean(values)}
        elif values and not _FRAME.fullmatch(name):
            cells[f"{name}_mean"] = statistics.fmean(values)
    return cells


def _statistics(name: str, tables: Sequence[Table], derived: Mapping[str, str]) -> Cells:
    """Return statistics over the rows of all `tables`, with the derived columns first."""
    units = sorted({unit for table in tables for unit in table.get("unit", ())[:1]})
    cells: Cells = {}
    for column in dict.fromkeys([*derived, *(each for table in tables for each in table)]):
        if column not in derived and (_FRAME.fullmatch(column) or _NO_MEASURE.fullmatch(column)):
            continue
        known = [cell for table in tables for cell in table.get(column, ()) if cell is not None]
        # There is no mean of lengths of which some are in pixels and some in µm.
        if not known or isinstance(known[0], str) or (len(units) > 1 and quantity_of(column)):
            continue
        values = np.array(known, float)
        values, stem = values[np.isfinite(values)], f"{name}_{column}"
        cells[f"{stem}_mean"] = float(values.mean()) if values.size else math.nan
        if not isinstance(known[0], bool):
            cells[f"{stem}_median"] = float(np.median(values)) if values.size else math.nan
            cells[f"{stem}_std"] = float(values.std(ddof=1)) if values.size > 1 else math.nan
    return cells | ({f"{name}_unit": "; ".join(units)} if units else {})
