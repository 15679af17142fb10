"""How far the warm-up has come. This is stored in the folder of the compiled kernels."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .._core.errors import MorphologyError
from .._files.atomic import write_text
from .._kernels.jit import cache_folder, compiler_name
from .._recipes.batch.record import code_digest


class WarmUpProgress(NamedTuple):
    """The number of trials that are done, and the number of all trials."""

    done: int = 0
    total: int = 1

    @property
    def is_finished(self) -> bool:
        return self.done >= self.total


@cache
def progress_file() -> Path | None:
    """Return the file for this code, compiler and processor, or None if there is no cache."""
    folder = cache_folder()
    name = hashlib.sha256(f"{code_digest()} {compiler_name()}".encode()).hexdigest()[:16]
    return folder and folder / f"warm-up-{name}.txt"


def read_progress() -> WarmUpProgress:
    with suppress(OSError, ValueError):
        if path := progress_file():
            done, total = map(int, path.read_text("ascii").split())
            return WarmUpProgress(done, total) if 0 <= done <= total > 0 else WarmUpProgress()
    return WarmUpProgress()


def write_progress(progress: WarmUpProgress) -> None:
    """Store the progress if it has grown. If that fails, the next warm-up repeats some trials."""
    with suppress(OSError, MorphologyError):
        if (path := progress_file()) and progress.done > read_progress().done:
            write_text(path, f"{progress.done} {progress.total}")
