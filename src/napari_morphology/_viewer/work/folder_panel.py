"""The panel that goes through a folder of images, one after the other."""

import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import napari
from magicgui.widgets import CheckBox, PushButton
from napari.utils.notifications import show_warning
from qtpy.QtCore import QEventLoop
from qtpy.QtWidgets import QApplication

from ..._core.errors import MorphologyError
from ..._files.atomic import expand_home, write_text
from ..._recipes.batch import BatchResult, renew_run
from ..._recipes.recipe import bundled_names
from ..._work.annotation import Annotation, Choices, OpenedImage, earlier_choices
from ..._work.recovery import recovery_folder
from ..controls.base import named
from ..controls.canvas_tool import Keys, once_per_press
from ..controls.dialogs import RECIPE_FILES, TextControl, index_control, reading_controls
from ..controls.plain import ChoiceControl, ListControl
from ..docks.error_messages import error_message
from ..docks.panel import Panel, text_label
from ..panels.index import PROOFREADING, show_panel
from ..panels.proofread.panel import ProofreadPanel
from .folder_image import FolderImage
from .keeper import keeper_of

KEYS = {"done": "Shift-N", "previous": "Shift-B"}
_STARTS = [
    ("nothing", "nothing"),
    ("a folder of labels", "labels"),
    ("a recipe", "recipe"),
    ("a batch's results", "batch"),
]
# The control that names the source of each start.
_SOURCES = {"labels": "given_labels", "recipe": "recipe", "batch": "results"}
_SIGNS = {"untouched": "○", "begun": "◐", "done": "●"}
_TOOLTIPS = {
    "start": "What the labels of an image are when you open it for the first time.",
    "images": "The folder of the images.",
    "given_labels": "A folder with labels that are named after the images, such as a_masks.tif.",
    "recipe": f"A saved recipe's file, or one of {', '.join(bundled_names())}.",
    "results": "The folder into which the batch has run. Its labels are corrected in place.",
    "out": "The folder for your labels. Each image gets a TIFF file with its name.",
    "more": "Show the settings for files that do not state their axes or voxel size.",
    "open": "List the images, and open the one at which you stopped.",
    "files": "Double-click an image to open it. The open one is saved first.",
    "previous": "Save, and open the image before this one.",
    "skip": "Save, and open the next image. This one is not marked as done.",
    "done": "Save, mark this image as done, and open the next one that is not done.",
    "renew": "Measure the corrected images again, and write the batch's tables and report anew.",
}
_named = partial(named, _TOOLTIPS)


def _button(name: str, text: str) -> PushButton:
    return PushButton(text=f"{text} ({KEYS[name]})" if name in KEYS else text, **_named(name))


def _last_folder_file() -> Path:
    return recovery_folder() / "last annotated folder.txt"


