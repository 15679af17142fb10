"""Running a recipe in the viewer, so that its results too remember how they were made."""

from collections.abc import Mapping
from dataclasses import replace

import napari
from napari.layers import Labels, Layer

from ..._core.catalog.kinds import Role
from ..._recipes.recipe import Recipe
from ..._recipes.running import prepared_inputs, run_steps
from ..layers.mismatches import require_choice_of_scale
from ..layers.placement import Placement
from ..layers.readings import is_lazy_layer, level_data, reading_of
from ..layers.shear import require_measurable_under_shear
from ..provenance.origins import InputImage, Origin, Provenance
from .inputs import Reader, Target, reader_of
from .outcome import LayerGrid, Outcome
from .request import with_nan_for_gaps


def reader_on(viewer: napari.Viewer, layer: Layer, grid: Layer, letters: str) -> Reader:
    """Return a reader of `layer` on the grid of the layer `grid`, whose axes are `letters`."""
    require_choice_of_scale(viewer, layer, grid)
    shape, placement = tuple(level_data(grid).shape[: grid.ndim]), Placement.of(grid)
    geometry, units = placement.geometry(letters), viewer.layers.units
    target = Target(placement, shape, geometry, units, True, is_lazy_layer(grid))
    reading = reading_of(layer, Role.IMAGE)
    read = reader_of(layer, reading, target, is_marker=reading != "gray")

    def read_labels() -> InputImage:
        own = read()
        return replace(own, image=own.image.read_as(reading))

    return read_labels if isinstance(layer, Labels) else read


def replay(recipe: Recipe, images: Mapping[str, InputImage], grid: LayerGrid) -> list[Outcome]:
    """Run the recipe, and return an outcome for each of its outputs."""
    # The copy also tells the steps of this run from those of another run of the same recipe.
    recipe = replace(
        recipe, steps=tuple(with_nan_for_gaps(step, images.values()) for step in recipe.steps)
    )
    inputs = prepared_inputs(recipe, {name: each.image for name, each in images.items()})
    for planned in recipe.steps:
        axes = [at for at, letter in enumerate(grid.axes) if letter in planned.space]
        if planned.unit and grid.placement.is_sheared(axes):
            require_measurable_under_shear(planned.entry, planned.settings)
    origins: dict[str, Origin] = {}
    for each in recipe.inputs:
        if (image := inputs.get(each.name)) is not None:
            own = images.get(each.name) or images.get(each.same_file_as or "")
            own = own or InputImage(each.name, image)
            if own.image.data.shape == image.data.shape:
                origins[each.name] = replace(own, image=replace(image, data=own.image.data)).origin
            else:
                origins[each.name] = InputImage(own.name, image, own.path)

    main, outcomes = recipe.inputs[0], {}
    stem = images[main.name].name if main.name in images else main.name
    for result in run_steps(recipe, inputs, (grid := _on_its_channel(recipe, grid)).adapt):
        step = result.step.name
        made = origins[step] = replace(Provenance.of(step, result, origins), recipe=recipe)
        for output in (each for each in recipe.outputs if each.step == step):
            name, part = f"{stem} {output.name}", result.secondary_output(output.part)
            own_name = step if part.kind.is_array else name
            shown = grid.outcome(name, part, replace(made, name=own_name, part=output.part))
            outcomes[output] = shown = shown.with_first_slice()
            if not output.part:
                origins[step] = shown.provenance or made
    return [outcomes[output] for output in recipe.outputs]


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
