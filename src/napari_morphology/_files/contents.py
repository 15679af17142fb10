"""The images within a file or a store: its series, or the fields of a plate."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .errors import naming
from .images import image_name, is_store, series_keys
from .ome_zarr.containers import image_groups, plate_of


@dataclass(frozen=True)
class StoredImage:
    #: `path` and `series` are what `read_image` needs.
    path: Path
    series: int | None
    #: The name under which its results are saved.
    name: str
    #: What tells it from the other images of its file or plate, for the columns of a table.
    columns: Mapping[str, str | int]
    #: Equal for the same pixels: each file of a multi-file OME-TIFF lists the images of all.
    key: str


def images_within(path: Path) -> list[StoredImage]:
    """List the images at `path`, in their order there. No pixels are read."""
    name = image_name(path)
    with naming(path):
        if not is_store(path):
            keys = series_keys(path)
            if len(keys) == 1:
                return [StoredImage(path, None, name, {}, keys[0])]
            return [
                StoredImage(path, at, f"{name}_series{at}", {"series": at}, key)
                for at, key in enumerate(keys)
            ]
        groups = image_groups(path)
        if any(map(plate_of, groups)):
            return [_field(group) for group in groups]
        if len(groups) == 1:
            return [StoredImage(path, None, name, {}, os.path.realpath(groups[0]))]
        return [
            StoredImage(group, None, f"{name}_series{at}", {"series": at}, os.path.realpath(group))
            for at, group in enumerate(groups)
        ]


def _field(group: Path) -> StoredImage:
    group = group.absolute()
    plate = plate_of(group) or group.parents[1]
    row, column, *field = group.relative_to(plate).parts
    columns = {"well": row + column, "field": "".join(field)}
    name = "_".join([image_name(plate), *filter(None, columns.values())])
    return StoredImage(group, None, name, columns, os.path.realpath(group))
