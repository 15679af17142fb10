"""Finding the files that paths, folders and globs stand for, and the images in them."""

import glob
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ..._core.errors import MorphologyError, Option
from ..._core.jobs import checkpoint
from ..._files.atomic import PathLike
from ..._files.contents import images_within
from ..._files.images import IMAGE_SUFFIXES, is_store
from ..._files.ome_zarr import is_ome_zarr
from .grouping import grouped
from .items import Item
from .outcomes import ImageStatus, Status
from .pattern import FilePattern

_HOW_TO_FIT = "Write the whole name, with {field} or * for each part that varies."


def identity(path: Path) -> str:
    """The same text for all spellings of a path."""
    return os.path.normcase(os.path.realpath(path))


def is_image(path: Path) -> bool:
    return is_store(path) or (path.suffix.lower() in IMAGE_SUFFIXES and not path.is_dir())


def visible(folder: Path) -> list[Path]:
    # This leaves out the ._ files too, which macOS puts on foreign disks.
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def find_files(sources: Iterable[PathLike], depth: int = 0) -> tuple[list[Path], list[ImageStatus]]:
    """The files of images, each once, and an outcome for all else that was named or found.

    A folder is searched down to `depth` subfolders.
    """
    images: dict[str, Path] = {}
    others = []
    for source in sources:
        path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's raises for "~draft.tif")
        try:
            found, strays = _expand(path, depth)
        except OSError as error:
            others.append(
                ImageStatus(
                    Item.of_file(path), Status.FAILED, f"It cannot be read: {error.strerror}."
                )
            )
            continue
        for each in strays:
            why = "It is a folder within a folder." if each.is_dir() else "It is not an image."
            others.append(ImageStatus(Item.of_file(each), Status.SKIPPED, why))
        if not found:
            why = "There is no such file, and it matches no image as a pattern."
            if path.is_dir():
                why = f"The folder holds no image. For its subfolders, pass '{path / '**' / '*'}'."
            others.append(ImageStatus(Item.of_file(path), Status.FAILED, why))
        for each in found:
            images.setdefault(identity(each), each)
    return list(images.values()), others


def _contents(folder: Path, depth: int) -> list[Path]:
    found = []
    for path in visible(folder):
        is_searched = depth and path.is_dir() and not is_store(path)
        found += _contents(path, depth - 1) if is_searched else [path]
    return found


def _expand(path: Path, depth: int) -> tuple[list[Path], list[Path]]:
    """The images that `path` stands for, and what else it matches."""
    if os.path.isdir(path) and not is_store(path):  # noqa: PTH112 (Path's may raise on a pattern)
        candidates = _contents(path, depth)
    elif os.path.lexists(path):
        return [path], []
    else:
        matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        # Within a store that is matched too lie only its own parts, such as its labels.
        stores = set(filter(is_store, matches))
        candidates = [
            each
            for each in matches
            if stores.isdisjoint(each.parents)
            and (is_ome_zarr(each) if _is_in_store(each) else each in stores or not each.is_dir())
        ]
    images = dict.fromkeys(each for each in candidates if is_image(each))
    return list(images), [each for each in candidates if each not in images]


def _is_in_store(path: Path) -> bool:
    return any(parent.suffix.lower() == ".zarr" for parent in path.parents)


def named_items(
    files: Sequence[Path], pattern: FilePattern | None
) -> tuple[list[Item], list[ImageStatus]]:
    """The images as the names of the files tell them, and an outcome for each other file."""
    if pattern is None:
        return list(map(Item.of_file, files)), []
    matches, unclear, others = [], [], []
    for path in files:
        try:
            if match := pattern.match(path):
                matches.append(match)
            else:
                why = "Its name does not fit the pattern."
                others.append(ImageStatus(Item.of_file(path), Status.SKIPPED, why))
        except MorphologyError as error:
            unclear.append(replace(Item.of_file(path), problem=error))
    if files and not matches:
        raise MorphologyError(
            Option.PATTERN,
            f" {pattern.text} fits none of the files, such as {(unclear or others)[0].path.name}. ",
            *(unclear[0].problem.args if unclear and unclear[0].problem else [_HOW_TO_FIT]),
        )
    return grouped(pattern, matches) + unclear, others


def items_within(path: Path) -> list[Item]:
    return [item for _, item in _keyed_parts(Item.of_file(path))]


def with_all_series(items: Iterable[Item]) -> list[Item]:
    """An item for each series of a file and for each field of a plate, each once."""
    found: dict[object, Item] = {}
    for item in items:
        checkpoint()
        for key, part in _keyed_parts(item):
            # Each file of an OME-TIFF set lists all images. One is named after the file it is in.
            if key not in found or str(key).startswith(f"{os.path.realpath(part.files[0])}#"):
                found[key] = part
    return list(found.values())


def _keyed_parts(item: Item) -> list[tuple[object, Item]]:
    try:
        stored = [] if item.problem else images_within(item.files[0])
    except MorphologyError:  # Reading it will fail too, and say why.
        stored = []
    if not stored or (item.stack and len(stored) == 1):
        return [(item, item)]
    if item.stack and stored[0].series is None:
        cause = f"{item.files[0].name} holds several images, and such stores are not stacked."
        return [(item, replace(item, problem=MorphologyError(cause)))]
    parts: list[tuple[object, Item]] = []
    for each in stored:
        path, name = each.path, each.name
        if item.stack:
            path, name = item.path, f"{item.name}_series{each.series}"
        fields = {**item.fields, **each.columns}
        part = replace(item, path=path, name=name, series=each.series, fields=fields)
        parts.append((each.key, part))
    return parts
