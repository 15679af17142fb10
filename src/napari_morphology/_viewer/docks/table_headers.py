"""Name the columns of a table for the user, with their units."""

from collections.abc import Collection
from typing import Any

from ..._core.catalog.columns import quantity_of
from ..layers.space import MEANINGS, Space
from ..provenance.origins import Provenance


def with_units(
    table: Any,
    symbol: str,
    size_symbol: str = "",
    derived: Collection[str] = (),
    time_unit: str = "s",
) -> Any:
    """Return the table with a unit in each header, except for counts, ratios and gray values."""
    units = {
        "length": symbol,
        "surface": f"{symbol}²" if size_symbol.endswith("³") else symbol,
        "size": size_symbol,
        "angle": "°",
        "time": time_unit,
        "speed": f"{symbol}/{time_unit}",
        None: "",
    }

    def header(name: Any) -> str:
        unit = "" if name in derived else units[quantity_of(str(name))]
        return f"{name} ({unit})" if unit else str(name)

    return table.rename(columns=header)


def table_for_saving(table: Any, space: Space, provenance: Provenance | None) -> Any:
    """Return the table with the units in which it was measured in its headers."""
    derived = provenance.step.columns if provenance else ()
    is_timed = space.geometry.time_step or (
        provenance and provenance.step.settings.get("time_step")
    )
    return with_units(table, space.symbol, space.size_symbol, derived, "s" if is_timed else "frame")


def column_headers(table: Any, space: Space, provenance: Provenance | None) -> dict[str, str]:
    """Return the header of each column, with its unit, the meaning of its axis, or its image."""
    notes = {
        f"axis_{axis}": {"Z": "slice", "T": "frame"}.get(letter, MEANINGS[letter])
        for axis, letter in enumerate(space.letters)
    }
    # Several images have their names in the columns already.
    if provenance and (origin := provenance.origins.get("intensity")):
        channel = provenance.step.inputs["intensity"].channel
        note = origin.name + ("" if channel is None else f", channel {channel}")
        notes |= {name: note for name in table if "intensity_" in name}
    titles = zip(table, table_for_saving(table, space, provenance), strict=True)
    return {name: f"{title} ({notes[name]})" if name in notes else title for name, title in titles}
