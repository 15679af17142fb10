"""The widget of an operation."""

from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import napari
from magicgui.widgets import CheckBox, PushButton, Widget
from napari.layers import Layer, Points, Shapes
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..._core.catalog.kinds import Role
from ..._core.catalog.operations import Operation
from ..._core.errors import MorphologyError
from ..controls.bounds import BoundSlider
from ..controls.depth import DepthSlider
from ..controls.form import MARKER_ROLES, PAINTED_ROLES, Form
from ..docks.panel import Panel, text_label
from ..execution.outcome import Outcome
from ..execution.request import Request
from ..execution.worker import Worker
from ..layers.calibrate import calibrate
from ..layers.readings import is_lazy_layer
from ..live.box import BoxTool
from ..live.brush import Brush
from ..live.markers import (
    add_marker_layer,
    automatic_seeds,
    choose_layers,
    is_markers_for,
    region_count,
    take_as_markers,
)
from ..live.merging import RegionMerger
from ..live.region import SMALL, TooLarge, frame_pixels, slice_pixels
from ..live.reports import report
from ..live.updating import Live
from ..live.warm_up import trial_run
from ..provenance.origins import HISTORY
from .applier import Applier

_ALWAYS_FOLDED = ("border", "connectivity", "labels")
_SLOW_SECONDS = 2.0
_WARM_UP_DELAY_MS = 500


