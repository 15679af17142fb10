"""The base of all our docked widgets, with workers, a status line and a clean exit."""

import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import napari
from magicgui.widgets import Container, Label, ProgressBar, PushButton, Widget
from qtpy.QtCore import Qt, QTimer
from qtpy.QtOpenGLWidgets import QOpenGLWidget
from qtpy.QtWidgets import (
    QApplication,
    QDockWidget,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..._core.errors import MorphologyError
from ..._kernels.jit import is_compiling
from ..._warm_up.background import start_warm_up
from ..controls.layers import AxesControl
from ..execution.worker import Worker
from ..layers.space import check_letters
from ..layers.view import unwrap
from .error_messages import CONTROL_NAMES, error_message, is_unexpected
from .notices import Notices
from .scrolling import ScrollPage
from .tabs import join_tabs

# A bar that shows for less than this only flickers.
_PATIENCE_SECONDS = 0.25
_WARNING_STYLE = "border-left: 3px solid #f0ad4e; padding-left: 6px;"
_ERROR_STYLE = "border-left: 3px solid #d9534f; padding-left: 6px;"


def text_label(name: str, text: str = "") -> Label:
    """Return a label of wrapped text. It never widens its dock, and never reads text as markup."""
    label = Label(name=name, value=text)
    label.native.setWordWrap(True)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
    policy.setHeightForWidth(True)
    label.native.setSizePolicy(policy)
    return label


class Panel(Container):
    """A magicgui container whose children are reached by name, as `panel.status`."""

    #: What this panel calls the options that an error may name.
    _option_names = CONTROL_NAMES
    #: Whether its rows scroll. A panel that is mostly one list or plot shrinks that instead.
    _scrolls = True

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__()
        viewer = napari_viewer or napari.current_viewer()
        if viewer is None:
            raise MorphologyError("This widget needs a napari viewer: open one first.")
        self._viewer: napari.Viewer = unwrap(viewer)
        start_warm_up()
        #: Holds the rows. Once the panel is docked, they scroll.
        self._layout: Any = self.native.layout()
        self._pinned: QWidget | None = None
        self._size_before: Any = None
        self._workers: list[Worker] = []
        self._subscriptions: list[tuple[Any, Callable[..., None]]] = []
        self._closed = False
        self._notices: Notices | None = None
        self._busy_since: float | None = None
        self._status = text_label("status")
        self._report = ""
        self._copy_report = QPushButton("Copy the error details", self.native, visible=False)
        self._copy_report.setToolTip(
            "Copy the technical details of the error, to paste them into a bug report."
        )
        self._copy_report.clicked.connect(lambda: QApplication.clipboard().setText(self._report))
        self._progress = ProgressBar(name="progress", visible=False, tooltip="How much is done.")
        self._cancel = PushButton(name="cancel", text="Cancel", visible=False)
        self._cancel.tooltip = "Stop the running computation."
        self._cancel.changed.connect(self._on_cancel)
        self._worker = self._new_worker()
        # A dock gets its place in the window only after it has got its widget.
        self._docked = QTimer(self.native, singleShot=True, interval=0)
        self._docked.timeout.connect(self._join_tabs)
        self.native_parent_changed.connect(self._on_parent_changed)
        self.native.destroyed.connect(self._unsubscribe)
        self._subscribe(self._viewer.layers.events.removing, self._make_canvas_current)
        if hasattr(self._viewer, "window"):
            from ..work.keeper import keeper_of  # That module imports the panels.

            keeper_of(self._viewer)

    @property
    def busy(self) -> bool:
        """Return whether a result is still to come."""
        is_checking = self._notices is not None and self._notices.busy
        return is_checking or any(worker.busy for worker in self._workers)

    def _make_canvas_current(self) -> None:
        """Make the canvas's OpenGL context current before napari removes a layer.

        napari frees a layer's buffers in whichever context is current. After a dock has been drawn
        that is Qt's own context, and a later draw then crashes the process.
        """
        if (canvas := self._viewer_canvas()) is not None:
            canvas.makeCurrent()

    def _viewer_canvas(self) -> Any:
        """Return napari's canvas as a Qt widget, or None for a viewer without a window."""
        menu = getattr(getattr(self._viewer, "window", None), "main_menu", None)
        return menu and menu.window().centralWidget().findChild(QOpenGLWidget)

    def _add_row(self, *widgets: Widget, within: QWidget | None = None) -> None:
        """Add children side by side, without the column of labels."""
        row, layout = QHBoxLayout(), self._layout
        self._labels = False
        for widget in widgets:
            self.append(widget)
            layout.removeWidget(widget.native)
            layout.addSpacing(0)  # magicgui expects an item for each child.
            row.addWidget(widget.native)
        self._labels = True
        (layout if within is None else within.layout()).addLayout(row)

    def append(self, widget: Widget, within: QWidget | None = None) -> None:
        super().append(widget)
        # magicgui counts children to find the end, and the layout has other items too.
        layout, parent = self._layout, widget.native.parent()
        holder = widget.native if parent is layout.parentWidget() else parent
        layout.removeWidget(holder)
        if within is not None:
            layout.addSpacing(0)
        (layout if within is None else within.layout()).addWidget(holder)

    def _action_button(
        self, action: Callable[[], None], *, name: str, text: str, tooltip: str
    ) -> PushButton:
        """Return a button that clears the status line, calls `action`, and shows its error."""

        def act() -> None:
            with self._reporting():
                self._say()
                action()

        button = PushButton(name=name, text=text, tooltip=tooltip)
        button.changed.connect(act)
        return button

    def _add_footer(self) -> QWidget:
        """Return a place below the rows, which stays in sight while they scroll."""
        self._pinned = QWidget(self.native)
        QVBoxLayout(self._pinned).setContentsMargins(0, 0, 0, 0)
        self._layout.addWidget(self._pinned)
        return self._pinned

    def _let_rows_scroll(self) -> None:
        """Put the rows in a scroll area, so that the panel never makes the window taller."""
        if self._scrolls and self._layout is self.native.layout():
            self._layout.addStretch()
            page = ScrollPage(self._layout)
            outer = QVBoxLayout(self.native)
            outer.setContentsMargins(0, 0, 0, 0)
            outer.addWidget(page, 1)
            if self._pinned is not None:
                self._layout.removeWidget(self._pinned)
                self._pinned.setContentsMargins(9, 0, 9, 4)
                outer.addWidget(self._pinned)

    def _add_status(self, within: QWidget | None = None) -> None:
        self._add_row(self._progress, self._cancel, within=within)
        self._add_row(self._status, within=within)
        (within.layout() if within else self._layout).addWidget(self._copy_report)
        # magicgui measures its labels in a smaller font than napari draws them in.
        for label in self.native.findChildren(QLabel):
            label.setMinimumWidth(round(label.minimumWidth() * 1.2))

    def _add_notices(self, within: QWidget | None = None) -> Notices:
        """Add the children `notice`, `mend` and `keep_scales`. Call `watch` on the result."""
        label, button = text_label("notice"), PushButton(name="mend")
        label.native.setStyleSheet(_WARNING_STYLE)
        label.tooltip = "Something about the chosen layers may make the result wrong."
        button.tooltip = (
            "Set the scale of this layer, and of the layers on the same pixel grid. The "
            "pixel values do not change."
        )
        self._add_row(label, within=within)
        keep = PushButton(name="keep_scales", text="Keep their scales")
        keep.tooltip = "Leave the layers as they are, and use them as you see them in the viewer."
        self._add_row(button, keep, within=within)
        notices = self._notices = Notices(self._viewer, label, button, keep, self._new_worker())
        button.changed.connect(self._mend)
        keep.changed.connect(notices.accept)
        keep.changed.connect(self._on_calibrated)
        self._subscribe(self._viewer.layers.events, notices.on_layer_event)
        return notices

    def _mend(self) -> None:
        with self._reporting():
            if self._notices is not None:
                self._notices.mend()
                self._on_calibrated()

    def _calibrate_from_files(self, axes: AxesControl | None = None) -> bool:
        """Give the watched layers their files' calibration, and return whether any has changed.

        Call it before anything is computed. What the user has set in `axes` stays.
        """
        letters = axes.value if axes is not None and axes.touched else ""
        if letters:
            check_letters(letters)
        if has_changed := self._notices is not None and self._notices.calibrate_from_files(letters):
            self._on_calibrated()
        return has_changed

    def _on_calibrated(self) -> None:
        """Update the controls after the layers have got another scale or other axes."""

    def _new_worker(self) -> Worker:
        worker = Worker(self.native)
        worker.ticked.connect(self._show_progress)
        worker.failed.connect(self._show_error)
        worker.warned.connect(self._show_warnings)
        self._workers.append(worker)
        return worker

    def _say(self, text: str = "") -> None:
        self._status.value = text
        self._status.native.setStyleSheet("")
        self._copy_report.hide()

    def _say_error(self, text: str) -> None:
        self._status.value = text
        self._status.native.setStyleSheet(_ERROR_STYLE)
        self._copy_report.hide()

    def _show_error(self, error: BaseException) -> None:
        self._say_error(error_message(error, self._option_names))
        if is_unexpected(error):
            self._report = f"napari-morphology {version('napari-morphology')}\n"
            self._report += "".join(traceback.format_exception(error))
            self._copy_report.show()

    def _show_warnings(self, sentences: list[str]) -> None:
        """Add the warnings to the text that the status line already shows."""
        self._say(" ".join([self._status.value, *sentences]).strip())
        self._status.native.setStyleSheet(_WARNING_STYLE)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Show an error in the block as a sentence."""
        try:
            yield
        except Exception as error:
            self._show_error(error)

    def _show_progress(self) -> None:
        running = [worker for worker in self._workers if worker.busy]
        now = time.monotonic()
        self._busy_since = (self._busy_since or now) if running else None
        shown = now - (self._busy_since or now) > _PATIENCE_SECONDS
        if shown != (not self._progress.native.isHidden()):
            self._progress.visible = self._cancel.visible = shown
        if shown:
            bar, done, compiling = self._progress.native, running[0].progress, is_compiling()
            bar.setMaximum(100 if done or compiling else 0)
            bar.setValue(int(100 * done))
            bar.setFormat("Compiling, only this once…" if compiling else "%p%")

    def _on_cancel(self) -> None:
        for worker in self._workers:
            worker.cancel()
        self._say("Cancelled.")

    def _subscribe(self, emitter: Any, callback: Callable[..., None]) -> None:
        """Listen to a napari event for as long as the widget is open."""
        self._subscriptions.append((emitter, callback))
        emitter.connect(callback)

    def _unsubscribe(self) -> None:
        self._closed = True
        if self._notices is not None:
            self._notices.stop()
        for emitter, callback in self._subscriptions:
            emitter.disconnect(callback)

    def _on_parent_changed(self, parent: object) -> None:
        # Closing a dock does not destroy its widget; it only takes the parent away.
        if parent is None:
            self._on_close()
            return
        if isinstance(self.native.parent(), QDockWidget):
            self._let_rows_scroll()
            self._size_before = self._viewer.window.main_menu.window().size()
        self._docked.start()
        if self._closed:
            self._reopen()

    def _join_tabs(self) -> None:
        join_tabs(self.native)
        self._align_names()
        # Until it became a tab, the dock lay below the others, which may have stretched the window.
        size, self._size_before = self._size_before, None
        if size is not None and (window := self.native.window()).height() > size.height():
            window.layout().activate()
            window.resize(window.width(), size.height())

    def _align_names(self) -> None:
        """Give the names of the controls one width, in the font that napari draws them in."""
        titles = {child.label for child in self if child.name}
        names = [each for each in self.native.findChildren(QLabel) if each.text() in titles]
        width = max((each.sizeHint().width() for each in names if each.isVisible()), default=0)
        for each in names:
            each.setMinimumWidth(max(each.minimumWidth(), width))

    def _reopen(self) -> None:
        self._closed = False
        for emitter, callback in self._subscriptions:
            emitter.connect(callback)

    def _on_close(self) -> None:
        self._unsubscribe()
        for worker in self._workers:
            worker.cancel()