class FolderPanel(Panel):
    _scrolls = True

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._annotation: Annotation | None = None
        self._image: FolderImage | None = None
        self._keys: Keys | None = None
        #: The open image, or one after it that could not be read and that the next step passes.
        self._last_asked = ""
        self._renewer = self._new_worker()
        folder: dict[str, str | None] = {"Folder": None}
        self.extend(
            [
                ChoiceControl(_STARTS, **_named("start", "start from")),
                TextControl("", folder, **_named("images")),
                TextControl("", folder, **_named("given_labels", "labels")),
                TextControl(", ".join(bundled_names()), {"File": RECIPE_FILES}, **_named("recipe")),
                index_control("channel", "The channel that the recipe works on, from 0."),
                TextControl("", folder, **_named("results")),
                TextControl("", folder, **_named("out", "save in")),
                CheckBox(text="More settings", **_named("more")),
                *reading_controls()[:2],
            ]
        )
        self._add_row(_button("open", "Open the folder"))
        self._add_row(text_label("progress_count"))
        self._add_row(ListControl(**_named("files")))
        self._add_row(_button("done", "Done, next image"))
        self._add_row(_button("previous", "Back"), _button("skip", "Skip"))
        self._add_row(_button("renew", "Renew the tables and the report"))
        self._add_status(self._add_footer())
        for control in (self.start, self.more):
            control.changed.connect(self._show_controls)
        self.images.changed.connect(self._suggest_out)
        self.out.changed.connect(self._recall)
        self.open.changed.connect(self._open_folder)
        self.renew.changed.connect(self._renew)
        for name in ("done", "previous", "skip"):
            self[name].changed.connect(partial(self._step, name))
        self.files.list.itemActivated.connect(lambda _: self._step("chosen"))
        self._subscribe(self._viewer.layers.events.removing, self._on_removing)
        self._subscribe(keeper_of(self._viewer).closing, self._save_at_end)
        with suppress(OSError, ValueError):
            self._show_choices(Path(_last_folder_file().read_text("utf-8")))
        self._show_controls()

    # Choosing the folder.

    def _show_controls(self, *_: object) -> None:
        start, annotation = self.start.value, self._annotation
        for each, name in _SOURCES.items():
            self[name].visible = start == each
        self.images.visible = self.out.visible = self.more.visible = start != "batch"
        self.channel.visible = start == "recipe"
        self.axes.visible = self.voxel_size.visible = self.more.value and start != "batch"
        self.done.enabled = self.previous.enabled = self.skip.enabled = annotation is not None
        self.renew.visible = annotation is not None and annotation.choices.start == "batch"

    def _suggest_out(self, *_: object) -> None:
        if self.images.value and not self.out.touched:
            self.out.suggest(out := _path(self.images.value) / "labels")
            if not self.start.touched:
                with self._reporting():
                    self._show_choices(out)

    def _recall(self, *_: object) -> None:
        if self.out.value and not self.images.touched:
            with self._reporting():
                self._show_choices(_path(self.out.value))

    def _show_choices(self, out: Path) -> None:
        """Fill in the controls as they were when the labels in `out` were begun."""
        if (choices := earlier_choices(out)) is not None:
            for name in ("start", "images", "channel", "axes", "voxel_size"):
                self[name].suggest(getattr(choices, name))
            if choices.start in _SOURCES:
                self[_SOURCES[choices.start]].suggest(choices.source)
            self.out.suggest(out if choices.start != "batch" else None)
            self._say(f"Press Open the folder to go on with {choices.images or out}.")
            self._show_controls()

    def _choices(self) -> tuple[Path, Choices]:
        start = self.start.value
        needed = [] if start == "batch" else [self.images, self.out]
        for control in [*needed, *([self[_SOURCES[start]]] if start in _SOURCES else [])]:
            if not control.value:
                raise MorphologyError(f"Fill in the field '{control.label}'.")
        source = self[_SOURCES[start]].value if start in _SOURCES else ""
        if source and (start != "recipe" or _path(source).is_file()):
            source = str(_path(source))
        if start == "batch":
            return Path(source), Choices(start=start, source=source)
        settings = {name: self[name].value for name in ("channel", "axes", "voxel_size")}
        images = str(_path(self.images.value))
        return _path(self.out.value), Choices(start=start, images=images, source=source, **settings)

    def _open_folder(self) -> None:
        with self._reporting():
            out, choices = self._choices()
            if not self._worker.busy:
                self._close_image()
                self._close_folder()
                self._say("Listing the images…")
                self._worker.submit(partial(Annotation, out, choices), self._on_listed)

    def _on_listed(self, annotation: Annotation) -> None:
        self._annotation = annotation
        steps = {key: once_per_press(partial(self._step, name)) for name, key in KEYS.items()}
        self._keys = Keys(self._viewer, steps)
        with suppress(MorphologyError):  # It is only a convenience.
            write_text(_last_folder_file(), str(annotation.out))
        self._show_list()
        self._read_image(annotation.first())

    def _close_folder(self) -> None:
        if self._annotation is not None and self._keys is not None:
            self._annotation.close()
            self._keys.release()
        self._annotation = self._keys = self._image = None
        with suppress(RuntimeError):  # Qt may have destroyed the widgets already.
            self._show_list()

    def _show_list(self) -> None:
        annotation, lines, counts = self._annotation, [], Counter[str]()
        for key in annotation.items if annotation else ():
            assert annotation is not None
            counts[state := annotation.state(key)] += 1
            corrected = ", corrected" * annotation.is_corrected(key)
            lines.append(f"{_SIGNS[state]} {annotation.name(key)}: {state}{corrected}")
        self.files.show_lines(lines)
        words = ", ".join(f"{counts[state]} {state}" for state in reversed(_SIGNS))
        self.progress_count.value = f"{len(lines)} images: {words}." if lines else ""
        self._show_controls()

    # From image to image.

    def _step(self, name: str, *_: object) -> None:
        annotation, image = self._annotation, self._image
        if annotation is None or self._worker.busy:
            return
        with self._reporting():
            keys = list(annotation.items)
            chosen = keys[max(self.files.value, 0)]
            here = self._last_asked or chosen
            if image is not None:
                self._finish_gestures()
                image.save(done=name == "done")
                self._show_list()
            if name == "chosen":
                self._read_image(chosen)
            elif name == "previous":
                self._read_image(keys[keys.index(here) - 1])
            elif name == "skip":
                self._read_image(keys[(keys.index(here) + 1) % len(keys)])
            elif (following := annotation.after(here)) is not None:
                self._read_image(following)
            else:
                self._say(f"All images are done. The labels are in {annotation.out}.")
                self._come_forward()

    def _finish_gestures(self) -> None:
        """Wait for the gestures that are still being computed, since they belong to this image."""
        while (panel := self._proofreading()) is not None and panel.busy:
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            time.sleep(0.002)

    def _read_image(self, key: str) -> None:
        assert self._annotation is not None
        self._last_asked, self.files.value = key, list(self._annotation.items).index(key)
        self._say(f"Opening {self._annotation.name(key)}…")
        self._worker.submit(partial(self._annotation.open, key), partial(self._show_image, key))

    def _proofreading(self) -> Any:
        widgets = self._viewer.window.dock_widgets.values()
        return next((each for each in widgets if isinstance(each, ProofreadPanel)), None)

    def _show_image(self, key: str, opened: OpenedImage) -> None:
        annotation, old, panel = self._annotation, self._image, self._proofreading()
        assert annotation is not None
        tool, channel = panel and panel.tool, 0
        if panel and old and panel.image.value in old.images:
            channel = old.images.index(panel.image.value)
        modes = [layer.mode for layer in old.labels.values()] if old else []
        if old is not None and old.key == key:  # What was read may be older than its edits.
            self._say(f"{annotation.name(key)} is open.")
            return
        self._finish_gestures()
        self._close_image()
        image = self._image = FolderImage(self._viewer, annotation, key, opened, self._on_begun)
        for layer in image.layers:
            self._viewer.add_layer(layer)
        self._viewer.reset_view()
        panel = panel or show_panel(self._viewer, PROOFREADING.title)
        panel.layer.value = self._viewer.layers.selection.active = image.layers[-1]
        if (backdrop := image.images[min(channel, len(image.images) - 1)]) in panel.image.choices:
            panel.image.value = backdrop
        if old is not None:
            image.look_like(old, modes)
        if tool:
            panel.tool = tool
        annotation.note(key)
        self._show_list()
        self._say(f"{annotation.name(key)} is open.")
        if image.warnings:
            self._show_warnings(image.warnings)
            self._come_forward()

    def _on_begun(self) -> None:
        if self._image is not None:
            with self._reporting():
                self._image.begin()
                self._show_list()

    def _close_image(self) -> None:
        """Save the open image, and only then take its layers away."""
        if (image := self._image) is not None:
            image.save()
            self._image = None
            for layer in image.layers:
                if layer in self._viewer.layers:
                    self._viewer.layers.remove(layer)

    def _on_removing(self, event: Any) -> None:
        if self._image and self._viewer.layers[event.index] in self._image.labels.values():
            self._save_at_end()
            self._image = None

    def _save_at_end(self) -> None:
        if self._image is not None:
            try:
                self._image.save()
            except MorphologyError as error:
                show_warning(error_message(error))

    def _renew(self) -> None:
        with self._reporting():
            if self._annotation is not None and not self._renewer.busy:
                if self._image is not None:
                    self._image.save()
                self._say("Measuring the corrected images…")
                self._renewer.submit(partial(renew_run, self._annotation.out), self._on_renewed)

    def _on_renewed(self, result: BatchResult) -> None:
        if self._annotation is not None and self._annotation.choices.start == "batch":
            self._annotation.read_run()
            self._show_list()
        self._say(result.summary)

    def _show_error(self, error: BaseException) -> None:
        super()._show_error(error)
        self._come_forward()

    def _come_forward(self) -> None:
        """Bring the panel to the front. Its keys also work while another tab hides it."""
        if (dock := self.native.parentWidget()) is not None:
            dock.raise_()

    def _on_close(self) -> None:
        self._save_at_end()
        if self._image is not None:
            self._image.let_go()
        super()._on_close()

    def _unsubscribe(self) -> None:
        super()._unsubscribe()
        self._close_folder()


def _path(text: str) -> Path:
    return expand_home(text).absolute()
