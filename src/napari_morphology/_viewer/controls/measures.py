"""Controls for groups of measures, and for the name of a column."""

from collections.abc import Iterable
from typing import Any

from qtpy.QtWidgets import QCheckBox, QComboBox, QGridLayout

from ..._core.catalog.columns import FEATURE_COLUMNS, OWN_COLUMNS
from .base import Control, narrow_combo

_TICKS_IN_A_ROW = 2
_OF_INPUTS = ("intensity_mean", "intensity_median", "intensity_max", "contents_count")
_ONLY_IN = {
    2: ("perimeter", "circularity", "feret_min"),
    3: ("surface_area", "sphericity", "axis_middle", "elevation"),
}


class SubsetControl(Control):
    """A check box for each option."""

    def __init__(self, choices: Iterable[str], **options: Any) -> None:
        self._boxes, grid = {name: QCheckBox(name) for name in choices}, QGridLayout()
        for place, (name, box) in enumerate(self._boxes.items()):
            if columns := FEATURE_COLUMNS.get(name):
                box.setToolTip(f"Add these columns to the table: {', '.join(columns)}.")
            grid.addWidget(box, *divmod(place, _TICKS_IN_A_ROW))
        super().__init__(grid, **options)
        for box in self._boxes.values():
            box.toggled.connect(self._edited)

    def get_value(self) -> tuple[str, ...]:
        return tuple(name for name, box in self._boxes.items() if box.isChecked())

    def _display(self, value: str | Iterable[str]) -> None:
        chosen = [value] if isinstance(value, str) else list(value)
        for name, box in self._boxes.items():
            box.setChecked(name in chosen)


class ColumnControl(Control):
    """A list of the usual columns to pick from. Any other column can be typed."""

    def __init__(self, **options: Any) -> None:
        self._combo = narrow_combo()
        self._combo.setEditable(True)
        self._combo.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        super().__init__(self._combo, **options)
        self._adapt()
        self._combo.activated.connect(self._edited)
        self._combo.lineEdit().editingFinished.connect(self._edited)

    def get_value(self) -> str:
        return self._combo.currentText().strip()

    def _display(self, value: str) -> None:
        self._combo.setCurrentText(value)

    def _adapt(self) -> None:
        ndim, shown = len(self._space.axes), self.get_value()
        absent = [name for own, names in _ONLY_IN.items() if own != ndim for name in names]
        names = (*OWN_COLUMNS, *_OF_INPUTS)
        self._combo.clear()
        self._combo.addItems([name for name in names if name not in absent])
        self._display(shown or names[0])
