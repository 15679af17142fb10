"""A sortable table whose rows lead to their objects."""

import weakref
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import napari
import numpy as np
from magicgui.widgets import LineEdit, PushButton
from napari.layers import Labels, Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QSizePolicy,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from ..._core.arrays import Array
from ..._core.catalog.kinds import Number
from ..._core.errors import MorphologyError
from ..._core.formulas import as_definitions, as_floats, definitions_text
from ..._core.words import counted
from ..._files.atomic import PathLike
from ..._operations.objects.object_filtering import in_range
from ..._recipes.films import with_time
from ..controls.plain import NumberControl
from ..execution.derived import with_columns
from ..execution.outcome import Outcome
from ..layers.adapter import adapter_of, on_edit
from ..layers.placement import Placement
from ..layers.space import Space
from ..layers.view import unwrap
from ..provenance.origins import HISTORY, InputImage, Provenance
from .export import ExportPanel
from .histogram import Histogram, Range, extent_of
from .panel import text_label
from .table_grid import TableGrid
from .table_headers import column_headers, table_for_saving
from .table_navigation import move_to_row, select_label

_FORMULAS = (
    "Type a name and a formula, and press Enter. Put a semicolon between several, as in\n"
    "ratio = gfp_mean / dapi_mean; positive = gfp_mean > 200\n"
    "The new columns are part of the table's recipe."
)


