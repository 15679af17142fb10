"""Running a recipe in the viewer, so that its results too remember how they were made."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import napari
from napari.layers import Labels, Layer

from ..._core.catalog.kinds import Role
from ..._recipes.model import Step
from ..._recipes.recipe import Recipe
from ..._recipes.running import prepared_inputs, run_steps
from ..layers.mismatches import require_choice_of_scale
from ..layers.placement import Placement
from ..layers.readings import is_lazy_layer, level_data, reading_of
from ..layers.shear import require_measurable_under_shear
from ..provenance.origins import InputImage, Origin, Provenance, fingerprint
from .inputs import Target, snapshot
from .outcome import LayerGrid, Outcome


def feeder(
    viewer: napari.Viewer, layer: Layer, grid: Layer, letters: str
) -> Callable[[], InputImage]:
    """Return a function with which a worker reads `layer` on the grid of the layer `grid`.

    `letters` are the axes of `grid`.
    """
    require_choice_of_scale(viewer, layer, grid)
    shape, placement = tuple(level_data(grid).shape[: grid.ndim]), Placement.of(grid)
    target = Target(placement, shape, viewer.layers.units, True, is_lazy_layer(grid))
    reading, is_labels = reading_of(layer, Role.IMAGE), isinstance(layer, Labels)
    taken = snapshot(layer, reading, target, is_marker=reading != "gray")

    def feed() -> InputImage:
        pixels = taken.pixels()
        now = fingerprint(pixels) if taken.history else ()
        fed = taken.input(pixels, placement.geometry(letters), now)
        fed = replace(fed, has_gaps=taken.has_gaps)
        return replace(fed, image=fed.image.read_as(reading)) if is_labels else fed

    return feed


def replay(recipe: Recipe, fed: Mapping[str, InputImage], grid: LayerGrid) -> list[Outcome]:
    """Run the recipe, and return an outcome for each of its outputs."""
    if any(each.has_gaps for each in fed.values()):
        recipe = replace(recipe, steps=tuple(map(_without_skipping_nan, recipe.steps)))
    inputs = prepared_inputs(recipe, {name: each.image for name, each in fed.items()})
    for planned in recipe.steps:
        axes = [at for at, letter in enumerate(grid.axes) if letter in planned.space]
        if planned.unit and grid.placement.is_sheared(axes):
            require_measurable_under_shear(planned.entry, planned.settings)
    origins: dict[str, Origin] = {}
    for each in recipe.inputs:
        if (image := inputs.get(each.name)) is not None:
            own = fed.get(each.name) or fed.get(each.same_file_as or "")
            own = own or InputImage(each.name, image)
            if own.image.data.shape == image.data.shape:
                origins[each.name] = replace(own, image=replace(image, data=own.image.data)).origin
            else:
                origins[each.name] = InputImage(own.name, image, own.path)

    main, outcomes, run = recipe.inputs[0], {}, replace(recipe)
    stem = fed[main.name].name if main.name in fed else main.name
    for result in run_steps(recipe, inputs, (grid := _on_its_channel(recipe, grid)).fit):
        step = result.step.name
        made = origins[step] = replace(Provenance.of(step, result, origins), recipe=run)
        for output in (each for each in recipe.outputs if each.step == step):
            name, part = f"{stem} {output.name}", result.part(output.part)
            own_name = step if part.kind.is_array else name
            shown = grid.outcome(name, part, replace(made, name=own_name, part=output.part))
            outcomes[output] = shown = shown.with_first_slice()
            if not output.part:
                origins[step] = shown.provenance or made
    return [outcomes[output] for output in recipe.outputs]


def _without_skipping_nan(step: Step) -> Step:
    """Return the step so that an object which an image covers only in part gets NaN."""
    if "skip_nan" not in step.entry.settings:
        return step
    return replace(step, settings={**step.settings, "skip_nan": False})


def _on_its_channel(recipe: Recipe, grid: LayerGrid) -> LayerGrid:
    """Return the grid for results of one channel, which lie on the first that the recipe takes."""
    sources = (source for step in recipe.steps for source in step.inputs.values())
    taken = [recipe.inputs[0].channel, *(source.channel for source in sources)]
    channels = [each for each in taken if each is not None]
    if not channels:
        return grid
    first = channels[0] if isinstance(channels[0], int) else 0
    corner = [first * (letter == "C") for letter in grid.axes.removesuffix("S")]
    return LayerGrid(grid.placement.shifted(corner), grid.axes, is_one_channel=True)
