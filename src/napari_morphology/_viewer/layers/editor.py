"""Editing a Labels layer in place: whole steps of its undo, and its checked objects."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import napari
import numpy as np
from napari.layers import Labels
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..._core.errors import MorphologyError
from ..._core.space.boxes import Box
from ..._core.words import listed
from ..._editing.checked import Checked, Mark
from ..._editing.edits import Change
from ..._editing.frames import meets
from ..._editing.object_boxes import ObjectBoxes
from .history import box_of_stroke, changed_pixels, first_pixel, old_and_new_ids
from .placement import slicing

#: A key of `layer.metadata`, for its `Checked`.
CHECKED = "napari-morphology checked"

_HISTORY_STEPS = 1000
# After a step with more ids than this, reading the frame again is the quicker way to their boxes.
_MANY_IDS = 32


@dataclass(eq=False)
class _Step:
    """What matters here of one step of napari's history; or a change of marks alone."""

    box: Box = ()
    #: The ids that it wrote or overwrote.
    ids: set[int] = field(default_factory=set)
    #: One changed pixel, and the id that it had.
    pixel: tuple[int, ...] = ()
    old: int = 0
    added: Sequence[Mark] = ()
    removed: Sequence[Mark] = ()

    @classmethod
    def of(cls, atoms: Sequence[Any], shape: tuple[int, ...]) -> "_Step":
        pixel, old = first_pixel(atoms[0], shape), int(old_and_new_ids(atoms[0])[0].flat[0])
        ids = (np.unique(each).tolist() for atom in atoms for each in old_and_new_ids(atom))
        return cls(box_of_stroke(atoms, shape), set().union(*ids), pixel, old)


