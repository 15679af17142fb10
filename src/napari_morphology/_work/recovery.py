"""Work that was never saved, in the user's own data folder."""

import os
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from .._core.errors import MorphologyError
from .document import SUFFIX
from .store import Store

#: The environment variable that names another folder.
FOLDER_VARIABLE = "NAPARI_MORPHOLOGY_RECOVERY"
#: Above this, layers that were not edited are no longer copied, and the user is asked to tidy.
MOST_BYTES = 2 * 10**9
_NAME = f"work{SUFFIX}"
_DAY = 24 * 3600


def recovery_folder() -> Path:
    usual = platformdirs.user_data_path("napari-morphology", appauthor=False) / "recovery"
    return Path(os.environ.get(FOLDER_VARIABLE) or usual).expanduser().absolute()


def new_store() -> Store:
    name = f"{time.strftime('%Y-%m-%d-%H%M%S')}-{secrets.token_hex(3)}"
    return Store(recovery_folder() / name / _NAME, private=True)


def is_for_recovery(path: Path) -> bool:
    return path.name == _NAME and path.parent.parent.resolve() == recovery_folder().resolve()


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
        """Whether the user has been told of it since it was last written."""
        mark = self.path.with_name("offered")
        return mark.exists() and mark.stat().st_mtime >= self.time

    def mark_as_offered(self) -> None:
        with suppress(OSError):
            self.path.with_name("offered").touch()


def unsaved_works() -> list[UnsavedWork]:
    """Return the works that no window has open, the newest first."""
    works = []
    for folder in recovery_folder().glob(f"*/{_NAME}-files"):
        # A window that was killed during its very first write leaves files without a document.
        with suppress(OSError):
            if not folder.with_name(_NAME).exists() and folder.stat().st_mtime < time.time() - _DAY:
                shutil.rmtree(folder.parent)
    for path in recovery_folder().glob(f"*/{_NAME}"):
        store = Store(path)
        names: tuple[str, ...] = ()
        with suppress(MorphologyError, OSError):  # It is open, or has just been removed.
            try:
                store.lock()
                with suppress(MorphologyError):
                    layers = sorted(store.read().layers, key=lambda each: not each.edited)
                    names = tuple(each.name for each in layers)
            finally:
                store.release()
            files = [each.stat() for each in (path, *store.folder.glob("[!.]*"))]
            written = max(each.st_mtime for each in files)
            works.append(UnsavedWork(path, names, written, sum(each.st_size for each in files)))
    return sorted(works, key=lambda each: -each.time)


def discard(store: Store) -> None:
    """Delete a work that was kept for recovery, unless another window has it open."""
    assert is_for_recovery(store.path)
    if store.path.exists():
        store.lock()
        store.path.unlink()  # First, so that no part of it is ever offered.
    store.release()
    shutil.rmtree(store.path.parent, ignore_errors=True)
