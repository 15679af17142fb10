"""Starting the warm-up in a process of its own, which runs at the lowest priority."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

from .progress import WarmUpProgress, progress_file, read_progress

#: With the value 0, no warm-up starts by itself.
SWITCH = "NAPARI_MORPHOLOGY_WARM_UP"
_LOWEST_PRIORITY = 19


def _start_process() -> "subprocess.Popen[bytes]":
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.IDLE_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW
    process = subprocess.Popen(
        # With -P, a user's file in the working folder cannot pass for a module.
        [sys.executable, "-P", "-m", __package__, str(os.getpid())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=flags,
    )
    atexit.register(process.kill)
    if sys.platform != "win32":
        os.setpriority(os.PRIO_PROCESS, process.pid, _LOWEST_PRIORITY)
    return process


@cache
def start_warm_up() -> "subprocess.Popen[bytes] | None":
    """Return the running process, or None if the warm-up is done, off or impossible."""
    # In a frozen application, `sys.executable` is the application and not Python.
    if os.environ.get(SWITCH) == "0" or getattr(sys, "frozen", False):
        return None
    with suppress(OSError):
        if progress_file() and not read_progress().is_finished:
            return _start_process()
    return None


def current_progress() -> WarmUpProgress | None:
    """Return the progress of the warm-up, or None if none is running."""
    process = start_warm_up()
    return read_progress() if process and process.poll() is None else None
