"""The widget that writes a layer of any size as OME-Zarr."""

import math
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import napari
import numpy as np
from magicgui.types import FileDialogMode
from magicgui.widgets import FileEdit
from napari.layers import Image, Labels, Layer
from rich import filesize

from ..._core.errors import MorphologyError
from ..._core.words import by_sides
from ..._files.atomic import local_path
from ..._files.calibrated import CalibratedImage
from ..._files.ome_zarr import is_ome_zarr, read_pyramid, write_ome_zarr
from ..._files.ome_zarr.containers import attributes_of
from ..._files.ome_zarr.placing import is_in_labels_group
from ..controls.layers import AxesControl, LayerControl
from ..controls.plain import ChoiceControl, FlagControl
from ..docks.panel import Panel, text_label
from ..layers.opening import CHANNEL, channel_metadata
from ..layers.paths import FILE, path_of
from ..layers.placement import PLACEMENT_EVENTS, Placement
from ..layers.readings import IS_MASK, level_data
from ..layers.sources import refuse_if_read
from ..layers.space import Space
from ..layers.storing import (
    NOT_UPRIGHT,
    is_upright,
    storable_letters,
    stored_geometry,
    stored_image,
)
from ..live.preview import refuse_partial

_SUFFIX = ".ome.zarr"


def _geometry_text(placement: Placement, letters: str) -> str:
    space = Space(stored_geometry(placement, letters))
    geometry, sizes = space.geometry, by_sides(space.voxel, ".4g")
    text = f"Voxels of {sizes} {geometry.unit or '(no unit)'}"
    text += f", {geometry.time_step:.4g} s apart." if geometry.time_step else "."
    return text if is_upright(placement, letters) else f"{text} {NOT_UPRIGHT}"


