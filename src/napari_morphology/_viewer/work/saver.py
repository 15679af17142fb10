"""Keep one store up to date with some layers of a viewer, in the background."""

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import napari
from napari.layers import Image, Labels, Layer
from qtpy.QtCore import QObject, Signal

from ..._core.arrays import Array
from ..._core.space.boxes import Box
from ..._files.calibrated import geometry_of
from ..._work.document import LayerEntry, WidgetEntry, Work
from ..._work.store import Contents, PixelsLost, Store
from ..execution.worker import Worker
from ..layers.opening import WORK
from ..layers.readings import level_data
from ..provenance.origins import HISTORY, InputImage, Provenance
from .layers import entry_of, geometry_for_tiff, view_of
from .pixels import (
    blocks_of,
    copy_of,
    edits_of,
    file_of,
    is_copied,
    leave_out_open_stroke,
    unedited_pixels,
)
from .steps import Steps, with_needed_steps
from .watching import LayerWatch
from .widgets import corrected_axes, layer_keys, widget_entries

# After a failure, the next try waits this long, or ten times as long as the failed one took.
_RETRY_SECONDS = 3
# A write that takes longer than this is slow, and newer edits do not wait for it.
_SLOW_SECONDS = 3

#: For each layer with unsaved edits, the boxes of its changed pixels. None stands for all pixels.
Edits = dict[Layer, list[Box] | None]


