"""Show films beside volumes. napari aligns the last axes of layers, so T would share Z's slider."""

from collections.abc import Sequence
from dataclasses import replace

import napari
import numpy as np
from napari.layers import Layer

from .adapter import CHECKED
from .opening import WORK
from .paths import FILE
from .placement import Placement, unit_factor
from .space import ANY_DEPTH, named_letters


def add_with_own_sliders(viewer: napari.Viewer, new: Sequence[Layer]) -> list[Layer]:
    """Add the layers, and return the films whose time still shares a slider with a volume's Z.

    A film that is already open is replaced by one with a further axis, unless the user has worked
    on it. Results, markers and checked objects hold indices into its three axes, and saved work
    follows the layer itself.
    """
    volumes = [each for each in (*viewer.layers, *new) if each.axis_labels[-3:-2] == ("Z",)]

    def is_in_the_way(layer: Layer) -> bool:
        return (
            bool(volumes)
            and layer.ndim == 3
            and named_letters(layer)[0] == "T"
            and not volumes[0].units[-3].is_compatible_with(layer.units[0])
        )

    films = {at: each for at, each in enumerate(viewer.layers) if is_in_the_way(each)}
    if all(map(_is_as_opened, films.values())):
        deep = {at: _through(volumes, film) for at, film in films.items()}
        # All films are removed before any is added, so that the units agree at every moment.
        for at in reversed(deep):
            del viewer.layers[at]
        for at, layer in deep.items():
            viewer.layers.insert(at, layer)
        films = {}
    for layer in new:
        viewer.add_layer(_through(volumes, layer) if is_in_the_way(layer) else layer)
    return list(films.values())


def _is_as_opened(layer: Layer) -> bool:
    return FILE in layer.metadata and not any(map(layer.metadata.get, (CHECKED, WORK)))


def _through(volumes: Sequence[Layer], film: Layer) -> Layer:
    """Return `film` with a new axis between T and Y, whose one pixel is as deep as all volumes."""
    unit = volumes[0].units[-3]
    ends = [
        (each.extent.world[:, -3] + each.extent.step[-3] * np.array([-0.5, 0.5]))
        * unit_factor(each.units[-3], unit)
        for each in volumes
    ]
    deep = Placement.of(film).with_axes([0, ANY_DEPTH, 1, 2])
    deep.scale[1], deep.translate[1] = np.ptp(ends), (np.min(ends) + np.max(ends)) / 2
    deep = replace(deep, units=(film.units[0], unit, *film.units[1:]))
    data, options, kind = film.as_layer_data_tuple()
    data = [each[:, np.newaxis] for each in data] if film.multiscale else data[:, np.newaxis]
    return Layer.create(data, options | deep.layer_options(), kind)
