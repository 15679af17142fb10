"""The voxel size in a TIFF file's metadata."""

from typing import Any
from xml.etree import ElementTree

from .units import MICROMETRE, Sizes, converted, in_one_unit, length_unit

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
