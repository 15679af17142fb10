"""The layer that shows objects in the colours of their values."""

import weakref
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Layer

from ..layers.placement import Placement
from ..layers.readings import IS_COLOURING
from .histogram import COLOURMAP
from .results import preserve_selection

#: A key of `layer.metadata`: the opacity that the layer has when no colours cover it.
OWN_OPACITY = "napari-morphology own opacity"
_OPACITY = 0.85


class Colouring:
    """An Image layer that shows the objects in colours, in the place of their own layer.

    The colours of a Labels layer would not do: an id has one colour in all frames, a mask has no
    ids, and a change takes seconds for 100,000 objects. The objects' layer becomes transparent but
    is not hidden, so that it can still be painted on and still shows its features under the cursor.
    """

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self.layer: Image | None = None
        self._beneath: weakref.ref[Layer] | None = None
        self._form: Any = None

    def show(
        self, data: Any, name: str, limits: Any, placement: Placement, source: Layer | None
    ) -> None:
        is_pyramid = isinstance(data, list)
        form = (
            is_pyramid,
            (data[0] if is_pyramid else data).shape,
            placement.to_world(None).tolist(),
        )
        if self.layer is None or form != self._form:
            self._add(data, limits, placement, source)
        else:
            self.layer.data = data
        assert self.layer is not None
        self._form = form
        if not self.layer.name.startswith(name):
            self.layer.name = name
        if not np.array_equal(self.layer.metadata[IS_COLOURING], limits):
            self.layer.contrast_limits = self.layer.contrast_limits_range = limits
            self.layer.metadata[IS_COLOURING] = limits

    def _add(self, data: Any, limits: Any, placement: Placement, source: Layer | None) -> None:
        layers = self._viewer.layers
        options = {"colormap": COLOURMAP, "opacity": _OPACITY, "metadata": {IS_COLOURING: limits}}
        options |= {"multiscale": isinstance(data, list), "interpolation3d": "nearest"}
        options |= placement.layer_options()
        layer = Image(data, rgb=False, contrast_limits=limits, cache=False, **options)
        with preserve_selection(self._viewer):
            # Two colourings would cover each other.
            for other in [each for each in layers if IS_COLOURING in each.metadata]:
                layers.remove(other)
            layers.insert(layers.index(source) + 1 if source in layers else len(layers), layer)
        self.layer, layer.colorbar.visible = layer, True
        layers.events.removed.connect(self._on_removed)
        if source is not None:
            self._beneath, source.metadata[OWN_OPACITY] = weakref.ref(source), source.opacity
            source.opacity = 0

    def remove(self) -> None:
        if self.layer is not None:
            with preserve_selection(self._viewer):
                self._viewer.layers.remove(self.layer)

    def _on_removed(self, event: Any) -> None:
        if event.value is self.layer:
            self._viewer.layers.events.removed.disconnect(self._on_removed)
            if self._beneath and (source := self._beneath()) is not None:
                own = source.metadata.pop(OWN_OPACITY, source.opacity)
                source.opacity = source.opacity or own
            self.layer = self._beneath = None
