"""`apply`, which calls an operation on calibrated images as a step of a recipe would."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from .._core.errors import MorphologyError, unknown
from .._core.scalars import as_number
from .model import Source, Step, find_operation
from .relative import checked_relative
from .running import with_absolute_settings
from .space import VOLUME, as_space, require_calibrated
from .step_run import StepRun


class _PythonStep(Step):
    """A step that is never saved, so it takes every value that the function takes."""

    def _checked_settings(self) -> Mapping[str, Any]:
        return self.settings


def apply(
    operation: Callable[..., Any],
    /,
    *arguments: Any,
    space: str = VOLUME,
    unit: str | None = None,
    output: str | None = None,
    relative: Mapping[str, Any] | None = None,
    relative_to: float | None = None,
    columns: Mapping[str, str] | str | None = None,
    **keywords: Any,
) -> Any:
    """Call an operation on calibrated images, which supply its `axes`, `spacing` and `labels`.

    The result is a `CalibratedImage`, or a pandas table. An image that lacks a T or C axis serves
    every frame. `sides` are axis letters.

    Parameters
    ----------
    operation
        A function of this package, such as `opening`. Its arguments follow, with a
        `CalibratedImage` for each image.
    space
        The spatial axes: "ZYX" for the volume, which on an image without Z is the plane, or "YX"
        for each slice.
    unit
        The unit of all lengths, such as "µm"; by default pixels. With "µm or pixels", an image
        without a voxel size is taken too, and its lengths are pixels.
    output
        The name of a further result to give in the place of the function's own, such as "points".
    relative
        Settings in diameters of an object, as under `relative` in a recipe.
    relative_to
        That diameter in pixels along X, as `typical_diameter` gives it.
    columns
        Derived columns of a table, as ``{"ratio": "gfp_mean / dapi_mean"}``.
    """
    entry = find_operation(getattr(operation, "__name__", str(operation)))
    relative = checked_relative(entry, relative or {}, as_space(space))
    given = entry.with_number(
        inspect.signature(entry.function).bind(*arguments, **keywords, **relative).arguments
    )
    if {"axes", "spacing"} & set(given):
        raise MorphologyError(
            "apply takes the axes and the spacing from the image, so leave them out. Give space "
            "and unit instead."
        )
    present = [name for name in entry.inputs if given.get(name) is not None or name == entry.source]
    images = entry.flatten_inputs({name: given[name] for name in present})
    for name, image in images.items():
        require_calibrated(name, image)
    if output not in (None, *entry.secondary_kinds):
        raise unknown("further result", output, entry.secondary_kinds)
    sources = {key: Source(key) for key in images}
    settings = {key: given[key] for key in entry.settings if key in given.keys() - relative.keys()}
    formulas: Any = columns
    step: Step = _PythonStep(
        entry.name, entry.name, sources, settings, unit, space, relative, formulas
    )
    if relative:
        step = with_absolute_settings(step, images, as_number("relative_to", relative_to, 1))
    return StepRun.bind(step, images).compute().secondary_output(output).calibrated
