"""Link a Labels layer to its document. Nothing else listens to napari's edits.

napari announces neither an undo nor a script's edit. So the layer's `undo`, `redo` and `refresh`
are replaced by ours, and napari's own keys, which call them, reach the document too.
"""

import math
import operator
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from typing import Any

import numba
import numpy as np
from napari.layers import Labels, Layer
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..._core.calling.updates import Patch
from ..._core.space.boxes import Box
from ..._editing.actions import Action, Change, Group, SetPixels
from ..._editing.checked import Checks
from ..._editing.document import Document
from ..._editing.large import is_large
from ..._editing.tiles import Tiles
from .history import patch_of
from .large import large_labels_of, needs_overlay, show_edits
from .readings import IS_LIVE
from .view import unwrap

#: Keys of `layer.metadata`, for the document's `checked` and `states`. A duplicate gets copies.
CHECKED, STATES = "napari-morphology checked", "napari-morphology states"

# napari takes longer to set more pixels than this one by one than to draw its slice anew.
_FEW_PIXELS = 2**17
# Labels on disk are compared after a script's edit only up to this size.
_COMPARED_PIXELS = 2**26
_SMALL_PIXELS = 2**24
_TURN_SECONDS = 0.005
_PIXELS_A_MS, _LONGEST_PAUSE_MS = 2**15, 500


def adapter_of(layer: Labels) -> "Adapter":
    layer = unwrap(layer)
    adapter = getattr(layer.undo, "__self__", None)
    return adapter if isinstance(adapter, Adapter) else Adapter(layer)


def document_of(layer: Labels) -> Document:
    """Return the layer's document. It is made at the first call, and lives as long as the layer."""
    return adapter_of(layer).document


def on_edit(layer: Layer, callback: Callable[[], None]) -> Callable[[], None]:
    """Call back after each change of any kind of layer's data. Return a function that stops it."""
    signal = document_of(layer).changed if isinstance(layer, Labels) else layer.events.data

    def notify(change: Any) -> None:
        if not isinstance(change, Change) or change.regions:
            callback()

    signal.connect(notify)
    return lambda: signal.disconnect(notify)


