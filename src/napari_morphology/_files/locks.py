"""Keeping other windows and runs away from files that one of them is writing."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from .._core.errors import MorphologyError
from .atomic import local_path, unwritable

_NO_LOCKS = {errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}


def take_lock(file: Path, guarded: Path, refusal: str) -> BaseFileLock:
    """Lock `guarded` through `file`, or raise `refusal` if another process has locked it.

    The system frees the lock if the process dies. Some network shares have no locks. There the
    result locks nothing, and the work goes on.
    """
    lock = FileLock(local_path(file), blocking=False, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise MorphologyError(refusal) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise unwritable(guarded, error) from error
    return lock
