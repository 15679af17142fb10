"""Draw the pixels, points or shapes of one layer on the pixel grid of another."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any
from uuid import uuid4

import numpy as np

from ..._core.arrays import Array, foreground, label_type
from ..._core.calling.updates import Patch
from ..._core.errors import require_memory
from ..._core.jobs import checkpoint
from ..._core.space.boxes import Box, shape_of, whole_box
from ..._editing.frames import are_inside
from ..._primitives.measures.overlaps import ids_of_stacks
from .placement import transform_points

ArrayShape = tuple[int, ...]
#: A function that draws on a new array. It takes the matrix to its indices, and its shape.
Drawing = Callable[[Array, ArrayShape], Array]
_ELLIPSE_POINTS = 128
_LONGEST_LINE = 2**22


def _blank(shape: ArrayShape, dtype: np.dtype) -> Array:
    advice = "work on a smaller level or a crop of the image"
    require_memory(np.prod(shape, dtype=float) * dtype.itemsize, "Drawing the markers", advice)
    return np.zeros(shape, dtype)


def _put(canvas: Array, points: Array, values: Array | int) -> None:
    index = np.floor(points + 0.5).astype(np.int64)
    inside = are_inside(index, whole_box(canvas.shape))
    canvas[tuple(index[inside].T)] = np.broadcast_to(values, len(index))[inside]


def draw_lazily(draw: Drawing, to_grid: Array, shape: ArrayShape) -> Any:
    import dask.array as da  # Slow to import.

    def block(block_info: Any = None) -> Array:
        to_block, own = to_grid.copy(), block_info[None]
        to_block[:-1, -1] -= [start for start, _ in own["array-location"]]
        return draw(to_block, own["chunk-shape"])

    sample = draw(to_grid, (1,) * len(shape))
    chunks = da.core.normalize_chunks("16MiB", shape, dtype=sample.dtype)
    return da.map_blocks(block, chunks=chunks, meta=sample[:0], name=f"marks-{uuid4()}")


def resample(
    data: Array, to_grid: Array, shape: ArrayShape, *, keep_thin: bool, nan_outside: bool = False
) -> Array:
    """Return the nearest pixel of `data` for each pixel of the grid, and 0 or NaN outside it."""
    dtype = np.result_type(data.dtype, np.float32) if nan_outside else data.dtype
    canvas, to_data = _blank(shape, dtype), np.linalg.inv(to_grid)
    if keep_thin:
        # A stroke on a finer grid could fall between the samples.
        marked = np.argwhere(foreground(data))
        _put(canvas, transform_points(to_grid, marked), data[tuple(marked.T)])
    rows = max(1, 2**20 * shape[0] // canvas.size)
    for start in range(0, shape[0], rows):
        checkpoint()
        block = canvas[start : start + rows]
        grid = np.ix_(start + np.arange(len(block)), *map(np.arange, shape[1:]))
        inside, index = np.ones(block.shape, bool), []
        for line, length in zip(to_data, data.shape, strict=False):
            at = sum(weight * axis for weight, axis in zip(line, grid, strict=False) if weight)
            at = np.floor(at + line[-1] + 0.5).astype(np.int64)
            inside &= (at >= 0) & (at < length)
            index.append(np.clip(at, 0, length - 1))
        values = data[tuple(index)]
        np.copyto(block, values, where=inside & (values != 0))
        if nan_outside:
            block[~inside] = np.nan
    return canvas


def draw_points(points: Array, to_grid: Array, shape: ArrayShape) -> Array:
    """Draw each point as one pixel with its number, counted from 1."""
    return PointPixels(points, to_grid)[whole_box(shape)]


class PointPixels:
    """The array that `draw_points` returns, drawn only in the box that is asked for."""

    def __init__(self, points: Array, to_grid: Array) -> None:
        self._indices = np.floor(_on_grid(points, to_grid) + 0.5).astype(np.int64)

    def __getitem__(self, box: Box) -> Array:
        count = len(self._indices)
        canvas = _blank(shape_of(box), label_type(count))
        marks = Patch(tuple(self._indices.T), np.arange(1, count + 1)).within(box)
        canvas[marks.where] = marks.values
        return canvas

    def boxes_against(self, other: "PointPixels") -> list[Box]:
        """Return a box for each pixel at which the two arrays may differ."""
        common = min(len(self._indices), len(other._indices))
        moved = np.flatnonzero((self._indices[:common] != other._indices[:common]).any(axis=1))
        rows = [
            part
            for each in (self, other)
            for part in (each._indices[moved], each._indices[common:])
        ]
        return [tuple(slice(at, at + 1) for at in row) for row in np.concatenate(rows).tolist()]


def counted_points(points: Array, to_grid: Array) -> Drawing:
    """Return a drawing like `draw_points`, in which a shared pixel's id encodes its count."""
    pixels = np.floor(_on_grid(points, to_grid) + 0.5)
    _, firsts, counts = np.unique(pixels, axis=0, return_index=True, return_counts=True)
    if counts.max(initial=1) == 1:
        return partial(draw_points, points)
    ids = firsts + 1
    ids[counts > 1] = ids_of_stacks(counts[counts > 1])

    def draw(to_block: Array, shape: ArrayShape) -> Array:
        canvas = _blank(shape, label_type(int(np.abs(ids).max())))
        _put(canvas, _on_grid(points[firsts], to_block), ids)
        return canvas

    return draw


