"""Hearing of the edits of a layer, which napari announces in several ways and not always."""

import weakref
from collections.abc import Callable
from typing import Any

import napari
from napari.layers import Layer
from qtpy.QtCore import QTimer

from .placement import slicing

_HIDDEN_MS = 1000


class EditWatcher:
    """Calls `on_edit` after the pixels may have changed, with whether that is certain."""

    def __init__(
        self, viewer: napari.Viewer, layer: Layer, on_edit: Callable[[bool], None]
    ) -> None:
        self._viewer, self._layer = weakref.ref(viewer), weakref.ref(layer)
        self._on_edit, self._is_certain = on_edit, False
        self._view = slicing(viewer)
        #: Whether a call is about to come.
        self.pending = self._is_stopped = False
        QTimer.singleShot(_HIDDEN_MS, self._look_if_hidden)
        for emitter, callback in self._connections(layer):
            emitter.connect(callback)

    def stop(self) -> None:
        self._is_stopped = True
        if (layer := self._layer()) is not None:
            for emitter, callback in self._connections(layer):
                emitter.disconnect(callback)

    def _connections(self, layer: Layer) -> list[tuple[Any, Callable[[], None]]]:
        edits = [each for name, each in layer.events.emitters.items() if name in ("data", "paint")]
        return [
            *((each, self._on_change) for each in edits),
            (layer.events.set_data, self._on_redraw),
        ]

    def _on_change(self) -> None:
        self._is_certain = True
        self._soon()

    def _on_redraw(self) -> None:
        """Undo and redo emit this event alone, and so does a move of a slider."""
        if (viewer := self._viewer()) is not None:
            before, self._view = self._view, slicing(viewer)
            if self._view == before:
                self._soon()

    def _look_if_hidden(self) -> None:
        """A hidden layer tells nobody of an undo."""
        viewer, layer = self._viewer(), self._layer()
        if self._is_stopped or viewer is None or layer not in viewer.layers:
            return
        if layer is not None and not layer.visible and layer in viewer.layers.selection:
            self._soon()
        QTimer.singleShot(_HIDDEN_MS, self._look_if_hidden)

    def _soon(self) -> None:
        """Some events come before the pixels change, so the call waits for the next turn."""
        if not self.pending:
            self.pending = True
            QTimer.singleShot(0, self._tell)

    def _tell(self) -> None:
        is_certain, self._is_certain, self.pending = self._is_certain, False, False
        if not self._is_stopped:
            self._on_edit(is_certain)
