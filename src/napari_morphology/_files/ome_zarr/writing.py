"""Writing OME-Zarr block by block, through ngff-zarr."""

import json
import shutil
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, as_input, clean
from ..._core.errors import MorphologyError, missing_library
from ..atomic import PathLike, local_path, unwritable
from ..calibrated import CalibratedImage
from ..pixels import rearrange
from ..units import MICROMETRE, converted, length_unit
from .axes import ORDER, OWN, stored_letters
from .containers import attributes_of
from .placing import (
    foreign_attributes,
    is_in_labels_group,
    is_zarr_2,
    list_in_labels_group,
    put_in_place,
    require_replaceable,
)
from .reading import read_pyramid

_UNIT_NAMES = {
    "Å": "angstrom",
    "pm": "picometer",
    "nm": "nanometer",
    "µm": "micrometer",
    "mm": "millimeter",
    "cm": "centimeter",
    "m": "meter",
}
_COLOURS = ("FF00FF", "00FF00", "00FFFF", "FFFF00", "FF0000", "0000FF")
# LZ4 packs masks and labels well, and is the one codec that keeps up with the kernels.
_CODEC = {"name": "blosc", "configuration": {"cname": "lz4", "clevel": 3, "shuffle": "shuffle"}}
_OLD_CODEC = {"id": "blosc", "cname": "lz4", "clevel": 3, "shuffle": 1}


def _library() -> Any:
    try:
        import ngff_zarr
    except ImportError as error:
        raise missing_library("ngff-zarr", "Writing OME-Zarr") from error
    return ngff_zarr


class _Axis(NamedTuple):
    name: Any
    kind: Any
    unit: Any = None
    step: float = 1.0
    origin: float = 0.0


def _stored_axis(letter: str, image: CalibratedImage) -> _Axis:
    """Describe an axis in a unit that the format has a name for."""
    if letter == "C":
        return _Axis("c", "channel")
    if letter == "T":
        return _Axis("t", "time", "second" if image.time_step else None, image.time_step or 1.0)
    lengths = [float(image.spacing.get(letter, 1)), float(image.origin.get(letter, 0))]
    unit = length_unit(image.unit or "")
    if unit is None or letter not in image.spacing:
        return _Axis(letter.lower(), "space", None, *lengths)
    target = unit if unit in _UNIT_NAMES else MICROMETRE
    lengths = [converted(length, unit, target) for length in lengths]
    return _Axis(letter.lower(), "space", _UNIT_NAMES[target], *lengths)


def write_ome_zarr(path: PathLike, image: CalibratedImage) -> None:
    """Write `image` with its geometry and a pyramid, under the current job.

    The store is built beside `path` and takes its place only when complete, so `image` may be
    computed from the store that it replaces. A path IMAGE/labels/NAME adds labels to an image.
    """
    _library()
    path = local_path(path).resolve()
    require_replaceable(path)
    parent = path.parent.parent if is_in_labels_group(path) else None
    levels = _levels_to_label(parent, image) if parent else []
    if parent:
        image = _as_labels_of(levels[0], image)
    unfinished = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.unfinished")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Readers do not find a group of one version of Zarr inside a group of the other.
        version = "0.4" if is_zarr_2(parent or path) else "0.5"
        _write_store(unfinished, image, version, foreign_attributes(path), levels)
        put_in_place(unfinished, path)
        if parent:
            list_in_labels_group(path)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def _levels_to_label(parent: Path, labels: CalibratedImage) -> list[CalibratedImage]:
    if "multiscales" not in attributes_of(parent):
        raise MorphologyError(
            f"{parent} is not an OME-Zarr image, so it cannot hold labels. Write the image first."
        )
    if labels.data.dtype.kind not in "biu":
        raise MorphologyError(
            f"The labels of {parent.name} must be whole numbers, but these have the type "
            f"{labels.data.dtype}. Save them as a separate image."
        )
    return read_pyramid(parent)


def _as_labels_of(image: CalibratedImage, labels: CalibratedImage) -> CalibratedImage:
    """Return the labels, with the image's calibration if they have its shape and lack their own."""
    labels = replace(labels, labels=labels.data.dtype != np.bool_)
    if labels.unit or any(labels.length(a) != image.length(a) for a in "ZYX"):
        return labels
    placed = {name: getattr(image, name) for name in ("spacing", "unit", "origin")}
    return replace(labels, time_step=labels.time_step or image.time_step, **placed)


def _factors_of(levels: Sequence[CalibratedImage], letters: Sequence[str]) -> list[Any] | None:
    """Return the factors by which the levels shrink, or None unless they are 1, 2, 4 or 8."""
    factors = [
        tuple(round(fine.length(a) / coarse.length(a)) if a in "ZYX" else 1 for a in letters)
        for fine, coarse in pairwise(levels)
    ]
    return factors if all({1, 2, 4, 8}.issuperset(each) for each in factors) else None


