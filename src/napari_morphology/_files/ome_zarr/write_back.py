"""Replacing some chunks of a stored pyramid, so that it is never mistaken for whole halfway.

First the new chunks are written to a folder within the store, which readers ignore. Then the
group's metadata is taken away, the chunks are moved to their places, and the metadata comes back.
The second half needs nothing but that folder, so anyone can finish it.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._core.jobs import map_with_progress
from ..._core.space.boxes import Box
from ..atomic import sync, take_place, unwritable, write_text
from ..locks import take_lock
from .axes import OWN
from .containers import METADATA_FILES, attributes_of

_STAGE = ".napari-morphology-write-back"
# Once this file is in that folder, every new chunk is. It holds the group's new metadata.
_READY = "ready.json"
_REMEMBERED_NAMES = 128


def is_interrupted(group: Path) -> bool:
    return (group / _STAGE / _READY).exists()


def require_whole(group: Path) -> None:
    if is_interrupted(group):
        raise MorphologyError(
            "Writing edits back to these labels was interrupted. To finish it, open them with "
            "Open calibrated image, or open the saved work."
        )


def level_folders(group: Path) -> list[Path]:
    return [group / each["path"] for each in attributes_of(group)["multiscales"][0]["datasets"]]


def stamp_of(group: Path) -> bytes:
    """Return a digest of the names, sizes and times of the levels' files."""
    digest = hashlib.sha256()
    for folder in level_folders(group):
        for file in sorted(_files_in(folder)):
            status = file.stat()
            facts = file.relative_to(group).as_posix(), status.st_size, status.st_mtime_ns
            digest.update(repr(facts).encode())
    return digest.digest()


def _files_in(folder: Path) -> list[Path]:
    """Return the files in a folder, without the hidden ones that a file manager leaves."""
    found = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
    return [each for each in found if each.name in METADATA_FILES or not each.name.startswith(".")]


def has_taken(group: Path, name: str) -> bool:
    """Return whether the edits of this name have been written back to the store."""
    return name in attributes_of(group).get(OWN, {}).get("written_edits", ())


def stage_chunks(
    group: Path, chunks: Sequence[tuple[int, Box]], values_of: Callable[[int, Box], Array | None]
) -> int:
    """Write whole chunks, given by level and box, beside the store's. Return their number.

    `values_of` gives None for a chunk that stays. Nothing that readers see is changed.
    """
    import zarr  # Slow to import.

    folders, stage = level_folders(group), group / _STAGE
    drafts = [stage / folder.relative_to(group) for folder in folders]

    def write(chunk: tuple[int, Box]) -> bool:
        level, box = chunk
        if (values := values_of(level, box)) is None:
            return False
        array = arrays[level]
        if array.shards:  # The other chunks of its file must stay.
            place = tuple(part.start // side for part, side in zip(box, array.shards, strict=True))
            key = array.metadata.encode_chunk_key(place)
            _copy_once([key], folders[level], drafts[level])
        array[box] = values
        return True

    try:
        discard_stage(group)
        arrays: list[Any] = []
        for folder, draft in zip(folders, drafts, strict=True):
            _copy_once(METADATA_FILES, folder, draft)
            # A chunk of zeros must be a file too, to take the old one's place.
            with zarr.config.set({"array.write_empty_chunks": True}):
                arrays.append(zarr.open_array(draft, mode="r+"))
        count = sum(map_with_progress(write, chunks))
        for file in _files_in(stage):
            if file.name in METADATA_FILES:
                file.unlink()
            else:
                with file.open("r+b") as opened:
                    sync(opened)
    except BaseException as error:
        discard_stage(group)
        if isinstance(error, OSError):
            raise unwritable(group, error) from error
        raise
    return count


def _copy_once(names: Iterable[str], folder: Path, draft: Path) -> None:
    for name in names:
        if (folder / name).exists() and not (draft / name).exists():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / name, draft / name)


def discard_stage(group: Path) -> None:
    require_whole(group)
    shutil.rmtree(group / _STAGE, ignore_errors=True)


def commit(group: Path, names: Sequence[str]) -> None:
    """Put the staged chunks in place, and note that the store has the edits of these names."""
    file = group / "zarr.json" if (group / "zarr.json").exists() else group / ".zattrs"
    metadata = json.loads(file.read_bytes())
    attributes = metadata["attributes"] if file.name == "zarr.json" else metadata
    own = attributes.setdefault(OWN, {})
    own["written_edits"] = [*own.get("written_edits", ()), *names][-_REMEMBERED_NAMES:]
    write_text(group / _STAGE / _READY, json.dumps({"name": file.name, "metadata": metadata}))
    move_chunks(group)


def finish_write_back(group: Path) -> None:
    """Finish a write-back whose chunks are all staged. Without one, do nothing."""
    if is_interrupted(group):
        with locked(group):
            move_chunks(group)


@contextmanager
def locked(group: Path) -> Iterator[None]:
    file = group / f"{_STAGE}.lock"
    refusal = f"Another window is writing to {group.name}. Wait until it has finished."
    lock = take_lock(file, group, refusal)
    try:
        yield
    finally:
        lock.release()
        file.unlink(missing_ok=True)


def move_chunks(group: Path) -> None:
    if not is_interrupted(group):
        return
    stage = group / _STAGE
    ready = json.loads((stage / _READY).read_bytes())
    file = group / ("zarr.json" if ready["name"] == "zarr.json" else ".zattrs")
    try:
        if file.exists():
            file.replace(stage / ".old")
        for draft in _files_in(stage):
            if draft != stage / _READY:
                target = group / draft.relative_to(stage)
                target.parent.mkdir(parents=True, exist_ok=True)
                take_place(draft, target)
        write_text(file, json.dumps(ready["metadata"], indent=2))
        shutil.copymode(stage / ".old", file)
        (stage / _READY).unlink()
    except OSError as error:
        raise unwritable(group, error) from error
    discard_stage(group)
