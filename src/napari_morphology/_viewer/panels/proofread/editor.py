"""Run the buttons, keys and strokes of the Proofread panel, one after another."""

import operator
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import napari
import numpy as np
from napari.layers import Labels
from psygnal import Signal
from qtpy.QtCore import QTimer

from ...._core.errors import MorphologyError
from ...._core.words import listed
from ...._editing import gestures, review
from ...._editing.actions import Change, SetChecked
from ...._editing.checked import Mark
from ...._editing.edits import Edit, Scene
from ...._editing.frames import Frame
from ...._editing.protection import repaint_without
from ...controls.canvas_tool import Sketch
from ...controls.label_form import LabelForm
from ...execution.worker import Worker
from ...layers.adapter import adapter_of, document_of
from ...layers.placement import Placement, transform_points
from ...layers.strokes import Stroke
from ...layers.view import camera_of, canvas_size
from .add_tool import AddTool
from .guide import Guide, SuspectSource

# The view zooms so that an object fills at least and at most these shares of the canvas.
_FILL = 0.15, 0.8


class LabelEditor:
    """This edits one layer. Each action waits for the earlier ones, so that no click is lost."""

    said = Signal(str)
    #: Emitted with a sentence on what happened to a checked object.
    warned = Signal(str)
    #: Emitted with the question about the suspect, and with the `Outline` of a fix or None.
    asked, proposed = Signal(str), Signal(object)
    #: Emitted with the `Mark` that the view has gone to.
    focused = Signal(object)
    #: Emitted with a sentence that says how many objects are checked.
    counted = Signal(str)

    def __init__(
        self,
        viewer: napari.Viewer,
        form: LabelForm,
        layer: Labels,
        worker: Worker,
        hover_worker: Worker,
        search_worker: Worker,
        sketch: Sketch,
        sources: Sequence[SuspectSource],
    ) -> None:
        self.viewer, self.form, self._worker, self._sketch = viewer, form, worker, sketch
        self.layer, self.document = layer, document_of(layer)
        #: The actions that wait for their turn. Each starts a job, or is done when it returns.
        self.queue: deque[Callable[[], None]] = deque()
        # While a split is being marked, this holds its label, its frame and the strokes so far.
        self._split_strokes: tuple[int, Any, list[Any]] | None = None
        self.document.changed.connect(self._on_changed)
        self._is_acting = False
        self.guide, self.add_tool = Guide(self, search_worker, sources), AddTool(self, hover_worker)
        adapter_of(layer).schedule = self._schedule_undo

    def close(self) -> None:
        adapter_of(self.layer).schedule = operator.call
        self.guide.stop_search()
        self.add_tool.forget()
        self.document.changed.disconnect(self._on_changed)

    def withdraw_proposals(self) -> None:
        self.guide.forget()
        self.add_tool.forget()

    def _on_changed(self, change: Change) -> None:
        self.withdraw_proposals()
        self.guide.on_changed(change)
        own = self.layer.selected_label
        spared = [mark for mark in change.withdrawn if mark.label != own]
        if change.source == "brush" and spared:
            # napari may still be about to set the stroke's pixels.
            QTimer.singleShot(0, partial(self._protect, change, spared, self.document.version))
        elif change.source in ("undo", "redo") and not change.regions:
            for frame, label in change.states.get("checked", ()):
                self.layer.selected_label = label
                is_checked = self.document.checked.marks_of(label, frame)
                self.said.emit(f"Label {label} is {'' if is_checked else 'no longer '}checked.")
        elif change.withdrawn:
            self.warned.emit(f"Changed, and so no longer checked: {_ids_of(change.withdrawn)}.")

    def _protect(self, stroke: Change, spared: list[Mark], version: int) -> None:
        if version == self.document.version:
            repaint_without(self.document, stroke, spared)
            self.warned.emit(f"Checked, and so left as it was: {_ids_of(spared)}.")
        else:
            self.warned.emit(f"Changed, and so no longer checked: {_ids_of(stroke.withdrawn)}.")

    def _schedule_undo(self, step: Callable[[], Any]) -> None:
        """Undo or redo, after the actions that the user has asked for before."""
        self.clear_strokes()
        if self.queue or (self._is_acting and self._worker.busy):
            self.queue.append(step)
        else:
            step()

    def run(self, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Do `work` in the worker's thread, and `deliver` its result unless the labels changed."""
        layer, version = self.layer, self.document.version

        def deliver_current(result: Any) -> None:
            is_ours = layer in self.viewer.layers and layer is self.form.layer.value
            if not is_ours or version != self.document.version:
                raise MorphologyError(f"{layer.name} changed in the meantime. Try again.")
            deliver(result)

        self._is_acting = True
        self._worker.submit(work, deliver_current)

    def when_idle(self, action: Callable[[], None]) -> None:
        """Call `action` once the jobs have ended, in whichever way."""
        worker = self._worker

        def on_tick() -> None:
            if not worker.busy:
                worker.ticked.disconnect(on_tick)
                action()

        worker.ticked.connect(on_tick)

    def write(self, edit: Edit) -> None:
        self.document.apply(*edit.actions)
        # Ctrl+Z acts on the active layer.
        self.viewer.layers.selection.active = self.layer
        if edit.label:
            self.layer.selected_label = edit.label
        self.said.emit(edit.sentence)

    def selected(self) -> int:
        if not self.layer.selected_label:
            raise MorphologyError("The background is selected. Press Pick, and click an object.")
        return int(self.layer.selected_label)

    def scene(self) -> Scene:
        """Return the frame that is shown, with the image unless that does not fit the labels."""
        with suppress(MorphologyError):
            return self.form.scene(with_image=True)
        return self.form.scene()

    def _refresh_scene(self, scene: Scene) -> Scene:
        """Return the scene with the index and the checks that earlier actions have left."""
        checked = self.document.checked.protected(scene.labels.frame)
        return replace(scene, index=self.document.index, checked=checked)

    def count(self) -> None:
        """Count the checked objects. This also builds the index before the first gesture."""
        scene, self._is_acting = self.form.scene(), False
        done = self.document.checked.ids_in(scene.labels.frame)
        self._worker.submit(partial(review.progress_text, scene, done), self.counted.emit)

    def draw(self, refresh: Callable[[Worker], None]) -> None:
        """Start a job that changes nothing, so that an undo need not wait for it."""
        self._is_acting = False
        refresh(self._worker)

    def take_stroke(
        self, act: Callable[["LabelEditor", Scene, Stroke], None], shown: Scene, stroke: Stroke
    ) -> None:
        self.queue.append(lambda: act(self, self._refresh_scene(shown), stroke))

    def add_split_stroke(self, scene: Scene, stroke: Stroke) -> None:
        before, self._split_strokes = self._split_strokes, None
        try:
            pixels = stroke.pixels(scene)
            label = gestures.object_to_split(scene, pixels)
        except MorphologyError:
            self._sketch.clear()
            raise
        is_same = before is not None and before[:2] == (label, scene.labels.frame)
        strokes = [*(before[2] if before and is_same else []), pixels]
        if stroke.has_shift or len(strokes) < 2:
            self._split_strokes = label, scene.labels.frame, strokes
            self._sketch.keep_last(len(strokes))
            self.said.emit(f"Now mark another part of label {label}. Hold Shift if more follow.")
        else:
            self._sketch.clear()
            self.run(partial(gestures.split, scene, label, strokes), self.write)

    def clear_strokes(self) -> None:
        self._split_strokes = None
        self._sketch.clear()

    def uncheck(self) -> None:
        label = self.selected()
        marks = self.document.checked.marks_of(label, self.form.frame())
        self.document.apply(SetChecked(removed=marks))
        self.said.emit(f"Label {label} is {'no longer' if marks else 'not'} checked.")

    def to_world(self) -> Any:
        return Placement.of(self.layer).to_world(self.viewer.layers.units)

    def table_order(self, frame: Frame) -> list[int]:
        """Return the ids of a frame as the newest table of this layer lists them."""
        for view in reversed(list(self.viewer.window.dock_widgets.values())):
            lister = getattr(view, "listed_objects", None)
            if lister and (ids := lister(self.layer, frame)) is not None:
                return list(ids)
        raise MorphologyError(
            f"No table of {self.layer.name} is open. Run Measure objects, or choose another order."
        )

    def go_to_frame(self, frame: Frame) -> None:
        dims, place = self.viewer.dims, transform_points(self.to_world(), [at or 0 for at in frame])
        for axis, at in enumerate(frame):
            if at is not None:
                dims.set_point(axis + dims.ndim - len(frame), place[axis])

    def look_at(self, pixel: Sequence[int]) -> None:
        """Move the sliders and the camera to a pixel of the array."""
        dims = self.viewer.dims
        place = np.array(dims.point, float)
        place[-self.layer.ndim :] = transform_points(self.to_world(), pixel)
        for axis in dims.not_displayed:
            dims.set_point(axis, place[axis])
        camera_of(self.viewer).center = tuple(place[list(dims.displayed)])

    def go_to(self, mark: Mark) -> None:
        """Select an object, and show it in the middle of the canvas with a ring around it."""
        dims, camera = self.viewer.dims, camera_of(self.viewer)
        self.viewer.layers.selection.active = self.layer
        self.layer.selected_label = mark.label
        axes = [axis for axis, at in enumerate(mark.frame) if at is None]
        reach = [
            max(mark.at[a] - p.start, p.stop - 1 - mark.at[a], 1) - 0.5
            for a, p in zip(axes, mark.box, strict=True)
        ]
        half = np.zeros(dims.ndim)
        half[-self.layer.ndim :] = np.abs(self.to_world()[:-1, axes]) @ reach
        radius, side = 1.25 * half[list(dims.displayed)].max(), min(canvas_size(self.viewer)) / 2
        self.look_at(mark.at)
        camera.zoom = float(np.clip(camera.zoom, *np.multiply(_FILL, side / radius)))
        self.clear_strokes()
        self._sketch.ring(radius * camera.zoom)
        self.focused.emit(mark)


def _ids_of(marks: list[Mark]) -> str:
    return listed(sorted({mark.label for mark in marks}))
