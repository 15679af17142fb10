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


class _Share:
    """One thread's share of some work. The thread that first takes the `lock` does it."""

    __slots__ = ("call", "context", "error", "lock", "result")

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call: Callable[[], Any] | None = call
        self.error: BaseException | None = None
        self.context, self.lock = copy_context(), Lock()
        self.context.run(_limit.set, 1)

    def run(self) -> None:
        call, self.call = self.call, None
        if call:
            try:
                self.result = self.context.run(call)
            except BaseException as error:
                self.error = error


class _Helpers:
    """The threads that wait for work. They are started when they are first needed."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget all threads, as a forked process must."""
        self._offers: SimpleQueue[_Share] = SimpleQueue()
        self._count = 0

    def offer(self, shares: Sequence[_Share]) -> None:
        while self._count < len(shares):
            Thread(target=self._serve, name="napari-morphology", daemon=True).start()
            self._count += 1
        for share in shares:
            self._offers.put(share)

    def _serve(self) -> None:
        while True:
            share = self._offers.get()
            if share.lock.acquire(False):
                share.run()
                share.lock.release()
            del share  # It would keep its result alive.


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.reset)


def run_together(calls: Sequence[Callable[[], T]]) -> list[T]:
    """Run the first call on this thread, and each other on a helper, if one is free in time."""
    checkpoint()
    if len(calls) == 1:
        results = [calls[0]()]
    else:
        shares = list(map(_Share, calls))
        _helpers.offer(shares[1:])
        for share in shares:
            share.lock.acquire()
            share.run()
        results = _results(shares)
    checkpoint()
    return results


def _results(shares: list[_Share]) -> list[Any]:
    try:
        for share in shares:
            if share.error:
                raise share.error
        return [share.result for share in shares]
    finally:
        for share in shares:
            share.error = None  # In a cycle with its share, it would keep the arrays alive.


def threads_for(count: int, pixels: float) -> int:
    """Return the number of threads that `pixels` of work deserve, but no more than `count`."""
    return min(thread_count(), count) if count > 1 and pixels >= _WORTH_A_THREAD else 1


def run_tasks(work: Callable[[Any], T], tasks: Sequence[Any], pixels: float) -> list[T]:
    """Call `work` on every task, in any order. The number of threads depends on `pixels`."""
    results: list[Any] = [None] * len(tasks)
    waiting = iter(range(len(tasks)))

    def take_tasks() -> None:
        try:
            for index in waiting:
                checkpoint()
                results[index] = work(tasks[index])
        finally:
            list(waiting)  # After an error, the other threads start no further task.

    run_together([take_tasks] * threads_for(len(tasks), pixels))
    return results


def bands(length: int, pixels: float) -> list[tuple[int, int]]:
    """Cut `range(length)` into one (start, stop) for each thread."""
    count = threads_for(length, pixels)
    return [(length * index // count, length * (index + 1) // count) for index in range(count)]


def run_bands(work: Callable[[int, int], T], length: int, pixels: float) -> list[T]:
    """Call `work(start, stop)` on bands of `range(length)`, one band for each thread."""
    return run_together([partial(work, *band) for band in bands(length, pixels)])
