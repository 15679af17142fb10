"""Hold a box of large labels in memory, for napari's brush. Its edits are copied back at once."""

from typing import Any

import napari
import numpy as np
from napari.layers import Labels, Layer

from ..._core.calling.updates import Patch
from ..._core.space.boxes import Box, corner, overlap_of, shape_of, within
from ..._editing.actions import Change, ChangeSource, SetPixels
from ..._editing.document import Document
from ..._editing.frames import Frame
from ..._editing.index import ObjectIndex
from .adapter import adapter_of, document_of
from .readings import IS_LIVE


def whole_layer_of(layer: Layer | None) -> Layer | None:
    """Return the layer that `layer` is a linked box of, or else `layer` itself."""
    link = getattr(layer, "_morphology_link", None)
    return layer if link is None else link.whole


class LinkedBox:
    """This keeps the layer `part` equal to `box` of the layer `whole`, until one is closed."""

    def __init__(self, viewer: napari.Viewer, whole: Labels, part: Labels, box: Box) -> None:
        self.whole, self.part, self._box, self._layers = whole, part, box, viewer.layers
        self._is_copying = False
        # The whole layer has these edits, so saved work needs no copy of them.
        part.metadata[IS_LIVE], part._morphology_link = id(part), self
        part.colormap, part.selected_label = whole.colormap, whole.selected_label
        self._outer, self._inner = document_of(whole), document_of(part)
        self._inner.index = _BoxIndex(self._inner.labels, self._outer)
        self._outer.changed.connect(self._copy_in)
        self._inner.changed.connect(self._copy_out)
        self._layers.events.removed.connect(self._on_removed)
        for layer in (whole, part):
            layer.events.selected_label.connect(self._share_label)
        # napari's key for a new label would take the highest id of the box, plus one.
        part.bind_key("M", self._take_unused_id, overwrite=True)

    def _take_unused_id(self, _: Layer) -> None:
        used = self._outer.index.used_ids((None,) * self.whole.ndim)
        self.part.selected_label = max(used, default=0) + 1

    def _share_label(self, event: Any) -> None:
        label = event.source.selected_label
        self.whole.selected_label = self.part.selected_label = label

    def _copy_out(self, change: Change) -> None:
        if self._is_copying or not change.regions:
            return
        if self._inner.labels.shape != shape_of(self._box):  # A script has given it other data.
            self._unlink()
            return
        shift = corner(self._box).tolist()
        box = tuple(
            slice(part.start + by, part.stop + by)
            for part, by in zip(change.box, shift, strict=True)
        )
        patch = Patch(box, self._inner.labels[change.box])
        patch = patch.against(patch.read(self._outer.labels))
        self._is_copying = True
        try:
            source: ChangeSource = "brush" if change.source == "brush" else "action"
            self._outer.apply(SetPixels(patch), source=source)
        except Exception:
            self._read(box)  # The box must not show an edit that the labels have refused.
            raise
        finally:
            self._is_copying = False

    def _copy_in(self, change: Change) -> None:
        if self._is_copying or not change.regions:
            return
        self._is_copying = True
        try:
            self._read(overlap_of(change.box, self._box))
        finally:
            self._is_copying = False

    def _read(self, box: Box) -> None:
        if min(shape_of(box)) > 0:
            patch = Patch(within(box, self._box), np.asarray(self._outer.labels[box]))
            patch = patch.against(self._inner.labels[patch.where])
            if self._inner.apply(SetPixels(patch), source="script").regions:
                # The box's own steps would bring back ids that have changed since.
                self._inner.clear_history()

    def _on_removed(self, event: Any) -> None:
        if event.value in (self.whole, self.part):
            self._unlink()

    def _unlink(self) -> None:
        self._outer.changed.disconnect(self._copy_in)
        self._inner.changed.disconnect(self._copy_out)
        self._layers.events.removed.disconnect(self._on_removed)
        for layer in (self.whole, self.part):
            layer.events.selected_label.disconnect(self._share_label)
        del self.part.metadata[IS_LIVE], self.part._morphology_link
        # The box is an ordinary layer now. The whole layer no longer hears of its new ids.
        self._inner.index = ObjectIndex.of(self._inner.labels)
        if self.part in self._layers:
            adapter_of(self.part).record_tiles()


class _BoxIndex(ObjectIndex):
    """An id that is new in the box must be new in the whole volume."""

    def __init__(self, data: Any, whole: Document) -> None:
        super().__init__(data)
        self._whole = whole

    def after(self, change: Change, data: Any) -> ObjectIndex:
        return self if super().after(change, data) is self else _BoxIndex(data, self._whole)

    def used_ids(self, frame: Frame) -> set[int]:
        return self._whole.index.used_ids(frame)
