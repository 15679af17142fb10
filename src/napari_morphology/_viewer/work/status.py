"""Report how safe the edits are, in napari's status bar and in the Save work panel."""

import html
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import ref

import napari
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QPushButton

from ..._work import recovery
from ..docks.error_messages import error_message
from ..panels.index import SAVE_WORK, show_panel
from .watching import LayerWatch

if TYPE_CHECKING:
    from .keeper import Keeper

_RED, _ORANGE = "background: #c9302c; color: white;", "background: #f0ad4e; color: black;"


@dataclass(frozen=True)
class Status:
    #: A few words for the status bar, and whole sentences for the panel.
    brief: str = ""
    text: str = "Nothing has been edited or saved yet."
    #: Why saving fails, if it does.
    failure: str = ""
    is_pending: bool = False
    needs_attention: bool = False


def _names(watches: Iterable[LayerWatch]) -> str:
    return ", ".join(each.layer.name for each in watches)


def _left_out(name: str) -> str:
    return (
        f"{name} is a lazy layer without a file, so it is left out. Use Save to OME-Zarr to keep "
        "it."
    )


def status_of(keeper: "Keeper") -> Status:
    named, unnamed, elsewhere = keeper.named, keeper.unnamed, keeper.edited_elsewhere()
    is_kept = unnamed is not None and all(unnamed.is_current(each.layer) for each in elsewhere)
    where = f"kept for recovery in {recovery.recovery_folder()}"
    reasons = [error_message(each.error) for each in (named, unnamed) if each and each.error]
    if unnamed and unnamed.error and elsewhere:
        failure = " ".join(reasons)
        text = f"The edits of {_names(elsewhere)} are not on any disk. {failure}"
        return Status("Edits are NOT saved", text, failure)
    if named and named.error:
        text = f"The work is not saved. {reasons[0]} Until then, your edits are {where}."
        return Status("Work is NOT saved", text, reasons[0])
    if named and any(named.is_behind(each.layer) for each in keeper.members()):
        return Status("Saving…", "Saving…", is_pending=True)
    if elsewhere and not is_kept:
        return Status("Keeping edits…", f"Your edits are being {where}.", is_pending=True)
    for saver in filter(None, (named, unnamed)):
        names = [name for key, name in saver.left_out().items() if keeper.is_edited(saver, key)]
        if names:
            text = f"Only the edited parts of {', '.join(names)} are kept. {_left_out(names[0])}"
            return Status("Not all layers are saved", text, needs_attention=True)
    if named and elsewhere:
        text = f"The work does not hold {_names(elsewhere)}, whose edits are only {where}."
        advice = " Press Save to add them." if keeper.takes_new_layers else ""
        return Status("Not all layers are saved", text + advice, needs_attention=True)
    if named:
        at = time.strftime(" at %H:%M:%S", time.localtime(named.saved_at)) if named.saved_at else ""
        text = f"Saved to {named.store.path}{at}. Edits are saved in the background."
        return Status("Saved", " ".join([text, *map(_left_out, named.left_out().values())]))
    if elsewhere:
        text = f"Your edits are {where}. Press Save to keep them under a name of your own."
        return Status("Edits kept for recovery", text)
    return Status()


class StatusButton(QPushButton):
    """The button in the status bar. A click opens the Save work panel."""

    def __init__(self, window: Any, viewer: napari.Viewer) -> None:
        super().__init__(objectName="napari-morphology saving")
        self._viewer = ref(viewer)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Otherwise it takes the keys from the canvas.
        self.clicked.connect(self._open_panel)
        window.statusBar().addPermanentWidget(self)
        self.hide()

    def show_status(self, status: Status, offer: str) -> None:
        """Show the status, with an `offer` about earlier unsaved work unless saving fails."""
        colour = _RED if status.failure else _ORANGE if offer or status.needs_attention else ""
        self.setText(
            status.brief if status.failure else " · ".join(filter(None, (status.brief, offer)))
        )
        self.setToolTip(f"<p>{html.escape(status.text)}</p>")
        self.setStyleSheet(f"QPushButton {{ padding: 0 8px; {colour} }}")
        self.setVisible(bool(self.text()))

    def _open_panel(self) -> None:
        if (viewer := self._viewer()) is not None:
            show_panel(viewer, SAVE_WORK.title)
