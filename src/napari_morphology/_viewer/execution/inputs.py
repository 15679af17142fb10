"""A snapshot of an input layer, taken on the GUI thread and put on a grid in a worker."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Points, Shapes

from ..._core.arrays import Array, Reading, foreground, is_lazy
from ..._core.errors import MorphologyError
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
from ..provenance.origins import HISTORY, InputImage, Provenance, unless_edited


@dataclass(frozen=True)
class Target:
    """The grid of a result, or of the block of it that a preview computes."""

    placement: Placement
    shape: ArrayShape
    world_units: Any
    is_whole: bool
    #: Whether the image is read block by block, so that markers must be drawn that way too.
    is_lazy: bool
    #: The place of the channel axis, counted from the end.
    channel_axis: int | None = None


@dataclass(frozen=True)
class Snapshot:
    name: str
    reading: Reading
    rgb: bool
    #: Gives the pixels on the target's last axes, with RGB samples after them.
    pixels: Callable[[], Any]
    #: How the layer was made, if by us and if `pixels` gives it unchanged.
    history: Provenance | None = None
    #: The file that the layer was opened from, if `pixels` gives all of it.
    path: str | None = None
    #: The channel to work on; None for each. `pixels` has them all.
    channel: int | None = None
    #: Maps the layer's indices to those of `pixels`, if these are its points or a crop of it.
    to_grid: Array | None = None
    #: Whether it is a gray image that covers only a part of the grid. The rest is NaN.
    has_gaps: bool = False

    def input(self, pixels: Any, grid: Geometry, fingerprint: tuple[Any, ...]) -> InputImage:
        axes = grid.axes.removesuffix("S")[self.rgb - pixels.ndim :] + "S" * self.rgb
        spacing, origin = (
            {a: own[a] for a in own if a in axes} for own in (grid.spacing, grid.origin)
        )
        image = image_on(replace(grid, axes=axes, spacing=spacing, origin=origin), pixels)
        return InputImage(self.name, image, self.path, unless_edited(self.history, fingerprint))


def snapshot(
    layer: Layer, reading: Reading, target: Target, *, is_marker: bool, channel: int | None = None
) -> Snapshot:
    if isinstance(layer, Points):
        marks: Any = np.array(layer.data)
        draw: Drawing = partial(draw_points, marks)
    elif isinstance(layer, Shapes):
        vertices = [np.array(each) for each in layer.data]
        marks = list(zip(layer.shape_type, vertices, layer.edge_width, strict=True))
        draw = partial(draw_shapes, marks)
    else:
        return replace(_of_pixels(layer, reading, target, is_marker, channel), channel=channel)
    to_grid, axis = _to_grid(layer, 0, target), target.channel_axis
    if axis is not None and -axis <= layer.ndim and target.shape[axis] == 1:
        to_grid[axis - 1] = 0  # A mark counts for the one channel, whichever was on show.
    if isinstance(layer, Points) and reading == "labels" and not is_marker:
        return _drawn(layer, reading, target, len(marks), counted_points(marks, to_grid), to_grid)
    drawn = _drawn(layer, reading, target, len(marks), draw, to_grid)
    return replace(drawn, to_grid=to_grid) if isinstance(layer, Points) else drawn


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


def _drawn(
    layer: Layer, reading: Reading, target: Target, marks: Any, draw: Drawing, to_grid: Array
) -> Snapshot:
    name, shape = layer.name, target.shape[-layer.ndim :]

    def pixels() -> Any:
        if target.is_lazy:
            return draw_lazily(draw, to_grid, shape)
        canvas = draw(to_grid, shape)
        if target.is_whole and not foreground(canvas).any() and np.any(marks):
            raise MorphologyError(
                f"Everything in {name} lies outside the image: mark places on it."
            )
        return canvas

    return Snapshot(name, reading, False, pixels)


def _of_pixels(
    layer: Layer, reading: Reading, target: Target, is_marker: bool, channel: int | None
) -> Snapshot:
    levels = range(len(layer.data) if layer.multiscale else 1)
    level = min(levels, key=lambda n: abs(np.log(abs(np.linalg.det(_to_grid(layer, n, target))))))
    data, to_grid = pixels_of(layer, level), _to_grid(layer, level, target)
    axis, rgb = target.channel_axis, is_rgb(layer)
    count = data.shape[: layer.ndim][axis] if axis is not None and -axis <= layer.ndim else 0
    if axis is not None and (count == 1 or (count and channel is not None)):
        # One channel serves whichever the others have, wherever it lies along that axis.
        lengths = list(target.shape)
        lengths[axis], to_grid[axis - 1] = count, np.eye(len(to_grid))[axis - 1]
        target = replace(target, shape=tuple(lengths))
    shape = target.shape[-layer.ndim :]
    extra = layer.ndim - len(shape)
    own_shape = np.array(data.shape[extra : layer.ndim])
    corner = -np.rint(to_grid[:-1, -1]).astype(int)
    far = np.diag(shape) + corner
    # Pixels of one size that lie less than half a pixel apart are each other's nearest.
    first, *others = transform_points(to_grid, [corner, *far])
    aligned = np.allclose(others - first, np.diag(shape), atol=0.01) and abs(first).max() < 0.49
    covers = aligned and (corner >= 0).all() and (corner + shape <= own_shape).all()
    if covers:
        data = data[(slice(None),) * extra + tuple(map(slice, corner, corner + shape))]
    if (isinstance(layer, Labels) or layer.metadata.get(IS_LIVE)) and not is_lazy(data):
        data = data.copy()  # The brush and Live write in place.
    if rgb and data.shape[-1] > 3:
        data = data[..., :3]

    def flattened() -> Any:
        # A Labels layer made with napari's button spans the axes of all layers.
        return data.max(axis=tuple(range(extra))) if extra else data

    if covers:
        unchanged = not extra and tuple(own_shape) == shape and level == 0
        history, path = (layer.metadata.get(HISTORY), path_of(layer)) if unchanged else (None, None)
        return Snapshot(
            layer.name, reading, rgb, flattened, history, path, to_grid=None if extra else to_grid
        )
    if rgb:
        raise MorphologyError(f"{layer.name} is RGB and on another grid: convert it to gray first.")

    loaded = cache(lambda: np.asarray(flattened()))

    ends = (
        transform_points(np.linalg.inv(to_grid), list(product(*((0, n - 1) for n in shape)))) + 0.5
    )
    has_gaps = reading == "gray" and not is_marker and not ((ends >= 0) & (ends < own_shape)).all()

    def draw(to_block: Array, extent: ArrayShape) -> Array:
        return resample(loaded(), to_block, extent, keep_thin=is_marker, nan_outside=has_gaps)

    drawn = _drawn(layer, reading, target, 0 if is_lazy(data) else data, draw, to_grid)
    return replace(drawn, has_gaps=has_gaps)
