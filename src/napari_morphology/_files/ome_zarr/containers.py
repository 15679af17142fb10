"""The OME-Zarr groups that hold images: plates, wells, and the output of bioformats2raw."""

import json
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from ..._core.errors import MorphologyError
from ..atomic import PathLike

#: The files in which Zarr 2 and Zarr 3 describe a group or an array.
METADATA_FILES = ("zarr.json", ".zarray", ".zattrs", ".zgroup", ".zmetadata")
_KINDS = {"multiscales", "bioformats2raw.layout", "plate", "well"}


def attributes_of(path: Path) -> dict[str, Any]:
    """Read a group's attributes in either version of Zarr, with those under "ome" merged in."""
    for name in ("zarr.json", ".zattrs"):
        try:
            document = json.loads((path / name).read_bytes())
            attributes = document["attributes"] if name == "zarr.json" else document
            if attributes:
                return {**attributes, **attributes.get("ome", {})}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            continue
    return {}


def is_ome_zarr(path: PathLike) -> bool:
    """Return whether `path` is a complete OME-Zarr image, or a group that contains some."""
    return not _KINDS.isdisjoint(attributes_of(Path(path)))


def image_groups(path: Path) -> list[Path]:
    """Return the folders of the images in `path`, which may itself be one."""
    attributes = attributes_of(path)
    if "multiscales" in attributes:
        return [path]
    if "plate" in attributes:
        wells = [path / well["path"] for well in attributes["plate"]["wells"]]
        # A well without attributes stands for its lost fields, so that reading it fails.
        return [field for well in wells for field in _fields(well) or [well]]
    if "well" in attributes:
        return _fields(path)
    if "bioformats2raw.layout" in attributes:
        numbered = takewhile(lambda name: (path / name).is_dir(), map(str, count()))
        return [path / name for name in attributes_of(path / "OME").get("series", numbered)]
    raise MorphologyError(
        "This folder is not an OME-Zarr image. Choose the folder of the image itself, whose "
        "name usually ends in .zarr."
    )


def _fields(well: Path) -> list[Path]:
    return [well / each["path"] for each in attributes_of(well).get("well", {}).get("images", [])]


def plate_of(field: Path) -> Path | None:
    """Return the plate that contains `field`, or None.

    The path of a field within its plate is always row, column and field.
    """
    plate = field.absolute().parent.parent.parent
    return plate if "plate" in attributes_of(plate) else None
