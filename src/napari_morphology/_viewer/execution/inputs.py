"""Freezing an input layer on the GUI thread, so that a worker can read it on another grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Points, Shapes

from ..._core.arrays import Array, Reading, foreground, is_lazy
from ..._core.errors import MorphologyError
from ..._core.space.boxes import Box
from ..._core.space.geometry import Geometry
from ..._files.calibrated import image_on
from ..layers.adapter import document_of
from ..layers.paths import path_of
from ..layers.placement import Placement, transform_points
from ..layers.rasterise import (
    ArrayShape,
    Drawing,
    counted_points,
    draw_lazily,
    draw_points,
    draw_shapes,
    resample,
)
from ..layers.readings import IS_LIVE, level_data
from ..layers.space import is_rgb
from ..provenance.origins import HISTORY, InputImage, Provenance, fingerprint, unless_edited

#: Gives the pixels that a layer had when the reader was made. Any thread may call it.
Reader = Callable[[], InputImage]


@dataclass(frozen=True)
class Target:
    """The grid on which layers are read: that of a result, or of the block that Live computes."""

    placement: Placement
    shape: ArrayShape
    geometry: Geometry
    world_units: Any
    is_whole: bool
    #: Whether the image is read block by block, so that markers must be drawn that way too.
    is_lazy: bool
    #: The place of the channel axis, counted from the end.
    channel_axis: int | None = None


def reader_of(
    layer: Layer, reading: Reading, target: Target, *, is_marker: bool, channel: int | None = None
) -> Reader:
    """Freeze a layer, and return a reader that gives all its channels on the target's last axes."""
    if not isinstance(layer, Points | Shapes):
        return _pixel_reader(layer, reading, target, is_marker, channel)
    to_grid = _marks_to_grid(layer, target)
    if isinstance(layer, Shapes):
        vertices = [np.array(each) for each in layer.data]
        shapes = list(zip(layer.shape_type, vertices, layer.edge_width, strict=True))
        draw: Drawing = partial(draw_shapes, shapes)
    elif reading == "labels" and not is_marker:
        draw = counted_points(np.array(layer.data), to_grid)
    else:
        draw = partial(draw_points, np.array(layer.data))
    pixels = _drawing(layer, target, len(layer.data), draw, to_grid)
    return partial(_read, layer.name, pixels, target.geometry)


def index_map(layer: Layer, target: Target, channel: int | None) -> Array | None:
    """Return the matrix from a layer's indices to the target's, or None if it must be redrawn."""
    if isinstance(layer, Points | Shapes):
        return _marks_to_grid(layer, target) if isinstance(layer, Points) else None
    level, to_grid, target = _best_level(layer, target, channel)
    shape = level_data(layer, level).shape[: layer.ndim]
    is_crop = layer.ndim <= len(target.shape) and _crop(to_grid, shape, target.shape[-layer.ndim :])
    return to_grid if is_crop else None


def pixels_of(layer: Layer, level: int) -> Any:
    """Return a layer's pixels, as a dask array unless the layer is one array in memory."""
    data = level_data(layer, level)
    if isinstance(data, np.ndarray) and not layer.multiscale:
        return data
    import dask.array as da  # Slow to import.

    if isinstance(layer, Labels):
        # dask takes arrays of one name for equal, and a name of its own would ignore the edits.
        document = document_of(layer)
        if document.version and not hasattr(data, "dask"):
            name = f"labels-{document.name}-{document.version}-{level}"
            return da.from_array(data, chunks=getattr(data, "chunks", "auto"), name=name)
    return da.asarray(data) if is_lazy(data) else da.from_array(data, name=f"level-{id(data)}")


def _to_grid(layer: Layer, level: int, target: Target) -> Array:
    return Placement.of(layer, level).into(target.placement, target.world_units)


def _marks_to_grid(layer: Points | Shapes, target: Target) -> Array:
    to_grid, axis = _to_grid(layer, 0, target), target.channel_axis
    if axis is not None and -axis <= layer.ndim and target.shape[axis] == 1:
        to_grid[axis - 1] = 0  # A mark counts for the one channel, whichever was on show.
    return to_grid


