"""Collect the edits of a marker layer as boxes on the grid of its live result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Points

from ..._core.arrays import Array
from ..._core.space.boxes import Box
from ..execution.inputs import index_map
from ..execution.request import Request
from ..layers.rasterise import PointPixels
from ..layers.readings import level_data


@dataclass(frozen=True)
class MarkerEdit:
    """This says where the markers have changed. A worker reads the pixels themselves."""

    #: This returns the markers on the result's grid, as an object that a box can index.
    pixels: Callable[[], Any]
    #: This is None if a change may be anywhere.
    boxes: Sequence[Box] | None


class PendingEdits:
    """These are the edits of one marker layer that its result does not show yet."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self._to_grid: Array | None = None
        self._shape: tuple[int, ...] = ()
        self._points: PointPixels | None = None
        self._clear()

    def _clear(self) -> None:
        self._boxes: list[Box] | None = []
        #: Whether any of the edits is complete. During a drag, more of the stroke is to come.
        self.has_ended = False

    @property
    def is_pending(self) -> bool:
        return self.has_ended or bool(self._boxes)

    def start(self, request: Request) -> None:
        """Forget the edits so far, since this request of a whole run includes them."""
        channel = request.step.inputs[request.operation.marker or ""].channel
        self._to_grid = index_map(self.layer, request.target, channel)
        self._shape = request.shape[-self.layer.ndim :]
        self._points = self._drawn_points()
        self._clear()

    def add(self, boxes: list[Box] | None, *, has_ended: bool = True) -> None:
        self._boxes = None if boxes is None or self._boxes is None else self._boxes + boxes
        self.has_ended |= has_ended

    def take(self, new_request: Callable[[], Request]) -> MarkerEdit:
        """Return the edits so far. A layer on another grid is drawn whole, by a new request."""
        layer, boxes = self.layer, self._boxes
        self._clear()
        if self._to_grid is None:
            request = new_request()
            read = request.readers[request.operation.marker or ""]
            return MarkerEdit(lambda: read().image.data, None)
        if not isinstance(layer, Labels):
            before, now = self._points, self._drawn_points()
            self._points = now
            moved = now.boxes_against(before) if before and now and boxes is not None else None
            return MarkerEdit(lambda: now, moved)
        shift = np.rint(self._to_grid[:-1, -1]).astype(int).tolist()
        window = level_data(layer)[
            tuple(slice(-by, n - by) for by, n in zip(shift, self._shape, strict=True))
        ]

        def on_grid(box: Box) -> Box:
            return tuple(slice(s.start + by, s.stop + by) for s, by in zip(box, shift, strict=True))

        return MarkerEdit(lambda: window, boxes and list(map(on_grid, boxes)))

    def _drawn_points(self) -> PointPixels | None:
        if self._to_grid is None or not isinstance(self.layer, Points):
            return None
        return PointPixels(self.layer.data, self._to_grid)
