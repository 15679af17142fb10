"""Saved work on disk. An edit is added to the journal, and now and then the files catch up."""

import math
import secrets
import shutil
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import BaseFileLock

from .._core.arrays import Array, is_lazy
from .._core.calling.updates import Patch
from .._core.errors import MorphologyError
from .._core.space.geometry import Geometry
from .._files.atomic import replacing, unwritable, write_text
from .._files.calibrated import image_on
from .._files.images import read_header, write_image
from .._files.locks import take_lock
from .._files.ome_zarr.remote import location_of
from .document import (
    EDITS,
    Entry,
    InputEntry,
    Work,
    as_key,
    files_folder,
    parse_json,
    parse_work,
    work_text,
)
from .files import current, draft_of, free_name, load_pixels, settle
from .journal import Journal, Record, States, pack, splices_between, states_between, unpack
from .migration import from_format_1
from .references import reference_to, referred_levels

# The journal is emptied when reading it costs more than rewriting the files, and more than this.
_SHORT_JOURNAL_BYTES = 2**22
# Files this small are rewritten soon after an edit, so that other programs find it in them.
_SMALL_BYTES, _SOON_SECONDS = 2**24, 10


@dataclass(frozen=True, eq=False)
class Contents:
    """The arrays, states and pixels of an entry. Nothing in them may change afterwards."""

    arrays: Mapping[str, Array] = field(default_factory=dict)
    states: States = field(default_factory=dict)
    #: All pixels, if the store does not have them yet. It puts `blocks` into this very array.
    pixels: Any = None
    #: The pixels that have changed since the last write.
    blocks: Sequence[Patch] = ()
    #: A file that may hold the same pixels, which are then not copied.
    path: str | None = None
    #: What its TIFF says about the pixels.
    geometry: Geometry | None = None
    is_labels: bool = False
    #: Pixels that are in no file are left out if they take more bytes than this.
    copy_limit: float = math.inf


class PixelsLost(Exception):
    """The error for entries whose files are gone. The next write must give their pixels."""

    def __init__(self, ids: set[int]) -> None:
        super().__init__(ids)
        self.ids = ids


