"""Cut a box out of an image that is too large to work on whole."""

from collections.abc import Callable
from functools import partial
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Shapes
from psygnal import Signal
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QLabel

from ..._core.catalog.kinds import Number
from ..._core.errors import MorphologyError, require_memory
from ..._core.space.boxes import Box, corner, shape_of
from ..._core.words import by_sides
from ..._files.readings import in_memory
from ..controls.form import Form
from ..controls.plain import NumberControl
from ..execution.inputs import pixels_of
from ..execution.outcome import DisplayStyle
from ..execution.worker import Worker
from ..layers.adapter import document_of
from ..layers.linked_box import LinkedBox
from ..layers.placement import Placement, shown_index, transform_points
from ..layers.readings import IS_MASK, level_data
from ..layers.space import is_rgb
from ..layers.view import displayed_axes
from .region import live_memory

#: A key of `layer.metadata`: the layer is there only to drag a box in.
MARKS_BOX = "napari-morphology marks a box"

_FIRST_DEPTH = 64


class BoxTool:
    """The user drags a box, which is read into a new layer and becomes the widget's input."""

    taken = Signal()
    refused = Signal(Exception)

    def __init__(self, viewer: napari.Viewer, form: Form, worker: Worker) -> None:
        self._viewer, self._form, self._worker = viewer, form, worker
        tooltip = "How many slices the box contains, around the slice that you see."
        self.slices = NumberControl(Number(1, integer=True), name="box_slices", tooltip=tooltip)
        self.slices.suggest(_FIRST_DEPTH)
        self.slices.native.layout().addWidget(QLabel("slices deep"))
        # napari announces a new shape before it has finished adding it, so reading must wait.
        self._read_timer = QTimer(worker, singleShot=True, timeout=self._read)
        self._shapes: Shapes | None = None

    def ask(self) -> None:
        """Add a Shapes layer in which the user can drag a rectangle."""
        viewer, form = self._viewer, self._form
        form.grid()
        self.put_away()
        viewer.dims.ndisplay = 2
        placement = Placement.of(form.source, form.level.value)
        self._shapes = shapes = viewer.add_shapes(
            ndim=placement.ndim, name="box", metadata={MARKS_BOX: True}, **placement.layer_options()
        )
        shapes.current_face_color, shapes.mode = "#22d3ee40", "add_rectangle"
        shapes.events.data.connect(self._on_shape)

    def put_away(self) -> None:
        shapes, self._shapes = self._shapes, None
        if shapes is not None and shapes in self._viewer.layers:
            self._viewer.layers.remove(shapes)

    def _on_shape(self, event: Any) -> None:
        if event.action == "added":
            self._read_timer.start(0)

    def _read(self) -> None:
        form, shapes = self._form, self._shapes
        if shapes is None or not shapes.data:
            return
        try:
            form.grid()
            box = _box_of_rectangle(self._viewer, form, shapes, self.slices.value)
            read = _reader(self._viewer, form, box)
        except MorphologyError as error:
            self.refused.emit(error)
        else:
            self._worker.submit(read, partial(self._take, form.axes.value))
        self.put_away()

    def _take(self, letters: str, make_layer: Callable[[], Layer]) -> None:
        form, layer = self._form, self._viewer.add_layer(make_layer())
        form.inputs[form.operation.source].value = layer
        # A box of few slices would be taken for channels.
        form.axes.value = letters[-layer.ndim - letters.endswith("S") :]
        self.taken.emit()


def _box_of_rectangle(viewer: napari.Viewer, form: Form, shapes: Shapes, depth: int) -> Box:
    """Return the rectangle as a box of `depth` slices, with all channels of the shown frame."""
    placement = Placement.of(form.source, form.level.value)
    shape = level_data(form.source, form.level.value).shape[: placement.ndim]
    to_grid = Placement.of(shapes).into(placement, viewer.layers.units)
    corners = np.rint(transform_points(to_grid, shapes.data[-1])).astype(int)
    displayed = displayed_axes(viewer, len(shape))
    letters = form.axes.value.removesuffix("S")[-len(shape) :]
    shown = shown_index(viewer, placement)
    box = []
    for axis, (letter, length) in enumerate(zip(letters, shape, strict=True)):
        start, stop = corners[:, axis].min(), corners[:, axis].max() + 1
        if axis not in displayed:
            count = min({"T": 1, "C": length}.get(letter, depth), length)
            start = np.clip(shown[axis] - count // 2, 0, length - count)
            stop = start + count
        box.append(slice(int(max(start, 0)), int(min(stop, length))))
    if any(part.stop <= part.start for part in box):
        raise MorphologyError("The box lies outside the image. Mark it again.")
    return tuple(box)


def _reader(viewer: napari.Viewer, form: Form, box: Box) -> Callable[[], Callable[[], Layer]]:
    """Return a job that reads the box. The GUI thread calls its result, to get the layer."""
    source, level = form.layers()[form.operation.source], form.level.value
    shape = shape_of(box)
    what = f"A box of {by_sides(shape)} pixels"
    require_memory(live_memory(form, shape), what, "mark a smaller box, or one with fewer slices")
    placement = Placement.of(source, level).shifted(corner(box))
    options = {"name": f"{source.name} box", **placement.layer_options()}
    if isinstance(source, Labels):
        kind = Labels
        options["metadata"] = {IS_MASK: form.reading(form.operation.source) == "binary"}
    else:
        style = DisplayStyle.of(source)
        kind = Image
        options |= {**style.options, "contrast_limits": style.limits, "rgb": is_rgb(source)}
    pixels = pixels_of(source, level)[box]

    is_linked = kind is Labels and not level and not options["metadata"][IS_MASK]
    document = document_of(source) if is_linked else None
    version = document and document.version

    def make_layer(data: Any) -> Layer:
        if document is None or not document.index.is_large:
            return kind(data, **options)
        is_current = version == document.version
        layer = Labels(data if is_current else np.array(document.labels[box]), **options)
        LinkedBox(viewer, source, layer, box)
        return layer

    return lambda: partial(make_layer, np.array(in_memory(pixels)))
