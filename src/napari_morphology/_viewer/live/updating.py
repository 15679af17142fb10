"""Keep a result up to date with the layers and the settings."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import napari
from napari.layers import Image, Labels, Layer
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..._core.calling.stages import StageCache
from ..._core.calling.updates import Patch
from ..._core.space.boxes import Box, whole_box
from ..controls.form import MARKER_ROLES, Form
from ..execution.outcome import Outcome
from ..execution.request import Request
from ..execution.worker import Worker
from ..layers.adapter import adapter_of, pause_after_edit
from ..layers.readings import is_lazy_layer
from .follower import Follower
from .marker_edits import PendingEdits
from .preview import Preview, is_partial_preview
from .region import memory_check, preview_block
from .watcher import Watcher
from .whole_run import RunResult, WholeRun

_SETTLE_MS = 80
# A quick update is waited for, since the worker's next poll would come later than it does.
_FRAME_SECONDS = 1 / 60
# A slower update during a drag would only delay the one at its end.
_KEEPS_UP_SECONDS = 0.15


class Live:
    """A stroke goes to the `Follower`, if there is one. Any other change takes a whole run."""

    #: Emitted before a whole run reads the form and its layers.
    starting = Signal()
    #: Emitted with the error that prevents a result.
    refused = Signal(Exception)
    #: Emitted with the seconds that the result took, or 0 if the next stroke will not take as long.
    updated = Signal(float)

    def __init__(
        self,
        viewer: napari.Viewer,
        form: Form,
        worker: Worker,
        report: Callable[[Request, Outcome], None],
    ) -> None:
        """Begin switched off. `report` is called to show a table or a curve."""
        self._viewer, self._form, self._worker, self._report = viewer, form, worker, report
        self.preview = Preview(viewer, lambda: form.layers().values())
        self._is_on = False
        self.watcher = watcher = Watcher(viewer)
        watcher.edited.connect(self._on_edited)
        watcher.painting.connect(self._on_painting)
        watcher.replaced.connect(self._on_replaced)
        watcher.geometry_changed.connect(form.refresh)
        watcher.slice_moved.connect(self._on_slice)
        watcher.camera_moved.connect(self._on_camera)
        self._version, self._needs_run = 0, False
        self._blocks: Any = None
        self._shown_state: Any = None
        self._stages = StageCache()
        self._pending: PendingEdits | None = None
        #: This is None while a job uses the follower, so a cancelled or failed job drops it.
        self._follower: Follower | None = None
        #: Whether a result is on its way, and whether a follower may come with it.
        self._is_computing = self._expects_follower = False
        self._seconds = 0.0
        self._run_timer, self._stroke_timer, self._record_timer = (
            QTimer(worker, singleShot=True, timeout=action)
            for action in (self._run, self._follow, self._record_provenance)
        )
        worker.failed.connect(self._hide_outdated)
        worker.ticked.connect(self._on_tick)
        self.follow_form()

    @property
    def busy(self) -> bool:
        timers = (self._run_timer, self._stroke_timer, self._record_timer)
        labels = [each for each in self._form.layers().values() if isinstance(each, Labels)]
        is_comparing = self._is_on and any(adapter_of(each).busy for each in labels)
        return any(timer.isActive() for timer in timers) or self._worker.busy or is_comparing

    def switch(self, on: bool) -> None:
        self._is_on = on
        if not on:
            if self._follower is not None:
                self.preview.record_provenance(self._follower.with_provenance())
            for timer in (self._run_timer, self._stroke_timer, self._record_timer):
                timer.stop()
            self._worker.cancel()
            self._stages, self._is_computing = StageCache(), False
            if self.preview.is_partial:
                self.preview.remove()
        self.follow_form()

    def follow_form(self) -> None:
        layers = list(self._form.layers().values())
        if self.preview.feeds(layers):
            self.preview.release()
        marker = self._form.layers().get(self._form.operation.marker or "")
        # A layer that is the image too changes more than the markers.
        is_followed = self._is_on and layers.count(marker) == 1 and not isinstance(marker, Image)
        if marker is None or not is_followed or is_lazy_layer(marker):
            self._pending = None
        elif self._pending is None or self._pending.layer is not marker:
            self._pending = PendingEdits(marker)
        self.watcher.watch(layers, and_view=self._is_on)
        self._restart()

    def _on_replaced(self, layer: Layer) -> None:
        if layer is self._form.grid_layer and not self._form.describes(layer):
            self._form.refresh()
        if isinstance(layer, Labels) and self._pending and self._pending.layer is layer:
            self._restart()  # It may be another array, of another type.
        else:
            self._on_edited(layer, None)

    def _restart(self) -> None:
        self._version += 1
        self._follower, self._expects_follower = None, True
        self._run_soon()

    def _run_soon(self) -> None:
        if self._is_on:
            self._needs_run = True
            self._run_timer.start(0)

    def _on_edited(self, layer: Layer, boxes: list[Box] | None) -> None:
        if self._pending is not None and self._pending.layer is layer:
            self._pending.add(boxes or [])  # For points, it finds the boxes itself.
            self._stroke_timer.start(0)
        else:
            self._run_soon()

    def _on_painting(self, layer: Layer, boxes: list[Box]) -> None:
        if self._pending is not None and self._pending.layer is layer:
            self._pending.add(boxes, has_ended=False)
            self._stroke_timer.start(0)

    def _on_slice(self) -> None:
        self._run_timer.start(0)

    def _on_camera(self) -> None:
        if not self._needs_run:
            self._run_timer.start(_SETTLE_MS)

    def _on_tick(self) -> None:
        if self._worker.busy:
            return
        if self._is_computing:  # It was cancelled.
            self._hide_outdated()
        elif self._pending is not None and self._pending.is_pending:
            self._stroke_timer.start(0)

    def _hide_outdated(self, *_: object) -> None:
        """Hide the result, which no longer matches the settings."""
        self._shown_state = self._follower = None
        self._is_computing = False
        self.preview.hide()

    def _submit(self, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        started = time.monotonic()

        def arrive(result: Any) -> None:
            self._is_computing, self._seconds = False, time.monotonic() - started
            deliver(result)

        self._worker.cancel()
        self._record_timer.stop()
        self._follower, self._is_computing = None, True
        self._worker.submit(work, arrive)

    def _run(self) -> None:
        self.starting.emit()
        edited, self._needs_run = self._needs_run, False
        try:
            blocks: Any = preview_block(self._viewer, self._form)
            if not edited and blocks == self._blocks:
                return
            check_memory = memory_check(self._form, blocks[0])
            if self._shown_state is None and not self._worker.busy:
                check_memory()  # No old result will be freed, and a request copies the markers.
            self._blocks, request = blocks, self._form.request(*blocks)
        except Exception as error:
            self._worker.cancel()
            self._blocks = None
            self._hide_outdated()
            self.refused.emit(error)
            return
        inputs_partial = any(map(is_partial_preview, self._form.layers().values()))
        is_partial = inputs_partial or request.shape != self._form.grid()[1] or _is_cropped(request)
        is_gone = request.operation.gives_array and self.preview.layer is None
        run = WholeRun(request, (self._version, blocks), check_memory, self._stages)
        if not is_gone:
            run.shown, run.follower = self._shown_state, self._follower
        if self._pending is not None:
            self._pending.start(request)
            run.starts_follower = not (request.as_points or _is_cropped(request))
        self._expects_follower &= run.starts_follower and request.operation.updates is not None
        self._submit(run.compute, partial(self._show, request, run.version, is_partial))

    def _show(self, request: Request, version: Any, is_partial: bool, result: RunResult) -> None:
        self._shown_state, outcome, follower = result
        if version[0] == self._version:
            self._follower, self._expects_follower = follower, follower is not None
        if outcome is None:
            if follower is not None and self._pending is not None:
                self._pending.add(None)
                self._stroke_timer.start(0)
            return
        if request.operation.gives_array:
            markers = list(self._form.layers(*MARKER_ROLES).values())
            self.preview.show(outcome, markers, is_partial=is_partial)
        else:
            self._report(request, outcome)
        self.updated.emit(self._seconds if follower is None else 0.0)

    def _follow(self) -> None:
        pending, follower = self._pending, self._follower
        if pending is None or not pending.is_pending or self._needs_run:
            return
        if self._is_computing and (self._expects_follower or not pending.has_ended):
            return  # `_on_tick` tries again when the worker is free.
        if not pending.has_ended and self._seconds > _KEEPS_UP_SECONDS:
            return
        if follower is None or not self.preview.holds(follower.outcome.data):
            self._follower, self._needs_run = None, True
            self._run()
            return
        edit = pending.take(lambda: self._form.request(*self._blocks))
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
            self._run_soon()
            return
        self._follower = follower
        self._record_timer.start(pause_after_edit(result.size))
        if patch.values.size:
            self.preview.write(patch)
        if patch.values.size or is_stroke:
            self.updated.emit(0.0)

    def _record_provenance(self) -> None:
        if self._follower is not None and self._pending and not self._pending.is_pending:
            self._worker.submit(self._follower.with_provenance, self.preview.record_provenance)


def _is_cropped(request: Request) -> bool:
    return request.keep is not None and request.keep != whole_box(request.shape)
