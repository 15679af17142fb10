"""Running dask graphs under the current job, on threads or on a cluster."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any
from weakref import WeakSet

import dask
import dask.array as da
from dask.core import flatten
from dask.task_spec import DataNode, Task

from ..._core.arrays import is_lazy
from ..._core.errors import MorphologyError, MorphologyWarning, missing_library, require_memory
from ..._core.jobs import Job, cancel_flag, checkpoint, current_job, progress_scope, setting, warn
from ..._core.threads import thread_count, thread_limit

POLL_SECONDS = 0.02
#: How the name starts of tasks that compute graphs of their own, and keep their results.
GLOBAL_PASS = "whole-frame-"
_LOOKS_AT_REST, _SECONDS_BETWEEN_LOOKS = 5, 1
_ONE_THREAD = ("sync", "synchronous", "single-threaded")
# On a worker of a cluster: the job of each of our tasks that is running, by the task's key.
_running: dict[Any, Job] = {}
# Through these only we compute, and we wait for each result.
_own_clients: WeakSet[Any] = WeakSet()
# Set within a task that does all its work on the worker's own thread.
_is_on_its_own = ContextVar("is_on_its_own", default=False)


@contextmanager
def scheduler(address: str | None) -> Iterator[None]:
    """Compute on the cluster whose scheduler is at `address`; with None, change nothing."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise missing_library("distributed", "A cluster") from error
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise MorphologyError(
            f"No dask scheduler answers at {address!r} ({error}). Start a scheduler there, or "
            "leave the address out to work on this computer."
        ) from error
    _own_clients.add(client)
    with client:
        yield


def current_client() -> Any:
    """Return the `distributed.Client` that dask would use now, or None."""
    distributed, chosen = sys.modules.get("distributed"), dask.config.get("scheduler", None)
    if distributed is None or _is_on_its_own.get():
        return None
    if isinstance(chosen, distributed.Client):
        return chosen
    if chosen in (None, "distributed", "dask.distributed"):
        with suppress(ValueError):
            return distributed.get_client() if current_worker() else distributed.Client.current()
    return None


def current_worker() -> Any:
    """Return the worker of a cluster that runs this task, or None."""
    if "distributed" in sys.modules and not _is_on_its_own.get():
        with suppress(ValueError):
            return sys.modules["distributed"].get_worker()
    return None


def after_pending_work(action: Callable[[], None]) -> None:
    """Do `action` now, or on a cluster once it is idle, since the user may have futures there."""
    client = None if current_worker() else current_client()
    if client is None or client in _own_clients:
        action()
        return

    def wait_and_act() -> None:
        rests = 0
        # What was sent a moment ago may not have reached the scheduler, so one look is too few.
        while rests < _LOOKS_AT_REST and client.status == "running":
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            with suppress(Exception):  # The client may close at any moment.
                rests = 0 if any(client.processing().values()) else rests + 1
        action()

    threading.Thread(target=wait_and_act, daemon=True).start()


def run_task(work: Callable[..., Any], *arguments: Any) -> Any:
    """Run `work` on one block, cancellably. It gets one thread, since dask uses all cores."""
    job, worker = Job(), current_worker()  # A job of its own, or one block would count as all.
    key = worker.get_current_task() if worker else None
    if worker:
        _running[key] = job
    else:
        job.flag = cancel_flag()
    try:
        with job.running(), thread_limit(1):
            checkpoint()
            result = work(*arguments)
    finally:
        _running.pop(key, None)
    for sentence in job.warnings:
        sys.modules["distributed"].warn(sentence, MorphologyWarning) if worker else warn(sentence)
    return result


def run_whole(work: Callable[..., Any], *arguments: Any) -> Any:
    """Do as `run_task`, for work that reports its own warnings and does not use the cluster."""

    def alone() -> Any:
        with setting(_is_on_its_own, True):
            result = work(*arguments)
        current_job().warnings.clear()
        return result

    return run_task(alone)


def compute(array: Any) -> Any:
    """Compute `array` into memory. Report to the current job, and stop if that is cancelled."""
    if not is_lazy(array):
        return array
    array = da.asarray(array)
    advice = "take a part of it, or save it as OME-Zarr"
    require_memory(2 * array.nbytes, f"An image of the shape {array.shape}", advice)
    keys = array.__dask_keys__()
    blocks = iter(compute_keys(array.dask, list(flatten(keys))))
    join, arguments = array.__dask_postcompute__()
    return join(_nested(keys, blocks), *arguments)


