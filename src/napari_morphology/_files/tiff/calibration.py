"""What a TIFF file's metadata says about the size, place, time and channels of its pixels."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..metadata import Metadata
from ..units import MICROMETRE, Sizes, converted, in_one_unit, in_seconds, length_unit
from .ome import described_images, ome_image_metadata
from .screening import plate_metadata
from .vendors import vendor_metadata

_RESOLUTION_UNITS = {2: "in", 3: "cm", 4: "mm", 5: MICROMETRE}
# What programs write for screens and printers, in dots per inch.
_PRINT_RESOLUTIONS = (
    *(72, 75, 96, 100, 120, 144, 150, 180, 200, 220, 240, 300, 330, 350, 400, 600, 1200),
)
# 72 dpi changes by this much when it is stored as 28.34 or 28.35 dots per centimetre.
_ROUNDING = 3e-4
# The pixel sizes in µm that a microscope could mean, from an electron microscope to a macroscope.
_SMALLEST_PIXEL, _LARGEST_PIXEL = 5e-6, 100
# Bio-Formats numbers the planes that it imports, as in "c:1/3 z:1/37 - name".
_PLANE_NUMBER = re.compile(r"[czt]:\d+/\d+")


def tiff_metadata(tiff: Any, index: int, *, is_ours: bool, position: int = 0) -> Metadata:
    """Return the calibration, with each fact from the first kind of metadata that has it."""
    sources = list(_sources(tiff, index, is_ours, position))
    sized = next((each for each in sources if in_one_unit(each.sizes)[0]), None)
    return Metadata(
        sized.sizes if sized else {},
        (sized or sources[0]).origin,
        next((each.time_step for each in sources if each.time_step), None),
        next((each.channel_names for each in sources if any(each.channel_names)), ()),
    )


def _sources(tiff: Any, index: int, is_ours: bool, position: int) -> Iterator[Metadata]:
    series = tiff.series[index]
    page = series.keyframe
    if tiff.is_ome:
        yield from map(ome_image_metadata, described_images(tiff)[index + position :][:1])
    if tiff.is_imagej:
        yield _imagej(tiff.imagej_metadata, page, is_ours)
    if tiff.is_svs and (size := re.search(r"\|\s*MPP\s*=\s*([^|]+)", page.description)):
        yield Metadata(dict.fromkeys("YX", (size[1], MICROMETRE)))
    yield from vendor_metadata(tiff)
    names = tuple(map(_qptiff_name, series)) if series.kind == "qpi" else ()
    of_plate = plate_metadata(Path(tiff.filehandle.path), page)
    yield of_plate or Metadata(_resolution_tags(page), channel_names=names)


def _qptiff_name(page: Any) -> str:
    description = ElementTree.fromstring(page.description)
    return description.findtext("Biomarker") or description.findtext("Name") or ""


def _imagej(metadata: dict[str, Any], page: Any, is_ours: bool) -> Metadata:
    unit = str(metadata.get("unit", ""))
    units = {"Z": metadata.get("zunit", unit), "Y": metadata.get("yunit", unit), "X": unit}
    width, height = _pixel_size(page)
    # ImageJ leaves the step out when it is 1, and we when it is not known.
    depth: Any = metadata.get("spacing", None if is_ours else 1)
    steps = {"Z": depth, "Y": height, "X": width}
    per_inch = {"in": 1, "cm": 2.54}.get(length_unit(unit) or "")
    if per_inch and width and (width == per_inch == 1 or _is_print_resolution(per_inch / width)):
        units = dict.fromkeys(units, "")
    sizes = {axis: (steps[axis], units[axis]) for axis in "ZYX"}
    # ImageJ stores which pixel lies at 0.
    zeros = {axis: metadata.get(f"{axis.lower()}origin", 0) for axis in "ZYX"}
    if metadata.get("inverty"):
        del zeros["Y"]
    is_calibrated = bool(in_one_unit(sizes)[0])
    origin = {
        axis: (-zero * abs(steps[axis]), units[axis]) if is_calibrated else (-zero, "pixel")
        for axis, zero in zeros.items()
        if isinstance(zero, int | float) and isinstance(steps[axis], int | float)
    }
    time_step = in_seconds(metadata.get("finterval"), str(metadata.get("tunit", "s")))
    return Metadata(sizes, origin, time_step, _imagej_channels(metadata))


def _imagej_channels(metadata: dict[str, Any]) -> tuple[str, ...]:
    """Return the planes' labels as channel names, if they distinguish only the channels."""
    labels, count = metadata.get("Labels"), metadata.get("channels", 1)
    if not isinstance(labels, list) or count == 1:
        return ()
    names = [label.partition("\n")[0] for label in labels]
    repeats = all(name == names[at % count] for at, name in enumerate(names))
    are_names = repeats and len(set(names)) == count and not _PLANE_NUMBER.match(names[0])
    return tuple(names[:count]) if are_names else ()


def _resolution_tags(page: Any) -> Sizes:
    unit = _RESOLUTION_UNITS.get(page.tags.valueof("ResolutionUnit", 2))
    width, height = _pixel_size(page)
    if unit is None or width in (0, 1) or _is_for_print(1 / width, unit):
        return {}
    sizes = {
        "Y": converted(height or width, unit, MICROMETRE),
        "X": converted(width, unit, MICROMETRE),
    }
    if not all(_SMALLEST_PIXEL <= size <= _LARGEST_PIXEL for size in sizes.values()):
        return {}
    return {axis: (size, MICROMETRE) for axis, size in sizes.items()}


def _pixel_size(page: Any) -> list[float]:
    """Return the width and the height of a pixel, from the tags that count pixels per unit."""
    fractions = [page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY"]
    return [each[1] / each[0] if isinstance(each, tuple) and each[0] else 0 for each in fractions]


def _is_print_resolution(dots_per_inch: float, tolerance: float = _ROUNDING) -> bool:
    return any(math.isclose(dots_per_inch, each, rel_tol=tolerance) for each in _PRINT_RESOLUTIONS)


def _is_for_print(dots: float, unit: str) -> bool:
    """Return whether this resolution, in an uncalibrated file, is just a program's default."""
    if unit == "in":
        return dots <= _PRINT_RESOLUTIONS[-1] + 1
    # Some programs store whole dots per centimetre.
    whole = {cut(each / 2.54) for each in _PRINT_RESOLUTIONS for cut in (int, round)}
    return unit == "cm" and (round(dots, 6) in whole or _is_print_resolution(2.54 * dots, 2e-3))
