"""The part of a global operation that must see the whole frame before any block is known."""

import pickle
import shutil
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import Task

from ..._core.jobs import checkpoint
from ..._core.threads import thread_limit
from .cluster import GLOBAL_PASS, POLL_SECONDS, current_worker
from .scratch import scratch_error, scratch_path, scratch_within
from .tiling import Index

# Each such work fills the cores and its share of the memory, so they take turns.
_turn = threading.RLock()
_inside = threading.local()


class GlobalPass:
    """A pass that runs `work(folder)` when a block first needs its result.

    The work computes its own inputs, which the outer graph does not see, so that looking at a
    second slice does not read them again. Its result and its folder last as long as this object,
    and so as long as any array made from it. Copies sent to workers share them.

    With `looped`, the length of each looped axis by its number, `work(folder, *index)` is done for
    each frame.
    """

    def __init__(self, work: Callable[..., Any], looped: Mapping[int, int] | None = None) -> None:
        self._work, self.looped = work, looped or {}
        self._folder = scratch_path(self)
        self.key = f"{GLOBAL_PASS}{self._folder.name.split('-')[-1]}"

    def as_array(self, ndim: int) -> da.Array:
        """Return a dask array with one block per frame, whose value is the work's result."""
        name, counts = f"{self.key}-{ndim}", [self.looped.get(axis, 1) for axis in range(ndim)]
        tasks = {
            (name, *at): Task((name, *at), self, *(at[axis] for axis in self.looped))
            for at in np.ndindex(*counts)
        }
        chunks = tuple((1,) * count for count in counts)
        return da.Array(tasks, name, chunks, meta=np.empty((0,) * ndim, object))

    def __dask_tokenize__(self) -> str:
        return self.key

    def __call__(self, *index: int) -> Any:
        with suppress(OSError):
            return self._recall(index)
        worker = current_worker()
        if worker is None or getattr(_inside, "seceded", False):
            return self._work_in_turn(index)
        from distributed import worker_client

        # This task gives up its thread, or it could wait for ever for the tasks that it submits.
        with worker_client() as client, thread_limit(client.nthreads().get(worker.address, 1)):
            _inside.seceded = True
            try:
                return self._work_in_turn(index)
            finally:
                _inside.seceded = False

    def _file(self, index: Index) -> Path:
        return self._folder / "-".join(map(str, ("result", *index)))

    def _recall(self, index: Index) -> Any:
        return pickle.loads(self._file(index).read_bytes())

    def _keep(self, result: Any, folder: Path, index: Index) -> None:
        try:
            (folder / "result").write_bytes(pickle.dumps(result))
            (folder / "result").replace(self._file(index))
        except OSError as error:
            raise scratch_error(folder, error) from error

    def _work_in_turn(self, index: Index) -> Any:
        while not _turn.acquire(timeout=POLL_SECONDS):
            checkpoint()
        try:
            with suppress(OSError):
                return self._recall(index)
            return self._attempt(index)
        finally:
            _turn.release()

    def _attempt(self, index: Index) -> Any:
        """Do the work in a new folder, separate from anything that a dead worker has left."""
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(dir=self._folder))
        except OSError as error:
            raise scratch_error(self._folder, error) from error
        try:
            with scratch_within(folder):
                result = self._work(folder, *index)
            self._keep(result, folder, index)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return result
