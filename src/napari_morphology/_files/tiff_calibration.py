"""The voxel size in a TIFF file's metadata."""

import math
from typing import Any
from xml.etree import ElementTree

from .units import MICROMETRE, converted, length_unit

#: A size and the name of its unit, for each axis that has one.
Sizes = dict[str, tuple[Any, Any]]

_RESOLUTION_UNITS = {2: "in", 3: "cm", 4: "mm", 5: MICROMETRE}
# What programs write for screens and printers, in dots per inch.
_PRINT_RESOLUTIONS = (72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 400, 600, 1200)


def tiff_calibration(tiff: Any, series: int) -> tuple[dict[str, float], str | None]:
    page = tiff.series[series].keyframe
    candidates = [
        _ome(tiff.ome_metadata, series) if tiff.is_ome else {},
        _lsm(tiff.lsm_metadata) if tiff.is_lsm else {},
        _imagej(tiff.imagej_metadata, page) if tiff.is_imagej else {},
        _resolution_tags(page),
    ]
    for sizes in candidates:
        spacing, unit = in_one_unit(sizes)
        if spacing:
            return spacing, unit
    return {}, None


def in_one_unit(sizes: Sizes) -> tuple[dict[str, float], str | None]:
    """The usable sizes in the unit of X; nothing unless X has one."""
    usable = {}
    for axis, (size, name) in sizes.items():
        try:
            length, unit = abs(float(size)), length_unit(str(name))
        except (TypeError, ValueError):
            continue
        if unit and 0 < length < math.inf:
            usable[axis] = length, unit
    if "X" not in usable:
        return {}, None
    usable.setdefault("Y", usable["X"])
    common = usable["X"][1]
    return {axis: converted(*usable[axis], common) for axis in "ZYX" if axis in usable}, common


def _ome(xml: str, series: int) -> Sizes:
    try:
        pixels = ElementTree.fromstring(xml).findall(".//{*}Pixels")[series]
    except (ElementTree.ParseError, IndexError):
        return {}
    return {
        axis: (pixels.get(f"PhysicalSize{axis}"), pixels.get(f"PhysicalSize{axis}Unit", MICROMETRE))
        for axis in "ZYX"
    }


def _lsm(metadata: dict[str, Any]) -> Sizes:
    return {axis: (metadata.get(f"VoxelSize{axis}", 0) * 1e6, MICROMETRE) for axis in "ZYX"}


def _imagej(metadata: dict[str, Any], page: Any) -> Sizes:
    unit = length_unit(str(metadata.get("unit", "")))
    width, height = _pixel_size(page)
    if unit is None or (unit in ("in", "cm") and _is_for_print(width, unit)):
        return {}
    return {
        # ImageJ leaves the step out when it is 1.
        "Z": (metadata.get("spacing", 1), metadata.get("zunit", unit)),
        "Y": (height, metadata.get("yunit", unit)),
        "X": (width, unit),
    }


def _resolution_tags(page: Any) -> Sizes:
    unit = _RESOLUTION_UNITS.get(page.tags.valueof("ResolutionUnit", 2))
    width, height = _pixel_size(page)
    if unit is None or width in (0, 1) or _is_for_print(width, unit):
        return {}
    sizes = {"Y": height, "X": width}
    return {axis: (converted(size, unit, MICROMETRE), MICROMETRE) for axis, size in sizes.items()}


def _pixel_size(page: Any) -> list[float]:
    """The width and the height of a pixel, from the tags that count pixels per unit."""
    fractions = [page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY"]
    return [each[1] / each[0] if isinstance(each, tuple) and each[0] else 0 for each in fractions]


def _is_for_print(width: float, unit: str) -> bool:
    if not width:
        return True
    if unit == "in":
        return 1 / width <= _PRINT_RESOLUTIONS[-1] + 1
    return unit == "cm" and any(abs(2.54 / width / dpi - 1) < 2e-3 for dpi in _PRINT_RESOLUTIONS)