def _write_store(
    path: Path,
    image: CalibratedImage,
    version: str,
    attributes: Mapping[str, Any],
    labelled: Sequence[CalibratedImage],
) -> None:
    """Write a new store. `labelled` has the levels of the image that labels belong to, if any."""
    from ..._chunked.engine.blocks import as_dask
    from ..._chunked.engine.pyramid import (
        pyramid_factors,
        shrink_by_mean,
        shrink_by_sampling,
        write_pyramid,
    )

    data = as_dask(as_input("image", image.data), copy=False)
    if data.size == 0:
        raise MorphologyError(
            f"The image has the shape {data.shape}, so there is nothing to write."
        )
    given = stored_letters(image.axes)
    letters = [letter for letter in ORDER if letter in given + "YX"]
    data = rearrange(data, given, letters)
    is_mask = bool(data.dtype == np.bool_)
    # Most readers know neither bool nor float16.
    dtype = np.dtype(np.uint8) if is_mask else clean(np.zeros(1, data.dtype)).dtype
    axes = [_stored_axis(letter, image) for letter in letters]
    sizes = [axis.step if axis.kind == "space" else None for axis in axes]
    steps, exact = pyramid_factors(data.shape, sizes), is_mask or image.labels
    # The format asks that labels have as many levels as their image.
    if labelled and (same := _factors_of(labelled, letters)) is not None:
        steps = same
    chunk = _chunk_shape(data.shape, letters)

    own = {
        "axes": image.axes,
        "mask": is_mask,
        "labels": bool(image.labels),
        "without_spacing": "".join(a for a in "ZYX" if a in letters and a not in image.spacing),
        "channel_names": list(image.channel_names),
    }
    levels = _describe_levels(data.shape, dtype, chunk, axes, steps, exact)
    levels.root_attributes = {**attributes, OWN: own}
    is_old = version == "0.4"
    codec = {"compressor": _OLD_CODEC} if is_old else {"compressors": [_CODEC]}
    options = {"version": version, "metadata_only": True, "consolidate_metadata": False}
    _library().to_ome_zarr(path, levels, **options, **codec)
    # Missing chunks read as zeros, so no metadata may stand until every chunk does.
    file = path / (".zattrs" if is_old else "zarr.json")
    root = json.loads(file.read_bytes())
    file.unlink()
    write = partial(_write_block, path, dtype)
    write_pyramid(data, steps, shrink_by_sampling if exact else shrink_by_mean, chunk, write)
    ome = root if is_old else root["attributes"]["ome"]
    if exact and dtype.kind != "f":
        ome["image-label"] = {"source": {"image": "../../"}} if labelled else {}
    elif image.channel_names and given.count("C") == image.axes.count("C"):
        coarsest = _library().open_array(path / str(len(steps)))
        frame = coarsest[0] if "T" in letters else coarsest[...]
        ome["omero"] = _display(image.channel_names, frame)
    file.write_text(json.dumps(root, indent=2), "ascii")


def _display(names: Sequence[str], frame: Array) -> dict[str, Any]:
    """Return the display metadata. The format names a channel only with a colour and a range."""
    channels = []
    for at, values in enumerate(frame.reshape(len(names), -1)):
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 0)
        high = high if high > low else low + 1
        colour = _COLOURS[at % len(_COLOURS)] if len(names) > 1 else "FFFFFF"
        window = {"min": low, "max": high, "start": low, "end": high}
        channels.append({"label": names[at], "color": colour, "window": window})
    return {"channels": channels}


def _write_block(path: Path, dtype: np.dtype[Any], level: int, block: Array, box: Any) -> None:
    values = clean(np.asarray(block)).view(dtype)
    try:
        _library().open_array(path / str(level))[box] = values
    except Exception as error:  # The storage engine has no error type of its own in common use.
        raise MorphologyError(
            f"A chunk of {path} cannot be written ({error}). Choose a folder that has enough "
            "free space. On a cluster, every worker must be able to reach it."
        ) from error


def _chunk_shape(shape: Sequence[int], letters: Sequence[str]) -> tuple[int, ...]:
    is_volume = "Z" in letters and shape[letters.index("Z")] > 1
    sides = dict.fromkeys("ZYX", 128 if is_volume else 1024)
    return tuple(min(n, sides.get(letter, 1)) for n, letter in zip(shape, letters, strict=True))


def _describe_levels(
    shape: Sequence[int],
    dtype: np.dtype[Any],
    chunk: Sequence[int],
    axes: Sequence[_Axis],
    steps: Sequence[Sequence[int]],
    exact: bool,
) -> Any:
    """Describe the pyramid for ngff-zarr, without pixels."""
    import dask.array as da
    from ngff_zarr import Axis, Dataset, Metadata, NgffImage, NgffMultiscales, Scale, Translation

    dims = [axis.name for axis in axes]
    finest, origin = np.array([(axis.step, axis.origin) for axis in axes]).T
    images, datasets = [], []
    for level, factors in enumerate(np.cumprod([[1] * len(shape), *steps], axis=0)):
        scale = (finest * factors).tolist()
        # A mean lies amid its pixels, and a sample on the first of them.
        shift = (origin + finest * (factors - 1) * (0 if exact else 0.5)).tolist()
        blank = da.empty((-(-np.array(shape) // factors)).tolist(), dtype=dtype, chunks=chunk)
        scales, shifts = (dict(zip(dims, values, strict=True)) for values in (scale, shift))
        images.append(NgffImage(blank, dims, scales, shifts))
        datasets.append(Dataset(str(level), [Scale(scale), Translation(shift)]))
    described = [Axis(axis.name, axis.kind, axis.unit) for axis in axes]
    return NgffMultiscales(images, Metadata(described, datasets, None, name="image"))
