"""One dock for everything: the common jobs, a list to search, and the chosen operation."""

from functools import partial
from typing import Any

import napari
from magicgui.widgets import LineEdit, PushButton
from napari.layers import Labels, Layer
from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtGui import QColor
from qtpy.QtWidgets import (
    QApplication,
    QFrame,
    QGridLayout,
    QHeaderView,
    QLabel,
    QScrollArea,
    QSplitter,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)
from superqt.utils import signals_blocked

from ..._core.catalog.operations import Family, Operation, Result
from ..._core.errors import bad_argument
from ..._operations import catalog
from ..docks.panel import Panel
from ..docks.warm_up_line import WarmUpLine
from ..layers.readings import why_unsuitable
from ..live.markers import can_be_source
from .index import show_panel
from .jobs import JOBS, CommonJob
from .operation import OperationWidget
from .search import search
from .widgets import widget_for

_NAME = Qt.ItemDataRole.UserRole
_PANEL = _NAME + 1
_PANELS = "Panels for whole jobs"
_DIMMED = QColor(135, 140, 150)
_WIDTH, _LIST_HEIGHT = 400, 170


class _Page(QScrollArea):
    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, 3 * _LIST_HEIGHT)

    def minimumSizeHint(self) -> QSize:
        return QSize(_WIDTH, _LIST_HEIGHT)


