"""The threads that work through a batch.

Threads suffice because the kernels release the interpreter's lock. They also share the compiled
code and the cancel flag, and are safe in a Qt process, which must not fork.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress

import psutil

from ..._core.errors import MorphologyError
from ..._core.jobs import Cancelled, Job, current_job
from ..._core.threads import thread_count, thread_limit
from ..._files.images import is_store
from .items import Item
from .outcomes import ImageStatus, Progress, Status
from .task import Task, is_small_field

_POLL_SECONDS = 0.1
# A generous guess at the memory that a recipe takes for each byte of its file.
_MEMORY_PER_BYTE = 60


def _worker_count(tasks: Sequence[Task]) -> int:
    largest, plates = 1, set()
    for item in (task.item for task in tasks):
        with suppress(OSError, MorphologyError):
            if not is_store(item.files[0]):
                largest = max(largest, sum(path.stat().st_size for path in item.files))
            elif (plate := item.path.absolute().parent.parent.parent) not in plates:
                image = item.read()
                if not is_small_field(item, image):
                    return 1  # dask fills the cores with its chunks.
                largest = max(largest, image.data.nbytes)
                plates.add(plate)
    room = psutil.virtual_memory().available // (_MEMORY_PER_BYTE * largest)
    return max(1, min(thread_count(), room))


def work_through(
    tasks: Sequence[Task], workers: int | None, report: Callable[[Progress], None]
) -> list[ImageStatus]:
    batch, cores, workers = current_job(), thread_count(), workers or _worker_count(tasks)
    waiting, outcomes = deque(tasks), dict[Item, ImageStatus]()
    running: dict[Future[ImageStatus], Job] = {}
    # Until one file is done, it has all cores: threads that import and compile at once only wait.
    at_once = 1

    def work(task: Task, job: Job, threads: int) -> ImageStatus:
        with job.running(), thread_limit(threads):
            return task.run()

    def tell(outcome: ImageStatus | None = None) -> None:
        done = len(outcomes) + sum(job.progress for job in running.values())
        batch.progress = done / len(tasks)
        report(Progress(len(outcomes), len(tasks), batch.progress, outcome))

    with ThreadPoolExecutor(workers, thread_name_prefix="napari-morphology-batch") as pool:
        try:
            while waiting or running:
                if batch.cancelled:
                    raise Cancelled
                while waiting and len(running) < at_once:
                    threads = max(1, cores // min(at_once, len(running) + len(waiting)))
                    job = Job()
                    running[pool.submit(work, waiting.popleft(), job, threads)] = job
                tell()
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    del running[future]
                    outcome = outcomes[future.result().item] = future.result()
                    at_once = workers if outcome.status is Status.DONE else at_once
                    tell(outcome)
        finally:
            for job in running.values():
                job.cancel()
    return [outcomes[task.item] for task in tasks]
