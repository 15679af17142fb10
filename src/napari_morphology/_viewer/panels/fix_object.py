"""The widget that corrects labels in place, with gestures, keys and buttons."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import napari
from magicgui.widgets import PushButton
from qtpy.QtCore import QTimer

from ..._core.errors import MorphologyError
from ..._editing.fixes import FIXES
from ..controls.canvas_tool import CanvasTool, Keys, Sketch, once_per_press
from ..controls.label_form import LabelForm
from ..docks.panel import Panel, text_label
from ..layers.adapter import adapter_of
from ..layers.linked_box import whole_layer_of
from ..layers.strokes import Stroke
from ..layers.view import camera_of
from ..live.preview import preview_of
from .index import SAVE_WORK, show_panel
from .large_labels import LargeLabelsButtons
from .proofreader import Proofreader

#: napari uses none of these letters, for any kind of layer.
KEYS = {
    "merge": "J",
    "cut": "K",
    "delete": "Q",
    "add": "G",
    "boundary": "W",
    "next": "N",
    "correct": "H",
    "uncheck": "U",
}
# For each button, its text and its tooltip.
_TOOLS = {
    "merge": ("Merge", "Draw a stroke across the objects to join. The lowest id stays."),
    "cut": ("Split", "Click or draw in each part of an object. The largest part keeps the id."),
    "delete": ("Delete", "Click on an object to remove it."),
    "add": ("Add", "Click in a missed object. It grows to the image's edges, under an unused id."),
    "boundary": (
        "Move boundary",
        "Draw from an object into the part of its neighbour that it should have.",
    ),
}
_ACTIONS: dict[str, tuple[str, str, Callable[[Proofreader], None]]] = {
    "next": ("Next", "Go to the next object that is not checked.", Proofreader.go_on),
    "correct": (
        "Correct",
        "Mark the selected object as checked, which protects it, and go to the next.",
        partial(Proofreader.go_on, checking=True),
    ),
    "uncheck": ("Uncheck", "Let the selected object be changed again.", Proofreader.uncheck),
    "interpolate": (
        "Interpolate",
        "Fill in the selected label between the slices or frames in which it is painted.",
        partial(Proofreader.interpolate, every=False),
    ),
    "interpolate_all": (
        "Interpolate all",
        "Fill in every label between the slices or frames in which it is painted.",
        partial(Proofreader.interpolate, every=True),
    ),
    "carry": (
        "Carry to next frame",
        "Replace the next frame's labels, but for checked ones, by these, fitted to its image.",
        partial(Proofreader.carry, to_end=False),
    ),
    "carry_all": (
        "Carry to the end",
        "Carry these labels through all later frames, in the place of their unchecked labels.",
        partial(Proofreader.carry, to_end=True),
    ),
    **{
        name: (fix.text, fix.tooltip, partial(Proofreader.fix, name=name))
        for name, fix in FIXES.items()
    },
}
_AT_ONCE = {
    "pick": "Take napari's colour picker, and then click an object to select its label.",
    "undo": "Take back the last change to this layer, as Ctrl+Z does.",
    "redo": "Make the change that was taken back again.",
}
_RESETS = {"affine", "axis_labels", "data", "rotate", "scale", "shear", "translate", "units"}
_TOOL_STYLE = "QPushButton:checked { background-color: #007acc; color: white; }"


class FixPanel(Panel):
    """Merge, split, delete, add, reshape and check the objects of a Labels layer."""

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        layers, dims, camera = self._viewer.layers, self._viewer.dims, camera_of(self._viewer)
        self._form = LabelForm(self._viewer)
        self._sketch = Sketch(self._viewer_canvas())
        self._mouse = CanvasTool(self._viewer, self._sketch)
        self._reader: Proofreader | None = None
        self._tool: str | None = None
        self._keys: list[Keys] = []
        self._seen: Any = None
        self._recount = QTimer(self.native, singleShot=True, interval=0)
        self._recount.timeout.connect(self._advance)
        self._counted_frame: Any = None
        self._count_is_old = False
        self._lay_out()
        self._form.changed.connect(self._on_form_changed)
        self._mouse.drawn.connect(self._on_stroke)
        self._worker.ticked.connect(self._advance)
        self._subscribe(layers.events, self._on_layer_event)
        self._subscribe(layers.selection.events.active, self._follow_selection)
        for emitter in (dims.events.point, dims.events.order, dims.events.ndisplay):
            self._subscribe(emitter, self._on_view_moved)
        for emitter in (camera.events.center, camera.events.zoom, camera.events.angles):
            self._subscribe(emitter, self._sketch.clear)
        self._form.layer.suggest([*self._form.layer.choices, None][1])
        self._follow_selection()
        self._form.refresh()

    @property
    def busy(self) -> bool:
        if (reader := self._reader) is None:
            return super().busy
        waits = reader.waiting or self._count_is_old or adapter_of(reader.layer).in_doubt
        return super().busy or bool(waits)

    def _lay_out(self) -> None:
        form, buttons = self._form, {}
        self._selected, self._count = text_label("selected"), text_label("count")
        self._selected.native.setMinimumWidth(170)
        self._count.tooltip = "How many objects have been marked as correct."
        for name, (text, tooltip) in _TOOLS.items():
            buttons[name] = self._button(name, text, tooltip)
            buttons[name].native.setCheckable(True)
            buttons[name].native.setStyleSheet(_TOOL_STYLE)
        buttons |= {name: self._button(name, *each[:2]) for name, each in _ACTIONS.items()}
        buttons |= {name: self._button(name, name.title(), tip) for name, tip in _AT_ONCE.items()}
        self._buttons = buttons

        def row(*names: str) -> None:
            self._add_row(*(buttons[name] for name in names))

        self.extend([form.layer, form.image, form.look, form.sigma])
        row("merge", "cut", "delete")
        row("add", "boundary")
        row("next", "correct", "uncheck")
        self._add_row(self._count, buttons["undo"], buttons["redo"])
        self._count.native.setMinimumWidth(170)
        row("interpolate", "interpolate_all")
        row("carry", "carry_all")
        self._add_row(self._selected, buttons["pick"])
        self.append(form.radius)
        row("grow", "shrink", "opening", "closing")
        self.append(form.depth)
        row("split", "fill", "hull")
        self.extend([form.axes, form.scope, form.unit, form.spacing])
        self._large = LargeLabelsButtons(self._viewer, form, self._worker, self._enqueue, self._say)
        self._add_row(*self._large.buttons)
        save = PushButton(name="save_work", text="Save work…", tooltip=SAVE_WORK.summary)
        save.changed.connect(lambda: show_panel(self._viewer, SAVE_WORK.title))
        self._add_row(save)
        self._watch = self._add_notices().watch
        self._add_status()

    def _button(self, name: str, text: str, tooltip: str) -> PushButton:
        shown = f"{text} ({KEYS[name]})" if name in KEYS else text
        button = PushButton(name=name, text=shown, tooltip=tooltip)
        button.changed.connect(lambda: self._press(name))
        return button

    def _on_key(self, name: str) -> Callable[[Any], Any]:
        return once_per_press(partial(self._press, name))

    def _press(self, name: str) -> None:
        self._say()
        with self._reporting():
            layer = self._form.editable_layer()
            assert self._reader is not None
            if name in _TOOLS:
                self._take_tool(None if self.tool == name else name)
            elif name in _ACTIONS:
                self._reader.waiting.append(partial(_ACTIONS[name][2], self._reader))
            elif name == "pick":
                self._viewer.layers.selection.active = layer
                layer.visible, layer.mode = True, "pick"
            else:
                self._viewer.layers.selection.active = layer
                getattr(layer, name)()
        self._show_tool()
        self._advance()

    def _enqueue(self, action: Callable[[], None]) -> None:
        if self._reader is not None:
            self._reader.waiting.append(action)
            self._advance()

    def _advance(self) -> None:
        """Start what is waiting. Counting comes last."""
        while self._reader is not None and not self._worker.busy:
            reader = self._reader
            if adapter_of(reader.layer).in_doubt:
                self._count_again()
                return
            if self._count_is_old and not reader.waiting:
                self._count_is_old = False
                self._name_label()
                try:
                    self._counted_frame = self._form.frame()
                    self._form.guess_look()
                    reader.count()
                except MorphologyError:
                    self._counted_frame, self._count.value = None, ""
            elif reader.waiting:
                with self._reporting():
                    reader.waiting.popleft()()
            else:
                return

    def _count_again(self) -> None:
        self._count_is_old = True
        self._recount.start()

    def _on_cancel(self) -> None:
        if self._reader is not None:
            self._reader.waiting.clear()
        super()._on_cancel()

    @property
    def tool(self) -> str | None:
        """The gesture that the mouse makes. napari gives it only to the selected layer."""
        is_selected = self._viewer.layers.selection.active is self._form.layer.value
        return self._tool if is_selected else None

    @tool.setter
    def tool(self, name: str | None) -> None:
        self._take_tool(name if name in _TOOLS and self._reader is not None else None)

    def _take_tool(self, name: str | None) -> None:
        self._mouse.release()
        if self._reader is not None:
            self._reader.drop_marks()
            if name is not None:
                self._tool = None
                self._mouse.hold(self._reader.layer)
                self._say(f"{_TOOLS[name][1]} Hold Space to move the view.")
        self._tool = name
        self._show_tool()

    def _show_tool(self) -> None:
        for name in _TOOLS:
            self._buttons[name].native.setChecked(name == self.tool)

    def _on_stroke(self, stroke: Stroke, more: bool) -> None:
        if self._reader is not None and self._tool is not None:
            try:
                self._reader.take_stroke(self._tool, stroke, more=more)
            except MorphologyError as error:
                self._reader.drop_marks()
                self._show_error(error)
            self._advance()

    def _follow_selection(self, *_: object) -> None:
        """napari also selects each layer that appears, which is no choice of the user's."""
        active, control = whole_layer_of(self._viewer.layers.selection.active), self._form.layer
        if active is not None and not preview_of(active):
            is_chosen, self._seen = active is not self._seen, active
            control.reset_choices()
            if is_chosen and active is not control.value and active in control.choices:
                control.value = active
        self._show_tool()

    def _on_form_changed(self) -> None:
        layer, letters = self._form.layer.value, self._form.axes.value
        if layer is not (self._reader and self._reader.layer) and not self._closed:
            self._let_go()
            if layer is not None:
                self._take(layer)
        for name in ("interpolate", "interpolate_all", "carry", "carry_all"):
            self._buttons[name].visible = layer is not None and len(letters.replace("C", "")) > 2
        self._watch([each for each in (self._form.image.value, layer) if each is not None])
        self._count_again()

    def _on_mended(self) -> None:
        self._form.refresh()

    def _take(self, layer: Any) -> None:
        reader = self._reader = Proofreader(
            self._viewer, self._form, layer, self._worker, self._sketch
        )
        reader.document.changed.connect(self._count_again)
        reader.warned.connect(self._warn)
        reader.said.connect(self._say)
        reader.counted.connect(self._show_count)
        self._keys = [Keys(self._viewer, {key: self._on_key(name) for name, key in KEYS.items()})]

    def _let_go(self) -> None:
        self._mouse.release()
        for keys in self._keys:
            keys.release()
        if self._reader is not None:
            self._reader.document.changed.disconnect(self._count_again)
            self._reader.close()
        self._reader, self._tool, self._keys = None, None, []
        # Qt may have destroyed the widgets already.
        with suppress(RuntimeError):
            self._sketch.clear()
            self._show_tool()
            self._count.value = ""

    def _warn(self, sentence: str) -> None:
        self._say()
        self._show_warnings([sentence])

    def _show_count(self, words: str) -> None:
        self._count.value = words

    def _on_layer_event(self, event: Any) -> None:
        form = self._form
        if event.type in ("inserted", "removed", "changed", "name"):
            form.layer.reset_choices()
            form.image.reset_choices()
            if event.type == "inserted" and not preview_of(event.value):
                self._seen = event.value
                if form.layer.value is None and event.value in form.layer.choices:
                    form.layer.suggest(event.value)
                form.refresh()
        elif self._reader and any(each is self._reader.layer for each in event.sources):
            if event.type in _RESETS:
                form.refresh()
            elif event.type == "selected_label":
                self._name_label()
            elif event.type == "mode" and self._tool is not None:
                self._take_tool(None)

    def _on_view_moved(self, *_: object) -> None:
        self._sketch.clear()
        if self._reader is not None:
            frame = None
            with suppress(MorphologyError):
                frame = self._form.frame()
            if frame != self._counted_frame:
                self._count_again()

    def _name_label(self) -> None:
        label, checked = 0, False
        if self._reader is not None:
            label = self._reader.layer.selected_label
            with suppress(MorphologyError):
                checked = bool(self._reader.document.checked.marks_of(label, self._form.frame()))
        words = f"Label {label} is selected{' and checked' * checked}."
        self._selected.value = words if label else "No object is selected."

    def _unsubscribe(self) -> None:
        super()._unsubscribe()
        self._let_go()

    def _reopen(self) -> None:
        super()._reopen()
        self._form.layer.reset_choices()
        self._form.image.reset_choices()
        self._form.refresh()
