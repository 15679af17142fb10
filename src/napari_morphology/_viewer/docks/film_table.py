"""The table of the objects in a film. Once they are linked, it has their parents and curves."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import napari
import numpy as np
from magicgui.widgets import CheckBox
from napari.layers import Labels, Layer
from napari.utils.colormaps import label_colormap

from ..._core.formulas import as_floats
from ..._editing.actions import Change
from ..._editing.lineage import PARENTS
from ..._recipes.films import PARENT, TIME, parents_in, with_parents
from ..layers.adapter import document_of
from ..layers.placement import Placement
from ..layers.space import Space
from .object_table import ObjectTable
from .time_curves import Curves, TimeCurves


class FilmTable(ObjectTable):
    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        #: The parent of each track that has one; None if the labels are not linked.
        self._parents: Mapping[int, int] | None = None
        self._measures: Any = None
        super().__init__(napari_viewer)
        self._parents_worker = self._new_worker()
        self._curves = TimeCurves(self._viewer)
        self._curves.picked.connect(self._on_curve)
        self._grid.selectionModel().selectionChanged.connect(self._mark_curve)
        self._curves.canvas.hide()
        self._plot_area.layout().insertWidget(0, self._curves.canvas, 1)
        tooltip = "Plot this column against time, with one curve for each cell."
        over_time = CheckBox(name="over_time", text="Over time", tooltip=tooltip, visible=False)
        over_time.changed.connect(self._on_over_time)
        self._add_row(over_time, within=self._controls)

    @property
    def _time_axis(self) -> int:
        return self._space.letters.index("T")

    def show_table(
        self, table: Any, layer: Layer | None, placement: Placement, space: Space
    ) -> None:
        self._measures = table
        super().show_table(with_parents(table, self._parents), layer, placement, space)
        self._find_parents()

    def _attach(self) -> None:
        super()._attach()
        if isinstance(self._source, Labels):
            changed = document_of(self._source).changed
            changed.connect(self._on_change)
            self._stops.append(partial(changed.disconnect, self._on_change))

    def _on_change(self, change: Change) -> None:
        if PARENTS in change.states and not change.regions:
            self._find_parents()

    def _find_parents(self) -> None:
        space, layer = self._space, self._source
        given = dict(document_of(layer).state(PARENTS)) if isinstance(layer, Labels) else None
        shape = self.provenance.images[self.provenance.step.entry.source].data.shape
        lengths = (shape[axis - len(space.letters)] for axis in space.axes)
        field = dict(zip(space.axes, np.multiply(list(lengths), space.voxel), strict=True))
        self._parents_worker.cancel()
        work = partial(parents_in, self._measures, self._time_axis, field, given)
        self._parents_worker.submit(work, self._show_parents)

    def _show_parents(self, parents: Mapping[int, int] | None) -> None:
        if parents == self._parents or self._placement is None:
            return
        self.over_time.visible = parents is not None
        self.over_time.value &= parents is not None
        self._parents, column, row = parents, self._column, self._grid.selected_row()
        table = with_parents(self._measures, parents)
        super().show_table(table, self._source, self._placement, self._space)
        if column != self._column and column in table:
            self.show_column(column)
        self._grid.mark_row(row)

    def _on_over_time(self) -> None:
        self._curves.canvas.setVisible(self.over_time.value)
        self._histogram.canvas.setVisible(not self.over_time.value)
        self._draw_histogram()
        self._show_range()

    def _draw_histogram(self) -> None:
        if self._column is None or not self.over_time.value:
            super()._draw_histogram()
            return
        table, layer = self.table, self._source
        ids, time = table["label"].to_numpy(), TIME if TIME in table else f"axis_{self._time_axis}"
        colours = (layer.colormap if isinstance(layer, Labels) else label_colormap()).map(ids)
        titles = self._headers[time] if time == TIME else "frame", self._headers[self._column]
        curves = Curves(
            table[time].to_numpy(), as_floats(table[self._column]), ids, colours, titles
        )
        self._curves.draw(curves)
        self._curves.mark(self._grid.selected_row())

    def _repaint(self) -> None:
        """Keep the labels' own colours while the curves are shown, since the curves have them."""
        if self.over_time.value and self._range == (None, None):
            self._is_repaint_due = False
            self._colouring.remove()
        else:
            super()._repaint()

    def _show_range(self) -> None:
        super()._show_range()
        self.keep.enabled &= self._column not in {TIME, PARENT} - set(self._measures)

    def _on_curve(self, row: int) -> None:
        if self._grid.mark_row(row) is not None:
            self._on_chosen()

    def _mark_curve(self, *_: object) -> None:
        if self.over_time.value:
            self._curves.mark(self._grid.selected_row())
