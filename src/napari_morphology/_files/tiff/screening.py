"""The pixel size of a screening microscope's image, which stands in an XML file of its plate.

The resolution tag of such an image holds the pixel of the camera, without the magnification.
"""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..metadata import Metadata
from ..units import MICROMETRE, Sizes, lengths_in

_HARMONY_NAME = re.compile(r"r\d\dc\d\df\d+p\d+(rc\d+)?-ch\d+(sk|t)\d+")
_HARMONY_TAG = 65500
_HARMONY_FILES = ("Index.idx.xml", "Index.ref.xml", "Index.xml")
_YOKOGAWA_NAME = re.compile(r"_T\d+F\d+L\d+A\d+Z\d+C\d+\.")


def plate_metadata(path: Path, page: Any) -> Metadata | None:
    """Return the pixel size from the plate's XML file, or None for any other kind of instrument."""
    own_xml = str(page.tags.valueof(_HARMONY_TAG, ""))
    if _HARMONY_NAME.search(path.name) or re.search("Harmony|Operett", own_xml):
        # Some versions keep the images of each well in a folder of their own.
        files = [folder / name for folder in path.absolute().parents[:2] for name in _HARMONY_FILES]
    elif _YOKOGAWA_NAME.search(path.name):
        files = [path.with_name("MeasurementDetail.mrf")]
    else:
        return None
    for file in files:
        with suppress(OSError, ElementTree.ParseError):
            sizes = lengths_in(MICROMETRE, _first_pixel_size(file, file.stat().st_mtime_ns))
            return Metadata({axis: (size, MICROMETRE) for axis, size in sizes.items()})
    return Metadata()


@lru_cache(maxsize=64)
def _first_pixel_size(file: Path, modified: int) -> Sizes:
    """Read the plate's file only up to its first pixel size, since it lists every image."""
    sizes: Sizes = {}
    with file.open("rb") as xml:
        for _, element in ElementTree.iterparse(xml):
            tag = element.tag.rpartition("}")[2]
            given = {key.rpartition("}")[2]: value for key, value in element.items()}
            if tag in ("ImageResolutionX", "ImageResolutionY"):
                sizes[tag[-1]] = element.text, given.get("Unit", "m")
            elif tag == "MeasurementChannel":
                sizes["Y"] = given.get("VerticalPixelDimension"), MICROMETRE
                sizes["X"] = given.get("HorizontalPixelDimension"), MICROMETRE
            if len(sizes) == 2:
                break
            element.clear()
    return sizes
