"""The grid of a table, and the Qt model behind it."""

from typing import Any

import numpy as np
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QTableView

from ..._core.arrays import Array

_TOP = QModelIndex()
_TEXT = Qt.ItemDataRole.DisplayRole
_ROWS_THAT_SET_A_WIDTH = 30


class TableGrid(QTableView):
    """A sortable grid. Its methods number the rows as the table does, however they are sorted."""

    #: Emitted when the user chooses a row.
    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.rows = TableModel(self)
        self._is_marking = False
        self.setModel(self.rows)
        self.setToolTip(
            "Click a row to go to its object. Click a column header to sort by that column "
            "and plot it."
        )
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setSortingEnabled(True)
        self.setWordWrap(False)
        self.setMinimumHeight(120)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(_ROWS_THAT_SET_A_WIDTH)
        # A click on the selected row changes no selection, and an arrow key makes no click.
        self.clicked.connect(self._on_selection)
        self.selectionModel().selectionChanged.connect(self._on_selection)

    def _on_selection(self, *_: object) -> None:
        if not self._is_marking:
            self.chosen.emit()

    def selected_row(self) -> int | None:
        selected = self.selectionModel().selectedIndexes()
        return int(self.rows.order[selected[0].row()]) if selected else None

    def mark_row(self, *rows: int | None) -> int | None:
        """Select and return the first of these rows that is shown, without emitting `chosen`."""
        row = next((each for each in rows if each is not None and self.rows.shown[each]), None)
        if row is not None:
            place, sideways = int(np.argmax(self.rows.order == row)), self.horizontalScrollBar()
            self._is_marking, scrolled = True, sideways.value()
            self.selectRow(place)
            self.scrollTo(self.rows.index(place, 0))
            sideways.setValue(scrolled)
            self._is_marking = False
        return row

    def scroll_to_last_column(self) -> None:
        self.doItemsLayout()
        self.horizontalScrollBar().setValue(self.horizontalScrollBar().maximum())


class TableModel(QAbstractTableModel):
    """A model that formats only the cells in view, and sorts a list of row numbers."""

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self._headers: list[str] = []
        self._columns: list[Array] = []
        self._sorted: Array = np.arange(0)
        #: Whether each row of the table is in the view.
        self.shown: Array = np.ones(0, bool)
        #: The table's row at each place in the view.
        self.order: Array = np.arange(0)

    def fill(self, table: Any, headers: list[str]) -> None:
        self.beginResetModel()
        self._headers, self.shown = headers, np.ones(len(table), bool)
        self._sorted = self.order = np.arange(len(table))
        self._columns = [column.to_numpy() for _, column in table.items()]
        self.endResetModel()

    def show_only(self, shown: Array) -> None:
        self.beginResetModel()
        self.shown, self.order = shown, self._sorted[shown[self._sorted]]
        self.endResetModel()

    def rowCount(self, parent: Any = _TOP) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Any = _TOP) -> int:
        return 0 if parent.isValid() else len(self._columns)

    def data(self, index: Any, role: int = _TEXT) -> Any:
        if role == _TEXT:
            return _as_text(self._columns[index.column()][self.order[index.row()]])
        if role == Qt.ItemDataRole.TextAlignmentRole:
            is_number = self._columns[index.column()].dtype.kind in "iuf"
            side = Qt.AlignmentFlag.AlignRight if is_number else Qt.AlignmentFlag.AlignHCenter
            return side | Qt.AlignmentFlag.AlignVCenter
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _TEXT) -> Any:
        is_title = role == _TEXT and orientation == Qt.Orientation.Horizontal
        return self._headers[section] if is_title else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        import pandas as pd  # Slow to import.

        if not 0 <= column < len(self._columns):
            return
        self.layoutAboutToBeChanged.emit()
        rising, before = order == Qt.SortOrder.AscendingOrder, self.order
        values = pd.Series(self._columns[column])
        self._sorted = values.sort_values(ascending=rising, kind="stable").index.to_numpy()
        self.order = self._sorted[self.shown[self._sorted]]
        # The selection stays on its object.
        places, held = np.empty_like(self._sorted), self.persistentIndexList()
        places[self.order] = np.arange(len(self.order))
        moved = [self.index(int(places[before[each.row()]]), each.column()) for each in held]
        self.changePersistentIndexList(held, moved)
        self.layoutChanged.emit()


def _as_text(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float | np.floating):
        return f"{cell:.0f}" if 1e5 <= abs(float(cell)) < 1e15 else f"{cell:.5g}"
    return str(cell)
