"""Notice the edits of one layer, and copy what a store needs to know of it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Image, Labels, Layer

from ..._core.arrays import Array, is_two_valued
from ..._core.space.boxes import Box
from ..._editing.actions import Change
from ..._editing.large import is_large
from ..._work.document import CHECKED_STATE, Column
from ..._work.features import table_as_arrays
from ..._work.journal import States, splices_between
from ..layers.adapter import adapter_of, document_of
from ..layers.features import own_features
from ..layers.readings import IS_LIVE, is_lazy_layer
from .coordinates import DATA, arrays_of
from .layers import is_saved
from .pixels import HAS_NEW_DATA, is_assigned_to

# A layer with more rows than this is compared less often, unless napari announces a change.
_FEW_ROWS = 5000

#: Gets the watch, and the boxes of the changed pixels or None for new pixels.
OnEdit = Callable[["LayerWatch", Sequence[Box] | None], None]
#: Gets a Labels layer, and the labels with manual work that new data has just replaced in it.
OnReplaced = Callable[[Layer, Any], None]


class LayerWatch:
    """A listener to one layer, which reports its edits and holds copies of its small arrays."""

    def __init__(self, layer: Layer, on_edit: OnEdit, on_replaced: OnReplaced) -> None:
        self.layer, self._on_edit, self._on_replaced = layer, on_edit, on_replaced
        # napari copies the metadata when it duplicates or converts a layer. The copy is the user's.
        if layer.metadata.get(IS_LIVE, id(layer)) != id(layer):
            del layer.metadata[IS_LIVE]
        self.document = document_of(layer) if isinstance(layer, Labels) else None
        #: Whether the user has changed it. Strokes from before the watch began count too.
        self.is_edited = bool(self.document and self.document.undo_steps) or is_assigned_to(layer)
        #: Whether its present labels were painted or corrected, now or in a saved work.
        self.has_manual_work = self.is_edited
        self._labels: Any = self.document and self.document.labels
        #: Copies of its coordinates and of its features, which are replaced and never changed.
        self.arrays: dict[str, Array] = {}
        self.columns: list[Column] = []
        self._copies: dict[str, Array] = {}
        self._features = pd.DataFrame()
        self._feature_arrays: dict[str, Array] = {}
        self._pixels = self._unedited_pixels()
        self._is_announced = False
        self._signal = self.document.changed if self.document else layer.events.data
        self._signal.connect(self._on_change)
        if hasattr(layer.events, "properties"):  # New features are announced so.
            layer.events.properties.connect(self._announce)
        self._copy_changes()

    def stop(self) -> None:
        self._signal.disconnect(self._on_change)
        if hasattr(self.layer.events, "properties"):
            self.layer.events.properties.disconnect(self._announce)

    def states(self) -> States:
        if self.document is None:
            return {}
        checked = {(mark.frame, mark.label): mark for mark in self.document.checked}
        further = {name: dict(state) for name, state in self.document.states.items()}
        return {CHECKED_STATE: checked, **further}

    def compare(self, *, thoroughly: bool = False) -> None:
        """Compare the coordinates and features, since typing into napari's table has no event."""
        is_small = max(map(len, self.arrays.values()), default=0) <= _FEW_ROWS
        if is_saved(self.layer) and (is_small or self._is_announced or thoroughly):
            self._is_announced = False
            if self._copy_changes():
                self._report(())

    def _unedited_pixels(self) -> Any:
        """Return an object that is replaced by new data, and by a write-back to the store."""
        labels: Any = self.document and self.document.labels
        return labels.source if is_large(labels) else labels

    def _announce(self) -> None:
        self._is_announced = True

    def _on_change(self, change: Any) -> None:
        self._is_announced = True
        if not isinstance(change, Change):
            if isinstance(self.layer, Image):
                self.layer.metadata[HAS_NEW_DATA] = True
            self._report(None if isinstance(self.layer, Image) else ())
        elif self._unedited_pixels() is not self._pixels:
            self._pixels = self._unedited_pixels()
            self._note_new_labels()
            self._report(None)
        else:
            self.has_manual_work |= change.source != "script"
            self._report(change.boxes)

    def _note_new_labels(self) -> None:
        assert self.document is not None
        old, self._labels = self._labels, self.document.labels
        if old is self._labels:  # Only its store is new, after a write-back.
            return
        self.layer.metadata[HAS_NEW_DATA] = True
        if self.has_manual_work and not _is_same_drawing(old, self._labels):
            self.has_manual_work = False
            self._on_replaced(self.layer, old)

    def _report(self, boxes: Sequence[Box] | None) -> None:
        self.is_edited = True
        self._on_edit(self, boxes)

    def _copy_changes(self) -> bool:
        """Return whether more than the look has changed."""
        current = arrays_of(self.layer)
        changed = {splice.name for splice in splices_between(self._copies, current)}
        self._copies = {
            n: a.copy() if n in changed else self._copies[n] for n, a in current.items()
        }
        features = own_features(self.layer)
        is_edited = not changed.isdisjoint(DATA)
        if (features.shape[1] or self.columns) and not features.equals(self._features):
            self.columns, self._feature_arrays = table_as_arrays(features)
            self._features, is_edited = features.copy(), True
        self.arrays = self._copies | self._feature_arrays
        return is_edited


def _is_same_drawing(old: Any, new: Any) -> bool:
    """Return whether `new` is `old` in another type, or a mask whose objects have got ids."""
    if not (isinstance(old, np.ndarray) and isinstance(new, np.ndarray)):
        return False
    return np.array_equal(old, new) or (is_two_valued(old) and np.array_equal(old != 0, new != 0))


class Watches(dict[Layer, LayerWatch]):
    """The watch of each open layer, and of each closed one whose edits are not on disk yet."""

    def __init__(
        self, open_layers: Iterable[Layer], on_edit: OnEdit, on_replaced: OnReplaced
    ) -> None:
        self._open_layers, self._callbacks = open_layers, (on_edit, on_replaced)
        for layer in open_layers:
            self.add(layer)

    def add(self, layer: Layer) -> LayerWatch:
        if layer not in self:
            self[layer] = LayerWatch(layer, *self._callbacks)
        return self[layer]

    def in_order(self) -> list[LayerWatch]:
        """Return the watches of the layers that a work can hold, in the order of the layer list."""
        layers = dict.fromkeys([*self._open_layers, *self])
        return [self.add(layer) for layer in layers if is_saved(layer)]

    def poll(self, *, thoroughly: bool) -> None:
        """Look for edits that had no event, as far as that does not hold up the window."""
        for layer, watch in list(self.items()):
            watch.is_edited &= is_saved(layer)  # What a widget writes into its result is no edit.
            watch.compare(thoroughly=thoroughly)
            # A script may write into the array and never refresh. Only a comparison finds that.
            is_small = watch.document and adapter_of(layer).is_small
            if thoroughly and is_small and is_saved(layer) and not is_lazy_layer(layer):
                adapter_of(layer).compare()

    def search(self, layers: Iterable[Layer]) -> None:
        """Find all edits of these layers that had no event, before returning."""
        for layer in list(layers):
            if isinstance(layer, Labels) and is_saved(layer):
                adapter_of(layer).compare(now=True)
            self[layer].compare(thoroughly=True)

    def stop(self) -> None:
        self._open_layers = ()
        while self:
            self.popitem()[1].stop()
