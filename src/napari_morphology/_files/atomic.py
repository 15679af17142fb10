"""Writing a file so that it is either whole or as it was before."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._core.errors import MorphologyError

PathLike = str | os.PathLike[str]

_UNFINISHED = re.compile(r"\.napari-morphology-[0-9a-f]{16}\.part")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file to write, which takes the place of `path` if the block succeeds."""
    target = Path(path)
    # Not from `tempfile`, whose files only their owner may read.
    draft = target.parent / f".napari-morphology-{secrets.token_hex(8)}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise MorphologyError(
            f"{target} cannot be written ({error.strerror or error}): choose another place, or "
            "close the program that has it open."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def remove_unfinished(folder: Path) -> None:
    """Remove the temporary files that a killed process left in `folder`."""
    for path in folder.glob(".*.part"):
        if _UNFINISHED.fullmatch(path.name):
            with suppress(OSError):
                path.unlink()
