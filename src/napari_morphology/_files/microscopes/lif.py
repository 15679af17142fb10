"""Leica's LIF, through liffile."""

from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..metadata import Metadata
from ..units import MICROMETRE, in_seconds
from .scenes import Scene, combinations, in_micrometres

LIBRARY = "liffile"
_DIMENSION_IDS = {"X": 1, "Y": 2, "Z": 3, "T": 4}
# The wavelength of the emission, and that of the excitation.
_WAVELENGTHS = ("λ", "Λ")


def open_file(path: Path) -> Any:
    import liffile

    return liffile.LifFile(path)


def scenes_in(file: Any) -> list[Scene]:
    """Return a scene for each tile of each image. The steps of a sweep become channels."""
    return [scene for each in enumerate(file.images) for scene in _scenes_of(*each)]


def _scenes_of(number: int, image: Any) -> list[Scene]:
    if image.is_flim:
        return [Scene({}, {}, np.dtype(np.uint8), partial(_read, number, {}, {}), _refuse)]
    inner = image.dims[-3 if image.dims[-1] == "S" else -2 :]
    outer = {a: n for a, n in image.sizes.items() if a not in inner}
    channels = {a: n for a, n in outer.items() if a[0] == "C" or a in _WAVELENGTHS}
    loops = {a: n for a, n in outer.items() if a in _DIMENSION_IDS}
    further = {a: n for a, n in outer.items() if a not in loops and a not in channels}
    loops |= {"C": prod(channels.values())} if channels else {}
    frame = {a if a in "TZYXS" else "C": image.sizes[a] for a in inner}
    metadata = partial(_metadata, number, channels)
    return [
        Scene(loops, frame, image.dtype, partial(_read, number, fixed, channels), metadata)
        for fixed in combinations(further)
    ]


def mosaics_in(path: Path) -> list[tuple[int, Any]]:
    """Return each mosaic as the series of its first tile and liffile's layout of its tiles."""
    with open_file(path) as file:
        firsts = np.cumsum([0, *(len(_scenes_of(*each)) for each in enumerate(file.images))])
        return [
            (int(first), image.tilescan)
            for first, image in zip(firsts, file.images, strict=False)
            if not image.is_flim and "M" in image.sizes and image.tilescan is not None
        ]


def _refuse(file: Any) -> Metadata:
    raise MorphologyError(
        "This series holds photon times (FLIM), and no pixels. Choose another series."
    )


def _read(
    number: int,
    fixed: dict[str, int],
    channels: dict[str, int],
    file: Any,
    index: dict[str, int],
    box: tuple[slice, ...],
) -> Array:
    places = np.unravel_index(index["C"], tuple(channels.values())) if channels else ()
    own = {a: at for a, at in index.items() if a != "C"}
    own |= dict(zip(channels, map(int, places), strict=True))
    return np.asarray(file.images[number].frame(**own, **fixed)[box])


def _metadata(number: int, channels: dict[str, int], file: Any) -> Metadata:
    image = file.images[number]

    def step(letter: str, unit: str) -> float:
        """Return the step along an axis, or 0 if the axis does not have this unit."""
        axis = f".//DimensionDescription[@DimID='{_DIMENSION_IDS[letter]}'][@Unit='{unit}']"
        places = image.coords.get(letter, ())
        is_known = len(places) > 1 and image.xml_element.find(axis) is not None
        return abs(places[-1] - places[0]) / (len(places) - 1) if is_known else 0

    return Metadata(
        {axis: (in_micrometres(step(axis, "m")), MICROMETRE) for axis in "ZYX"},
        time_step=in_seconds(f"{step('T', 's'):.12g}", "s"),
        channel_names=[_channel_name(image, at) for at in combinations(channels)],
    )


def _channel_name(image: Any, index: dict[str, int]) -> str:
    """Return the detector's colour, with its filter cube and its wavelength if it has them."""
    detectors = {a: at for a, at in index.items() if a not in _WAVELENGTHS}
    described = image.xml_element.findall("./Data/Image//ChannelDescription")
    parts = []
    if detectors or not index:
        at = np.ravel_multi_index([0, *detectors.values()], [1, *map(image.sizes.get, detectors)])
        colour = described[at].get("LUTName", "")
        cubes = [
            e for e in image.xml_element.iter("WideFieldChannelInfo") if e.get("LUT") == colour
        ]
        keys = ("LUT", "ContrastingMethodName", "FluoCubeName")
        parts.append("--".join(cubes[0].get(key, "") for key in keys) if cubes else colour)
    sweeps = [a for a in index if a in _WAVELENGTHS and a in image.coords]
    return " ".join(parts + [f"{image.coords[a][index[a]] * 1e9:.4g} nm" for a in sweeps])
