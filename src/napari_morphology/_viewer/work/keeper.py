"""Make sure that every edited layer of a window is on disk, whether or not it was saved."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import napari
from napari.layers import Labels, Layer
from napari.utils.notifications import show_warning
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, QTimer

from ..._core.errors import MorphologyError
from ..._core.space.boxes import Box
from ..._work import recovery
from ..._work.store import Store
from ..layers import sources  # noqa: F401  It guards the stores that layers read.
from ..layers.placement import Placement
from ..layers.view import unwrap
from .layers import is_saved
from .recovery_saver import RecoverySaver
from .saver import Saver
from .status import Status, StatusButton, status_of
from .steps import Steps
from .unsaved import UnsavedWorks
from .watching import LayerWatch, Watches

_TICK_MS = 1000
# Settings, looks and the view are written at every fifth tick. So are edits that had no event.
_SLOW_TICKS = 5


def keeper_of(viewer: napari.Viewer) -> "Keeper":
    """Return the window's keeper, which is made at the first call."""
    window = unwrap(viewer).window.main_menu.window()
    return window.findChild(Keeper) or Keeper(unwrap(viewer), window)


class Keeper(QObject):
    """The object that sends each edited layer of a window to disk. It outlives any dock.

    `named` writes the work that the user has saved or opened. An edited layer that is not safe
    there goes to `unnamed`, which writes to the user's data folder.
    """

    #: Emitted when `status` or `unsaved` has changed.
    reported = Signal()
    #: Emitted when the window is about to close.
    closing = Signal()

    def __init__(self, viewer: napari.Viewer, window: Any) -> None:
        super().__init__(window)
        self._viewer = viewer
        self.named: Saver | None = None
        self.unnamed: RecoverySaver | None = None
        #: What went wrong when the work was opened.
        self.problems = ""
        self.status = Status()
        self.unsaved = UnsavedWorks(self)
        self.watches = Watches(viewer.layers, self._on_edit, self._keep_former_labels)
        #: Closed layers whose edits could be written nowhere yet.
        self._stranded: set[Layer] = set()
        #: The layers that are no part of the named work, and whether new ones join that.
        self._outsiders: set[Layer] = set()
        self.takes_new_layers = True
        self._has_refused_closing = False
        self._ticks = itertools.count(1)
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()
        self.button = StatusButton(window, viewer)
        self._signals = {
            viewer.layers.events.inserted: self._on_inserted,
            viewer.layers.events.removing: self._on_removing,
            viewer.layers.events.removed: self._on_removed,
        }
        for signal, callback in self._signals.items():
            signal.connect(callback)
        window.installEventFilter(self)
        window.destroyed.connect(self._let_go)
        self.unsaved.changed.connect(self._report_anyway)
        self.unsaved.read(offering=True)

    @property
    def busy(self) -> bool:
        return self.unsaved.worker.busy or any(each.worker.busy for each in self._savers())

    def _savers(self) -> list[Saver]:
        return [each for each in (self.named, self.unnamed) if each is not None]

    def _new_saver(self, store: Store, steps: Steps | None = None) -> Any:
        kind = RecoverySaver if store.is_private else Saver
        saver = kind(self, self._viewer, store, steps or Steps(store.work), self._watches_of)
        saver.finished.connect(self._on_finished)
        return saver

    # Which layers go where.

    def members(self) -> list[LayerWatch]:
        """Return the layers of the named work."""
        return [each for each in self.watches.in_order() if each.layer not in self._outsiders]

    def edited_elsewhere(self) -> list[LayerWatch]:
        """Return the edited layers that the named work does not hold."""
        named, edited = self.named, self._edited()
        if named is not None and named.is_slow:
            return [each for each in edited if not named.is_current(each.layer)]
        return [each for each in edited if not (named and named.holds(each.layer))]

    def _edited(self) -> list[LayerWatch]:
        return [each for each in self.watches.in_order() if each.is_edited]

    def is_edited(self, saver: Saver, key: int) -> bool:
        return any(self.watches[each].is_edited for each in saver.keys if saver.keys[each] == key)

    def _watches_of(self, saver: Saver) -> list[LayerWatch]:
        if not isinstance(saver, RecoverySaver):
            return self.members()
        saver.is_folder_full = self.unsaved.is_full
        return saver.choose(self.watches.in_order(), self.edited_elsewhere())

    # What the user asks for.

    def save_as(self, store: Store, only: Sequence[Layer] | None = None) -> None:
        """Begin a named work with all layers, or with `only` these and no later ones."""
        store.require_unchanged()
        self.end_named_work()
        self.named, self.takes_new_layers = self._new_saver(store), only is None
        self._outsiders = set() if only is None else set(self.watches) - set(only)
        self.named.save(tidy=True)
        self._report()

    def save_all(self) -> None:
        """Make the named work hold just the layers that are open."""
        assert self.named is not None
        self.named.wait()
        self.watches.search(self.watches)
        if self.takes_new_layers:
            self._outsiders = set()
        self.problems = ""
        self.named.forget(self.named.removable_entries())
        self.named.renew()
        self.named.save(tidy=True)
        self._report()

    def take_over(
        self,
        store: Store,
        layers: Mapping[int, Layer],
        steps: Steps,
        *,
        takes_new_layers: bool = True,
    ) -> None:
        """Go on with a work that has just been read. Its layers are about to be added."""
        saver = self._saver_for(store, steps)
        if store.is_private:
            self._outsiders |= set(layers.values())
        else:
            self._outsiders, self.takes_new_layers = set(self.watches), takes_new_layers
        saver.skips_widgets = True
        saver.adopt(layers)
        for key, layer in layers.items():
            watch = self.watches.add(layer)
            watch.is_edited, watch.has_manual_work = saver.entries[key].edited, True
        try:
            saver.store.lock()
        except MorphologyError as error:
            saver.error = error
        if store.is_private:
            self._list_unsaved_works()  # It tries each lock, so ours must be taken before.
        self._report()

    def _saver_for(self, store: Store, steps: Steps) -> Saver:
        """Return the saver that writes `store` from now on, and end the one that it replaces."""
        if not store.is_private:
            self.end_named_work()
            self.named = saver = self._new_saver(store, steps)
            return saver
        if self.unnamed and self.unnamed.store.path == store.path:
            return self.unnamed
        if self.unnamed:
            self.unnamed.flush()
        self._end_unnamed_work(is_needed=True)
        self.unnamed = saver = self._new_saver(store, steps)
        self.unsaved.has_offer = False
        return saver

    def discard(self, work: recovery.UnsavedWork) -> None:
        """Delete an unsaved work for good. Of this window's own, only the closed layers go."""
        if self.unnamed and self.unnamed.store.path == work.path:
            self.unnamed.wait()
            self.unnamed.forget(self.unnamed.closed_entries())
            self.unnamed.flush()
        else:
            recovery.discard(Store(work.path))
        self._list_unsaved_works()

    def note_problems(self, sentences: str) -> None:
        self.problems = sentences
        self._report(anyway=True)

    def end_named_work(self) -> None:
        if self.named is None:
            return
        if self.members():
            self.watches.search(self.named.keys)
            self.named.flush(tidy=True)
        saver, self.named, self.problems = self.named, None, ""
        for layer in filter(saver.is_current, saver.keys):
            self.watches[layer].is_edited = False
        _dismiss(saver)
        self._report()

    def flush(self) -> None:
        """Write everything before returning."""
        self.watches.search(self.watches)
        self._write_now()

    # What happens by itself.

    def _on_edit(self, watch: LayerWatch, boxes: Sequence[Box] | None) -> None:
        for saver in self._savers():
            saver.note_edit(watch.layer, boxes)
        if is_saved(watch.layer):
            self._has_refused_closing = False
            if self.unnamed and not self.unnamed.worker.busy:
                closed = self.unnamed.closed_entries()
                self.unnamed.forget([each for each in closed if not each.edited])
            if not self.status.is_pending:
                self._report()

    def _keep_former_labels(self, layer: Layer, labels: Any) -> None:
        """Keep the labels that new data has replaced, as if they were a layer that was closed."""
        place = Placement.of(layer).layer_options() if labels.ndim == layer.ndim else {}
        former = Labels(labels, name=f"{layer.name} (before it was replaced)", **place)
        self.watches.add(former).is_edited = True
        self._outsiders.add(former)
        self._stranded.add(former)

    def tick(self) -> None:
        is_slow = next(self._ticks) % _SLOW_TICKS == 0
        self.watches.poll(thoroughly=is_slow)
        self._begin_unnamed_work()
        for saver in self._savers():
            saver.skips_widgets = False
            watches = self._watches_of(saver)
            is_behind = any(saver.is_behind(each.layer) for each in watches)
            if watches and (is_slow or is_behind or saver.error) and not saver.worker.busy:
                saver.save()
        self._report()

    def _begin_unnamed_work(self) -> None:
        unnamed = self.unnamed
        is_stuck = unnamed and unnamed.error and not unnamed.worker.busy
        if unnamed and is_stuck and unnamed.saved_at and not unnamed.store.path.exists():
            self._end_unnamed_work(is_needed=False)  # Someone has deleted it, so begin anew.
        edited = self.edited_elsewhere()
        if self.named and not (self.named.error or self.named.is_slow):
            # Its next write will take the new layers.
            edited = [each for each in edited if each.layer in self._outsiders]
        if edited and self.unnamed is None:
            self.unnamed = self._new_saver(recovery.new_store())
            self.unsaved.own = self.unnamed.store

    def _on_finished(self) -> None:
        for layer in list(self._stranded):
            self._close_if_safe(layer)
        named, unnamed = self.named, self.unnamed
        are_saved = all(named and named.is_current(each.layer) for each in self._edited())
        if unnamed and not unnamed.worker.busy and are_saved:
            self._end_unnamed_work(is_needed=any(each.edited for each in unnamed.closed_entries()))
        self._report()

    def _end_unnamed_work(self, *, is_needed: bool) -> None:
        """End the work for recovery. It is deleted unless it `is_needed`."""
        saver, self.unnamed = self.unnamed, None
        if saver is not None:
            _dismiss(saver)
            if not is_needed:
                self.unsaved.discard(saver.store)
            self._list_unsaved_works()

    def _list_unsaved_works(self) -> None:
        unnamed = self.unnamed
        closed = [each.name for each in unnamed.closed_entries() if each.edited] if unnamed else []
        self.unsaved.own, self.unsaved.closed_layers = unnamed and unnamed.store, tuple(closed)
        self.unsaved.read()

    def _write_now(self, *, tidy: bool = True) -> None:
        if self.named and self.members():
            self.named.flush(tidy=tidy)
        self._begin_unnamed_work()
        for _ in range(2):  # The second write adds the layers around the edited ones.
            if self.unnamed and self.edited_elsewhere():
                self.unnamed.flush()

    def _on_inserted(self, event: Any) -> None:
        if event.value not in self.watches and not self.takes_new_layers:
            self._outsiders.add(event.value)
        self._stranded.discard(event.value)
        self.watches.add(event.value)
        self._report()

    def _on_removing(self, event: Any) -> None:
        layer = self._viewer.layers[event.index]
        if not is_saved(layer):
            self.watches[layer].is_edited = False  # Only its widget has written into it.
            return
        self.watches.search([layer])
        is_member = self.named is not None and layer not in self._outsiders
        is_edited = self.watches[layer].is_edited
        if is_member or is_edited or self.edited_elsewhere():
            self._write_now(tidy=is_member and (is_edited or len(self.members()) == 1))
            for saver in self._savers():
                saver.skips_widgets = True

    def _on_removed(self, event: Any) -> None:
        self._close_if_safe(event.value)
        if self.named and not self.named.keys and not self.members():
            self.end_named_work()
        self._on_finished()

    def _close_if_safe(self, layer: Layer) -> None:
        watch = self.watches[layer]
        is_safe = any(saver.is_current(layer) for saver in self._savers())
        if watch.is_edited and is_saved(layer) and not is_safe:
            self._stranded.add(layer)
            return
        copy = self.unnamed and self.unnamed.entries.get(self.unnamed.keys.get(layer, 0))
        if copy and self.named and self.named.is_current(layer):
            copy.edited = False  # It is not the only one.
        self._stranded.discard(layer)
        self._outsiders.discard(layer)
        self.watches.pop(layer).stop()
        for saver in self._savers():
            saver.close(layer)
        if copy and copy.edited:
            self._list_unsaved_works()

    def eventFilter(self, _: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Close or not hasattr(self, "_viewer"):
            return False
        self.closing.emit()
        self.flush()
        self.unsaved.worker.wait(10)
        for saver in self._savers():
            saver.skips_widgets = True
        # A script that closes the viewer has removed its layers by now, and is not held up.
        is_at_risk = any(each.layer in self._viewer.layers for each in self.edited_elsewhere())
        if is_at_risk and self.unnamed and self.unnamed.error and not self._has_refused_closing:
            self._has_refused_closing = True
            show_warning(f"{self.status.text} If you close the window again, the edits are lost.")
            event.ignore()
            return True
        return False

    def _report(self, *, anyway: bool = False) -> None:
        status = status_of(self)
        if status.failure and status.failure != self.status.failure:
            show_warning(status.text)
        if anyway or status != self.status:
            self.status = status
            self.button.show_status(status, self.unsaved.request)
            self.reported.emit()

    def _report_anyway(self) -> None:
        self._report(anyway=True)

    def _let_go(self) -> None:
        for signal, callback in self._signals.items():
            signal.disconnect(callback)
        self.watches.stop()
        for saver in self._savers():
            saver.store.release()
        del self._viewer
        self.named = self.unnamed = None
        self._outsiders, self._stranded, self._signals = set(), set(), {}


def _dismiss(saver: Saver) -> None:
    saver.finished.disconnect()
    saver.wait()
    saver.store.release()
    saver.deleteLater()
