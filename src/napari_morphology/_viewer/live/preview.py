"""A preview is the one layer that a widget keeps up to date."""

from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakKeyDictionary, ref

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Points

from ..._core.calling.updates import Patch
from ..._core.catalog.operations import Result
from ..._core.errors import MorphologyError
from ..._core.words import counted
from ..._editing.actions import Change, SetPixels
from ..docks.results import (
    insert_beneath,
    metadata_of,
    new_layer,
    point_colours,
    preserve_selection,
    raise_markers,
    set_region_style,
)
from ..execution.outcome import Limits, Outcome
from ..layers.adapter import adapter_of, document_of
from ..layers.readings import IS_LIVE
from ..provenance.origins import HISTORY

# Up to this size, the pixels are counted in which a corrected result differs from the live one.
_COUNTED_PIXELS = 2**24

_owners: "WeakKeyDictionary[Layer, ref[Preview]]" = WeakKeyDictionary()


def preview_of(layer: Layer | None) -> "Preview | None":
    owner = None if layer is None else _owners.get(layer)
    return None if owner is None else owner()


def is_partial_preview(layer: Layer) -> bool:
    """Return whether `layer` is a preview of only the part in view."""
    owner = preview_of(layer)
    return owner is not None and owner.is_partial


def refuse_partial(layer: Layer) -> None:
    if is_partial_preview(layer):
        raise MorphologyError(
            f"{layer.name} holds only the part in view. Press Apply in its widget first."
        )


