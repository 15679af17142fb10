"""The wells in which the images were taken, and the plates that they belong to."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from natsort import natsorted

from .overview import Row
from .well_names import PLATE_SIZES, ROWS, Position, well_name, well_position

# The fields that are the well itself, or that tell its images apart.
_PLACES = ("plate", "well", "site", "field", "series")


@dataclass(frozen=True, eq=False)
class Well:
    plate: str
    #: None for a name that is no place on a plate.
    position: Position | None
    rows: Sequence[Row]
    #: The first cells of its row in a table: its plate, its name, and fields such as a treatment.
    columns: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.columns["well"]


@dataclass(frozen=True)
class Plate:
    name: str
    row_names: Sequence[str]
    columns: int
    wells: Mapping[Position, Well]


def wells_of(rows: Sequence[Row]) -> list[Well]:
    """Return the wells in the order of their plates, and row by row."""
    found = defaultdict(list)
    for row in rows:
        fields = row.outcome.item.fields
        if place := well_position(fields) or fields.get("well"):
            found[_plate_name(row), place].append(row)
    # A field that is constant within each well, such as a treatment, becomes a column of wells.
    shared = {name: None for row in rows for name in row.outcome.item.fields if name not in _PLACES}
    for own in found.values():
        shared = {n: None for n in shared if len({r.outcome.item.fields.get(n) for r in own}) == 1}
    has_plates, wells = any(plate for plate, _ in found), []
    for (plate, place), own in natsorted(found.items(), key=lambda each: str(each[0])):
        fields, position = own[0].outcome.item.fields, place if isinstance(place, tuple) else None
        columns = {"plate": plate} if has_plates else {}
        columns["well"] = str(fields.get("well") or well_name(position or (0, 0)))
        wells.append(Well(plate, position, own, columns | {n: fields.get(n) for n in shared}))
    return wells


def _plate_name(row: Row) -> str:
    """Name a plate by its folder and its field `plate`, since instruments reuse plates' names."""
    fields = row.outcome.item.fields
    store = re.match(r"(?i).*\.zarr(?=/)", row.file)
    well, position = str(fields.get("well", "/")), well_position(fields)

    def is_within_plate(folder: str) -> bool:
        is_of_well = well in folder or (position and well_position({"well": folder}) == position)
        return bool(is_of_well) or bool(re.search(r"\{\w+\}|\*", folder))

    folders = store[0].split("/") if store else row.file.split("/")[:-1]
    names = [each for each in folders if store or not is_within_plate(each)]
    plate = str(fields.get("plate", ""))
    return "/".join(names if plate in "/".join(names) else [*names, plate])


def plates(wells: Sequence[Well]) -> list[Plate]:
    found: dict[str, dict[Position, Well]] = defaultdict(dict)
    for well in wells:
        if well.position:
            found[well.plate][well.position] = well
    return [_plate(name, own) for name, own in found.items()]


def _plate(name: str, wells: Mapping[Position, Well]) -> Plate:
    last = [max(each) for each in zip(*wells, strict=True)]
    height, width = next(size for size in PLATE_SIZES if last[0] < size[0] and last[1] < size[1])
    return Plate(name, ROWS[:height], width, wells)
