"""Progress and cancelling, passed to the kernels without an argument on every function."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import MorphologyWarning

# A warning points at the first line outside this package.
_PACKAGE = "napari_morphology."

T = TypeVar("T")
CancelFlag = NDArray[np.uint8]


class Cancelled(Exception):
    """The job was cancelled, and what it had computed must not be used."""


class Job:
    """One run, which another thread may watch and cancel."""

    def __init__(self) -> None:
        self.flag: CancelFlag = np.zeros(1, np.uint8)
        self.progress = 0.0
        #: What `warn` was told during the run, each sentence once.
        self.warnings: list[str] = []

    def cancel(self) -> None:
        self.flag[0] = 1

    @property
    def cancelled(self) -> bool:
        return bool(self.flag[0])

    @contextmanager
    def running(self) -> Iterator[None]:
        """Make this the job that operations called in the block report to."""
        with setting(_job, self), setting(_progress_range, (0.0, 1.0)):
            yield


_UNWATCHED = Job()
_job: ContextVar[Job] = ContextVar("job", default=_UNWATCHED)
_is_wanted_whole = ContextVar("is_wanted_whole", default=False)
_is_muted = ContextVar("is_muted", default=False)
_progress_range: ContextVar[tuple[float, float]] = ContextVar("share", default=(0.0, 1.0))


@contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def wanted_whole() -> AbstractContextManager[None]:
    """Mark lazy results made in the block as needed in full, so a task may take many slices."""
    return setting(_is_wanted_whole, True)


def is_wanted_whole() -> bool:
    return _is_wanted_whole.get()


def without_warnings() -> AbstractContextManager[None]:
    """Drop the warnings of the block. This is for trial runs, whose results no user sees."""
    return setting(_is_muted, True)


def current_job() -> Job:
    return _job.get()


def cancel_flag() -> CancelFlag:
    """Return the flag that a long kernel polls. Call `checkpoint` when the kernel returns."""
    return _job.get().flag


def checkpoint(done: float | None = None) -> None:
    """Raise `Cancelled` if the job is cancelled. Else record that its scope is `done` so far."""
    job = _job.get()
    if job.cancelled:
        raise Cancelled
    if done is not None:
        start, width = _progress_range.get()
        job.progress = max(job.progress, start + done * width)


def warn(sentence: str) -> None:
    """Warn that the result may mislead. Outside a job, this is a Python warning."""
    if _is_muted.get():
        return
    job = _job.get()
    if job is _UNWATCHED:
        frames = [each.frame.f_globals.get("__name__", "") for each in inspect.stack(0)]
        ours = takewhile(lambda module: module.startswith(_PACKAGE), frames)
        warnings.warn(sentence, MorphologyWarning, stacklevel=len(list(ours)) + 1)
    elif sentence not in job.warnings:
        job.warnings.append(sentence)


@contextmanager
def progress_scope(index: int, count: int) -> Iterator[None]:
    """Count the progress within the block as one of `count` equal parts."""
    start, width = _progress_range.get()
    checkpoint(index / count)
    with setting(_progress_range, (start + width * index / count, width / count)):
        yield


def portions(count: int, size: int = 2**18) -> Iterator[slice]:
    """Cut `range(count)` into one or more slices, for NumPy calls that cannot be cancelled."""
    for start in range(0, count or 1, size):
        checkpoint()
        yield slice(start, min(start + size, count))


def map_with_progress(work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """Call `work` on each item in turn, and count each as an equal part of the progress."""
    results = []
    for index, item in enumerate(items):
        with progress_scope(index, len(items)):
            results.append(work(item))
    return results
