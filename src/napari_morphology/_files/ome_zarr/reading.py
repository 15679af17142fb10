"""Reading OME-Zarr of the versions 0.1 to 0.6 as dask arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import PathLike
from ..calibrated import CalibratedImage, Pyramid
from ..errors import chosen_series, damaged
from ..metadata import Metadata
from ..pixels import rearrange
from ..units import in_seconds, length_unit
from .axes import ORDER, OWN, stored_letters
from .containers import attributes_of, image_groups
from .remote import Address, location_of
from .write_back import require_whole

_LETTERS_OF_TYPES = {"time": "T", "channel": "C", "space": "XYZ"}


def read_store(path: Path, series: int | None, lazy: bool | None) -> Pyramid:
    finest, *coarser = read_pyramid(path, series)
    return Pyramid(finest, tuple(each.data for each in coarser))


def read_pyramid(path: PathLike, series: int | None = None) -> list[CalibratedImage]:
    """Read every level of the pyramid, the finest first."""
    path = location_of(path).absolute()
    if not isinstance(path, Address):
        require_whole(path)
    groups = image_groups(path)
    group = groups[chosen_series(series, len(groups))]
    attributes = attributes_of(group)
    if not attributes.get("multiscales"):
        raise damaged(f"{group} holds no image")
    levels = attributes["multiscales"][0]["datasets"]
    return [_read_level(group, attributes, level) for level in levels]


def _read_level(group: Path, attributes: Mapping[str, Any], level: Any) -> CalibratedImage:
    from .arrays import lazy_array

    entry, own = attributes["multiscales"][0], attributes.get(OWN, {})
    data, described = lazy_array(group / level["path"]), _axes_of(entry, level)
    if len(described) != data.ndim:
        raise damaged(f"it names {len(described)} axes for the shape {data.shape}")
    axes = _letters(described)
    units = {letter: axis.get("unit") for letter, axis in zip(axes, described, strict=True)}
    scale, shift = _placement(entry, level, axes)
    finest = _placement(entry, entry["datasets"][0], axes)[0]
    if own.get("mask"):
        data = data.astype(bool)
    stored = stored_letters(own["axes"]) if "axes" in own else ""
    # Where another program has renamed an axis since, its name counts.
    if stored and axes == "".join(letter for letter in ORDER if letter in stored + "YX"):
        data, axes = rearrange(data, axes, stored), own["axes"]

    # Every axis must have a scale, so 1 without a unit is what writers put for none.
    space = [letter for letter in "ZYX" if letter in axes and letter in scale]
    bare = [letter for letter in space if not units[letter] and finest[letter] == 1]
    unit = next((units[a] for a in reversed(space) if length_unit(units[a] or "")), None)
    names = {a: units[a] or unit or "pixel" for a in space if not (unit and a in bare)}
    channels = attributes.get("omero", {}).get("channels", ())
    image = Metadata(
        {a: (scale[a], name) for a, name in names.items()},
        {a: (shift[a], name) for a, name in names.items()},
        in_seconds(scale.get("T"), units.get("T") or ""),
        tuple(each.get("label", "") for each in channels) or own.get("channel_names", ()),
    ).calibrate(data, axes)
    if unit is None and any(scale[a] != 1 for a in space):
        unknown = set(bare) & set(own.get("without_spacing", ""))
        image = replace(image, spacing={a: abs(scale[a]) for a in space if a not in unknown})
    return replace(image, labels=bool(own.get("labels", "image-label" in attributes)))


def _axes_of(entry: Mapping[str, Any], level: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the axes. Before version 0.3 there were always five, and in 0.3 they were bare names.

    From 0.6 on, they are those of the system of coordinates that the level's scale leads to.
    """
    systems = entry.get("coordinateSystems", [entry])
    output = (level.get("coordinateTransformations") or [{}])[-1].get("output")
    name = output.get("name") if isinstance(output, dict) else output
    system = next((each for each in systems if each.get("name") == name), systems[0])
    axes = system.get("axes", list(ORDER))
    return [{"name": axis} if isinstance(axis, str) else axis for axis in axes]


def _letters(axes: Sequence[Mapping[str, Any]]) -> str:
    """Return each axis's letter, by its name if that is one of the usual five, or else its type."""
    letters = [name if (name := axis["name"].upper()) in [*ORDER] else "Q" for axis in axes]
    for at in reversed(range(len(axes))):
        free = [a for a in _LETTERS_OF_TYPES.get(axes[at].get("type", ""), "") if a not in letters]
        if letters[at] == "Q" and free:
            letters[at] = free[0]
    return "".join(letters)


def _placement(
    entry: Mapping[str, Any], level: Mapping[str, Any], axes: str
) -> tuple[dict[str, float], dict[str, float]]:
    """Return a level's scale and translation: its own, followed by those of the whole pyramid."""
    # From 0.6 on, those of the pyramid lead to further systems of coordinates.
    owners = [level] if "coordinateSystems" in entry else [level, entry]
    scale, shift = np.ones(len(axes)), np.zeros(len(axes))
    for owner in owners:
        for step in _flatten(owner.get("coordinateTransformations") or ()):
            if "path" in step:
                raise damaged(f"its {step['type']} is not stated in its attributes")
            factors = np.array(step.get("scale", 1))
            scale, shift = scale * factors, shift * factors + step.get("translation", 0)
    return dict(zip(axes, scale.tolist(), strict=True)), dict(
        zip(axes, shift.tolist(), strict=True)
    )


def _flatten(steps: Sequence[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    for step in steps:
        yield from _flatten(step["transformations"]) if "transformations" in step else [step]
