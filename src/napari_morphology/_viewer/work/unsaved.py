"""The list of unsaved works that a window offers for recovery."""

from contextlib import suppress

from napari.utils.notifications import show_warning
from psygnal import Signal
from qtpy.QtCore import QObject

from ..._work import recovery
from ..._work.recovery import UnsavedWork
from ..._work.store import Store
from ..execution.worker import Worker


class UnsavedWorks(QObject):
    """The works in the recovery folder. The folder is read in the background."""

    #: Emitted when `works` or `has_offer` may have changed.
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.works: list[UnsavedWork] = []
        #: Whether there is a work that the user has not been told of before.
        self.has_offer = False
        #: The work that this window is writing, and its edited layers that were closed. Only those
        #: need recovery.
        self.own: Store | None = None
        self.closed_layers: tuple[str, ...] = ()
        self.worker = Worker(self)

    @property
    def is_full(self) -> bool:
        return sum(each.size for each in self.works) > recovery.MOST_BYTES

    @property
    def request(self) -> str:
        """Return what the status bar asks the user to do, if anything."""
        if self.has_offer:
            return "Recover unsaved work…"
        return "Delete old unsaved work…" if self.is_full else ""

    def read(self, *, offering: bool = False) -> None:
        """Read the list again. With `offering`, tell the user about new works."""

        def show(works: list[UnsavedWork]) -> None:
            self.works = [each for each in works if not (self.own and each.path == self.own.path)]
            if self.own and self.closed_layers:
                with suppress(OSError):
                    self.works.insert(0, recovery.as_unsaved_work(self.own, self.closed_layers))
            self.has_offer &= bool(self.works)
            if offering and (new := [each for each in self.works if not each.was_offered]):
                self.has_offer = True
                show_warning(
                    f"Unsaved work on {', '.join(new[0].names[:3]) or 'some layers'} can be "
                    "recovered. Click the button in the status bar, or open Save work."
                )
            self.changed.emit()

        self.worker.submit(recovery.unsaved_works, show)

    def withdraw_offer(self) -> None:
        """Take note that the user has seen the list."""
        for work in self.works:
            work.mark_as_offered()
        self.has_offer = False
        self.changed.emit()

    def discard(self, store: Store) -> None:
        """Delete a work that is no longer needed, in the background."""
        self.worker.submit(lambda: recovery.discard(store), lambda _: None)
