"""The names of wells, and their places on a plate."""

import re
from collections.abc import Mapping
from string import ascii_uppercase
from typing import Any

#: The rows and columns of plates of 6 to 1,536 wells.
PLATE_SIZES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))
ROWS = [*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF")]
_WELL = re.compile(r"([A-Z]{1,2})\W*([0-9]{1,3})|R([0-9]{1,3})\W*C([0-9]{1,3})", re.IGNORECASE)

#: The row and the column, from 0.
Position = tuple[int, int]


def well_position(fields: Mapping[str, Any]) -> Position | None:
    """Return the position of a well, from a name (B3, b03, r02c03) or from a row and a column."""
    row, column = fields.get("row", ""), fields.get("column", fields.get("col", ""))
    text = fields.get("well") or (f"r{row}c{column}" if row.isdecimal() else f"{row}{column}")
    match = _WELL.fullmatch(text)
    if not match or (match[1] and match[1].upper() not in ROWS):
        return None
    at = ROWS.index(match[1].upper()) if match[1] else int(match[3]) - 1
    place = at, int(match[2] or match[4]) - 1
    return place if all(0 <= p < n for p, n in zip(place, PLATE_SIZES[-1], strict=True)) else None


def well_name(position: Position) -> str:
    return f"{ROWS[position[0]]}{position[1] + 1:02}"
