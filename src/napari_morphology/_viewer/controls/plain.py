"""Controls for numbers, choices, flags and lists."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QLabel, QLineEdit, QListWidget
from superqt.utils import signals_blocked

from ..._core.catalog.kinds import Number
from ..._core.errors import MorphologyError, bad_argument
from .base import Control, NumberBox, narrow_combo

_LONGEST_RANGE = 10_000


class NumberControl(Control):
    """A number box. If it is `optional`, its value is None while it is not ticked."""

    def __init__(self, kind: Number, *, optional: bool = False, **options: Any) -> None:
        self._box = NumberBox(kind)
        self._used = QCheckBox(checked=True, toolTip="Tick to set a value.")
        super().__init__(self._used, self._box, **options)
        self._used.setVisible(optional)
        self._box.setValue(1)
        self._used.toggled.connect(self._box.setEnabled)
        self._used.toggled.connect(self._edited)
        self._box.valueChanged.connect(self._edited)

    def get_value(self) -> float | None:
        return self._box.number() if self._used.isChecked() else None

    def _display(self, value: float | None) -> None:
        self._used.setChecked(value is not None)
        if value is not None:
            self._box.setValue(value)

    def _adapt(self) -> None:
        self._box.set_space(self._space)


class ChoiceControl(Control):
    def __init__(self, items: Iterable[tuple[str, Any]] = (), **options: Any) -> None:
        self._combo = narrow_combo(elides=True)
        self._values: list[Any] = []
        super().__init__(self._combo, **options)
        self.offer(items)
        self._combo.currentIndexChanged.connect(self._edited)

    @property
    def choices(self) -> tuple[Any, ...]:
        return tuple(self._values)

    def offer(self, items: Iterable[tuple[str, Any]]) -> None:
        """Replace the (text, value) items without a signal. The value stays if it is among them."""
        items, current = list(items), self.get_value()
        self._values = [value for _, value in items]
        place = self._values.index(current) if current in self._values else 0
        with signals_blocked(self._combo):
            self._combo.clear()
            self._combo.addItems([text for text, _ in items])
            self._combo.setCurrentIndex(place)

    def before_popup(self, action: Callable[[], object]) -> None:
        """Call `action` each time that the list is about to open."""
        show = self._combo.showPopup
        self._combo.showPopup = lambda: (action(), show())[1]

    def get_value(self) -> Any:
        return self._values[self._combo.currentIndex()] if self._values else None

    def _display(self, value: Any) -> None:
        if value not in self._values:
            raise bad_argument(self.name, value, f"choose from {self._values}")
        self._combo.setCurrentIndex(self._values.index(value))


class ConnectivityControl(ChoiceControl):
    _TEXTS = ((), ("2 neighbours",), ("4: sides", "8: corners too"))
    _TEXTS_3D = ("6: faces", "18: edges too", "26: corners too")

    def __init__(self, *, optional: bool, **options: Any) -> None:
        self._optional = optional
        super().__init__(**options)
        self._adapt()

    def _adapt(self) -> None:
        ndim = len(self._space.axes)
        texts = self._TEXTS[ndim] if ndim < 3 else self._TEXTS_3D
        levels = [(text, level) for level, text in enumerate(texts, 1)]
        self.offer([("default", None)] * self._optional + levels)


class FlagControl(Control):
    def __init__(self, **options: Any) -> None:
        self._box = QCheckBox()
        super().__init__(self._box, **options)
        self._box.toggled.connect(self._edited)

    def get_value(self) -> bool:
        return self._box.isChecked()

    def _display(self, value: bool) -> None:
        self._box.setChecked(bool(value))


class LengthsControl(Control):
    """A line for lengths such as `1, 2, 5`, or `first:last:step` with the last included."""

    def __init__(self, *, one_for_each_axis: bool, optional: bool = False, **options: Any) -> None:
        self._text, self._unit = QLineEdit(placeholderText="automatic" * optional), QLabel()
        self._one_for_each_axis, self._optional = one_for_each_axis, optional
        super().__init__(self._text, self._unit, **options)
        if not one_for_each_axis:
            self.tooltip = (
                f"{self.tooltip} Type a list such as 1, 2, 5, or a range as first:last:step."
            )
        self._text.editingFinished.connect(self._edited)

    def get_value(self) -> Any:
        text = re.sub(r"\s*:\s*", ":", self._text.text())
        try:
            values = [n for word in re.split(r"[,;\s]+", text) if word for n in _parse_range(word)]
        except ValueError:
            message = (
                f"{self.label} is {text!r}, which is not a list of numbers. Type numbers such as "
                "1, 2, 5, or a range as first:last:step."
            )
            raise MorphologyError(message) from None
        if self._optional and not values:
            return None
        return values[0] if self._one_for_each_axis and len(values) == 1 else values

    def _display(self, value: Any) -> None:
        if value is None or isinstance(value, str):
            self._text.setText(value or "")
            return
        values = np.ravel(value)
        steps = np.diff(values)
        if len(values) > 3 and steps[0] > 0 and np.allclose(steps, steps[0], atol=0, rtol=1e-9):
            self._text.setText(f"{values[0]:.10g}:{values[-1]:.10g}:{steps[0]:.10g}")
        else:
            self._text.setText(", ".join(f"{each:.10g}" for each in values))

    def _adapt(self) -> None:
        along = f" along {', '.join(self._space.spatial_letters)}" * self._one_for_each_axis
        self._unit.setText(self._space.symbol + along)


def _parse_range(word: str) -> list[float]:
    numbers = [float(each) for each in word.split(":")]
    if len(numbers) == 1:
        return numbers
    first, last, step = numbers if len(numbers) > 2 else (*numbers, 1)
    if not (step > 0 and 0 <= (last - first) / step < _LONGEST_RANGE):
        raise ValueError(word)
    return [float(f"{first + n * step:.12g}") for n in range(int((last - first) / step + 1e-6) + 1)]


class SidesControl(Control):
    """A check box for each spatial axis. The value is None while all are ticked."""

    def __init__(self, **options: Any) -> None:
        self._boxes = {letter: QCheckBox(letter, checked=True) for letter in "ZYX"}
        super().__init__(*self._boxes.values(), **options)
        for box in self._boxes.values():
            box.toggled.connect(self._edited)

    def get_value(self) -> tuple[int, ...] | None:
        letters, axes = self._space.letters, self._space.axes
        ticked = tuple(axis for axis in axes if self._boxes[letters[axis]].isChecked())
        return None if ticked == axes else ticked

    def _display(self, value: Iterable[int] | None) -> None:
        letters = "ZYX" if value is None else [self._space.letters[axis] for axis in value]
        for letter, box in self._boxes.items():
            box.setChecked(letter in letters)

    def _adapt(self) -> None:
        for letter, box in self._boxes.items():
            box.setVisible(letter in self._space.spatial_letters)


class ListControl(Control):
    """A list of lines of plain text. The value is the number of the selected line."""

    def __init__(self, **options: Any) -> None:
        self.list = QListWidget(wordWrap=True, toolTip=options["tooltip"])
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setMinimumHeight(120)
        super().__init__(self.list, **options)
        self.list.currentRowChanged.connect(self._edited)

    @property
    def lines(self) -> list[str]:
        return [self.list.item(row).text() for row in range(self.list.count())]

    def show_lines(self, lines: list[str]) -> None:
        """Show these lines, and keep the same row selected."""
        row = self.value
        with signals_blocked(self.list):
            self.list.clear()
            self.list.addItems(lines)
            self.list.setCurrentRow(min(row, len(lines) - 1))

    def get_value(self) -> int:
        return self.list.currentRow()

    def _display(self, value: int) -> None:
        self.list.setCurrentRow(value)
