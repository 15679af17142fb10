"""Small pictures of an image with the outlines of its objects, for the report."""

import base64
import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._files.calibrated import CalibratedImage
from ..._files.readings import in_memory
from ..space import axis_names

_SIDE = 320
# Outlines in a whole field cannot be judged once it is shrunk by more than this.
_MOST_SHRINKING = 2
# A larger plane is sampled before it is read.
_MOST_READ = 2560
_OUTLINE = (255, 200, 0)


@dataclass(frozen=True)
class Thumbnail:
    #: WebP in base64.
    whole: str
    #: A part of the plane at full resolution, if the plane is large.
    detail: str = ""
    #: Which plane it is, as "t 0, z 12".
    plane: str = ""


def thumbnail(image: CalibratedImage, objects: CalibratedImage | None) -> Thumbnail:
    """Make a thumbnail of the plane with most of the `objects`, or else of the middle plane."""
    position = _fullest_plane(objects or image, objects is not None)
    pixels = _plane(image, position)
    ids = None if objects is None else _plane(objects, position)
    if ids is not None and ids.shape != pixels.shape:
        pixels = ids
    is_flat = image.labels or pixels.dtype == np.bool_

    def picture(part: tuple[slice, ...]) -> str:
        gray = in_memory(pixels[part])
        return _draw(gray, None if ids is None else in_memory(ids[part]), is_flat)

    step = -(-max(pixels.shape) // _MOST_READ)
    whole, detail = picture((slice(None, None, step),) * 2), ""
    if max(pixels.shape) > _MOST_SHRINKING * _SIDE:
        starts = [max(0, (length - _SIDE) // 2) for length in pixels.shape]
        if ids is not None:
            starts = _around_an_object(in_memory(ids[::step, ::step]), step, pixels.shape, starts)
        detail = picture(tuple(slice(start, start + _SIDE) for start in starts))
    shown = objects or image
    plane = [f"{name} {at}" for name, at in position.items() if _lengths(shown)[name] > 1]
    return Thumbnail(whole, detail, ", ".join(plane))


def _lengths(image: CalibratedImage) -> dict[str, int]:
    return dict(zip(axis_names(image.axes), image.data.shape, strict=True))


def _shown_axes(image: CalibratedImage) -> list[str]:
    names = axis_names(image.axes)
    return ([name for name in names if name in ("z", "y", "x")] or names)[-2:]


def _fullest_plane(image: CalibratedImage, is_objects: bool) -> dict[str, int]:
    names, shown = axis_names(image.axes), _shown_axes(image)
    others = {name: n for name, n in _lengths(image).items() if name not in (*shown, "s")}
    if is_objects and max(others.values(), default=1) > 1:
        summed = tuple(at for at, name in enumerate(names) if name not in others)
        covered = in_memory((image.data != 0).sum(summed))
        if covered.any():
            at = np.unravel_index(covered.argmax(), covered.shape)
            return dict(zip(others, map(int, at), strict=True))
    return {name: length // 2 for name, length in others.items()}


def _plane(image: CalibratedImage, position: dict[str, int]) -> Any:
    shown, lengths = _shown_axes(image), _lengths(image)
    index = [
        slice(None) if name in (*shown, "s") else min(position.get(name, 0), length - 1)
        for name, length in lengths.items()
    ]
    left = [name for name in lengths if name in (*shown, "s")]
    plane = image.data[tuple(index)]
    plane = plane.max(left.index("s")) if "s" in left else plane
    return plane if plane.ndim == 2 else plane[np.newaxis]


def _around_an_object(
    ids: Array, step: int, shape: tuple[int, ...], middle: list[int]
) -> list[int]:
    """Return the corner of the detail view. It is `middle`, unless no object lies there."""
    where = np.argwhere(ids) * step - _SIDE // 2
    distances = np.abs(where - middle).max(axis=1)
    if not len(where) or distances.min() < _SIDE // 4:
        return middle
    last = np.maximum(np.subtract(shape, _SIDE), 0)
    return np.clip(where[distances.argmin()], 0, last).tolist()


def _resize(plane: Array, combine: np.ufunc) -> Array:
    """Resize a plane to the longer side `_SIDE`. Each new pixel combines the old ones under it."""
    scale = _SIDE / max(plane.shape)
    for axis in (1, 0):
        length = plane.shape[axis]
        count = max(1, round(length * scale))
        starts = np.arange(count) * length // count
        plane = combine.reduceat(plane, starts, axis)
        if combine is np.add:
            plane /= np.expand_dims(np.diff(starts, append=length).clip(1), 1 - axis)
    return plane


def _draw(pixels: Array, ids: Array | None, is_flat: bool) -> str:
    # Slow to import. Without the plugin, saving would import those of all formats.
    from PIL import Image, WebPImagePlugin  # noqa: F401

    with np.errstate(all="ignore"):
        values = (pixels != 0 if is_flat else pixels).astype(np.float32)
        gray = _resize(np.where(np.isfinite(values), values, np.nan), np.add)
        known = gray[np.isfinite(gray)]
        # A mask is drawn in half tone, so that its outlines stand out.
        low, high = (0, 2) if is_flat or not known.size else np.percentile(known, [0.5, 99.9])
        high = high if high > low else known.max()
        levels = np.nan_to_num((gray - low) / (high - low)).clip(0, 1)
    colours = np.repeat((255 * levels).astype(np.uint8)[..., np.newaxis], 3, -1)
    if ids is not None:
        # The maximum keeps lines that are thinner than a new pixel.
        small = _resize(ids != 0 if ids.dtype.kind == "f" else ids, np.maximum)
        around = np.pad(small, 1, "edge")
        sides = (around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:])
        colours[(small != 0) & np.any([side != small for side in sides], axis=0)] = _OUTLINE
    file = io.BytesIO()
    Image.fromarray(colours).save(file, "webp", quality=60, method=2)
    return base64.b64encode(file.getvalue()).decode()
