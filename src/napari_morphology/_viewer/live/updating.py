"""Keeping a result up to date with the layers and the settings."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import napari
from napari.layers import Image, Labels, Layer
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..._core.calling.stages import StageCache
from ..._core.calling.updates import Patch
from ..._core.space.boxes import whole_box
from ..controls.form import MARKER_ROLES, Form
from ..execution.inputs import Snapshot
from ..execution.outcome import Outcome
from ..execution.request import Request
from ..execution.worker import Worker
from ..layers.placement import slicing
from ..layers.readings import is_lazy_layer
from ..layers.view import camera_of
from ..provenance.origins import Provenance
from .follower import Follower
from .preview import Preview, is_partial_preview
from .region import preview_block, room_for
from .strokes import Strokes

_GEOMETRY_EVENTS = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
_SETTLE_MS = 80
_HIDDEN_POLL_MS = 400
# A quick update is waited for, since the worker's next poll would come later than it does.
_FRAME_SECONDS = 1 / 60
# A slower update during a drag would only delay the one at its end.
_KEEPS_UP_SECONDS = 0.15
# The pause before a survey grows with the image, as its cost does.
_SURVEY_PIXELS_A_MS, _MOST_SURVEY_PAUSE_MS = 2**15, 500


class _Answer(NamedTuple):
    #: All that the result depends on.
    state: Any
    #: None if that state is on show already.
    outcome: Outcome | None
    follower: Follower | None


class Live:
    """A stroke goes to the `Follower`, if there is one. Any other change takes a whole run.

    Once the brush rests, a survey compares all markers with those that were followed, since a
    script can change them without saying where. It also brings the result's history up to date.
    """

    #: With the error that stands in the way of a result.
    refused = Signal(Exception)
    #: With the seconds that the result took, or 0 if the next stroke will not take as long.
    updated = Signal(float)

    def __init__(
        self,
        viewer: napari.Viewer,
        form: Form,
        worker: Worker,
        report: Callable[[Request, Outcome], None],
    ) -> None:
        """`report` shows a table or a curve."""
        self._viewer, self._form, self._worker, self._report = viewer, form, worker, report
        self.preview = Preview(viewer, lambda: form.layers().values())
        self._on = False
        self._watched: list[tuple[Any, Callable[..., None]]] = []
        self._views: dict[int, Any] = {}
        self._version, self._edited = 0, False
        self._blocks: Any = None
        self._shown: Any = None
        self._kept = StageCache()
        self._strokes: Strokes | None = None
        #: A job that changes it has it meanwhile, so one that is cancelled or fails drops it.
        self._follower: Follower | None = None
        #: Whether a result is on its way, and whether a follower may come with it.
        self._is_awaited = self._may_follow = False
        self._seconds = 0.0
        self._next, self._next_stroke, self._next_survey = (
            QTimer(worker, singleShot=True, timeout=action)
            for action in (self._run, self._follow, self._survey)
        )
        self._poll = QTimer(worker, interval=_HIDDEN_POLL_MS)
        self._poll.timeout.connect(self._look_at_hidden_layers)
        worker.failed.connect(self._void)
        worker.ticked.connect(self._on_tick)
        self.follow_form()

    @property
    def busy(self) -> bool:
        timers = (self._next, self._next_stroke, self._next_survey)
        return any(timer.isActive() for timer in timers) or self._worker.busy

    def switch(self, on: bool) -> None:
        self._on = on
        self._poll.start() if on else self._poll.stop()
        if not on:
            if self._follower is not None:
                self._seal(self._follower, self._follower.provenance())
            for timer in (self._next, self._next_stroke, self._next_survey):
                timer.stop()
            self._worker.cancel()
            self._kept, self._is_awaited = StageCache(), False
            if self.preview.is_partial:
                self.preview.remove()
        self.follow_form()

    def follow_form(self) -> None:
        layers = list(self._form.layers().values())
        if self.preview.feeds(layers):
            self.preview.release()
        self.stop_watching()
        marker = self._form.layers().get(self._form.operation.marker or "")
        if marker is None or isinstance(marker, Image) or is_lazy_layer(marker) or not self._on:
            self._strokes = None
        elif self._strokes is None or self._strokes.layer is not marker:
            self._strokes = Strokes(self._viewer, marker)
        for layer in layers:
            # A layer that is the image too changes more than the markers.
            if layer is marker and layers.count(layer) > 1:
                self._strokes = None
            self._watch(layer)
        if self._on:
            dims, camera = self._viewer.dims.events, camera_of(self._viewer).events
            self._watched += [(e, self._on_slice) for e in (dims.point, dims.order, dims.ndisplay)]
            self._watched += [(each, self._on_camera) for each in (camera.center, camera.zoom)]
        for emitter, callback in self._watched:
            emitter.connect(callback)
        self._start_anew()

    def stop_watching(self) -> None:
        for emitter, callback in self._watched:
            emitter.disconnect(callback)
        self._watched, self._views = [], {}

    def _watch(self, layer: Layer) -> None:
        events = layer.events
        self._watched += [(getattr(events, name), self._on_geometry) for name in _GEOMETRY_EVENTS]
        self._watched += [(events.data, self._on_data), (events.set_data, self._on_redraw)]
        self._views[id(layer)] = slicing(self._viewer)
        if isinstance(layer, Labels) and self._is_marker(layer):
            self._watched += [
                (events.paint, self._on_stroke),
                (events.labels_update, self._on_drag),
            ]
            return
        edits = [getattr(events, name) for name in ("paint", "edge_width") if hasattr(events, name)]
        self._watched += [(emitter, self._on_edit) for emitter in edits]

    def _is_marker(self, layer: Layer) -> bool:
        return self._strokes is not None and self._strokes.layer is layer

    def _on_geometry(self) -> None:
        self._form.refresh()

    def _on_data(self, event: Any) -> None:
        if event.source is self._form.grid_layer and not self._form.describes(event.source):
            self._form.refresh()
        if isinstance(event.source, Labels) and self._is_marker(event.source):
            self._start_anew()  # It may be another array, of another type.
        else:
            self._note(event.source, Strokes.note_redraw)

    def _start_anew(self) -> None:
        self._version += 1
        self._follower, self._may_follow = None, True
        self._on_edit()

    def _on_edit(self) -> None:
        # Some events come before the pixels change, so the run waits for the next turn of the loop.
        if self._on:
            self._edited = True
            self._next.start(0)

    def _note(self, layer: Layer, note: Callable[[Strokes], None]) -> None:
        if self._strokes is not None and self._is_marker(layer):
            note(self._strokes)
            self._next_stroke.start(0)
        else:
            self._on_edit()

    def _on_stroke(self, event: Any) -> None:
        self._note(event.source, partial(Strokes.note_stroke, event=event))

    def _on_drag(self, event: Any) -> None:
        self._note(event.source, partial(Strokes.note_drag, event=event))

    def _on_redraw(self, event: Any) -> None:
        """Undo and redo emit this event alone, and so does a move of a slider."""
        layer, view = event.source, slicing(self._viewer)
        if self._views.get(id(layer)) == view and not getattr(layer, "multiscale", False):
            self._note(layer, Strokes.note_redraw)
        self._views[id(layer)] = view

    def _on_slice(self) -> None:
        self._next.start(0)

    def _on_camera(self) -> None:
        if not self._edited:
            self._next.start(_SETTLE_MS)

    def _look_at_hidden_layers(self) -> None:
        """A hidden layer tells nobody of an undo."""
        edited = {*self._form.layers(*MARKER_ROLES).values(), *self._viewer.layers.selection}
        for layer in edited.intersection(self._form.layers().values()):
            if isinstance(layer, Labels) and not layer.visible and not self.busy:
                self._note(layer, Strokes.note_anywhere)

    def _on_tick(self) -> None:
        if self._worker.busy:
            return
        if self._is_awaited:  # It was cancelled.
            self._void()
        elif self._strokes is not None and self._strokes.is_pending:
            self._next_stroke.start(0)

    def _void(self, *_: object) -> None:
        """What is on show no longer answers the settings."""
        self._shown = self._follower = None
        self._is_awaited = False
        self.preview.step_aside()

    def _submit(self, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        started = time.monotonic()

        def arrive(answer: Any) -> None:
            self._is_awaited, self._seconds = False, time.monotonic() - started
            deliver(answer)

        self._worker.cancel()
        self._next_survey.stop()
        self._follower, self._is_awaited = None, True
        self._worker.submit(work, arrive)

    def _run(self) -> None:
        edited, self._edited = self._edited, False
        try:
            blocks: Any = preview_block(self._viewer, self._form)
            if not edited and blocks == self._blocks:
                return
            require_room = room_for(self._form, blocks[0])
            if self._shown is None and not self._worker.busy:
                require_room()  # Nothing of ours will be freed, and a request copies the markers.
            self._blocks, request = blocks, self._form.request(*blocks)
        except Exception as error:
            self._worker.cancel()
            self._blocks = None
            self._void()
            self.refused.emit(error)
            return
        inputs_partial = any(map(is_partial_preview, self._form.layers().values()))
        is_partial = inputs_partial or request.shape != self._form.grid()[1] or _is_cut(request)
        is_gone = request.operation.gives_array and self.preview.layer is None
        run = _WholeRun(request, (self._version, blocks), require_room, self._kept)
        if not is_gone:
            run.shown, run.follower = self._shown, self._follower
        if self._strokes is not None:
            self._strokes.start(self._marker_of(request), request.shape)
            run.follows = not (request.as_points or _is_cut(request))
        self._may_follow &= run.follows and request.operation.updates is not None
        self._submit(run.compute, partial(self._show, request, run.version, is_partial))

    def _marker_of(self, request: Request | None = None) -> Snapshot:
        request = request or self._form.request(*self._blocks)
        return request.inputs[request.operation.marker or ""]

    def _show(self, request: Request, version: Any, is_partial: bool, answer: _Answer) -> None:
        self._shown, outcome, follower = answer
        if version[0] == self._version:
            self._follower, self._may_follow = follower, follower is not None
        if outcome is None:
            if follower is not None and self._strokes is not None:
                self._strokes.note_anywhere()
                self._next_stroke.start(0)
            return
        if request.operation.gives_array:
            markers = list(self._form.layers(*MARKER_ROLES).values())
            self.preview.show(outcome, markers, is_partial=is_partial)
        else:
            self._report(request, outcome)
        self.updated.emit(self._seconds if follower is None else 0.0)

    def _follow(self) -> None:
        strokes, follower = self._strokes, self._follower
        if strokes is None or not strokes.is_pending or self._edited:
            return
        if self._is_awaited and (self._may_follow or not strokes.has_ended):
            return  # Its turn comes when the worker is free.
        if not strokes.has_ended and self._seconds > _KEEPS_UP_SECONDS:
            return
        if follower is None or not self.preview.holds(follower.outcome.data):
            self._follower, self._edited = None, True
            self._run()
            return
        edit = strokes.take(self._marker_of)
        self._submit(
            partial(follower.update, edit),
            partial(self._write, follower, self._version, edit.boxes is not None),
        )
        self._worker.wait(_FRAME_SECONDS)

    def _write(self, follower: Follower, version: int, is_stroke: bool, patch: Patch) -> None:
        result = follower.outcome.data
        if version != self._version:
            return
        if not self.preview.holds(result):
            self._on_edit()
            return
        self._follower = follower
        self._next_survey.start(min(result.size // _SURVEY_PIXELS_A_MS, _MOST_SURVEY_PAUSE_MS))
        if patch.values.size:
            self.preview.write(patch)
        if patch.values.size or is_stroke:
            self.updated.emit(0.0)

    def _survey(self) -> None:
        follower, strokes = self._follower, self._strokes
        if follower is not None and strokes is not None and not strokes.is_pending:
            work = partial(follower.survey, strokes.take(self._marker_of))
            self._worker.submit(work, partial(self._seal, follower))

    def _seal(self, follower: Follower, provenance: Provenance | None) -> None:
        if self._strokes is None or not self.preview.holds(follower.outcome.data):
            return
        if provenance is None:
            self._note(self._strokes.layer, Strokes.note_anywhere)
        else:
            self.preview.seal(provenance)


def _is_cut(request: Request) -> bool:
    return request.keep is not None and request.keep != whole_box(request.shape)


@dataclass
class _WholeRun:
    request: Request
    #: Changes with the settings and the block.
    version: Any
    require_room: Callable[[], None]
    kept: StageCache
    #: The state of what is on show, and its follower.
    shown: Any = None
    follower: Follower | None = None
    #: Whether to start a follower.
    follows: bool = False

    def compute(self) -> _Answer:
        request, marker = self.request, self.request.operation.marker
        if self.shown is None or self.shown[0] != self.version:
            self.follower = None
            self.require_room()
        inputs = request.load()
        versions = {key: each.version for key, each in inputs.items()}
        state = (self.version, versions)
        followed = (self.version, {**versions, marker or "": ()})
        if self.shown == (state if self.follower is None else followed):
            return _Answer(self.shown, None, self.follower)
        self.follower = None  # Its memory is needed.
        if self.follows and (follower := Follower.start(request, inputs)):
            self.kept.clear()
            return _Answer(followed, follower.outcome, follower)
        self.kept.versions = versions
        return _Answer(state, request.compute(inputs, self.kept), None)