class TableView(ExportPanel):
    """A dock with a table. A row leads to its object, and a column's header to its histogram."""

    _colours_objects = _scrolls = False

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        #: The table on show, as the operation gave it.
        self.table: Any = None
        self.provenance: Any = None
        self._outcome: Outcome | None = None
        self._layer: weakref.ref[Layer] | None = None
        self._placement: Placement | None = None
        self._space = Space()
        self._headers: dict[str, str] = {}
        #: The column whose histogram is on show.
        self._column: str | None = None
        self._stops: list[Callable[[], None]] = []
        #: The name of a layer whose edit the table does not show.
        self._outdated_by = ""
        self._summary = text_label("summary")
        self._grid = TableGrid()
        self._rows = self._grid.rows
        self._grid.horizontalHeader().sectionClicked.connect(self._on_header)
        self._grid.chosen.connect(self._on_chosen)
        tooltip = (
            "Save the rows that are shown, in this order. Numbers are saved with all their digits."
        )
        self._save = self._save_button("csv", "table", self.save_csv, tooltip)
        self._save.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        formulas = LineEdit(name="formulas", tooltip=_FORMULAS)
        formulas.native.setPlaceholderText("New column, such as ratio = gfp_mean / dapi_mean")
        # The summary has the same policy, so that the two share the width.
        formulas.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        formulas.native.returnPressed.connect(self._on_formulas)
        self._summary.native.setMinimumWidth(220)
        self._add_row(self._summary, formulas, self._save)
        self._plot_area = QWidget(self.native, visible=False)
        self._add_plot_area()
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self._grid)
        splitter.addWidget(self._plot_area)
        splitter.setStretchFactor(0, 1)
        self.native.layout().addWidget(splitter, 1)
        self._add_status()
        self._subscribe(self._viewer.events.theme, self._draw_histogram)
        self._subscribe(self._viewer.layers.events.removed, self._on_removed)

    @property
    def busy(self) -> bool:
        return super().busy or (isinstance(self._source, Labels) and adapter_of(self._source).busy)

    def _add_plot_area(self) -> None:
        self._histogram = Histogram(self._viewer)
        self._histogram.dragged.connect(self._on_drag)
        layout = QHBoxLayout(self._plot_area)
        layout.setContentsMargins(4, 0, 0, 0)
        layout.addWidget(self._histogram.canvas, 1)
        self._controls = QWidget(self._plot_area)
        layout.addWidget(self._controls)
        QVBoxLayout(self._controls).setContentsMargins(0, 0, 0, 0)
        for name, text, end in (("min_value", "from", "lowest"), ("max_value", "to", "highest")):
            tooltip = f"Tick this, and type the {end} value that a row may have to be shown."
            limit = NumberControl(Number(), optional=True, name=name, tooltip=tooltip)
            limit.native.findChild(QCheckBox).setText(text)
            limit.native.findChild(QCheckBox).setMinimumWidth(56)
            limit.suggest(None)
            limit.changed.connect(self._on_typed)
            self._add_row(limit, within=self._controls)
        tooltip = "Close the histogram, and show all rows and objects as they were."
        done = PushButton(name="show_all", text="Close", tooltip=tooltip)
        done.changed.connect(lambda: self.show_column(None))
        self._add_row(done, within=self._controls)

    def show_outcome(self, outcome: Outcome, layer: Layer | None) -> None:
        """Show a new table. The derived columns of the one before stay."""
        provenance, earlier = outcome.provenance, self._outcome and self._outcome.provenance
        self.formulas.visible = provenance is not None and not provenance.part
        problem = None
        if provenance and provenance.step.columns:
            self.formulas.value = definitions_text(provenance.step.columns)
        elif provenance and earlier and earlier.step.columns:
            try:
                outcome = with_columns(outcome, earlier.step.columns)
            except MorphologyError as error:
                problem = error
        self._outdated_by = ""
        self._show_outcome(outcome, layer)
        if problem:
            self._show_error(problem)

    def _show_outcome(self, outcome: Outcome, layer: Layer | None) -> None:
        self._outcome, self.provenance = outcome, outcome.provenance
        self.show_table(outcome.data, layer, outcome.placement, outcome.space)
        self._attach()

    def _on_formulas(self) -> None:
        with self._reporting():
            if self._outcome is not None:
                definitions = as_definitions(self.formulas.value)
                self._show_outcome(with_columns(self._outcome, definitions), self._source)
                self._grid.scroll_to_last_column()

    def _attach(self) -> None:
        self._detach()
        if self._source is not None:
            self._stops.append(on_edit(self._source, self._on_edit))
        for layer in self._viewer.layers:
            if layer is not self._source and _is_input(layer, self.provenance):
                self._stops.append(on_edit(layer, partial(self._mark_outdated, layer.name)))

    def _detach(self) -> None:
        while self._stops:
            self._stops.pop()()

    def _on_edit(self) -> None:
        if self._source is not None:
            self._mark_outdated(self._source.name)

    def _mark_outdated(self, name: str) -> None:
        self._say_error(f"{name} has changed since this table was made. Please measure again.")
        self._outdated_by = name
        self._summary.value = self._summary_text()

    def _on_removed(self, event: Any) -> None:
        if event.value is self._source:
            self._detach()

    def _unsubscribe(self) -> None:
        super()._unsubscribe()
        self._detach()

    def _reopen(self) -> None:
        super()._reopen()
        self._attach()

    def show_table(
        self, table: Any, layer: Layer | None, placement: Placement, space: Space
    ) -> None:
        """Show the measurements of `layer`, whose array lies at `placement`.

        If the columns are the same as before, the order, the histogram and its range stay.
        """
        table = with_time(table, space.letters.rfind("T"), space.geometry.time_step)
        self.table, self._placement, self._space = table, placement, space
        self._layer = None if layer is None else weakref.ref(unwrap(layer))
        before, self._headers = self._headers, column_headers(table, space, self.provenance)
        self._rows.fill(table, list(self._headers.values()))
        header = self._grid.horizontalHeader()
        if list(self._headers.items()) == list(before.items()):
            self._rows.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())
            self._draw_histogram()
            self._show_range()
        else:
            header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            self._grid.resizeColumnsToContents()
            self.show_column(None)
        self._save.enabled = True
        self._say()

    def _summary_text(self) -> str:
        count, shown = len(self.table), len(self._rows.order)
        rows = f"{shown:,} of " * (shown < count) + counted(count, "row")
        text = rows if self._source is None else f"{rows}, from {self._source.name}"
        if self._outdated_by:
            text += f". Out of date: {self._outdated_by} has changed"
        if self._column is not None and (odd := np.count_nonzero(~np.isfinite(self._values))):
            return f"{text}. The histogram leaves out {odd:,} with an empty or infinite value."
        return text

    @property
    def _source(self) -> Layer | None:
        return None if self._layer is None else self._layer()

    def show_column(self, column: str | None) -> None:
        """Show the histogram of a column of numbers, with no range yet. None closes it."""
        if column is not None and self.table[column].dtype.kind not in "biuf":
            column = None
        self._column = column
        self._plot_area.setVisible(column is not None)
        for limit, end in zip(self._limits, extent_of(self._values), strict=True):
            limit.suggest(float(f"{end:.3g}"))  # It appears once the box is ticked.
            limit.suggest(None)
        self._draw_histogram()
        self._show_range()

    def _on_header(self, section: int) -> None:
        if (column := self.table.columns[section]) != self._column:
            self.show_column(column)

    @property
    def _values(self) -> Array:
        if self._column is None:
            return np.zeros(len(self.table))
        column = self.table[self._column]
        return (
            as_floats(column) if column.hasnans and column.dtype.kind == "b" else column.to_numpy()
        )

    @property
    def _limits(self) -> tuple[NumberControl, NumberControl]:
        return self.min_value, self.max_value

    @property
    def _range(self) -> Range:
        return self.min_value.value, self.max_value.value

    def _draw_histogram(self) -> None:
        if self._column is not None:
            title = self._headers[self._column]
            self._histogram.draw(self._values, title, is_key=self._colours_objects)
            self._histogram.mark(self._range)

    def _on_drag(self, limits: Range) -> None:
        for limit, value in zip(self._limits, limits, strict=True):
            limit.suggest(value)
        self._show_range()

    def _on_typed(self) -> None:
        self._histogram.mark(self._range)
        self._show_range()

    def _show_range(self) -> None:
        row = self._grid.selected_row()
        self._rows.show_only(in_range(self._column or "", self._values, *self._range))
        self._grid.mark_row(row)
        self._summary.value = self._summary_text()

    def save_csv(self, path: PathLike) -> None:
        """Write the shown rows in their order. The file is complete once the view is not `busy`."""
        table = table_for_saving(self.table, self._space, self.provenance)
        self._write_csv(table.iloc[self._rows.order], path)

    def _say_saved(self, path: PathLike) -> None:
        count, shown = len(self.table), len(self._rows.order)
        some = f", with only the {shown:,} of {count:,} rows in the range" * (shown < count)
        self._say(f"Saved {Path(path).name}{some}.")

    def _on_chosen(self) -> None:
        if (at := self._grid.selected_row()) is not None:
            # Column by column, since a row as a whole would turn large ids into floats.
            row = {name: column.iloc[at] for name, column in self.table.items()}
            self._say()
            with self._reporting():
                move_to_row(self._viewer, row, self._placement, self._space)
                if self._layer is not None and (label := self._label_of(row)):
                    select_label(self._viewer, self._source, label)

    def _label_of(self, row: Mapping[str, Any]) -> int | None:
        return row.get("label")


def _is_input(layer: Layer, provenance: Provenance | None) -> bool:
    history = layer.metadata.get(HISTORY)
    origins = provenance.origins.values() if provenance else ()
    return any(o.name == layer.name if isinstance(o, InputImage) else o is history for o in origins)
