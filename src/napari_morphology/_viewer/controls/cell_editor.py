"""The grid in which a footprint or a pattern is drawn."""

import napari
import numpy as np
from napari.layers import Labels
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QFormLayout, QLabel, QMenu, QSpinBox, QWidget
from superqt.utils import signals_blocked

from ..._core.arrays import Array, as_volume, is_lazy
from ..._core.catalog.kinds import Number
from .base import NumberBox, button, narrow_combo, row
from .cells import EITHER, OFF, ON, CellView

LARGEST_SIDE = 255


class CellEditor(QWidget):
    """An editor of cells in 3D, one slice at a time. A pattern has `EITHER`, but no heights."""

    edited = Signal()

    def __init__(self, viewer: napari.Viewer, *, for_pattern: bool) -> None:
        super().__init__()
        self._viewer, self._for_pattern = viewer, for_pattern
        self._blank = EITHER if for_pattern else OFF
        self._brush = ON
        clicks = "between on, either and off" if for_pattern else "on and off"
        self.view = CellView(240, grows=True, tooltip=f"Click or drag to switch cells {clicks}.")
        self.tool = narrow_combo("What a click on the grid does.")
        self.tool.addItems(["switch cells", "set the origin"] + ["set heights"] * (not for_pattern))
        self.level = NumberBox(Number(), "The height that a click gives a cell.")
        self.level.setVisible(not for_pattern)
        self.sides = [
            QSpinBox(minimum=1, maximum=LARGEST_SIDE, toolTip=f"The number of cells along {axis}.")
            for axis in "ZYX"
        ]
        self.slice = QSpinBox(toolTip="The slice to show, counted from the origin.")
        self.note = QLabel(
            "Yellow cells are on, and dark cells are off. "
            + "Gray cells may be either. " * for_pattern
            + "The red frame marks the origin."
        )
        self.note.setWordWrap(True)
        self._layers = QMenu(self)
        take = button("From layer", "Use the shape that is painted in a Labels layer.")
        take.setMenu(self._layers)
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(self.view)
        form.addRow(self.note)
        form.addRow("Click to", row(self.tool, self.level))
        form.addRow("Size Z, Y, X", row(*self.sides))
        form.addRow("Slice", self.slice)
        form.addRow(
            row(
                button("Turn", "Rotate the drawing by 90° clockwise.", self.turn),
                button("Reflect", "Mirror the drawing through its origin.", self.reflect),
                button(
                    "Flip", "Mirror the drawing from left to right.", lambda: self.reflect((2,))
                ),
                take,
            )
        )
        self.view.touched.connect(self._on_touch)
        self.slice.valueChanged.connect(self._draw)
        self._layers.aboutToShow.connect(self._list_layers)
        for side in self.sides:
            side.setKeyboardTracking(False)
            side.valueChanged.connect(self._resize)
        self.load(np.ones((3, 3), int), (1, 1))

    def load(self, cells: Array, origin: tuple[int, ...], heights: Array | None = None) -> None:
        self.cells = as_volume(cells).astype(np.uint8)
        self.heights = np.zeros(self.cells.shape) if heights is None else as_volume(heights).copy()
        self.origin = [0, 0, *origin][-3:]
        for side, length in zip(self.sides, self.cells.shape, strict=True):
            with signals_blocked(side):
                side.setValue(length)
        self.slice.setRange(-self.origin[0], len(self.cells) - 1 - self.origin[0])
        self.slice.setEnabled(len(self.cells) > 1)
        self._draw()

    def turn(self) -> None:
        z, y, x = self.origin
        cells, heights = (np.rot90(each, -1, (1, 2)) for each in (self.cells, self.heights))
        self._commit(cells, (z, x, self.cells.shape[1] - 1 - y), heights)

    def reflect(self, axes: tuple[int, ...] = (0, 1, 2)) -> None:
        shape = self.cells.shape
        origin = [shape[a] - 1 - at if a in axes else at for a, at in enumerate(self.origin)]
        self._commit(np.flip(self.cells, axes), tuple(origin), np.flip(self.heights, axes))

    def take(self, layer: Labels) -> None:
        """Load the painted pixels of a layer, cut to their bounding box."""
        painted = np.argwhere(layer.data)
        spans = np.ptp(painted, axis=0) + 1 if len(painted) else np.zeros(1, int)
        if not 0 < spans.max() <= LARGEST_SIDE or (spans[:-3] > 1).any():
            self.note.setText(
                f"{layer.name} cannot be used. Paint one shape in one frame, at most "
                f"{LARGEST_SIDE} pixels wide."
            )
            return
        cells = np.full(spans[-3:], OFF)
        cells[tuple((painted - painted.min(axis=0)).T[-3:])] = ON
        self._commit(cells, tuple(length // 2 for length in cells.shape))

    def _list_layers(self) -> None:
        self._layers.clear()
        for layer in self._viewer.layers:
            if isinstance(layer, Labels) and not layer.multiscale and not is_lazy(layer.data):
                self._layers.addAction(layer.name, lambda layer=layer: self.take(layer))

    def _commit(self, cells: Array, origin: tuple[int, ...], heights: Array | None = None) -> None:
        self.load(cells, origin, heights)
        self.edited.emit()

    def _resize(self) -> None:
        """Grow or shrink on both sides in turn, so that the drawing stays in the middle."""
        new, old = np.array([side.value() for side in self.sides]), np.array(self.cells.shape)
        shift = new // 2 - old // 2
        low, high = np.maximum(0, shift), np.minimum(new, old + shift)
        target, source = tuple(map(slice, low, high)), tuple(map(slice, low - shift, high - shift))
        cells, heights = np.full(new, self._blank), np.zeros(new)
        cells[target], heights[target] = self.cells[source], self.heights[source]
        self._commit(cells, tuple(np.clip(self.origin + shift, 0, new - 1).tolist()), heights)

    def _on_touch(self, y: int, x: int, pressed: bool) -> None:
        cell, origin = (self.origin[0] + self.slice.value(), y, x), tuple(self.origin)
        if self.tool.currentIndex() == 1:
            origin = cell
            self.slice.setValue(0)
        elif self.tool.currentIndex() == 2:
            self.cells[cell], self.heights[cell] = ON, self.level.value()
        else:
            if pressed:
                self._brush = (self.cells[cell] + 1) % (3 if self._for_pattern else 2)
            self.cells[cell] = self._brush
        self._commit(self.cells, origin, self.heights)

    def _draw(self) -> None:
        z = self.origin[0] + self.slice.value()
        origin = None if self.slice.value() else tuple(self.origin[1:])
        self.view.show_cells(self.cells[z], origin, self.heights[z])