class SavePanel(Panel):
    """A panel that computes and saves a layer block by block, with its scale and a pyramid."""

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._suggested = Path()
        self._make_controls()
        for control in (self._layer, self._level, self._axes):
            self.append(control)
            control.changed.connect(self._refresh)
        self._add_row(self._summary)
        for widget in (self._path, self._replace, self._open_saved):
            self.append(widget)
        self._watch = self._add_notices().watch
        self._add_row(self._save)
        self._add_status()
        self._subscribe(self._viewer.layers.events, self._on_layer_event)
        self._subscribe(self._viewer.layers.selection.events.active, self._follow_selection)
        self._worker.ticked.connect(self._enable_saving)
        self._layer.suggest([*self._layer.choices, None][1])
        self._follow_selection()
        self._refresh()

    def _make_controls(self) -> None:
        self._layer = LayerControl(self._viewer, (Image, Labels), name="layer")
        self._layer.tooltip = (
            "The layer to save. A layer that is not computed yet (a lazy layer) is computed "
            "while it is saved."
        )
        self._level = ChoiceControl(name="level")
        self._level.tooltip = (
            "The resolution to save. This level of the layer becomes the finest level of the "
            "new pyramid."
        )
        self._axes = AxesControl()
        self._summary = text_label("summary")
        self._summary.tooltip = "What will be saved. The size is given before compression."
        self._path = FileEdit(
            mode=FileDialogMode.OPTIONAL_FILE,
            name="path",
            label="save as",
            filter="OME-Zarr (*.zarr)",
        )
        self._path.choose_btn.text = "Browse…"
        for part in (self._path, self._path.line_edit, self._path.choose_btn):
            part.tooltip = (
                f"The folder to make. It gets the ending {_SUFFIX}. To put labels inside their "
                f"image, where other viewers find them, type IMAGE{_SUFFIX}/labels/NAME."
            )
        self._replace = FlagControl(name="replace", label="replace")
        self._replace.tooltip = (
            "Replace an OME-Zarr that has the same name. The old one stays until the new one "
            "is complete."
        )
        self._open_saved = FlagControl(name="reopen", label="open when done")
        self._open_saved.tooltip = (
            "Open the saved pyramid as a layer. It is read from disk, so nothing is computed again."
        )
        tooltip = "Write the layer. The folder gets its name only when it is complete."
        self._save = self._action_button(self._start, name="save", text="Save", tooltip=tooltip)

    def _on_layer_event(self, event: Any) -> None:
        if event.type in ("inserted", "removed", "reordered", "name"):
            self._layer.reset_choices()
        if event.type in {*PLACEMENT_EVENTS, "name", "data"}:
            self._refresh()

    def _follow_selection(self, *_: object) -> None:
        """Choose the selected layer, unless another one is being saved."""
        self._layer.reset_choices()
        active = self._viewer.layers.selection.active
        is_offered = isinstance(active, Image | Labels) and active in self._layer.choices
        if is_offered and not self._worker.busy:
            self._layer.value = active

    def _refresh(self, *_: object) -> None:
        """Fit the controls to the layer. Axes and a name that the user has set stay."""
        layer = self._layer.value
        self._watch([layer])
        shapes = [] if layer is None else [tuple(map(int, each)) for each in layer.level_shapes]
        self._level.offer([(by_sides(shape), level) for level, shape in enumerate(shapes)])
        self._level.visible = len(shapes) > 1
        self._enable_saving()
        if layer is None:
            self._summary.value = "Choose an Image or a Labels layer."
            return
        self._axes.follow(shapes[0][: layer.ndim], storable_letters(layer))
        if self._path.value in (self._suggested, Path()):
            self._path.value = self._suggested = _suggested_path(layer, self._viewer.layers)
        data = level_data(layer, self._level.value)
        size = filesize.decimal(math.prod(data.shape) * np.dtype(data.dtype).itemsize)
        try:
            geometry = _geometry_text(Placement.of(layer, self._level.value), self._axes.value)
        except MorphologyError as error:
            geometry = str(error)
        self._summary.value = f"{by_sides(data.shape)} of {data.dtype}, {size}. {geometry}"

    def _enable_saving(self) -> None:
        self._save.enabled = self._layer.value is not None and not self._worker.busy

    def _target(self) -> Path:
        # Windows copies a path with quotes around it.
        text = self._path.line_edit.value.strip().strip('"')
        path = local_path(text)
        if not text or not path.name:
            raise MorphologyError("There is no name to save under. Type one, or press Browse.")
        if path.suffix.lower() != ".zarr" and not is_in_labels_group(path):
            path = path.with_name(path.name.removesuffix(".ome") + _SUFFIX)
        path = path.resolve()
        refuse_if_read(path, self._viewer)
        if is_ome_zarr(path) and not self._replace.value:
            raise MorphologyError(
                f"{path.name} exists already. Choose another name, or tick replace."
            )
        return path

    def _start(self) -> None:
        layer, path = self._layer.value, self._target()
        refuse_partial(layer)
        self._calibrate_from_files(self._axes)
        placement = Placement.of(layer, self._level.value)
        image = stored_image(layer, self._axes.value, self._level.value)
        show = _layer_maker(layer, placement, path) if self._open_saved.value else None

        def write() -> list[CalibratedImage]:
            write_ome_zarr(path, image)
            return read_pyramid(path) if show else []

        self._worker.submit(write, partial(self._finish, path, show))
        self._say(f"Saving {layer.name}…")
        self._enable_saving()

    def _finish(self, path: Path, show: Any, pyramid: list[CalibratedImage]) -> None:
        self._say(f"Saved {path}.")
        if show:
            levels = [level.data for level in pyramid]
            several = len(levels) > 1
            layer = show(levels if several else levels[0], multiscale=several)
            layer.metadata[IS_MASK] = levels[0].dtype == np.bool_
            self._viewer.add_layer(layer)


def _layer_maker(layer: Any, placement: Placement, path: Path) -> Any:
    """Return a function that makes a layer with the look and the position of `layer`."""
    options = placement.layer_options() | {
        "name": f"{layer.name} (saved)",
        "metadata": {FILE: str(path), **channel_metadata(layer.metadata.get(CHANNEL))},
    }
    if isinstance(layer, Labels):
        return partial(Labels, **options)
    look = ("rgb", "colormap", "contrast_limits", "gamma", "blending")
    return partial(Image, **options, **{name: getattr(layer, name) for name in look})


def _suggested_path(layer: Layer, others: Iterable[Layer]) -> Path:
    """Suggest where to save. Labels go into the store of an open image with their shape."""
    name = re.sub(r"[^\w.-]+", "_", layer.name).strip("_.") or "layer"
    for other in others if isinstance(layer, Labels) else ():
        store = Path(path_of(other) or "")
        is_store = isinstance(other, Image) and "multiscales" in attributes_of(store)
        if is_store and level_data(other).shape[: other.ndim] == level_data(layer).shape:
            return store / "labels" / name
    source = Path(path_of(layer) or "")
    folder = source.parent if source.name and source.exists() else Path.cwd()
    return folder / (name + _SUFFIX)
