"""The one layer that a widget keeps up to date."""

from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakKeyDictionary, ref

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Points

from ..._core.calling.updates import Patch
from ..._core.catalog.operations import Result
from ..._core.errors import MorphologyError
from ..docks.results import (
    insert_beneath,
    keeping_selection,
    metadata_of,
    new_layer,
    point_colours,
    raise_markers,
    show_thinly,
)
from ..execution.outcome import Limits, Outcome
from ..layers.readings import IS_LIVE
from ..provenance.origins import HISTORY, Provenance

# napari takes longer to set more pixels than this one by one than to draw its slice anew.
_FEW_PIXELS = 2**17

_owners: "WeakKeyDictionary[Layer, ref[Preview]]" = WeakKeyDictionary()


def preview_of(layer: Layer | None) -> "Preview | None":
    owner = None if layer is None else _owners.get(layer)
    return None if owner is None else owner()


def is_partial_preview(layer: Layer) -> bool:
    """Whether `layer` is a preview of only the part in view."""
    owner = preview_of(layer)
    return owner is not None and owner.is_partial


def refuse_partial(layer: Layer) -> None:
    if is_partial_preview(layer):
        raise MorphologyError(
            f"{layer.name} holds only the part in view: press Apply in its widget first."
        )


class Preview:
    """The layer is ours to overwrite until it is released: then it is the user's."""

    def __init__(
        self, viewer: napari.Viewer, inputs: Callable[[], Iterable[Layer]] = tuple
    ) -> None:
        self._viewer, self._inputs = viewer, inputs
        self._layer: Layer | None = None
        self._name, self._form = "", ()
        self._markers: list[int] = []
        self._limits: Limits | None = None
        self._stepped_aside = self._is_writing = False
        self._made_way_for: Callable[[], Layer | None] = lambda: None
        self._outlines: bool | None = None
        #: Whether the layer holds only the part of the result that is in view.
        self.is_partial = False

    @property
    def layer(self) -> Layer | None:
        if self._layer is not None and self._layer not in self._viewer.layers:
            self._forget()
        return self._layer

    def feeds(self, layers: Iterable[Layer]) -> bool:
        """Whether any of `layers` is this preview, or follows from it."""
        owners = filter(None, map(preview_of, layers))
        return any(owner is self or self.feeds(owner._inputs()) for owner in owners)

    def show(self, outcome: Outcome, markers: list[Layer], *, is_partial: bool = False) -> None:
        form: Any = (outcome.kind, outcome.placement.ndim, outcome.rgb)
        if self.layer is not None and (form != self._form or isinstance(outcome.data, list)):
            self.remove()
        self.is_partial, name = is_partial, f"{outcome.name} (live)"
        if self._layer is None:
            # The user paints by the image, which must show through.
            veiled = {"opacity": 0.5} if markers and outcome.kind is not Result.GRAY else {}
            # A channel's additive blending would add the result to its source.
            layer = new_layer(outcome, name=name, blending="translucent", **veiled)
            self._style(layer)
            if outcome.kind is Result.LABELS and outcome.look.is_labels and not markers:
                layer.new_colormap()  # Or it could not be told from the source beneath it.
            self._add(layer, markers)
        else:
            self._update(self._layer, outcome, name)
            if list(map(id, markers)) != self._markers:
                with keeping_selection(self._viewer):
                    raise_markers(self._viewer, markers)
        self._form, self._limits, self._markers = form, outcome.limits, list(map(id, markers))

    def show_regions_as(self, outlines: bool) -> None:
        """As outlines, or else as a thin fill."""
        if outlines != self._outlines:
            self._outlines = outlines
            self._style(self.layer)

    def _style(self, layer: Layer | None) -> None:
        if self._outlines is not None and isinstance(layer, Labels):
            show_thinly(layer, self._outlines)

    def hand_look_to(self, layer: Layer) -> None:
        """Show an applied result as the user has seen it live."""
        self._style(layer)
        own = self.layer
        if self._outlines is not None and isinstance(layer, Labels) and isinstance(own, Labels):
            layer.opacity, layer.contour = own.opacity, own.contour

    def holds(self, pixels: Any) -> bool:
        """Whether the layer is still ours, and shows this array."""
        return self.layer is not None and np.may_share_memory(self.layer.data, pixels)

    def write(self, patch: Patch) -> None:
        """Change some pixels in place. The layer's history is out of date until it is sealed."""
        layer = self.layer
        assert layer is not None
        if not patch.is_box and patch.values.size <= _FEW_PIXELS and self._is_drawn(layer):
            self._is_writing = True
            try:
                layer.data_setitem(patch.where, patch.values)
            finally:
                self._is_writing = False
        else:
            layer.data[patch.where] = patch.values
            layer.refresh(thumbnail=False, extent=False)
            layer.events.data(value=layer.data)
        self._come_back(layer)

    def _is_drawn(self, layer: Layer) -> bool:
        """Whether it is labels with a slice on show, of which napari can redraw a part."""
        if not (isinstance(layer, Labels) and layer.visible and layer.loaded):
            return False
        dims, shape = self._viewer.dims, layer.data.shape
        sliders = [
            axis - dims.ndim for axis in dims.not_displayed if axis >= dims.ndim - len(shape)
        ]
        index = np.round(layer.world_to_data(dims.point)) if sliders else ()
        return all(0 <= index[axis] < shape[axis] for axis in sliders)

    def seal(self, provenance: Provenance) -> None:
        layer = self.layer
        assert layer is not None
        if layer.metadata.get(HISTORY) is not provenance:
            layer.metadata[HISTORY] = provenance
            # This empties napari's undo, where a patch of ours must not wait for the user.
            layer.editable = False
            layer.editable = True

    def region_at(self, event: Any) -> int:
        """The id at a mouse event, in the layer or else in the result that it has made way for."""
        layers = filter(None, (self.layer, self._made_way_for()))
        layer = next(
            (each for each in layers if each in self._viewer.layers and each.visible), None
        )
        if not isinstance(layer, Labels):
            return 0
        view = {name: getattr(event, name) for name in ("view_direction", "dims_displayed")}
        value = layer.get_value(event.position, world=True, **view)
        return int((value[1] if layer.multiscale and value else value) or 0)

    def _on_paint(self) -> None:
        if not self._is_writing:
            self.release()

    def _add(self, layer: Layer, markers: list[Layer]) -> None:
        _owners[layer], self._layer = ref(self), layer
        layer.metadata[IS_LIVE] = True
        with keeping_selection(self._viewer):
            insert_beneath(self._viewer, layer, markers)
        self._name = layer.name
        if hasattr(layer.events, "paint"):
            layer.events.paint.connect(self._on_paint)

    def _update(self, layer: Layer, outcome: Outcome, name: str) -> None:
        layer.metadata.update(metadata_of(outcome))
        for option, value in outcome.placement.layer_options().items():
            own = getattr(layer, option)
            if not np.array_equal(getattr(own, "affine_matrix", own), value):
                setattr(layer, option, value)
        if isinstance(layer, Image) and np.allclose(layer.contrast_limits, self._limits or 0):
            layer.contrast_limits_range = layer.contrast_limits = outcome.limits
        layer.data = outcome.data
        if isinstance(layer, Points):
            layer.features, layer.border_color = outcome.features, point_colours(outcome)
        if layer.name == self._name and not self._name.startswith(name):
            layer.name = name
            self._name = layer.name
        self._come_back(layer)

    def _come_back(self, layer: Layer) -> None:
        if self._stepped_aside:
            layer.visible, self._stepped_aside = True, False
            # Two sets of regions, one through the other, could not be told apart.
            if (applied := self._made_way_for()) is not None and self._outlines is not None:
                applied.visible = False
            self._made_way_for = lambda: None

    def step_aside(self, applied: Layer | None = None) -> None:
        """Hide the layer until its next update, so that it does not cover an `applied` result."""
        if applied is not None:
            self._made_way_for = ref(applied)
        if self.layer is not None and self.layer.visible:
            self.layer.visible, self._stepped_aside = False, True

    def release(self) -> None:
        layer = self.layer
        if layer is not None:
            if layer.name == self._name:
                layer.name = layer.name.replace(" (live)", " (part)" * self.is_partial)
            self._forget()

    def remove(self) -> None:
        """Take the layer away, unless the user has given it a name."""
        layer, name = self.layer, self._name
        if layer is not None:
            self._forget()
            if layer.name == name:
                with keeping_selection(self._viewer):
                    self._viewer.layers.remove(layer)

    def _forget(self) -> None:
        layer, self._layer, self._stepped_aside = self._layer, None, False
        assert layer is not None
        del _owners[layer]
        layer.metadata.pop(IS_LIVE, None)
        if hasattr(layer.events, "paint"):
            layer.events.paint.disconnect(self._on_paint)