class OperationWidget(Panel):
    """Its children are named after the function's parameters, plus `live` and `apply`."""

    operation: ClassVar[Operation]
    #: With each layer that Apply has added.
    applied = Signal(object)

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        self._built = False
        super().__init__(napari_viewer)
        self._form = form = Form(self._viewer, self.operation)
        self._live = Live(self._viewer, form, self._new_worker(), self._report_live)
        self._live_view: Any = None
        self._applier = Applier(self._viewer, form, self._live.preview, self._worker)
        self._applier.said.connect(self._say)
        self._applier.applied.connect(self.applied)
        self._brush = Brush(form, self._live.preview.region_at, self._worker)
        region_at = self._live.preview.region_at
        self._merger = RegionMerger(self._viewer, form, region_at, self._viewer_canvas())
        self._merger.said.connect(self._say)
        self._merger.refused.connect(self._show_error)
        self._box = BoxTool(self._viewer, form, self._worker)
        self._box.refused.connect(self._show_error)
        self._box.taken.connect(self._on_box)
        self._depth: DepthSlider | None = None
        self._bounds: list[BoundSlider] = []
        self._outlines: CheckBox | None = None
        self._outlines_are_chosen = False
        self._compiler = Worker(self.native)
        self._warm_up = QTimer(self._compiler, singleShot=True, interval=_WARM_UP_DELAY_MS)
        self._warm_up.timeout.connect(self._compile)
        self._live_is_chosen = self._is_away = False
        self._lay_out()
        self._built = True
        self._live.starting.connect(self._before_live_run)
        self._live.refused.connect(self._show_error)
        self._live.updated.connect(self._on_update)
        form.changed.connect(self._on_form_changed)
        form.spacing.typed.connect(self._calibrate)
        events = self._viewer.layers.events
        for emitter in (events.removed, events.moved, events.renamed):
            self._subscribe(emitter, self._list_layers)
        self._subscribe(events.inserted, self._on_inserted)
        choose_layers(self._viewer, form)
        self._on_form_changed()

    # magicgui has attributes of these names, which would hide the children.
    @property  # type: ignore[misc]
    def labels(self) -> Any:
        child = self.get_widget("labels") if self._built else None
        return self._labels if child is None else child

    @property  # type: ignore[misc]
    def width(self) -> Any:
        child = self.get_widget("width")
        return super().width if child is None else child

    def __getitem__(self, key: Any) -> Any:
        return getattr(self, key) if isinstance(key, str) else super().__getitem__(key)

    @property
    def busy(self) -> bool:
        return super().busy or self._live.busy

    def _button(self, name: str, text: str, tooltip: str, action: Any) -> PushButton:
        def act() -> None:
            with self._reporting():
                self._say()
                self._use_file_calibration()
                action()

        button = PushButton(name=name, text=text, tooltip=tooltip)
        button.changed.connect(act)
        return button

    def _lay_out(self) -> None:
        form, operation = self._form, self.operation
        self._add_row(text_label("summary", operation.summary.replace("`", "")))
        folded_names = (*_ALWAYS_FOLDED, *operation.advanced)
        self._folded = [control for name, control in form.settings.items() if name in folded_names]
        for name in sorted(form.inputs, key=lambda name: name != operation.source):
            if name in operation.advanced:
                self._folded += form.controls_of(name)
            else:
                self.extend(form.controls_of(name))
                self._add_painting_buttons(name, operation.inputs[name])
        placed = [*self, *self._folded]
        for control in (each for each in form.controls if each not in placed):
            self.append(control)
            if control.name == operation.slider:
                self._depth = DepthSlider(control)
                self._add_row(self._depth.slider, self._depth.count)
            if control.name in operation.bounds:
                self._bounds.append(bound := BoundSlider(form, control))
                bound.slider.changed.connect(lambda: self.live.native.setChecked(True))
                self._add_row(bound.slider)
        if self._folded:
            more = CheckBox(name="more", text="More settings", tooltip="Show the rarer settings.")
            more.changed.connect(self._show_what_applies)
            self.extend([more, *self._folded])
        live = CheckBox(
            name="live",
            text="Live",
            tooltip="Show the result in one layer, and update it whenever you change something.",
        )
        live.changed.connect(self._on_live_switched)
        buttons = [self._button("apply", "Apply", "Make a new result.", self._applier.apply)]
        if operation.steps:
            tooltip = "Show each iteration on the current frame, as a layer with a slider."
            buttons.insert(0, self._button("steps", "Steps", tooltip, self._applier.show_steps))
        self._footer = footer = self._add_footer()
        self._watch = self._add_notices(within=footer).watch
        self._add_row(live, *buttons, within=footer)
        self._add_status(within=footer)
        tooltip = "Work on each slice separately. Live then computes only the slice that you see."
        by_slice = partial(form.scope.set_value, "each slice")
        offer = self._button("use_slice", "Use the current slice", tooltip, by_slice)
        self._add_row(offer, within=footer)
        tooltip = "Drag a rectangle on the image, to work only on a copy of that part."
        box = self._button("mark_box", "Mark a box", tooltip, self._ask_for_box)
        self._add_row(box, self._box.slices, within=footer)
        self._layout.removeWidget(footer)
        self._layout.addWidget(footer)

    def _add_painting_buttons(self, name: str, role: Role) -> None:
        paint = partial(self._paint, name)
        if role is Role.REGION:
            tooltip = f"Add an empty Labels layer that fits the image. Paint the {name} in it."
            self._add_row(self._button("new_region", "Paint a region", tooltip, paint))
        if role not in MARKER_ROLES:
            return
        if self.operation.clicked:
            tooltip = "Add an empty Points layer, and then click along a line in the image."
            self._add_row(self._button("new_marker", "New marker layer", tooltip, paint))
            self._live.preview.show_regions_as(outlines=True)
            return
        tooltip = "Add an empty Labels layer that fits the image, and switch to the brush."
        row: list[Widget] = [self._button("new_marker", "New marker layer", tooltip, paint)]
        if self.operation.seeds_from:
            tooltip = (
                "Add the automatic seeds as a marker layer, so that you can correct them "
                "with the brush."
            )
            row.append(self._button("edit_seeds", "Edit seeds", tooltip, partial(self._seed, name)))
        if role is Role.SEEDS and "background" in self.operation.settings:
            self._merger.button.changed.connect(partial(self._switch_merging, name))
            row.append(self._merger.button)
        self._add_row(*row)
        if role is Role.SEEDS:
            tooltip = (
                "Show the regions as outlines. If this is off, they are filled with a "
                "transparent colour."
            )
            self._outlines = CheckBox(name="outlines", text="Outlines", tooltip=tooltip)
            self._outlines.changed.connect(self._on_outlines_switched)
            backgrounds = [self._brush.background] * ("background" in self.operation.settings)
            self._brush.background.changed.connect(partial(self._use_background, name))
            self._add_row(self._brush.next_id, *backgrounds, self._outlines)

    def _use_background(self, name: str, on: bool) -> None:
        with self._reporting():
            if self._form.inputs[name].value is None:
                self._paint(name)
            self._brush.use_background(on)
            self._viewer.layers.selection.active = self._brush.layer

    def _switch_merging(self, name: str) -> None:
        was_on, has_markers = self._merger.is_on, self._form.inputs[name].value is not None
        self._merger.stop()

        def start(seeds: Any) -> None:
            self._paint(name, seeds)
            self._merger.start()

        with self._reporting():
            self._say()
            self._use_file_calibration()
            if not has_markers and self.operation.seeds_from:
                self._worker.submit(partial(automatic_seeds, self._form.request()), start)
            elif not was_on:
                self._merger.start()

    def _on_outlines_switched(self, on: bool) -> None:
        self._outlines_are_chosen = True
        self._live.preview.show_regions_as(on)

    def _show_what_applies(self) -> None:
        for control in self._form.controls:
            shown = self._form.applies(control) and (control not in self._folded or self.more.value)
            if shown == control.native.parent().isHidden() or not shown:
                control.visible = shown

    def _list_layers(self) -> None:
        self._form.list_layers()

    def _on_inserted(self, event: Any) -> None:
        self._list_layers()
        if HISTORY not in event.value.metadata:
            choose_layers(self._viewer, self._form)

    def _on_form_changed(self) -> None:
        if self._closed or self._is_away:
            return
        form = self._form
        self._show_what_applies()
        images = form.layers(Role.IMAGE, Role.OBJECTS).values()
        self._watch([form.grid_layer, *images], [*form.layers(*PAINTED_ROLES).values()])
        self.use_slice.visible = False
        self._offer_box(form.source is not None and is_lazy_layer(form.source))
        self._say()
        self._brush.follow_form()
        self._merger.follow_form()
        if self._depth is not None and form.source is not None:
            self._depth.fit(form.source)
            self._depth.show_count(None)
        with suppress(MorphologyError):  # The axes are not typed right yet.
            for bound in self._bounds:
                bound.fit()
        if self._outlines is not None and form.source is not None:
            # napari works out the outlines of a whole slice for each that it shows.
            if not self._outlines_are_chosen:
                has_walls = self.operation.inputs[self.operation.source] is Role.IMAGE
                with self._outlines.changed.blocked():
                    self._outlines.value = has_walls and slice_pixels(form) <= SMALL
            self._live.preview.show_regions_as(self._outlines.value)
        self._switch_live()
        self._warm_up.start()

    def _on_live_switched(self) -> None:
        self._live_is_chosen = True
        self._on_form_changed()

    def _switch_live(self) -> None:
        """With markers to paint, Live is ticked unasked. Where it shows nothing, say why."""
        form, marker = self._form, self.operation.marker
        is_ready = form.source is not None
        if marker and not self._live_is_chosen:
            is_bare = is_ready and marker not in form.layers()
            is_far = is_bare and is_lazy_layer(form.source)
            with self.live.changed.blocked():
                self.live.value = not is_far
            if is_far:
                self._say(
                    "Live is off, since it would read all pixels: mark a box, or tick Live "
                    "to run it anyway."
                )
            elif is_bare and not self.operation.parameters[marker].optional:
                is_ready = False
                self._say("Live waits for markers: press New marker layer, or choose a layer.")
        self._live.switch(self.live.value and is_ready)

    def _compile(self) -> None:
        if self.busy or self._compiler.busy:
            self._warm_up.start()
        elif self._form.source is not None:
            with suppress(MorphologyError):
                self._compiler.submit(trial_run(self._form), lambda _: None)

    def _offer_slice(self) -> None:
        self.use_slice.visible = len(self._form.own_space().axes) == 3

    def _offer_box(self, shown: bool) -> None:
        self.mark_box.visible = shown
        self.box_slices.visible = shown and "Z" in self._form.axes.value

    def _show_error(self, error: BaseException) -> None:
        super()._show_error(error)
        if isinstance(error, TooLarge):
            self._offer_slice()
            self._offer_box(True)

    def _on_update(self, seconds: float) -> None:
        form, preview = self._form, self._live.preview
        part = "Live shows the part in view. " * preview.is_partial
        self._say(f"{part}{preview.difference_from_corrected()}".strip())
        if seconds > _SLOW_SECONDS and frame_pixels(form) > SMALL:
            self._say(f"That took {seconds:.0f} s, and each change will take as long.")
            self._offer_slice()
            self._offer_box(True)
        if self._depth is not None and not form.layers(*MARKER_ROLES) and not form.as_points.value:
            self._depth.show_count(region_count(form, preview.layer))

    def _report_live(self, request: Request, outcome: Outcome) -> None:
        source = self._form.source
        self._live_view = report(self._viewer, request, outcome, source, self._live_view)

    def _calibrate(self, text: str) -> None:
        with self._reporting():
            calibrate(self._viewer, self._form.grid_layer, self._form.axes.value, text)
            self._on_calibrated()
            self._viewer.reset_view()

    def _use_file_calibration(self) -> None:
        before = self._form.space()
        if self._calibrate_from_files(self._form.axes):
            self._form.keep_sizes(before)

    def _before_live_run(self) -> None:
        with self._reporting():
            self._use_file_calibration()

    def _mend(self) -> None:
        with self._reporting():
            before = self._form.space()
            super()._mend()
            self._form.keep_sizes(before)

    def _on_calibrated(self) -> None:
        self._form.unit.touched = False
        self._form.refresh()

    def _paint(self, name: str, pixels: Any = None) -> None:
        form = self._form
        form.inputs[name].value = add_marker_layer(
            self._viewer, form, self.operation.inputs[name], pixels
        )

    def _seed(self, name: str) -> None:
        request = self._form.request()
        self._worker.submit(partial(automatic_seeds, request), partial(self._paint, name))

    def _ask_for_box(self) -> None:
        self._box.ask()
        self._say("Drag a rectangle on the image.")

    def _on_box(self) -> None:
        marker = self.operation.marker
        if marker and not isinstance(self._form.inputs[marker].value, Points | Shapes):
            self._paint(marker)

    def _is_using(self, layer: Layer) -> bool:
        """Whether `layer` is an input, or the user is at work with markers."""
        return layer in self._form.layers().values() or bool(self._form.layers(*PAINTED_ROLES))

    def _take_source(self, layer: Layer) -> None:
        self._list_layers()
        if is_markers_for(self.operation, layer):
            take_as_markers(self._viewer, self._form, layer)
        elif layer is not self._form.source:
            status = self._status.value if layer.name in self._status.value else ""
            self._form.inputs[self.operation.source].suggest(layer)
            self._form.refresh()
            self._say(status)

    def _put_away(self) -> None:
        """Hide, and stop being live. A result that Apply is making still arrives."""
        self._is_away = True
        self._live.switch(False)
        self._live.preview.remove()
        self._box.put_away()
        self._warm_up.stop()
        self._brush.hold(None)
        self._merger.stop()
        self.native.hide()
        self._footer.hide()

    def _bring_back(self) -> None:
        self._is_away = False
        self.native.show()
        self._footer.show()
        self._reopen() if self._closed else self._form.refresh()

    def _unsubscribe(self) -> None:
        super()._unsubscribe()
        self._live.watcher.stop()
        self._brush.hold(None)
        self._merger.stop()

    def _on_close(self) -> None:
        self._live.switch(False)
        self._live.preview.release()
        self._warm_up.stop()
        self._compiler.cancel()
        super()._on_close()

    def _reopen(self) -> None:
        super()._reopen()
        self._list_layers()
        self._form.refresh()
