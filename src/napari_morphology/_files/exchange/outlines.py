"""Labels as the outlines that ImageJ and QuPath use, and such outlines as labels."""

import itertools
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import MorphologyError, bad_argument, require_memory
from ..._core.jobs import checkpoint, warn
from ..._core.scalars import as_numbers
from ..._core.space.geometry import Geometry
from ..._core.words import counted
from ..atomic import PathLike, expand_home, replacing
from ..calibrated import CalibratedImage, geometry_of, image_on, unknown_axes
from ..errors import naming
from ..pixels import rearrange
from .geojson import read_geojson, write_geojson
from .imagej_rois import read_rois, write_rois
from .objects import as_labels
from .polygons import Outline, fill_outline, trace_outlines

_WRITERS = {".zip": write_rois, ".geojson": write_geojson}
_READERS = {".zip": read_rois, ".roi": read_rois, ".geojson": read_geojson, ".json": read_geojson}

#: Where the pixels of an image lie, and how many it has along each axis.
_Grid = tuple[Geometry, Sequence[int]]


def write_outlines(path: PathLike, labels: Any) -> None:
    """Save the outline of each object as an ImageJ ROI set (".zip") or for QuPath (".geojson").

    Outlines follow the edges of the pixels, with every hole, and are in pixels. An object of a
    stack or a film has one for each plane. `read_outlines` gives the same labels again.

    Parameters
    ----------
    path
        The file. Its ending chooses the format.
    labels
        Labels or a mask: a `CalibratedImage`, or an array with the axes YX, ZYX or TZYX.
    """
    if (write := _WRITERS.get(Path(path).suffix.lower())) is None:
        raise MorphologyError(
            f"{path} cannot be written, because its type is not known. End the name in .zip for "
            "ImageJ, or in .geojson for QuPath."
        )
    image = as_labels(labels)
    described = {"shape": image.data.shape, **vars(geometry_of(image))}
    with replacing(path) as draft:
        write(draft, trace_outlines(image), json.dumps(described, default=float))


def read_outlines(path: PathLike, like: Any = None) -> CalibratedImage:
    """Read an ImageJ ROI set (".zip", ".roi") or QuPath's GeoJSON as labels.

    An object has the pixels whose centres lie within its outline. Where outlines overlap, the
    smaller one wins. Outlines from `write_outlines` keep their ids, and others are numbered in
    their order. Lines and points are left out, with a warning.

    Parameters
    ----------
    path
        The file. Its ending chooses the format.
    like
        The image on which the outlines were drawn, or its shape. The labels get its size and its
        voxel size. By default they get those that `write_outlines` has stored; in a file from
        another program, they end where the last outline does.
    """
    return read_onto(expand_home(path), like, prefers_own=False)


def read_onto(path: Path, like: Any, *, prefers_own: bool) -> CalibratedImage:
    """Read outlines. With `prefers_own`, the file's own description of its image beats `like`."""
    with naming(path):
        if (read := _READERS.get(path.suffix.lower())) is None:
            raise MorphologyError(
                "This type of file holds no outlines. Choose a file that ends in one of these: "
                f"{', '.join(_READERS)}."
            )
        outlines, described = read(path)
        areas = [each for each in outlines if each.parts]
        if not all(np.isfinite(ring).all() for e in areas for part in e.parts for ring in part):
            raise MorphologyError(
                "An outline has a point that is not a number. Export the outlines again."
            )
        own = None
        if described:
            facts = json.loads(described)
            shape = facts.pop("shape")
            own = Geometry(**facts), shape
        if like is not None and not (own and prefers_own):
            grid = _grid_like(like, has_channels=bool(own and "C" in own[0].axes))
        else:
            grid = own or _grid_around(areas)
        if len(areas) < len(outlines):
            count = len(outlines) - len(areas)
            warn(f"{path.name}: lines, points and text have no area, so {count:,} are left out.")
        return _paint(areas, grid, path.name)


