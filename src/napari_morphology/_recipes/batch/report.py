"""The report of a run: one page with every picture in it, which needs no network and no server."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from ..._files.atomic import write_text
from .ledger import Ledger
from .outcomes import ImageStatus, Status
from .outliers import is_number, rounded
from .overview import Row
from .plate_map import plates, well_position
from .record import RunFiles

# A well is dark for the lowest figure, and light for the highest.
_COLOUR_MAP = "viridis"


def write_report(
    files: RunFiles,
    ledger: Ledger,
    rows: Sequence[Row],
    outcomes: Sequence[ImageStatus],
    notes: Sequence[str],
    started: datetime,
) -> None:
    import jinja2  # Both are slow to import.
    from matplotlib import colormaps, colors

    numbers = [
        {name: value for name, value in row.outcome.figures.items() if is_number(value)}
        for row in rows
    ]
    figures = list(dict.fromkeys(name for each in numbers for name in each))
    maps = plates(rows, figures[0] if figures else None)
    means = [well.mean for plate in maps for well in plate.wells.values() if well.mean is not None]
    low, high = min(means, default=0), max(means, default=0)
    places = {
        row.outcome.item: f"{number}:{well.name}"
        for number, plate in enumerate(maps)
        for well in plate.wells.values()
        for row in well.rows
    }
    cards = [
        {
            "row": row,
            "number": number,
            "figures": [numbers[number].get(name) for name in figures],
            "well": places.get(row.outcome.item, ""),
            "thumbnail": ledger.read(row.outcome.item).thumbnail if row.outcome.has_results else {},
        }
        for number, row in enumerate(rows)
    ]
    order = sorted(range(len(rows)), key=lambda number: rows[number].outcome.rank)

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "rounded": rounded,
        "share": lambda value: (value - low) / (high - low) if high > low else 0.5,
        "colour": lambda share: colors.to_hex(colormaps[_COLOUR_MAP](float(share))),
    }
    page = environment.get_template("report.html").render(
        title=ledger.out.resolve().name,
        started=started,
        files=files,
        notes=notes,
        cards=[cards[number] for number in order],
        counts=Counter(each.doubt for each in outcomes),
        figures=figures,
        plates=maps,
        scale=(low, high) if means else None,
        off_map=sum(well_position(row.outcome.item.fields) is None for row in rows),
        skipped=[each for each in outcomes if each.status is Status.SKIPPED],
    )
    write_text(files.report, page)
