"""The frame of our controls, and the number box that most of them use."""

from collections.abc import Callable, Mapping
from typing import Any

from magicgui.widgets.bases import ValuedContainerWidget
from qtpy.QtCore import QLocale, QSize, Qt
from qtpy.QtGui import QValidator
from qtpy.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLayout,
    QPushButton,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from ..._core.catalog.kinds import Number
from ..layers.space import Space

_LARGEST = 1e300
_POPUP_MARGIN, _WIDEST_POPUP = 40, 700


class Control(ValuedContainerWidget[Any]):
    """A row of Qt widgets that magicgui sees as one widget with one value."""

    def __init__(self, *parts: QWidget | QLayout, **options: Any) -> None:
        super().__init__(layout="horizontal", labels=False, **options)
        self.margins = (0, 0, 0, 0)
        #: Whether the user has given the value, so that it no longer follows the layer.
        self.touched = False
        self._quiet = False
        self._space = Space()
        for part in parts:
            self._add(part)

    def _add(self, part: QWidget | QLayout) -> None:
        layout = self.native.layout()
        layout.addLayout(part, 1) if isinstance(part, QLayout) else layout.addWidget(part)

    def _display(self, value: Any) -> None:
        raise NotImplementedError

    def _adapt(self) -> None:
        """Update the control after the axes or the unit have changed."""

    def _edited(self, *_: object) -> None:
        if not self._quiet:
            self.touched = True
            self.changed.emit(self)

    def suggest(self, value: Any) -> None:
        """Show a value without emitting a signal, and without marking it as set by the user."""
        was_quiet, self._quiet = self._quiet, True
        try:
            self._display(value)
        finally:
            self._quiet = was_quiet

    def set_value(self, value: Any) -> None:
        self.suggest(value)
        self._edited()

    def set_space(self, space: Space) -> None:
        self._space, self._quiet = space, True
        try:
            self._adapt()
        finally:
            self._quiet = False


def button(text: str, tooltip: str, action: Callable[[], Any] | None = None) -> QPushButton:
    made = QPushButton(text, toolTip=tooltip, autoDefault=False)
    if action is not None:
        made.clicked.connect(lambda *_: action())
    return made


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class _ElidingCombo(QComboBox):
    """A combo box that shortens a long text in its middle.

    The names of an image and of its markers differ only at their end.
    """

    def shown_text(self, option: QStyleOptionComboBox | None = None) -> str:
        if option is None:
            self.initStyleOption(option := QStyleOptionComboBox())
        field = self.style().subControlRect(
            QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, self
        )
        mode = Qt.TextElideMode.ElideMiddle
        return self.fontMetrics().elidedText(self.currentText(), mode, field.width())

    def paintEvent(self, _: object) -> None:
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        option.currentText = self.shown_text(option)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        view = self.view()
        view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        view.setMinimumWidth(min(view.sizeHintForColumn(0) + _POPUP_MARGIN, _WIDEST_POPUP))
        super().showPopup()


def narrow_combo(tooltip: str = "", *, elides: bool = False) -> QComboBox:
    """Return a combo box that does not get wider for a long item."""
    combo = (_ElidingCombo if elides else QComboBox)(toolTip=tooltip, minimumContentsLength=6)
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return combo


class NumberBox(QDoubleSpinBox):
    """A number of any magnitude, without trailing zeros. A length steps by one pixel."""

    def __init__(self, kind: Number, tooltip: str = "") -> None:
        super().__init__(toolTip=tooltip, keyboardTracking=False)
        self._kind = kind
        self.setLocale(QLocale.c())
        self.setDecimals(0 if kind.integer else 30)
        self.setRange(max(kind.minimum, -_LARGEST), min(kind.maximum, _LARGEST))
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        if not kind.integer and kind.unit in (None, "intensity"):
            self.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)

    def number(self) -> float:
        return int(self.value()) if self.value().is_integer() else self.value()

    def set_space(self, space: Space) -> None:
        suffixes = {"length": f" {space.symbol}", "size": f" {space.size_symbol}", "angle": "°"}
        self.setSuffix(suffixes.get(self._kind.unit or "", ""))
        steps = {"length": min(space.voxel, default=1), "angle": 15}
        self.setSingleStep(steps.get(self._kind.unit or "", 1))

    def textFromValue(self, value: float) -> str:
        # A length that comes from the size of a pixel is shown rounded. The value stays exact.
        if self._kind.unit in ("length", "size") and f"{value:.10g}" != f"{value:.6g}":
            value = round(value) if abs(value) >= 100 else float(f"{value:.3g}")
        return f"{value:.10g}"

    def valueFromText(self, text: str) -> float:
        if text.removesuffix(self.suffix()) == self.textFromValue(self.value()):
            return self.value()
        return float(text.removesuffix(self.suffix()).replace(",", "."))

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        try:
            valid = self.minimum() <= self.valueFromText(text) <= self.maximum()
        except ValueError:
            valid = False
        return (
            QValidator.State.Acceptable if valid else QValidator.State.Intermediate,
            text,
            position,
        )

    def sizeHint(self) -> QSize:
        return QSize(110, super().sizeHint().height())

    minimumSizeHint = sizeHint


def named(tooltips: Mapping[str, str], name: str, label: str = "") -> dict[str, Any]:
    """Return the widget options of the child `name`."""
    return {"name": name, "tooltip": tooltips[name]} | ({"label": label} if label else {})
