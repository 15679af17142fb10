"""Work that was never saved, in the user's own data folder."""

import os
import re
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from .._core.errors import MorphologyError
from .._files.atomic import remove_unfinished
from .document import SUFFIX
from .store import Store

#: The environment variable that names another folder.
FOLDER_VARIABLE = "NAPARI_MORPHOLOGY_RECOVERY"
#: Above this, layers that were not edited are no longer copied, and the user is asked to tidy.
MOST_BYTES = 2 * 10**9
_NAME = f"work{SUFFIX}"
_FOLDER_NAME = re.compile(r"\d{4}-\d\d-\d\d-\d{6}-[0-9a-f]{6}")
_OFFERED = "offered"
_DAY = 24 * 3600


def recovery_folder() -> Path:
    usual = platformdirs.user_data_path("napari-morphology", appauthor=False) / "recovery"
    return Path(os.environ.get(FOLDER_VARIABLE) or usual).expanduser().absolute()


def new_store() -> Store:
    name = f"{time.strftime('%Y-%m-%d-%H%M%S')}-{secrets.token_hex(3)}"
    return Store(recovery_folder() / name / _NAME, private=True)


def is_for_recovery(path: Path) -> bool:
    """Return whether `new_store` made this work. The user's own may lie in the same folder."""
    is_ours = path.name == _NAME and bool(_FOLDER_NAME.fullmatch(path.parent.name))
    return is_ours and path.parent.parent.resolve() == recovery_folder().resolve()


@dataclass(frozen=True)
class UnsavedWork:
    path: Path
    #: The names of its layers, with the edited ones first. Empty if it cannot be read.
    names: tuple[str, ...]
    #: When it was last written, in seconds since 1970.
    time: float
    size: int

    @property
    def was_offered(self) -> bool:
        """Return whether the user has been told of this work since it was last written."""
        mark = self.path.with_name(_OFFERED)
        return mark.exists() and mark.stat().st_mtime >= self.time

    def mark_as_offered(self) -> None:
        with suppress(OSError):
            self.path.with_name(_OFFERED).touch()


def as_unsaved_work(store: Store, names: tuple[str, ...]) -> UnsavedWork:
    files = [each.stat() for each in (store.path, *store.folder.glob("[!.]*"))]
    written = max(each.st_mtime for each in files)
    return UnsavedWork(store.path, names, written, sum(each.st_size for each in files))


def unsaved_works() -> list[UnsavedWork]:
    """Return the works that no window has open, the newest first."""
    works = []
    for path in filter(is_for_recovery, (each / _NAME for each in recovery_folder().glob("*"))):
        store = Store(path)
        with suppress(MorphologyError, OSError):  # It is open, or has just been removed.
            if path.exists():
                works.append(as_unsaved_work(store, _layer_names(store)))
            elif _is_abandoned(store):
                discard(store)
    return sorted(works, key=lambda each: -each.time)


def _layer_names(store: Store) -> tuple[str, ...]:
    store.lock()
    try:
        layers = sorted(store.read().layers, key=lambda each: not each.edited)
    except MorphologyError:
        return ()
    finally:
        store.release()
    return tuple(each.name for each in layers)


def _is_abandoned(store: Store) -> bool:
    """Return whether a window was killed in its first write, which leaves files but no document."""
    is_renamed = any(store.path.parent.glob(f"*{SUFFIX}"))
    return not is_renamed and store.folder.stat().st_mtime < time.time() - _DAY


def discard(store: Store) -> None:
    """Delete a work that was kept for recovery, unless another window has it open."""
    assert is_for_recovery(store.path)
    if store.path.exists():
        store.lock()
        store.path.unlink()  # First, so that no part of it is ever offered.
    store.release()
    shutil.rmtree(store.folder, ignore_errors=True)
    remove_unfinished(store.path.parent)
    with suppress(OSError):  # Whatever the user has put there stays.
        store.path.with_name(_OFFERED).unlink(missing_ok=True)
        store.path.parent.rmdir()
