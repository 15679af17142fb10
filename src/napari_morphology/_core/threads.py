"""Our own thread pool.

Numba's `parallel=True` is no option: under its fallback threading layer it aborts the process when
napari colours a Labels layer at the same moment.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

from .jobs import checkpoint, setting

T = TypeVar("T")

# Below this many pixels, waking a thread costs more than it saves.
_WORTH_A_THREAD = 2**17
_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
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


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(os.cpu_count() or 1, 4), thread_name_prefix="napari-morphology")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_tasks(work: Callable[[Any], T], tasks: Sequence[Any], pixels: float) -> list[T]:
    """Call `work` on every task, in any order. The number of threads depends on `pixels`."""
    if len(tasks) == 1:  # On a small crop, all that follows would cost more than the work.
        checkpoint()
        result = work(tasks[0])
        checkpoint()
        return [result]
    workers = min(thread_count(), len(tasks)) if pixels >= _WORTH_A_THREAD else 1
    results: list[Any] = [None] * len(tasks)
    waiting = iter(range(len(tasks)))

    def drain() -> None:
        with thread_limit(1 if workers > 1 else thread_count()):
            for index in waiting:
                checkpoint()
                results[index] = work(tasks[index])

    helpers = [_pool().submit(copy_context().run, drain) for _ in range(workers - 1)]
    try:
        drain()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    checkpoint()
    return results


def bands(length: int, pixels: float) -> list[tuple[int, int]]:
    """Cut `range(length)` into one (start, stop) for each thread."""
    count = max(1, min(thread_count(), length)) if pixels >= _WORTH_A_THREAD else 1
    return list(pairwise(length * index // count for index in range(count + 1)))


def run_bands(work: Callable[[int, int], T], length: int, pixels: float) -> list[T]:
    """Call `work(start, stop)` on bands of `range(length)`, one band for each thread."""
    return run_tasks(lambda band: work(*band), bands(length, pixels), pixels)
