"""Writing TIFF files that keep their axes and calibration, for us and for other programs."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from .._core.arrays import Array, is_lazy
from .._core.jobs import checkpoint
from .atomic import replacing
from .calibrated import CalibratedImage
from .readings import in_memory
from .units import MICROMETRE, converted

#: A private tag for what neither ImageJ nor OME can say: exact sizes, masks and labels.
OWN_TAG = 65271

_CLASSIC_TIFF_BYTES = 2**32 - 2**27
_OME_TYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8")


def write_tiff(path: Path, image: CalibratedImage) -> None:
    data, axes = image.data, image.axes
    own = {
        "shape": [int(length) for length in data.shape],
        "axes": axes,
        "spacing": {axis: float(size) for axis, size in image.spacing.items()},
        "unit": image.unit,
        "labels": bool(image.labels),
        "binary": data.dtype.kind == "b",
    }
    if data.ndim == 1:
        data, axes = data[np.newaxis], "YX"
    dtype = np.dtype(np.uint8 if own["binary"] else data.dtype).newbyteorder("=")
    rgb = axes.endswith("YXS") and data.shape[-1] in (3, 4)
    big = data.size * dtype.itemsize > _CLASSIC_TIFF_BYTES
    with replacing(path) as draft:
        tifffile.imwrite(
            draft,
            _pages(data, 3 if rgb else 2, dtype),
            shape=data.shape,
            dtype=dtype,
            bigtiff=big,
            photometric="rgb" if rgb else "minisblack",
            # Masks and labels shrink many times over; gray values hardly repay the time.
            compression="zlib" if own["binary"] or image.labels else None,
            extratags=[(OWN_TAG, "s", 0, json.dumps(own), True)],
            **_description(
                image, axes, data.shape, dtype, rgb, big or ".ome." in path.name.lower()
            ),
        )


def _pages(data: Any, page_ndim: int, dtype: np.dtype[Any]) -> Iterator[Array]:
    """The pages in turn. Of a lazy array, one layer of chunks is in memory at a time."""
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


def _description(
    image: CalibratedImage,
    axes: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    rgb: bool,
    prefer_ome: bool,
) -> dict[str, Any]:
    """The options for ImageJ's metadata if the image allows, else OME's, else tifffile's."""
    spacing = {}
    if image.unit and {"Y", "X"} <= set(image.spacing):
        spacing = {a: converted(size, image.unit, MICROMETRE) for a, size in image.spacing.items()}
    leading = axes.removesuffix("YXS" if rgb else "YX")
    fits_imagej = re.fullmatch("T?Z?C?", leading) and (not rgb or dtype == np.uint8)
    fits_ome = re.fullmatch("[TZC]*", leading) and dtype.str[1:] in _OME_TYPES
    if fits_imagej and not (prefer_ome and fits_ome):
        entries: dict[str, Any] = {"unit": "micron"} if spacing else {}
        if "Z" in spacing and "Z" in axes:
            entries["spacing"] = spacing["Z"]
        # By hand, because tifffile's ImageJ mode refuses the int32 of labels, which ImageJ reads.
        text = tifffile.imagej_description(shape, axes, rgb=rgb, **entries)
        return {"description": text, "metadata": None, "ome": False, **_resolution(spacing, 1, 1)}
    sizes = {f"PhysicalSize{axis}": float(size) for axis, size in spacing.items() if axis in axes}
    metadata = {"axes": axes, **sizes}
    return {"ome": bool(fits_ome), "metadata": metadata, **_resolution(spacing, 1e4, 3)}


def _resolution(spacing: dict[str, float], micrometres: float, code: int) -> dict[str, Any]:
    """The resolution tags, in the unit that has TIFF's `code` and so many `micrometres`."""
    counts = [micrometres / spacing.get(axis, math.inf) for axis in "XY"]
    if not all(2**-31 < count < 2**31 for count in counts):
        return {}
    return {"resolution": tuple(counts), "resolutionunit": code}
