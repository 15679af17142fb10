"""Describe the part of a layer that lies outside the image that it is used with."""

from collections.abc import Callable
from functools import partial
from itertools import product

import napari
import numpy as np
from napari.layers import Labels, Layer, Points, Shapes

from ..._core.arrays import Array, foreground, is_lazy
from ..._core.catalog.kinds import Role
from ..._core.jobs import checkpoint
from .placement import Placement, transform_points
from .readings import level_data, reading_of
from .space import guess_letters

_SLAB_PIXELS = 2**20


class _Bounds:
    """The bounds of the layer `grid`, for testing indices of `layer`. Channels are ignored."""

    def __init__(self, viewer: napari.Viewer, layer: Layer, grid: Layer) -> None:
        self._matrix = Placement.of(layer).into(Placement.of(grid), viewer.layers.units)
        self._ndim = ndim = len(self._matrix) - 1
        self._shape = np.array(grid.data.shape[: grid.ndim][-ndim:])
        self._counts = [letter != "C" for letter in guess_letters(grid).removesuffix("S")[-ndim:]]

    def sides(self, points: Array) -> Array:
        """Return for each point and axis -1 before the bounds, 0 within them, and 1 beyond them."""
        index = np.floor(transform_points(self._matrix, points[:, -self._ndim :]) + 0.5)
        return ((index >= self._shape).astype(np.int8) - (index < 0))[:, self._counts]

    def holds_all_of(self, layer: Layer) -> bool:
        corners = product(*((0, length - 1) for length in layer.data.shape[: layer.ndim]))
        return not self.sides(np.array(list(corners))).any()


def coverage_warning(viewer: napari.Viewer, layer: Layer, grid: Layer) -> str:
    """Return a warning if the image `layer` covers only a part of `grid`, or else ""."""
    if _Bounds(viewer, grid, layer).holds_all_of(grid):
        return ""
    is_gray = reading_of(layer, Role.IMAGE) == "gray"
    rest = "has no gray values (NaN)" if is_gray else "counts as background"
    return f"{layer.name} covers only a part of {grid.name}. The rest {rest}."


def outside_counter(viewer: napari.Viewer, layer: Layer, grid: Layer) -> Callable[[], str] | None:
    """Return a function that counts the markers outside `grid`, or None if there can be none.

    Any thread may call that function. It returns a sentence, which is empty if all markers are
    inside.
    """
    bounds, names = _Bounds(viewer, layer, grid), (layer.name, grid.name)
    if isinstance(layer, Points):
        return partial(_points_outside, bounds, names, layer)
    if isinstance(layer, Shapes):
        return partial(_shapes_outside, bounds, names, layer)
    if bounds.holds_all_of(layer):
        return None
    return partial(_pixels_outside, bounds, names, layer)


def _sentence(count: int, total: int, kind: str, names: tuple[str, str]) -> str:
    lie, are = ("lies", "is") if count == 1 else ("lie", "are")
    which = f"{count:,} of the {total:,} {kind} in {names[0]}"
    return f"{which} {lie} outside {names[1]}, and {are} left out." if count else ""


def _points_outside(bounds: _Bounds, names: tuple[str, str], layer: Points) -> str:
    outside = bounds.sides(np.array(layer.data)).any(axis=1)
    return _sentence(int(outside.sum()), outside.size, "points", names)


def _shapes_outside(bounds: _Bounds, names: tuple[str, str], layer: Shapes) -> str:
    sides = [bounds.sides(np.array(vertices)) for vertices in layer.data]
    count = sum(bool((np.abs(each.sum(axis=0)) == len(each)).any()) for each in sides)
    return _sentence(count, len(sides), "shapes", names)


def _pixels_outside(bounds: _Bounds, names: tuple[str, str], layer: Layer) -> str:
    data = level_data(layer)
    if is_lazy(data) or data.ndim != layer.ndim:
        return f"Part of {names[0]} lies outside {names[1]}, and markers there are left out."
    count = total = 0
    seen, kept = set(), set()
    rows = max(1, _SLAB_PIXELS * len(data) // max(data.size, 1))
    for start in range(0, len(data), rows):
        checkpoint()
        marked = np.argwhere(foreground(data[start : start + rows]))
        marked[:, 0] += start
        outside = bounds.sides(marked).any(axis=1)
        count, total = count + int(outside.sum()), total + outside.size
        if isinstance(layer, Labels):
            ids = data[tuple(marked.T)]
            seen.update(np.unique(ids).tolist())
            kept.update(np.unique(ids[~outside]).tolist())
    if lost := len(seen - kept):
        return _sentence(lost, len(seen), "markers", names)
    return _sentence(count, total, "marked pixels", names)
