"""The steps that led to a result, as a recipe."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.arrays import is_lazy
from ..._core.catalog.kinds import AxisChoice
from ..._core.catalog.operations import Result
from ..._core.errors import MorphologyError, located
from ..._core.space.geometry import Geometry
from ..._files.calibrated import CalibratedImage
from ..._recipes.bundles import bundled_like, subrecipe_steps
from ..._recipes.model import Input, Output, Plan, Source, Step, distinct
from ..._recipes.recipe import Recipe
from .origins import InputImage, Origin, Provenance, fingerprint


@dataclass(frozen=True)
class Recording:
    #: It stores no pixels yet.
    recipe: Recipe
    #: For each input, the pixels that it had and the file that they were opened from.
    images: Mapping[str, CalibratedImage]
    paths: Mapping[str, str | None]
    #: The axes of the result.
    axes: str


@dataclass(frozen=True)
class _RecipeImage:
    """An input or the result of a step, as the recipe will have it."""

    name: str
    axes: str
    reading: str | None


def record(last: Provenance) -> Recording:
    return _Recorder(last).recording()


def _uses(made: Provenance) -> list[tuple[str, Origin]]:
    return sorted(made.origins.items(), key=lambda item: item[0] != made.step.entry.source)


def _chain(made: Provenance, seen: set[Provenance]) -> Iterator[Provenance]:
    """Yield each step after the steps that it uses."""
    seen.add(made)
    for _, origin in _uses(made):
        if isinstance(origin, Provenance) and origin not in seen:
            yield from _chain(origin, seen)
    yield made


def _is_equal(first: Any, second: Any) -> bool:
    if is_lazy(first) or is_lazy(second):
        return is_lazy(first) and is_lazy(second) and fingerprint(first) == fingerprint(second)
    if first.__array_interface__ == second.__array_interface__:
        return True
    return first.dtype == second.dtype and np.array_equal(first, second, equal_nan=True)


def _calibration(chain: list[Provenance]) -> Geometry | None:
    """Return the voxel size that the steps with lengths used. A recipe has only one."""
    measuring = [each for each in chain if each.step.unit and each.geometry.spacing]
    if not measuring:
        return None
    widest = max(measuring, key=lambda each: len(each.geometry.spacing))
    for each in measuring:
        own, common = each.geometry, widest.geometry
        if own.unit != common.unit or not own.spacing.items() <= common.spacing.items():
            raise MorphologyError(
                f"{each.name} and {widest.name} were made with different voxel sizes, but a "
                "recipe has only one. Set the voxel size of the image, and make both results "
                "again."
            )
    return widest.geometry


def _bundled_run(chain: list[Provenance]) -> Plan | None:
    """Return the first bundled recipe that the user ran and then joined with further steps."""
    for run in (each.recipe for each in chain):
        is_part = run is not None and any(each.recipe is not run for each in chain)
        if run and is_part and len(run.inputs) == 1 and bundled_like(run.steps):
            return run
    return None


class _Recorder:
    def __init__(self, last: Provenance) -> None:
        self._chain = list(_chain(last, set()))
        self._steps: list[Step] = []
        self._known: dict[Origin, _RecipeImage] = {}
        # Each step took its own copy of a layer, and the recipe has one input for all of them.
        self._first: dict[InputImage, InputImage] = {}
        self._readings: dict[InputImage, set[str | None]] = {}
        for made in self._chain:
            for key, origin in _uses(made):
                if isinstance(origin, InputImage):
                    same = (e for e in self._readings if _is_equal(e.image.data, origin.image.data))
                    first = self._first[origin] = next(same, origin)
                    self._readings.setdefault(first, set()).add(made.step.inputs[key].read)
        # The files of a batch take the place of the first input, so that must be no hand edit.
        inputs = sorted(
            self._readings, key=lambda each: (each.path is None, "gray" not in self._readings[each])
        )
        names = distinct(each.name.strip() or "image" for each in inputs)
        self._names = dict(zip(inputs, names, strict=True))
        # Its steps stay as that recipe has them, so that their sizes follow each new image.
        self._bundled = _bundled_run(self._chain)
        self._part: dict[str, Step] = {}
        self._part_source: Source | None = None

    def recording(self) -> Recording:
        calibration = _calibration(self._chain)
        for made in self._chain:
            with located(made.name):
                self._known[made] = self._add(made)
        last, inputs, images = self._chain[-1], [], {}
        for each, name in self._names.items():
            named, own = self._known[each], calibration or each.image
            inputs.append(Input(name, named.reading or "gray"))
            spacing = {a: size for a, size in own.spacing.items() if a in named.axes}
            images[name] = replace(each.image, axes=named.axes, spacing=spacing, unit=own.unit)
        outputs = [Output(self._known[last].name, last.part)]
        measured = last.origins[last.step.entry.source]
        if last.step.entry.result is Result.TABLE and isinstance(measured, Provenance):
            outputs.insert(0, Output(self._known[measured].name))
        recipe = Recipe(tuple(inputs), tuple(self._steps), tuple(outputs))
        if self._bundled and any(step.relative for step in recipe.steps):
            sized = None if self._part_source == Source(inputs[0].name) else self._part_source
            recipe = replace(recipe, diameter=self._bundled.diameter, diameter_from=sized)
        paths = {name: each.path for each, name in self._names.items()}
        return Recording(recipe, images, paths, self._known[last].axes)

    def _input(self, origin: InputImage, axes: str) -> _RecipeImage:
        first = self._first[origin]
        # "gray" leaves the pixels as they are, for each step to read in its own way.
        reading, *others = self._readings[first]
        named = _RecipeImage(self._names[first], axes, "gray" if others else reading)
        return self._known.setdefault(first, named)

    def _part_step(self, run: Plan, name: str, source: Source) -> Step:
        """Return a step of the bundled recipe. The first one's `source` is that recipe's input."""
        if not self._part:
            self._part_source = replace(source, read=None)
            prefix = distinct([bundled_like(run.steps) or ""], self._names.values())[0]
            steps = subrecipe_steps(run, prefix, self._part_source)
            self._part = {own.name: each for own, each in zip(run.steps, steps, strict=True)}
        return self._part[name]

    def _add(self, made: Provenance) -> _RecipeImage:
        step, sources = made.step, {}
        # The user may have named the axes differently in each widget, and a recipe has one way.
        letters: dict[int, int] = {}
        for key, origin in _uses(made):
            own, source = made.input_axes[key], step.inputs[key]
            if isinstance(origin, InputImage):
                named = self._input(origin, own.translate(letters))
            else:
                named = self._known[origin]
            letters = str.maketrans(own, named.axes) | letters
            read = None if source.read == named.reading else source.read
            sources[key] = Source(named.name, read, source.channel)
        if self._bundled and made.recipe is self._bundled and step.entry.gives_array:
            part = self._part_step(self._bundled, step.name, sources[step.entry.source])
            self._steps.append(part)
            return _RecipeImage(part.name, made.axes.translate(letters), made.reading)
        sides = {
            name: value.translate(letters)
            for name, value in step.settings.items()
            if isinstance(step.entry.settings[name].kind, AxisChoice)
        }
        taken = [*self._names.values(), *(each.name for each in self._steps)]
        (name,) = distinct([step.operation], taken)
        space, settings = step.space.translate(letters), {**step.settings, **sides}
        self._steps.append(replace(step, name=name, inputs=sources, settings=settings, space=space))
        return _RecipeImage(name, made.axes.translate(letters), made.reading)
