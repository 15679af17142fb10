"""What the output folder remembers of each input: the names that it owns, and what is finished."""

import hashlib
import itertools
import json
import os
import re
import shutil
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._core.errors import MorphologyError
from ..._files.atomic import remove_unfinished, write_text
from ..._files.images import image_name
from ..._files.locks import take_lock
from .items import Item
from .sources import real_path

# Leaves room for the output's name and the ending, in the 255 bytes that file systems allow.
_LONGEST_NAME = 110
# The key of the entry for the files that are about all inputs: the tables and the record.
_RUN = "run"
_FOLDER = ".napari-morphology"


@dataclass
class Entry:
    """What the folder remembers of one image. The names of the fields are part of its format."""

    #: The names of its outputs start with this.
    name: str = ""
    #: The files in the folder that it has written or is about to write.
    files: list[str] = field(default_factory=list)
    #: The fingerprint of the inputs and the recipe. It is empty until all outputs are written.
    fingerprint: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    #: The columns of each of its tables, as lists.
    tables: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    #: The `code_digest` of the version that wrote it. The first release wrote none.
    code: str = ""
    #: A hash of each of `files` as it was written, to notice a user's edits.
    digests: dict[str, str] = field(default_factory=dict)
    #: The digest of each edited file from which the tables were measured again.
    corrections: dict[str, str] = field(default_factory=dict)
    #: See `Figures`.
    figures: dict[str, Any] = field(default_factory=dict)
    frames: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The fields of a `Thumbnail`.
    thumbnail: dict[str, str] = field(default_factory=dict)


