"""Merge regions of a live result with one stroke, by giving their markers one id."""

from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import napari
import numpy as np
from magicgui.widgets import PushButton
from napari.layers import Labels
from psygnal import Signal

from ..._core.catalog.kinds import Role
from ..._core.errors import MorphologyError
from ..._core.words import listed
from ..._editing.edits import Scene
from ..._editing.frames import FrameView
from ..controls.canvas_tool import TOOL_STYLE, CanvasTool, Sketch
from ..controls.form import Form
from ..layers.adapter import document_of
from ..layers.placement import Placement, shown_index, transform_points
from ..layers.readings import reading_of
from ..layers.strokes import Stroke, without_gaps
from ..layers.view import camera_of

ADVICE = "Draw a stroke across the regions to join. Hold Space to move the view."
_MOST_POINTS = 200


class RegionMerger:
    """This is the tool Merge regions. The widget lays out its `button`."""

    said = Signal(str)
    refused = Signal(object)

    def __init__(
        self, viewer: napari.Viewer, form: Form, region_at: Callable[[Any], int], canvas: Any
    ) -> None:
        self._viewer, self._form, self._region_at = viewer, form, region_at
        self._sketch = Sketch(canvas)
        self._mouse = CanvasTool(viewer, self._sketch)
        self._mouse.drawn.connect(self._on_stroke)
        self._layer: Labels | None = None
        tooltip = f"{ADVICE} Their markers get one id, in all slices."
        self.button = PushButton(name="merge_regions", text="Merge regions", tooltip=tooltip)
        self.button.native.setCheckable(True)
        self.button.native.setStyleSheet(TOOL_STYLE)

    @property
    def is_on(self) -> bool:
        return self._layer is not None

    def _markers(self) -> Any:
        return next(iter(self._form.layers(Role.SEEDS).values()), None)

    def start(self) -> None:
        self.stop()
        layer = self._markers()
        if not isinstance(layer, Labels) or reading_of(layer, Role.SEEDS) != "labels":
            raise MorphologyError("To merge regions, the markers must be a Labels layer with ids.")
        self._mouse.hold(layer)
        self._layer = layer
        layer.events.mode.connect(self.stop)
        self.button.native.setChecked(True)
        self.said.emit(ADVICE)

    def stop(self, *_: object) -> None:
        if self._layer is not None:
            self._layer.events.mode.disconnect(self.stop)
            self._layer = None
            self._mouse.release()
        with suppress(RuntimeError):  # Qt may have destroyed it already.
            self.button.native.setChecked(False)

    def follow_form(self) -> None:
        if self._layer is not self._markers():
            self.stop()

    def _on_stroke(self, stroke: Stroke) -> None:
        self._sketch.clear()
        try:
            self._merge(stroke)
        except MorphologyError as error:
            self.refused.emit(error)

    def _merge(self, stroke: Stroke) -> None:
        layer, viewer = self._layer, self._viewer
        assert layer is not None
        placement, document = Placement.of(layer), document_of(layer)
        points = without_gaps(stroke.points, layer.ndim)
        places = np.tile(np.array(viewer.dims.point, float), (len(points), 1))
        places[:, -layer.ndim :] = transform_points(placement.to_world(viewer.layers.units), points)
        view: dict[str, Any] = {
            "dims_displayed": list(viewer.dims.displayed),
            "view_direction": None,
        }
        if stroke.directions is not None:
            view["view_direction"] = np.zeros(viewer.dims.ndim)
            view["view_direction"][view["dims_displayed"]] = camera_of(viewer).view_direction
        places = places[:: len(places) // _MOST_POINTS + 1]
        crossed = {self._region_at(SimpleNamespace(position=each, **view)) for each in places}
        space, shown = self._form.space(), shown_index(viewer, placement).tolist()
        first = len(space.letters.removesuffix("S")) - layer.ndim
        frame = tuple(None if axis + first in space.axes else at for axis, at in enumerate(shown))
        ids = sorted(crossed & document.index.ids(frame))
        if len(ids) < 2:
            raise MorphologyError("To merge, draw one stroke across two or more regions.")
        scene = Scene(FrameView(document.labels, frame), document.index, space.voxel)
        document.apply(scene.renaming(ids[1:], ids[0]))
        self.said.emit(f"Merged the regions {listed(ids)}.")
