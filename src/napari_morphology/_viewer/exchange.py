"""What napari calls to save labels for other programs, and to open their outlines as labels."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Surface
from napari.utils.notifications import show_warning

from .._core.errors import MorphologyError
from .._core.jobs import Job
from .._files.calibrated import CalibratedImage, image_on
from .._files.exchange import meshes, outlines, swc
from .._files.exchange.imagej_rois import is_roi_set
from .._files.units import MICROMETRE, converted, length_unit
from .layers.opening import image_layer
from .layers.paths import single_path
from .layers.placement import Placement, transform_points
from .layers.readings import level_data
from .layers.space import guess_letters
from .layers.storing import as_os_errors, storable_letters, stored_image
from .live.preview import refuse_partial
from .provenance.origins import HISTORY, InputImage, Provenance

_LayerData = Sequence[tuple[Any, dict[str, Any], str]]


@contextmanager
def _showing_warnings() -> Iterator[None]:
    with (job := Job()).running():
        yield
    for sentence in job.warnings:
        show_warning(sentence)


@contextmanager
def _saving(layer_data: _LayerData) -> Iterator[list[Layer]]:
    with as_os_errors(), _showing_warnings():
        layers = [Layer.create(*each) for each in layer_data]
        for layer in layers:
            refuse_partial(layer)
        yield layers


def _image_of(layer: Layer) -> CalibratedImage:
    return stored_image(layer, storable_letters(layer))


def write_outlines(path: str, layer_data: _LayerData) -> list[str]:
    with _saving(layer_data) as (layer,):
        outlines.write_outlines(path, _image_of(layer))
    return [path]


def write_swc(path: str, layer_data: _LayerData) -> list[str]:
    """Save a skeleton. Of two layers, the one with more pixels is its mask."""
    with _saving(layer_data) as layers:
        lines, *mask = sorted(layers, key=lambda each: int(np.count_nonzero(level_data(each))))
        swc.write_swc(path, _image_of(lines), _image_of(mask[0]) if mask else _mask_behind(lines))
    return [path]


def _mask_behind(skeleton: Layer) -> CalibratedImage | None:
    """Return the objects that the layer was skeletonized from, if they are still open."""
    made = skeleton.metadata.get(HISTORY)
    while isinstance(made, Provenance) and not made.step.entry.gives_skeleton:
        made = made.origins[made.step.entry.source]
    if not isinstance(made, Provenance):
        return None
    origin = made.origins[made.step.entry.source]
    if isinstance(origin, InputImage):
        return made.step.inputs[made.step.entry.source].taken_from(origin.image)
    layers = getattr(napari.current_viewer(), "layers", ())
    return next((_image_of(each) for each in layers if each.metadata.get(HISTORY) is origin), None)


def write_mesh(path: str, layer_data: _LayerData) -> list[str]:
    with _saving(layer_data) as (layer,):
        if isinstance(layer, Surface):
            meshes.write_surfaces(path, _surfaces_of(layer))
        else:
            meshes.write_mesh(path, _image_of(layer))
    return [path]


def _surfaces_of(layer: Surface) -> meshes.Surfaces:
    if layer.ndim != 3:
        raise MorphologyError(
            f"The layer {layer.name} has {layer.ndim} axes, but a mesh needs three: Z, Y and X. "
            "Save one time point of a 3D surface."
        )
    placement = Placement.of(layer)
    vertices = transform_points(placement.to_world([placement.units[-1]] * 3), layer.vertices)
    unit = length_unit(str(placement.units[-1]))
    factor = converted(1, unit, MICROMETRE) if unit else 1
    return vertices * factor, np.asarray(layer.faces), np.asarray(layer.vertex_values)


def get_reader(path: str | list[str]) -> Callable[[Any], list[Layer]] | None:
    file = single_path(path)
    if not file or (file.lower().endswith(".zip") and not is_roi_set(Path(file))):
        return None
    return lambda _: read_outlines(file)


def read_outlines(path: str) -> list[Layer]:
    """Read outlines as labels on the selected image. Our own files describe their image."""
    viewer, like = napari.current_viewer(), None
    candidates = [viewer.layers.selection.active, *reversed(viewer.layers)] if viewer else []
    if layer := next((each for each in candidates if isinstance(each, Image | Labels)), None):
        like = image_on(Placement.of(layer).geometry(guess_letters(layer)), level_data(layer))
    with _showing_warnings():
        labels = outlines.read_onto(Path(path), like, prefers_own=True)
    return [image_layer(labels, Path(path).stem)]
