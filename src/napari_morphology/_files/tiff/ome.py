"""The XML of OME-TIFF: the files of a set, and the calibration of each image."""

import struct
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import tifffile

from ..._core.errors import MorphologyError
from ..acquisitions import time_step_of
from ..errors import damaged
from ..metadata import Metadata
from ..units import MICROMETRE, in_seconds


def open_tiff(path: Path) -> Any:
    """Open the file. If another file of its set holds the XML, use that XML."""
    try:
        tiff = tifffile.TiffFile(path)
    except (tifffile.TiffFileError, struct.error) as error:
        if "not a TIFF" in str(error):
            raise
        raise damaged(str(error)) from error
    with tiff:
        pointer = _root(tiff).find("{*}BinaryOnly") if tiff.pages and tiff.is_ome else None
        is_micromanager = tiff.is_mmstack
    holder = None if pointer is None else path.parent / Path(pointer.get("MetadataFile", "")).name
    if holder is None or is_micromanager or not holder.is_file():
        return tifffile.TiffFile(path)
    if holder.suffix.lower() in (".ome", ".xml"):
        return tifffile.TiffFile(path, omexml=holder.read_text("utf-8-sig"))
    return tifffile.TiffFile(holder)


def _root(tiff: Any) -> Element:
    try:
        return ElementTree.fromstring(tiff.ome_metadata)
    except ElementTree.ParseError as error:
        raise damaged(f"its OME-XML is not valid XML: {error}") from error


def described_images(tiff: Any) -> list[Element]:
    """Return the `Pixels` element of each series. tifffile skips an image with no planes."""
    elements = _root(tiff).findall("{*}Image/{*}Pixels")
    stored = [each for each in elements if each.find("{*}TiffData") is not None]
    found = sum(each.kind == "ome" for each in tiff.series)
    if tiff.is_mmstack or tiff.is_imagej or found == len(stored):
        return stored or elements
    names = {
        each.get("FileName", "") for pixels in stored for each in pixels.iterfind(".//{*}UUID")
    }
    missing = sorted(name for name in names if not Path(tiff.filehandle.dirname, name).exists())
    if missing:
        raise MorphologyError(
            f"The set of files is damaged or incomplete, because {missing[0]} is missing. Put "
            "that file in the same folder, and do not rename it."
        )
    raise damaged("it lacks an image that its OME-XML describes")


def ome_image_metadata(pixels: Element) -> Metadata:
    planes = pixels.findall("{*}Plane")
    first = next(iter(_at_start_of(planes, "TCZ")), Element("Plane"))
    sizes = {
        axis: (size, pixels.get(f"PhysicalSize{axis}Unit", MICROMETRE))
        for axis in "ZYX"
        if (size := pixels.get(f"PhysicalSize{axis}"))
    }
    if "X" in sizes:
        sizes.setdefault("Y", sizes["X"])
    return Metadata(
        sizes,
        # Without a unit, a position is in the stage's "reference frame", which is no length.
        {a: (first.get(f"Position{a}"), first.get(f"Position{a}Unit")) for a in "ZYX"},
        _time_step(pixels, _at_start_of(planes, "CZ")),
        tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel")),
    )


def _at_start_of(planes: list[Element], axes: str) -> list[Element]:
    return [plane for plane in planes if all(plane.get(f"The{a}", "0") == "0" for a in axes)]


def _time_step(pixels: Element, frames: list[Element]) -> float | None:
    """Return the time step. `TimeIncrement` was asked for, and `DeltaT` is when a frame came."""
    asked = in_seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s"))
    times = {
        int(each.get("TheT", 0)): float(each.get("DeltaT", "nan")) * unit
        for each in frames
        if (unit := in_seconds(1, each.get("DeltaTUnit", "s")))
    }
    return time_step_of(times, asked)
