"""Keeping a viewer's saved work up to date in the background."""

import itertools
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import napari
from napari.layers import Image, Labels, Layer
from napari.utils.notifications import show_warning
from qtpy.QtCore import QEvent, QObject, QTimer, Signal

from ..._core.errors import MorphologyError
from ..._core.jobs import Job
from ..._work.document import WidgetEntry, Work
from ..._work.store import Pixels, Store
from ..docks.sentences import as_sentence
from ..execution.worker import Worker
from ..layers.opening import WORK
from .layers import entry_of, is_saved, pixels_of, view_of
from .widgets import corrected_axes, layer_keys, widget_entries

_INTERVAL_MS = 15_000


def _main_window(viewer: napari.Viewer) -> Any:
    return viewer.window.main_menu.window()


def autosave_of(viewer: napari.Viewer) -> "Autosave | None":
    return next((each for each in _main_window(viewer).findChildren(Autosave) if each.is_on), None)


class Autosave(QObject):
    """It belongs to the window, and so outlives any dock.

    A layer that is closed stays in the work until `save_all`, so that tidying the viewer for the
    next job loses nothing. It ends when the last of its layers has been closed.
    """

    #: When `news` has changed.
    reported = Signal()

    def __init__(
        self, viewer: napari.Viewer, store: Store, work: Work, layers: Mapping[int, Layer]
    ) -> None:
        """`layers` are those of `work` that are open. Any that appear from now on join them."""
        super().__init__(_main_window(viewer))
        self._viewer, self.store, self.is_on = viewer, store, True
        self._entries = {entry.id: entry for entry in work.layers}
        self._widgets, self._view = work.widgets, work.view
        self._keys = {layer: key for key, layer in layers.items()}
        self._foreign = {layer for layer in viewer.layers if layer not in self._keys}
        self._unused_keys = itertools.count(max(self._entries, default=0) + 1)
        self._numbers, self._is_tidying = itertools.count(), False
        #: A sentence on the last save, whether that failed, and what was amiss on opening.
        self.news, self.has_failed, self.problems = "", False, ""
        self._warnings: list[str] = []
        self.worker = Worker(self)
        self.worker.failed.connect(self._on_failure)
        self._timer = QTimer(self, interval=_INTERVAL_MS)
        self._timer.timeout.connect(self._on_tick)
        self._timer.start()
        viewer.layers.events.removing.connect(self._on_removing)
        viewer.layers.events.removed.connect(self._on_removed)
        _main_window(viewer).installEventFilter(self)
        _main_window(viewer).destroyed.connect(self._let_go)
        if layers:
            self._mark_layers()
            store.adopt(self._pixels())
            self.news = f"Edits are saved to {store.path} in the background."

    def save_all(self) -> None:
        """Make the work hold just the layers that are open."""
        self._foreign, self.problems, self._is_tidying = set(), "", False
        self._entries = {
            key: self._entries[key] for key in self._keys.values() if key in self._entries
        }
        self._widgets, self._warnings = [], []
        write = self._prepared()

        def work() -> list[str]:
            self.store.doubt_images()
            return write()

        self.worker.submit(work, self._on_saved)

    def flush(self) -> None:
        """Save before returning."""
        try:
            self._on_saved(self._prepared()())
        except Exception as error:
            self._on_failure(error)

    def stop(self) -> None:
        self._let_go()
        self._timer.stop()
        self.parent().removeEventFilter(self)
        self.reported.emit()
        self.deleteLater()

    def _let_go(self) -> None:
        if self.is_on:
            self._viewer.layers.events.removing.disconnect(self._on_removing)
            self._viewer.layers.events.removed.disconnect(self._on_removed)
        self.is_on, self._keys, self._foreign, self._viewer = False, {}, set(), None

    def eventFilter(self, _: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Close:
            self.flush()
            self._is_tidying = True
        return False

    def _on_tick(self) -> None:
        self._is_tidying = False
        if not self.worker.busy:
            try:
                self.worker.submit(self._prepared(), self._on_saved)
            except Exception as error:
                self._on_failure(error)

    def _on_removing(self, event: Any) -> None:
        if self._viewer.layers[event.index] in self._keys:
            self.flush()
            # The widgets and the view now change only because their layers go.
            self._is_tidying = True

    def _on_removed(self, event: Any) -> None:
        self._foreign.discard(event.value)
        if self._keys.pop(event.value, None) is not None and not self._keys:
            self.stop()

    def _mark_layers(self) -> None:
        for layer in self._keys:
            layer.metadata[WORK] = self.store.path

    def _pixels(self) -> dict[int, Pixels]:
        letters = corrected_axes(self._viewer)
        return {
            key: pixels_of(layer, letters.get(layer))
            for layer, key in self._keys.items()
            if isinstance(layer, Image | Labels)
        }

    def _prepared(self) -> Callable[[], list[str]]:
        """Describes the viewer now. The result writes that on any thread, and gives warnings."""
        viewer = self._viewer
        layers = [each for each in viewer.layers if is_saved(each) and each not in self._foreign]
        if not layers:
            raise MorphologyError("There is no layer to save.")
        self._keys = {each: self._keys.get(each) or next(self._unused_keys) for each in layers}
        self._mark_layers()
        entries = {key: entry_of(layer, key) for layer, key in self._keys.items()}
        is_whole = self._entries.keys() <= entries.keys()
        self._entries = entries if is_whole else self._entries | entries
        if not self._is_tidying:
            self._widgets = (
                list(map(self._fuller, widget_entries(viewer, self._keys.get))) or self._widgets
            )
            view = view_of(viewer, self._keys.get)
            # napari unselects a layer before it tells that the layer is going.
            view.active = view.active or (self._view.active if self._view else None)
            self._view = view
        work = Work(layers=list(self._entries.values()), widgets=self._widgets, view=self._view)
        return partial(_write, self.store, work, self._pixels(), next(self._numbers))

    def _fuller(self, entry: WidgetEntry) -> WidgetEntry:
        """The earlier entry of a widget, if it has since lost a layer that the work still has."""
        for old in self._widgets:
            is_same = (old.title, old.operation) == (entry.title, entry.operation)
            lost = layer_keys(old) - set(self._keys.values())
            if is_same and lost and len(layer_keys(entry)) < len(layer_keys(old)):
                return old
        return entry

    def _on_saved(self, warnings: list[str]) -> None:
        for sentence in warnings:
            if sentence not in self._warnings:
                show_warning(sentence)
        self._warnings, self.has_failed = warnings, False
        saved = f"Saved to {self.store.path} at {time.strftime('%H:%M:%S')}."
        self.news = " ".join([saved, "Edits are saved in the background.", *warnings])
        self.reported.emit()

    def _on_failure(self, error: BaseException) -> None:
        news = f"The work is not saved. {as_sentence(error)}"
        if news != self.news:
            show_warning(news)
        self.news, self.has_failed = news, True
        self.reported.emit()


def _write(store: Store, work: Work, pixels: Mapping[int, Pixels], number: int) -> list[str]:
    """As a job of its own, which a closing window does not cancel."""
    job = Job()
    with job.running():
        store.write(work, pixels, number)
    return job.warnings
