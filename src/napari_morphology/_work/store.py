"""Saved work on disk. Each file is replaced whole, and the document last."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from .._core.arrays import Array, is_lazy
from .._core.errors import MorphologyError
from .._core.jobs import checkpoint, warn
from .._core.space.geometry import Geometry
from .._files.atomic import remove_unfinished, write_text
from .._files.calibrated import image_on
from .._files.images import read_image, write_image
from .._files.readings import in_memory
from .._recipes.model import distinct, file_safe
from .document import LayerEntry, Work, files_folder, parse_work, work_text
from .references import checksum, fitted, reference_to, referred_levels

# Lazy labels up to this size are copied, since they can be painted on.
_LAZY_COPY_BYTES = 2**30
_TRIES = 5


@dataclass(frozen=True, eq=False)
class Pixels:
    """Of a layer that is open. Labels may be painted on while they are saved."""

    data: Any
    #: Stays the same object for as long as an image has the same pixels.
    identity: Any
    geometry: Geometry
    #: The file that it was opened from.
    path: str | None
    is_editable: bool


@dataclass(frozen=True, eq=False)
class _Saved:
    #: The fields of the layer's entry that say where its pixels are.
    where: dict[str, Any]
    identity: Any = None
    geometry: Geometry | None = None
    checksum: str = ""


class Store:
    """Remembers what it has written, so that only what has changed is written again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._content: bytes | None = None
        self._saved: dict[int, _Saved] = {}
        self._lock, self._latest = threading.Lock(), -1

    def read(self) -> Work:
        self._content = self.path.read_bytes()
        work = parse_work(self._content)
        self._saved = {entry.id: _Saved(_where(entry)) for entry in work.layers}
        return work

    def levels_of(self, entry: LayerEntry) -> tuple[list[Any], str | None]:
        """The pixels of a layer, finest first, and the file that they are referred to in."""
        if entry.reference is not None:
            levels, reference = referred_levels(entry, self.path.parent)
            self._saved[entry.id].where["reference"] = reference
            return levels, reference.absolute_path
        if entry.file is None:
            raise MorphologyError("It was lazy and had no file.")
        # The document may have been renamed with its folder or without.
        folder, name = PurePosixPath(entry.file).parts
        path = files_folder(self.path) / name
        if not path.exists() and folder in (each.name for each in self.path.parent.iterdir()):
            path = self.path.parent / folder / name
        self._saved[entry.id].where["file"] = f"{path.parent.name}/{name}"
        (data,) = fitted([read_image(path, lazy=False).data], entry.shape)
        # TIFF lacks some types. A file that another program has edited may need its own.
        typed = data.astype(entry.dtype)
        return [typed if np.array_equal(typed, data, equal_nan=True) else data], None

    def adopt(self, pixels: Mapping[int, Pixels]) -> None:
        """Take the layers that have just been opened as saved."""
        for key, each in pixels.items():
            saved = self._saved[key]
            if not saved.where["file"] or self._is_own(saved.where["file"]):
                total = checksum(in_memory(each.data)) if _is_copied(each) else ""
                self._saved[key] = _Saved(saved.where, each.identity, each.geometry, total)

    def doubt_images(self) -> None:
        """Have the next `write` compare each image with its file again."""
        with self._lock:
            self._saved = {key: replace(each, identity=None) for key, each in self._saved.items()}

    def write(self, work: Work, pixels: Mapping[int, Pixels], number: int) -> None:
        """A layer without `pixels` stays as it was saved. A lower `number` is an older state."""
        with self._lock:
            if number < self._latest:
                return
            self._latest = number
            self.require_unchanged()
            layers = []
            for entry in work.layers:
                saved = self._saved.get(entry.id, _Saved({}))
                if entry.id in pixels:
                    saved = self._save(entry, pixels[entry.id], saved)
                self._saved[entry.id] = saved if entry.id in pixels else _Saved(saved.where)
                layers.append(entry.model_copy(update=saved.where))
            text = work_text(work.model_copy(update={"layers": layers}))
            if text.encode() != self._content:
                write_text(self.path, text)
                self._content = text.encode()
            remove_unfinished(files_folder(self.path))

    def require_unchanged(self) -> None:
        if self._content is None and self.path.exists():
            raise MorphologyError(
                f"{self.path} exists: drop it on napari to go on with it, or choose another name."
            )
        if self._content is not None and not self.path.exists():
            raise MorphologyError(f"{self.path} has been moved or removed: save under a new name.")
        if self._content is not None and self.path.read_bytes() != self._content:
            raise MorphologyError(
                f"Another window or program has changed {self.path}: save under a new name."
            )

    def _is_own(self, file: str) -> bool:
        return PurePosixPath(file).parent.name == files_folder(self.path).name

    def _save(self, entry: LayerEntry, pixels: Pixels, saved: _Saved) -> _Saved:
        where: dict[str, Any] = _where(entry) | {"file": None, "reference": None}
        file = saved.where.get("file")
        is_placed = not file or saved.geometry == pixels.geometry
        if _is_copied(pixels):
            if is_placed and saved.checksum == checksum(in_memory(pixels.data)):
                return saved
            data, total = _steady_copy(entry, pixels.data)
        else:
            if is_placed and saved.identity is pixels.identity:
                return _unless_unsaved(entry, saved)
            data, total = pixels.data, ""
            if pixels.path:
                where["reference"] = reference_to(data, entry, Path(pixels.path), self.path.parent)
        if not where["reference"] and not is_lazy(data):
            where["file"] = file if file and self._is_own(file) else self._new_file(entry.name)
            image = image_on(pixels.geometry, data, labels=entry.kind == "labels")
            write_image(self.path.parent / where["file"], image)
        return _unless_unsaved(entry, _Saved(where, pixels.identity, pixels.geometry, total))

    def _new_file(self, name: str) -> str:
        folder = files_folder(self.path)
        files = [*folder.glob("*.tif"), *(each.where.get("file") for each in self._saved.values())]
        (stem,) = distinct([file_safe(name)], [Path(each).stem for each in files if each])
        return f"{folder.name}/{stem}.tif"


def _where(entry: LayerEntry) -> dict[str, Any]:
    return {name: getattr(entry, name) for name in ("file", "reference", "shape", "dtype")}


def _unless_unsaved(entry: LayerEntry, saved: _Saved) -> _Saved:
    if not saved.where["file"] and not saved.where["reference"]:
        warn(f"{entry.name} is lazy and has no file, so it is left out: use Save to OME-Zarr.")
    return saved


def _is_copied(pixels: Pixels) -> bool:
    return pixels.is_editable and (
        not is_lazy(pixels.data) or pixels.data.nbytes <= _LAZY_COPY_BYTES
    )


def _steady_copy(entry: LayerEntry, data: Any) -> tuple[Array, str]:
    """A copy during which nothing was painted, so that it holds no half of an edit."""
    for _ in range(_TRIES):
        checkpoint()
        copy = np.array(in_memory(data))
        if (total := checksum(copy)) == checksum(in_memory(data)):
            return copy, total
    raise MorphologyError(f"{entry.name} kept changing while it was copied: pause for a moment.")
