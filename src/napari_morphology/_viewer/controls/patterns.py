"""The control for a hit-or-miss pattern or a sequence of them."""

from typing import Any

import napari
import numpy as np
from qtpy.QtWidgets import QDialog, QListWidget, QVBoxLayout, QWidget

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._core.footprints.elements import Element
from ..._core.footprints.patterns import GOLAY, NAMED_PATTERNS, Pattern, as_patterns
from .base import Control, button, narrow_combo, row
from .cell_editor import CellEditor
from .cells import EITHER, OFF, ON, CellView

_CUSTOM = "custom"


def _cells(pattern: Pattern) -> Array:
    return np.where(pattern.hit, ON, np.where(pattern.miss, OFF, EITHER))


class SequenceEditor(QDialog):
    """A list of patterns, and a grid for the selected one."""

    def __init__(self, parent: QWidget, viewer: napari.Viewer, changed: Any) -> None:
        super().__init__(parent, windowTitle="Patterns")
        self._changed = changed
        self.patterns: list[Pattern] = []
        self.list = QListWidget(toolTip="The patterns, in the order in which they are applied.")
        self.list.setMaximumHeight(130)
        self.editor = CellEditor(viewer, for_pattern=True)
        layout = QVBoxLayout(self)
        layout.addWidget(self.list)
        layout.addLayout(
            row(
                button("Add", "Add a copy of this pattern.", self.add),
                button(
                    "Add its rotations",
                    "Add rotated copies of this pattern: in steps of 45° if it is 3×3, and "
                    "otherwise of 90°.",
                    self.add_rotations,
                ),
                button("Remove", "Remove this pattern.", self.remove),
                button("Up", "Apply this pattern earlier.", self.move_up),
            )
        )
        layout.addWidget(self.editor, 1)
        self.list.currentRowChanged.connect(self._select)
        self.editor.edited.connect(self._take_drawing)

    def load(self, patterns: list[Pattern], current: int = 0) -> None:
        self.patterns = patterns
        self.list.clear()
        self.list.addItems([str(pattern) for pattern in patterns])
        self.list.setCurrentRow(min(current, len(patterns) - 1))

    def add(self) -> None:
        self._replace(lambda pattern: [pattern, pattern], step=1)

    def add_rotations(self) -> None:
        self._replace(
            lambda pattern: pattern.rotations(8 if pattern.hit.shape[-2:] == (3, 3) else 4)
        )

    def remove(self) -> None:
        if len(self.patterns) > 1:
            self._replace(lambda pattern: [])

    def move_up(self) -> None:
        at = self.list.currentRow()
        self.patterns.insert(max(0, at - 1), self.patterns.pop(at))
        self.load(self.patterns, max(0, at - 1))
        self._changed(self.patterns)

    def _replace(self, by: Any, step: int = 0) -> None:
        at = self.list.currentRow()
        self.patterns[at : at + 1] = by(self.patterns[at])
        self.load(self.patterns, at + step)
        self._changed(self.patterns)

    def _select(self, at: int) -> None:
        if at >= 0:
            cells = _cells(self.patterns[at])
            self.editor.load(cells, tuple(length // 2 for length in cells.shape))

    def _take_drawing(self) -> None:
        cells, origin, at = self.editor.cells, tuple(self.editor.origin), self.list.currentRow()
        if (cells != EITHER).any():
            hit, miss = (Element(cells == state, origin).centred().mask for state in (ON, OFF))
            self.patterns[at] = Pattern(hit[0], miss[0]) if len(hit) == 1 else Pattern(hit, miss)
            self.list.item(at).setText(str(self.patterns[at]))
            self._changed(self.patterns)


class PatternsControl(Control):
    """A control whose value is the name of a method or of known patterns, or a list of them."""

    def __init__(self, viewer: napari.Viewer, methods: tuple[str, ...], **options: Any) -> None:
        self._viewer = viewer
        self._custom = [GOLAY[0]]
        self._dialog: SequenceEditor | None = None
        self._names = narrow_combo()
        self._names.addItems([*methods, *NAMED_PATTERNS, _CUSTOM])
        self.picture = CellView(
            42,
            tooltip="The first pattern. Yellow is on, dark is off, and gray is either.",
        )
        draw = button("Draw…", "Draw patterns of your own.", self.open_editor)
        super().__init__(self._names, draw, self.picture, **options)
        self._names.currentIndexChanged.connect(self._refresh)
        self._names.currentIndexChanged.connect(self._edited)

    def get_value(self) -> Any:
        name = self._names.currentText()
        return list(self._custom) if name == _CUSTOM else name

    def _display(self, value: Any) -> None:
        if not isinstance(value, str) or self._names.findText(value) < 0:
            value, self._custom = _CUSTOM, list(as_patterns(self.name, value))
        self._names.setCurrentText(value)
        self._refresh()

    def _patterns(self) -> list[Pattern]:
        """Return the patterns, or an empty list for a method that is not a sequence of patterns."""
        try:
            return list(GOLAY if self.value == "golay" else as_patterns(self.name, self.value))
        except MorphologyError:
            return []

    def _refresh(self) -> None:
        patterns = self._patterns()
        self.picture.setVisible(bool(patterns))
        if patterns:
            cells = _cells(patterns[0])
            self.picture.show_cells(cells[len(cells) // 2] if cells.ndim == 3 else cells)

    def open_editor(self) -> SequenceEditor:
        """Open the editor of the list of patterns. Each edit changes the value at once."""
        self._dialog = self._dialog or SequenceEditor(self.native, self._viewer, self.set_value)
        self._dialog.load(self._patterns() or list(self._custom))
        self._dialog.show()
        return self._dialog
