"""Putting a finished image in its place, among groups and files that are not ours."""

import json
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._core.errors import MorphologyError
from ..._core.jobs import warn
from ..atomic import write_text
from .axes import OWN
from .containers import METADATA_FILES, attributes_of

#: Each raises an error if the image at a path is in use. The viewer adds one for its layers.
REPLACEMENT_GUARDS: list[Callable[[Path], None]] = []

_IMAGE_ATTRIBUTES = ("ome", "version", "multiscales", "omero", "image-label", OWN)


def is_in_labels_group(path: Path) -> bool:
    """Return whether `path` has the form IMAGE/labels/NAME, where IMAGE is an OME-Zarr."""
    image = path.parent.parent
    is_store = image.suffix.lower() == ".zarr" or "multiscales" in attributes_of(image)
    return path.parent.name == "labels" and is_store


def is_zarr_2(group: Path) -> bool:
    return (group / ".zgroup").exists() and not (group / "zarr.json").exists()


def require_replaceable(path: Path) -> None:
    if not path.exists():
        return
    if "multiscales" not in attributes_of(path) and (path.is_file() or any(path.iterdir())):
        raise MorphologyError(
            f"{path} exists and is not an OME-Zarr image, so it is not replaced. Choose another "
            "name."
        )
    for guard in REPLACEMENT_GUARDS:
        guard(path)


def foreign_attributes(path: Path) -> dict[str, Any]:
    """Return the attributes of the image at `path` that other programs keep there."""
    attributes = attributes_of(path)
    left_out = {*_IMAGE_ATTRIBUTES, *attributes.get("ome", ())}
    return {name: value for name, value in attributes.items() if name not in left_out}


def put_in_place(finished: Path, path: Path) -> None:
    """Give the folder `finished` the name `path`. Only the levels of an older image are removed."""
    require_replaceable(path)
    if not path.exists():
        finished.rename(path)
        return
    old = finished.with_suffix(".replaced")
    shutil.copymode(path, finished)
    path.rename(old)
    try:
        finished.rename(path)
    except OSError:
        old.rename(path)
        raise
    _remove_image(old)
    for child in list(old.iterdir()):
        if not (path / child.name).exists():
            child.rename(path / child.name)
    if any(old.iterdir()):
        warn(
            f"Some parts of the old {path.name} have the same names as new parts, so they were "
            f"moved to {old}."
        )
    else:
        old.rmdir()


def _remove_image(group: Path) -> None:
    """Remove the levels and the metadata, and the groups that held nothing but a level."""
    multiscales = attributes_of(group).get("multiscales") or [{}]
    for dataset in multiscales[0].get("datasets", ()):
        level = (group / dataset["path"]).resolve()
        if group in level.parents:
            shutil.rmtree(level, ignore_errors=True)
            holder = level.parent
            if holder != group and all(each.name in METADATA_FILES for each in holder.glob("*")):
                shutil.rmtree(holder, ignore_errors=True)
    for name in METADATA_FILES:
        (group / name).unlink(missing_ok=True)


def list_in_labels_group(path: Path) -> None:
    """Name the labels at `path` in the list of their group, where other viewers look for them."""
    group, image = path.parent, path.parent.parent
    names = list(dict.fromkeys([*attributes_of(group).get("labels", ()), path.name]))
    if is_zarr_2(image):
        write_text(group / ".zgroup", json.dumps({"zarr_format": 2}))
        write_text(group / ".zattrs", json.dumps(attributes_of(group) | {"labels": names}))
    else:
        file, document = group / "zarr.json", {"zarr_format": 3, "node_type": "group"}
        metadata: Any = json.loads(file.read_bytes()) if file.exists() else document
        version = attributes_of(image).get("version", "0.5")
        ome = metadata.setdefault("attributes", {}).setdefault("ome", {"version": version})
        ome["labels"] = names
        write_text(file, json.dumps(metadata, indent=2))
    for each in (group, image):
        _consolidate_again(each)


def _consolidate_again(group: Path) -> None:
    """Renew a group's copy of all metadata below it, if it has one. Readers trust that copy."""
    file = group / "zarr.json"
    has_copy = file.exists() and json.loads(file.read_bytes()).get("consolidated_metadata")
    if has_copy or (group / ".zmetadata").exists():
        import zarr  # Slow to import.

        # zarr warns that such a copy is no part of the standard, and of files that are no arrays.
        with warnings.catch_warnings(action="ignore"):
            zarr.consolidate_metadata(group)
