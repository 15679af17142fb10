"""A table whose rows are the objects of a layer, and which stays tied to them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import napari
import numpy as np
from magicgui.widgets import PushButton
from napari.layers import Image, Labels, Layer

from ..._core.arrays import Array, is_lazy
from ..._core.formulas import as_floats
from ..._operations.objects.object_relations import score_table
from ..execution.inputs import pixels_of
from ..execution.measured import MeasuredObjects
from ..execution.outcome import Outcome
from ..layers.placement import Placement, shown_index, transform_points
from ..layers.view import displayed_axes
from ..provenance.origins import HISTORY
from .colouring import Colouring
from .histogram import extent_of
from .layer_features import LayerFeatures
from .results import insert_beneath, new_layer
from .table_view import TableView

# A click that moves by more pixels of the screen than this is a drag.
_CLICK_PIXELS = 4
# Labels on disk are measured whole after each edit, so larger ones wait for the user to ask.
_LAZY_PIXELS = 2**27


class ObjectTable(TableView):
    """A table that colours its objects by a column, filters them, and follows their edits."""

    _colours_objects = True

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._measured: MeasuredObjects | None = None
        self._features: LayerFeatures | None = None
        self._can_follow = self._is_repaint_due = False
        self._colouring = Colouring(self._viewer)
        self._colour_worker, self._follower = self._new_worker(), self._new_worker()
        tooltip = (
            "Make a new layer with only the objects in the range. This filter becomes a step "
            "of the layer's recipe."
        )
        keep = PushButton(name="keep", text="Keep these", tooltip=tooltip)
        keep.changed.connect(self._keep)
        self._add_row(keep, within=self._controls)
        self._viewer.mouse_drag_callbacks.append(self._follow_click)

    def _show_outcome(self, outcome: Outcome, layer: Layer | None) -> None:
        self._follower.cancel()
        measured = MeasuredObjects.of(outcome)
        self._can_follow = layer is not None and _is_source(layer, measured, self._viewer)
        if (
            layer is not None
            and self._can_follow
            and not is_lazy(measured.pixels)
            and np.may_share_memory(layer.data, measured.pixels)
        ):
            # The brush paints in place.
            measured = measured.with_pixels(layer.data.copy())
        if layer is not self._source:
            self._colouring.remove()
        self._measured = measured
        super()._show_outcome(measured, layer)
        self.keep.visible = measured.is_object_table

    @property
    def _id_column(self) -> str:
        return self.provenance.step.entry.id_column or ""

    def listed_objects(self, layer: Layer, frame: Sequence[int | None]) -> list[int] | None:
        """Return the ids of one frame in the order of the rows, or None for another layer."""
        if layer is not self._source:
            return None
        rows = self.table.iloc[self._rows.order]
        for axis, at in enumerate(frame):
            if at is not None and f"axis_{axis}" in rows:
                rows = rows[rows[f"axis_{axis}"] == at]
        return list(rows[self._id_column].tolist())

    def _summary_text(self) -> str:
        if "score" not in self.provenance.step.entry.secondary:
            return super()._summary_text()
        score = score_table(self.table).iloc[0]
        limit = self.provenance.step.setting("min_iou")
        return (
            f"Precision {score.precision:.3f}, recall {score.recall:.3f}, F1 {score.f1:.3f} at an "
            f"IoU of {limit:g}: {score.found:,.0f} found, {score.missed:,.0f} missed and "
            f"{score.spurious:,.0f} spurious. Of the reference's objects, {score.merged:,.0f} are "
            f"merged and {score.split:,.0f} are split. {super()._summary_text()}"
        )

    # The layer's edits and features.

    def _attach(self) -> None:
        super()._attach()
        layer, measured = self._source, self._measured
        if layer is None or measured is None:
            return
        source = measured.made.step.inputs[measured.made.step.entry.source]
        is_whole = source.channel is None and layer.ndim <= measured.placement.ndim
        if measured.is_object_table and measured.has_ids and isinstance(layer, Labels) and is_whole:
            self._features = LayerFeatures(self._viewer, layer)
            self._features.show(measured)
        self._measure_again()  # The user may have painted while it was being measured.

    def _detach(self) -> None:
        super()._detach()
        self._features = None

    def _on_edit(self) -> None:
        if not self._measure_again():
            super()._on_edit()
            if self._features is not None:
                self._features.show(None)

    @property
    def _is_following(self) -> bool:
        layer, measured = self._source, self._measured
        return bool(layer and measured and self._can_follow and _is_source(layer, measured, None))

    def _measure_again(self) -> bool:
        if self._is_following:
            self._follower.cancel()
            self._follower.submit(self._measuring_job(), self._show_edited)
        return self._is_following

    def _on_cancel(self) -> None:
        is_behind = self._follower.busy
        super()._on_cancel()
        if is_behind:
            super()._on_edit()

    def _measuring_job(self) -> Callable[[], MeasuredObjects]:
        """Return a function for a worker, which measures the pixels that the layer has by then."""
        layer, old = self._source, self._measured
        assert old is not None
        if layer is None or not self._is_following:
            return lambda: old
        data, name, history = pixels_of(layer, 0), layer.name, layer.metadata.get(HISTORY)

        def measure() -> MeasuredObjects:
            if is_lazy(data):
                return old if data.name == old.pixels.name else old.edited(data, name, history)
            # A document would not do here: an Image layer has none, and measuring only the changed
            # objects needs the earlier pixels.
            is_same = np.array_equal(data, old.pixels)
            return old if is_same else old.edited(data.copy(), name, history)

        return measure

    def _show_edited(self, measured: MeasuredObjects) -> None:
        old, row = self._measured, self._grid.selected_row()
        if old is None or measured is old:
            return
        if self._source is not None and self._outdated_by == self._source.name:
            self._outdated_by = ""
        self._outcome = self._measured = measured
        self.provenance = measured.made
        self.show_table(measured.table, self._source, measured.placement, measured.space)
        if self._features is not None:
            self._features.show(measured)
        if row is not None and measured.has_ids:
            self._grid.mark_row(*measured.rows_of(old.frame_of(row), old.ids[row]))

    # From an object to its row.

    def _follow_click(self, viewer: napari.Viewer, event: Any) -> Iterator[None]:
        start, points = np.array(event.pos), self._under_cursor(event)
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - start).max() > _CLICK_PIXELS:
                return
            yield
        if self._measured is not None and points is not None:
            measured = self._measured
            self._worker.submit(partial(measured.rows_along, points), partial(self._pick, measured))

    def _under_cursor(self, event: Any) -> Array | None:
        """Return the indices along the line of sight, from the front."""
        viewer, placement = self._viewer, self._placement
        if self._measured is None or placement is None or placement.ndim > viewer.dims.ndim:
            return None
        to_data = np.linalg.inv(placement.to_world(viewer.layers.units))
        point = transform_points(to_data, event.position[-placement.ndim :])
        if event.view_direction is None:
            return point[np.newaxis]
        direction = to_data[:-1, :-1] @ event.view_direction[-placement.ndim :]
        reach = np.linalg.norm(point) + np.linalg.norm(self._measured.pixels.shape)
        return point + np.outer(
            np.arange(-reach, reach, 0.5), direction / (np.linalg.norm(direction) or 1)
        )

    def _pick(self, measured: MeasuredObjects, rows: list[int]) -> None:
        row = self._grid.mark_row(*rows) if measured is self._measured else None
        layer = self._source
        # In any other mode the selected label is that of the user's brush.
        is_free = isinstance(layer, Labels) and layer.mode == "pan_zoom"
        if row is not None and layer is not None and measured.has_ids and is_free:
            layer.selected_label = int(measured.ids[row])

    def _label_of(self, row: Mapping[str, Any]) -> int | None:
        """Return the row's id in the layer. It is 0 for a missed object of a reference."""
        return row[self._id_column]

    # Colours and ranges.

    def _show_range(self) -> None:
        super()._show_range()
        self.keep.enabled = self._range != (None, None)
        self._is_repaint_due = True
        if self._column is None:
            self._colour_worker.cancel()
            self._colouring.remove()
        elif not self._colour_worker.busy:
            self._repaint()

    def _show_progress(self) -> None:
        """Start the newest colouring once the last is done, so that a drag shows results."""
        super()._show_progress()
        if self._is_repaint_due and self._column is not None and not self._colour_worker.busy:
            self._repaint()

    def _repaint(self) -> None:
        measured, column, self._is_repaint_due = self._measured, self._column, False
        if measured is None or measured.placement.ndim > self._viewer.dims.ndim:
            return
        values, placement = as_floats(self.table[column]), measured.placement
        limits = extent_of(values)
        values = np.where(self._rows.shown, values.clip(*limits), np.nan).astype(np.float32)
        name = self._headers[str(column)]
        displayed = displayed_axes(self._viewer, placement.ndim)
        shown = tuple(
            slice(None) if axis in displayed else max(int(at), 0)
            for axis, at in enumerate(shown_index(self._viewer, placement))
        )
        self._colour_worker.submit(
            partial(measured.picture, values, shown),
            lambda data: self._colouring.show(data, name, limits, placement, self._source),
        )

    def _keep(self) -> None:
        if self._column is None:
            return
        measure, column, limits = self._measuring_job(), self._column, self._range

        def deliver(outcome: Outcome) -> None:
            self._is_repaint_due = False
            self._colour_worker.cancel()
            self._colouring.remove()
            if self._source is not None:
                self._source.visible = False  # It would show through its result.
            insert_beneath(self._viewer, layer := new_layer(outcome), [])
            self._say(f"Made {layer.name}.")

        self._worker.submit(lambda: measure().filtered(column, *limits).with_first_slice(), deliver)

    def _unsubscribe(self) -> None:
        super()._unsubscribe()
        if self._follow_click in self._viewer.mouse_drag_callbacks:
            self._viewer.mouse_drag_callbacks.remove(self._follow_click)

    def _on_close(self) -> None:
        if self._features is not None:
            self._features.outlive_table()
        self._is_repaint_due = False
        self._colouring.remove()
        super()._on_close()

    def _reopen(self) -> None:
        super()._reopen()
        self._viewer.mouse_drag_callbacks.append(self._follow_click)


def _is_source(layer: Layer, measured: MeasuredObjects, viewer: napari.Viewer | None) -> bool:
    """Return whether the layer's own pixels were measured, and not a copy on another grid."""
    if not isinstance(layer, Image | Labels):
        return False
    data, pixels = pixels_of(layer, 0), measured.pixels
    if is_lazy(data) != is_lazy(pixels) or (is_lazy(data) and data.size > _LAZY_PIXELS):
        return False
    if data.shape != pixels.shape or viewer is None:
        return data.shape == pixels.shape
    placement = measured.placement
    to_grid = Placement.of(layer).into(placement, viewer.layers.units)
    spatial = [a - placement.ndim - 1 for a in measured.space.axes]
    spatial = [axis for axis in spatial if -axis <= len(to_grid)]
    return np.allclose(to_grid[spatial], np.eye(len(to_grid))[spatial], atol=0.01)
