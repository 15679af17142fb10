"""Writing TIFF files that keep their axes and calibration, for us and for other programs."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..._core.arrays import Array, is_lazy
from ..._core.jobs import checkpoint, warn
from ..atomic import replacing
from ..calibrated import CalibratedImage
from ..ome_zarr.axes import stored_letters
from ..pixels import rearrange
from ..readings import in_memory
from ..units import MICROMETRE, converted
from .own_tag import OWN_TAG, own_tag_text

_CLASSIC_TIFF_BYTES = 2**32 - 2**27
_WIDENED = {"b1": "u1", "i1": "i2", "f2": "f4"}
# ImageJ holds 32-bit integers as floats, which count exactly up to here.
_EXACT_IN_IMAGEJ = 2**24
# OME has no integers of 64 bits. These hold the whole numbers between their limits.
_NARROWED = (("i4", -(2**31), 2**31 - 1), ("u4", 0, 2**32 - 1), ("f8", -(2**53), 2**53))


class _BeyondImageJError(Exception):
    """A lazy image has turned out to hold integers that ImageJ would round."""


def write_tiff(path: Path, image: CalibratedImage) -> None:
    asks_for_ome = ".ome." in path.name.lower()
    image, given = _in_pages(image, asks_for_ome)
    dtype, suits_imagej = _stored_type(image.data)
    try:
        _write(path, image, given, dtype, prefers_ome=asks_for_ome or not suits_imagej)
    except _BeyondImageJError:
        _write(path, image, given, dtype, prefers_ome=True)


def _in_pages(
    image: CalibratedImage, asks_for_ome: bool
) -> tuple[CalibratedImage, dict[str, str] | None]:
    """Return the image with Y and X as the axes of a page, and a note of how to undo that."""
    letters = image.axes
    has_no_names = "Q" in letters or ("S" in letters and image.length("S") not in (3, 4))
    if has_no_names and asks_for_ome:
        letters = stored_letters(letters)
    elif has_no_names or letters.removesuffix("S").endswith("YX") or len(letters) == 1:
        return image, None
    axes = "".join(letter for letter in "TZCYXS" if letter in letters + "YX")
    data = rearrange(image.data, letters, axes)
    return replace(image, data=data, axes=axes), {"axes": image.axes, "letters": letters}


def _write(
    path: Path,
    image: CalibratedImage,
    given: dict[str, str] | None,
    dtype: np.dtype[Any],
    *,
    prefers_ome: bool,
) -> None:
    data, axes = image.data, image.axes
    if data.ndim == 1:
        data, axes = data[np.newaxis], "YX"
    rgb = axes.endswith("YXS") and data.shape[-1] in (3, 4)
    big = data.size * dtype.itemsize > _CLASSIC_TIFF_BYTES
    leading = axes.removesuffix("YXS" if rgb else "YX")
    fits_imagej = re.fullmatch("T?Z?C?", leading) and (not rgb or dtype == np.uint8)
    fits_ome = bool(re.fullmatch("[TZC]*", leading)) and dtype.str[1:] not in ("i8", "u8")
    pages = _pages(data, 3 if rgb else 2, dtype)
    if fits_imagej and not ((prefers_ome or big) and fits_ome):
        if is_lazy(data) and dtype.str[1:] in ("i4", "u4"):
            pages = map(_unless_rounded, pages)
        options = _for_imagej(image, axes, data.shape, rgb)
    else:
        options = _for_ome(image, axes, data.shape[: len(leading)]) | {"ome": fits_ome}
    tags = [*options.pop("extratags", ()), (OWN_TAG, "s", 0, own_tag_text(image, given), True)]
    with replacing(path) as draft:
        tifffile.imwrite(
            draft,
            pages,
            shape=data.shape,
            dtype=dtype,
            bigtiff=big,
            photometric="rgb" if rgb else "minisblack",
            # Masks and labels shrink many times over; gray values hardly repay the time.
            compression="zlib" if data.dtype == np.bool_ or image.labels else None,
            extratags=tags,
            **options,
        )


def _unless_rounded(page: Array) -> Array:
    if page.max() > _EXACT_IN_IMAGEJ or int(page.min()) < -_EXACT_IN_IMAGEJ:
        raise _BeyondImageJError
    return page


def _stored_type(data: Any) -> tuple[np.dtype[Any], bool]:
    """Return a type for the same values that other programs know, and whether ImageJ keeps them."""
    code = data.dtype.str[1:]
    if code == "f8":
        with np.errstate(over="ignore"):
            fits = not is_lazy(data) and all(
                np.array_equal(np.asarray(part, "f4"), part, equal_nan=True)
                for part in np.nditer(data, ["external_loop", "buffered"], buffersize=2**16)
            )
        return np.dtype("f4" if fits else "f8"), fits
    # To learn the range of a lazy image, it is computed twice. 32 bits are checked as they are
    # written.
    if code not in ("i8", "u8") and (code not in ("i4", "u4") or is_lazy(data)):
        return np.dtype(_WIDENED.get(code, code)), True
    low, high = in_memory(np.stack([data.min(), data.max()])).tolist()
    narrow = next((each for each, least, most in _NARROWED if least <= low and high <= most), None)
    if narrow is None:
        warn(
            "The image has values that need integers of 64 bits, which Fiji cannot open. If "
            "these are labels, renumber them from 1 before you save."
        )
    stored = narrow if narrow and data.dtype.itemsize == 8 else code
    return np.dtype(stored), max(-low, high) <= _EXACT_IN_IMAGEJ


def _pages(data: Any, page_ndim: int, dtype: np.dtype[Any]) -> Iterator[Array]:
    """Yield the pages in turn. For a lazy array, one layer of chunks is in memory at a time."""
    if is_lazy(data) and data.ndim > page_ndim + 1:
        for part in data:
            yield from _pages(part, page_ndim, dtype)
        return
    stack = data if data.ndim > page_ndim else data[np.newaxis]
    step = stack.chunksize[0] if is_lazy(stack) else len(stack)
    for start in range(0, len(stack), step):
        slab = in_memory(stack[start : start + step])
        for index in np.ndindex(slab.shape[:-page_ndim]):
            checkpoint()
            page = slab[index]
            yield np.where(page, 255, 0).astype(dtype) if page.dtype == bool else page.astype(dtype)


def _in_micrometres(lengths: Mapping[str, float], image: CalibratedImage) -> dict[str, float]:
    unit = image.unit
    return {a: float(converted(n, unit, MICROMETRE)) for a, n in lengths.items()} if unit else {}


def _for_imagej(
    image: CalibratedImage, axes: str, shape: tuple[int, ...], rgb: bool
) -> dict[str, Any]:
    spacing = _in_micrometres(image.spacing, image)
    entries: dict[str, Any] = {}
    if spacing:
        entries["unit"] = "micron" if "X" in spacing else "pixel"
        for axis in "ZY":
            if axis in axes and (axis in spacing) != ("X" in spacing):
                entries[f"{axis.lower()}unit"] = "micron" if axis in spacing else "pixel"
    if "Z" in spacing and "Z" in axes:
        entries["spacing"] = spacing["Z"]
    for axis, place in image.origin.items():
        if place and (axis in image.spacing or not image.unit):
            entries[f"{axis.lower()}origin"] = -float(place) / float(image.spacing.get(axis, 1))
    if image.time_step:
        entries["finterval"] = float(image.time_step)
    # We write this ourselves: tifffile's ImageJ mode refuses int32 labels, which ImageJ reads.
    text = tifffile.imagej_description(shape, axes, rgb=rgb, **entries)
    options = {"description": text, "metadata": None, "ome": False, **_resolution(spacing, 1, 1)}
    if image.channel_names:
        repeats = math.prod(image.length(axis) for axis in "TZ")
        labels = {"Labels": list(image.channel_names) * repeats}
        options |= {"byteorder": "<", "extratags": tifffile.imagej_metadata_tag(labels, "<")}
    return options


def _for_ome(image: CalibratedImage, axes: str, leading: tuple[int, ...]) -> dict[str, Any]:
    """Return the OME metadata. In a file that cannot be OME-TIFF, tifffile stores it as JSON."""
    spacing = _in_micrometres(image.spacing, image)
    metadata: dict[str, Any] = {"axes": axes}
    metadata |= {f"PhysicalSize{axis}": size for axis, size in spacing.items() if axis in axes}
    if image.time_step:
        metadata["TimeIncrement"] = float(image.time_step)
    if image.channel_names:
        metadata["Channel"] = {"Name": list(image.channel_names)}
    if origin := _in_micrometres(image.origin, image):
        planes = [dict(zip(axes, index, strict=False)) for index in np.ndindex(leading)]
        metadata["Plane"] = {}
        for axis, place in origin.items():
            places = [place + at.get(axis, 0) * spacing.get(axis, 0) for at in planes]
            metadata["Plane"][f"Position{axis}"] = places
            metadata["Plane"][f"Position{axis}Unit"] = [MICROMETRE] * len(planes)
    return {"metadata": metadata, **_resolution(spacing if {*"YX"} <= {*spacing} else {}, 1e4, 3)}


def _resolution(spacing: dict[str, float], micrometres: float, code: int) -> dict[str, Any]:
    """Return the resolution tags, in the unit that has TIFF's `code` and is `micrometres` long."""
    counts = [micrometres / spacing.get(axis, micrometres) for axis in "XY"]
    if not spacing or not all(2**-31 < count < 2**31 for count in counts):
        return {}
    return {"resolution": tuple(counts), "resolutionunit": code}