def _grid_like(like: Any, has_channels: bool) -> _Grid:
    if not isinstance(like, CalibratedImage):
        shape = [int(each) for each in as_numbers("like", getattr(like, "shape", like), 1)]
        if not 2 <= len(shape) <= 4:
            raise bad_argument("like", shape, "give an image, or a shape of 2, 3 or 4 axes")
        return Geometry("TZYX"[-len(shape) :]), shape
    if "Q" in like.axes:
        raise unknown_axes(like)
    axes = "".join(a for a in like.axes if a in "TZYX" or (a == "C" and has_channels))
    return replace(geometry_of(like), axes=axes), list(map(like.length, axes))


def _grid_around(outlines: Sequence[Outline]) -> _Grid:
    if not outlines:
        raise MorphologyError(
            "The file holds no outline of an area. Lines and points cannot become labels."
        )
    x, y = np.concatenate([r for e in outlines for part in e.parts for r in part]).max(axis=0)
    lengths = {"T": 1, "Z": 1}
    for letter, at in itertools.chain(*(each.plane.items() for each in outlines)):
        if (own := letter.replace("Q", "Z")) in lengths:
            lengths[own] = max(lengths[own], at + 1)
    lengths = {letter: length for letter, length in lengths.items() if length > 1}
    lengths |= {"Y": max(1, int(np.ceil(y))), "X": max(1, int(np.ceil(x)))}
    return Geometry("".join(lengths)), list(lengths.values())


def _ids(outlines: Sequence[Outline]) -> list[int]:
    """Return an id for each outline. Two in one plane get two ids, even if their numbers agree."""
    fresh = itertools.count(max((each.label or 0 for each in outlines), default=0) + 1)
    first = {(each.label, *each.plane.items()): each for each in reversed(outlines)}
    return [
        each.label if each.label and first[each.label, *each.plane.items()] is each else next(fresh)
        for each in outlines
    ]


def _paint(outlines: Sequence[Outline], grid: _Grid, name: str) -> CalibratedImage:
    geometry, shape = grid
    ids = _ids(outlines)
    dtype = np.dtype("int32" if (most := max(ids, default=0)) < 2**31 else "uint64")
    if most >= 2**64:
        raise MorphologyError(
            f"The id {most} is too large for labels. Give that outline a smaller number as its "
            "name."
        )
    size = float(np.prod(shape, dtype=float)) * dtype.itemsize
    require_memory(size, f"Labels of the shape {tuple(shape)}", "export a part of the image")
    labels = image_on(geometry, np.zeros(shape, dtype), labels=True)
    planes = rearrange(labels.data, geometry.axes, "TCZYX")
    # The plane of a plain stack is a slice if there are slices, and else a frame.
    stacked = "Z" if labels.length("Z") > 1 or labels.length("T") == 1 else "T"

    masks = [fill_outline(each, planes.shape[-2:]) for each in outlines]
    outside = overlapping = 0
    for at in np.argsort([-np.count_nonzero(mask) for _, mask in masks], kind="stable"):
        checkpoint()
        plane = {a.replace("Q", stacked): np.s_[n : n + 1] for a, n in outlines[at].plane.items()}
        plane |= {} if "C" in geometry.axes else {"C": slice(None)}
        (box, mask), label = masks[at], ids[at]
        part = planes[(*(plane.get(letter, slice(None)) for letter in "TCZ"), *box)]
        before = part[..., mask]
        outside += not before.size
        overlapping += bool(np.any((before != 0) & (before != label)))
        part[..., mask] = label
    if outlines and outside == len(outlines):
        raise MorphologyError(
            f"No outline covers a pixel of the image, which has the shape {tuple(shape)}. Choose "
            "the image on which the outlines were drawn."
        )
    if outside:
        warn(
            f"{name}: no pixel of the image lies within {counted(outside, 'outline')}. Check "
            "that this is the image on which they were drawn."
        )
    if overlapping:
        warn(
            f"{name}: there is a larger object under {counted(overlapping, 'outline')}. The "
            "smaller object gets the pixels that they share."
        )
    return labels
