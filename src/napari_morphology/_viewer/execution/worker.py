"""Running work off the GUI thread."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from typing import Any
from weakref import ref

from qtpy.QtCore import QObject, Qt, QTimer, Signal

from ..._core.jobs import Cancelled, Job, checkpoint

_TICK_MS = 30


class _Messenger(QObject):
    """The one Qt object that other threads touch. It has no parent, so it outlives every worker."""

    #: Any thread emits it, with a weak reference to the worker whose job has ended.
    job_ended = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.job_ended.connect(self._tell_worker, Qt.ConnectionType.QueuedConnection)

    def _tell_worker(self, reference: "ref[Worker]") -> None:
        if (worker := reference()) is not None and worker.busy:
            worker.tick()


_messenger = cache(_Messenger)


class _Jobs(deque[tuple[Job, Future[Any], Callable[[Any], None]]]):
    """Each job that is not delivered yet, with its future and the function that gets its result."""

    def abandon(self) -> None:
        for job, _, _ in self:
            job.cancel()
        self.clear()


class Worker(QObject):
    """A queue of jobs, which run one after another on a thread of its own.

    That thread never touches the worker or its widget, so Qt may destroy both during a run.
    """

    #: Emitted often while there is work, and once when there is no more.
    ticked = Signal()
    failed = Signal(object)
    #: Emitted after a result, with the sentences that say why it may mislead.
    warned = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="napari-morphology-worker")
        self._waiting = _Jobs()
        self._is_delivering = False
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self.tick)
        # A lambda would crash the process here. If another thread collects the worker as garbage,
        # Qt destroys it later, and calls a function that Python has already cleared.
        self.destroyed.connect(self._waiting.abandon)

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    @property
    def progress(self) -> float:
        return self._waiting[0][0].progress if self._waiting else 0.0

    def submit(self, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Run `work`, and then `deliver` its result on the GUI thread, unless it was cancelled."""
        job, messenger, reference = Job(), _messenger(), ref(self)

        def run() -> Any:
            # The traceback of a cancelled job would keep its arrays from the next one.
            with job.running(), suppress(Cancelled):
                checkpoint()
                return work()
            job.cancel()
            return None

        future = self._thread.submit(copy_context().run, run)
        self._waiting.append((job, future, deliver))
        future.add_done_callback(lambda _: messenger.job_ended.emit(reference))
        self._timer.start()

    def wait(self, seconds: float) -> None:
        """Wait up to `seconds` and deliver what finishes meanwhile. This blocks the window."""
        wait([future for _, future, _ in self._waiting if not future.cancelled()], seconds)
        self._deliver_results()

    def cancel(self) -> None:
        """Stop the kernels of all jobs. They are `busy` until they really have stopped."""
        for job, future, _ in self._waiting:
            job.cancel()
            future.cancel()

    def tick(self) -> None:
        """Deliver what has finished, unless this call comes from an event loop in a delivery."""
        if not self._is_delivering:
            self._is_delivering = True
            try:
                self._deliver_results()
            finally:
                self._is_delivering = False

    def _deliver_results(self) -> None:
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
