"""Compiled kernels on disk, in the place of numba's own index and data files.

Numba looks only at a kernel's own file, and would keep old code of the kernels that it calls. And
its files are numbered through an index, so two cold processes can cross them for good. Here an
entry is one file, named after all that it depends on, and written by a rename.
"""

import hashlib
import pickle
import re
import sys
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba

COMPILER = repr((numba.__version__, llvmlite.__version__, sys.implementation.cache_tag))

_KERNELS = Path(__file__).parent
_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Entries of other versions stay this long, since two installations may share NUMBA_CACHE_DIR.
_SECONDS_KEPT = 24 * 3600
_DIGEST_BYTES = hashlib.sha256().digest_size


@cache
def _content(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _imported_files(file: Path) -> tuple[Path, ...]:
    """The files of `_kernels` that `file` imports. Parsing it would slow down every start."""
    found = []
    for dots, module, names in _IMPORT.findall(_content(file).decode()):
        target = file.parents[len(dots) - 1].joinpath(*module.split("."))
        if target.is_relative_to(_KERNELS):
            found += (
                [target / name for name in re.findall(r"\w+", names)]
                if target.is_dir()
                else [target]
            )
    return tuple(filter(Path.is_file, (path.with_suffix(".py") for path in found)))


@cache
def _version_of(file: Path) -> str:
    """Changes with the file, with all that it imports, and with the compiler."""
    files = [file]
    for each in files:
        files += [other for other in _imported_files(each) if other not in files]
    return hashlib.sha256(b"".join([COMPILER.encode(), *map(_content, files)])).hexdigest()[:12]


class Entries:
    """The compiled forms of one kernel. It has the methods of numba's `IndexDataCacheFile`.

    A `variant` names what else changes the code, so that each has entries of its own.
    """

    def __init__(self, function: Any, folder: str, variant: str = "") -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__name__}"
        self._folder = Path(folder)
        self._variant = variant
        # Read now: the source on disk may be replaced while this process still runs the old.
        self._version = _version_of(self._source)

    def _path(self, key: Any) -> Path:
        entry = hashlib.sha256(f"{self._variant}{key!r}".encode()).hexdigest()[:16]
        return self._folder / f"{self._name}-{self._version}-{entry}.nbc"

    def load(self, key: Any) -> Any:
        """The entry; None, so that it is compiled again, if it is absent, damaged or another's."""
        path = self._path(key)
        # Users who cannot write to a shared installation still read what its owner has compiled.
        shared = self._source.parent / "__pycache__" / path.name
        has_own_folder = bool(getattr(numba.config, "CACHE_DIR", ""))
        try:
            stored = (path if has_own_folder or path.exists() else shared).read_bytes()
        except OSError:
            return None
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(content).digest() != digest:
            return None
        stored_name, data = pickle.loads(content)
        return data if stored_name == path.name else None

    def save(self, key: Any, data: Any) -> None:
        from numba.core.serialize import dumps

        path = self._path(key)
        content = dumps((path.name, data))
        partial = self._folder / f"{self._name}-{uuid.uuid4().hex[:12]}.part"
        # A full disk costs the next start a compilation, and must not cost this result.
        with suppress(OSError):
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
            for other in self._folder.glob(f"{self._name}-*"):
                is_old = time.time() - other.stat().st_mtime > _SECONDS_KEPT
                if is_old and self._version not in other.name:
                    other.unlink()

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}-*"):
            path.unlink(missing_ok=True)
