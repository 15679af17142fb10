"""Controls for the input layers, their axes and their voxel size."""

from collections.abc import Sequence
from typing import Any

import napari
from napari.layers import Layer
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QLineEdit

from ..._core.errors import bad_argument
from ..._core.words import by_sides
from ..layers.readings import IS_COLOURING
from ..layers.space import MEANINGS, PIXELS
from ..layers.view import unwrap
from .base import Control, narrow_combo
from .plain import ChoiceControl

NO_LAYER = "(none)"
_AXES_TOOLTIP = "What each axis is: T is time, C is the channel, and Z, Y and X are space."


class LayerControl(ChoiceControl):
    """A choice of one layer, or None, which is shown as `blank`. A removed layer gives None."""

    def __init__(
        self,
        viewer: napari.Viewer,
        types: tuple[type[Layer], ...],
        blank: str = NO_LAYER,
        **options: Any,
    ) -> None:
        self._viewer, self._types, self.blank = viewer, tuple(types), blank
        super().__init__(**options)
        self.reset_choices()

    def reset_choices(self, *_: Any) -> None:
        before = self.get_value()
        layers = [
            layer for layer in reversed(self._viewer.layers) if isinstance(layer, self._types)
        ]
        layers = [layer for layer in layers if IS_COLOURING not in layer.metadata]
        self.offer([(self.blank, None), *((layer.name, layer) for layer in layers)])
        if self.get_value() is not before:
            self.touched = False
            self.changed.emit(self)

    def fill_if_empty(self) -> None:
        """List the layers again. If none is chosen, choose the selected one or else the top one."""
        self.reset_choices()
        if self.value is None and (layers := self.choices[1:]):
            active = self._viewer.layers.selection.active
            self.value = active if active in layers else layers[0]

    def _display(self, value: Any) -> None:
        super()._display(unwrap(value))


class AxesControl(Control):
    """A control with a letter for each axis of the layer. Its value is a text such as "TYX"."""

    def __init__(self, name: str = "axes", tooltip: str = _AXES_TOOLTIP) -> None:
        self._combos: list[QComboBox] = []
        self._rgb = QLabel("RGB")
        #: The shape and the letters that `describe` got last.
        self.layer_axes: tuple[tuple[int, ...], str] = ((), "")
        super().__init__(self._rgb, name=name, tooltip=tooltip)
        self._rgb.hide()

    def follow(self, shape: Sequence[int], letters: str) -> None:
        """Show the axes of a layer. The user's correction stays if they are the same as before."""
        if (tuple(shape), letters) != self.layer_axes:
            self.describe(shape, letters)

    def describe(self, shape: Sequence[int], letters: str) -> None:
        """Show the axes of another layer, and forget the user's correction."""
        self.touched, self.layer_axes = False, (tuple(shape), letters)
        self._rgb.setVisible(letters.endswith("S"))
        while len(self._combos) > len(shape):
            self._combos.pop().deleteLater()
        while len(self._combos) < len(shape):
            combo = narrow_combo()
            combo.setMinimumContentsLength(1)
            combo.setStyleSheet("min-width: 14px;")
            for index, letter in enumerate("TCZYX"):
                combo.addItem(letter)
                combo.setItemData(index, MEANINGS[letter], Qt.ItemDataRole.ToolTipRole)
            combo.currentIndexChanged.connect(self._edited)
            self.native.layout().insertWidget(len(self._combos), combo)
            self._combos.append(combo)
        for axis, combo in enumerate(self._combos):
            combo.setToolTip(f"Axis {axis}, of length {shape[axis]}. {self.tooltip}")
        self.suggest(letters)

    @property
    def has_channels(self) -> bool:
        return bool(set("CS") & set(self.value))

    def get_value(self) -> str:
        letters = "".join(combo.currentText() for combo in self._combos)
        return letters if self._rgb.isHidden() else f"{letters}S"

    def _display(self, value: str | Sequence[int]) -> None:
        count = len(self._combos)
        if not isinstance(value, str):  # The spatial axes, as the function takes them.
            spatial = dict(
                zip(sorted((axis % count for axis in value), reverse=True), "XYZ", strict=False)
            )
            value = "".join(spatial.get(axis, "T") for axis in range(count))
        letters = value.upper().removesuffix("S")
        if len(letters) != count or set(letters) - set("TCZYX"):
            raise bad_argument(
                "axes", value, f"give one of T, C, Z, Y and X for each of {count} axes"
            )
        for combo, letter in zip(self._combos, letters, strict=True):
            combo.setCurrentText(letter)


class UnitControl(ChoiceControl):
    """A choice between the layer's unit and pixels."""

    def __init__(self) -> None:
        tooltip = "The unit of all lengths, areas and volumes in this widget."
        super().__init__([(PIXELS, PIXELS)], name="unit", label="sizes in", tooltip=tooltip)

    def follow(self, unit: str) -> None:
        """Offer the layer's unit, and choose it unless the user has chosen."""
        self.offer((each, each) for each in dict.fromkeys((unit, PIXELS)))
        if not self.touched:
            self.suggest(unit)


class SpacingControl(Control):
    """A line that shows the voxel size. That is the layer's, unless a script sets the value."""

    #: Emitted with a voxel size that the user has entered for the layer.
    typed = Signal(str)

    def __init__(self, *, editable: bool = False, **options: Any) -> None:
        self._text = QLineEdit(readOnly=not editable)
        self.given: Any = None
        super().__init__(self._text, **options)
        self._text.editingFinished.connect(self._on_typed)

    def _on_typed(self) -> None:
        if self._text.isModified():
            text, self.given = self._text.text(), None
            self._adapt()
            self.typed.emit(text)

    def get_value(self) -> Any:
        return self._space.spacing if self.given is None else self.given

    def _display(self, value: Any) -> None:
        self.given = value
        self._adapt()

    def _adapt(self) -> None:
        space = self._space
        sizes = by_sides(space.voxel, ".4g") if self.given is None else self.given
        unit = "pixel" if space.unit == PIXELS else space.unit
        self._text.setText(f"{sizes} {unit} ({space.spatial_letters})")
        self._text.setCursorPosition(0)