class Workbench(Panel):
    """A panel in which to find an operation, try it, and go on from its result."""

    _scrolls = False

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        #: The widget of the chosen operation.
        self.widget: OperationWidget | None = None
        self._widgets: dict[str, OperationWidget] = {}
        self._input: Layer | None = None
        box = LineEdit(
            name="search",
            tooltip="Search by name. Names from MATLAB, ImageJ and textbooks work too.",
        )
        box.native.setPlaceholderText("Search: top-hat, imfill, spur…")
        box.native.setClearButtonEnabled(True)
        box.changed.connect(self._fill_list)
        box.native.returnPressed.connect(self._choose_first)
        tooltip = "Show the common jobs and the list of all operations again."
        browse = PushButton(name="browse", text="All tools", tooltip=tooltip, visible=False)
        browse.changed.connect(self._on_browse)
        self._add_row(box, browse)
        self._jobs = self._add_jobs()
        self._list_view = QTreeWidget(headerHidden=True, columnCount=2, indentation=12)
        self._list_view.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self._list_view.setMinimumWidth(_WIDTH)
        self._list_view.setToolTip("An operation is dimmed if it does not fit the selected layer.")
        self._list_view.currentItemChanged.connect(self._on_item)
        self._list_view.itemClicked.connect(self._on_click)
        self._list_view.itemActivated.connect(self._open)
        self._pages = QVBoxLayout(QWidget(self.native))
        self._pages.setContentsMargins(0, 0, 0, 0)
        self._title = QLabel(indent=4, styleSheet="font-weight: bold;")
        self._pages.addWidget(self._title)
        self._pages.addStretch(1)
        page = self._page = _Page(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        page.setWidget(self._pages.parentWidget())
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self._list_view)
        splitter.addWidget(page)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([_LIST_HEIGHT, 3 * _LIST_HEIGHT])
        self.native.layout().addWidget(splitter, 1)
        self.native.layout().addWidget(WarmUpLine(self.native))
        self.margins = (2, 2, 2, 2)
        # A preview is selected for a moment as it is added.
        self._selected = QTimer(self.native, singleShot=True, interval=0)
        self._selected.timeout.connect(self._follow_selection)
        self._last_active: Layer | None = None
        self._subscribe(self._viewer.layers.selection.events.active, self._on_selection)
        self._follow_selection()
        self._fill_list()
        self._show_list(True)

    def _add_jobs(self) -> QWidget:
        holder = QWidget(self.native)
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 4, 0, 0)
        grid.setColumnStretch(1, 1)
        grid.addWidget(QLabel("<b>What do you want to do?</b>"), 0, 0, 1, 2)
        for row, job in enumerate(JOBS, 1):
            button = PushButton(name=job.name, text=job.title, tooltip=job.summary)
            button.changed.connect(partial(self._start, job))
            self._add_row(button)
            grid.addWidget(button.native, row, 0)
            grid.addWidget(QLabel(job.summary, wordWrap=True), row, 1)
        grid.addWidget(QLabel("<b>Or choose one operation</b>"), len(JOBS) + 1, 0, 1, 2)
        self.native.layout().addWidget(holder)
        return holder

    def _start(self, job: CommonJob, *_: object) -> None:
        if job.panel:
            panel = show_panel(self._viewer, job.panel)
            if job.recipe:
                panel.open_recipe(job.recipe)
            return
        widget = self.choose(job.operation)
        marker = widget.operation.marker
        if marker and widget._form.source is not None and widget[marker].value is None:
            widget.new_marker.native.click()

    def _show_list(self, shown: bool) -> None:
        """Show or hide the list. The common jobs are shown only while no operation is chosen."""
        has_form = self.widget is not None
        self._list_view.setVisible(shown)
        self._jobs.setVisible(not has_form and not self.search.value.strip())
        self._page.setVisible(has_form)
        self.browse.visible = has_form

    def _on_browse(self) -> None:
        if self.widget is not None:
            self.widget._put_away()
        self.widget, self.search.value = None, ""
        with signals_blocked(self._list_view):
            self._list_view.setCurrentItem(None)
        self._show_list(True)

    @property
    def busy(self) -> bool:
        return self._selected.isActive() or any(each.busy for each in self._widgets.values())

    def choose(self, name: str) -> OperationWidget:
        """Show the widget of the operation with this function name."""
        if name not in catalog():
            raise bad_argument("name", name, "give the name of an operation, such as 'opening'")
        widget = self._show_form(name)
        self._show_list(False)
        self.search.native.selectAll()  # The next search replaces this one.
        return widget

    def _show_form(self, name: str) -> OperationWidget:
        self._follow_selection()
        if name not in self._widgets:
            widget = self._widgets[name] = widget_for(name)(self._viewer)
            widget.applied.connect(partial(self._on_applied, widget))
            widget.margins = (4, 4, 4, 4)
            self._pages.insertWidget(1, widget.native)
            self.native.layout().addWidget(widget._footer)  # Apply never scrolls out of view.
        if self.widget is not self._widgets[name]:
            if self.widget is not None:
                self.widget._put_away()
            self.widget = self._widgets[name]
            self._title.setText(self.widget.operation.title)
            self._offer_input()
            self.widget._bring_back()
        self._mark_chosen()
        return self.widget

    def _items(self) -> list[QTreeWidgetItem]:
        flags = Qt.MatchFlag.MatchContains | Qt.MatchFlag.MatchRecursive
        return [item for item in self._list_view.findItems("", flags) if item.data(0, _NAME)]

    def _fill_list(self) -> None:
        query, view = self.search.value.strip(), self._list_view
        with signals_blocked(view):
            view.clear()
            # Results are listed best first, and so not by family.
            headings = [] if query else [*(each.value for each in Family), _PANELS]
            groups = {each: QTreeWidgetItem(view, [each]) for each in headings}
            for entry in search(query):
                if isinstance(entry, Operation):
                    item = QTreeWidgetItem(groups.get(entry.family.value, view), [entry.title])
                    item.setData(0, _NAME, entry.name)
                else:
                    texts = [entry.title, "opens in a tab"]
                    item = QTreeWidgetItem(groups.get(_PANELS, view), texts)
                    item.setData(0, _PANEL, entry.title)
                    item.setToolTip(0, entry.summary)
            if not view.topLevelItemCount():
                QTreeWidgetItem(view, ["Nothing was found. Try another word."])
        self._dim_unsuitable()
        self._mark_chosen()
        self._show_list(bool(query) or self.widget is None)

    def _dim_unsuitable(self) -> None:
        reasons: dict[Any, str] = {}
        for item in self._items():
            operation = catalog()[item.data(0, _NAME)]
            needs = (operation.colour, operation.inputs[operation.source])
            if needs not in reasons:
                reasons[needs] = why_unsuitable(operation, self._input)
            reason = reasons[needs]
            item.setText(1, reason.removeprefix("It ").split(",")[0].rstrip("."))
            for column in (0, 1):
                item.setData(column, Qt.ItemDataRole.ForegroundRole, _DIMMED if reason else None)
                item.setToolTip(column, f"{operation.summary.replace('`', '')} {reason}".strip())

    def _mark_chosen(self) -> None:
        chosen = self.widget and self.widget.operation.name
        for item in self._items():
            if item.data(0, _NAME) == chosen:
                with signals_blocked(self._list_view):
                    self._list_view.setCurrentItem(item)

    def _on_item(self, item: QTreeWidgetItem | None, _: object = None) -> None:
        # The arrow keys show each form beneath the list. A click waits for the button's release,
        # since the list would move away under the mouse.
        is_by_key = QApplication.mouseButtons() == Qt.MouseButton.NoButton
        if item is not None and item.data(0, _NAME) and is_by_key:
            self._show_form(item.data(0, _NAME))
            self._show_list(True)

    def _on_click(self, item: QTreeWidgetItem, _: int) -> None:
        item.setExpanded(not item.isExpanded())
        self._open(item)

    def _open(self, item: QTreeWidgetItem, _: int = 0) -> None:
        if title := item.data(0, _PANEL):
            show_panel(self._viewer, title)
        elif name := item.data(0, _NAME):
            self.choose(name)

    def _choose_first(self) -> None:
        if self.search.value.strip():
            self._open(self._list_view.topLevelItem(0))

    def _on_selection(self) -> None:
        self._selected.start()

    def _follow_selection(self) -> None:
        active = self._viewer.layers.selection.active
        if self._input is not None and self._input not in self._viewer.layers:
            self._input = None
        if active is not self._last_active and active is not self._input and can_be_source(active):
            self._input = active
            if self.widget is not None and not self.widget._is_using(active):
                self._offer_input()
        if self._input is None:
            self._input = next(filter(can_be_source, reversed(self._viewer.layers)), None)
        self._last_active = active
        self._dim_unsuitable()

    def _offer_input(self) -> None:
        if self.widget is not None and self._input is not None:
            self.widget._take_source(self._input)

    def _on_applied(self, widget: OperationWidget, layer: Layer) -> None:
        if not can_be_source(layer):
            return
        self._input, operation, source = layer, widget.operation, widget._form.source
        is_clear = isinstance(layer, Labels) or layer.blending == "additive"
        if source is not None and type(source) is type(layer) and is_clear:
            source.visible = False  # It would show through its result.
        # An operation with markers is tried again on the same image, and not on its own result.
        if widget is not self.widget or (
            operation.result is Result.SAME and len(operation.inputs) == 1
        ):
            widget.live.value = widget is not self.widget and widget.live.value
            self._offer_input()
        self._dim_unsuitable()

    def _on_close(self) -> None:
        super()._on_close()
        for widget in self._widgets.values():
            widget._on_close()

    def _reopen(self) -> None:
        super()._reopen()
        if self.widget is not None:
            self.widget._reopen()
