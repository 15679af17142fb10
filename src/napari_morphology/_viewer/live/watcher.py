"""Listen to everything that a live result depends on."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import napari
from napari.layers import Labels, Layer, Shapes
from psygnal import Signal

from ..._editing.actions import Change
from ..layers.adapter import adapter_of
from ..layers.placement import PLACEMENT_EVENTS, slice_state
from ..layers.view import camera_of


class Watcher:
    #: Emitted with the layer and the changed boxes, or with None if a change may be anywhere.
    edited = Signal(object, object)
    #: Emitted with the layer, and the boxes that a drag has painted since the last signal.
    painting = Signal(object, list)
    #: Emitted with a layer whose data may be another array now.
    replaced = Signal(object)
    geometry_changed = Signal()
    slice_moved = Signal()
    camera_moved = Signal()

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self._connections: list[tuple[Any, Callable[..., None]]] = []
        self._views: dict[Layer, Any] = {}

    def watch(self, layers: Iterable[Layer], *, and_view: bool) -> None:
        self.stop()
        for layer in dict.fromkeys(layers):
            self._relay([getattr(layer.events, n) for n in PLACEMENT_EVENTS], self.geometry_changed)
            if isinstance(layer, Labels):
                adapter = adapter_of(layer)
                self._connect(adapter.document.changed, partial(self._on_change, layer))
                self._connect(adapter.painting, partial(self.painting.emit, layer))
                continue
            self._views[layer] = slice_state(self._viewer)
            self._relay([layer.events.data], partial(self.replaced.emit, layer))
            self._relay([layer.events.set_data], partial(self._on_redraw, layer))
            if isinstance(layer, Shapes):
                self._relay([layer.events.edge_width], partial(self.edited.emit, layer, None))
        if and_view:
            dims, camera = self._viewer.dims.events, camera_of(self._viewer).events
            self._relay([dims.point, dims.order, dims.ndisplay], self.slice_moved)
            self._relay([camera.center, camera.zoom], self.camera_moved)

    def stop(self) -> None:
        for emitter, callback in self._connections:
            emitter.disconnect(callback)
        self._connections, self._views = [], {}

    def _relay(self, emitters: Iterable[Any], action: Callable[[], None]) -> None:
        for emitter in emitters:
            self._connect(emitter, lambda _: action())

    def _connect(self, emitter: Any, callback: Callable[[Any], None]) -> None:
        def call(value: Any) -> None:
            callback(value)

        emitter.connect(call)
        self._connections.append((emitter, call))

    def _on_change(self, layer: Layer, change: Change) -> None:
        if change.ids is None:
            self.replaced.emit(layer)
        elif change.regions:
            self.edited.emit(layer, change.boxes)

    def _on_redraw(self, layer: Layer) -> None:
        """Take a redraw for a script's edit of an image or points, unless the slice has moved."""
        before, self._views[layer] = self._views.get(layer), slice_state(self._viewer)
        if before == self._views[layer] and not getattr(layer, "multiscale", False):
            self.edited.emit(layer, None)
