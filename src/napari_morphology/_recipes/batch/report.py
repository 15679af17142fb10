"""The report of a run: one page with every picture in it, which needs no network and no server."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ..._files.atomic import write_text
from .ledger import Entries
from .outcomes import ImageStatus, Status
from .outliers import is_number, rounded
from .overview import Row
from .plate_map import plates
from .record import RunFiles
from .summaries import Summaries

_COLOUR_MAP = "viridis"
# With more pictures, the report of a large screening run would be too heavy to open.
_MOST_PICTURES = 5000


def _ramp() -> list[list[int]]:
    """Return the colours for the map of a plate."""
    from matplotlib import colormaps  # Slow to import.

    return colormaps[_COLOUR_MAP](range(256), bytes=True)[:, :3].tolist()


def write_report(
    files: RunFiles,
    entries: Entries,
    rows: Sequence[Row],
    outcomes: Sequence[ImageStatus],
    summaries: Summaries,
    notes: Sequence[str],
    started: datetime,
) -> None:
    import jinja2  # Slow to import.

    numbers = [_figures(row, summaries) for row in rows]
    figures = list(dict.fromkeys(name for each in numbers for name in each))
    wells = {well: number for number, well in enumerate(summaries.wells) if well.position}
    places = {row: number for well, number in wells.items() for row in well.rows}
    order = sorted(range(len(rows)), key=lambda number: rows[number].outcome.sort_key)
    pictured = {rows[at] for at in order[:_MOST_PICTURES] if rows[at].outcome.has_results}
    cards = [
        {
            "row": row,
            "number": number,
            "figures": [numbers[number].get(name) for name in figures],
            "shown": {**row.outcome.figures, **numbers[number]},
            "well": places.get(row, ""),
            "thumbnail": entries.read(row.outcome.item).thumbnail if row in pictured else {},
        }
        for number, row in enumerate(rows)
    ]
    if len(rows) > _MOST_PICTURES:
        notes = [*notes, f"Only the first {_MOST_PICTURES:,} images have a picture here."]

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["rounded"] = rounded
    page = environment.get_template("report.html").render(
        title=entries.out.resolve().name,
        started=started,
        files=files,
        notes=notes,
        cards=[cards[number] for number in order],
        counts=Counter(each.category for each in outcomes),
        figures=figures,
        plates=plates(list(wells)),
        wells=wells,
        map_columns=_map_columns(summaries),
        ramp=_ramp() if wells else [],
        off_map=len(rows) - len(places),
        skipped=[each for each in outcomes if each.status is Status.SKIPPED],
    )
    write_text(files.report, page)


def _figures(row: Row, summaries: Summaries) -> dict[str, Any]:
    """Return the numbers that stand under an image, by which the images can be sorted."""
    own = summaries.images.get(row, {})
    figures = {**row.outcome.figures, **{name: own.get(name) for name in summaries.derived_means}}
    return {name: value for name, value in figures.items() if is_number(value)}


def _map_columns(summaries: Summaries) -> list[tuple[str, list[float | None]]]:
    """Return each numeric column of wells.csv with its values. The map opens on the first."""
    wells = list(summaries.wells.values())
    names = dict.fromkeys(name for cells in wells for name in cells if is_number(cells[name]))
    counts = [name for name in names if name.endswith("_per_image")]
    measures = [name for name in names if name not in ("images", "failed")]
    first = [*(name for name in summaries.derived_means if name in names), *counts, *measures]
    return [
        (name, [float(f"{e[name]:.7g}") if is_number(e.get(name)) else None for e in wells])
        for name in dict.fromkeys([*first, *names])
    ]
