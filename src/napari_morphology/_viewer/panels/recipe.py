"""The panel that shows how a result was made, and runs, saves and exports that as a recipe."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import napari
import numpy as np
from magicgui.widgets import Label, PushButton
from napari.layers import Labels, Layer

from ..._core.errors import MorphologyError, Option
from ..._core.words import listed
from ..._files.atomic import PathLike
from ..._recipes.bundles import bundled_names
from ..._recipes.fitting import FitResult, fit_recipe
from ..._recipes.recipe import Recipe
from ..controls.base import named
from ..controls.dialogs import RECIPE_FILES, ask_for_files
from ..controls.layers import LayerControl
from ..controls.plain import ChoiceControl
from ..controls.step_editor import StepEditor
from ..docks.error_messages import CONTROL_NAMES
from ..docks.export import ExportPanel
from ..docks.panel import text_label
from ..docks.reports import reports_in, show_report
from ..docks.results import layer_type, new_layer
from ..docks.track_layer import show_tracks_of_result
from ..execution.inputs import Reader
from ..execution.outcome import LayerGrid, Outcome
from ..execution.replaying import reader_on, replay
from ..layers.readings import IS_LIVE
from ..layers.space import guess_letters
from ..live.preview import refuse_partial
from ..provenance.channel_files import OF_BATCH
from ..provenance.origins import HISTORY, Provenance, fingerprint, unless_edited
from ..provenance.recording import Recording, record
from ..provenance.saving import write_recipe
from .recipe_inputs import RecipeInputs

_TOOLTIPS = {
    "result": "Choose a result layer, a table or a curve to see the steps that made it.",
    "bundled": "A recipe that comes with the plugin.",
    "open": "Open a saved recipe.",
    "run": "Run the steps, and add their outputs to the viewer.",
    "corrected": "The labels that are right for this image, after your corrections.",
    "fit": "Tune the numbers of the steps so that they give the corrected labels.",
    "yaml": (
        "Save the recipe, to use it in a batch or on the command line. Painted inputs are "
        "saved beside it."
    ),
    "py": "Save a Python script that gives the same results. Painted inputs are saved beside it.",
}
_EDITED = (
    "The result was edited by hand after the last step. Running the steps does not repeat "
    "those edits."
)


_named = partial(named, _TOOLTIPS)


class RecipePanel(ExportPanel):
    """The steps of a result or of a saved recipe, with buttons to run, fit and save them."""

    _option_names = {**CONTROL_NAMES, Option.VOXEL_SIZE: "the layer's scale and units"}  # noqa: RUF012

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._inputs = RecipeInputs(self._viewer)
        self._inputs.changed.connect(self._on_inputs)
        #: How the chosen result was made, if the steps on show were recorded from one.
        self._provenance: Provenance | None = None
        self._editor = StepEditor(self._viewer)
        self._editor.refused.connect(self._show_error)
        self._editor.changed.connect(self._say)
        self._lay_out()
        events = self._viewer.layers.events
        for emitter in (events.inserted, events.removed, events.moved, events.renamed):
            self._subscribe(emitter, self._list_layers)
        # A table is no layer, and no event tells of a new one.
        self.result.before_popup(self._list_layers)
        self._show(None)
        self._list_layers()
        if self._viewer.layers.selection.active in self.result.choices[1:]:
            self.result.value = self._viewer.layers.selection.active

    def _lay_out(self) -> None:
        self.append(ChoiceControl(**_named("result", "recipe of")))
        self.result.changed.connect(self._on_result)
        names = [("(none)", None), *((name, name) for name in bundled_names())]
        self.append(ChoiceControl(names, **_named("bundled")))
        self.bundled.changed.connect(self._on_bundled)
        ask = PushButton(text="Open a recipe…", **_named("open"))
        ask.changed.connect(self._ask_for_recipe)
        self._add_row(ask)
        self._add_row(text_label("about"))
        self._add_row(self._inputs.choices)
        self.extend([self._inputs.axes, self._inputs.channel])
        self._add_row(self._editor.steps)
        self._add_row(self._editor.settings)
        run = self._action_button(self._run, text="Run", **_named("run"))
        save = self._save_button("yaml", "recipe", self.save_recipe, _TOOLTIPS["yaml"])
        export = self._save_button("py", "recipe", self.export_script, _TOOLTIPS["py"])
        export.text = "Export script…"
        corrected = LayerControl(self._viewer, (Labels,), **_named("corrected"))
        fit = self._action_button(self._fit, text="Fit", **_named("fit"))
        self._add_row(Label(value="corrected labels"), corrected, fit)
        footer = self._add_footer()
        self._watch = self._add_notices(within=footer).watch
        self._add_row(run, save, export, within=footer)
        self._add_status(within=footer)

    def _list_layers(self) -> None:
        layers = [each for each in reversed(self._viewer.layers) if HISTORY in each.metadata]
        reports = reports_in(self._viewer)
        # The steps on show stay when their layer goes.
        self.result.offer([("(none)", None), *((each.name, each) for each in (*layers, *reports))])
        self.corrected.reset_choices()
        self._inputs.list_layers()

    def _reopen(self) -> None:
        super()._reopen()
        self._list_layers()

    def _on_result(self) -> None:
        with self._reporting():
            self.bundled.suggest(None)
            self._show(None)
            if (chosen := self.result.value) is not None:
                layer = chosen if isinstance(chosen, Layer) else None
                if layer is not None:
                    refuse_partial(layer)
                    self._suggest_corrected(layer)
                made = chosen if layer is None else layer.metadata[HISTORY]
                recording = record(made)
                self._show(recording.recipe, recording, layer)
                self._provenance = made
                self._worker.submit(self._edit_check(), self._say_warning)

    def _edit_check(self) -> Callable[[], str]:
        """Return a function for a worker, which gives a warning if the chosen layer was edited."""
        layer, made = self.result.value, self._provenance
        if not (made and isinstance(layer, Layer) and isinstance(layer.data, np.ndarray)):
            return str
        data = layer.data
        return lambda: "" if unless_edited(made, fingerprint(data)) else _EDITED

    def _say_warning(self, warning: str) -> None:
        if warning:
            self._say_error(warning)

    def _on_bundled(self) -> None:
        if self.bundled.value is not None:
            self.open_recipe(self.bundled.value)

    def _ask_for_recipe(self) -> None:
        ask_for_files(self.native, "Open a recipe", RECIPE_FILES, lambda p: self.open_recipe(p[0]))

    def open_recipe(self, source: PathLike) -> None:
        """Show a saved recipe, or a bundled one by its name."""

        def deliver(recipe: Recipe) -> None:
            self.show_recipe(recipe)
            self.bundled.suggest(source if source in self.bundled.choices else None)

        self._worker.submit(partial(Recipe.load, source), deliver)

    def show_recipe(self, recipe: Recipe, layer: Layer | None = None) -> None:
        """Show these steps, with `layer` as their main input."""
        self.result.suggest(None)
        self.bundled.suggest(None)
        self._show(recipe)
        if layer is not None:
            self.inputs[0].value = layer
        for each in self._viewer.layers:
            if not (self.corrected.touched or IS_LIVE in each.metadata):
                self._suggest_corrected(each)

    def _suggest_corrected(self, layer: Layer | None) -> None:
        if layer in self.corrected.choices:
            self.corrected.suggest(layer)

    def _show(
        self, recipe: Recipe | None, recording: Recording | None = None, result: Layer | None = None
    ) -> None:
        self._say()
        self._provenance = None
        self.about.value = recipe.description if recipe else ""
        self.about.visible = bool(self.about.value)
        for button in (self.run, self.yaml, self.py, self.fit):
            button.enabled = recipe is not None
        self._editor.show(recipe)
        self._inputs.show(recipe, recording, result)

    def _on_inputs(self) -> None:
        self._editor.fit_to(self._inputs.image)
        self._watch([each.value for each in self.inputs])

    def _on_calibrated(self) -> None:
        self._inputs.follow_layer()

    def _recipe(self) -> Recipe:
        """Return the recipe on show. If its live layer has changed, it is recorded again first."""
        layer = self.result.value
        if (
            isinstance(layer, Layer)
            and self._provenance
            and layer.metadata.get(HISTORY) is not self._provenance
        ):
            recording = self._inputs.recording
            was_changed = recording and self._editor.recipe != recording.recipe
            self._on_result()
            if was_changed:
                raise MorphologyError(
                    f"{layer.name} has changed, so the panel now shows its new steps. "
                    "Make your changes to them again."
                )
        return self._editor.recipe

    def _request(self) -> tuple[Recipe, dict[str, Reader], LayerGrid]:
        """Return the recipe on its channel, a reader for each input, and the results' grid."""
        self._calibrate_from_files(self.axes)
        recipe = self._recipe()
        self._say()
        return self._inputs.on_channel(recipe), *self._inputs.freeze(recipe)

    def _fit(self) -> None:
        recipe, readers, _ = self._request()
        if (layer := self.corrected.value) is None:
            raise MorphologyError("Choose your corrected labels in the list beside Fit.")
        refuse_partial(layer)
        labels = reader_on(self._viewer, layer, layer, guess_letters(layer))
        shown = self._editor.recipe

        def work() -> FitResult[Recipe]:
            images = {name: read().image for name, read in readers.items()}
            return fit_recipe(recipe, [(images, labels().image)])

        def deliver(result: FitResult[Recipe]) -> None:
            if self._editor.recipe is not shown:
                raise MorphologyError("The steps were changed during the fit. Press Fit again.")
            self._editor.show(replace(shown, steps=result.recipe.steps))
            self._say(result.summary)

        self._worker.submit(work, deliver)

    def _run(self) -> None:
        recipe, readers, grid = self._request()
        source = self._inputs.layer

        def work() -> list[Outcome]:
            return replay(recipe, {name: read() for name, read in readers.items()}, grid)

        self._worker.submit(work, partial(self._deliver, recipe, source))

    def _deliver(self, recipe: Recipe, source: Layer | None, outcomes: list[Outcome]) -> None:
        pairs = list(zip(recipe.outputs, outcomes, strict=True))
        layers = {
            output.name: self._viewer.add_layer(new_layer(outcome))
            for output, outcome in pairs
            if layer_type(outcome)
        }
        for layer in layers.values():
            show_tracks_of_result(self._viewer, layer)
        for output, outcome in pairs:
            if output.name not in layers:
                step = recipe.step(output.step)
                measured = step.inputs[step.entry.source].name
                own = source if measured == recipe.inputs[0].name else None
                show_report(self._viewer, outcome, layers.get(measured, own))
        self._list_layers()
        if self.corrected.value is None:
            self._suggest_corrected(next(iter(layers.values()), None))
        self._say(f"Made {listed([each.name for each in outcomes])}.")

    def save_recipe(self, path: PathLike) -> None:
        self._write(Path(path), as_script=False)

    def export_script(self, path: PathLike) -> None:
        self._write(Path(path), as_script=True)

    def _write(self, path: Path, *, as_script: bool) -> None:
        with self._reporting():
            recipe = self._recipe()
            recording, edit_check = self._inputs.recording, self._edit_check()
            recipe = recipe if recording else self._inputs.on_channel(recipe)
            channels = {each.name: each.metadata.get(OF_BATCH) for each in self._viewer.layers}

            def work() -> tuple[str, str]:
                warning = edit_check()
                noted = replace(recipe, description=warning or recipe.description)
                return write_recipe(path, noted, recording, channels, as_script=as_script), warning

            self._writer.submit(work, lambda done: self._say_written(*done))

    def _say_written(self, text: str, warning: str) -> None:
        self._say_error(f"{text} {warning}") if warning else self._say(text)
