"""Keeping the features of a Labels layer true to its table."""

import weakref
from collections.abc import Callable

import napari
from napari.layers import Labels

from ..execution.measured import FrameIndex, MeasuredObjects
from ..layers.adapter import on_edit
from ..layers.features import set_measures
from ..layers.placement import shown_index
from ..layers.view import displayed_axes

# A layer shows the measures of its newest table, also after that has been closed.
_owners: "weakref.WeakKeyDictionary[Labels, LayerFeatures]" = weakref.WeakKeyDictionary()


class LayerFeatures:
    """The link from a table to `layer.features`, which gets the rows of the frame on show."""

    def __init__(self, viewer: napari.Viewer, layer: Labels) -> None:
        self._viewer, self._layer = weakref.ref(viewer), weakref.ref(layer)
        self._measured: MeasuredObjects | None = None
        self._frame: FrameIndex | None = None
        self._stop: Callable[[], None] = lambda: None
        if layer in _owners:
            _owners[layer]._stop()
        _owners[layer] = self
        for emitter in (viewer.dims.events.point, viewer.dims.events.ndisplay):
            emitter.connect(self._follow_sliders)

    def show(self, measured: MeasuredObjects | None) -> None:
        self._measured, self._frame = measured, None
        self._follow_sliders(force=True)

    def _follow_sliders(self, *, force: bool = False) -> None:
        viewer, layer, measured = self._viewer(), self._layer(), self._measured
        if layer is None or _owners.get(layer) is not self or not (measured or force):
            return
        frame = None if measured is None or viewer is None else _shown_frame(viewer, measured)
        if frame != self._frame or force:
            self._frame = frame
            if measured is None or frame is None:
                set_measures(layer, None)
            else:
                set_measures(layer, measured.table.iloc[measured.rows_in(frame)])

    def outlive_table(self) -> None:
        """Keep the features after the table has closed, but only until the layer is edited."""
        layer, measured = self._layer(), self._measured
        if layer is None or measured is None or _owners.get(layer) is not self:
            return
        # The table holds copies of the images.
        self._measured = None
        if len(measured.rows_in(self._frame or ())) < len(measured.table):
            self.show(None)
        else:
            self._stop = on_edit(layer, self._clear)

    def _clear(self) -> None:
        self.show(None)
        self._stop()


def _shown_frame(viewer: napari.Viewer, measured: MeasuredObjects) -> FrameIndex | None:
    """Return the frame on show, or None if several are."""
    placement, looped = measured.placement, measured.looped_axes
    is_gone = viewer.dims.ndim < placement.ndim
    if looped and (is_gone or displayed_axes(viewer, placement.ndim).intersection(looped)):
        return None
    return tuple(shown_index(viewer, placement)[looped].tolist()) if looped else ()