class Store:
    """One saved work. A `private` one is for recovery only, so no other program reads it."""

    def __init__(self, path: Path, *, private: bool = False) -> None:
        self.path, self.folder, self.is_private = path, files_folder(path), private
        #: As it stands on disk, the journal included, but without the states.
        self.work = Work(layers=[])
        self.contents: dict[int, Contents] = {}
        self._text: bytes | None = None
        self._journal = Journal(self.folder / "none")
        self._lock: BaseFileLock | None = None
        #: The ids of the entries whose TIFF, and whose file of arrays, is behind.
        self._old_pixels: set[int] = set()
        self._old_arrays: set[int] = set()
        self._behind_since: float | None = None
        #: What the running write has made, to be removed if it fails.
        self._new_files: list[Path] = []

    def lock(self) -> None:
        """Keep other windows from writing until `release`, or say that one does."""
        file = self.folder / ".lock"
        if self._lock is not None and (file.exists() or not self._lock.is_locked):
            return
        self.release()
        advice = "Go on in that window, or save under a new name."
        self._lock = take_lock(file, self.path, f"Another window has {self.path} open. {advice}")

    def release(self) -> None:
        if self._lock is not None:
            self._lock.release()
        self._lock = None

    def require_unchanged(self) -> None:
        if self._text is None:
            if self.path.exists():
                raise MorphologyError(
                    f"{self.path} exists already. Choose another name, or drop that file on "
                    "napari to go on with it."
                )
        elif not self.path.exists():
            raise MorphologyError(
                f"{self.path} has been moved or removed. Save the work under a new name."
            )
        elif self.path.read_bytes() != self._text or (
            self._journal.size_on_disk() > self._journal.size
        ):
            raise MorphologyError(
                f"Another window or program has changed {self.path}. Save your work under a new "
                "name."
            )

    # Reading.

    def read(self) -> Work:
        """Read the document and its journal. `contents` and `levels_of` then give the rest."""
        self._text = self.path.read_bytes()
        document = parse_json(self._text)
        migrated = from_format_1(document) if document["format"] == 1 else {}
        self.work = parse_work(document)
        self._journal = Journal(self._found(f"{self.work.revision}.journal"))
        self._old_arrays = {key for key, arrays in migrated.items() if arrays}
        states: dict[int, Any] = defaultdict(lambda: defaultdict(dict))
        for entry in self.work.entries():
            for name, pairs in entry.states.items():
                states[entry.id][name] = {as_key(key): value for key, value in pairs}
            entry.states = {}
        arrays = defaultdict(dict, {e.id: self._read_arrays(e) for e in self.work.entries()})
        arrays |= migrated
        blocks = defaultdict(list)
        for record in self._journal.read():
            self._take_note(record)
            for key, block in record.blocks:
                blocks[key].append(block)
            for key, splice in record.splices:
                with suppress(KeyError):  # Its file is lost. The layer then fails to open.
                    splice.put(arrays[key])
            for key, name, item, value in record.states:
                if value is None:
                    states[key][name].pop(item, None)
                else:
                    states[key][name][item] = value
        self.contents = {
            key: Contents(arrays[key], dict(states[key]), blocks=blocks[key])
            for key in (entry.id for entry in self.work.entries())
        }
        return self.work

    def _found(self, name: str) -> Path:
        """Return where a file is now. The document may have been renamed without its folder."""
        revision, former = self.work.revision, self.work.folder
        own = current(self.folder / name, revision)
        if own.exists() or former in (None, self.folder.name):
            return own
        siblings = [each for each in self.path.parent.iterdir() if each.name == former]
        return next((p for s in siblings if (p := current(s / name, revision)).exists()), own)

    def _read_arrays(self, entry: Entry) -> dict[str, Array]:
        """Return an entry's arrays, or none if their file is unreadable, so that the rest opens."""
        with suppress(Exception):
            return unpack(self._found(entry.arrays)) if entry.arrays else {}
        return {}

    def levels_of(self, entry: Entry) -> tuple[list[Any], str | None]:
        """Return the pixels, finest level first, and the file that they are referred to in."""
        if entry.reference is not None:
            name = self.contents[entry.id].arrays.get(f"{EDITS}name")
            edits = "" if name is None else name.tobytes().hex()
            levels, entry.reference = referred_levels(entry, self.path.parent, edits)
            return levels, entry.reference.absolute_path
        if entry.file is None:
            raise MorphologyError("Its pixels were too large to be copied, and were in no file.")
        pixels, contents = load_pixels(self._found(entry.file), entry), self.contents[entry.id]
        for block in contents.blocks:
            block.put(pixels)
        self.contents[entry.id] = replace(contents, blocks=())
        return [pixels], None

    # Writing.

    def write(self, work: Work, contents: Mapping[int, Contents], *, tidy: bool = False) -> None:
        """Make the store hold `work`. An entry without `contents` stays as it was saved.

        With `tidy`, the files are brought up to date and the journal is emptied.
        """
        self.require_unchanged()
        self.lock()
        try:
            self._write(work.model_copy(deep=True), contents, tidy)
        except OSError as error:
            raise unwritable(self.path, error) from error
        finally:
            while self._new_files:
                with suppress(OSError):
                    self._new_files.pop().unlink()

    def _write(self, work: Work, contents: Mapping[int, Contents], tidy: bool) -> None:
        work.revision, work.folder = self.work.revision, self.work.folder
        saved, ids = {e.id: e for e in self.work.entries()}, {e.id for e in work.entries()}
        given = {key for key, each in contents.items() if each.pixels is not None}
        is_cut = self._journal.size_on_disk() < self._journal.size
        lost = {key for key, entry in saved.items() if not self._has_file(entry.file)}
        if lost := (lost | (self._old_pixels if is_cut else set())) & contents.keys() - given:
            raise PixelsLost(lost)
        lost_arrays = {key for key, entry in saved.items() if not self._has_file(entry.arrays)}
        self._old_arrays |= lost_arrays
        must_tidy = is_cut or lost_arrays or work.folder != self.folder.name or not work.revision
        # The journal must hold nothing for pixels that are replaced, or for an id that is free.
        must_tidy = must_tidy or any(saved[key].file for key in given & saved.keys())
        must_tidy = must_tidy or any(entry.id not in ids for entry in self.work.layers)

        record, revision = Record(), secrets.token_hex(8)
        for entry in work.entries():
            if (old := saved.get(entry.id)) is not None:
                entry.file, entry.reference, entry.arrays = old.file, old.reference, old.arrays
            if entry.id in given:
                self._write_pixels(work, entry, contents[entry.id], revision)
        for key, now in contents.items():
            before = self.contents.get(key, Contents())
            record.splices += [(key, each) for each in splices_between(before.arrays, now.arrays)]
            record.states += [(key, *each) for each in states_between(before.states, now.states)]
            record.blocks += [(key, block) for block in now.blocks if key not in given]
            if key not in given and before.geometry not in (None, now.geometry):
                self._old_pixels.add(key)
        if work != self.work:
            record.work = work.model_dump(exclude_defaults=True)

        is_behind = record or self._behind_since is not None
        if must_tidy or (is_behind and (tidy or self._is_due())):
            left = self._write_files(work, contents, record, revision)
            self._write_document(work, self.contents | dict(contents), revision, left)
        elif record:
            self._journal.append(record)
            self._new_files.clear()
            self._take_note(record)
        self.contents |= {k: replace(c, pixels=None, blocks=()) for k, c in contents.items()}
        self.contents = {key: each for key, each in self.contents.items() if key in ids}
        self._remove_files([each for key, each in saved.items() if key not in ids])

    def _has_file(self, name: str | None) -> bool:
        return name is None or current(self.folder / name, self.work.revision).exists()

    def _take_note(self, record: Record) -> None:
        if record.work is not None:
            self.work = parse_work(record.work)
        self._old_pixels |= {key for key, _ in record.blocks}
        self._old_arrays |= {key for key, _ in record.splices}
        self._behind_since = self._behind_since or time.monotonic()

    def _is_due(self) -> bool:
        cost = sum(
            math.prod(entry.shape) * np.dtype(entry.dtype).itemsize
            for entry in self.work.entries()
            if entry.id in self._old_pixels
        )
        for key in self._old_arrays & self.contents.keys():
            cost += sum(each.nbytes for each in self.contents[key].arrays.values())
        has_waited = time.monotonic() - (self._behind_since or math.inf) > _SOON_SECONDS
        if has_waited and cost <= _SMALL_BYTES and not self.is_private:
            return True
        return self._journal.unpacked_size > max(cost, _SHORT_JOURNAL_BYTES)

    def _write_pixels(self, work: Work, entry: Entry, contents: Contents, revision: str) -> None:
        """Refer to the pixels or write them, and note in `entry` where they are."""
        pixels, old_file = contents.pixels, entry.file
        for block in contents.blocks:
            block.put(pixels)
        entry.file = entry.reference = None
        if contents.path:
            source = location_of(contents.path)
            # Recovery must not keep the edits waiting while an image that has none is read.
            by_sample = self.is_private and not getattr(entry, "edited", False)
            entry.reference = reference_to(
                pixels, entry, source, self.path.parent, by_sample=by_sample
            )
        is_wanted = old_file or pixels.nbytes <= contents.copy_limit
        if entry.reference is None and is_wanted and not is_lazy(pixels):
            name = f"input {entry.name}" if isinstance(entry, InputEntry) else entry.name
            taken = [each.file for each in (*work.entries(), *self.work.entries())]
            entry.file = old_file or free_name(self.folder, name, ".tif", taken)
            file = self.folder / entry.file
            self._new_files.append(draft_of(file, revision) if old_file else file)
            _write_tiff(self._new_files[-1], pixels, contents)

    def _draft(self, name: str, revision: str) -> Path:
        self._new_files.append(draft_of(self.folder / name, revision))
        return self._new_files[-1]

    def _write_files(
        self, work: Work, contents: Mapping[int, Contents], record: Record, revision: str
    ) -> Record:
        """Write drafts of the files, with what the journal and `record` hold for them.

        Return the edits of layers that are not open and whose file cannot be read at present.
        """
        left = Record()
        old_pixels = self._old_pixels | {key for key, _ in record.blocks}
        old_arrays = self._old_arrays | {key for key, _ in record.splices}
        blocks = [each for old in self._journal.read() for each in old.blocks] + record.blocks
        for entry in work.entries():
            own = contents.get(entry.id) or self.contents.get(entry.id, Contents())
            if entry.id in old_pixels and entry.file and own.pixels is None:
                try:
                    pixels = load_pixels(file := self._found(entry.file), entry)
                except MorphologyError as error:
                    if entry.id in contents:
                        raise PixelsLost({entry.id}) from error
                    left.blocks += [(key, block) for key, block in blocks if key == entry.id]
                    continue
                for block in (block for key, block in blocks if key == entry.id):
                    block.put(pixels)
                if own.geometry is None and (header := read_header(file)):  # It was never opened.
                    own = replace(own, geometry=header[0], is_labels=True)
                _write_tiff(self._draft(entry.file, revision), pixels, own)
            if entry.id in old_arrays and not own.arrays:
                entry.arrays = None
            elif entry.id in old_arrays:
                taken = [each.arrays for each in work.entries()]
                entry.arrays = entry.arrays or free_name(self.folder, entry.name, ".npz", taken)
                with (
                    replacing(self._draft(entry.arrays, revision)) as new,
                    new.open("wb") as stream,
                ):
                    pack(own.arrays, stream, compress=True)
        for name in _file_names(work):  # A draft that could not take its place must go on counting.
            waiting = draft_of(self.folder / name, self.work.revision)
            if waiting.exists() and not draft_of(self.folder / name, revision).exists():
                shutil.copyfile(waiting, self._draft(name, revision))
        return left

    def _write_document(
        self, work: Work, contents: Mapping[int, Contents], revision: str, left: Record
    ) -> None:
        work.revision, work.folder = revision, self.folder.name
        document = work.model_dump(exclude_defaults=True)
        for entry in document["layers"]:
            states = contents.get(entry["id"], Contents()).states
            if pairs := {name: list(state.items()) for name, state in states.items() if state}:
                entry["states"] = pairs
        journal = Journal(self.folder / f"{revision}.journal")
        if left:
            journal.append(left)
        write_text(self.path, text := work_text(document))
        self._new_files.clear()
        self.work, self._text = work, text.encode()
        self._journal, self._behind_since = journal, None
        self._old_pixels, self._old_arrays = {key for key, _ in left.blocks}, set()
        settle(self.folder, revision, _file_names(work))

    def _remove_files(self, dropped: Sequence[Entry]) -> None:
        """Remove the files of dropped entries, except those of a named work's layers.

        They may be the only copy.
        """
        for entry in dropped:
            if self.is_private or isinstance(entry, InputEntry):
                for name in filter(None, (entry.file, entry.arrays)):
                    (self.folder / name).unlink(missing_ok=True)


def _file_names(work: Work) -> set[str]:
    return {name for each in work.entries() for name in (each.file, each.arrays) if name}


def _write_tiff(path: Path, pixels: Any, contents: Contents) -> None:
    geometry = contents.geometry
    if geometry is None or len(geometry.axes) != pixels.ndim:
        geometry = Geometry(("Q" * pixels.ndim + "YX")[-pixels.ndim :])
    write_image(path, image_on(geometry, pixels, labels=contents.is_labels))
