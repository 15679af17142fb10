"""Saving tracks in the layout of the Cell Tracking Challenge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tifffile

from .._core.arrays import Array, as_objects, clean
from .._core.errors import MorphologyError
from .._core.jobs import checkpoint
from .._operations import catalog
from .._primitives.measures.traversal import map_ids
from .._primitives.objects.choosing import boxes_of
from .atomic import PathLike, local_path, replacing, unwritable, write_text
from .calibrated import CalibratedImage

_LIST, _MOST_IDS = "res_track.txt", 2**16 - 1


def write_tracks(folder: PathLike, labels: Any, parents: Mapping[int, int] | None = None) -> None:
    """Save linked labels as a result of the Cell Tracking Challenge, which other trackers read.

    The folder gets mask000.tif and so on, one for each frame, and then res_track.txt, which has
    the id, the first frame, the last frame and the parent of each track. That layout has no gaps:
    after one, a cell goes on under a new id, whose parent is its old one.

    Parameters
    ----------
    folder
        A folder that holds no such result yet. It is made if need be.
    labels
        An array or a `CalibratedImage` with time as its first axis, and two or three of space.
    parents
        The parent of each id that has one. By default they are those of `measure_tracks`.
    """
    folder, spacing = local_path(folder), None
    if isinstance(labels, CalibratedImage):
        if labels.axes[0] not in "TQ":
            raise MorphologyError(
                f"The labels have the axes {labels.axes}, but tracks need time as the first axis. "
                "Give labels with the axes TYX or TZYX."
            )
        spacing = [labels.spacing.get(letter, 1) for letter in labels.axes[1:]]
        labels = labels.data
    if labels.ndim not in (3, 4) or labels.dtype == np.bool_:
        raise MorphologyError(
            "Tracks are saved from linked labels with the axes TYX or TZYX, but these pixels "
            f"have the shape {labels.shape} and the type {labels.dtype}. Link the objects of a "
            "time series first."
        )
    if (folder / _LIST).exists() or any(folder.glob("mask*.tif")):
        raise MorphologyError(f"{folder} holds tracks already. Choose a new or an empty folder.")
    if parents is None:
        table = catalog()["measure_tracks"].function(labels, spacing=spacing)
        parents = dict(zip(table["label"].tolist(), table["parent"].tolist(), strict=True))

    def frame(time: int) -> Array:
        checkpoint()
        return as_objects("labels", clean(np.asarray(labels[time])))

    ids = [sorted(boxes_of(frame(time))) for time in range(len(labels))]
    numbers, rows = _unbroken_tracks(ids, parents)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from error
    digits = max(3, len(str(len(labels) - 1)))
    for time, own in enumerate(numbers):
        checkpoint(time / len(labels))
        pixels = frame(time)
        mask = map_ids(pixels, np.array(ids[time], pixels.dtype), np.array(own, np.uint16), 0)
        with replacing(folder / f"mask{time:0{digits}}.tif") as draft:
            tifffile.imwrite(draft, mask, photometric="minisblack", compression="zlib")
    lines = (f"{number} {first} {last} {parent}\n" for number, (first, last, parent) in rows)
    write_text(folder / _LIST, "".join(lines))


def _unbroken_tracks(
    ids: list[list[int]], parents: Mapping[int, int]
) -> tuple[list[list[int]], list[tuple[int, list[int]]]]:
    """Return the new numbers of each frame's ids, and each number's first, last and parent.

    Ids stay as they are where they fit 16 bits.
    """
    own = {label for frame in ids for label in frame if 0 < label <= _MOST_IDS}
    free = (number for number in range(1, _MOST_IDS + 1) if number not in own)
    rows: dict[int, list[int]] = {}
    latest: dict[int, int] = {}
    numbers = []
    for time, frame in enumerate(ids):
        for label in frame:
            earlier = latest.get(label)
            if earlier is None or rows[earlier][1] < time - 1:
                number = label if earlier is None and label in own else next(free, 0)
                if not number:
                    raise MorphologyError(
                        f"The format of the Cell Tracking Challenge has room for {_MOST_IDS:,} "
                        "tracks at most. Save a shorter time series or a smaller region."
                    )
                rows[number] = [time, time, earlier or latest.get(parents.get(label, 0), 0)]
                latest[label] = number
            rows[latest[label]][1] = time
        numbers.append([latest[label] for label in frame])
    return numbers, sorted(rows.items())
