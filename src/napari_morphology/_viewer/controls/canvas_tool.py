"""Take the mouse and some keys from napari, and give them back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import napari
from napari.layers import Labels
from psygnal import Signal
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QPainter, QPolygonF
from qtpy.QtWidgets import QWidget

from ..layers.strokes import Stroke
from .overlay import pen

_LEFT_BUTTON = 1
#: The style of the button of a tool that holds the mouse.
TOOL_STYLE = "QPushButton:checked { background-color: #007acc; color: white; }"


def once_per_press(action: Callable[[], Any]) -> Callable[[Any], Iterator[None]]:
    """Wrap `action` so that it runs once for each key press.

    From 0.10 on, napari repeats a key that is held, unless its function awaits the release.
    """

    def press(_: Any) -> Iterator[None]:
        action()
        yield

    return press


class Keys:
    """Temporary key bindings of a viewer or a layer. Releasing them restores the earlier ones."""

    def __init__(self, owner: Any, actions: Mapping[str, Callable[[Any], Any]]) -> None:
        self._owner, self._before = owner, dict(owner.keymap)
        for key, action in actions.items():
            owner.bind_key(key, action, overwrite=True)
        self._ours = {k: f for k, f in owner.keymap.items() if self._before.get(k) is not f}

    def release(self) -> None:
        for key, function in self._ours.items():
            if self._owner.keymap.get(key) is function:
                self._owner.bind_key(key, self._before.get(key), overwrite=True)


class Sketch(QWidget):
    """A widget that draws strokes and a ring over the canvas.

    It is not a Shapes layer, because that would take the selection.
    """

    def __init__(self, canvas: QWidget | None) -> None:
        super().__init__(canvas)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._lines: list[list[QPointF]] = []
        self._radius = 0.0
        self.hide()

    def begin_line(self) -> None:
        self._lines.append([])

    def extend_line(self, x: float, y: float) -> None:
        if self._lines:
            self._lines[-1].append(QPointF(x, y))
            self._cover()

    def keep_last(self, count: int) -> None:
        del self._lines[:-count]
        self.update()

    def ring(self, radius: float) -> None:
        """Show a ring of this radius around the middle of the canvas."""
        self._radius = radius
        self._cover()

    def clear(self, *_: object) -> None:
        self._lines, self._radius = [], 0.0
        self.hide()

    def _cover(self) -> None:
        if (canvas := self.parentWidget()) is not None:
            self.setGeometry(canvas.rect())
            self.show()
            self.update()

    def paintEvent(self, _: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for colour, width in (("black", 4.0), ("white", 2.0)):
            painter.setPen(pen(colour, width))
            for line in filter(None, self._lines):
                painter.drawEllipse(line[0], 3.0, 3.0)
                painter.drawPolyline(QPolygonF(line))
            if self._radius:
                middle = QPointF(self.width() / 2, self.height() / 2)
                painter.drawEllipse(middle, self._radius, self._radius)
        painter.end()


class CanvasTool:
    """A mouse tool. While it holds a layer, the left button draws strokes and Space pans."""

    drawn = Signal(Stroke)
    #: Emitted with a stroke of one point when the mouse moves over a 2D view, with no button down.
    hovered = Signal(Stroke)

    def __init__(self, viewer: napari.Viewer, sketch: Sketch) -> None:
        self._viewer, self._sketch = viewer, sketch
        self._held: tuple[Labels, Keys] | None = None

    def hold(self, layer: Labels) -> None:
        self.release()
        self._viewer.layers.selection.active = layer
        layer.mode = "pan_zoom"
        layer.mouse_pan, layer.cursor = False, "cross"
        layer.mouse_drag_callbacks.append(self._drag)
        layer.mouse_move_callbacks.append(self._hover)
        self._held = layer, Keys(layer, {"Space": self._pan})

    def release(self) -> None:
        if self._held is None:
            return
        (layer, keys), self._held = self._held, None
        keys.release()
        layer.mouse_drag_callbacks.remove(self._drag)
        layer.mouse_move_callbacks.remove(self._hover)
        if layer.mode == "pan_zoom":
            layer.mouse_pan, layer.cursor = True, "standard"

    def _pan(self, layer: Labels) -> Iterator[None]:
        layer.mouse_pan = True
        yield
        if self._held is not None and self._held[0] is layer:
            layer.mouse_pan = False

    def _hover(self, layer: Labels, event: Any) -> None:
        if self._viewer.dims.ndisplay == 2 and not event.is_dragging:
            self.hovered.emit(Stroke.of(self._viewer, layer, [event.position], []))

    def _drag(self, layer: Labels, event: Any) -> Iterator[None]:
        # With Alt, napari zooms to a box.
        if layer.mouse_pan or event.button != _LEFT_BUTTON or "Alt" in event.modifiers:
            return
        positions, directions = [], []
        self._sketch.begin_line()
        while event.type != "mouse_release":
            positions.append(event.position)
            directions.append(event.view_direction)
            self._sketch.extend_line(*event.pos)
            yield
        # napari drops moves that come fast, so the end may be elsewhere than the last move.
        stroke = Stroke.of(
            self._viewer, layer, [*positions, event.position], [*directions, event.view_direction]
        )
        self.drawn.emit(replace(stroke, has_shift="Shift" in event.modifiers))