def _on_grid(points: Array, to_grid: Array) -> Array:
    return transform_points(to_grid, points[:, 1 - len(to_grid) :])


def draw_shapes(
    shapes: Sequence[tuple[str, Array, float]], to_grid: Array, shape: ArrayShape
) -> Array:
    """Draw each shape with its number, counted from 1. A shape is (type, vertices, width)."""
    canvas = _blank(shape, label_type(len(shapes)))
    for number, (kind, vertices, width) in enumerate(shapes, 1):
        checkpoint()
        if kind == "ellipse":
            vertices = _ellipse(vertices)
        is_open = kind in ("line", "path")
        path = _on_grid(vertices if is_open else np.vstack([vertices, vertices[:1]]), to_grid)
        for start, stop in pairwise(path):
            count = min(int(np.abs(stop - start).max()) + 2, _LONGEST_LINE)
            _put(canvas, np.linspace(start, stop, count), number)
        for polygon in _strokes(vertices, width) if is_open else [vertices]:
            _fill(canvas, _on_grid(polygon, to_grid), number)
    return canvas


def _ellipse(corners: Array) -> Array:
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_POINTS, endpoint=False)[:, np.newaxis]
    across, along = (corners[1] - corners[0]) / 2, (corners[3] - corners[0]) / 2
    return corners.mean(axis=0) + np.cos(angles) * across + np.sin(angles) * along


def _plane(vertices: Array) -> list[int] | None:
    """Return the two axes in which a shape was drawn, or None if it is tilted."""
    varying = np.ptp(vertices, axis=0) > 1e-6
    return sorted(np.argsort(varying, kind="stable")[-2:].tolist()) if varying.sum() < 3 else None


def _strokes(vertices: Array, width: float) -> list[Array]:
    """Return a rectangle of the given width around each segment of a path."""
    plane, rectangles = _plane(vertices), []
    for start, stop in pairwise(vertices if plane and width > 1 else []):
        down, across = (stop - start)[plane]
        if down or across:
            side = np.zeros_like(start, float)
            side[plane] = np.array([-across, down]) * width / 2 / np.hypot(down, across)
            rectangles.append(np.array([start + side, stop + side, stop - side, start - side]))
    return rectangles


def _fill(canvas: Array, polygon: Array, number: int) -> None:
    from skimage import draw  # Slow to import.

    plane = _plane(polygon)
    if plane is not None:
        rows, columns = polygon[:, plane].T
        inside = draw.polygon(rows, columns, [canvas.shape[axis] for axis in plane])
        points = np.tile(polygon[0], (len(inside[0]), 1))
        points[:, plane] = np.transpose(inside)
        _put(canvas, points, number)
