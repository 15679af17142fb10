"""Annotating a folder: its images, the labels that each starts from, and how far each has got."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
from natsort import natsorted, ns
from pydantic import BaseModel, ValidationError

from .._core.arrays import Array
from .._core.errors import MorphologyError, Option, located, require_memory
from .._core.space.geometry import Geometry
from .._core.words import by_sides
from .._files.atomic import write_text
from .._files.calibrated import CalibratedImage, geometry_of, image_on, unknown_axes
from .._files.images import image_name, read_image, write_image
from .._files.locks import take_lock
from .._files.readings import in_memory
from .._operations import catalog
from .._recipes.batch import ImageStatus
from .._recipes.batch.items import Item
from .._recipes.batch.sources import is_image, real_path, visible, with_all_series
from .._recipes.batch.stored import StoredRun, open_image, read_run
from .._recipes.model import UniqueNames
from .._recipes.recipe import Recipe
from .document import SUFFIX
from .references import checksum

State = Literal["untouched", "begun", "done"]

_OWN_FOLDER = ".annotation"


class Choices(BaseModel):
    """The user's choices. For a batch, only `source` is needed: its folder of results."""

    start: Literal["nothing", "labels", "recipe", "batch"] = "nothing"
    images: str = ""
    #: The folder of labels, the recipe, or the folder of a batch's results.
    source: str = ""
    channel: int | None = None
    axes: str | None = None
    voxel_size: str | None = None


class _Record(BaseModel):
    #: What the image's labels are called. It stays when other images come and go.
    name: str
    state: State = "untouched"
    #: Of the pixels of each file of labels, when it was last read or written here.
    checksums: dict[str, str] = {}


class _Progress(BaseModel):
    format: Literal[1] = 1
    choices: Choices
    #: Where the labels were, so that the other paths can follow when all has moved.
    folder: str
    current: str | None = None
    #: By the names of the images' files.
    images: dict[str, _Record] = {}


@dataclass(frozen=True)
class OpenedImage:
    image: CalibratedImage
    #: By the files that they are saved in.
    labels: dict[Path, CalibratedImage]
    warnings: list[str] = field(default_factory=list)


def _read_progress(out: Path) -> _Progress | None:
    file = out / _OWN_FOLDER / "progress.json"
    try:
        return _Progress.model_validate_json(file.read_bytes()) if file.exists() else None
    except ValidationError as error:
        raise MorphologyError(
            f"{file} is damaged, or comes from a later version. Update napari-morphology, or "
            "delete this file. Your labels then stay, and only the marks of which images are "
            "done are lost."
        ) from error


def earlier_choices(out: Path) -> Choices | None:
    """Return the choices with which the labels in `out` were begun, if they were."""
    if (progress := _read_progress(out)) is None:
        return None

    def moved(path: str) -> str:
        with suppress(ValueError):  # On Windows, it may be on another drive.
            new = os.path.normpath(out / os.path.relpath(path, progress.folder))
            return new if Path(path).is_absolute() and Path(new).exists() else path
        return path

    old = progress.choices
    return old.model_copy(update={"images": moved(old.images), "source": moved(old.source)})


