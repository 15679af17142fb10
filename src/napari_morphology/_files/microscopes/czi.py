"""Zeiss's CZI, through pylibCZIrw. It joins the tiles of a scene by their places."""

from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..._core.arrays import Array
from ..metadata import Metadata
from ..units import MICROMETRE, in_seconds
from .scenes import Scene, combinations, in_micrometres

LIBRARY = "pylibCZIrw"
# The keys are the last two characters of a pixel type's name, from Gray8 to Bgr96Float.
_TYPES = {"y8": "u1", "24": "u1", "16": "u2", "48": "u2", "at": "f4"}


def open_file(path: Path) -> Any:
    from pylibCZIrw import czi

    return czi.open_czi(str(path))


def scenes_in(file: Any) -> list[Scene]:
    """Return a scene for each position, view, rotation, illumination and phase."""
    lengths = {a: stop - start for a, (start, stop) in file.total_bounding_box.items()}
    loops = {letter: lengths[letter] for letter in "TCZ"}
    further = {a: length for a, length in lengths.items() if a not in "TCZYX"}
    kinds = list(file.pixel_types.values())
    dtype = np.result_type(*(_TYPES[kind[-2:]] for kind in kinds))
    samples = {"S": 3} if any("Bgr" in kind for kind in kinds) else {}
    areas = file.scenes_bounding_rectangle_no_pyramid or {
        None: file.total_bounding_rectangle_no_pyramid
    }
    return [
        Scene(
            loops,
            {"Y": area.h, "X": area.w, **samples},
            dtype,
            partial(_read, number, (area.y, area.x), fixed),
            _metadata,
        )
        for number, area in sorted(areas.items())
        for fixed in combinations(further)
    ]


def _read(
    scene: int | None,
    corner: tuple[int, int],
    fixed: dict[str, int],
    file: Any,
    index: dict[str, int],
    box: tuple[slice, ...],
) -> Array:
    rows, columns, *samples = box
    top, left = corner[0] + rows.start, corner[1] + columns.start
    area = left, top, columns.stop - columns.start, rows.stop - rows.start
    pixels: Array = file.read(area, index | fixed, scene)
    # The format's colours are blue, green and red. A gray channel beside them serves for all three.
    if samples and pixels.shape[-1] == 3:
        return pixels[..., ::-1][..., samples[0]]
    return pixels if samples else pixels[..., 0]


def _metadata(file: Any) -> Metadata:
    root = ElementTree.fromstring(file.raw_metadata or "<none/>")
    sizes = {a: root.findtext(f".//Scaling/Items/Distance[@Id='{a}']/Value") for a in "ZYX"}
    channels = root.findall(".//Image/Dimensions/Channels/Channel")
    return Metadata(
        {axis: (in_micrometres(size), MICROMETRE) for axis, size in sizes.items()},
        time_step=in_seconds(root.findtext(".//Dimensions/T/Positions/Interval/Increment"), "s"),
        channel_names=[each.get("Name", "") for each in channels[: len(file.pixel_types)]],
    )
