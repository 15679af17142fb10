"""The warm-up's own process. Its argument is the id of the process that it must not outlive."""

import os
import sys
import time
from contextlib import suppress
from threading import Thread

import psutil

_POLL_SECONDS = 0.5


def _end_with(parent_id: int) -> None:
    with suppress(psutil.Error):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    os._exit(0)  # An entry of the cache is written by a rename, so none is left half done.


def main(parent_id: int) -> None:
    Thread(target=_end_with, args=(parent_id,), daemon=True).start()
    # These take a long time to import at a low priority, so the parent is watched first.
    from filelock import FileLock

    from .progress import progress_file, read_progress
    from .running import warm_up

    if path := progress_file():
        # With several viewers open, one process works and the others wait.
        with FileLock(path.with_name("warm-up.lock")).acquire(poll_interval=_POLL_SECONDS):
            warm_up(read_progress().done)


if __name__ == "__main__":
    main(int(sys.argv[1]))
