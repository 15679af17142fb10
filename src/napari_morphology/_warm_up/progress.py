"""How far the warm-up has come. It is noted beside the compiled kernels, and goes with them."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .._core.errors import MorphologyError
from .._files.atomic import write_text
from .._kernels.jit import cache_folder, compiler_name
from .._recipes.batch.record import code_digest


class Progress(NamedTuple):
    """So many trials of so many are done."""

    done: int = 0
    total: int = 1

    @property
    def is_finished(self) -> bool:
        return self.done >= self.total


@cache
def progress_file() -> Path | None:
    """It has another name for other code, compilers and processors. None if nothing can be kept."""
    folder = cache_folder()
    name = hashlib.sha256(f"{code_digest()} {compiler_name()}".encode()).hexdigest()[:16]
    return folder and folder / f"warm-up-{name}.txt"


def read_progress() -> Progress:
    with suppress(OSError, ValueError):
        if path := progress_file():
            done, total = map(int, path.read_text("ascii").split())
            return Progress(done, total) if 0 <= done <= total > 0 else Progress()
    return Progress()


def write_progress(progress: Progress) -> None:
    """It never goes back. Where it cannot be written, the next warm-up only starts earlier."""
    with suppress(OSError, MorphologyError):
        if (path := progress_file()) and progress.done > read_progress().done:
            write_text(path, f"{progress.done} {progress.total}")
