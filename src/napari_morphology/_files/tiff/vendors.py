"""The calibration in the private tags of microscopes and their programs, as tifffile parses it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..acquisitions import time_step_of
from ..metadata import Metadata
from ..units import MICROMETRE, converted, in_seconds, length_unit


def vendor_metadata(tiff: Any) -> Iterator[Metadata]:
    if tiff.is_lsm:
        yield _lsm(tiff.lsm_metadata)
    if tiff.is_metaseries:
        yield _metaseries(tiff.metaseries_metadata.get("PlaneInfo", {}))
    if tiff.is_stk:
        yield _stk(tiff.stk_metadata)
    if tiff.is_fei:
        scan = tiff.fei_metadata.get("Scan", {})
        yield Metadata(_in_nanometres(scan.get("PixelHeight"), scan.get("PixelWidth"), "m"))
    if tiff.is_sem:
        yield _zeiss_sem(tiff.sem_metadata, tiff.pages.first.imagewidth)
    if tiff.is_ndtiff or tiff.is_mmstack:
        yield _micro_manager(tiff.micromanager_metadata.get("Summary", {}))


def _lsm(metadata: dict[str, Any]) -> Metadata:
    times = dict(enumerate(metadata.get("TimeStamps", ())))
    asked = in_seconds(metadata.get("TimeIntervall"), "s")
    return Metadata(
        {axis: (metadata.get(f"VoxelSize{axis}", 0) * 1e6, MICROMETRE) for axis in "ZYX"},
        time_step=time_step_of(times if len(times) == metadata.get("DimensionTime") else {}, asked),
        channel_names=tuple((metadata.get("ChannelColors") or {}).get("ColorNames", ())),
    )


def _metaseries(plane: dict[str, Any]) -> Metadata:
    """Return the metadata of a TIFF file from MetaMorph or MetaXpress."""
    unit = plane.get("spatial-calibration-units") if plane.get("spatial-calibration-state") else ""
    sizes = {axis: (plane.get(f"spatial-calibration-{axis.lower()}"), unit) for axis in "YX"}
    return Metadata(sizes, channel_names=(str(plane.get("_IllumSetting_", "")),))


def _stk(metadata: dict[str, Any]) -> Metadata:
    """Return the metadata of a MetaMorph stack. Its step along Z is in the unit of Y and X."""
    unit = metadata.get("CalibrationUnits") if metadata.get("SpatialCalibration") else ""
    sizes = {axis: (metadata.get(f"{axis}Calibration"), unit) for axis in "YX"}
    sizes["Z"] = np.median(metadata.get("ZDistance", 0)), unit
    dates = metadata.get("DatetimeCreated")
    seconds = () if dates is None else (dates - dates[0]) / np.timedelta64(1, "s")
    settings = {each.get("name"): each.get("value") for each in metadata.get("PlaneProperty", ())}
    name = str(settings.get("_IllumSetting_", ""))
    return Metadata(sizes, time_step=time_step_of(dict(enumerate(seconds))), channel_names=(name,))


def _zeiss_sem(metadata: dict[str, Any], width: int) -> Metadata:
    """Return the pixel size. `ap_pixel_size` is always for an image 1,024 pixels wide."""
    key = "ap_image_pixel_size" if "ap_image_pixel_size" in metadata else "ap_pixel_size"
    _, size, unit = (*metadata.get(key, ()), None, None, None)[:3]
    if unit and size and key == "ap_pixel_size":
        size *= 1024 / width
    return Metadata(_in_nanometres(size, size, unit))


def _in_nanometres(height: Any, width: Any, name: Any) -> dict[str, tuple[Any, Any]]:
    unit, sizes = length_unit(str(name)), {"Y": height or width, "X": width}
    if not unit or not all(isinstance(size, int | float) for size in sizes.values()):
        return {}
    return {axis: (converted(size, unit, "nm"), "nm") for axis, size in sizes.items()}


def _micro_manager(summary: dict[str, Any]) -> Metadata:
    sizes = dict.fromkeys("YX", (summary.get("PixelSize_um"), MICROMETRE))
    if summary.get("PixelSize_um"):
        sizes["Z"] = summary.get("z-step_um"), MICROMETRE
    return Metadata(sizes, channel_names=tuple(summary.get("ChNames", ())))