def pause_after_edit(pixels: int) -> int:
    """Return the milliseconds to wait after an edit before work that reads so many pixels."""
    return min(pixels // _PIXELS_A_MS, _LONGEST_PAUSE_MS)


def _labels_of(layer: Labels) -> Any:
    data = layer.data[0] if layer.multiscale else layer.data
    return data.data if hasattr(data, "coords") else data  # xarray's indexing is not NumPy's.


class Adapter:
    #: Emitted during a drag with the boxes just painted. The document hears of them at its end.
    painting = Signal(list)

    def __init__(self, layer: Labels) -> None:
        self._layer, metadata = layer, layer.metadata
        checked, states = metadata.setdefault(CHECKED, Checks()), metadata.setdefault(STATES, {})
        self._stroke: tuple[Change, list[Action]] | None = None
        self.document = Document(self._take_data(is_from_file=True), checked, states)
        self.document.write = self._write
        self.document.changed.connect(self._on_changed)
        self._is_writing = self._needs_refresh = False
        self._entries_seen = self._turn = 0
        self._tiles: Tiles | None = None
        self._blocks_to_compare: Iterator[Box] = iter(())
        #: Whether a script has refreshed the layer, and its edit may not have been found yet.
        self.may_be_stale = False
        #: Whether a comparison is running or due.
        self.busy = False
        #: This runs an undo or a redo. A panel replaces it, so that they wait for earlier actions.
        self.schedule: Callable[[Callable[[], Any]], Any] = operator.call
        if not is_large(self.document.labels):
            self._adopt_history()
        self.record_tiles()
        if self._tiles is not None:
            for mark in [each for each in checked if not each.is_intact(self.document.labels)]:
                checked.remove(mark)
        layer.undo, layer.redo, layer.refresh = self.undo, self.redo, self._refresh
        layer.events.paint.connect(self._on_paint, position="first")
        layer.events.labels_update.connect(self._on_drag)
        layer.events.data.connect(self._on_data, position="first")
        layer.events.mode.connect(self._on_mode)
        self._on_mode()

    def _take_data(self, *, is_from_file: bool = False) -> Any:
        """Return what the document edits: the layer's finest level, or an overlay on it."""
        layer = self._layer
        self._data = _labels_of(layer)
        self._dask_name = self._data.name if hasattr(self._data, "dask") else None
        if not needs_overlay(layer, self._data):
            return self._data
        labels = large_labels_of(layer, self._data, is_from_file=is_from_file)
        labels.assign = self._assign
        return labels

    def restore(self, arrays: Mapping[str, Any]) -> None:
        """Bring back the edits of large labels, as `document.labels.arrays()` gave them."""
        self.document.labels.restore(arrays)
        self.document.version += bool(self.document.labels.overlay)
        self._show_overlay()

    def undo(self) -> None:
        self.schedule(self.document.undo)

    def redo(self) -> None:
        self.schedule(self.document.redo)

    # From napari to the document. Its private fields are only read, and may be missing.

    def _adopt_history(self) -> None:
        """Take over the steps from before the document was made."""
        document = self.document
        for entries in getattr(self._layer, "_undo_history", ()):
            pairs = [patch_of(entry, document.labels) for entry in reversed(entries)]
            inverses = [SetPixels(patch._replace(values=old)) for patch, old in pairs]
            document.undo_steps.append(Group(inverses))
        for entries in getattr(self._layer, "_redo_history", ()):
            patches = [patch_of(entry, document.labels)[0] for entry in reversed(entries)]
            document.redo_steps.append(Group(list(map(SetPixels, patches))))

    @property
    def _is_in_stroke(self) -> bool:
        return getattr(self._layer, "_block_history", False)

    def before_open_stroke(self) -> Patch | None:
        """Return the patch that takes back what a stroke that has not ended has painted so far."""
        labels, entries = self.document.labels, getattr(self._layer, "_staged_history", [])
        if not entries or is_large(labels):
            return None
        # Where dabs overlap, the last value in a patch counts, which must be the oldest.
        pairs = (patch_of(entry, labels) for entry in reversed(entries))
        dabs = [patch._replace(values=old).as_coordinates() for patch, old in pairs]
        where = tuple(map(np.concatenate, zip(*(dab.where for dab in dabs), strict=True)))
        return Patch(where, np.concatenate([dab.values for dab in dabs]))

    def _on_drag(self) -> None:
        entries = getattr(self._layer, "_staged_history", [])
        new = entries[self._entries_seen :] if self._entries_seen <= len(entries) else entries
        self._entries_seen = len(entries)
        if new:
            self.painting.emit([patch_of(each, self.document.labels)[0].box() for each in new])

    def _on_paint(self, event: Any) -> None:
        if self._is_writing:
            return
        labels, change, inverses, self._entries_seen = self.document.labels, Change("brush"), [], 0
        if is_large(labels):
            if self._data is not labels:  # napari has painted into the data beneath the overlay.
                patches = (patch_of(entry, labels)[0] for entry in event.value)
                self.document.apply(*map(SetPixels, patches), source="brush")
            self._end_stroke()
            return
        for patch, old in (patch_of(entry, labels) for entry in event.value):
            if not self._is_in_stroke:  # Then the event comes before napari sets the pixels.
                patch.put(labels)
            change.add_patch(patch, old)
            inverses.append(SetPixels(patch._replace(values=old)))
        # A slice that is loading in the background may have been read before this stroke.
        self._needs_refresh |= not self._layer.loaded
        self.document.record(change, Group(inverses[::-1]))

    def _assign(self, patch: Patch) -> None:
        """Take the voxels that napari or a script assigns to large labels."""
        if not self._is_in_stroke:
            self.document.apply(SetPixels(patch), source="brush")
            return
        change, inverses = self._stroke = self._stroke or (Change("brush"), [])
        inverses.append(self.document.set_pixels(patch, change))

    def _end_stroke(self) -> None:
        stroke, self._stroke = self._stroke, None
        if stroke is not None:
            self.document.record(stroke[0], Group(stroke[1][::-1]))

    def _on_mode(self) -> None:
        """Put the overlay in place, so that napari never paints into the data beneath it."""
        is_painting = self._layer.mode in ("paint", "erase", "fill", "polygon")
        if (is_painting or is_large(self._data)) and self._data is not self.document.labels:
            self._show_overlay()

    def _on_data(self) -> None:
        old, data = self.document.labels, _labels_of(self._layer)
        # Assigning to a part of a dask array gives it another name.
        if data is not self._data or (self._dask_name and self._dask_name != data.name):
            new = self._take_data()
            # The history still fits the same ids in a wider type.
            fits = isinstance(old, np.ndarray) and isinstance(new, np.ndarray)
            fits = fits and bool(self.document.undo_steps) and new.itemsize >= old.itemsize
            self._tiles = None
            self.document.replace(new, keep_history=fits and np.array_equal(old, new))
            self.record_tiles()
            self._on_mode()

    def _refresh(self, *arguments: Any, **options: Any) -> None:
        layer = self._layer
        type(layer).refresh(layer, *arguments, **options)
        if self._is_writing or self._is_in_stroke or _labels_of(layer) is not self._data:
            return
        if is_large(self.document.labels):
            self._end_stroke()
            self._on_data()
            return
        is_from_script = options.get("extent", True)  # Nearly all of napari's calls say False.
        if self._tiles is not None and (is_from_script or self.is_small):
            self.may_be_stale |= is_from_script
            self.compare()
        elif is_from_script:
            self.document.replace(self.document.labels, keep_history=True)

    # From the document to napari.

    def _write(self, patch: Patch) -> None:
        layer = self._layer
        is_drawn = layer.visible and layer.loaded
        is_drawn = is_drawn and not getattr(getattr(layer, "_slice", None), "empty", True)
        if not is_drawn or self._is_in_stroke or patch.values.size > _FEW_PIXELS:
            patch.put(self.document.labels)
            self._needs_refresh = True
            return
        patch, self._is_writing, threads = patch.as_coordinates(), True, numba.get_num_threads()
        # napari colours these few pixels on all cores, and would wait for one that is busy.
        numba.set_num_threads(1)
        try:
            # Nobody paints in a live result, and the event would take a tenth of a stroke's time.
            with layer.events.paint.blocker() if IS_LIVE in layer.metadata else nullcontext():
                layer.data_setitem(patch.where, patch.values)
        finally:
            numba.set_num_threads(threads)
            self._is_writing = False

    def _show_overlay(self) -> None:
        layer, labels = self._layer, self.document.labels
        # napari keeps a copy of the coarsest level of a flat pyramid, until it gets new data.
        if self._data is labels and not (layer.multiscale and layer.ndim == 2):
            type(layer).refresh(layer, extent=False)
        else:
            self._data, self._dask_name = labels, None
            show_edits(layer, labels)

    def _on_changed(self, change: Change) -> None:
        if is_large(self.document.labels) and change.regions and change.ids is not None:
            self._show_overlay()
        if self._needs_refresh:
            self._needs_refresh = False
            type(self._layer).refresh(
                self._layer, thumbnail=change.source != "script", extent=False
            )
        if self._tiles is not None and change.patches:
            self._tiles.expect(change.patches)
            if self.is_small:
                self._restart_comparison(self._tiles)
            self._compare_later(pause_after_edit(self._size))

    # A script's edits are found by comparing tiles, a few in each turn of the event loop.

    @property
    def _size(self) -> int:
        return math.prod(self.document.labels.shape)

    @property
    def is_small(self) -> bool:
        """Return whether a comparison is cheap enough to be made without a script's refresh."""
        return self._size <= _SMALL_PIXELS

    def record_tiles(self) -> None:
        """Record the pixels as they are now. A live result is not recorded while it is ours."""
        labels, self._tiles, self.may_be_stale = self.document.labels, None, False
        is_quick = self._size <= _COMPARED_PIXELS
        is_wanted = not (is_large(labels) or IS_LIVE in self._layer.metadata)
        if is_wanted and (type(labels) is np.ndarray or is_quick):
            dtype = np.dtype(getattr(labels.dtype, "numpy_dtype", labels.dtype))
            self._tiles = Tiles(tuple(labels.shape), dtype)
            self.compare()

    def compare(self, *, now: bool = False) -> None:
        """Look for edits that a script has made: in idle moments, or `now` before returning."""
        if self._tiles is not None:
            self._restart_comparison(self._tiles)
            self._compare_for(math.inf if now else _TURN_SECONDS)

    def _restart_comparison(self, tiles: Tiles) -> None:
        self._blocks_to_compare = tiles.blocks(getattr(self.document.labels, "chunks", None))

    def _compare_for(self, seconds: float) -> None:
        tiles, change, end = self._tiles, Change("script"), time.monotonic() + seconds
        self.busy = tiles is not None
        # The document does not know yet what a stroke that has not ended has painted.
        while tiles and self.busy and not self._is_in_stroke and time.monotonic() < end:
            if tiles.record_expected():
                continue
            if (block := next(self._blocks_to_compare, None)) is None:
                self.busy = self.may_be_stale = False
            else:
                found = tiles.compare(self.document.labels, block)
                change.regions += [e for e in found if e[1] is not None or self.may_be_stale]
        if self.busy:
            self._compare_later(_LONGEST_PAUSE_MS // 10 if self._is_in_stroke else 0)
        self.document.record(change)

    def _compare_later(self, milliseconds: int) -> None:
        """Continue the comparison after a pause. This replaces any earlier request."""
        self.busy, self._turn = True, (turn := self._turn + 1)

        def go_on() -> None:
            if turn == self._turn:
                self._compare_for(_TURN_SECONDS)

        QTimer.singleShot(milliseconds, go_on)
