"""The folders for intermediate files, and their removal."""

import atexit
import os
import platform
import secrets
import shutil
import tempfile
import weakref
import zlib
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path

import dask
import psutil

from ..._core.errors import MorphologyError
from ..._core.jobs import setting
from .cluster import after_pending_work

# Each path with the process that made it, so that a forked child removes none of its parent's.
_owned: dict[Path, int] = {}
_parent: ContextVar[Path | None] = ContextVar("scratch_parent", default=None)


def scratch_within(folder: Path) -> AbstractContextManager[None]:
    """Put new scratch paths in `folder`, as others may not reach a worker's temporary folder."""
    return setting(_parent, folder)


def scratch_path(owner: object, *, is_private: bool = False) -> Path:
    """Return a new path in the temporary folder. It is deleted with `owner`, or at exit."""
    parent, name = _parent.get(), short_name()
    if parent is None:
        parent = Path(dask.config.get("temporary-directory", None) or tempfile.gettempdir())
        _remove_orphans(parent)
        name = f"{_prefix()}-{os.getpid()}-{name}"
    path = parent.absolute() / name
    _owned[path] = os.getpid()
    remove = partial(_remove, path)
    # Nobody else's futures can need a private file, or what is made within a global pass.
    ending = (remove,) if is_private or _parent.get() else (after_pending_work, remove)
    weakref.finalize(owner, *ending).atexit = False
    return path


def scratch_folder(owner: object) -> Path:
    """Create a folder at a new `scratch_path`."""
    folder = scratch_path(owner)
    try:
        folder.mkdir(0o700, parents=True)
    except OSError as error:
        raise scratch_error(folder, error) from error
    return folder


def short_name() -> str:
    """Return a short name. Folders are nested, and a Windows path has at most 260 characters."""
    return secrets.token_hex(8)


@cache
def _prefix() -> str:
    """Return a prefix that is the same for all processes that can see each other.

    Several machines may share the folder.
    """
    namespace = Path("/proc/self/ns/pid")
    place = (platform.node(), namespace.stat().st_ino if namespace.exists() else None)
    return f"napari-morphology-{zlib.crc32(repr(place).encode()):08x}"


@cache
def _remove_orphans(parent: Path) -> None:
    """Remove what killed processes left behind."""
    with suppress(OSError):
        for path in parent.glob(f"{_prefix()}-*-*"):
            process = path.name.split("-")[-2]
            if process.isdecimal() and not psutil.pid_exists(int(process)):
                _delete(path)


def _remove(path: Path) -> None:
    if _owned.pop(path, None) == os.getpid():
        _delete(path)


def _delete(path: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()


@atexit.register
def _remove_all() -> None:
    for path in list(_owned):
        _remove(path)


def scratch_error(path: Path, error: OSError) -> MorphologyError:
    return MorphologyError(
        f"The intermediate file {path} cannot be used ({error.strerror}). Set the environment "
        "variable DASK_TEMPORARY_DIRECTORY to a folder that has enough free space. On a "
        "cluster, every worker must be able to reach it."
    )