class Saver(QObject):
    """The writer of one store. A closed layer stays in the work until `forget` is called."""

    #: Emitted when a write has ended, well or not.
    finished = Signal()

    def __init__(
        self,
        parent: QObject,
        viewer: napari.Viewer,
        store: Store,
        steps: Steps,
        watches: Callable[["Saver"], Sequence[LayerWatch]],
    ) -> None:
        """Make a saver. Each write begins by calling `watches` for the layers to write."""
        super().__init__(parent)
        self._viewer, self.store, self._watches = viewer, store, watches
        work = store.work
        #: The id of each open layer in the work.
        self.keys: dict[Layer, int] = {}
        self.entries = {entry.id: entry for entry in work.layers}
        self.steps = steps
        self._widgets, self._view = work.widgets, work.view
        #: While layers are being opened or closed, the widgets and the view are not the user's.
        self.skips_widgets = False
        #: Why the last write failed, and when one last succeeded.
        self.error: BaseException | None = None
        self.saved_at: float | None = None
        self.has_ever_failed = False
        self._edits: Edits = {}
        self._edits_in_flight: Edits = {}
        self._written_layers: set[Layer] = set()
        #: The ids of the layers that the work had when it was read, and that were never opened.
        self._unopened = set(self.entries)
        #: The Labels layers whose pixels are in the work's own files.
        self._copied: set[Layer] = set()
        self._stored_inputs = {each.id for each in work.inputs if each.layer is None}
        self._is_wanted = self._wants_tidy = False
        self._started = self._not_before = 0.0
        self.worker = Worker(self)
        self.worker.failed.connect(self._on_failure)

    def adopt(self, layers: Mapping[int, Layer]) -> None:
        """Take layers that have just been read from the store as saved."""
        with_file = {entry.id for entry in self.store.work.layers if entry.file}
        for key, layer in layers.items():
            self.keys[layer], layer.metadata[WORK] = key, self.store.path
            self._written_layers.add(layer)
            self._unopened.discard(key)
            if isinstance(layer, Labels) and key in with_file:
                self._copied.add(layer)

    @property
    def is_slow(self) -> bool:
        return self.worker.busy and time.monotonic() - self._started >= _SLOW_SECONDS

    def note_edit(self, layer: Layer, boxes: Sequence[Box] | None) -> None:
        if layer in self.keys:
            _add(self._edits, layer, boxes)

    def holds(self, layer: Layer) -> bool:
        """Return whether the store has the layer, apart from the edits of the last moments."""
        return self.error is None and self.has_written(layer)

    def has_written(self, layer: Layer) -> bool:
        return layer in self._written_layers

    def is_current(self, layer: Layer) -> bool:
        return self.holds(layer) and not self.is_behind(layer)

    def is_behind(self, layer: Layer) -> bool:
        """Return whether a write would change what the store has of the layer."""
        is_edited = layer in self._edits or layer in self._edits_in_flight
        return is_edited or layer not in self._written_layers

    def left_out(self) -> dict[int, str]:
        """Return the names of the layers whose pixels are lazy and in no file, by their ids."""
        layers = self.store.work.layers
        return {e.id: e.name for e in layers if e.shape and not (e.file or e.reference)}

    def close(self, layer: Layer) -> None:
        self.keys.pop(layer, None)
        self._edits.pop(layer, None)
        self._written_layers.discard(layer)
        self._copied.discard(layer)

    def closed_entries(self) -> list[LayerEntry]:
        return [entry for key, entry in self.entries.items() if key not in self.keys.values()]

    def removable_entries(self) -> list[LayerEntry]:
        """Return the closed layers, but none whose own files could not be opened."""
        with_files = {each.id for each in self.store.work.layers if each.file or each.arrays}
        with_files |= {key for key, each in self.store.contents.items() if each.arrays}
        return [e for e in self.closed_entries() if e.id not in self._unopened & with_files]

    def forget(self, entries: Collection[LayerEntry]) -> None:
        for entry in entries:
            del self.entries[entry.id]

    def renew(self) -> None:
        """Have the next write take the widgets as they are, and look at each image again."""
        self._widgets, self.skips_widgets = [], False
        for layer in self.keys:
            if isinstance(layer, Image):
                self.note_edit(layer, None)

    def save(self, *, tidy: bool = False) -> None:
        """Write in the background. With `tidy`, the files are brought up to date too."""
        self._wants_tidy |= tidy
        self._is_wanted |= tidy or time.monotonic() >= self._not_before
        if self._is_wanted and not self.worker.busy:
            self._begin()

    def flush(self, *, tidy: bool = False) -> None:
        """Write before returning."""
        self._not_before = 0
        self.save(tidy=tidy)
        self.wait()

    def wait(self) -> None:
        while self.worker.busy:
            self.worker.wait(1)

    def _copy_limit(self) -> float:
        """Return the size in bytes up to which pixels that the user has not edited are copied."""
        return math.inf

    def _begin(self) -> None:
        """Begin a write. Labels that are written whole are first copied in the background."""
        self._is_wanted, self._started = False, time.monotonic()
        wanted = {}
        for layer in self._layers():
            if self._edits.get(layer, ()) is None and layer in self._copied:
                wanted[layer], self._edits_in_flight[layer] = level_data(layer), None
                self._edits[layer] = []
        self.worker.submit(
            lambda: {key: copy_of(each) for key, each in wanted.items()}, self._write
        )

    def _layers(self) -> dict[Layer, LayerWatch]:
        watches = {each.layer: each for each in self._watches(self)}
        left_out = self.left_out()
        for layer, watch in watches.items():
            if layer not in self.keys:
                self.keys[layer], self._edits[layer] = self.steps.new_id(), None
            # Labels that turned out to be in no file are copied after all, if they are worth it.
            is_in_no_file = self.keys[layer] in left_out and layer not in self._copied
            if self._edits.get(layer, ()) is None or is_in_no_file:
                has_file = self.keys[layer] not in left_out and file_of(layer) is not None
                if is_copied(layer, has_file=has_file, is_edited=watch.is_edited):
                    self._copied.add(layer)
                    self._edits[layer] = None
                else:
                    self._copied.discard(layer)
            if not self.store.is_private:
                layer.metadata[WORK] = self.store.path
        return watches

    def _write(self, copies: dict[Layer, Array]) -> None:
        """Describe the viewer as it is at this moment, and have the worker write that."""
        watches, letters = self._layers(), corrected_axes(self._viewer)
        entries, contents = {}, {}
        for layer, watch in watches.items():
            key, boxes = self.keys[layer], self._edits.get(layer, [])
            watch.compare(thoroughly=layer in self._edits)
            entries[key] = entry_of(layer, key, watch.columns)
            entries[key].edited = watch.is_edited and self.store.is_private
            contents[key] = self._contents(watch, boxes, copies.get(layer), letters.get(layer))
            if layer in self._edits:
                _add(self._edits_in_flight, layer, self._edits.pop(layer))
        origins = self._describe_steps(watches, entries)
        for entry, origin in origins.values():
            if isinstance(origin, InputImage) and entry.layer is None:
                contents[entry.id] = _input_contents(origin, entry.id not in self._stored_inputs)
        # Later edits of labels are added to their copy, so that must exist.
        needed = (each for each in watches if watches[each].is_edited or each in self._copied)
        for key in contents.keys() - map(self.keys.get, needed):
            contents[key] = replace(contents[key], copy_limit=self._copy_limit())
        layers = list(self._with_other_entries(entries).values())
        self._describe_widgets()
        earlier: list[Any] = [*self.store.work.steps, *self.store.work.inputs]
        work = with_needed_steps(
            Work(layers=layers, widgets=self._widgets, view=self._view),
            [*earlier, *(entry for entry, _ in origins.values())],
        )
        tidy, self._wants_tidy = self._wants_tidy, False
        write = partial(self.store.write, work, contents, tidy=tidy)
        self.worker.submit(write, lambda _: self._on_written(entries, set(watches)))

    def _contents(
        self, watch: LayerWatch, boxes: list[Box] | None, copy: Array | None, letters: str | None
    ) -> Contents:
        """Return what the store needs of a layer. `copy` is from before the edits in `boxes`."""
        layer = watch.layer
        if not isinstance(layer, Image | Labels):
            return Contents(watch.arrays)
        geometry, is_labels = geometry_for_tiff(layer, letters), isinstance(layer, Labels)
        contents = Contents(watch.arrays, watch.states(), geometry=geometry, is_labels=is_labels)
        if layer not in self._copied:
            unedited, arrays = unedited_pixels(layer), watch.arrays | edits_of(layer)
            pixels = unedited if boxes is None else None
            return replace(contents, arrays=arrays, pixels=pixels, path=file_of(layer))
        copy = copy_of(level_data(layer)) if boxes is None else copy
        blocks = blocks_of(layer, boxes or ())
        leave_out_open_stroke(layer, copy, blocks)
        return replace(contents, pixels=copy, blocks=blocks)

    def _with_other_entries(self, entries: dict[int, LayerEntry]) -> dict[int, LayerEntry]:
        """Add the entries that the work has besides. If it has any, its earlier order stays."""
        return entries if self.entries.keys() <= entries.keys() else self.entries | entries

    def _describe_steps(
        self, layers: Collection[Layer], entries: Mapping[int, LayerEntry]
    ) -> dict[int, tuple[Any, Any]]:
        found: dict[int, tuple[Any, Any]] = {}
        images = {self.keys[each]: level_data(each) for each in layers if isinstance(each, Image)}
        for layer in layers:
            if isinstance(made := layer.metadata.get(HISTORY), Provenance):
                entries[self.keys[layer]].made_by = self.steps.describe(made, images, found)
        return found

    def _describe_widgets(self) -> None:
        if self.skips_widgets:
            return
        widgets = widget_entries(self._viewer, self.keys.get)
        self._widgets = list(map(self._fuller, widgets)) or self._widgets
        view = view_of(self._viewer, self.keys.get)
        # napari unselects a layer before it tells that the layer is going.
        view.active = view.active or (self._view.active if self._view else None)
        self._view = view

    def _fuller(self, entry: WidgetEntry) -> WidgetEntry:
        """Return the earlier entry of a widget, if it has lost a layer that the work still has."""
        for old in self._widgets:
            is_same = (old.title, old.operation) == (entry.title, entry.operation)
            lost = layer_keys(old) - set(self.keys.values())
            if is_same and lost and len(layer_keys(entry)) < len(layer_keys(old)):
                return old
        return entry

    def _on_written(self, entries: dict[int, LayerEntry], layers: set[Layer]) -> None:
        for layer in self.keys.keys() - layers - self._written_layers:
            self.close(layer)  # It was no longer wanted when its turn came.
        self.entries = self._with_other_entries(entries)
        self._written_layers |= layers
        self._stored_inputs = {each.id for each in self.store.work.inputs if each.layer is None}
        if self._edits_in_flight or self.error or self.saved_at is None:
            self.saved_at = time.time()
        self._edits_in_flight, self.error, self._not_before = {}, None, 0
        left_out = self.left_out()
        self._layers()  # It finds the labels that must be copied after all.
        self._is_wanted |= any(self.keys[each] in left_out for each in self._copied)
        self._finish()

    def _on_failure(self, error: BaseException) -> None:
        for layer, boxes in self._edits_in_flight.items():
            self.note_edit(layer, boxes)
        self._edits_in_flight = {}
        if isinstance(error, PixelsLost):
            self._stored_inputs -= error.ids
            self._edits |= {layer: None for layer, key in self.keys.items() if key in error.ids}
            self._is_wanted = self._wants_tidy = True
        else:
            now = time.monotonic()
            self._not_before = now + max(_RETRY_SECONDS, 10 * (now - self._started))
            self.error, self.has_ever_failed = error, True
        self._finish()

    def _finish(self) -> None:
        if self._is_wanted:
            self._begin()
        self.finished.emit()


def _add(edits: Edits, layer: Layer, boxes: Sequence[Box] | None) -> None:
    known = edits.setdefault(layer, [])
    if known is None or boxes is None:
        edits[layer] = None
    else:
        known.extend(boxes)


def _input_contents(origin: InputImage, is_new: bool) -> Contents:
    image = origin.image
    return Contents(
        pixels=image.data if is_new else None,
        path=origin.path,
        geometry=geometry_of(image),
        is_labels=image.labels,
    )
