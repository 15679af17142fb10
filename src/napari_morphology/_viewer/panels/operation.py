"""The widget of an operation."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import napari
from magicgui.widgets import CheckBox, Label
from napari.layers import Layer
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..._core.catalog.kinds import Role
from ..._core.catalog.operations import Operation
from ..._core.errors import MorphologyError
from ..._core.words import counted
from ..controls.form import MARKER_ROLES, PAINTED_ROLES, Form
from ..controls.sliders import SettingSlider, attribute_scale, depth_scale
from ..docks.panel import Panel, text_label
from ..execution.outcome import Outcome
from ..execution.request import Request
from ..execution.worker import Worker
from ..layers.calibrate import calibrate
from ..layers.readings import is_lazy_layer
from ..live.box import BoxTool
from ..live.markers import choose_layers, is_markers_for, region_count, take_as_markers
from ..live.region import SMALL, TooLarge, frame_pixels
from ..live.reports import report
from ..live.updating import Live
from ..live.warm_up import trial_run
from ..provenance.origins import HISTORY
from .applier import Applier
from .marker_tools import MarkerTools, action_button

_ALWAYS_FOLDED = ("border", "connectivity", "labels")
_SLOW_SECONDS = 2.0
_WARM_UP_DELAY_MS = 500


class OperationWidget(Panel):
    """The widget of one operation. Its children are `live`, `apply` and one for each parameter."""

    operation: ClassVar[Operation]
    #: Emitted with each layer that Apply has added.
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
        self._markers = MarkerTools(
            self._viewer, form, self._live.preview, self._worker, self._viewer_canvas(), self._act
        )
        self._markers.merger.said.connect(self._say)
        self._markers.merger.refused.connect(self._show_error)
        self._box = BoxTool(self._viewer, form, self._worker)
        self._box.refused.connect(self._show_error)
        self._box.taken.connect(self._markers.add_markers_for_box)
        self._sliders: list[SettingSlider] = []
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

    def _act(self, action: Callable[[], None]) -> None:
        with self._reporting():
            self._say()
            self._use_file_calibration()
            action()

    def _lay_out(self) -> None:
        form, operation, button = self._form, self.operation, partial(action_button, self._act)
        self._add_row(text_label("summary", operation.summary.replace("`", "")))
        folded_names = (*_ALWAYS_FOLDED, *operation.advanced)
        self._folded = [control for name, control in form.settings.items() if name in folded_names]
        for name in sorted(form.inputs, key=lambda name: name != operation.source):
            if name in operation.advanced:
                self._folded += form.controls_of(name)
            else:
                self.extend(form.controls_of(name))
                for row in self._markers.rows_for(name):
                    self._add_row(*row)
        placed = [*self, *self._folded]
        for control in (each for each in form.controls if each not in placed):
            self.append(control)
            if control.name == operation.slider:
                self._sliders.append(depth := SettingSlider(control))
                count = Label(name="regions", tooltip="How many regions the live result has.")
                count.native.setFixedWidth(count.native.fontMetrics().averageCharWidth() * 20)
                self._add_row(depth.slider, count)
            if control.name in operation.bounds:
                self._sliders.append(bound := SettingSlider(control))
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
        buttons = [button("apply", "Apply", "Make a new result.", self._applier.apply)]
        if operation.steps:
            tooltip = "Show each iteration on the current frame, as a layer with a slider."
            buttons.insert(0, button("steps", "Steps", tooltip, self._applier.show_steps))
        self._footer = footer = self._add_footer()
        self._watch = self._add_notices(within=footer).watch
        self._add_row(live, *buttons, within=footer)
        self._add_status(within=footer)
        tooltip = "Work on each slice separately. Live then computes only the slice that you see."
        by_slice = partial(form.scope.set_value, "each slice")
        offer = button("use_slice", "Use the current slice", tooltip, by_slice)
        self._add_row(offer, within=footer)
        tooltip = "Drag a rectangle on the image, to work only on a copy of that part."
        box = button("mark_box", "Mark a box", tooltip, self._ask_for_box)
        self._add_row(box, self._box.slices, within=footer)
        self._layout.removeWidget(footer)
        self._layout.addWidget(footer)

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
        self._markers.follow_form()
        if self.operation.slider:
            self.regions.value = ""
        with suppress(MorphologyError):  # The axes are not typed right yet.
            for each in self._sliders:
                each.set_scale((depth_scale if self.operation.slider else attribute_scale)(form))
        self._switch_live()
        self._warm_up.start()

    def _on_live_switched(self) -> None:
        self._live_is_chosen = True
        self._on_form_changed()

    def _switch_live(self) -> None:
        """Tick Live for an operation with markers, unless the user has chosen. Say why it waits."""
        form, marker = self._form, self.operation.marker
        is_ready = form.source is not None
        if marker and not self._live_is_chosen:
            lacks_markers = is_ready and marker not in form.layers()
            is_lazy = lacks_markers and is_lazy_layer(form.source)
            with self.live.changed.blocked():
                self.live.value = not is_lazy
            if is_lazy:
                self._say(
                    "Live is off, since it would have to read the whole image. Press Mark a box, "
                    "or tick Live to run it anyway."
                )
            elif lacks_markers and not self.operation.parameters[marker].optional:
                is_ready = False
                self._say("Live waits for markers. Press New marker layer, or choose a layer.")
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
        if self.operation.slider and not form.layers(*MARKER_ROLES) and not form.as_points.value:
            self.regions.value = counted(region_count(form, preview.layer), "region")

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

    def _ask_for_box(self) -> None:
        self._box.ask()
        self._say("Drag a rectangle on the image.")

    def _is_using(self, layer: Layer) -> bool:
        """Return whether `layer` is an input, or the user is at work with markers."""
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
        self._markers.stop()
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
        self._markers.stop()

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
