"""A document holds the labels of one layer, their history, and the state that goes with them."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any
from uuid import uuid4

from psygnal import Signal

from .._core.calling.updates import Patch
from .._core.errors import MorphologyError
from .._core.space.boxes import whole_box
from .actions import Action, Change, ChangeSource, Group, SetChecked, SetPixels
from .checked import Checks, Mark
from .frames import meets
from .index import ObjectIndex

_HISTORY_STEPS = 1000
History = deque[Action]


class Document:
    """Every change goes through here, so listeners of `changed` need not guess.

    It reads and writes `labels` only by boxes and by lists of pixels. One thread changes it.
    """

    #: Emitted with a `Change`, after the change has been made.
    changed = Signal(Change)

    def __init__(
        self,
        labels: Any,
        checked: Checks | None = None,
        states: dict[str, dict[Any, Any]] | None = None,
    ) -> None:
        self.labels, self.index = labels, ObjectIndex.of(labels)
        self.checked = Checks() if checked is None else checked
        #: Named states, such as the parents of tracks. `SetState` changes them, and they are saved.
        self.states = {} if states is None else states
        #: No other document has this name.
        self.name = uuid4().hex
        #: This number rises with each change of the pixels.
        self.version = 0
        #: This puts a patch into `labels`. A viewer replaces it with a function that also draws.
        self.write: Callable[[Patch], None] = lambda patch: patch.put(self.labels)
        #: While this is not empty, it is the reason why nothing may be changed.
        self.refusal = ""
        #: The actions that undo and redo will apply, the next one last.
        self.undo_steps: History = deque(maxlen=_HISTORY_STEPS)
        self.redo_steps: History = deque(maxlen=_HISTORY_STEPS)

    def state(self, name: str) -> Mapping[Any, Any]:
        return self.states.get(name, {})

    def apply(self, *actions: Action, source: ChangeSource = "action") -> Change:
        """Apply all actions as one step of the history, or none of them if one fails."""
        self._require_editable()
        change = Change(source)
        self.record(change, Group(actions).apply(self, change))
        return change

    def set_pixels(self, patch: Patch, change: Change) -> Action:
        """Do the work of `SetPixels`."""
        self._require_editable()
        before = patch._replace(values=patch.read(self.labels))
        change.add_patch(patch, before.values)
        if self.index.is_large:
            return self.labels.write(patch, change.regions[-1:])
        try:
            self.write(patch)
        except BaseException:  # It may have failed halfway.
            before.put(self.labels)
            raise
        return SetPixels(before)

    def _require_editable(self) -> None:
        if self.refusal:
            raise MorphologyError(self.refusal)

    def record(self, change: Change, inverse: Action | None = None) -> None:
        """Record and announce a finished change. As in napari, a script's edit has no undo."""
        if not (change.regions or change.states):
            return
        restore_checks = self._update_records(change)
        if inverse is not None and change.source != "script":
            self.undo_steps.append(Group([restore_checks, inverse]))
            self.redo_steps.clear()
        self.changed.emit(change)

    def undo(self, *, redoable: bool = True) -> Change | None:
        return self._step(self.undo_steps, self.redo_steps if redoable else deque(), "undo")

    def redo(self) -> Change | None:
        return self._step(self.redo_steps, self.undo_steps, "redo")

    def replace(self, labels: Any, *, keep_history: bool = False) -> None:
        """Replace the labels by another array, in which any pixel may differ."""
        self.labels = labels
        if not keep_history:
            self.clear_history()
        self.record(Change("script", [(whole_box(labels.shape), None)]))

    def clear_history(self) -> None:
        self.undo_steps.clear()
        self.redo_steps.clear()

    def _step(self, steps: History, opposite: History, source: ChangeSource) -> Change | None:
        if not steps:
            return None
        self._require_editable()
        change = Change(source)
        inverse = steps[-1].apply(self, change)
        steps.pop()
        opposite.append(Group([self._update_records(change), inverse]))
        self.changed.emit(change)
        return change

    def _update_records(self, change: Change) -> Action:
        """Update the version, the index and the checks. Return the action that restores checks."""
        self.version += bool(change.regions)
        self.index = self.index.after(change, self.labels)
        change.withdrawn = self._outdated_marks(change)
        return SetChecked(removed=change.withdrawn).apply(self, change)

    def _outdated_marks(self, change: Change) -> list[Mark]:
        if change.ids is None:
            return [mark for mark in self.checked if not mark.is_intact(self.labels)]
        touched = {
            (mark.frame, mark.label): mark
            for box, ids in change.regions
            for mark in self.checked.of_ids(ids or ())
            if meets(box, mark.frame)
        }
        if change.source not in ("undo", "redo"):
            return list(touched.values())
        # An undo brings a check back together with its object, unless a script has changed that.
        keys = {*touched, *change.states.get("checked", ())}
        marks = (mark for mark in self.checked if (mark.frame, mark.label) in keys)
        return [mark for mark in marks if not mark.is_intact(self.labels)]
