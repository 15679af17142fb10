"""The columns of time and of parents in the table of a film."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._primitives.tracks.detections import Detections

#: The columns with the seconds since the first frame, and with the track that a track came from.
TIME, PARENT = "time", "parent"


def with_time(table: Any, axis: int, time_step: float | None) -> Any:
    """Return the table with a column of seconds after that of frames, if the step is known."""
    frames = f"axis_{axis}"
    if not time_step or frames not in table or TIME in table:
        return table
    table = table.copy(deep=False)
    table.insert(table.columns.get_loc(frames) + 1, TIME, table[frames] * float(time_step))
    return table


def parents_in(
    table: Any, axis: int, field: Mapping[int, float], given: Mapping[int, int] | None = None
) -> dict[int, int] | None:
    """Return the parent of each track in a table of objects, or None if its ids are not tracks.

    `axis` is that of time, and `field` has the image's length along each spatial axis.
    """
    frames = f"axis_{axis}"
    others = [name for name in table if name.startswith("axis_") and name[5:].isdigit()]
    if frames not in others or table.empty or (table[others].nunique() > 1).sum() > 1:
        return None
    from .._primitives.tracks.lineage import Tracks, is_linked  # SciPy is slow to import.

    centres = table.reindex(columns=[f"centroid_{each}" for each in field]).dropna(axis=1)
    cells = Detections(table["label"].to_numpy(), centres.to_numpy(), table["size"].to_numpy())
    times = table[frames].to_numpy()
    order = np.argsort(times, kind="stable")
    film = [cells[rows] for rows in np.split(order, np.cumsum(np.bincount(times))[:-1])]
    lengths = np.array([field[int(name[9:])] for name in centres])
    return Tracks.of(film, lengths, given).parents if given or is_linked(film) else None


def with_parents(table: Any, parents: Mapping[int, int] | None) -> Any:
    """Return the table with each row's parent after its label, unless it has parents already."""
    if parents is None or PARENT in table:
        return table
    ids, table = table["label"].to_numpy(), table.copy(deep=False)
    tracks, rows = np.unique(ids, return_inverse=True)
    column = np.array([parents.get(each, 0) for each in tracks.tolist()], ids.dtype)[rows]
    table.insert(table.columns.get_loc("label") + 1, PARENT, column)
    return table