def _best_level(layer: Layer, target: Target, channel: int | None) -> tuple[int, Array, Target]:
    """Return the level nearest to the target, its map, and the target with the layer's channels."""
    levels = range(len(layer.data) if layer.multiscale else 1)
    level = min(levels, key=lambda n: abs(np.log(abs(np.linalg.det(_to_grid(layer, n, target))))))
    to_grid, axis = _to_grid(layer, level, target), target.channel_axis
    if axis is not None and -axis <= layer.ndim:
        count = level_data(layer, level).shape[: layer.ndim][axis]
        if count == 1 or (count and channel is not None):
            # One channel serves whichever the others have, wherever it lies along that axis.
            lengths = list(target.shape)
            lengths[axis], to_grid[axis - 1] = count, np.eye(len(to_grid))[axis - 1]
            target = replace(target, shape=tuple(lengths))
    return level, to_grid, target


def _crop(to_grid: Array, own_shape: ArrayShape, shape: ArrayShape) -> Box | None:
    """Return the box of a layer that is the grid pixel for pixel, or None if there is none."""
    corner = -np.rint(to_grid[:-1, -1]).astype(int)
    # Pixels of one size that lie less than half a pixel apart are each other's nearest.
    first, *others = transform_points(to_grid, [corner, *(np.diag(shape) + corner)])
    aligned = np.allclose(others - first, np.diag(shape), atol=0.01) and abs(first).max() < 0.49
    covers = aligned and (corner >= 0).all() and (corner + shape <= own_shape).all()
    return tuple(map(slice, corner, corner + shape)) if covers else None


def _pixel_reader(
    layer: Layer, reading: Reading, target: Target, is_marker: bool, channel: int | None
) -> Reader:
    level, to_grid, target = _best_level(layer, target, channel)
    data, rgb, shape = pixels_of(layer, level), is_rgb(layer), target.shape[-layer.ndim :]
    extra = layer.ndim - len(shape)
    own_shape = tuple(data.shape[extra : layer.ndim])
    if crop := _crop(to_grid, own_shape, shape):
        data = data[(slice(None),) * extra + crop]
    if (isinstance(layer, Labels) or layer.metadata.get(IS_LIVE)) and not is_lazy(data):
        data = data.copy()  # The brush and Live write in place.
    if rgb and data.shape[-1] > 3:
        data = data[..., :3]

    def flattened() -> Any:
        # A Labels layer made with napari's button spans the axes of all layers.
        return data.max(axis=tuple(range(extra))) if extra else data

    if crop:
        unchanged = not extra and own_shape == shape and level == 0
        history, path = (layer.metadata.get(HISTORY), path_of(layer)) if unchanged else (None, None)
        return partial(_read, layer.name, flattened, target.geometry, rgb, history, path)
    if rgb:
        raise MorphologyError(
            f"{layer.name} is an RGB image whose pixels do not line up with those of the other "
            "layers. Convert it to gray first."
        )

    loaded = cache(lambda: np.asarray(flattened()))
    ends = (
        transform_points(np.linalg.inv(to_grid), list(product(*((0, n - 1) for n in shape)))) + 0.5
    )
    has_gaps = reading == "gray" and not is_marker and not ((ends >= 0) & (ends < own_shape)).all()

    def draw(to_block: Array, extent: ArrayShape) -> Array:
        return resample(loaded(), to_block, extent, keep_thin=is_marker, nan_outside=has_gaps)

    pixels = _drawing(layer, target, 0 if is_lazy(data) else data, draw, to_grid)
    return partial(_read, layer.name, pixels, target.geometry, has_gaps=has_gaps)


def _drawing(
    layer: Layer, target: Target, marks: Any, draw: Drawing, to_grid: Array
) -> Callable[[], Any]:
    name, shape = layer.name, target.shape[-layer.ndim :]

    def pixels() -> Any:
        if target.is_lazy:
            return draw_lazily(draw, to_grid, shape)
        canvas = draw(to_grid, shape)
        if target.is_whole and not foreground(canvas).any() and np.any(marks):
            raise MorphologyError(
                f"Everything in {name} lies outside the image. Put your marks on the image."
            )
        return canvas

    return pixels


def _read(
    name: str,
    pixels: Callable[[], Any],
    grid: Geometry,
    rgb: bool = False,
    history: Provenance | None = None,
    path: str | None = None,
    has_gaps: bool = False,
) -> InputImage:
    data = pixels()
    axes = grid.axes.removesuffix("S")[rgb - data.ndim :] + "S" * rgb
    spacing, origin = ({a: own[a] for a in own if a in axes} for own in (grid.spacing, grid.origin))
    image = image_on(replace(grid, axes=axes, spacing=spacing, origin=origin), data)
    made = history and unless_edited(history, fingerprint(data))
    return InputImage(name, image, path, made, has_gaps)
