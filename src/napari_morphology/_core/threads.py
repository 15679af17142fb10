"""Our own thread pool.

Numba's `parallel=True` is no option: under its fallback threading layer it aborts the process when
napari colours a Labels layer at the same moment. The futures of a `ThreadPoolExecutor` would cost
as much time as a quick filter of a whole image.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar, copy_context
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, TypeVar

from .jobs import checkpoint, setting

T = TypeVar("T")

# Below this many pixels, waking a thread costs more than it saves.
_WORTH_A_THREAD = 2**17
_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """Return the number of threads that an operation may use here."""
    limit = _limit.get()
    if limit is not None:
        return limit
    chosen = os.environ.get("NAPARI_MORPHOLOGY_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_limit(count: int) -> AbstractContextManager[None]:
    """Use `count` threads within the block. Pass 1 if the caller already uses all cores."""
    return setting(_limit, count)


class _Helpers:
    """The threads that wait for work. They are started when they are first needed."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget all threads, as a forked process must."""
        self._requests: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._count = 0

    def send(self, requests: Sequence[Callable[[], None]]) -> None:
        """Have each of the `requests` called by a thread, as soon as one is free."""
        while self._count < len(requests):
            Thread(target=self._serve, name="napari-morphology", daemon=True).start()
            self._count += 1
        for request in requests:
            self._requests.put(request)

    def _serve(self) -> None:
        while True:
            self._requests.get()()


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.reset)


def _run_on_threads(work: Callable[[Any], T], tasks: Sequence[Any], threads: int) -> list[T]:
    """Let this thread and its helpers each take the next task, until none is left or one fails."""
    results: list[Any] = [None] * len(tasks)
    if threads == 1:
        for index, task in enumerate(tasks):
            checkpoint()
            results[index] = work(task)
        return results
    waiting, errors = iter(range(len(tasks))), []

    def take_tasks(busy: Lock) -> None:
        if not busy.acquire(blocking=False):
            return  # The caller has finished before this helper was free.
        try:
            _limit.set(1)
            for index in waiting:
                if errors:
                    break
                checkpoint()
                results[index] = work(tasks[index])
        except BaseException as error:
            errors.append(error)
        finally:
            busy.release()

    locks = [Lock() for _ in range(threads)]
    own, *others = [partial(copy_context().run, take_tasks, busy) for busy in locks]
    _helpers.send(others)
    own()
    for busy in locks:
        busy.acquire()
    if errors:
        del errors[1:]  # Through this list, an error would keep all arrays of the tasks alive.
        raise errors.pop()
    return results


def _threads_for(count: int, pixels: float) -> int:
    return min(thread_count(), count) if count > 1 and pixels >= _WORTH_A_THREAD else 1


def run_tasks(work: Callable[[Any], T], tasks: Sequence[Any], pixels: float) -> list[T]:
    """Call `work` on every task, in any order. The number of threads depends on `pixels`."""
    results = _run_on_threads(work, tasks, _threads_for(len(tasks), pixels))
    checkpoint()
    return results


def bands(length: int, pixels: float) -> list[tuple[int, int]]:
    """Cut `range(length)` into one (start, stop) for each thread."""
    count = _threads_for(length, pixels)
    return [(length * index // count, length * (index + 1) // count) for index in range(count)]


def run_bands(work: Callable[[int, int], T], length: int, pixels: float) -> list[T]:
    """Call `work(start, stop)` on bands of `range(length)`, one band for each thread."""
    tasks = bands(length, pixels)
    results = _run_on_threads(lambda band: work(*band), tasks, len(tasks))
    checkpoint()
    return results
