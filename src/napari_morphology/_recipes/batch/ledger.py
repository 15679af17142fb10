"""What the output folder remembers of each input: the names that it owns, and what is finished."""

import hashlib
import itertools
import json
import os
import shutil
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._files.atomic import remove_unfinished, write_text
from ..._files.images import image_name
from .sources import identity

# Leaves room for the output's name and the ending, in the 255 bytes that file systems allow.
_LONGEST_NAME = 110
# The key of the entry for the files that are about all inputs: the tables and the record.
_RUN = "run"


@dataclass
class Entry:
    #: What the names of its outputs start with.
    name: str = ""
    #: The files in the folder that it has written or is about to write.
    files: list[str] = field(default_factory=list)
    #: Of the inputs and the recipe that gave the outputs; empty until all are written.
    fingerprint: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    #: The columns of each of its tables, as lists.
    tables: dict[str, dict[str, list[Any]]] = field(default_factory=dict)


def _folded(name: str) -> str:
    """The same text for names that Windows or macOS takes for one."""
    return unicodedata.normalize("NFC", name).casefold()


class Ledger:
    def __init__(self, out: Path) -> None:
        self.out, self._folder = out, out / ".napari-morphology"
        self._owners: dict[str, str] = {}
        self._names: dict[str, str] = {}
        for path in self._folder.glob("*.json"):
            entry = self._read(path.stem)
            self._names[path.stem] = entry.name
            self._owners |= dict.fromkeys(map(_folded, entry.files), path.stem)

    def key(self, source: Path) -> str:
        """Relative to the folder, so that a project can move as a whole."""
        place = identity(source)
        with suppress(ValueError):  # On Windows, it may be on another drive.
            place = os.path.relpath(place, identity(self.out))
        return hashlib.sha256(os.fsencode(place)).hexdigest()[:24]

    def _read(self, key: str) -> Entry:
        try:
            return Entry(**json.loads((self._folder / f"{key}.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return Entry()

    def read(self, source: Path) -> Entry:
        return self._read(self.key(source))

    def write(self, source: Path, entry: Entry) -> None:
        self._write(self.key(source), entry)

    def _write(self, key: str, entry: Entry) -> None:
        write_text(self._folder / f"{key}.json", json.dumps(vars(entry), default=str))

    def claim(self, files: Sequence[str]) -> list[Path]:
        """Paths for files about all inputs, numbered where they would replace a user's own."""
        chosen: list[str] = []
        for file in map(Path, files):
            numbered = (file.with_stem(f"{file.stem}_{n}").name for n in itertools.count(2))
            names = itertools.chain([file.name], numbered)
            chosen.append(
                next(n for n in names if n not in chosen and self._is_free(n, _RUN, set()))
            )
        self._write(_RUN, Entry(files=sorted({*self._read(_RUN).files, *chosen})))
        self._owners |= dict.fromkeys(map(_folded, chosen), _RUN)
        return [self.out / name for name in chosen]

    def count_others(self, sources: Sequence[Path]) -> int:
        """How many files other than `sources` have tables from an earlier run."""
        others = set(self._names) - set(map(self.key, sources))
        return sum(bool(self._read(key).tables) for key in others)

    def maker(self, path: Path) -> str | None:
        """The key of the input from which `path` was made, if it is an output."""
        inside = identity(path.parent) == identity(self.out)
        return self._owners.get(_folded(path.name)) if inside else None

    def tidy(self) -> None:
        """Remove what a killed run left half written."""
        remove_unfinished(self.out)
        remove_unfinished(self._folder)
        for path in self.out.glob("*.zarr.*.unfinished"):
            if _folded(path.name.rsplit(".", 2)[0]) in self._owners:
                shutil.rmtree(path, ignore_errors=True)

    def assign_names(
        self,
        sources: Sequence[Path],
        files_of: Callable[[Path, str], list[str]],
        protected: set[str],
    ) -> dict[Path, str]:
        """A name for each source under which its outputs replace only its own earlier ones.

        `files_of` gives the outputs of a source under a name, and `protected` holds the `identity`
        of every input.
        """
        namesakes = defaultdict(list)
        for source in sources:
            namesakes[_folded(image_name(source))].append(source)
        names = {}
        for source in sources:
            key = self.key(source)
            earlier = [self._names[key]] if self._names.get(key) else []
            fresh = _candidates(source, namesakes[_folded(image_name(source))])
            for name in itertools.chain(earlier, fresh):
                files = files_of(source, name)
                if all(self._is_free(file, key, protected) for file in files):
                    names[source] = name
                    self._owners |= dict.fromkeys(map(_folded, files), key)
                    break
        return names

    def _is_free(self, file: str, key: str, protected: set[str]) -> bool:
        owner, path = self._owners.get(_folded(file)), self.out / file
        if identity(path) in protected:
            return False
        return owner == key or (owner is None and not os.path.lexists(path))


def _candidates(source: Path, namesakes: Sequence[Path]) -> Iterator[str]:
    """Names for the outputs of `source`, the plainest first."""
    stem, folder = image_name(source), source.absolute().parent
    folders = [each.absolute().parent for each in namesakes]
    if folders.count(folder) > 1:
        stem = f"{stem}_{source.name[len(stem) :].strip('.').replace('.', '_')}"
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
