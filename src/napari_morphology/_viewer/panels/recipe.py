"""The panel that shows how a result was made, and runs, saves and exports that as a recipe."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import napari
import numpy as np
from magicgui.widgets import Container, Label, PushButton
from napari.layers import Image, Labels, Layer, Points, Shapes

from ..._core.errors import MorphologyError, Option
from ..._files.atomic import PathLike
from ..._files.calibrated import CalibratedImage, image_on
from ..._recipes.bundles import bundled_names
from ..._recipes.fitting import Fitting, fit_recipe
from ..._recipes.recipe import Recipe
from ..controls.base import named
from ..controls.dialogs import RECIPE_FILES, ask_for_files, index_control
from ..controls.layers import AxesControl, LayerControl
from ..controls.plain import ChoiceControl
from ..controls.recipe_choices import InputControl, ResultControl
from ..controls.step_editor import StepEditor, remove_all
from ..docks.error_messages import CONTROL_NAMES
from ..docks.export import ExportPanel
from ..docks.panel import text_label
from ..docks.reports import reports_in, show_report
from ..docks.results import layer_type, new_layer
from ..docks.track_layer import show_tracks_of_result
from ..execution.outcome import LayerGrid, Outcome
from ..execution.replaying import reader_on, replay
from ..layers.opening import image_layer
from ..layers.placement import Placement, image_axes
from ..layers.readings import IS_LIVE, level_data
from ..layers.space import check_letters, guess_letters
from ..live.preview import refuse_partial
from ..provenance.channel_files import OF_BATCH, channel_of_file, with_channels
from ..provenance.file_origins import Portable, portable
from ..provenance.origins import HISTORY, InputImage, Provenance, fingerprint, unless_edited
from ..provenance.recording import Recording, record

_TOOLTIPS = {
    "result": "Choose a result layer, a table or a curve to see the steps that made it.",
    "bundled": "A recipe that comes with the plugin.",
    "open": "Open a saved recipe.",
    "input": "The layer to use for this input in the next run. It is not saved with the recipe.",
    "axes": (
        "What each axis of the layer is: T is time, C is the channel, and Z, Y and X are space."
    ),
    "channel": "The channel of the layer to work on. The first is number 0.",
    "run": "Run the steps, and add their outputs to the viewer.",
    "corrected": "The labels that are right for this image, after your corrections.",
    "fit": "Tune the numbers of the steps so that they give the corrected labels.",
    "yaml": (
        "Save the recipe, to use it in a batch or on the command line. Painted inputs are "
        "saved beside it."
    ),
    "py": ("Save a Python script that gives the same results. Painted inputs are saved beside it."),
}
_EDITED = (
    "The result was edited by hand after the last step. Running the steps does not repeat "
    "those edits."
)


_named = partial(named, _TOOLTIPS)


class RecipePanel(ExportPanel):
    _option_names = {**CONTROL_NAMES, Option.VOXEL_SIZE: "the layer's scale and units"}  # noqa: RUF012

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._recording: Recording | None = None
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
        self.append(ResultControl(**_named("result", "recipe of")))
        self.result.changed.connect(self._on_result)
        names = [("(none)", None), *((name, name) for name in bundled_names())]
        self.append(ChoiceControl(names, **_named("bundled")))
        self.bundled.changed.connect(self._on_bundled)
        ask = PushButton(text="Open a recipe…", **_named("open"))
        ask.changed.connect(self._ask_for_recipe)
        self._add_row(ask)
        self._add_row(text_label("about"))
        inputs: Container[InputControl] = Container(name="inputs")
        inputs.margins = (0, 0, 0, 0)
        self._add_row(inputs)
        self.append(AxesControl(**_named("axes")))
        self.axes.changed.connect(self._adapt_steps)
        self.append(index_control(**_named("channel")))
        self._add_row(self._editor.steps)
        self._add_row(self._editor.settings)
        run = PushButton(text="Run", **_named("run"))
        run.changed.connect(self._run)
        save = self._save_button("yaml", "recipe", self.save_recipe, _TOOLTIPS["yaml"])
        export = self._save_button("py", "recipe", self.export_script, _TOOLTIPS["py"])
        export.text = "Export script…"
        self._watch = self._add_notices().watch
        self._add_row(run, save, export)
        corrected = LayerControl(self._viewer, (Labels,), **_named("corrected"))
        fit = PushButton(text="Fit", **_named("fit"))
        fit.changed.connect(self._fit)
        self._add_row(Label(value="corrected labels"), corrected, fit)
        self._add_status()

    def _list_layers(self) -> None:
        layers = [each for each in reversed(self._viewer.layers) if HISTORY in each.metadata]
        reports = reports_in(self._viewer)
        # The steps on show stay when their layer goes.
        self.result.offer([("(none)", None), *((each.name, each) for each in (*layers, *reports))])
        self.corrected.reset_choices()
        for control in self.inputs:
            control.reset_choices()
            if control.value is None and self._provenance is None and control is self.inputs[0]:
                self._suggest_layer()

    def _reopen(self) -> None:
        super()._reopen()
        self._list_layers()

    def _on_result(self) -> None:
        with self._reporting():
            self.bundled.suggest(None)
            self._recording = self._provenance = None
            self._show(None)
            if (chosen := self.result.value) is not None:
                if isinstance(chosen, Layer):
                    refuse_partial(chosen)
                    self._suggest_corrected(chosen)
                made = chosen if isinstance(chosen, Provenance) else chosen.metadata[HISTORY]
                self._recording, self._provenance = record(made), made
                self._grid = self._recorded_grid(self._recording, chosen)
                self._show(self._recording.recipe)
                self._worker.submit(self._edit_check(), self._complain_if)

    def _recorded_grid(self, recording: Recording, chosen: Layer | Provenance) -> LayerGrid:
        if isinstance(chosen, Layer):
            return LayerGrid(Placement.of(chosen), recording.axes)
        name, image = next(iter(recording.images.items()))
        layers = self._viewer.layers
        found = name in layers and layers[name].ndim == len(image.axes.removesuffix("S"))
        return LayerGrid(Placement.of(layers[name] if found else _stand_in(image)), image.axes)

    def _edit_check(self) -> Any:
        """For a worker: a warning if the chosen layer is no longer what the steps give."""
        layer, made = self.result.value, self._provenance
        if not (made and isinstance(layer, Layer) and isinstance(layer.data, np.ndarray)):
            return str
        data = layer.data
        return lambda: "" if unless_edited(made, fingerprint(data)) else _EDITED

    def _complain_if(self, warning: str) -> None:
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
        self._recording = self._provenance = None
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

    def _show(self, recipe: Recipe | None) -> None:
        self._say()
        self.about.value = recipe.description if recipe else ""
        self.about.visible = bool(self.about.value)
        for button in (self.run, self.yaml, self.py, self.fit):
            button.enabled = recipe is not None
        remove_all(self.inputs)
        for number, each in enumerate(recipe.inputs if recipe else ()):
            blank = "(as recorded)" if self._recording else "(none)"
            blank = "(as stored)" if each.pixels else "(same layer)" if each.same_file_as else blank
            types = (Image, Labels, Points, Shapes) if number else (Image, Labels)
            label = each.name if len(each.name) <= 16 else f"{each.name[:7]}…{each.name[-8:]}"
            tooltip = f"{each.name}. {_TOOLTIPS['input']}"
            self.inputs.append(
                InputControl(
                    self._viewer, types, blank, name=f"input_{number}", label=label, tooltip=tooltip
                )
            )
        self._editor.show(recipe)
        for control in self.inputs:
            control.changed.connect(self._watch_inputs)
        if recipe:
            self.inputs[0].changed.connect(self._on_layer)
            channel = recipe.inputs[0].channel
            self.channel.suggest(channel if isinstance(channel, int) else None)
            if not self._recording:
                self._suggest_layer()
        self._on_layer()

    def _suggest_layer(self) -> None:
        control, active = self.inputs[0], self._viewer.layers.selection.active
        if control.blank == "(none)" and len(control.choices) > 1:
            control.value = active if active in control.choices[1:] else control.choices[1]

    @property
    def _layer(self) -> Layer | None:
        return self.inputs[0].value if len(self.inputs) else None

    def _on_layer(self) -> None:
        if (layer := self._layer) is not None:
            self.axes.describe(level_data(layer).shape[: layer.ndim], guess_letters(layer))
        self._adapt_steps()
        self._watch_inputs()

    def _watch_inputs(self) -> None:
        self._watch([each.value for each in self.inputs])

    def _on_calibrated(self) -> None:
        self._on_layer()

    def _adapt_steps(self) -> None:
        layer, letters = self._layer, self.axes.value
        self.axes.visible = layer is not None and layer.ndim > 2
        self.channel.visible = layer is not None and bool(set("CS") & set(letters))
        image: CalibratedImage | None
        if layer is not None:
            image = image_on(Placement.of(layer).geometry(letters), level_data(layer))
        else:
            image = next(iter(self._recording.images.values())) if self._recording else None
        self._editor.fit_to(image)

    def _recipe(self) -> Recipe:
        """The recipe on show, or that of a live layer which has changed since."""
        layer = self.result.value
        if (
            isinstance(layer, Layer)
            and self._provenance
            and layer.metadata.get(HISTORY) is not self._provenance
        ):
            was_changed = self._recording and self._editor.recipe != self._recording.recipe
            self._on_result()
            if was_changed:
                raise MorphologyError(f"{layer.name} has changed, and these are its steps now.")
        return self._editor.recipe

    def _request(self) -> tuple[Recipe, dict[str, Any], LayerGrid]:
        """The recipe on its channel, what gives each of its inputs, and where its results go."""
        self._calibrate_from_files(self.axes)
        recipe = self._recipe()
        self._say()
        readers, grid = self._readers(recipe)
        if self._layer is not None and set("CS") & set(self.axes.value):
            recipe = recipe.with_channel(self.channel.value)
        return recipe, readers, grid

    def _fit(self) -> None:
        with self._reporting():
            recipe, readers, _ = self._request()
            if (layer := self.corrected.value) is None:
                raise MorphologyError("Choose your corrected labels in the list beside Fit.")
            refuse_partial(layer)
            labels = reader_on(self._viewer, layer, layer, guess_letters(layer))
            shown = self._editor.recipe

            def work() -> Fitting[Recipe]:
                images = {name: read().image for name, read in readers.items()}
                return fit_recipe(recipe, [(images, labels().image)])

            def deliver(fitting: Fitting[Recipe]) -> None:
                if self._editor.recipe is not shown:
                    raise MorphologyError("The steps have changed meanwhile: press Fit again.")
                self._editor.show(replace(shown, steps=fitting.recipe.steps))
                self._say(fitting.summary)

            self._worker.submit(work, deliver)

    def _run(self) -> None:
        with self._reporting():
            recipe, readers, grid = self._request()
            source = self._layer

            def work() -> list[Outcome]:
                return replay(recipe, {name: read() for name, read in readers.items()}, grid)

            self._worker.submit(work, partial(self._deliver, recipe, source))

    def _readers(self, recipe: Recipe) -> tuple[dict[str, Any], LayerGrid]:
        readers: dict[str, Any] = {}
        if recording := self._recording:
            for name, image in recording.images.items():
                readers[name] = partial(InputImage, name, image, recording.paths[name])
        chosen = dict(zip(recipe.input_names, (each.value for each in self.inputs), strict=True))
        main_layer, letters, main = self._layer, self.axes.value, recipe.inputs[0]
        if main_layer is not None:
            check_letters(letters)
            grid = LayerGrid(Placement.of(main_layer), image_axes(letters))
        elif own := recording.images[main.name] if recording else main.pixels:
            main_layer, letters = _stand_in(own), own.axes
            grid = self._grid if recording else LayerGrid(Placement.of(main_layer), letters)
            for option, value in grid.place(letters).layer_options().items():
                setattr(main_layer, option, value)
        else:
            raise MorphologyError(f"Choose a layer as {main.name}.")
        for name, layer in chosen.items():
            if layer is not None:
                refuse_partial(layer)
                readers[name] = reader_on(self._viewer, layer, main_layer, letters)
        return readers, grid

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
        self._say(f"Made {' and '.join(each.name for each in outcomes)}.")

    def save_recipe(self, path: PathLike) -> None:
        self._write(Path(path), for_script=False)

    def export_script(self, path: PathLike) -> None:
        self._write(Path(path), for_script=True)

    def _write(self, path: Path, *, for_script: bool) -> None:
        with self._reporting():
            recipe = self._recipe()
            recording, edit_check = self._recording, self._edit_check()
            if self._layer is not None and set("CS") & set(self.axes.value) and not recording:
                recipe = recipe.with_channel(self.channel.value)
            of_batch = {each.name: each.metadata.get(OF_BATCH) for each in self._viewer.layers}

            def work() -> tuple[Portable, str]:
                warning = edit_check()
                noted = replace(recipe, description=warning or recipe.description)
                own = (
                    portable(recording, noted, for_script=for_script)
                    if recording
                    else Portable(noted)
                )
                if recording and not for_script:
                    paths = {name: Path(at) for name, at in recording.paths.items() if at}
                    of_files = {name: channel_of_file(at) for name, at in paths.items()}
                    own = with_channels(own, of_batch | of_files)
                if for_script:
                    own.recipe.export(path, image_path=own.path)
                else:
                    own.recipe.save(path)
                return own, warning

            self._writer.submit(work, lambda done: self._say_written(path, *done))

    def _say_written(self, path: Path, written: Portable, warning: str) -> None:
        stored = " and ".join(each.name for each in written.recipe.inputs if each.pixels)
        text = f"Saved {path.name}{f', with {stored} beside it' * bool(stored)}."
        if written.options:
            text += f" To read the file as the viewer did, run it with {' '.join(written.options)}."
        self._say_error(f"{text} {warning}") if warning else self._say(text)


def _stand_in(image: CalibratedImage) -> Layer:
    """A layer with the grid of `image`, which takes no memory."""
    blank = np.broadcast_to(np.uint8(0), image.data.shape)
    return image_layer(replace(image, data=blank, labels=False), "grid")
