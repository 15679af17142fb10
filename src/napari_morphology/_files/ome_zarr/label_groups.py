"""The labels that an OME-Zarr image keeps in its group `labels`."""

from pathlib import Path

from ..errors import chosen_series
from .containers import attributes_of, image_groups
from .remote import Address
from .write_back import finish_write_back


def label_groups(path: Path, series: int | None = None) -> list[Path]:
    """Return the folders of an image's labels, after finishing any write-back that was cut off."""
    is_local = not isinstance(path, Address)
    if is_local:
        finish_write_back(path)
    if not attributes_of(path):
        return []
    images = image_groups(path)
    holder = images[chosen_series(series, len(images))] / "labels"
    groups = [holder / str(name) for name in attributes_of(holder).get("labels", ())]
    for group in groups if is_local else ():
        finish_write_back(group)
    return groups
