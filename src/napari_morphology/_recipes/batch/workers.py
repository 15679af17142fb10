"""The threads, or the cluster, that work through a batch.

Threads suffice on one machine because the kernels release the interpreter's lock. They also share
the compiled code and the cancel flag, and are safe in a Qt process, which must not fork.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from typing import Any

import psutil

from ..._core.errors import MorphologyError
from ..._core.jobs import Job, checkpoint, current_job
from ..._core.threads import thread_count, thread_limit
from ..._files.images import is_store
from .items import Item
from .outcomes import ImageStatus, Progress, Status
from .record import code_digest
from .task import Task, is_small_field

_POLL_SECONDS = 0.1
# A generous guess at the memory that a recipe takes for each byte of its file.
_MEMORY_PER_BYTE = 60

#: Takes a task that has ended with its status, and the summed progress of the running tasks.
_Notify = Callable[[Task | None, ImageStatus | None, float], None]


def run_tasks(
    tasks: Sequence[Task], workers: int | None, report: Callable[[Progress], None]
) -> list[ImageStatus]:
    """Run the tasks on threads, or on the current dask cluster if there is one."""
    batch, outcomes = current_job(), dict[Item, ImageStatus]()

    def notify(task: Task | None, outcome: ImageStatus | None, running_share: float) -> None:
        if task and outcome:
            outcome = outcomes[task.item] = replace(outcome, item=task.item)
        batch.progress = (len(outcomes) + running_share) / len(tasks)
        report(Progress(len(outcomes), len(tasks), batch.progress, outcome))

    sizes, client = _sizes(tasks), _client()
    # An image in chunks fills all cores or the whole cluster by itself.
    here = [task for task in tasks if client is None or sizes[task.item] is None]
    _on_threads(here, workers or _thread_count(sizes.values()), notify)
    if whole := [task for task in tasks if task.item not in outcomes]:
        try:
            suspects = _on_cluster(client, whole, workers, notify)
            # A worker that dies takes all its images with it. Alone, only the cause fails again.
            causes = _on_cluster(client, suspects, 1, notify)
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise MorphologyError(
                "The connection to the cluster was lost. The finished images are kept. Run the "
                "same command again to go on."
            ) from error
        for task in causes:
            why = (
                "Each worker of the cluster that tried this image has died. Give the workers "
                "more memory."
            )
            notify(task, ImageStatus.failure(task.item, MorphologyError(why)), 0)
    return [outcomes[task.item] for task in tasks]


def _client() -> Any:
    if "distributed" not in sys.modules:  # Then there is none, and dask is slow to import.
        return None
    from ..._chunked.engine.cluster import current_client

    return current_client()


def _sizes(tasks: Sequence[Task]) -> dict[Item, int | None]:
    """Return the size of each image in bytes, or None for one that is processed in chunks."""
    sizes: dict[Item, int | None] = {}
    of_plates: dict[object, int | None] = {}
    for item in (task.item for task in tasks):
        sizes[item] = 0
        with suppress(OSError, MorphologyError):
            if not is_store(item.files[0]):
                sizes[item] = sum(path.stat().st_size for path in item.files)
                continue
            plate = item.path.absolute().parent.parent.parent, "well" in item.fields
            if plate not in of_plates:
                image = item.read()
                of_plates[plate] = image.data.nbytes if is_small_field(item, image) else None
            sizes[item] = of_plates[plate]
    return sizes


def _thread_count(sizes: Iterable[int | None]) -> int:
    memory = psutil.virtual_memory().available
    largest = max((memory if size is None else size for size in sizes), default=0)
    return max(1, min(thread_count(), memory // (_MEMORY_PER_BYTE * largest + 1)))


def _on_threads(tasks: Sequence[Task], workers: int, notify: _Notify) -> None:
    cores, waiting = thread_count(), deque(tasks)
    running: dict[Future[ImageStatus], tuple[Task, Job]] = {}
    # Until one file is done, it has all cores: threads that import and compile at once only wait.
    at_once = 1

    def work(task: Task, job: Job, threads: int) -> ImageStatus:
        with job.running(), thread_limit(threads):
            return task.run()

    def running_share() -> float:
        return sum(job.progress for _, job in running.values())

    with ThreadPoolExecutor(workers, thread_name_prefix="napari-morphology-batch") as pool:
        try:
            while waiting or running:
                checkpoint()
                while waiting and len(running) < at_once:
                    threads = max(1, cores // min(at_once, len(running) + len(waiting)))
                    task, job = waiting.popleft(), Job()
                    running[pool.submit(work, task, job, threads)] = task, job
                notify(None, None, running_share())
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    outcome = future.result()
                    at_once = workers if outcome.status is Status.DONE else at_once
                    notify(running.pop(future)[0], outcome, running_share())
        finally:
            for _, job in running.values():
                job.cancel()


def _on_cluster(
    client: Any, tasks: Sequence[Task], workers: int | None, notify: _Notify
) -> list[Task]:
    """Run the tasks, and return those that dask has given up because their workers died."""
    from distributed import KilledWorker

    from ..._chunked.engine.cluster import executor, run_whole

    waiting, running, given_up = deque(tasks), dict[Future[ImageStatus], Task](), []
    with executor() as (pool, _):
        while waiting or running:
            checkpoint()
            # This is asked each time, since workers come and go. A queue makes a cluster grow.
            at_once = workers or 2 * sum(client.nthreads().values()) + 1
            while waiting and len(running) < at_once:
                task = waiting.popleft()
                running[pool.submit(run_whole, _run_remote, task.absolute(), code_digest())] = task
            notify(None, None, 0)
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                task = running.pop(future)
                try:
                    notify(task, future.result(), 0)
                except KilledWorker:
                    given_up.append(task)
    return given_up


def _run_remote(task: Task, code: str) -> ImageStatus:
    if code != code_digest():
        raise MorphologyError(
            "A worker of the cluster has another version of napari-morphology. Install the same "
            "version on all machines."
        )
    if not task.entries.out.is_dir():
        raise MorphologyError(
            f"A worker of the cluster does not see {task.entries.out}. Keep the images and the "
            "results in a folder that has the same path on all machines."
        )
    return task.run()
