"""What Apply and Steps do in the widget of an operation."""

from functools import partial

import napari
from napari.layers import Layer
from psygnal import Signal

from ..._core.catalog.kinds import Role
from ..._core.catalog.operations import Result
from ..._core.space.boxes import shape_of, whole_box
from ..controls.form import MARKER_ROLES, PAINTED_ROLES, Form
from ..docks.reports import show_report
from ..docks.results import insert_beneath, layer_type, new_layer, preserve_selection, show_outlines
from ..docks.track_layer import show_tracks_of_result
from ..execution.outcome import Outcome
from ..execution.steps import steps_outcome
from ..execution.worker import Worker
from ..live.preview import Preview, refuse_partial
from ..live.region import shown_frame, shown_slice
from ..live.reports import report


class Applier:
    """The `Applier` computes a form's whole result, or its steps, and adds it to the viewer."""

    said = Signal(str)
    #: Emitted with each layer that Apply has added.
    applied = Signal(object)

    def __init__(self, viewer: napari.Viewer, form: Form, preview: Preview, worker: Worker) -> None:
        self._viewer, self._form, self._preview, self._worker = viewer, form, preview, worker

    def _require_whole_inputs(self) -> None:
        for layer in self._form.layers().values():
            refuse_partial(layer)

    def apply(self) -> None:
        self._require_whole_inputs()
        request, shown = self._form.request(), shown_slice(self._viewer, self._form)
        source, markers = self._form.source, list(self._form.layers(*MARKER_ROLES).values())
        objects = list(self._form.layers(Role.OBJECTS).values())

        def deliver(outcomes: list[Outcome]) -> None:
            outcome, *further = outcomes
            for each in further:
                if not layer_type(each):
                    show_report(self._viewer, each, source)
                    continue
                # The workbench would take a newly selected layer as the next input.
                with preserve_selection(self._viewer):
                    self._add(new_layer(each), markers)
                if each.kind is Result.MASK:
                    show_outlines(objects)
            if not self._form.operation.gives_array:
                report(self._viewer, request, outcome, source)
                return
            layer = new_layer(outcome)
            self._preview.hand_style_to(layer)
            self._add(layer, markers)
            show_tracks_of_result(self._viewer, layer)
            self.said.emit(f"Made {layer.name}.")
            self.applied.emit(layer)

        self._worker.submit(
            lambda: [each.with_first_slice(shown) for each in request.compute_all()], deliver
        )

    def _add(self, layer: Layer, markers: list[Layer]) -> Layer:
        active = self._viewer.layers.selection.active
        self._preview.hide(layer)
        insert_beneath(self._viewer, layer, markers)
        if active is not None and active in self._form.layers(*PAINTED_ROLES).values():
            self._viewer.layers.selection.active = active
        return layer

    def show_steps(self) -> None:
        self._require_whole_inputs()
        self._form.check()
        frame = shown_frame(self._viewer, self._form)
        request = self._form.request(frame, whole_box(shape_of(frame)))

        def deliver(outcome: Outcome) -> None:
            layer = self._add(new_layer(outcome, cache=False), [])
            dims = self._viewer.dims
            dims.set_point(dims.ndim - layer.ndim, 0)
            self.said.emit(f"Move the slider through the {len(outcome.data):,} steps.")

        self._worker.submit(partial(steps_outcome, request), deliver)
