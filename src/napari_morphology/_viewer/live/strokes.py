"""Where a marker layer has been edited, from the little that napari's events say."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import napari
import numpy as np
from napari.layers import Labels, Layer, Points

from ..._core.arrays import Array
from ..._core.space.boxes import Box
from ..execution.inputs import Snapshot
from ..layers.history import box_of_stroke
from ..layers.rasterise import PointPixels
from ..layers.readings import level_data

# As many as napari can undo.
_REMEMBERED = 100


@dataclass(frozen=True)
class Edit:
    """Where to look for changes of the markers. A worker reads the pixels themselves."""

    #: Gives the markers on the result's grid, as something that a box indexes.
    pixels: Callable[[], Any]
    #: None if a change may be anywhere.
    boxes: Sequence[Box] | None
    #: The boxes of earlier strokes, the latest first, if one may have been undone or redone.
    history: Sequence[Box] = ()


class Strokes:
    """The edits of one layer that its result has yet to follow."""

    def __init__(self, viewer: napari.Viewer, layer: Layer) -> None:
        self._viewer, self.layer = viewer, layer
        self._history: deque[Box] = deque(maxlen=_REMEMBERED)
        self._to_grid: Array | None = None
        self._shape: tuple[int, ...] = ()
        self._points: PointPixels | None = None
        self._clear()

    def _clear(self) -> None:
        self._boxes: list[Box] = []
        self._redraws, self._anywhere = 0, False
        #: Whether an edit is complete. One that is not is a drag, whose end will bring another.
        self.has_ended = False

    @property
    def is_pending(self) -> bool:
        return self.has_ended or bool(self._boxes)

    def start(self, snapshot: Snapshot, shape: tuple[int, ...]) -> None:
        """A whole run has taken this snapshot, on a grid of `shape`."""
        self._to_grid, self._shape = snapshot.to_grid, shape[-self.layer.ndim :]
        self._points = self._drawn_points()
        self._clear()

    def note_stroke(self, event: Any) -> None:
        box = box_of_stroke(event.value, self.layer.data.shape)
        self._history.appendleft(box)
        self._boxes.append(box)
        self.has_ended = True

    def note_drag(self, event: Any) -> None:
        """The event has only the part on show. The end of the stroke brings the rest."""
        if self.has_ended:
            return
        dims, layer = self._viewer.dims, self.layer
        box = [slice(at, at + 1) for at in map(round, layer.world_to_data(dims.point))]
        order = [axis - dims.ndim for axis in dims.order if axis >= dims.ndim - layer.ndim]
        displayed = order[-len(event.offset) :]
        for axis, start, length in zip(displayed, event.offset, event.data.shape, strict=False):
            box[axis] = slice(start, start + length)
        self._boxes.append(tuple(box))

    def note_redraw(self) -> None:
        """Undo and redo say nothing more."""
        self._redraws += 1
        self.has_ended = True

    def note_anywhere(self) -> None:
        self._anywhere = self.has_ended = True

    def take(self, snapshot: Callable[[], Snapshot]) -> Edit:
        """`snapshot` draws the whole layer, for one whose pixels are not those of the grid."""
        layer, boxes, redraws, anywhere = self.layer, self._boxes, self._redraws, self._anywhere
        self._clear()
        if self._to_grid is None:
            return Edit(snapshot().pixels, None)
        if not isinstance(layer, Labels):
            before, now = self._points, self._drawn_points()
            self._points = now
            moved = now.boxes_against(before) if before and now and not anywhere else None
            return Edit(lambda: now, moved)
        shift = np.rint(self._to_grid[:-1, -1]).astype(int).tolist()
        window = level_data(layer)[
            tuple(slice(-by, n - by) for by, n in zip(shift, self._shape, strict=True))
        ]
        if anywhere or redraws > 1 or (redraws and not self._history):
            return Edit(lambda: window, None)

        def on_grid(box: Box) -> Box:
            return tuple(slice(s.start + by, s.stop + by) for s, by in zip(box, shift, strict=True))

        history = [on_grid(box) for box in self._history] if redraws else []
        return Edit(lambda: window, [on_grid(box) for box in boxes], history)

    def _drawn_points(self) -> PointPixels | None:
        if self._to_grid is None or not isinstance(self.layer, Points):
            return None
        return PointPixels(self.layer.data, self._to_grid)
