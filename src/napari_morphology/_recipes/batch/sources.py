"""Finding the files that paths, folders and patterns stand for."""

import glob
import os
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from ..._core.errors import MorphologyError
from ..._files.atomic import PathLike
from ..._files.images import IMAGE_SUFFIXES, image_name, is_store
from .outcomes import Outcome, Status


def identity(path: Path) -> str:
    """The same text for all spellings of a path."""
    return os.path.normcase(os.path.realpath(path))


def _is_image(path: Path) -> bool:
    return is_store(path) or (path.suffix.lower() in IMAGE_SUFFIXES and not path.is_dir())


def _visible(folder: Path) -> list[Path]:
    # This leaves out the ._ files too, which macOS puts on foreign disks.
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def find_images(sources: Iterable[PathLike]) -> tuple[list[Path], list[Outcome]]:
    """The images, each once, and an outcome for all else that was named or found."""
    images: dict[str, Path] = {}
    others = []
    for source in sources:
        path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's raises for "~draft.tif")
        try:
            found, strays = _expand(path)
        except OSError as error:
            others.append(Outcome(path, Status.FAILED, f"It cannot be read: {error.strerror}."))
            continue
        for each in strays:
            why = "It is a folder within a folder." if each.is_dir() else "It is not an image."
            others.append(Outcome(each, Status.SKIPPED, why))
        if not found:
            why = "There is no such file, and it matches no image as a pattern."
            if path.is_dir():
                why = f"The folder holds no image. For its subfolders, pass '{path / '**' / '*'}'."
            others.append(Outcome(path, Status.FAILED, why))
        for each in found:
            images.setdefault(identity(each), each)
    return list(images.values()), others


def _expand(path: Path) -> tuple[list[Path], list[Path]]:
    """The images that `path` stands for, and what else it matches."""
    if os.path.isdir(path) and not is_store(path):  # noqa: PTH112 (Path's may raise on a pattern)
        candidates = _visible(path)
    elif os.path.lexists(path):
        return [path], []
    else:
        matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        candidates = [
            each
            for each in matches
            if not any(parent.suffix.lower() == ".zarr" for parent in each.parents)
            and (is_store(each) or not each.is_dir())
        ]
    images = dict.fromkeys(each for each in candidates if _is_image(each))
    return list(images), [each for each in candidates if each not in images]


class Companions:
    """Finds, for each main file, the file of a further input."""

    def __init__(self) -> None:
        self._by_name = lru_cache(_images_by_name)

    def find(self, main: Path, name: str, where: str) -> Path:
        path = Path(where.replace("{name}", image_name(main)))
        if not path.is_dir() or is_store(path):
            return path
        matches = self._by_name(path).get(image_name(main), [])
        matches = [each for each in matches if each.name == main.name] or matches
        if len(matches) != 1:
            raise MorphologyError(
                f"Input {name!r} needs one image called {image_name(main)} in {path}, "
                f"and there are {len(matches)}."
            )
        return matches[0]


def _images_by_name(folder: Path) -> dict[str, list[Path]]:
    images: dict[str, list[Path]] = {}
    for path in filter(_is_image, _visible(folder)):
        images.setdefault(image_name(path), []).append(path)
    return images
