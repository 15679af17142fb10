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
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ..._core.arrays import Array
from ..._core.catalog.kinds import Number, Role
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
from ..layers.placement import Placement, shown_index, transform_points
from ..layers.readings import reading_of
from ..layers.space import MEANINGS, Space
from ..layers.view import camera_of, unwrap
from ..provenance.origins import HISTORY, InputImage, Provenance
from .export import ExportPanel, with_units
from .histogram import Histogram, Range, extent_of
from .panel import text_label
from .plots import theme_colours
from .table_model import TableModel

_ROWS_THAT_SET_A_WIDTH = 30
_FORMULAS = (
    "Type a name and a formula, and press Enter. Put a semicolon between several, as in\n"
    "ratio = gfp_mean / dapi_mean; positive = gfp_mean > 200\n"
    "The new columns are part of the table's recipe."
)


class TableView(ExportPanel):
    """Shows a table. A row leads to its object, and a column's header to its histogram."""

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
        self._is_marking = False
        self._stops: list[Callable[[], None]] = []
        #: The name of a layer whose edit the table does not show.
        self._outdated_by = ""
        self._summary = text_label("summary")
        self._grid: Any = QTableView()
        self._rows = TableModel(self._grid)
        self._set_up_grid()
        tooltip = (
            "Save the rows that are shown, in this order. Numbers are saved with all their digits."
        )
        self._save = self._save_button("csv", "table", self.save_csv, tooltip)
        self._save.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        formulas = LineEdit(name="formulas", tooltip=_FORMULAS)
        formulas.native.setPlaceholderText("New column, such as ratio = gfp_mean / dapi_mean")
        # As the summary beside it, so that the two share the width.
        formulas.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        formulas.native.returnPressed.connect(self._on_formulas)
        self._summary.native.setMinimumWidth(220)
        self._add_row(self._summary, formulas, self._save)
        self._side = QWidget(self.native, visible=False)
        self._set_up_side()
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self._grid)
        splitter.addWidget(self._side)
        splitter.setStretchFactor(0, 1)
        self.native.layout().addWidget(splitter, 1)
        self._add_status()
        self._subscribe(self._viewer.events.theme, self._draw_histogram)
        self._subscribe(self._viewer.layers.events.removed, self._on_removed)

    @property
    def busy(self) -> bool:
        return super().busy or (isinstance(self._source, Labels) and adapter_of(self._source).busy)

    def _set_up_side(self) -> None:
        self._histogram = Histogram()
        self._histogram.dragged.connect(self._on_drag)
        layout = QHBoxLayout(self._side)
        layout.setContentsMargins(4, 0, 0, 0)
        layout.addWidget(self._histogram.canvas, 1)
        self._controls = QWidget(self._side)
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

    def _set_up_grid(self) -> None:
        grid, header = self._grid, self._grid.horizontalHeader()
        grid.setModel(self._rows)
        grid.setToolTip(
            "Click a row to go to its object. Click a column header to sort by that column "
            "and plot it."
        )
        grid.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        grid.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        grid.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        grid.setSortingEnabled(True)
        grid.setWordWrap(False)
        grid.setMinimumHeight(120)
        grid.verticalHeader().hide()
        grid.verticalHeader().setDefaultSectionSize(grid.fontMetrics().height() + 8)
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(_ROWS_THAT_SET_A_WIDTH)
        header.sectionClicked.connect(self._on_header)
        # A click on the selected row changes no selection, and an arrow key makes no click.
        grid.clicked.connect(self._on_chosen)
        grid.selectionModel().selectionChanged.connect(self._on_chosen)

    def show_outcome(self, outcome: Outcome, layer: Layer | None) -> None:
        """Show a new table. The derived columns of the one before stay."""
        made, earlier = outcome.provenance, self._outcome and self._outcome.provenance
        self.formulas.visible = made is not None and not made.part
        problem = None
        if made and made.step.columns:
            self.formulas.value = definitions_text(made.step.columns)
        elif made and earlier and earlier.step.columns:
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
                sideways = self._grid.horizontalScrollBar()
                self._grid.doItemsLayout()  # The new columns are the last.
                sideways.setValue(sideways.maximum())

    def _attach(self) -> None:
        self._detach()
        if self._source is not None:
            self._stops.append(on_edit(self._source, self._on_edit))
        for layer in self._viewer.layers:
            if layer is not self._source and _is_input(layer, self.provenance):
                self._stops.append(on_edit(layer, partial(self._outdate, layer.name)))

    def _detach(self) -> None:
        while self._stops:
            self._stops.pop()()

    def _on_edit(self) -> None:
        if self._source is not None:
            self._outdate(self._source.name)

    def _outdate(self, name: str) -> None:
        self._say_error(f"{name} has changed since this table was made. Please measure again.")
        self._outdated_by = name
        self._summary.value = self._described()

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

        The order, the histogram and its range stay if the columns do.
        """
        table = with_time(table, space.letters.rfind("T"), space.geometry.time_step)
        self.table, self._placement, self._space = table, placement, space
        self._layer = None if layer is None else weakref.ref(unwrap(layer))
        before, self._headers = self._headers, self._titled()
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

    def _titled(self) -> dict[str, str]:
        """The header of each column: with its unit, the meaning of its axis, or its image."""
        notes = {
            f"axis_{axis}": {"Z": "slice", "T": "frame"}.get(letter, MEANINGS[letter])
            for axis, letter in enumerate(self._space.letters)
        }
        # Several images have their names in the columns already.
        if self.provenance and (origin := self.provenance.origins.get("intensity")):
            channel = self.provenance.step.inputs["intensity"].channel
            note = origin.name + ("" if channel is None else f", channel {channel}")
            notes |= {name: note for name in self.table if "intensity_" in name}
        titles = zip(self.table, self._with_units(), strict=True)
        return {
            name: f"{title} ({notes[name]})" if name in notes else title for name, title in titles
        }

    def _described(self) -> str:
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
        """Show the histogram of a column of numbers, with no range yet; or close it."""
        if column is not None and self.table[column].dtype.kind not in "biuf":
            column = None
        self._column = column
        self._side.setVisible(column is not None)
        for limit, end in zip(self._limits, extent_of(self._values), strict=True):
            limit.suggest(float(f"{end:.3g}"))  # To start from, once its box is ticked.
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
            title, colours = self._headers[self._column], theme_colours(self._viewer)
            self._histogram.draw(self._values, title, colours, is_key=self._colours_objects)
            self._histogram.mark(self._range)

    def _on_drag(self, limits: Range) -> None:
        for limit, value in zip(self._limits, limits, strict=True):
            limit.suggest(value)
        self._show_range()

    def _on_typed(self) -> None:
        self._histogram.mark(self._range)
        self._show_range()

    def _show_range(self) -> None:
        row = self._selected_row()
        self._rows.show_only(in_range(self._column or "", self._values, *self._range))
        self._mark_row([] if row is None else [row])
        self._summary.value = self._described()

    def save_csv(self, path: PathLike) -> None:
        """Write the rows on show, as sorted. The file is there once the view is not `busy`."""
        self._write_csv(self._with_units().iloc[self._rows.order], path)

    def _say_saved(self, path: PathLike) -> None:
        count, shown = len(self.table), len(self._rows.order)
        some = f", with only the {shown:,} of {count:,} rows in the range" * (shown < count)
        self._say(f"Saved {Path(path).name}{some}.")

    def _selected_row(self) -> int | None:
        selected = self._grid.selectionModel().selectedIndexes()
        return int(self._rows.order[selected[0].row()]) if selected else None

    def _mark_row(self, rows: list[int]) -> int | None:
        """Select the first of these rows that is on show, without moving the viewer to it."""
        row = next((each for each in rows if self._rows.shown[each]), None)
        if row is not None:
            place, sideways = (
                int(np.argmax(self._rows.order == row)),
                self._grid.horizontalScrollBar(),
            )
            self._is_marking, scrolled = True, sideways.value()
            self._grid.selectRow(place)
            self._grid.scrollTo(self._rows.index(place, 0))
            sideways.setValue(scrolled)
            self._is_marking = False
        return row

    def _with_units(self) -> Any:
        derived = self.provenance.step.columns if self.provenance else ()
        space, settings = self._space, self.provenance.step.settings if self.provenance else {}
        tick = "s" if space.geometry.time_step or settings.get("time_step") else "frame"
        return with_units(self.table, space.symbol, space.size_symbol, derived, tick)

    def _on_chosen(self, *_: object) -> None:
        if (at := self._selected_row()) is not None and not self._is_marking:
            # Column by column, since a row as a whole would turn large ids into floats.
            row = {name: column.iloc[at] for name, column in self.table.items()}
            self._say()
            with self._reporting():
                self._move_to(row)
                self._select(row)

    def _move_to(self, row: Mapping[str, Any]) -> None:
        viewer, placement = self._viewer, self._placement
        if placement is None or placement.ndim > viewer.dims.ndim or not viewer.layers:
            raise MorphologyError("The measured layer is gone, so the object cannot be shown.")
        index = shown_index(viewer, placement).astype(float)
        steps = dict(zip(self._space.axes, self._space.voxel, strict=True))
        placed = False
        for axis in range(placement.ndim):
            if f"axis_{axis}" in row:
                index[axis] = row[f"axis_{axis}"]
            elif np.isfinite(row.get(f"centroid_{axis}", np.nan)):
                index[axis], placed = row[f"centroid_{axis}"] / steps[axis], True
        to_world = placement.to_world(viewer.layers.units)
        point = np.array(viewer.dims.point, float)
        point[-placement.ndim :] = transform_points(to_world, index.round())
        for axis in viewer.dims.not_displayed:
            viewer.dims.set_point(axis, point[axis])
        if placed:
            point[-placement.ndim :] = transform_points(to_world, index)
            camera_of(viewer).center = tuple(point[list(viewer.dims.displayed)])

    def _select(self, row: Mapping[str, Any]) -> None:
        if self._layer is None or "label" not in row:
            return
        layer = self._layer()
        if layer is None or layer not in self._viewer.layers:
            raise MorphologyError("The measured layer is gone, so its label cannot be selected.")
        self._viewer.layers.selection.active = layer
        # The components of a mask are numbered only in the table.
        if isinstance(layer, Labels) and reading_of(layer, Role.OBJECTS) == "labels":
            layer.selected_label = int(row["label"])


def _is_input(layer: Layer, made: Provenance | None) -> bool:
    history = layer.metadata.get(HISTORY)
    origins = made.origins.values() if made else ()
    return any(o.name == layer.name if isinstance(o, InputImage) else o is history for o in origins)