@contextmanager
def locked_folder(out: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system frees the lock of a process that dies."""
    advice = "Wait until it has finished, or choose another folder."
    lock = take_lock(out / _FOLDER / "lock", out, f"Another run is writing to {out}. {advice}")
    try:
        yield
    finally:
        lock.release()


def _fold_case(name: str) -> str:
    """Normalise a name, so that names which Windows or macOS treats as one become equal."""
    return unicodedata.normalize("NFC", name).casefold()


class Entries:
    """The entry of each image. This holds only a path, so it can be sent to a worker."""

    def __init__(self, out: Path) -> None:
        self.out, self._folder = out, out / _FOLDER

    def key(self, item: Item) -> str:
        """Return a key relative to the folder, so that a project can move to any system."""
        place = os.path.realpath(item.path)
        with suppress(ValueError):  # On Windows, it may be on another drive.
            place = os.path.relpath(place, os.path.realpath(self.out))

        def key(spelling: str) -> str:
            digest = hashlib.sha256(os.fsencode(spelling)).hexdigest()[:24]
            return digest if item.series is None else f"{digest}-{item.series}"

        # On Windows, the first release spelled it in lower case and with backslashes.
        released = key(os.path.normcase(place))
        return released if self._file(released).exists() else key(Path(place).as_posix())

    def read(self, item: Item) -> Entry:
        return self._read(self.key(item))

    def write(self, item: Item, entry: Entry) -> None:
        self._write(self.key(item), entry)

    def written_at(self, item: Item) -> float:
        return self._file(self.key(item)).stat().st_mtime

    def run_files(self) -> list[Path]:
        """Return the files that earlier runs wrote about all their inputs, and that still exist."""
        return [self.out / name for name in self._read(_RUN).files if (self.out / name).exists()]

    def _file(self, key: str) -> Path:
        return self._folder / f"{key}.json"

    def _read(self, key: str) -> Entry:
        try:
            return Entry(**json.loads(self._file(key).read_bytes()))
        except (OSError, ValueError, TypeError):
            return Entry()

    def _write(self, key: str, entry: Entry) -> None:
        write_text(self._file(key), json.dumps(vars(entry), default=str))


class Ledger(Entries):
    """The entries of all images together, which tell which image owns which file."""

    def __init__(self, out: Path) -> None:
        super().__init__(out)
        self._owners: dict[str, str] = {}
        self._names: dict[str, str] = {}
        self._tables: dict[str, set[str]] = {}
        for path in self._folder.glob("*.json"):
            entry = self._read(path.stem)
            self._names[path.stem], self._tables[path.stem] = entry.name, set(entry.tables)
            self._owners |= dict.fromkeys(map(_fold_case, entry.files), path.stem)
        self._earlier_owners = dict(self._owners)
        #: Holds the `SharedDiameters`.
        self.diameters_file = self._folder / "diameters"

    def claim(self, files: Sequence[str]) -> list[Path]:
        """Return paths for the files about all inputs, numbered if they would replace a user's."""
        chosen: list[str] = []
        for file in map(Path, files):
            numbered = (file.with_stem(f"{file.stem}_{n}").name for n in itertools.count(2))
            names = itertools.chain([file.name], numbered)
            chosen.append(
                next(n for n in names if n not in chosen and self._is_free(n, _RUN, set()))
            )
        self._write(_RUN, Entry(files=sorted({*self._read(_RUN).files, *chosen})))
        self._owners |= dict.fromkeys(map(_fold_case, chosen), _RUN)
        return [self.out / name for name in chosen]

    def outdated_tables(self, item: Item, files: Sequence[str]) -> set[str]:
        """Return the earlier tables of `item`, if that run also made one of these images."""
        key = self.key(item)
        is_replaced = any(self._earlier_owners.get(_fold_case(file)) == key for file in files)
        return self._tables[key] if is_replaced else set()

    def archive(self, paths: Sequence[Path], to_copy: Sequence[Path]) -> None:
        """Move files that a run will replace to a hidden folder, with copies of `to_copy`."""
        present, previous = [path for path in paths if path.exists()], self._folder / "previous"
        if not present:
            return
        shutil.rmtree(previous, ignore_errors=True)
        try:
            previous.mkdir(exist_ok=True)
            for path in filter(Path.exists, to_copy):
                shutil.copyfile(path, previous / path.name)
            for path in present:
                path.replace(previous / path.name)
        except OSError as error:
            raise MorphologyError(
                f"{error.filename} cannot be replaced ({error.strerror}). Close the program that "
                "has it open, or choose another folder."
            ) from error

    def count_others(self, items: Sequence[Item]) -> int:
        """Count the images other than `items` that have tables from an earlier run."""
        others = set(self._names) - set(map(self.key, items))
        return sum(bool(self._tables[key]) for key in others)

    def input_key_of(self, path: Path) -> str | None:
        """Return the key of the file from which `path` was made, if it is an output."""
        inside = real_path(path.parent) == real_path(self.out)
        owner = self._owners.get(_fold_case(path.name)) if inside else None
        return owner and owner.partition("-")[0]

    def remove_unfinished_files(self) -> None:
        """Remove what a killed run left half written."""
        remove_unfinished(self.out)
        remove_unfinished(self._folder)
        for path in self.out.glob("*.zarr.*.unfinished"):
            if _fold_case(path.name.rsplit(".", 2)[0]) in self._owners:
                shutil.rmtree(path, ignore_errors=True)

    def assign_names(
        self,
        items: Sequence[Item],
        files_of: Callable[[Item, str], list[str]],
        protected: set[str],
    ) -> dict[Item, str]:
        """Name each image, so that its outputs replace only its own earlier outputs.

        `files_of` gives the outputs of an image under a name, and `protected` holds the
        `real_path` of every input.
        """
        namesakes = defaultdict(list)
        for item in items:
            namesakes[_fold_case(item.name)].append(item)
        names = {}
        for item in items:
            key = self.key(item)
            earlier = [self._names[key]] if self._names.get(key) else []
            fresh = _candidates(item, namesakes[_fold_case(item.name)])
            for name in itertools.chain(earlier, fresh):
                files = files_of(item, name)
                if all(self._is_free(file, key, protected) for file in files):
                    names[item] = name
                    self._owners |= dict.fromkeys(map(_fold_case, files), key)
                    break
        return names

    def _is_free(self, file: str, key: str, protected: set[str]) -> bool:
        owner, path = self._owners.get(_fold_case(file)), self.out / file
        if real_path(path) in protected:
            return False
        return owner == key or (owner is None and not os.path.lexists(path))


def _real_folder(item: Item) -> Path:
    """Return the item's folder, without the folders that stand for an axis, such as ZStep_{z}."""
    folder = item.folder
    while item.planes and re.search(r"[{*]", folder.name):
        folder = folder.parent
    return folder


def _candidates(item: Item, namesakes: Sequence[Item]) -> Iterator[str]:
    """Yield possible names for the outputs of `item`, the simplest first."""
    stem, folder = item.name, _real_folder(item)
    folders = list(map(_real_folder, namesakes))
    if folders.count(folder) > 1:
        ending = item.path.name.removeprefix(image_name(item.path))
        stem += ending.replace(".", "_")
    parts = folder.parts[1:]
    depth = 0
    for other in set(folders) - {folder}:
        while depth < len(parts) and (not depth or other.parts[-depth:] == parts[-depth:]):
            depth += 1

    def name(depth: int) -> str:
        text = "_".join([*(part for part in parts[len(parts) - depth :] if part != ".."), stem])
        return os.fsencode(text)[-_LONGEST_NAME:].decode(errors="ignore")

    yield name(depth)
    yield name(min(depth + 1, len(parts)))
    yield from (f"{name(depth)}_{number}" for number in itertools.count(2))
