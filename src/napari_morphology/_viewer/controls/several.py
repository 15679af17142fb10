"""A control that picks several layers or channels for one input, and names each."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from napari.layers import Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QHeaderView, QTreeWidget, QTreeWidgetItem, QVBoxLayout
from superqt.utils import signals_blocked

from ..._core.errors import bad_argument
from ..._recipes.model import distinct
from ..layers.view import unwrap
from .base import Control

#: A layer, and one of its channels if it has several.
LayerChannel = tuple[Layer, int | None]

_LAYER, _NAME = range(2)
_MOST_ROWS = 6
_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class SeveralControl(Control):
    """A control whose value maps names to picks, or is None while its list is folded away."""

    def __init__(self, **options: Any) -> None:
        self._switch = QCheckBox("Several")
        self._tree: Any = QTreeWidget(rootIsDecorated=False)
        self._tree.setHeaderLabels(["layer", "name in the table"])
        self._tree.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._tree.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self._tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        # napari's dark theme leaves an empty box without a frame.
        self._tree.setStyleSheet("QTreeView::indicator:unchecked { border: 1px solid gray; }")
        self._items: dict[LayerChannel, QTreeWidgetItem] = {}
        # The names that the user has given. The others follow their layers.
        self._names: dict[LayerChannel, str] = {}
        self._offered: list[tuple[LayerChannel, str]] = []
        column = QVBoxLayout()
        column.addWidget(self._switch)
        column.addWidget(self._tree)
        super().__init__(column, **options)
        self._tree.hide()
        self._switch.toggled.connect(self._tree.setVisible)
        self._switch.toggled.connect(self._edited)
        self._tree.itemChanged.connect(self._on_item_changed)
        self._tree.itemClicked.connect(self._on_item_clicked)

    def offer(self, picks: Iterable[LayerChannel]) -> None:
        """List these layers and channels without a signal. Ticks and names stay."""
        offered = [(pick, pick[0].name) for pick in picks]
        if offered == self._offered:
            return
        ticked, self._offered = self._ticked(), offered
        with signals_blocked(self._tree):
            self._tree.clear()
            self._items = {pick: QTreeWidgetItem(self._tree) for pick, _ in offered}
            self._names = {pick: name for pick, name in self._names.items() if pick in self._items}
            for (layer, channel), item in self._items.items():
                item.setText(_LAYER, layer.name if channel is None else f"{channel}: {layer.name}")
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        self._show(ticked)
        rows = min(len(offered), _MOST_ROWS) * self._tree.sizeHintForRow(0)
        self._tree.setFixedHeight(rows + 2 * self._tree.header().sizeHint().height())

    def _ticked(self) -> list[LayerChannel]:
        return [pick for pick, item in self._items.items() if item.checkState(_LAYER) == _TICKED]

    def _show(self, ticked: list[LayerChannel]) -> None:
        """Show the ticked picks under distinct names, since each starts its own columns."""
        with signals_blocked(self._tree):
            order = sorted(self._items, key=lambda pick: pick not in self._names)
            names = distinct(self._names.get(pick) or _usual_name(*pick) for pick in order)
            for pick, name in zip(order, names, strict=True):
                self._items[pick].setText(_NAME, name)
                self._items[pick].setCheckState(_LAYER, _TICKED if pick in ticked else _UNTICKED)

    def _on_item_clicked(self, item: QTreeWidgetItem, column: int) -> None:
        if column == _NAME:
            self._tree.editItem(item, _NAME)

    def _on_item_changed(self, item: QTreeWidgetItem, column: int) -> None:
        if column == _NAME:
            pick = next(pick for pick, each in self._items.items() if each is item)
            self._names[pick] = item.text(_NAME).strip()
            self._show([*self._ticked(), pick])
        self._edited()

    def get_value(self) -> dict[str, LayerChannel] | None:
        if not self._switch.isChecked():
            return None
        return {self._items[pick].text(_NAME): pick for pick in self._ticked()}

    def _display(self, value: Mapping[str, Any] | None) -> None:
        """Show the value. A layer without channels may be given instead of its pick."""
        names = {}
        for name, each in (value or {}).items():
            layer, channel = each if isinstance(each, tuple) else (each, None)
            pick = unwrap(layer), channel
            if pick not in self._items:
                raise bad_argument(self.name, name, "give a layer, or a layer and its channel")
            names[pick] = name
        self._names |= names
        self._show(list(names))
        self._switch.setChecked(value is not None)


def _usual_name(layer: Layer, channel: int | None) -> str:
    if channel is not None:
        return f"c{channel}"
    return re.sub(r"\W+", "_", layer.name).strip("_") or "image"
