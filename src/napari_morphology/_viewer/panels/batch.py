"""The panel that runs a recipe on many files."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import napari
from magicgui.widgets import CheckBox, LineEdit, PushButton
from napari.layers import Layer
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices

from ..._core.errors import MorphologyError, Option
from ..._files.atomic import expand_home, local_path
from ..._recipes.assignments import further_inputs, with_assignments
from ..._recipes.batch import BatchOptions, BatchResult, ImageStatus, Progress, run_batch
from ..._recipes.batch.instruments import LAYOUTS, Layout, advice_for
from ..._recipes.batch.sources import suggested_layout
from ..._recipes.batch.stored import OpenedResults, StoredRun, read_run
from ..._recipes.bundles import bundled_names
from ..._recipes.recipe import Recipe
from ..controls.base import named
from ..controls.dialogs import (
    IMAGE_FILES,
    RECIPE_FILES,
    TextControl,
    index_control,
    reading_controls,
)
from ..controls.plain import ChoiceControl, ListControl
from ..docks.error_messages import CONTROL_NAMES, error_message
from ..docks.panel import Panel
from .batch_layers import edit_detector, open_for_editing, run_layers

_TOOLTIPS = {
    "recipe": f"The file of a saved recipe, or one of these names: {', '.join(bundled_names())}.",
    "images": (
        "The images to process: files, folders, or wildcards such as data/**/*.tif. Put a "
        "semicolon between several."
    ),
    "pattern": "The instrument that made the files, or how they are named, as in "
    "{well}_s{site}_w{channel}.tif. Files that differ only in channel, z or t become one image. "
    "Any other field becomes a column of each table.",
    "exclude": "Leave out the files, folders and images whose name contains this text. Put a "
    "semicolon between several texts.",
    "out": (
        "The folder for the results. If you run again with the same folder, the run "
        "continues where it stopped."
    ),
    "changes": (
        "Settings to change for this run, each as STEP.KEY=VALUE. Put a semicolon between several."
    ),
    "inputs": (
        "Other inputs of the recipe, each as NAME=PATH. Put a semicolon between several. The "
        "path can be one file for all images, or a folder with one file for each image, "
        "under the image's name. A path may contain {name} and the fields of the pattern."
    ),
    "format": "The format of the images that are written.",
    "more": "Show the settings that are rarely needed.",
    "run": "Run the recipe on every image.",
    "load": "List the images of the last run that was saved in the results folder.",
    "find": "Show only the lines that contain this text.",
    "log": "What happened to each image. Double-click an image to open it.",
    "open": (
        "Show the selected image with its results. The layers of the previous image are "
        "removed, unless you edited them."
    ),
    "next": "Open the next image of the list.",
    "report": "Open the run's report in the browser.",
}


_named = partial(named, _TOOLTIPS)


def _button(name: str, text: str) -> PushButton:
    return PushButton(text=text, **_named(name))


class BatchPanel(Panel):
    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        # Filled by the worker's thread, and emptied by the GUI's.
        self._new_statuses: deque[ImageStatus] = deque()
        self._count = ""
        self._stored: StoredRun | None = None
        #: One for each line of the log.
        self._statuses: list[ImageStatus] = []
        #: The layers of the image on show, each with the test of whether it has been edited.
        self._opened: dict[Layer, Callable[[], bool]] = {}
        self._reader, self._finder = self._new_worker(), self._new_worker()
        formats = [("TIFF, or OME-Zarr for OME-Zarr", None), ("TIFF", "tiff"), ("OME-Zarr", "zarr")]
        self._folded = [
            TextControl("B02; *_w3*", **_named("exclude")),
            *reading_controls(),
            TextControl("threshold.method=li", **_named("changes")),
            TextControl("marker=folder", **_named("inputs")),
            ChoiceControl(formats, **_named("format")),
        ]
        self.extend(
            [
                TextControl(", ".join(bundled_names()), {"File": RECIPE_FILES}, **_named("recipe")),
                TextControl("", {"Files": IMAGE_FILES, "Folder": None}, **_named("images")),
                TextControl("{well}_w{channel}.tif", **_named("pattern")),
                TextControl("", {"Folder": None}, **_named("out", "results")),
                index_control("channel", "The channel to work on. The first is number 0."),
                CheckBox(text="More settings", **_named("more")),
                *self._folded,
            ]
        )
        self.pattern.offer("Instrument", {e.instrument: name for name, e in LAYOUTS.items()})
        self._add_row(
            self._action_button(self._run, text="Run", **_named("run")),
            self._action_button(self._load_run, text="List the last run", **_named("load")),
        )
        self._add_status()
        self._add_row(LineEdit(**_named("find")))
        self._add_row(ListControl(**_named("log")))
        self._add_row(_button("open", "Open"), _button("next", "Next"), _button("report", "Report"))
        self.find.native.setPlaceholderText("Find an image")
        self.series.tooltip = (
            "Which image to use, if a file contains several. The first is number 0. By "
            "default all are used."
        )
        self.more.changed.connect(self._fold)
        self.images.changed.connect(self._look_for_layout)
        self.pattern.changed.connect(self._look_for_layout)
        self.find.changed.connect(lambda: self._hide_others(0))
        self.open.changed.connect(self._open)
        self.next.changed.connect(self._open_next)
        self.report.changed.connect(self._open_report)
        self.log.list.itemActivated.connect(lambda _: self._open())
        self._worker.ticked.connect(self._show_new_statuses)
        self._subscribe(self._viewer.layers.events.removed, self._forget)
        self._fold()
        self._show_new_statuses()

    def _fold(self) -> None:
        for control in self._folded:
            control.visible = self.more.value

    def _look_for_layout(self) -> None:
        def advise(layout: Layout | None) -> None:
            if not self._worker.busy:
                self._say(error_message(MorphologyError(*advice_for(layout))) if layout else "")

        self._finder.cancel()
        images = [] if self.pattern.value else self.images.parts
        self._finder.submit(partial(suggested_layout, images), advise)

    def _run(self) -> None:
        self._finder.cancel()
        source, images, out = self.recipe.value, self.images.parts, self.out.value
        if not (source and images and out):
            raise MorphologyError("Choose a recipe, the images, and a folder for the results.")
        changes, inputs, statuses = self.changes.parts, self.inputs.parts, self._new_statuses
        names = ("pattern", "channel", "axes", "voxel_size", "series", "format")
        options = BatchOptions(**{name: self[name].value for name in names})
        options = replace(options, exclude=self.exclude.parts)
        folder = local_path(out).absolute()

        def report(progress: Progress) -> None:
            if progress.outcome:
                self._count = f"{progress.finished} of {progress.total} images."
                statuses.append(progress.outcome)

        def work() -> BatchResult:
            recipe = with_assignments(Recipe.load(source), changes)
            chosen = replace(options, inputs=further_inputs(recipe, inputs))
            return run_batch(recipe, images, folder, chosen, report)

        self._show_run(StoredRun(folder, options, []))
        self._worker.submit(work, self._finish)
        self._show_new_statuses()

    def _load_run(self) -> None:
        self._finder.cancel()
        if not self.out.value:
            raise MorphologyError("Choose the folder of the results.")
        self._worker.submit(partial(read_run, expand_home(self.out.value)), self._show_run)

    def _show_run(self, run: StoredRun) -> None:
        """List the images of a run. Those that most need a look come first."""
        self._new_statuses.clear()
        self._stored, self._statuses, self._count = run, [], ""
        self.log.show_lines([])
        self._add_lines(sorted(run.outcomes, key=lambda outcome: outcome.sort_key))

    def _add_lines(self, outcomes: Sequence[ImageStatus]) -> None:
        first = len(self._statuses)
        for outcome in outcomes:
            self._statuses.append(outcome)
            item, error = outcome.item, outcome.error
            # The fields of a plate are all called by a number.
            name = item.name if item.path.name.isdecimal() else item.path.name
            self.log.list.addItem(outcome.line(name, error_message(error) if error else None))
        self._hide_others(first)

    def _hide_others(self, first: int) -> None:
        text = self.find.value.strip().casefold()
        for line in map(self.log.list.item, range(first, len(self._statuses))):
            line.setHidden(text not in line.text().casefold())

    def _show_new_statuses(self) -> None:
        self.run.enabled = self.load.enabled = not self._worker.busy
        if statuses := [self._new_statuses.popleft() for _ in range(len(self._new_statuses))]:
            self._add_lines(statuses)
            if self.log.value < 0:
                self.log.list.scrollToBottom()
            if self._worker.busy and self._count:
                self._say(self._count)
        self.open.enabled = self.next.enabled = bool(self._statuses)
        self.report.enabled = bool(self._stored and self._stored.report)

    def _finish(self, result: BatchResult) -> None:
        assert self._stored is not None
        self._show_run(replace(self._stored, outcomes=result.outcomes, report=result.report))
        summary = result.summary.replace(Option.PATTERN.value, CONTROL_NAMES[Option.PATTERN])
        if result.failed:
            self._say_error(summary)
        elif any(outcome.warnings for outcome in result.outcomes):
            self._say()
            self._show_warnings([summary])
        else:
            self._say(summary)

    def _open(self) -> None:
        with self._reporting():
            if self._stored is None or self.log.value < 0:
                raise MorphologyError("Choose an image in the list.")
            outcome = self._statuses[self.log.value]
            self._reader.cancel()
            self._reader.submit(
                partial(open_for_editing, self._stored, outcome), partial(self._add, outcome)
            )

    def _open_next(self) -> None:
        for row in range(self.log.value + 1, len(self._statuses)):
            if self._statuses[row].has_results and not self.log.list.item(row).isHidden():
                self.log.value = row
                self._open()
                return
        self._say("That was the last image.")

    def _add(self, outcome: ImageStatus, opened: OpenedResults) -> None:
        pattern = self._stored.options.pattern if self._stored else None
        layers, earlier = run_layers(outcome, opened, pattern), dict(self._opened)
        is_edited = any(test() for test in earlier.values())
        for layer in earlier:
            if is_edited:
                layer.visible = False
            else:
                self._viewer.layers.remove(layer)
        self._opened = {self._viewer.add_layer(layer): edit_detector(layer) for layer in layers}
        kept = (
            " The previous image has been edited, so its layers stay, but are hidden." * is_edited
        )
        self._say(f"{outcome.item.name} is open.{kept}")
        warnings = [*outcome.warnings, *outcome.unusual]
        if opened.problem:
            warnings.append(f"Only its results could be read. {error_message(opened.problem)}")
        if warnings:
            self._show_warnings(warnings)

    def _forget(self, event: Any) -> None:
        self._opened.pop(event.value, None)

    def _open_report(self) -> None:
        if self._stored and self._stored.report:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._stored.report.absolute())))

    def _on_cancel(self) -> None:
        was_running = self._worker.busy
        super()._on_cancel()
        self._count = ""
        if was_running:
            self._say("Cancelled. The finished images are kept. Press Run again to resume.")
