"""Finding the files that paths, folders and globs stand for, and the images in them."""

import fnmatch
import glob
import itertools
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ..._core.errors import MorphologyError, Option
from ..._core.jobs import checkpoint
from ..._files.atomic import PathLike, expand_home
from ..._files.contents import images_within
from ..._files.images import IMAGE_SUFFIXES, is_store
from ..._files.ome_zarr import is_ome_zarr
from .grouping import group_files, in_natural_order, projections
from .instruments import Layout, advice_for, fitting_layout, is_thumbnail
from .items import Item
from .outcomes import ImageStatus, Status
from .pattern import FilePattern

_HOW_TO_FIT = "Write the whole name, with {field} or * for each part that varies."
EXCLUDED = "It is excluded."
_PROJECTION = "It is the projection of the stack beside it, and not a slice."


def real_path(path: Path) -> str:
    """Return a text that is the same for all spellings of a path."""
    return os.path.normcase(os.path.realpath(path))


def is_image(path: Path) -> bool:
    return is_store(path) or (path.suffix.lower() in IMAGE_SUFFIXES and not path.is_dir())


def visible(folder: Path) -> list[Path]:
    # This leaves out the ._ files too, which macOS puts on foreign disks.
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def is_excluded(names: Sequence[str], exclude: Iterable[str]) -> bool:
    """Return whether a text of `exclude` fits the name of a file, or names of its folders.

    Text without a wildcard fits each name that holds it. Case is ignored.
    """
    runs = ["/".join(names[start:stop]) for stop in range(len(names) + 1) for start in range(stop)]
    for each in exclude:
        text = each.strip().strip("\"'").replace("\\", "/").strip("/").casefold()
        wanted = text if glob.has_magic(text) else f"*{text}*"
        own = (run.casefold() for run in runs if run.count("/") == text.count("/"))
        if text and any(text == run or fnmatch.fnmatchcase(run, wanted) for run in own):
            return True
    return False


def skipped(path: Path, why: str) -> ImageStatus:
    return ImageStatus(Item.of_file(path), Status.SKIPPED, why)


def suggested_layout(sources: Iterable[PathLike]) -> Layout | None:
    """Return the layout of the instrument that the files seem to come from, subfolders included."""
    return fitting_layout(find_files(sources)[0] or find_files(sources, Layout.depth)[0])


def find_files(
    sources: Iterable[PathLike], depth: int = 0, exclude: Sequence[str] = ()
) -> tuple[list[Path], list[ImageStatus]]:
    """Return the image files, each once, and a status for all else that was named or found.

    A folder is searched down to `depth` subfolders.
    """
    images: dict[str, Path] = {}
    others = []
    for source in sources:
        path = expand_home(source)
        try:
            found, strays = _expand(path, depth)
        except OSError as error:
            why = f"It cannot be read ({error.strerror}). Check that you have access to it."
            others.append(ImageStatus(Item.of_file(path), Status.FAILED, why))
            continue
        for each in strays:
            why = "It is a folder within a folder." if each.is_dir() else "It is not an image."
            others.append(skipped(each, why))
        if not found:
            why = "There is no such file, and no image matches it as a pattern. Check the path."
            if path.is_dir():
                why = (
                    "The folder holds no image. To search its subfolders, give "
                    f"'{path / '**' / '*'}'."
                )
            others.append(ImageStatus(Item.of_file(path), Status.FAILED, why))
        # `exclude` applies only to the part of the path below what the user has named.
        fixed = len(list(itertools.takewhile(lambda part: not glob.has_magic(part), path.parts)))
        for each in found:
            if exclude and is_excluded(each.parts[fixed:] or [each.name], exclude):
                others.append(skipped(each, EXCLUDED))
            else:
                images.setdefault(real_path(each), each)
    whole = [path for path in images.values() if not is_thumbnail(path)]
    if not whole:  # Then the thumbnails themselves are meant.
        return list(images.values()), others
    thumbnails = filter(is_thumbnail, images.values())
    return whole, others + [skipped(path, "It is a thumbnail.") for path in thumbnails]


def _contents(folder: Path, depth: int) -> list[Path]:
    found = []
    for path in visible(folder):
        is_searched = depth and path.is_dir() and not is_store(path)
        found += _contents(path, depth - 1) if is_searched else [path]
    return found


def _expand(path: Path, depth: int) -> tuple[list[Path], list[Path]]:
    """Return the images that `path` stands for, and the other paths that it matches."""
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
    files: Sequence[Path], pattern: FilePattern | Layout | None, used: Collection[int] | None
) -> tuple[list[Item], list[ImageStatus]]:
    """Return the images that the files' names describe, and a status for each other file.

    `used` are the channels that the recipe works on; None for all.
    """
    if pattern is None:
        return list(map(Item.of_file, files)), []
    matches, unclear, others = [], [], []
    for path in files:
        try:
            if match := pattern.match(path):
                matches.append(match)
            else:
                others.append(skipped(path, "Its name does not fit the pattern."))
        except MorphologyError as error:
            unclear.append(replace(Item.of_file(path), problem=error))
    if files and not matches:
        layout = fitting_layout(files)
        advice = advice_for(layout) if layout else [_HOW_TO_FIT]
        raise MorphologyError(
            Option.PATTERN,
            f" {pattern.text} fits none of the files, such as {(unclear or others)[0].path.name}. ",
            *(unclear[0].problem.args if unclear and unclear[0].problem else advice),
        )
    # A channel that has only a projection keeps its number.
    channels = in_natural_order(
        each.fields["channel"] for each in matches if "channel" in each.fields
    )
    flat = dict.fromkeys(each.path for each in projections(matches))
    items = group_files([each for each in matches if each.path not in flat], channels, used)
    return items + unclear, others + [skipped(path, _PROJECTION) for path in flat]


def without_excluded(
    items: Iterable[Item], exclude: Sequence[str], others: list[ImageStatus]
) -> list[Item]:
    """Return the images whose own names are not excluded. A plate's field has no file name."""
    kept = []
    for item in items:
        if exclude and is_excluded([item.name], exclude):
            others.append(ImageStatus(item, Status.SKIPPED, EXCLUDED))
        else:
            kept.append(item)
    return kept


def items_within(path: Path) -> list[Item]:
    return [item for _, item in _keyed_parts(Item.of_file(path))]


def with_all_series(items: Iterable[Item]) -> list[Item]:
    """Return an item for each series of a file and for each field of a plate, each once."""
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
    if not stored or (item.planes and len(stored) == 1):
        return [(item, item)]
    if item.stack and stored[0].series is None:
        cause = (
            f"{item.files[0].name} holds several images, so it cannot be stacked with other "
            "files. Run it without a pattern."
        )
        return [(item, replace(item, problem=MorphologyError(cause)))]
    parts: list[tuple[object, Item]] = []
    for each in stored:
        path, name = each.path, each.name
        if item.planes:
            path, name = item.path, f"{item.name}_series{each.series}"
        fields = {**item.fields, **each.columns}
        part = replace(item, path=path, name=name, series=each.series, fields=fields)
        parts.append((each.key, part))
    return parts
