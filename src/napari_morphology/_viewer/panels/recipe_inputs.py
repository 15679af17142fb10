"""The layers on which the Recipe panel runs its steps."""

from dataclasses import replace
from functools import partial

import napari
import numpy as np
from magicgui.widgets import Container
from napari.layers import Image, Labels, Layer, Points, Shapes
from psygnal import Signal

from ..._core.errors import MorphologyError
from ..._files.calibrated import CalibratedImage, image_on
from ..._recipes.recipe import Recipe
from ..controls.base import named
from ..controls.dialogs import index_control
from ..controls.layers import NO_LAYER, AxesControl, LayerControl
from ..controls.step_editor import remove_all
from ..execution.inputs import Reader
from ..execution.outcome import LayerGrid
from ..execution.replaying import reader_on
from ..layers.opening import image_layer
from ..layers.placement import Placement, image_axes
from ..layers.readings import level_data
from ..layers.space import check_letters, guess_letters
from ..live.preview import refuse_partial
from ..provenance.origins import InputImage
from ..provenance.recording import Recording

_TOOLTIPS = {
    "input": "The layer to use for this input in the next run. It is not saved with the recipe.",
    "channel": "The channel of the layer to work on. The first is number 0.",
}


class RecipeInputs:
    """A choice of a layer for each input of a recipe, with the axes and channel of the first."""

    changed = Signal()

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self.choices: Container[LayerControl] = Container(name="inputs")
        self.choices.margins = (0, 0, 0, 0)
        self.axes = AxesControl()
        self.axes.changed.connect(self._on_change)
        self.channel = index_control(**named(_TOOLTIPS, "channel"))
        #: The pixels that serve where no layer is chosen, and where their results belong.
        self.recording: Recording | None = None
        self._recorded_grid: LayerGrid | None = None

    def show(
        self, recipe: Recipe | None, recording: Recording | None = None, result: Layer | None = None
    ) -> None:
        """List the inputs of `recipe`. It may be that of a `recording` of the layer `result`."""
        self.recording = recording
        self._recorded_grid = self._grid_of(recording, result) if recording else None
        remove_all(self.choices)
        for number, each in enumerate(recipe.inputs if recipe else ()):
            blank = "(as recorded)" if recording else NO_LAYER
            blank = "(as stored)" if each.pixels else "(same layer)" if each.same_file_as else blank
            types = (Image, Labels, Points, Shapes) if number else (Image, Labels)
            label = each.name if len(each.name) <= 16 else f"{each.name[:7]}…{each.name[-8:]}"
            tooltip = f"{each.name}. {_TOOLTIPS['input']}"
            control = LayerControl(
                self._viewer, types, blank, name=f"input_{number}", label=label, tooltip=tooltip
            )
            control.changed.connect(self._on_change if number else self.follow_layer)
            self.choices.append(control)
        if recipe:
            channel = recipe.inputs[0].channel
            self.channel.suggest(channel if isinstance(channel, int) else None)
        self.list_layers()
        self.follow_layer()

    def list_layers(self) -> None:
        """Offer the viewer's layers, and choose one for a main input that has no pixels."""
        for control in self.choices:
            control.reset_choices()
        if len(self.choices) and self.choices[0].blank == NO_LAYER:
            self.choices[0].fill_if_empty()

    @property
    def layer(self) -> Layer | None:
        """Return the layer of the main input."""
        return self.choices[0].value if len(self.choices) else None

    @property
    def image(self) -> CalibratedImage | None:
        """Return the main input, with its axes and voxel size."""
        if (layer := self.layer) is not None:
            return image_on(Placement.of(layer).geometry(self.axes.value), level_data(layer))
        return next(iter(self.recording.images.values())) if self.recording else None

    @property
    def _has_channels(self) -> bool:
        return self.layer is not None and self.axes.has_channels

    def follow_layer(self) -> None:
        if (layer := self.layer) is not None:
            self.axes.describe(level_data(layer).shape[: layer.ndim], guess_letters(layer))
        self._on_change()

    def _on_change(self) -> None:
        self.axes.visible = self.layer is not None and self.layer.ndim > 2
        self.channel.visible = self._has_channels
        self.changed.emit()

    def on_channel(self, recipe: Recipe) -> Recipe:
        """Return the recipe for the chosen channel of the main input."""
        return recipe.with_channel(self.channel.value) if self._has_channels else recipe

    def freeze(self, recipe: Recipe) -> tuple[dict[str, Reader], LayerGrid]:
        """Return a reader for each input that has pixels, and the grid of the results."""
        readers: dict[str, Reader] = {}
        if recording := self.recording:
            for name, image in recording.images.items():
                readers[name] = partial(InputImage, name, image, recording.paths[name])
        main_layer, letters, main = self.layer, self.axes.value, recipe.inputs[0]
        if main_layer is not None:
            check_letters(letters)
            grid = LayerGrid(Placement.of(main_layer), image_axes(letters))
        elif own := recording.images[main.name] if recording else main.pixels:
            main_layer, letters = _blank_layer(own), own.axes
            grid = self._recorded_grid or LayerGrid(Placement.of(main_layer), letters)
            for option, value in grid.place(letters).layer_options().items():
                setattr(main_layer, option, value)
        else:
            raise MorphologyError(f"Choose a layer as {main.name}.")
        for name, control in zip(recipe.input_names, self.choices, strict=True):
            if control.value is not None:
                refuse_partial(control.value)
                readers[name] = reader_on(self._viewer, control.value, main_layer, letters)
        return readers, grid

    def _grid_of(self, recording: Recording, result: Layer | None) -> LayerGrid:
        if result is not None:
            return LayerGrid(Placement.of(result), recording.axes)
        name, image = next(iter(recording.images.items()))
        layers = self._viewer.layers
        found = name in layers and layers[name].ndim == len(image.axes.removesuffix("S"))
        return LayerGrid(Placement.of(layers[name] if found else _blank_layer(image)), image.axes)


def _blank_layer(image: CalibratedImage) -> Layer:
    """Return a layer with the grid of `image`, which takes no memory."""
    blank = np.broadcast_to(np.uint8(0), image.data.shape)
    return image_layer(replace(image, data=blank, labels=False), "grid")
