"""The buttons with which the user makes and edits the markers of an operation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import napari
from magicgui.widgets import CheckBox, PushButton, Widget
from napari.layers import Points, Shapes

from ..._core.catalog.kinds import Role
from ..controls.form import MARKER_ROLES, Form
from ..execution.worker import Worker
from ..live.brush import Brush
from ..live.markers import add_marker_layer, automatic_seeds
from ..live.merging import RegionMerger
from ..live.preview import Preview
from ..live.region import SMALL, slice_pixels

#: Does what a click asks for, and shows an error in the panel.
Act = Callable[[Callable[[], None]], None]


def action_button(
    act: Act, name: str, text: str, tooltip: str, action: Callable[[], None]
) -> PushButton:
    button = PushButton(name=name, text=text, tooltip=tooltip)
    button.changed.connect(lambda: act(action))
    return button


class MarkerTools:
    """The brush, the merging of regions and the outlines of one operation's widget."""

    def __init__(
        self,
        viewer: napari.Viewer,
        form: Form,
        preview: Preview,
        worker: Worker,
        canvas: Any,
        act: Act,
    ) -> None:
        self._viewer, self._form, self._preview = viewer, form, preview
        self._worker, self._act = worker, act
        self._brush = Brush(form, preview.region_at, worker)
        self.merger = RegionMerger(viewer, form, preview.region_at, canvas)
        self._outlines: CheckBox | None = None
        self._outlines_are_chosen = False

    def rows_for(self, name: str) -> list[list[Widget]]:
        """Return the rows of buttons that belong below the input `name`."""
        operation, paint = self._form.operation, partial(self._add_layer, name)
        role, button = operation.inputs[name], partial(action_button, self._act)
        if role is Role.REGION:
            tooltip = f"Add an empty Labels layer that fits the image. Paint the {name} in it."
            return [[button("new_region", "Paint a region", tooltip, paint)]]
        if role not in MARKER_ROLES:
            return []
        if operation.clicked:
            self._preview.show_regions_as(outlines=True)
            tooltip = "Add an empty Points layer, and then click along a line in the image."
            return [[button("new_marker", "New marker layer", tooltip, paint)]]
        tooltip = "Add an empty Labels layer that fits the image, and switch to the brush."
        row: list[Widget] = [button("new_marker", "New marker layer", tooltip, paint)]
        if operation.seeds_from:
            tooltip = "Add the automatic seeds as a marker layer, to correct them with the brush."
            row.append(button("edit_seeds", "Edit seeds", tooltip, partial(self._add_seeds, name)))
        if role is not Role.SEEDS:
            return [row]
        tooltip = "Show the regions as outlines. If this is off, they get a transparent fill."
        self._outlines = CheckBox(name="outlines", text="Outlines", tooltip=tooltip)
        self._outlines.changed.connect(self._on_outlines_switched)
        if "background" not in operation.settings:
            return [row, [self._brush.next_id, self._outlines]]
        act, background = self._act, self._brush.background
        self.merger.button.changed.connect(lambda: act(partial(self._switch_merging, name)))
        background.changed.connect(lambda on: act(partial(self._use_background, name, on)))
        return [[*row, self.merger.button], [self._brush.next_id, background, self._outlines]]

    def follow_form(self) -> None:
        form = self._form
        self._brush.follow_form()
        self.merger.follow_form()
        if self._outlines is None or form.source is None:
            return
        # Outlines are slow on a large slice, since napari works them out for all of it.
        if not self._outlines_are_chosen:
            has_walls = form.operation.inputs[form.operation.source] is Role.IMAGE
            with self._outlines.changed.blocked():
                self._outlines.value = has_walls and slice_pixels(form) <= SMALL
        self._preview.show_regions_as(self._outlines.value)

    def stop(self) -> None:
        """Give the brush and the mouse back to napari."""
        self._brush.hold(None)
        self.merger.stop()

    def add_markers_for_box(self) -> None:
        """Add a marker layer that fits a box just taken. Points and Shapes fit it already."""
        marker = self._form.operation.marker
        if marker and not isinstance(self._form.inputs[marker].value, Points | Shapes):
            self._add_layer(marker)

    def _add_layer(self, name: str, pixels: Any = None) -> None:
        form, role = self._form, self._form.operation.inputs[name]
        form.inputs[name].value = add_marker_layer(self._viewer, form, role, pixels)

    def _add_seeds(self, name: str, then: Callable[[], None] = lambda: None) -> None:
        def deliver(seeds: Any) -> None:
            self._add_layer(name, seeds)
            then()

        self._worker.submit(partial(automatic_seeds, self._form.request()), deliver)

    def _use_background(self, name: str, on: bool) -> None:
        if self._form.inputs[name].value is None:
            self._add_layer(name)
        self._brush.use_background(on)
        self._viewer.layers.selection.active = self._brush.layer

    def _switch_merging(self, name: str) -> None:
        was_on = self.merger.is_on
        self.merger.stop()
        if self._form.inputs[name].value is None and self._form.operation.seeds_from:
            self._add_seeds(name, then=self.merger.start)
        elif not was_on:
            self.merger.start()

    def _on_outlines_switched(self, on: bool) -> None:
        self._outlines_are_chosen = True
        self._preview.show_regions_as(on)
