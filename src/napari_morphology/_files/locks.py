"""Keeping other windows and runs away from files that one of them is writing."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from .atomic import local_path

_NO_LOCKS = {errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}


def try_lock(path: Path) -> BaseFileLock | None:
    """Return the lock at `path`, or None if it is taken. The system frees it if the process dies.

    Some network shares have no locks. There the result locks nothing, and the work goes on.
    """
    lock = FileLock(local_path(path), blocking=False, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    return lock
