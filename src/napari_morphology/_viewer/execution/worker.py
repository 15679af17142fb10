"""Running work off the GUI thread."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ..._core.jobs import Cancelled, Job, checkpoint

_POLL_MS = 10


class Worker(QObject):
    """Does jobs one after another on a thread of its own.

    The GUI thread polls, and the other thread touches no Qt object. So a widget may be destroyed at
    any moment of a run.
    """

    #: Emitted often while there is work, and once when there is no more.
    ticked = Signal()
    failed = Signal(object)
    #: Emitted after a result, with the sentences that say why it may mislead.
    warned = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="napari-morphology-worker")
        self._waiting: deque[tuple[Job, Future[Any], Callable[[Any], None]]] = deque()
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        waiting = self._waiting
        self.destroyed.connect(lambda: _abandon(waiting))

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    @property
    def progress(self) -> float:
        return self._waiting[0][0].progress if self._waiting else 0.0

    def submit(self, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Run `work`, and then `deliver` its result on the GUI thread, unless it was cancelled."""
        job = Job()

        def run() -> Any:
            # The traceback of a cancelled job would keep its arrays from the next one.
            with job.running(), suppress(Cancelled):
                checkpoint()
                return work()
            job.cancel()
            return None

        self._waiting.append((job, self._thread.submit(copy_context().run, run), deliver))
        self._timer.start()

    def wait(self, seconds: float) -> None:
        """Wait up to `seconds` and deliver what finishes meanwhile. This blocks the window."""
        wait([future for _, future, _ in self._waiting if not future.cancelled()], seconds)
        self._poll()

    def cancel(self) -> None:
        """Stop the kernels of all jobs. They are `busy` until they really have stopped."""
        for job, future, _ in self._waiting:
            job.cancel()
            future.cancel()

    def _poll(self) -> None:
        while self._waiting and self._waiting[0][1].done():
            job, future, deliver = self._waiting.popleft()
            try:
                if not job.cancelled:
                    deliver(future.result())
                    if job.warnings:
                        self.warned.emit(job.warnings)
            except Cancelled:
                pass
            except Exception as error:
                self.failed.emit(error)
        if not self._waiting:
            self._timer.stop()
        self.ticked.emit()


def _abandon(waiting: deque[Any]) -> None:
    for job, _, _ in waiting:
        job.cancel()
    waiting.clear()
