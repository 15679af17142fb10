"""The part of a global operation that must see the whole frame before any block is known."""

import pickle
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from dask.highlevelgraph import HighLevelGraph

from .._core.jobs import checkpoint, remembering
from .._core.threads import thread_limit
from .cluster import POLL_SECONDS, Preparation, current_worker
from .scratch import scratch_error, scratch_path

# Each such work fills the cores and its share of the memory, so they take turns.
_turn = threading.RLock()
_inside = threading.local()


class Once:
    """`work(folder)`, done when a block first needs it.

    The work computes its own inputs, which the outer graph does not see, so that looking at a
    second slice does not read them again. Its result and its folder last as long as this object,
    and so as long as any array made from it. Copies sent to workers share them.
    """

    def __init__(self, work: Callable[[Path], Any]) -> None:
        self._work = work
        self._folder = scratch_path(self)
        self.key = f"whole-frame-{self._folder.name[-32:]}"

    @property
    def dask(self) -> HighLevelGraph:
        return HighLevelGraph({self.key: Preparation(self.key, self)}, {self.key: set()})

    def __dask_tokenize__(self) -> str:
        return self.key

    def __call__(self) -> Any:
        with suppress(OSError):
            return self._recall()
        worker = current_worker()
        if worker is None or getattr(_inside, "seceded", False):
            return self._work_in_turn()
        from distributed import worker_client

        # This task gives up its thread, or it could wait for ever for the tasks that it submits.
        with worker_client(), thread_limit(worker.state.nthreads):
            _inside.seceded = True
            try:
                return self._work_in_turn()
            finally:
                _inside.seceded = False

    def _recall(self) -> Any:
        return pickle.loads((self._folder / "result").read_bytes())

    def _keep(self, result: Any, folder: Path) -> None:
        try:
            (folder / "result").write_bytes(pickle.dumps(result))
            (folder / "result").replace(self._folder / "result")
        except OSError as error:
            raise scratch_error(folder, error) from error

    def _work_in_turn(self) -> Any:
        while not _turn.acquire(timeout=POLL_SECONDS):
            checkpoint()
        try:
            with suppress(OSError):
                return self._recall()
            return self._attempt()
        finally:
            _turn.release()

    def _attempt(self) -> Any:
        """In a folder of its own, apart from what a worker that died has left."""
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(dir=self._folder))
        except OSError as error:
            raise scratch_error(self._folder, error) from error
        try:
            with remembering(None):
                result = self._work(folder)
            self._keep(result, folder)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return result
