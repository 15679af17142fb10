"""Running a recipe on calibrated images."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._core.errors import MorphologyError
from .._core.jobs import part
from .._files.calibrated import CalibratedImage
from .applying import apply
from .document import step_place
from .model import ONE_CHANNEL, Input, Step, located, unknown
from .points import points_table

if TYPE_CHECKING:
    from .recipe import Recipe


def run_recipe(recipe: "Recipe", given: Mapping[str, CalibratedImage]) -> dict[str, Any]:
    """The outputs by name. Steps that no output needs are left out."""
    for name in given:
        if name not in recipe.input_names:
            raise unknown("input", name, recipe.input_names)
    steps = recipe.needed_steps
    kept = {output.step for output in recipe.outputs}
    last_use = {source.name: step.name for step in steps for source in step.inputs.values()}
    results: dict[str, Any] = {}
    for each in recipe.inputs:
        if each.name in last_use:
            with located(f"Input {each.name!r}"):
                results[each.name] = _prepared(each, _image_for(recipe, each, given))
    for index, step in enumerate(steps):
        place = step_place(recipe.steps.index(step) + 1, step.name)
        with part(index, len(steps)), located(place):
            results[step.name] = _run_step(step, results)
        for name in {name for name, user in last_use.items() if user == step.name} - kept:
            del results[name]

    outputs = {}
    for output in recipe.outputs:
        step, result = recipe.step(output.step), results[output.step]
        if output.points:
            result = points_table(result, space=step.space, kinds=step.entry.points)
        outputs[output.name] = result
    return outputs


def _image_for(
    recipe: "Recipe", wanted: Input, given: Mapping[str, CalibratedImage]
) -> CalibratedImage:
    if wanted.name in given:
        return given[wanted.name]
    if wanted.same_file_as is not None:
        first = recipe.inputs[recipe.input_names.index(wanted.same_file_as)]
        image = _image_for(recipe, first, given).assuming(first.axes or "")
        single = image.length("C") == image.length("S") == 1 and "Q" not in image.axes
        if single and wanted.channel != first.channel:
            raise MorphologyError(f"It is a second channel of {first.name!r}, which has only one.")
        return image
    if wanted.pixels is None:
        raise MorphologyError("No image is given for it, and none is stored with the recipe.")
    return wanted.pixels


def _prepared(wanted: Input, image: CalibratedImage) -> CalibratedImage:
    image = image.assuming(wanted.axes or "")
    if wanted.channel is not None:
        image = image.channel(None if wanted.channel == ONE_CHANNEL else int(wanted.channel))
    return image.read_as(wanted.read)


def _run_step(step: Step, results: Mapping[str, Any]) -> Any:
    images = {
        key: results[source.name].read_as(source.read) if source.read else results[source.name]
        for key, source in step.inputs.items()
    }
    return apply(step.entry.function, space=step.space, unit=step.unit, **images, **step.settings)