class Annotation:
    """A folder of images that is being annotated. It is locked for other windows until `close`."""

    def __init__(self, out: Path, choices: Choices) -> None:
        """List the images, which can be slow. `out` is the folder for the labels."""
        self.out, self.choices = out, choices
        self._recipe: Recipe | None = None
        self._run: StoredRun | None = None
        #: By the names of their files, in the order of the list.
        self.items: dict[str, Item] = {}
        self._outcomes: dict[str, ImageStatus] = {}
        self._given_labels: dict[str, list[Path]] = {}
        if choices.start == "batch":
            self.read_run()
        else:
            self._list_images()
        if choices.start == "recipe":
            self._recipe = Recipe.load(choices.source).with_channel(choices.channel)
        self._refuse_other_images()
        refusal = f"Another window is annotating into {out}. Go on in that window, or close it."
        self._lock = take_lock(out / _OWN_FOLDER / "lock", out, refusal)
        earlier = _read_progress(out) or _Progress(choices=choices, folder="")
        self._progress = earlier.model_copy(update={"choices": choices, "folder": str(out)})
        names = UniqueNames(each.name for each in earlier.images.values())
        for key, item in self.items.items():
            if key not in earlier.images:
                self._progress.images[key] = _Record(name=names.take(names.free(item.name)))

    def close(self) -> None:
        self._lock.release()

    def read_run(self) -> None:
        """Take the images of the batch, and whether its tables follow their corrections."""
        self._run, outcomes = read_run(self.out), {}
        for outcome in self._run.outcomes:
            if outcome.has_results and outcome.outputs:
                outcomes[outcome.outputs[0].name] = outcome
        if not outcomes:
            raise MorphologyError(
                f"The run into {self.out} has saved no labels to correct. Run a recipe that "
                "saves labels or a mask."
            )
        self._outcomes, self.items = outcomes, {key: each.item for key, each in outcomes.items()}

    def _list_images(self) -> None:
        folder = Path(self.choices.images)
        if real_path(folder) == real_path(self.out):
            raise MorphologyError(
                "The labels get the names of their images, so they need a folder of their own. "
                "Choose another folder under 'save in'."
            )
        files = _images_in(folder)
        if self.choices.start == "labels":
            labels = _labels_by_image(files, _images_in(Path(self.choices.source)))
            if not labels:
                raise MorphologyError(
                    f"No file in {self.choices.source} has the name of an image. Name the labels "
                    f"like {image_name(files[0])}.tif or {image_name(files[0])}_labels.tif, or "
                    "choose another folder."
                )
            # The labels may lie among the images.
            are_labels = {real_path(path) for paths in labels.values() for path in paths}
            files = [each for each in files if real_path(each) not in are_labels]
            self._given_labels = labels
        items = with_all_series(map(Item.of_file, files))
        self.items = {item.title(os.path.relpath(item.path, folder)): item for item in items}

    def _refuse_other_images(self) -> None:
        earlier = earlier_choices(self.out)
        if earlier is None or "batch" in (earlier.start, self.choices.start):
            return
        folder = Path(earlier.images)
        if folder.exists() and real_path(folder) != real_path(Path(self.choices.images)):
            raise MorphologyError(
                f"{self.out} already holds the labels of the images in {folder}. Choose another "
                "folder for the new labels."
            )

    # How far it has got.

    def state(self, key: str) -> State:
        return self._progress.images[key].state

    def name(self, key: str) -> str:
        return self._progress.images[key].name

    def is_corrected(self, key: str) -> bool:
        return key in self._outcomes and self._outcomes[key].corrected

    def work_of(self, key: str) -> Path:
        """Return the saved work that has an image's latest edits and checked objects."""
        return self.out / _OWN_FOLDER / f"{self.name(key)}{SUFFIX}"

    def note(self, key: str, state: State | None = None) -> None:
        """Write down that this image is the open one, and its state if that has changed."""
        self._progress.current = key
        self._progress.images[key].state = state or self.state(key)
        write_text(
            self.out / _OWN_FOLDER / "progress.json", self._progress.model_dump_json(indent=1)
        )

    def first(self) -> str:
        """Return the image at which the work stopped."""
        key = self._progress.current or ""
        key = key if key in self.items else next(iter(self.items))
        return key if self.state(key) != "done" else self.after(key) or key

    def after(self, key: str) -> str | None:
        """Return the next image that is not done. After the last one comes the first."""
        keys = list(self.items)
        at = keys.index(key)
        return next(
            (each for each in keys[at + 1 :] + keys[:at] if self.state(each) != "done"), None
        )

    # The pixels.

    def open(self, key: str) -> OpenedImage:
        """Read an image with its labels. Labels that are saved come before those to start from."""
        if self._run is not None:
            opened = open_image(self._run, self._outcomes[key])
            if opened.image is None:
                raise opened.problem or MorphologyError(f"{key} cannot be read.")
            results = {p: r for p, r in opened.results.items() if r.labels or r.data.dtype == bool}
            if not results:
                raise MorphologyError(f"The run has saved no labels or mask for {self.name(key)}.")
            return OpenedImage(opened.image, {p: _editable(r) for p, r in results.items()})
        item, file, warnings = self.items[key], self.out / f"{self.name(key)}.tif", []
        image = item.read(self.choices.axes, self.choices.voxel_size)
        with located(key):
            if image.length("Q") > 1:
                raise unknown_axes(image)
            geometry, shape = _without_channels(image)
            require_memory(4 * np.prod(shape, dtype=float), "A layer of labels", "crop the image")
            given = [file] if file.exists() else self._given_labels.get(item.name.casefold(), [])
            if len(given) > 1:
                names = " and ".join(each.name for each in given)
                raise MorphologyError(
                    f"{names} may both be its labels. Move one of them out of the folder."
                )
            if given:
                ids = _ids_in_shape(read_image(given[0]).read_as("objects"), shape, given[0].name)
            elif self._recipe is not None:
                ids = _ids_in_shape(_objects_by(self._recipe, image), shape, "The recipe's result")
            else:
                ids = np.zeros(shape, np.int32)
                if self.choices.start == "labels":
                    warnings.append(f"{self.choices.source} has no labels for it.")
        return OpenedImage(image, {file: _editable(image_on(geometry, ids, labels=True))}, warnings)

    def is_known(self, key: str, file: Path, pixels: Array) -> bool:
        """Return whether `file` had these pixels when it was last read or written here."""
        return self._progress.images[key].checksums.get(file.name) == checksum(pixels)

    def remember(self, key: str, file: Path, pixels: Array) -> None:
        self._progress.images[key].checksums[file.name] = checksum(pixels)

    def save(self, key: str, file: Path, labels: CalibratedImage) -> None:
        """Write the labels, unless the file has them. A batch's own mask stays a mask."""
        if not (file.exists() and self.is_known(key, file, labels.data)):
            write_image(file, labels if labels.labels else replace(labels, data=labels.data != 0))
            self.remember(key, file, labels.data)


