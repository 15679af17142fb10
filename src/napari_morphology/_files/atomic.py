"""Writing a file so that it is either whole or as it was before."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .._core.errors import MorphologyError

PathLike = str | os.PathLike[str]

# `Path` leaves one of the two slashes. A single letter is a drive.
_ADDRESS = re.compile(r"([a-zA-Z][a-zA-Z0-9+]+):[/\\]")
_UNFINISHED = re.compile(r"\.napari-morphology-[0-9a-f]{16}\.part")


def expand_home(path: PathLike) -> Path:
    """Return the path with the home folder for a leading "~". A name such as "~a.tif" stays."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for such a name)


def local_path(path: PathLike) -> Path:
    """Return the path to write to. Refuse an address, which would become a folder "http:"."""
    if address := _ADDRESS.match(os.fspath(path)):
        raise MorphologyError(
            f"{path} cannot be written, because it is an address ({address[1]}). Save to a "
            "folder on this computer or on a network drive, and then upload the result."
        )
    return expand_home(path)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary file to write, which replaces `path` if the block succeeds.

    The file keeps its permissions. If `path` is a symbolic link, the file behind it is replaced.
    """
    target = Path(os.path.realpath(local_path(path)))
    # Not from `tempfile`, whose files only their owner may read.
    draft = target.parent / f".napari-morphology-{secrets.token_hex(8)}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("r+b") as file:
            sync(file)
        take_place(draft, target)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def take_place(draft: Path, target: Path) -> None:
    """Rename `draft` to `target`, with the permissions that `target` has."""
    with suppress(OSError):  # It may be new, or on a share that has no permissions.
        shutil.copymode(target, draft)
    draft.replace(target)


def sync(file: BinaryIO) -> None:
    """Wait until the file is on the disk. Some network shares cannot tell, which is no failure."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS):
            raise


def unwritable(path: PathLike, error: OSError) -> MorphologyError:
    advice = "Choose another place, or close the program that has it open"
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        advice = "Make room on that disk, or choose another place"
    return MorphologyError(f"{path} cannot be written ({error.strerror or error}). {advice}.")


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def remove_unfinished(folder: Path) -> None:
    """Remove the temporary files that a killed process left in `folder`."""
    for path in folder.glob(".*.part"):
        if _UNFINISHED.fullmatch(path.name):
            with suppress(OSError):
                path.unlink()
