"""Which id the brush has in a marker layer: an unused one, the background's, or a picked one."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox
from napari.layers import Labels, Layer
from qtpy.QtCore import QTimer

from ..._core.catalog.kinds import Role
from ..._core.errors import MorphologyError
from ..._editing.actions import Change
from ..._operations import catalog
from ..controls.canvas_tool import once_per_press
from ..controls.form import Form
from ..layers.adapter import document_of
from ..layers.readings import IS_MASK, is_lazy_layer, level_data, reading_of

#: A key of `layer.metadata`: the id that the background brush paints in this layer.
BACKGROUND = "napari-morphology background"
# napari and Proofread leave no letter free.
KEY = "0"

_WRITING_MODES = ("paint", "fill", "polygon")
_RECOUNT_PAUSE_MS = 300


class Brush:
    """Its check boxes are for the widget to lay out."""

    def __init__(self, form: Form, region_at: Callable[[Any], int], parent: Any) -> None:
        """`region_at` gives the result's id at a mouse event."""
        self._form, self._region_at, self._setting = (
            form,
            region_at,
            form.settings.get("background"),
        )
        self.layer: Labels | None = None
        self._highest = self._object_id = 0
        self._layers_background: int | None = None
        tooltip = (
            "Switch to an unused id after each stroke in the marker layer, so that each "
            "stroke marks a new object."
        )
        self.next_id = CheckBox(value=True, name="next_id", text="New ids", tooltip=tooltip)
        self.next_id.changed.connect(self._on_new_ids)
        self.background = CheckBox(name="background_brush", text=f"Background ({KEY})")
        self.background.tooltip = (
            f"Paint the background. Its region becomes 0 in the result. Press {KEY} to switch "
            "between the background brush and the object brush."
        )
        self._after_stroke = QTimer(parent, singleShot=True, timeout=self._go_on)
        self._recount = QTimer(parent, singleShot=True, timeout=self._count_ids)

    def follow_form(self) -> None:
        layer = next(iter(self._form.layers(Role.SEEDS).values()), None)
        # The background brush's id belongs to its layer. In other markers it may be an object's.
        old, new = self._layers_background, layer and layer.metadata.get(BACKGROUND)
        self._layers_background = new
        if self._setting is not None and old != new and (new or self._setting.value == old):
            self._setting.value = new
        self.hold(layer)
        self._show_choice()

    def hold(self, layer: Layer | None) -> None:
        """Work in this layer, if one can paint in it."""
        if not isinstance(layer, Labels) or is_lazy_layer(layer):
            layer = None
        if layer is self.layer:
            return
        if self.layer is not None:
            self._let_go(self.layer)
        self.layer = layer
        if layer is not None:
            self._show_choice()
            self._take(layer)

    def _listeners(self, layer: Labels) -> list[tuple[Any, Callable[..., None]]]:
        events = layer.events
        return [
            (document_of(layer).changed, self._on_change),
            (events.mode, self._on_mode),
            (events.selected_label, self._show_choice),
        ]

    def _take(self, layer: Labels) -> None:
        for emitter, callback in self._listeners(layer):
            emitter.connect(callback)
        layer.mouse_drag_callbacks.append(self._pick)
        if self._setting is not None:
            layer.bind_key(KEY, once_per_press(self.background.native.click), overwrite=True)
        self._count_ids()
        self._on_mode()
        # Any id but napari's default is the user's choice.
        if layer.selected_label == 1:
            self._on_new_ids()

    def _let_go(self, layer: Labels) -> None:
        for emitter, callback in self._listeners(layer):
            emitter.disconnect(callback)
        layer.mouse_drag_callbacks.remove(self._pick)
        if self._setting is not None:
            layer.bind_key(KEY, None, overwrite=True)

    @property
    def _background_id(self) -> int | None:
        return (self._setting.value or None) if self._setting is not None else None

    def _is_mask(self, layer: Labels) -> bool:
        return reading_of(layer, Role.SEEDS) == "binary"

    def _number(self, layer: Labels) -> None:
        """Give a mask's objects the ids that they have in the result.

        With a second id in it the mask would be read as labels, and all its objects as one.
        """
        if self._is_mask(layer):
            first = len(self._form.space().letters.removesuffix("S")) - layer.ndim
            axes = [axis - first for axis in self._form.space().axes if axis >= first]
            layer.metadata[IS_MASK] = False
            layer.data = narrowed(catalog()["label"].function(layer.data != 0, axes=axes))

    def _on_mode(self) -> None:
        layer = self.layer
        is_in_hand = layer is not None and layer.mode in (*_WRITING_MODES, "pick")
        if is_in_hand and self.next_id.value and self._is_mask(layer):
            self._number(layer)
            self._take_unused(layer)

    def _on_new_ids(self) -> None:
        layer = self.layer
        if layer is not None and self.next_id.value and not self.background.value:
            self._on_mode()
            if not self._is_mask(layer):
                self._take_unused(layer)

    def _count_ids(self) -> None:
        if self.layer is not None:
            self._highest = int(level_data(self.layer).max(initial=0))

    def _unused(self, layer: Labels) -> int:
        unused = self._highest + 1
        unused += unused == self._background_id
        self._make_room(layer, unused)
        return unused

    def _make_room(self, layer: Labels, label: Any) -> None:
        """napari's own Labels layers have ids up to 255."""
        if label > np.iinfo(layer.data.dtype).max and layer.data.itemsize < 8:
            layer.data = layer.data.astype(
                np.promote_types(layer.data.dtype, np.min_scalar_type(label))
            )

    def _take_unused(self, layer: Labels) -> None:
        layer.selected_label = self._unused(layer)

    def _on_change(self, change: Change) -> None:
        if (ids := change.ids) is None:
            self._count_ids()
            return
        self._highest = max([self._highest, *ids])
        if change.source == "brush":
            self._after_stroke.start(0)  # napari is not done with the stroke yet.
        if self._highest in ids and not any(
            self._highest in each.values for each in change.patches
        ):
            # That id may be gone. A count reads all pixels, so it waits.
            self._recount.start(_RECOUNT_PAUSE_MS)

    def _go_on(self) -> None:
        layer = self.layer
        if layer is not None and layer.mode in ("paint", "polygon") and layer.selected_label:
            self._on_new_ids()

    def _show_choice(self) -> None:
        chosen = self.layer is not None and self.layer.selected_label == self._background_id
        with self.background.changed.blocked():
            self.background.value = bool(chosen)

    def use_background(self, on: bool) -> None:
        layer = self.layer
        assert self._setting is not None
        if layer is None:
            self._show_choice()
            raise MorphologyError("The background brush paints in Labels: press New marker layer.")
        if on:
            self._number(layer)
            self._object_id = int(layer.selected_label)
            if self._background_id is None:
                layer.metadata[BACKGROUND] = self._setting.value = self._unused(layer)
            self._make_room(layer, self._background_id)
            layer.selected_label = self._background_id
        elif self.next_id.value or self._object_id in (0, self._background_id):
            self._take_unused(layer)
        else:
            layer.selected_label = self._object_id
        if layer.mode not in _WRITING_MODES:
            layer.mode = "paint"

    def _pick(self, layer: Labels, event: Any) -> Iterator[None]:
        """napari's picker gives 0 beside a stroke, which would make an eraser of the brush."""
        if layer.mode != "pick" or self._is_mask(layer):
            return
        before, region = layer.selected_label, self._region_at(event)
        yield
        while event.type == "mouse_move":
            yield
        if not layer.selected_label:
            fits = 0 < region <= np.iinfo(layer.data.dtype).max
            layer.selected_label = region if fits else self._background_id or before


def narrowed(ids: Any) -> Any:
    """Ids from 0 in 16 bits, which napari draws fastest, if that leaves room for new ones."""
    return ids.astype(np.uint16) if ids.max(initial=0) < 2**15 else ids
