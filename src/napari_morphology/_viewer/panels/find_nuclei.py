"""The panel that runs the bundled recipe `nuclei`, with Live and a diameter to correct."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import napari
import numpy as np
from magicgui.widgets import CheckBox
from napari.layers import Image, Labels, Layer
from qtpy.QtCore import QTimer

from ..._core.catalog.kinds import Number
from ..._core.errors import MorphologyError, Option
from ..._core.space.boxes import Box
from ..._core.words import by_sides
from ..._files.readings import in_memory
from ..._recipes.model import Output
from ..._recipes.recipe import Recipe
from ..._recipes.running import diameter_for, prepared_inputs
from ..controls.base import named
from ..controls.dialogs import index_control
from ..controls.layers import AxesControl, LayerControl
from ..controls.plain import NumberControl
from ..docks.error_messages import CONTROL_NAMES
from ..docks.panel import Panel, text_label
from ..docks.reports import show_report
from ..docks.results import insert_beneath, new_layer
from ..execution.outcome import LayerGrid, Outcome
from ..execution.replaying import reader_on, replay
from ..layers.placement import Placement, image_axes, visible_box
from ..layers.readings import level_data
from ..layers.space import Space, check_letters, guess_letters
from ..layers.view import camera_of
from ..live.preview import Preview, refuse_partial
from ..provenance.origins import InputImage
from .index import show_panel

_TOOLTIPS = {
    "image": "An image of bright nuclei on a dark background.",
    "channel": "The channel that shows the nuclei. The first is number 0.",
    "diameter": "The width of a typical nucleus. It is measured for you, and you can correct it.",
    "measure": "Measure the diameter in the image again.",
    "depth": "Raise it if nuclei are cut in two. Lower it if touching nuclei stay together.",
    "min_size": (
        "Smaller objects are left out. 0.5 means half as wide as a typical nucleus. Raise it if "
        "debris is counted."
    ),
    "faintest": (
        "Dimmer objects are left out. 0.5 means half as bright as a typical nucleus. Lower it if "
        "dim nuclei are missed."
    ),
    "edge": (
        "The brightness at which the outline is drawn. 0.5 is halfway between the background and "
        "the nucleus. Raise it for tighter outlines."
    ),
    "live": "Show the outlines while you change the settings.",
    "apply": "Find the nuclei in the whole image, and add their labels and their table.",
    "as_recipe": "Show these steps in the Recipe panel, to save them or fit them to labels.",
}
#: For each control, its label and the step and the key that it sets.
_SETTINGS = {
    "depth": ("keep together", "split", "relative.depth"),
    "min_size": ("smallest", "labels", "relative.min_size"),
    "faintest": ("faintest", "threshold", "faintest"),
    "edge": ("outline at", "threshold", "edge"),
}
# Live works on at most so many pixels, around the middle of the view.
_LIVE_PIXELS = 2**23
_DELAY_MS = 150

_named = partial(named, _TOOLTIPS)


class FindNucleiPanel(Panel):
    _option_names = {**CONTROL_NAMES, Option.VOXEL_SIZE: "the layer's scale and units"}  # noqa: RUF012

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._bundled, self._preview = Recipe.load("nuclei"), Preview(self._viewer)
        self._preview.show_regions_as(outlines=True)
        self._live_worker = self._new_worker()
        #: The diameter in pixels that was measured in the chosen image.
        self._measured_diameter: float | None = None
        self._live_box: Box | None = None
        self._update_timer = QTimer(self.native, singleShot=True, interval=_DELAY_MS)
        self._update_timer.timeout.connect(self._update)
        self._lay_out()
        events = self._viewer.layers.events
        for emitter in (events.inserted, events.removed, events.moved, events.renamed):
            self._subscribe(emitter, self.image.fill_if_empty)
        self._subscribe(events, self._on_layer_event)
        camera = camera_of(self._viewer).events
        for emitter in (self._viewer.dims.events.point, camera.center):
            self._subscribe(emitter, self._on_view)
        self.image.fill_if_empty()

    @property
    def busy(self) -> bool:
        return super().busy or self._update_timer.isActive()

    def _lay_out(self) -> None:
        button = self._action_button
        about = "Find each nucleus, and separate those that touch. Check the diameter first."
        self._add_row(text_label("about", about))
        self.append(LayerControl(self._viewer, (Image,), **_named("image")))
        self.image.changed.connect(self._on_layer)
        self.append(AxesControl())
        self.append(index_control(**_named("channel")))
        for control in (self.axes, self.channel):
            control.changed.connect(self._on_pixels)
        self.append(NumberControl(Number(0, unit="length"), **_named("diameter")))
        self.diameter.changed.connect(self._on_change)
        self._add_row(button(self._measure_again, text="Measure the diameter", **_named("measure")))
        for name, (label, step, key) in _SETTINGS.items():
            self.append(control := NumberControl(Number(0, 1), **_named(name, label)))
            own = self._bundled.step(step)
            control.suggest({**own.settings, **own.relative}[key.removeprefix("relative.")])
            control.changed.connect(self._on_change)
        self._watch = self._add_notices().watch
        live = CheckBox(value=True, text="Live", **_named("live"))
        live.changed.connect(self._on_change)
        self._add_row(live, button(self._apply, text="Apply", **_named("apply")))
        self._add_row(button(self._open_as_recipe, text="Open as a recipe", **_named("as_recipe")))
        self._add_status()
        self.axes.visible = self.channel.visible = False

    # What the user changes.

    def _on_layer(self) -> None:
        if (layer := self.image.value) is not None:
            self.axes.describe(level_data(layer).shape[: layer.ndim], guess_letters(layer))
        self._watch([layer])
        self._on_pixels()

    def _on_calibrated(self) -> None:
        self._on_layer()

    def _on_layer_event(self, event: object) -> None:
        kind, layer = getattr(event, "type", ""), getattr(event, "sources", [None])[0]
        if kind in ("data", "scale", "units", "translate") and layer is self.image.value:
            is_described = len(self.axes.value.removesuffix("S")) == layer.ndim
            self._on_pixels() if is_described else self._on_layer()

    def _on_pixels(self) -> None:
        """Measure the diameter again. A typed one stays for an image with the same unit."""
        layer, self._measured_diameter = self.image.value, None
        self.axes.visible = layer is not None and layer.ndim > 2
        self.channel.visible = layer is not None and self.axes.has_channels
        if not self.edge.touched:
            key = "edge_3d" if "Z" in self.axes.value else "edge"
            self.edge.suggest(self._bundled.step("threshold").settings[key])
        with self._reporting():
            if layer is not None:
                space = Space(Placement.of(layer).geometry(self.axes.value))
                self.diameter.touched &= space.unit == self.diameter._space.unit
                self.diameter.set_space(space)
        self._on_change()

    def _measure_again(self) -> None:
        self.diameter.touched = False
        self._on_pixels()

    def _on_view(self) -> None:
        if self.live.value and self.image.value is not None and self._live_box is not None:
            with self._reporting():
                if self._box_for_live(self.image.value) != self._live_box:
                    self._on_change()

    def _on_change(self) -> None:
        self._live_worker.cancel()
        self._update_timer.start()

    def _on_cancel(self) -> None:
        self._update_timer.stop()
        super()._on_cancel()

    def _reopen(self) -> None:
        super()._reopen()
        self.image.fill_if_empty()
        self._on_pixels()

    def _on_close(self) -> None:
        super()._on_close()
        self._update_timer.stop()
        self._preview.remove()

    # What is run.

    def _layer(self) -> Layer:
        if (layer := self.image.value) is None:
            raise MorphologyError("Open an image of nuclei, and choose it here.")
        check_letters(self.axes.value)
        refuse_partial(layer)
        return layer

    def _pixel_size(self) -> float:
        return Placement.of(self._layer()).geometry(self.axes.value).spacing.get("X", 1)

    def recipe(self) -> Recipe:
        """Return the recipe with these settings. It measures the diameter unless one was typed."""
        recipe = self._bundled.with_channel(self.channel.value if self.axes.has_channels else None)
        for name, (_, step, key) in _SETTINGS.items():
            if (control := getattr(self, name)).touched:
                recipe = recipe.with_setting(step, key, control.value)
        if self.edge.touched:
            recipe = recipe.with_setting("threshold", "edge_3d", self.edge.value)
        if not self.diameter.touched:
            return recipe
        if (pixels := round(self.diameter.value / self._pixel_size(), 2)) < 1:
            raise MorphologyError("The diameter is less than one pixel. Type a larger one.")
        return recipe.with_diameter(pixels)

    def _request(self) -> tuple[Callable[[], tuple[Recipe, InputImage]], LayerGrid]:
        """Return a function for a worker, and the grid of the results.

        The function returns the recipe with its diameter, and its input image.
        """
        self._calibrate_from_files(self.axes)
        layer, letters = self._layer(), self.axes.value
        recipe, read = self.recipe(), reader_on(self._viewer, layer, layer, letters)
        known = recipe.diameter or self._measured_diameter

        def prepare() -> tuple[Recipe, InputImage]:
            source = read()
            inputs = prepared_inputs(recipe, {"image": source.image})
            return recipe.with_diameter(known or diameter_for(recipe, inputs)), source

        return prepare, LayerGrid(Placement.of(layer), image_axes(letters))

    def _show_diameter(self, recipe: Recipe) -> None:
        if not self.diameter.touched and recipe.diameter:
            self._measured_diameter = recipe.diameter
            self.diameter.suggest(float(f"{recipe.diameter * self._pixel_size():.3g}"))

    def _box_for_live(self, layer: Layer) -> Box:
        """Return the shown frame, or the part in the middle of the view if the frame is large."""
        shape, letters = level_data(layer).shape[: layer.ndim], self.axes.value
        lengths = dict(zip(letters, shape, strict=False))
        whole = [lengths.get(letter, 1) for letter in "ZYX"]
        side = math.isqrt(_LIVE_PIXELS // whole[0]) if math.prod(whole) > _LIVE_PIXELS else math.inf
        middle, box = np.mean(visible_box(self._viewer, Placement.of(layer)), axis=0), []
        for letter, length, at in zip(letters, shape, middle, strict=False):
            wanted = 1 if letter == "T" else int(min(side, length)) if letter in "YX" else length
            # The box moves in steps, so that a small move of the view needs no new result.
            step = max(1, wanted // 4)
            start = int(np.clip(round((at - wanted // 2) / step) * step, 0, length - wanted))
            box.append(slice(start, start + wanted))
        return tuple(box)

    def _update(self) -> None:
        self._live_box = None
        if self.image.value is None or not self.live.value:
            self._preview.remove()
        if self.image.value is None:
            return
        with self._reporting():
            prepare, grid = self._request()
            if not self.live.value:
                self._live_worker.submit(lambda: prepare()[0], self._show_diameter)
                return
            box = self._live_box = self._box_for_live(self.image.value)
            grid = replace(grid, placement=grid.placement.shifted([cut.start for cut in box]))

            def work() -> tuple[Recipe, Outcome, int, bool]:
                recipe, source = prepare()
                part = replace(source.image, data=in_memory(source.image.data[box]))
                is_partial = part.data.shape != source.image.data.shape
                source = (
                    InputImage(source.name, part) if is_partial else replace(source, image=part)
                )
                only_labels = replace(recipe, outputs=(Output("labels"),))
                [labels] = replay(only_labels, {"image": source}, grid)
                count = int(np.count_nonzero(np.bincount(labels.data.ravel())[1:]))
                return recipe, labels, count, is_partial

            self._live_worker.submit(work, lambda done: self._show_live(*done))

    def _show_live(self, recipe: Recipe, labels: Outcome, count: int, is_partial: bool) -> None:
        self._show_diameter(recipe)
        self._preview.show(labels, [], is_partial=is_partial)
        sides = by_sides((length for length in labels.data.shape if length > 1), "d")
        place = (
            f" in the {sides} pixels that Live shows. Apply works on the whole image" * is_partial
        )
        self._say(f"Found {_nuclei(count)}{place}.")

    def _apply(self) -> None:
        self._update_timer.stop()
        self._live_worker.cancel()
        (prepare, grid), own = self._request(), self.recipe()

        def work() -> tuple[Recipe, list[Outcome]]:
            recipe, source = prepare()
            # A measured diameter is not kept with the steps, so that they suit the next image too.
            return recipe, replay(own, {"image": source}, grid)

        self._worker.submit(work, lambda done: self._show_result(done[0], *done[1]))

    def _show_result(self, recipe: Recipe, labels: Outcome, table: Outcome) -> None:
        self._show_diameter(recipe)
        layer = new_layer(labels)
        assert isinstance(layer, Labels)
        # Live would come back beneath the labels while the user corrects them.
        self.live.value = False
        self._preview.remove()
        insert_beneath(self._viewer, layer, [])
        show_report(self._viewer, table, layer)
        self._say(f"Made {layer.name}, with {_nuclei(len(table.data))}.")

    def _open_as_recipe(self) -> None:
        recipe = self.recipe()
        show_panel(self._viewer, "Recipe").show_recipe(recipe, self.image.value)


def _nuclei(count: int) -> str:
    return "1 nucleus" if count == 1 else f"{count:,} nuclei"
