"""Running a recipe on calibrated images."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from .._core.catalog.operations import Result
from .._core.errors import MorphologyError, located, unknown
from .._core.jobs import progress_scope, wanted_whole
from .._files.calibrated import CalibratedImage
from .model import (
    ONE_CHANNEL,
    Input,
    Output,
    Plan,
    Step,
    diameter_source,
    needed_sources,
    needed_steps,
    needs_diameter,
)
from .relative import absolute_values, typical_diameter
from .step_run import AxisAdapter, StepRun


def run_recipe(recipe: Plan, given: Mapping[str, CalibratedImage]) -> dict[str, Any]:
    """Run the recipe and return its outputs by name. Steps that no output needs are left out."""
    results = {
        output: result.secondary_output(output.part).calibrated
        for result in run_steps(recipe, prepared_inputs(recipe, given))
        for output in recipe.outputs
        if output.step == result.step.name
    }
    return {output.name: results[output] for output in recipe.outputs}


def prepared_inputs(
    recipe: Plan, given: Mapping[str, CalibratedImage]
) -> dict[str, CalibratedImage]:
    """Return the inputs that the steps need, each with the recipe's channel and reading."""
    for name in given:
        if name not in recipe.input_names:
            raise unknown("input", name, recipe.input_names)
    needed, images = {source.name for source in needed_sources(recipe)}, {}
    for each in recipe.inputs:
        if each.name in needed:
            with located(f"Input {each.name!r}"):
                images[each.name] = _prepare_input(each, _image_for(recipe, each, given))
    return images


def run_steps(
    recipe: Plan,
    inputs: Mapping[str, CalibratedImage],
    adapt: AxisAdapter | None = None,
    edited: Mapping[str, CalibratedImage] | None = None,
) -> Iterator[StepRun]:
    """Yield the result of each needed step. An image is released once no later step uses it.

    `edited` has images that a user has corrected, which take the place of those steps' results.
    """
    steps, known = needed_steps(recipe), dict(inputs)
    last_use = {source.name: step.name for step in steps for source in step.inputs.values()}
    # A step in 3D needs many slices of those before it, and gives many to those after it.
    is_mixed = len({step.space for step in steps}) > 1
    with progress_scope(0, len(steps)):
        diameter = diameter_for(recipe, inputs)
    for index, step in enumerate(steps):
        with (
            progress_scope(index, len(steps)),
            located(recipe.place_of(step.name)),
            wanted_whole() if is_mixed else nullcontext(),
        ):
            if diameter and step.relative:
                result = StepRun.bind(with_absolute_settings(step, known, diameter), known, adapt)
                result = replace(result, diameter=diameter).compute()
            else:
                result = StepRun.bind(step, known, adapt).compute()
            if edited and step.name in edited:
                result = _with_pixels(result, edited[step.name])
            if step.entry.gives_array:
                known[step.name] = result.calibrated
        yield result
        del result
        known = {name: each for name, each in known.items() if last_use.get(name) != step.name}


def _with_pixels(result: StepRun, edited: CalibratedImage) -> StepRun:
    shape = result.value.shape
    if [n for n in edited.data.shape if n > 1] != [n for n in shape if n > 1]:
        raise MorphologyError(
            f"The corrected result has the shape {edited.data.shape}, but the step now gives the "
            f"shape {shape}. Use the image that the corrections were made on."
        )
    pixels = edited.data.reshape(shape)
    # A mask that was split into objects by hand has become labels.
    if result.kind is Result.MASK and edited.labels:
        return replace(result, value=pixels, kind=Result.LABELS)
    return replace(result, value=pixels != 0 if result.kind is Result.MASK else pixels)


def diameter_for(recipe: Plan, inputs: Mapping[str, CalibratedImage]) -> float | None:
    """Return the recipe's own diameter. If it has none and needs one, measure it."""
    if recipe.diameter is None and needs_diameter(recipe):
        return typical_diameter(diameter_image(recipe, inputs))
    return recipe.diameter


def diameter_image(recipe: Plan, inputs: Mapping[str, CalibratedImage]) -> CalibratedImage:
    """Return the image whose objects give the diameter. `inputs` come from `prepared_inputs`."""
    source = diameter_source(recipe)
    if source.name in inputs:
        return source.taken_from(inputs[source.name])
    *_, last = run_steps(replace(recipe, outputs=(Output(source.name),)), inputs)
    return source.taken_from(last.calibrated)


def with_absolute_settings(
    step: Step, known: Mapping[str, CalibratedImage], diameter: float
) -> Step:
    """Return the step with its relative settings worked out for objects of this diameter."""
    image = known[step.inputs[step.entry.source].name]
    settings = absolute_values(step.entry, step.relative, diameter, image, step.space, step.unit)
    return replace(step, settings={**step.settings, **settings}, relative={})


def _image_for(
    recipe: Plan, wanted: Input, given: Mapping[str, CalibratedImage]
) -> CalibratedImage:
    if wanted.name in given:
        return given[wanted.name]
    if wanted.same_file_as is not None:
        first = recipe.inputs[recipe.input_names.index(wanted.same_file_as)]
        image = _image_for(recipe, first, given).assuming(first.axes or "")
        single = image.length("C") == image.length("S") == 1 and "Q" not in image.axes
        if single and wanted.channel != first.channel:
            raise MorphologyError(
                f"This input should be a second channel of {first.name!r}, but that image has "
                "only one channel. Choose an image with more channels."
            )
        return image
    if wanted.pixels is None:
        raise MorphologyError("No image is stored with the recipe for this input. Give it one.")
    return wanted.pixels


def _prepare_input(wanted: Input, image: CalibratedImage) -> CalibratedImage:
    image = image.assuming(wanted.axes or "")
    if wanted.channel is not None:
        image = image.channel(None if wanted.channel == ONE_CHANNEL else int(wanted.channel))
    return image.read_as(wanted.read)
