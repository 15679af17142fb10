"""The runs that compile the kernels, the likeliest first, from the catalog and the recipes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._core.calling.calls import Call
from .._core.calling.following import follow
from .._core.calling.stages import StageCache
from .._core.calling.updates import Patch
from .._core.catalog.kinds import Choice, Flag, Number, Role, Subset
from .._core.catalog.operations import Operation
from .._core.errors import MorphologyError
from .._core.footprints.shapes import box, disk, hemisphere
from .._files.calibrated import CalibratedImage
from .._operations import catalog
from .._operations.declare import run
from .._recipes.bundles import bundled_names
from .._recipes.recipe import Recipe
from .samples import Sample

#: Most users try these first, in this order. All other operations and recipes follow these.
FIRST = (
    "gaussian_filter",
    "threshold",
    "label",
    "nuclei",
    "measure_objects",
    "subtract_background",
    "median_filter",
    "white_tophat",
    "fill_holes",
    "split_touching",
    "watershed",
    "filter_by_size",
    "opening",
    "dilation",
    "distance_transform",
    "skeletonize",
    "reconstruction",
    "area_opening",
    "clear_border",
)
_USUAL = [
    Sample(ndim, reading, dtype)
    for ndim in (2, 3)
    for reading, dtype in [
        ("gray", "uint16"),
        ("binary", "bool"),
        ("labels", "int32"),
        ("gray", "uint8"),
        ("gray", "float32"),
    ]
]
# Other programs and their files give these types.
_RARER = [
    *(Sample(2, "labels", dtype) for dtype in ("uint16", "uint32", "uint8", "int64")),
    Sample(2, "gray", "float64"),
]
# Each of these makes some operation choose another algorithm.
_FOOTPRINTS = (None, box(2), box(4), disk(13), hemisphere(2, 2))
_FRAMES = 3

Arguments = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    name: str
    run: Callable[[], None]


def _takes(operation: Operation, sample: Sample) -> bool:
    defaults = {name: parameter.default for name, parameter in operation.settings.items()}
    if sample.ndim == 3 and operation.is_planar({**defaults, **operation.example}):
        return False
    if operation.inputs[operation.source] is Role.OBJECTS:
        return sample.reading != "gray"
    if operation.colour:
        return sample.reading == "gray" and sample.ndim == 2
    return sample.reading != "labels" or "labels" in operation.settings


def _arguments(operation: Operation, sample: Sample, is_optional_given: bool) -> Arguments:
    def pixels(name: str, role: Role) -> Any:
        if name == operation.source:
            return sample.pixels()
        if role in (Role.MARKER, Role.SEEDS):
            return sample.seeds() if role is Role.SEEDS else sample.seeds() != 0
        return {Role.IMAGE: sample.gray, Role.OBJECTS: sample.labels}.get(
            role, sample.mask
        ).pixels()

    def stacked(array: Any) -> Any:
        if operation.colour:
            return np.stack([array] * 3, -1) // (array.max() if array.dtype.kind == "f" else 1)
        return array if operation.across is None else np.stack([array, array * False, array])

    arguments = {
        name: stacked(pixels(name, role))
        for name, role in operation.inputs.items()
        if is_optional_given or operation.parameters[name].is_required
    }
    is_labels = sample.reading == "labels" and "labels" in operation.settings
    return {**arguments, **operation.example, **({"labels": True} if is_labels else {})}


def usual_calls(operation: Operation, sample: Sample) -> Iterator[Arguments]:
    """Yield the widget's first arguments, then with the default footprint and with all inputs."""
    ticked = {
        name: parameter.kind.ticked
        for name, parameter in operation.settings.items()
        if isinstance(parameter.kind, Subset) and parameter.kind.ticked
    }
    arguments = _arguments(operation, sample, False)
    yield arguments
    if "footprint" in operation.example and operation.parameters["footprint"].optional:
        yield arguments | {"footprint": None}
    if ticked or not all(operation.parameters[name].is_required for name in operation.inputs):
        yield _arguments(operation, sample, True) | ticked