class Preview:
    """A preview overwrites its layer until `release`. From then on, the layer is the user's."""

    def __init__(
        self, viewer: napari.Viewer, inputs: Callable[[], Iterable[Layer]] = tuple
    ) -> None:
        self._viewer, self._inputs = viewer, inputs
        self._layer: Layer | None = None
        self._name, self._kind = "", ()
        self._markers: list[int] = []
        self._limits: Limits | None = None
        self._is_hidden = False
        #: The result that Apply made last.
        self._applied: Callable[[], Layer | None] = lambda: None
        self._outlines: bool | None = None
        #: Whether the layer holds only the part of the result that is in view.
        self.is_partial = False

    @property
    def layer(self) -> Layer | None:
        if self._layer is not None and self._layer not in self._viewer.layers:
            self._forget()
        return self._layer

    def feeds(self, layers: Iterable[Layer]) -> bool:
        """Return whether any of `layers` is this preview, or is a live result computed from it."""
        owners = filter(None, map(preview_of, layers))
        return any(owner is self or self.feeds(owner._inputs()) for owner in owners)

    def show(self, outcome: Outcome, markers: list[Layer], *, is_partial: bool = False) -> None:
        kind: Any = (outcome.kind, outcome.placement.ndim, outcome.rgb)
        if self.layer is not None and (kind != self._kind or isinstance(outcome.data, list)):
            self.remove()
        self.is_partial, name = is_partial, f"{outcome.name} (live)"
        if self._layer is None:
            # The user paints by the image, which must show through.
            see_through = {"opacity": 0.5} if markers and outcome.kind is not Result.GRAY else {}
            # A channel's additive blending would add the result to its source.
            layer = new_layer(outcome, name=name, blending="translucent", **see_through)
            self._style(layer)
            if outcome.kind is Result.LABELS and outcome.style.is_labels and not markers:
                layer.new_colormap()  # Otherwise it would look just like the source beneath it.
            self._add(layer, markers)
        else:
            self._update(self._layer, outcome, name)
            if list(map(id, markers)) != self._markers:
                with preserve_selection(self._viewer):
                    raise_markers(self._viewer, markers)
        self._kind, self._limits, self._markers = kind, outcome.limits, list(map(id, markers))

    def show_regions_as(self, outlines: bool) -> None:
        """Show the regions as outlines, or else as a faint fill."""
        if outlines != self._outlines:
            self._outlines = outlines
            self._style(self.layer)

    def _style(self, layer: Layer | None) -> None:
        if self._outlines is not None and isinstance(layer, Labels):
            set_region_style(layer, self._outlines)

    def hand_style_to(self, layer: Layer) -> None:
        """Show an applied result as the user has seen it live."""
        self._style(layer)
        own = self.layer
        if self._outlines is not None and isinstance(layer, Labels) and isinstance(own, Labels):
            layer.opacity, layer.contour = own.opacity, own.contour

    def holds(self, pixels: Any) -> bool:
        """Return whether the layer is still ours, and shows this array."""
        return self.layer is not None and np.may_share_memory(self.layer.data, pixels)

    def write(self, patch: Patch) -> None:
        """Change some pixels in place. The layer's provenance is out of date until recorded."""
        layer = self.layer
        assert layer is not None
        if isinstance(layer, Labels):
            document_of(layer).apply(SetPixels(patch), source="script")
        else:
            patch.put(layer.data)
            layer.refresh(thumbnail=False, extent=False)
            layer.events.data(value=layer.data)
        self._show_again(layer)

    def record_provenance(self, outcome: Outcome) -> None:
        layer, provenance = self.layer, outcome.provenance
        if layer is None or not self.holds(outcome.data):
            return
        if layer.metadata[HISTORY] is not provenance:
            layer.metadata[HISTORY] = provenance
            # This empties napari's own history, which would hold on to our patches.
            layer.editable = False
            layer.editable = True

    def _corrected_result(self) -> Labels | None:
        """Return the applied result, if it is visible and the user has worked on it."""
        applied = self._applied()
        if isinstance(applied, Labels) and applied in self._viewer.layers and applied.visible:
            document = document_of(applied)
            return applied if document.version or document.checked else None
        return None

    def difference_from_corrected(self) -> str:
        """Return a message about an applied result that stays visible because it is corrected."""
        applied, live = self._corrected_result(), self.layer
        if applied is None or live is None or not live.visible:
            return ""
        words = f"{applied.name} has your corrections and stays in sight. {live.name} follows "
        words += "the markers, and does not have them."
        old, new = applied.data, live.data
        are_arrays = isinstance(old, np.ndarray) and isinstance(new, np.ndarray)
        if are_arrays and old.shape == new.shape and new.size <= _COUNTED_PIXELS:
            words += f" The two differ in {counted(int(np.count_nonzero(old != new)), 'pixel')}."
        return words

    def region_at(self, event: Any) -> int:
        """Return the id at a mouse event, in the layer or else in the applied result."""
        layers = filter(None, (self.layer, self._applied()))
        layer = next(
            (each for each in layers if each in self._viewer.layers and each.visible), None
        )
        if not isinstance(layer, Labels):
            return 0
        view = {name: getattr(event, name) for name in ("view_direction", "dims_displayed")}
        value = layer.get_value(event.position, world=True, **view)
        return int((value[1] if layer.multiscale and value else value) or 0)

    def _on_change(self, change: Change) -> None:
        if change.regions and change.source != "script":
            self.release()

    def _add(self, layer: Layer, markers: list[Layer]) -> None:
        _owners[layer], self._layer = ref(self), layer
        layer.metadata[IS_LIVE] = id(layer)
        with preserve_selection(self._viewer):
            insert_beneath(self._viewer, layer, markers)
        self._name = layer.name
        if isinstance(layer, Labels):
            document_of(layer).changed.connect(self._on_change)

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
        self._show_again(layer)

    def _show_again(self, layer: Layer) -> None:
        if self._is_hidden:
            layer.visible, self._is_hidden = True, False
            # Two sets of regions, one through the other, could not be told apart.
            applied = self._applied()
            if applied is not None and self._outlines is not None and not self._corrected_result():
                applied.visible = False

    def hide(self, applied: Layer | None = None) -> None:
        """Hide the layer until its next update, so that it does not cover an `applied` result."""
        if applied is not None and self.layer is not None:
            self._applied = ref(applied)
            if isinstance(applied, Labels):
                document_of(applied)  # From now on it counts the corrections.
        if self.layer is not None and self.layer.visible:
            self.layer.visible, self._is_hidden = False, True

    def release(self) -> None:
        layer = self.layer
        if layer is not None:
            if layer.name == self._name:
                layer.name = layer.name.replace(" (live)", " (part)" * self.is_partial)
            self._forget()
            if isinstance(layer, Labels):
                adapter_of(layer).record_tiles()

    def remove(self) -> None:
        """Remove the layer, or release it if the user has renamed it."""
        if (layer := self.layer) is not None and layer.name == self._name:
            # It is still marked as live while it goes, so that it is not kept as the user's work.
            with preserve_selection(self._viewer):
                self._viewer.layers.remove(layer)
        self.release()

    def _forget(self) -> None:
        layer, self._layer, self._is_hidden = self._layer, None, False
        assert layer is not None
        del _owners[layer]
        layer.metadata.pop(IS_LIVE, None)
        if isinstance(layer, Labels):
            document_of(layer).changed.disconnect(self._on_change)