class LabelEditor:
    """Knows where the objects of a layer are, as long as `notice` gets all of its events."""

    #: When pixels or marks may have changed.
    changed = Signal()
    #: With a sentence on what happened to a checked object.
    warned = Signal(str)

    def __init__(self, viewer: napari.Viewer, layer: Labels) -> None:
        self.layer, self._viewer = layer, viewer
        self.checked: Checked = layer.metadata.setdefault(CHECKED, Checked())
        #: Rises with each change of the pixels, so that a result can be told to be out of date.
        self.version = 0
        #: Whether checked objects may have changed unseen.
        self.in_doubt = True
        self._boxes = ObjectBoxes(layer.data)
        self._done: deque[_Step] = deque(maxlen=_HISTORY_STEPS)
        self._undone: list[_Step] = []
        self._view = slicing(viewer)
        self._writing = self._expects_redraw = False

    @property
    def boxes(self) -> ObjectBoxes:
        # A hidden layer does not tell of an undo.
        return self._boxes if self.layer.visible else ObjectBoxes(self.layer.data)

    def view_moved(self) -> None:
        self._view = slicing(self._viewer)

    def notice(self, event: Any) -> None:
        if event.type == "paint":
            self._on_paint(event.value)
        elif self._writing:
            return
        elif event.type == "selected_label":
            self._expects_redraw = self.layer.show_selected_label and self.layer.visible
        elif event.type == "data":
            self._done.clear()
            self._undone.clear()
            self._forget()
        elif event.type == "visible" and self.layer.visible:
            while self._follow_history():
                pass
            self._forget()
        elif event.type == "set_data":
            expected, self._expects_redraw = self._expects_redraw, False
            if not (expected or self._view != slicing(self._viewer) or self._follow_history()):
                self._forget()

    def write(self, changes: Sequence[Change]) -> None:
        """All of the changes as one step of napari's undo, or none of them."""
        layer, version = self.layer, self.version
        with self._writing_shown():
            try:
                with layer.block_history():
                    failure = self._set_each(changes)
                if failure is not None:
                    raise failure
            except Exception:
                if self.version != version:
                    layer.undo()
                    self._follow_history()
                raise

    def _set_each(self, changes: Sequence[Change]) -> Exception | None:
        """An error must not leave `block_history`, which would join the rest to the next step."""
        try:
            for change in changes:
                if not np.array_equal(self.layer.data[change.indices], change.old):
                    raise changed_meanwhile(self.layer)
                self.layer.data_setitem(change.indices, change.new)
        except Exception as error:
            return error
        return None

    @contextmanager
    def _writing_shown(self) -> Iterator[None]:
        """napari also writes into the slice on show, which is out of date in a hidden layer."""
        layer, was_visible = self.layer, self.layer.visible
        self._writing = True
        try:
            if not was_visible:
                layer.visible = True
            yield
        finally:
            if not was_visible:
                layer.visible = False
            self._writing = False

    def mark(self, added: Sequence[Mark] = (), removed: Sequence[Mark] = ()) -> None:
        step = _Step(added=added, removed=removed)
        self._done.append(step)
        self._undone = [each for each in self._undone if each.pixel]
        self._replay(step, undoing=False)

    def withdraw(self, marks: Sequence[Mark]) -> None:
        """Uncheck objects that have changed."""
        for mark in marks:
            self.checked.remove(mark)
        if marks:
            ids = listed(sorted({mark.label for mark in marks}))
            self.warned.emit(f"Changed, and so no longer checked: {ids}.")

    def undo(self) -> str:
        return self._move(self._done, self._undone, undoing=True)

    def redo(self) -> str:
        return self._move(self._undone, self._done, undoing=False)

    def _move(self, source: Any, target: Any, *, undoing: bool) -> str:
        """napari's history holds only pixels, so a step of marks alone is taken here."""
        if source and not source[-1].pixel:
            step = source.pop()
            target.append(step)
            self._replay(step, undoing=undoing)
            label = self.layer.selected_label = (step.added or step.removed)[0].label
            return f"Label {label} is {'no longer ' * (bool(step.added) == undoing)}checked."
        self.layer.undo() if undoing else self.layer.redo()
        if not self.layer.visible:
            self._follow_history()
        return ""

    def _follow_history(self) -> bool:
        """Whether a known step has just been undone or redone, which napari does not announce."""
        ways: Any = (self._done, self._undone, True), (self._undone, self._done, False)
        for source, target, undoing in ways:
            step = next((each for each in reversed(source) if each.pixel), None)
            if step is not None and (self.layer.data[step.pixel] == step.old) == undoing:
                source.remove(step)
                target.append(step)
                self._replay(step, undoing=undoing)
                marks = self.checked.of_ids(step.ids)
                self.withdraw([mark for mark in marks if not mark.holds(self.layer.data)])
                return True
        return False

    def _replay(self, step: _Step, *, undoing: bool) -> None:
        for mark in step.added if undoing else step.removed:
            self.checked.remove(mark)
        for mark in step.removed if undoing else step.added:
            self.checked.add(mark)
        self.version += bool(step.pixel)
        if len(step.ids) > _MANY_IDS:
            self._boxes = ObjectBoxes(self.layer.data)
        else:
            self._boxes.note(step.box, step.ids)
        self.changed.emit()

    def _forget(self) -> None:
        """Any pixel may have changed."""
        self._boxes, self.in_doubt = ObjectBoxes(self.layer.data), True
        self.changed.emit()

    def _on_paint(self, atoms: Sequence[Any]) -> None:
        step = _Step.of(atoms, self.layer.data.shape)
        self._done.append(step)
        self._undone.clear()
        self._replay(step, undoing=False)
        touched = [m for m in self.checked.of_ids(step.ids) if meets(step.box, m.frame)]
        if touched and not self._writing:
            # The pixels may change only after this event.
            own = int(self.layer.selected_label)
            QTimer.singleShot(0, lambda: self._protect(step, atoms, touched, own))

    def _protect(self, step: _Step, atoms: Sequence[Any], touched: list[Mark], own: int) -> None:
        """Paint a stroke again without the checked objects, but for the selected one."""
        if step not in self._done:
            return
        spared = [mark for mark in touched if mark.label != own]
        if spared and step is self._done[-1]:
            self._repaint(atoms, spared)
            ids = listed(sorted({mark.label for mark in spared}))
            self.warned.emit(f"Checked, and so left as it was: {ids}.")
            touched = [m for m in touched if m.label == own or not m.holds(self.layer.data)]
        if touched and self._done:
            self._done[-1].removed = [*self._done[-1].removed, *touched]
        self.withdraw(touched)
        self.changed.emit()

    def _repaint(self, atoms: Sequence[Any], spared: list[Mark]) -> None:
        data = self.layer.data
        parts = [changed_pixels(atom, data.shape) for atom in atoms]
        indices = tuple(np.concatenate(parts, axis=1))
        new = np.array(data[indices])
        self.undo()
        old, free = np.array(data[indices]), np.ones(len(new), bool)
        for mark in spared:
            inside = (
                at == own for at, own in zip(indices, mark.frame, strict=True) if own is not None
            )
            free &= ~np.logical_and.reduce([old == mark.label, *inside])
        self.write([Change(tuple(at[free] for at in indices), old[free], new[free])])


def changed_meanwhile(layer: Labels) -> MorphologyError:
    return MorphologyError(f"{layer.name} changed in the meantime: try again.")
