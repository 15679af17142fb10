"""A page of rows that scrolls when the screen is too short for it."""

from typing import Any

from qtpy.QtCore import QEvent, QSize, Qt
from qtpy.QtWidgets import QFrame, QLayout, QScrollArea, QWidget

_LEAST_HEIGHT = 100


class ScrollPage(QScrollArea):
    """A scroll area that is always as wide as its rows, so it scrolls only up and down."""

    def __init__(self, rows: QLayout) -> None:
        super().__init__(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._rows = QWidget()
        self._rows.setLayout(rows)
        self.setWidget(self._rows)

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return bool(super().event(event))

    def minimumSizeHint(self) -> QSize:
        bar = self.verticalScrollBar().sizeHint().width()
        return QSize(self._rows.minimumSizeHint().width() + bar, _LEAST_HEIGHT)

    def sizeHint(self) -> QSize:
        return self._rows.sizeHint().expandedTo(self.minimumSizeHint())