def _changes(operation: Operation, sample: Sample) -> Iterator[Arguments]:
    """Yield each other value of each option, one at a time."""
    if operation.takes_spacing:
        yield {"spacing": (2, 1, 1)[: sample.ndim]}
    for name, parameter in operation.settings.items():
        values: Iterable[Any] = ()
        match parameter.kind:
            case Choice(options) | Subset(options):
                values = options
            case Flag() if name != "labels":
                values = (not parameter.default,)
            case _ if name == "footprint":
                values = _FOOTPRINTS
            case Number() if parameter.default == 0:
                values = (1,)
        yield from ({name: value} for value in values)


def _run_operation(operation: Operation, arguments: Arguments) -> None:
    """Run the operation as its widget may, with the secondary outputs and after a stroke."""
    call = Call.bind(operation, arguments)
    result = run(call)
    for output in operation.secondary.values():
        output.derive(result, call)
    if operation.marker and (updater := follow(call)):
        # Erasing has kernels of its own.
        updater.update(Patch.of_whole(np.zeros_like(arguments[operation.marker])))


def _run_usual_calls(operation: Operation, sample: Sample) -> None:
    for arguments in usual_calls(operation, sample):
        _run_operation(operation, arguments)
    if operation.slider:
        cache, arguments = StageCache(), next(usual_calls(operation, sample))
        cache.versions = dict.fromkeys(operation.inputs, 0)
        top = float(arguments[operation.source].max())
        for value in (top / 9, top / 8):  # A move of the slider has kernels of its own.
            run(Call.bind(operation, arguments | {operation.slider: value}), cache)


def _run_options(operation: Operation, sample: Sample) -> None:
    *_, arguments = usual_calls(operation, sample)
    for change in _changes(operation, sample):
        with suppress(MorphologyError):  # Not every option suits every image.
            _run_operation(operation, arguments | change)


def _run_recipe(recipe: Recipe, sample: Sample) -> None:
    def image(reading: str, channel: int | str | None) -> CalibratedImage:
        own = (
            sample.gray
            if reading == "gray"
            else sample.labels
            if sample.reading == "gray"
            else sample
        )
        pixels, axes = own.pixels(), "ZYX"[-sample.ndim :]
        if isinstance(channel, int):
            pixels, axes = np.stack([pixels] * (channel + 1)), f"C{axes}"
        if any(step.entry.across is not None for step in recipe.steps):
            pixels, axes = np.stack([pixels] * _FRAMES), f"T{axes}"
        return CalibratedImage(pixels, axes, spacing, "µm", labels=own.reading == "labels")

    for depth in (1, 2)[: sample.ndim - 1]:
        spacing = dict(zip("XYZ", (1, 1, depth)[: sample.ndim], strict=False))
        recipe.run(None, {each.name: image(each.read, each.channel) for each in recipe.inputs})


def _usual_trials(names: Iterable[str], samples: Iterable[Sample]) -> Iterator[Trial]:
    recipes = {name: Recipe.load(name) for name in names if name not in catalog()}
    for sample in samples:
        for name in names:
            if name in recipes:
                if (recipes[name].inputs[0].read == "gray") == (sample.reading == "gray"):
                    yield Trial(f"{name}, {sample}", partial(_run_recipe, recipes[name], sample))
            elif _takes(operation := catalog()[name], sample):
                yield Trial(f"{name}, {sample}", partial(_run_usual_calls, operation, sample))


def trials() -> list[Trial]:
    """Return the trials. Their order is fixed, so that a count tells how far a warm-up is."""
    others = [name for name in (*bundled_names(), *catalog()) if name not in FIRST]
    small = [replace(each, is_small=True) for each in _USUAL]
    return [
        *_usual_trials(FIRST, _USUAL),
        *_usual_trials(others, small),
        *_usual_trials(FIRST, _RARER),
        *(
            Trial(f"{name}, its options, {sample}", partial(_run_options, operation, sample))
            for sample in small
            for name, operation in catalog().items()
            if sample.ndim == 2 and _takes(operation, sample)
        ),
    ]