def _nested(keys: Any, blocks: Iterator[Any]) -> Any:
    """Return the blocks in lists that are nested as their keys are."""
    return [_nested(key, blocks) for key in keys] if isinstance(keys, list) else next(blocks)


def compute_keys(graph: Mapping[Any, Any], keys: Sequence[Any]) -> list[Any]:
    """Compute the value of each key, under the current job."""
    # Run from here and not as tasks, global passes can report their progress.
    first, known, client = _global_passes(graph, keys), {}, current_client()
    for number, task in enumerate(first):
        with progress_scope(number, len(first) + 1):
            known[task.key] = DataNode(task.key, task())
    with progress_scope(len(first), len(first) + 1):
        if client:
            values = _on_cluster(client, da.optimize(graph, list(keys)), list(keys))
        else:
            # When a task ends, dask's threads run all that waited for it before anything else. That
            # would load every block of a stored frame ahead of the blocks that it is to meet. So
            # the passes are kept from being fused, and stand in the plain graph as finished data.
            values = _here({**da.optimize(graph, [*keys, *known]), **known}, list(keys))
        checkpoint(1)
    return list(values)


def _global_passes(graph: Any, keys: Sequence[Any]) -> list[Task]:
    """Return the tasks of the global passes that `keys` need.

    dask does not promise the form of its layers. A pass that is not found here still runs, as an
    ordinary task that shows no progress.
    """
    try:
        layers = [each for name, each in graph.layers.items() if name.startswith(GLOBAL_PASS)]
        needed = graph.cull(set(keys)).get_all_external_keys() if layers else set()
        tasks = [task for layer in layers for key, task in layer.items() if key in needed]
    except (AttributeError, TypeError):
        return []
    return [each for each in tasks if isinstance(each, Task) and not each.dependencies]


def _thread_count() -> int:
    is_serial = dask.config.get("scheduler", None) in _ONE_THREAD
    return 1 if is_serial else dask.config.get("num_workers", 0) or thread_count()


class _Threads(ThreadPoolExecutor):
    """A pool of threads whose tasks belong to the job of whoever submits them."""

    def submit(self, work: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return super().submit(copy_context().run, work, *arguments, **keywords)


def _here(tasks: Any, keys: list[Any]) -> Any:
    def report(key: Any, value: Any, graph: Any, state: Any, thread: Any) -> None:
        left = sum(len(state[name]) for name in ("waiting", "ready", "running"))
        checkpoint(len(state["finished"]) / (len(state["finished"]) + left))

    # With a pool of our own, no task is still writing when an error reaches the caller.
    callbacks = [(None, None, None, report, None)]
    with _Threads(_thread_count()) as pool:
        return dask.threaded.get(tasks, keys, pool=pool, callbacks=callbacks)


def _on_cluster(client: Any, tasks: Any, keys: list[Any]) -> Any:
    futures = client.get(tasks, keys, sync=False)
    try:
        while pending := sum(not future.done() for future in futures):
            checkpoint(1 - pending / len(futures))
            if failed := [future for future in futures if future.status == "error"]:
                client.gather(failed)
            time.sleep(POLL_SECONDS)
        return client.gather(futures)
    except BaseException:
        client.cancel(futures)
        _stop_abandoned_tasks(client)
        raise


def _stop_abandoned_tasks(client: Any) -> None:
    """Stop the kernels of cancelled tasks, which dask lets run on, and wait until they end."""
    while True:
        time.sleep(5 * POLL_SECONDS)  # The scheduler hears of the cancelling a moment later.
        running = set().union(*client.run(_running_keys, on_error="ignore").values())
        abandoned = running.difference(*client.processing().values())
        if not abandoned:
            return
        client.run(_cancel, abandoned, on_error="ignore")


def _running_keys() -> set[Any]:
    return set(_running)


def _cancel(keys: set[Any]) -> None:
    for key in keys:
        _running.get(key, Job()).cancel()


@contextmanager
def executor() -> Iterator[tuple[Executor, int]]:
    """Yield an executor and how many tasks it runs at once, for tasks that depend on the last."""
    client = current_client()
    if client is None:
        with _Threads(_thread_count()) as pool:
            yield pool, _thread_count()
        return
    pool = client.get_executor(pure=False)
    try:
        yield pool, max(1, sum(client.nthreads().values()))
    except BaseException:
        pool.shutdown(wait=False)
        _stop_abandoned_tasks(client)
        raise
