"""The folder beside a document, whose files are replaced all at once or not at all.

A new version of a file is first written as a draft that has the next revision in its name. Writing
the document with that revision makes all drafts count. They then take their places, and until they
have, a reader prefers the drafts of the document's revision.
"""

import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from .._core.arrays import Array
from .._files.atomic import remove_unfinished, take_place
from .._files.images import read_image
from .._recipes.model import distinct, file_safe
from .document import Entry
from .references import in_shape

_OF_A_REVISION = re.compile(r"\.([0-9a-f]{16})-.+|([0-9a-f]{16})\.journal")


def draft_of(file: Path, revision: str) -> Path:
    target = Path(os.path.realpath(file))
    return target.with_name(f".{revision}-{target.name}")


def current(file: Path, revision: str) -> Path:
    draft = draft_of(file, revision)
    return draft if draft.exists() else file


def free_name(folder: Path, name: str, suffix: str, taken: Iterable[str | None]) -> str:
    used = [Path(each).stem for each in (*folder.glob(f"*{suffix}"), *taken) if each]
    return distinct([file_safe(name)], used)[0] + suffix


def settle(folder: Path, revision: str, names: Collection[str]) -> None:
    """Put the drafts of `revision` in their places, and remove what other revisions have left."""
    for file in (folder / name for name in names):
        if (draft := draft_of(file, revision)).exists():
            # Windows refuses while another program has the file open. The draft counts meanwhile.
            with suppress(OSError):
                take_place(draft, file.resolve())
    remove_unfinished(folder)
    for path in folder.iterdir():
        if (match := _OF_A_REVISION.fullmatch(path.name)) and revision not in match.groups():
            with suppress(OSError):
                path.unlink()


def load_pixels(file: Path, entry: Entry) -> Array:
    (data,) = in_shape([read_image(file, lazy=False).data], entry.shape)
    # TIFF lacks some types. A file that another program has edited may need its own.
    typed = data.astype(entry.dtype, copy=False)
    return typed if typed is data or np.array_equal(typed, data, equal_nan=True) else data
