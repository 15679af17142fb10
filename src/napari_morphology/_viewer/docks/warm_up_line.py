"""A line that says how far the warm-up has come, for as long as it runs."""

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QLabel, QWidget

from ..._warm_up.background import current_progress

_POLL_MILLISECONDS = 2000


class WarmUpLine(QLabel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, objectName="warm_up", indent=4, styleSheet="color: #878c96;")
        self.setToolTip(
            "After an installation, each operation is compiled once for your computer.\n"
            "You can work as usual. Until this is done, a first run may take a few seconds longer."
        )
        self._timer = QTimer(self, interval=_POLL_MILLISECONDS)
        self._timer.timeout.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        progress = current_progress()
        self.setVisible(progress is not None)
        if progress is None:
            self._timer.stop()
        else:
            self._timer.start()
            percent = 100 * progress.done // progress.total
            self.setText(f"Preparing the operations in the background: {percent}%")
