"""Ticks and outlines that are drawn over the canvas and move with its camera."""

from typing import Any

import napari
import numpy as np
from qtpy.QtCore import QEvent, QLineF, QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from ..._core.arrays import Array
from ..layers.view import camera_of

PROPOSED, REMOVED, CHECKED = "#ffe600", "#ff4d4d", "#3ddc5a"
_TICK = QPolygonF([QPointF(-5, 0), QPointF(-1.5, 4), QPointF(5, -5)])


def pen(colour: str, width: float) -> QPen:
    return QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap)


class Overlay(QWidget):
    """A widget over the canvas. Unlike a layer, it is never selected and never saved."""

    def __init__(self, viewer: napari.Viewer, canvas: QWidget | None) -> None:
        super().__init__(canvas)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._viewer, self._colour = viewer, PROPOSED
        #: In world coordinates along the displayed axes: points, and pairs of points.
        self.ticks: Array = np.zeros((0, 2))
        self.segments: Array = np.zeros((0, 2, 2))
        self.hide()
        if canvas is not None:
            canvas.installEventFilter(self)

    def show_ticks(self, points: Array) -> None:
        self.ticks = points
        self.redraw()

    def show_outline(self, segments: Array, *, is_removal: bool = False) -> None:
        self.segments, self._colour = segments, REMOVED if is_removal else PROPOSED
        self.redraw()

    def redraw(self, *_: object) -> None:
        if (canvas := self.parentWidget()) is not None:
            self.setGeometry(canvas.rect())
            self.setVisible(bool(len(self.ticks) or len(self.segments)))
            self.update()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.redraw()
        return False

    def on_canvas(self, points: Array) -> Array:
        """Return the x and y on the screen of points along the displayed axes."""
        camera = camera_of(self._viewer)
        if points.shape[-1] == 3:
            right = np.cross(camera.view_direction, camera.up_direction)
            axes = [
                right * (1 if camera.handedness == "right" else -1),
                np.negative(camera.up_direction),
            ]
        else:
            down, across = camera.orientation2d
            axes = [
                np.array([0, 1 if across == "right" else -1]),
                np.array([1 if down == "down" else -1, 0]),
            ]
        offsets = (points - camera.center[-points.shape[-1] :]) @ np.transpose(axes)
        return np.asarray(offsets * camera.zoom + [self.width() / 2, self.height() / 2])

    def paintEvent(self, _: Any) -> None:
        viewer = self._viewer
        canvas: Any = getattr(viewer, "canvas", viewer)  # napari 0.9 moved the grid there.
        if canvas.grid.enabled or (viewer.dims.ndisplay == 3 and camera_of(viewer).perspective):
            return
        lines = [QLineF(*each) for each in self.on_canvas(self.segments).reshape(-1, 4).tolist()]
        ticks = self.on_canvas(self.ticks)
        ticks = ticks[((ticks >= 0) & (ticks < (self.width(), self.height()))).all(axis=1)]
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for outline, tick, width in (("black", "black", 4.0), (self._colour, CHECKED, 2.0)):
            painter.setPen(pen(outline, width))
            for line in lines:
                painter.drawLine(line)
            painter.setPen(pen(tick, width + 0.5))
            for x, y in ticks.tolist():
                painter.drawPolyline(_TICK.translated(x, y))
        painter.end()
