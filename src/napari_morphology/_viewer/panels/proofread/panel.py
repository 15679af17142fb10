"""The widget that corrects labels in place, with gestures, keys and buttons."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import napari
from magicgui.widgets import PushButton
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QWidget
from superqt import QCollapsible

from ...._core.errors import MorphologyError
from ...controls.base import Control
from ...controls.canvas_tool import TOOL_STYLE, CanvasTool, Keys, Sketch, once_per_press
from ...controls.label_form import LabelForm
from ...docks.panel import Panel, text_label
from ...execution.worker import Worker
from ...layers.adapter import adapter_of
from ...layers.linked_box import whole_layer_of
from ...layers.placement import PLACEMENT_EVENTS
from ...layers.strokes import Stroke
from ...layers.view import camera_of
from ...live.preview import preview_of
from ..index import SAVE_WORK, show_panel
from .commands import Command, Section, Tool
from .display import Display
from .editor import LabelEditor
from .sections import BUTTONS, KEYS, SECTIONS

_TOOLS = {name: each for name, each in BUTTONS.items() if isinstance(each, Tool)}
_INVITATION = "Press Next to go to an object that may be wrong."
_OTHER_BUTTONS = {
    "pick": "Switch to napari's colour picker. Then click an object to select its label.",
    "undo": "Undo the last change to this layer, as Ctrl+Z does.",
    "redo": "Redo the change that you last undid.",
}
# The outline under the mouse is worked out once the mouse has rested so long.
_HOVER_MS = 120
_LOOP_STYLE = "QPushButton { font-weight: bold; min-height: 24px; }"


class ProofreadPanel(Panel):
    """Find the errors of a Labels layer, correct them, and check the objects that are right."""

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        layers, dims, camera = self._viewer.layers, self._viewer.dims, camera_of(self._viewer)
        self._form = LabelForm(self._viewer)
        self._sketch = Sketch(self._viewer_canvas())
        self._mouse = CanvasTool(self._viewer, self._sketch)
        self._display = Display(self._viewer, self._viewer_canvas())
        self._hover_worker = self._new_worker()
        # The user has not asked for its jobs, so it shows no progress bar.
        self._search_worker = Worker(self.native)
        self._search_worker.failed.connect(self._show_error)
        self._hovered: Stroke | None = None
        self._hover = QTimer(self.native, singleShot=True, interval=_HOVER_MS)
        self._hover.timeout.connect(self._on_mouse_rested)
        self._editor: LabelEditor | None = None
        self._tool: str | None = None
        self._keys: Keys | None = None
        self._last_active: Any = None
        self._advance_timer = QTimer(self.native, singleShot=True, interval=0)
        self._advance_timer.timeout.connect(self._advance)
        self._counted_frame: Any = None
        self._count_is_old = self._display_is_old = False
        self._lay_out()
        self._form.changed.connect(self._on_form_changed)
        self._mouse.drawn.connect(self._on_stroke)
        self._mouse.hovered.connect(self._on_hover)
        self._display.moved.connect(self._draw_again)
        self._worker.ticked.connect(self._advance)
        self._subscribe(layers.events, self._on_layer_event)
        self._subscribe(layers.selection.events.active, self._follow_selection)
        for emitter in (dims.events.point, dims.events.order, dims.events.ndisplay):
            self._subscribe(emitter, self._on_view_moved)
        for emitter in (camera.events.center, camera.events.zoom, camera.events.angles):
            self._subscribe(emitter, self._sketch.clear)
            self._subscribe(emitter, self._on_camera_moved)
        self._form.layer.suggest([*self._form.layer.choices, None][1])
        self._follow_selection()
        self._form.refresh()

    @property
    def busy(self) -> bool:
        if (editor := self._editor) is None:
            return super().busy
        is_old = self._count_is_old or self._display_is_old or self._hover.isActive()
        waits = editor.queue or is_old or adapter_of(editor.layer).may_be_stale
        return super().busy or bool(waits) or self._search_worker.busy

    def _lay_out(self) -> None:
        self._question = text_label("question", _INVITATION)
        self._selected, self._count = text_label("selected"), text_label("count")
        self._question.tooltip = "What may be wrong with the object that is shown, and why."
        self._count.tooltip = "How many objects have been marked as correct."
        # The buttons below keep their places, however long the question is.
        self._question.native.setMinimumHeight(3 * self.native.fontMetrics().lineSpacing() + 8)
        self._selected.native.setMinimumWidth(170)
        save = PushButton(name="save_work", text="Save work…", tooltip=SAVE_WORK.summary)
        save.changed.connect(lambda: show_panel(self._viewer, SAVE_WORK.title))
        buttons = [self._button(name, each.text, each.tooltip) for name, each in BUTTONS.items()]
        buttons += [self._button(name, name.title(), tip) for name, tip in _OTHER_BUTTONS.items()]
        children = [*buttons, *self._form.controls, self._question, self._selected]
        self._children = {each.name: each for each in [*children, self._count, save]}

        self._add_rows([("layer",), ("image",), ("channel",), ("order",)])
        self._watch = self._add_notices().watch
        self._add_rows([("next", "accept", "correct"), ("question",)])
        self._layout.addWidget(self._display.cuts)
        self._add_rows([("merge", "cut", "delete"), ("add", "boundary"), ("smaller", "larger")])
        self._add_rows([("undo", "redo", "uncheck"), ("count",)])
        self._folds = [(section, self._add_section(section)) for section in SECTIONS]
        for name in ("next", "accept", "correct"):
            self._children[name].native.setStyleSheet(_LOOP_STYLE)
        self._add_status(within=self._add_footer())

    def _add_rows(self, rows: Iterable[Sequence[str]], within: QWidget | None = None) -> None:
        for names in rows:
            widgets = [self._children[name] for name in names]
            if isinstance(widgets[0], Control):
                self.append(widgets[0], within)
            else:
                self._add_row(*widgets, within=within)

    def _add_section(self, section: Section) -> QCollapsible:
        fold = QCollapsible(section.title, collapsedIcon="►")
        fold.setDuration(0)
        fold.layout().setContentsMargins(0, 0, 0, 0)
        fold.content().layout().setContentsMargins(0, 0, 0, 0)
        self._add_rows(section.rows, fold.content())
        self._layout.addWidget(fold)
        return fold

    def _button(self, name: str, text: str, tooltip: str) -> PushButton:
        shown = f"{text} ({KEYS[name]})" if name in KEYS else text
        button = PushButton(name=name, text=shown, tooltip=tooltip)
        button.changed.connect(lambda: self._press(name))
        if name in _TOOLS:
            button.native.setCheckable(True)
            button.native.setStyleSheet(TOOL_STYLE)
        return button

    def _on_key(self, name: str) -> Callable[[Any], Any]:
        return once_per_press(partial(self._press, name))

    def _press(self, name: str) -> None:
        self._say()
        with self._reporting():
            layer = self._form.editable_layer()
            assert self._editor is not None
            if name in _TOOLS:
                self._take_tool(None if self.tool == name else name)
            elif isinstance(command := BUTTONS.get(name), Command):
                self._editor.queue.append(partial(command.act, self._editor))
            elif name == "pick":
                self._viewer.layers.selection.active = layer
                layer.visible, layer.mode = True, "pick"
            else:
                self._viewer.layers.selection.active = layer
                getattr(layer, name)()
        self._show_tool()
        self._advance()

    def _advance(self) -> None:
        """Start the next queued action. Counting and drawing come when the queue is empty."""
        while self._editor is not None and not self._worker.busy:
            editor = self._editor
            if adapter_of(editor.layer).may_be_stale:
                self._count_again()
                return
            if self._count_is_old and not editor.queue:
                self._count_is_old = False
                self._name_label()
                try:
                    self._counted_frame = self._form.frame()
                    self._form.guess_look()
                    editor.count()
                except MorphologyError:
                    self._counted_frame, self._count.value = None, ""
            elif editor.queue:
                with self._reporting():
                    editor.queue.popleft()()
            elif self._display_is_old:
                self._display_is_old = False
                with suppress(MorphologyError):
                    editor.draw(self._display.refresh)
                editor.guide.search_ahead()
            else:
                return

    def _count_again(self) -> None:
        self._count_is_old = True
        self._draw_again()

    def _draw_again(self) -> None:
        self._display_is_old = True
        self._advance_timer.start()

    def _on_cancel(self) -> None:
        if self._editor is not None:
            self._editor.queue.clear()
        super()._on_cancel()

    @property
    def tool(self) -> str | None:
        """Return the active tool. It works only while its layer is the selected one."""
        is_selected = self._viewer.layers.selection.active is self._form.layer.value
        return self._tool if is_selected else None

    @tool.setter
    def tool(self, name: str | None) -> None:
        self._take_tool(name if name in _TOOLS and self._editor is not None else None)

    def _take_tool(self, name: str | None) -> None:
        self._mouse.release()
        if self._editor is not None:
            self._editor.clear_strokes()
            self._editor.add_tool.forget()
            if name is not None:
                self._tool = None
                self._mouse.hold(self._editor.layer)
                self._say(f"{_TOOLS[name].tooltip} Hold Space to move the view.")
        self._tool = name
        self._show_tool()

    def _show_tool(self) -> None:
        for name in _TOOLS:
            self._children[name].native.setChecked(name == self.tool)
        for name in ("smaller", "larger"):
            self._children[name].visible = self.tool == "add"

    def _on_hover(self, stroke: Stroke) -> None:
        if self._tool == "add":
            self._hovered = stroke
            self._hover.start()

    def _on_mouse_rested(self) -> None:
        if self._editor is not None and self._hovered is not None and self._tool == "add":
            self._editor.add_tool.hover(self._hovered)

    def _on_stroke(self, stroke: Stroke) -> None:
        self._hover.stop()
        if self._editor is not None and self._tool is not None:
            try:
                tool = _TOOLS[self._tool]
                shown = self._form.scene(with_image=tool.needs_image)
                self._editor.take_stroke(tool.act, shown, stroke)
            except MorphologyError as error:
                self._editor.clear_strokes()
                self._show_error(error)
            self._advance()

    def _follow_selection(self, *_: object) -> None:
        """Switch to the layer that the user selects, but not to a new one that napari selects."""
        active, control = whole_layer_of(self._viewer.layers.selection.active), self._form.layer
        if active is not None and not preview_of(active):
            is_chosen, self._last_active = active is not self._last_active, active
            control.reset_choices()
            if is_chosen and active is not control.value and active in control.choices:
                control.value = active
        self._show_tool()

    def _on_form_changed(self) -> None:
        layer = self._form.layer.value
        if layer is not (self._editor and self._editor.layer) and not self._closed:
            self._detach()
            if layer is not None:
                self._attach(layer)
        for section, fold in self._folds:
            fold.setVisible(section.applies(self._form))
        self._display.cuts.setVisible(len(self._form.space.axes) == 3)
        if self._editor is not None:
            self._editor.withdraw_proposals()
        self._watch([each for each in (self._form.image.value, layer) if each is not None])
        self._count_again()

    def _on_calibrated(self) -> None:
        self._form.refresh()

    def _attach(self, layer: Any) -> None:
        sources = [section.suspects for section in SECTIONS if section.suspects]
        workers = self._worker, self._hover_worker, self._search_worker
        editor = LabelEditor(self._viewer, self._form, layer, *workers, self._sketch, sources)
        self._editor = self._display.editor = editor
        editor.asked.connect(self._ask)
        editor.proposed.connect(self._display.propose)
        editor.focused.connect(self._display.focus)
        editor.focused.connect(self._draw_again)
        editor.document.changed.connect(self._count_again)
        editor.warned.connect(self._warn)
        editor.said.connect(self._say)
        editor.counted.connect(self._show_count)
        self._keys = Keys(self._viewer, {key: self._on_key(name) for name, key in KEYS.items()})

    def _detach(self) -> None:
        self._mouse.release()
        if self._keys is not None:
            self._keys.release()
        if self._editor is not None:
            self._editor.document.changed.disconnect(self._count_again)
            self._editor.close()
        self._editor = self._tool = self._keys = None
        # Qt may have destroyed the widgets already.
        with suppress(RuntimeError):
            self._sketch.clear()
            self._display.clear()
            self._show_tool()
            self._count.value = ""
            self._ask("")

    def _ask(self, question: str) -> None:
        self._question.value = question or _INVITATION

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
                self._last_active = event.value
                if form.layer.value is None and event.value in form.layer.choices:
                    form.layer.suggest(event.value)
                form.refresh()
        elif self._editor and any(each is self._editor.layer for each in event.sources):
            if event.type in (*PLACEMENT_EVENTS, "data"):
                form.refresh()
            elif event.type == "selected_label":
                self._name_label()
                self._editor.guide.on_selected()
                self._draw_again()
            elif event.type == "visible":
                self._draw_again()
            elif event.type == "mode" and self._tool is not None:
                self._take_tool(None)

    def _on_camera_moved(self, *_: object) -> None:
        self._display.overlay.update()

    def _on_view_moved(self, *_: object) -> None:
        self._sketch.clear()
        if self._editor is not None:
            self._display.overlay.show_ticks(self._display.overlay.ticks[:0])
            self._display.draw_proposal()
            self._form.name_channel()
            self._draw_again()
            frame = None
            with suppress(MorphologyError):
                frame = self._form.frame()
            if frame != self._counted_frame:
                self._editor.withdraw_proposals()
                self._count_again()

    def _name_label(self) -> None:
        label, checked = 0, False
        if self._editor is not None:
            label = self._editor.layer.selected_label
            with suppress(MorphologyError):
                checked = bool(self._editor.document.checked.marks_of(label, self._form.frame()))
        words = f"Label {label} is selected{' and checked' * checked}."
        self._selected.value = words if label else "No object is selected."

    def _unsubscribe(self) -> None:
        super()._unsubscribe()
        self._detach()

    def _reopen(self) -> None:
        super()._reopen()
        self._form.layer.reset_choices()
        self._form.image.reset_choices()
        self._form.refresh()