def _images_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise MorphologyError(f"There is no folder {folder}. Check the path.")
    files = natsorted(filter(is_image, visible(folder)), lambda each: each.name, alg=ns.IGNORECASE)
    if not files:
        raise MorphologyError(
            f"{folder} holds no images. Choose the folder that has the image files."
        )
    return files


def _labels_by_image(images: Sequence[Path], labels: Sequence[Path]) -> dict[str, list[Path]]:
    """Return the files of labels for each image. They start with its name, as "a_masks.png"."""
    files = {image_name(each).casefold(): real_path(each) for each in images}
    exact: dict[str, list[Path]] = {}
    longer: dict[str, list[Path]] = {}
    for path in labels:
        name = image_name(path).casefold()
        # A number after the name makes the name of another image: "a_2" is not the labels of "a".
        starts = [name[: end.start()] for end in re.finditer(r"[-_ .](?!\d)", name)]
        for start in [name, *reversed(starts)]:
            if files.get(start, real_path(path)) != real_path(path):
                (exact if start == name else longer).setdefault(start, []).append(path)
                break
    return longer | exact


def _without_channels(image: CalibratedImage) -> tuple[Geometry, tuple[int, ...]]:
    axes = [at for at, letter in enumerate(image.axes) if letter not in "CS"]
    letters = "".join(image.axes[at] for at in axes)
    return replace(geometry_of(image), axes=letters), tuple(image.data.shape[at] for at in axes)


def _objects_by(recipe: Recipe, image: CalibratedImage) -> CalibratedImage:
    """Return the recipe's last labels, or else its last mask."""
    results = [each for each in recipe.run(image).values() if isinstance(each, CalibratedImage)]
    masks = [each for each in results if each.data.dtype == bool]
    if not (objects := [each for each in results if each.labels] or masks):
        raise MorphologyError("The recipe gives no labels and no mask. Choose another recipe.")
    if objects[-1].length("C") > 1:
        raise MorphologyError(
            "The image has several channels. Choose one with ", Option.CHANNEL, "."
        )
    return objects[-1]


def _ids_in_shape(labels: CalibratedImage, shape: tuple[int, ...], name: str) -> Array:
    """Return the ids in the image's shape. The objects of a mask are numbered."""
    ids = in_memory(labels.data)
    if [n for n in ids.shape if n != 1] != [n for n in shape if n != 1]:
        raise MorphologyError(
            f"{name} has {by_sides(ids.shape)} pixels, and the image has {by_sides(shape)}. "
            "Labels must have the size of their image."
        )
    if ids.dtype == bool:
        space = [at for at, letter in enumerate(labels.axes) if letter not in "TCS"]
        ids = catalog()["label"].function(ids, axes=space[-3:])
    return ids.reshape(shape)


def _editable(labels: CalibratedImage) -> CalibratedImage:
    """Return the labels in memory, and in a type that has room for new ids."""
    ids = in_memory(labels.data)
    is_wide = ids.dtype.kind in "iu" and ids.itemsize >= 4
    return replace(labels, data=np.array(ids, ids.dtype if is_wide else np.int32))
