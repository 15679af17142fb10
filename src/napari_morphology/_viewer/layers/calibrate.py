"""Change the voxel size of layers, so that those on one pixel grid stay aligned."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import napari
import numpy as np
from napari.layers import Layer

from ..._files.units import parse_voxel_size
from .placement import Placement


def calibrate(viewer: napari.Viewer, layer: Layer, letters: str, text: str) -> None:
    """Give `layer`, and all layers with the same scale, the voxel size that the user typed."""
    sizes, unit = parse_voxel_size(re.sub(r"\s*\([ZYX]*\)\s*$", "", text))
    old = Placement.of(layer)
    scale, units = old.scale.copy(), list(old.units)
    for axis, letter in enumerate(letters.removesuffix("S")):
        if letter in sizes:
            scale[axis], units[axis] = np.copysign(sizes[letter], scale[axis]), unit
    translate = old.translate * scale / old.scale
    new = replace(old, scale=scale, translate=translate, units=tuple(units))
    with defer_unit_events(viewer):
        move_layers(with_scale_of(viewer.layers, old), old, new)


@contextmanager
def defer_unit_events(viewer: napari.Viewer) -> Iterator[None]:
    """Emit the events for new units only after the block, when all layers have their unit.

    Otherwise napari would warn that the units disagree.
    """
    before = {layer: layer.units for layer in viewer.layers}
    try:
        with ExitStack() as blockers:
            for layer in before:
                blockers.enter_context(layer.events.units.blocker())
            yield
    finally:
        for layer, units in before.items():
            if layer.units != units:
                layer.events.units()


def with_scale_of(layers: Iterable[Layer], placement: Placement) -> list[Layer]:
    """Return the layers that have the scale and the units of `placement` on their last axes."""

    def has_it(layer: Layer) -> bool:
        shared = slice(-min(layer.ndim, placement.ndim), None)
        same_units = tuple(layer.units[shared]) == placement.units[shared]
        return same_units and np.allclose(layer.scale[shared], placement.scale[shared], atol=0)

    return list(filter(has_it, layers))


def move_layers(layers: Iterable[Layer], old: Placement, new: Placement) -> None:
    """Move the layers from the pixel grid `old` to the grid `new`, on the axes that they share."""
    for layer in layers:
        shared = slice(-min(layer.ndim, old.ndim, new.ndim), None)
        scale, translate = np.array(layer.scale, float), np.array(layer.translate, float)
        units, names = list(layer.units), list(layer.axis_labels)
        in_pixels = (translate[shared] - old.translate[shared]) / old.scale[shared]
        translate[shared] = new.translate[shared] + in_pixels * new.scale[shared]
        scale[shared], units[shared] = new.scale[shared], new.units[shared]
        if new.axis_labels != old.axis_labels:
            names[shared] = new.axis_labels[shared]
        layer.scale, layer.translate, layer.units = scale, translate, units
        layer.axis_labels = names
