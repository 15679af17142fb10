"""A grid of cells that shows a footprint or a pattern, and can be clicked."""

import numpy as np
from qtpy.QtCore import QRectF, QSize, Qt, Signal
from qtpy.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from qtpy.QtWidgets import QSizePolicy, QWidget

from ..._core.arrays import Array

OFF, ON, EITHER = 0, 1, 2
# The colours are the same in both themes, so that "on" always looks the same.
_COLOURS = np.array([(38, 41, 48), (255, 196, 61), (130, 138, 150)], np.uint8)
_ORIGIN_COLOUR = "#ff3860"


class CellView(QWidget):
    """A picture of a plane of `OFF`, `ON` and `EITHER` cells, with its origin and heights."""

    #: Emitted with the row and the column, and whether the button has just gone down.
    touched = Signal(int, int, bool)

    def __init__(self, side: int, *, grows: bool = False, tooltip: str = "") -> None:
        super().__init__(toolTip=tooltip)
        self._side = side
        policy = QSizePolicy.Policy.Expanding if grows else QSizePolicy.Policy.Fixed
        self.setSizePolicy(policy, policy)
        self.show_cells(np.zeros((1, 1), int))

    def sizeHint(self) -> QSize:
        return QSize(self._side, self._side)

    minimumSizeHint = sizeHint

    def show_cells(
        self,
        cells: Array,
        origin: tuple[int, ...] | None = None,
        heights: Array | None = None,
        aspect: float = 1.0,
    ) -> None:
        """Show these cells. `aspect` is the height of a cell divided by its width."""
        self.cells, self._origin, self._heights, self._aspect = cells, origin, heights, aspect
        self.update()

    def cell_rect(self, row: int, column: int) -> QRectF:
        rows, columns = self.cells.shape
        width = min(self.width() / columns, self.height() / rows / self._aspect)
        height = width * self._aspect
        left, top = (self.width() - width * columns) / 2, (self.height() - height * rows) / 2
        return QRectF(left + column * width, top + row * height, width, height)

    def paintEvent(self, event: QPaintEvent) -> None:
        rows, columns = self.cells.shape
        colours = _COLOURS[self.cells.astype(np.uint8)]
        heights = self._heights if self._heights is not None and self._heights.any() else None
        if heights is not None:
            share = (heights - heights.min()) / (np.ptp(heights) or 1)
            shade = np.where(self.cells == ON, 0.5 + share / 2, 1)
            colours = (colours * shade[..., np.newaxis]).astype(np.uint8)
        pixels = colours.tobytes()
        image = QImage(pixels, columns, rows, 3 * columns, QImage.Format.Format_RGB888)
        painter, first = QPainter(self), self.cell_rect(0, 0)
        painter.drawImage(first.united(self.cell_rect(rows - 1, columns - 1)), image)
        if min(first.width(), first.height()) >= 5:
            painter.setPen(QColor(90, 95, 105))
            painter.drawRects([self.cell_rect(*cell) for cell in np.ndindex(rows, columns)])
        if heights is not None and first.width() >= 24:
            painter.setPen(QColor("black"))
            for cell in np.argwhere(self.cells == ON).tolist():
                text = f"{heights[tuple(cell)]:.3g}"
                painter.drawText(self.cell_rect(*cell), Qt.AlignmentFlag.AlignCenter, text)
        if self._origin is not None:
            painter.setPen(QPen(QColor(_ORIGIN_COLOUR), 2))
            painter.drawRect(self.cell_rect(*self._origin))
        painter.end()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._report(event, True)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._report(event, False)

    def _report(self, event: QMouseEvent, pressed: bool) -> None:
        first = self.cell_rect(0, 0)
        row = int((event.position().y() - first.top()) // first.height())
        column = int((event.position().x() - first.left()) // first.width())
        if 0 <= row < self.cells.shape[0] and 0 <= column < self.cells.shape[1]:
            self.touched.emit(row, column, pressed)
