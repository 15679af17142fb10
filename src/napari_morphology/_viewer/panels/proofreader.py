"""What the buttons, keys and strokes of proofreading do, one after another."""

import operator
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import napari
import numpy as np
from napari.layers import Labels
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..._core.errors import MorphologyError
from ..._core.words import listed
from ..._editing import gestures, review, series
from ..._editing.actions import Change, SetChecked
from ..._editing.checked import Mark
from ..._editing.edits import Edit, Scene
from ..._editing.fixes import FIXES, fixed
from ..._editing.protection import repaint_without
from ..controls.canvas_tool import Sketch
from ..controls.label_form import LabelForm
from ..execution.worker import Worker
from ..layers.adapter import adapter_of, document_of
from ..layers.placement import Placement, transformed
from ..layers.strokes import Stroke
from ..layers.view import camera_of, canvas_size, displayed_axes

_GESTURES = {
    "merge": gestures.merge,
    "delete": gestures.delete,
    "add": gestures.add,
    "boundary": gestures.move_boundary,
}
# So much of the canvas may an object fill before the view zooms out, and so little before in.
_FILL = 0.05, 0.8


class Proofreader:
    """For one layer. Each action waits for those before it, so that no quick click is lost."""

    said = Signal(str)
    #: With a sentence on what happened to a checked object.
    warned = Signal(str)
    #: With the words for how many objects are checked.
    counted = Signal(str)

    def __init__(
        self,
        viewer: napari.Viewer,
        form: LabelForm,
        layer: Labels,
        worker: Worker,
        sketch: Sketch,
    ) -> None:
        self._viewer, self._form, self._worker, self._sketch = viewer, form, worker, sketch
        self._layer, self.document = layer, document_of(layer)
        #: Each starts a job, or is done when it returns.
        self.waiting: deque[Callable[[], None]] = deque()
        # Of a split that is being marked: the label, its frame, and a stroke in each part so far.
        self._parts: tuple[int, Any, list[Any]] | None = None
        self.document.changed.connect(self._on_changed)
        self._is_acting = False
        adapter_of(layer).schedule = self._take_back

    def close(self) -> None:
        adapter_of(self._layer).schedule = operator.call
        self.document.changed.disconnect(self._on_changed)

    @property
    def layer(self) -> Labels:
        return self._layer

    def _on_changed(self, change: Change) -> None:
        own = self._layer.selected_label
        spared = [mark for mark in change.withdrawn if mark.label != own]
        if change.source == "brush" and spared:
            # napari may still be about to set the stroke's pixels.
            QTimer.singleShot(0, partial(self._protect, change, spared, self.document.version))
        elif change.source in ("undo", "redo") and not change.regions:
            for frame, label in change.states.get("checked", ()):
                self._layer.selected_label = label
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

    def _take_back(self, step: Callable[[], Any]) -> None:
        """Undo or redo, after the actions that the user has asked for before."""
        self.drop_marks()
        if self.waiting or (self._is_acting and self._worker.busy):
            self.waiting.append(step)
        else:
            step()

    def _run(self, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        layer, version = self._layer, self.document.version

        def deliver_current(result: Any) -> None:
            is_ours = layer in self._viewer.layers and layer is self._form.layer.value
            if not is_ours or version != self.document.version:
                raise MorphologyError(f"{layer.name} changed in the meantime: try again.")
            deliver(result)

        self._is_acting = True
        self._worker.submit(work, deliver_current)

    def _write(self, edit: Edit) -> None:
        self.document.apply(*edit.actions)
        # Ctrl+Z acts on the active layer.
        self._viewer.layers.selection.active = self._layer
        if edit.label:
            self._layer.selected_label = edit.label
        self.said.emit(edit.sentence)

    def _selected(self) -> int:
        if not self._layer.selected_label:
            raise MorphologyError("The background is selected: press Pick and click an object.")
        return int(self._layer.selected_label)

    def _renewed(self, scene: Scene) -> Scene:
        """After the actions that were waiting when the scene was on show."""
        checked = self.document.checked.protected(scene.labels.frame)
        return replace(scene, boxes=self.document.index, checked=checked)

    def count(self) -> None:
        """Also finds the objects, while the mouse is on its way to the first gesture."""
        scene, self._is_acting = self._form.scene(), False
        done = self.document.checked.done(scene.labels.frame)
        self._worker.submit(partial(review.tally, scene, done), self.counted.emit)

    def fix(self, name: str) -> None:
        form = self._form
        settings = FIXES[name], self._selected(), form.radius.value, form.depth.value
        self._run(partial(fixed, form.scene(), *settings), self._write)

    def take_stroke(self, tool: str, stroke: Stroke, *, more: bool) -> None:
        if tool != "cut":
            self._sketch.clear()
        shown = self._form.scene(with_image=tool not in ("merge", "delete"))
        if tool == "add" and stroke.directions is not None and shown.look in ("walls", "edges"):
            raise MorphologyError("A 3D view shows no place between walls: add it in the 2D view.")

        def start() -> None:
            scene = self._renewed(shown)
            if tool == "cut":
                self._mark_part(scene, stroke, more)
            else:
                self._run(lambda: _GESTURES[tool](scene, stroke.pixels(scene)), self._write)

        self.waiting.append(start)

    def _mark_part(self, scene: Scene, stroke: Stroke, more: bool) -> None:
        before, self._parts = self._parts, None
        try:
            pixels = stroke.pixels(scene)
            label = gestures.object_to_split(scene, pixels)
        except MorphologyError:
            self._sketch.clear()
            raise
        is_same = before is not None and before[:2] == (label, scene.labels.frame)
        strokes = [*(before[2] if before and is_same else []), pixels]
        if more or len(strokes) < 2:
            self._parts = label, scene.labels.frame, strokes
            self._sketch.keep_last(len(strokes))
            self.said.emit(f"Now mark another part of label {label}. Hold Shift if more follow.")
        else:
            self._sketch.clear()
            self._run(partial(gestures.split, scene, label, strokes), self._write)

    def drop_marks(self) -> None:
        self._parts = None
        self._sketch.clear()

    def go_on(self, *, checking: bool = False) -> None:
        """To the next object that is not checked; with `checking`, after marking the selected."""
        scene = self._form.scene()
        label = self._selected() if checking else int(self._layer.selected_label)
        done = self.document.checked.done(scene.labels.frame)
        is_new = checking and label not in done

        def work() -> tuple[list[Mark], Mark | None]:
            marks = [review.mark_of(scene, label)] if is_new else []
            return marks, review.next_unchecked(scene, done | {m.label for m in marks}, label)

        def deliver(result: tuple[list[Mark], Mark | None]) -> None:
            marks, following = result
            if marks:
                self.document.apply(SetChecked(added=marks))
            self._viewer.layers.selection.active = self._layer
            if following is not None:
                self._show(following)
            now = f"Is label {following.label} correct?" if following else "No object is left."
            self.said.emit(f"Label {label} is checked. {now}" if checking else now)

        self._run(work, deliver)

    def uncheck(self) -> None:
        label = self._selected()
        marks = self.document.checked.marks_of(label, self._form.frame())
        self.document.apply(SetChecked(removed=marks))
        self.said.emit(f"Label {label} is {'no longer' if marks else 'not'} checked.")

    def _to_world(self) -> Any:
        return Placement.of(self._layer).to_world(self._viewer.layers.units)

    def _show(self, mark: Mark) -> None:
        dims, camera, to_world = self._viewer.dims, camera_of(self._viewer), self._to_world()
        self._layer.selected_label = mark.label
        axes = [axis for axis, at in enumerate(mark.frame) if at is None]
        place, half = np.array(dims.point, float), np.zeros(dims.ndim)
        place[-self._layer.ndim :] = transformed(to_world, mark.at)
        reach = [
            max(mark.at[a] - p.start, p.stop - 1 - mark.at[a], 1) - 0.5
            for a, p in zip(axes, mark.box, strict=True)
        ]
        half[-self._layer.ndim :] = np.abs(to_world[:-1, axes]) @ reach
        for axis in dims.not_displayed:
            dims.set_point(axis, place[axis])
        radius, side = 1.25 * half[list(dims.displayed)].max(), min(canvas_size(self._viewer)) / 2
        camera.center = tuple(place[list(dims.displayed)])
        camera.zoom = float(np.clip(camera.zoom, *np.multiply(_FILL, side / radius)))
        self._sketch.clear()
        self._sketch.ring(radius * camera.zoom)

    def interpolate(self, *, every: bool) -> None:
        scene, letters = self._form.scene(), self._form.axes.value
        displayed = displayed_axes(self._viewer, self._layer.ndim)
        long = [axis for axis, length in enumerate(self._layer.data.shape) if length > 1]
        spatial = sorted((a for a in long if letters[a] in "ZYX"), key=letters.__getitem__)
        times = [axis for axis in long if letters[axis] == "T"]
        if len(spatial) == 3:  # The axis of the slider; in a 3D view, Z.
            axis = next((a for a in spatial if a not in displayed), spatial[-1])
        elif times:
            axis = times[-1]
        else:
            raise MorphologyError(f"{self._layer.name} has no slices to fill in between.")
        label, checked = None if every else self._selected(), self.document.checked.copy()
        self._run(partial(series.interpolate, scene, axis, label, checked), self._write)

    def carry(self, *, to_end: bool) -> None:
        form, layer = self._form, self._layer
        scene = form.scene(with_image=True)
        frame, letters = scene.labels.frame, form.axes.value
        looped = [a for a, at in enumerate(frame) if at is not None and letters[a] != "C"]
        if not looped:
            raise MorphologyError(
                "There are no frames to carry the labels to: set an axis to T, or work on the "
                "shown slice."
            )
        axis = max(looped, key=lambda a: (letters[a] == "Z", a))
        length, now = layer.data.shape[axis], frame[axis] or 0
        image_axis = axis - layer.ndim + (len(scene.image.frame) if scene.image else 0)
        if scene.image is None or image_axis < 0 or scene.image.data.shape[image_axis] != length:
            raise MorphologyError(f"To carry labels, choose an image with all {length} frames.")
        if scene.image.frame[image_axis] != now:
            raise MorphologyError("The labels and the image show different frames: align them.")
        times = range(now + 1, length)[: None if to_end else 1]
        if not times:
            raise MorphologyError("This is the last frame.")

        def deliver(edit: Edit) -> None:
            self._write(edit)
            place = transformed(
                self._to_world(), [at or 0 for at in scene.labels.at(axis, times[0]).frame]
            )
            self._viewer.dims.set_point(axis + self._viewer.dims.ndim - layer.ndim, place[axis])

        checked = self.document.checked.copy()
        self._run(partial(series.carry, scene, axis, image_axis, times, checked), deliver)


def _ids_of(marks: list[Mark]) -> str:
    return listed(sorted({mark.label for mark in marks}))
