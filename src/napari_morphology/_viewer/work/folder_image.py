"""The image of a folder that is open: its layers, its saved work, and its files of labels."""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import napari
import numpy as np
from napari.layers import Image, Labels, Layer

from ..._core.errors import MorphologyError
from ..._files.images import image_name
from ..._work.annotation import Annotation, OpenedImage
from ..._work.document import files_folder
from ..._work.store import Store
from ..layers.adapter import adapter_of, document_of
from ..layers.opening import file_layers, image_layer
from ..layers.paths import FILE
from .keeper import keeper_of
from .layers import layer_of
from .steps import Steps

# A key of `layer.metadata`: the name of the file that the labels are saved in.
_LABELS_FILE = "napari-morphology labels file"
# What the next image's layers take over.
_IMAGE_LOOKS = ("colormap", "gamma", "opacity", "blending", "visible")
_BRUSH = ("opacity", "contour", "brush_size", "n_edit_dimensions", "preserve_labels")


class FolderImage:
    """The open image of a folder. From their first edit, its labels are a saved work alone."""

    def __init__(
        self,
        viewer: napari.Viewer,
        annotation: Annotation,
        key: str,
        opened: OpenedImage,
        on_begun: Callable[[], None],
    ) -> None:
        self._viewer, self._annotation, self.key, self._on_begun = viewer, annotation, key, on_begun
        self._keeper, self._path = keeper_of(viewer), annotation.work_of(key)
        self._stored, self.warnings = opened.labels, list(opened.warnings)
        item, name = annotation.items[key], annotation.name(key)
        self.images = file_layers(opened.image, item.path.with_name(f"{name}.tif"))
        for layer in self.images:
            # Of a stack of files, no path alone gives these pixels again.
            layer.metadata[FILE] = None if item.planes else str(item.path.absolute())
        self._keeper.end_named_work()
        self.labels = self._from_work() or self._from_files()
        self._is_edited = False
        for layer in self.labels.values():
            document_of(layer).changed.connect(self._on_edit)

    @property
    def layers(self) -> list[Layer]:
        return [*self.images, *self.labels.values()]

    def _from_files(self) -> dict[Path, Labels]:
        layers = {}
        for file, labels in self._stored.items():
            name = image_name(file) + " labels" * (self._annotation.choices.start != "batch")
            layers[file] = image_layer(replace(labels, labels=True), name)
            layers[file].metadata[_LABELS_FILE] = file.name
            if file.exists():
                self._annotation.remember(self.key, file, labels.data)
        return layers

    def _from_work(self) -> dict[Path, Labels] | None:
        """Open the labels from their work, which has the checks and the latest edits."""
        if not self._path.exists():
            return None
        store, annotation = Store(self._path), self._annotation
        try:
            by_id = {entry.id: layer_of(entry, store) for entry in store.read().layers}
            by_name = {layer.metadata.get(_LABELS_FILE): layer for layer in by_id.values()}
            layers = {file: by_name[file.name] for file in self._stored}
            if any(
                layers[file].data.shape != each.data.shape for file, each in self._stored.items()
            ):
                raise MorphologyError("The image has another shape now.")
        except (KeyError, MorphologyError) as error:
            aside = _set_aside(self._path, files_folder(self._path))
            self.warnings.append(
                f"The earlier work on this image cannot be opened, and was moved to {aside}. "
                f"{error}"
            )
            return None
        self._keeper.take_over(store, by_id, Steps(store.work), takes_new_layers=False)
        for file, layer in layers.items():
            in_file = self._stored[file].data
            if not file.exists() or annotation.is_known(self.key, file, in_file):
                continue
            # Another program has changed the file. It counts, unless ours has edits that it lacks.
            is_equal = np.array_equal(layer.data, in_file)
            if is_equal or annotation.is_known(self.key, file, layer.data):
                self._keeper.watches[layer].has_manual_work = False  # The file came from it.
                layer.data = in_file
                annotation.remember(self.key, file, in_file)
            else:
                aside = _set_aside(file, into=self._path.parent)
                self.warnings.append(
                    f"Another program has also changed {file.name}. Your edits are used, and the "
                    f"other version was moved to {aside}."
                )
        return layers

    def look_like(self, other: "FolderImage", modes: list[str]) -> None:
        """Take over the colours and the brush. The brush gets an id that is still free."""
        for new, old in zip(self.images, other.images, strict=False):
            if isinstance(new, Image) and isinstance(old, Image):
                _copy(old, new, _IMAGE_LOOKS)
        for new, old, mode in zip(self.labels.values(), other.labels.values(), modes, strict=False):
            if mode in ("paint", "polygon", "fill"):
                new.selected_label = int(new.data.max()) + 1
            _copy(old, new, _BRUSH)
            new.mode = mode

    def _on_edit(self, _: object) -> None:
        if not self._is_edited:
            self._is_edited = True
            self._on_begun()

    def begin(self) -> None:
        """Have every edit from now on saved, and mark the image as begun."""
        self._require_work()
        self._annotation.note(self.key, "begun")

    def _require_work(self) -> None:
        named = self._keeper.named
        if named is None or named.store.path != self._path:
            # The user has saved or opened another work meanwhile, so ours is out of date.
            self._path.unlink(missing_ok=True)
            shutil.rmtree(files_folder(self._path), ignore_errors=True)
            self._keeper.save_as(Store(self._path), only=list(self.labels.values()))

    def let_go(self) -> None:
        """End the saved work, so that later edits do not count as saved in the files of labels."""
        if self._keeper.named and self._keeper.named.store.path == self._path:
            self._keeper.end_named_work()

    def save(self, *, done: bool = False) -> None:
        """Write the files of labels. An image that was only looked at gets none."""
        for layer in self.labels.values():
            adapter_of(layer).compare(now=True)
        if self._is_edited:
            self._require_work()
            self._keeper.flush()
            if self._keeper.named and self._keeper.named.error:
                raise self._keeper.named.error
        if done or self._annotation.state(self.key) != "untouched":
            for file, layer in self.labels.items():
                self._annotation.save(self.key, file, replace(self._stored[file], data=layer.data))
        self._annotation.note(self.key, "done" if done else None)
        self._is_edited = False


def _copy(old: Layer, new: Layer, names: tuple[str, ...]) -> None:
    for name in names:
        setattr(new, name, getattr(old, name))


def _set_aside(*paths: Path, into: Path | None = None) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="set-aside-", dir=into or paths[0].parent))
    for path in filter(Path.exists, paths):
        path.rename(folder / path.name)
    return folder
