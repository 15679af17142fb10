"""Tuning the numbers of a recipe so that it gives labels which a user has corrected.

It is a coordinate search: one setting at a time is multiplied or divided, by ever smaller factors.
A change must gain enough to be kept, so that a recipe does not follow the chance of one image.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._core.arrays import Array, as_input, as_objects, clean
from .._core.catalog import kinds
from .._core.errors import MorphologyError, located
from .._core.footprints.shapes import FAMILIES
from .._core.jobs import progress_scope, without_warnings
from .._files.calibrated import CalibratedImage
from .._files.readings import in_memory
from .._primitives.measures.overlaps import Matches, overlaps, sizes
from .._primitives.objects.components import with_ids
from .document import changed_step
from .model import Input, Output, Plan, Step, kind_of, needed_steps, needs_diameter
from .relative import typical_diameter
from .running import diameter_image, prepared_inputs, run_steps
from .settings import plain_setting

P = TypeVar("P", bound=Plan)

# The factors of each round. The wide ones get across ranges in which nothing changes.
_ROUNDS = (2, 4), (2**0.5, 2), (2**0.25,)
_LEAST_GAIN = 0.003
_FOUND_IOU = 0.5


class Score(NamedTuple):
    #: At an IoU of 0.5. For a mask it is that of the pixels, which is Dice's coefficient.
    f1: float
    #: The same with each pair of objects counted by its IoU, so that outlines matter too.
    overlap: float

    @property
    def merit(self) -> float:
        return (self.f1 + self.overlap) / 2


@dataclass(frozen=True)
class Fitting(Generic[P]):
    recipe: P
    before: Score
    after: Score
    #: The old and the new value of each setting that has changed, by its key for `--set`.
    changes: Mapping[str, tuple[Any, Any]]

    @property
    def summary(self) -> str:
        before, after = self.before, self.after
        if not self.changes:
            return f"No other settings fit your labels better. The F1 score stays {before.f1:.3f}."
        changes = ", ".join(f"{key} {old} → {new}" for key, (old, new) in self.changes.items())
        return (
            f"The F1 score was {before.f1:.3f} and is now {after.f1:.3f}. The overlap was "
            f"{before.overlap:.3f} and is now {after.overlap:.3f}. Changed: {changes}."
        )


def labels_output(recipe: Plan) -> Output:
    """The result that is compared with labels: "labels" or "mask", or else the first image."""
    images = [each for each in recipe.outputs if kind_of(recipe, each).is_array]
    images += [Output(step.name) for step in needed_steps(recipe)[::-1] if step.entry.gives_array]
    if not images:
        raise MorphologyError("The recipe makes no labels and no mask, so it cannot be fitted.")
    named = [each for each in images if each.name.rpartition(".")[2] in ("labels", "mask")]
    return (named or images)[0]


def fit_recipe(
    recipe: P, examples: Sequence[tuple[Mapping[str, CalibratedImage], Any]]
) -> Fitting[P]:
    """Each example is the inputs of the recipe by name, and the labels that it should give."""
    output = labels_output(recipe)
    plan = Plan(recipe.inputs, recipe.steps, (output,), diameter=recipe.diameter)
    steps = needed_steps(plan)
    moves = [[(step.name, key)] for step in steps for key in _numbers(step)][::-1]
    if not moves:
        raise MorphologyError("The recipe has no number to fit: give a step a size or a level.")
    if relative := [place for [place] in moves if place[1].startswith("relative.")]:
        # All sizes together, in case the measured diameter is off.
        moves.insert(0, relative)
    turns = [(factors, move) for factors in _ROUNDS for move in moves]
    with without_warnings():
        cases = []
        for number, (given, labels) in enumerate(examples, 1):
            with located(f"Image {number}" if examples[1:] else "The image"):
                cases.append(_Case.of(plan, given, labels))
        best = first = _Trial.of(steps, output, cases)
        for index, (factors, move) in enumerate(turns):
            with progress_scope(index, len(turns)):
                best = _best_along(best, move, factors, first.score.f1)
    fitted = {step.name: step for step in best.steps}
    changes = {
        f"{step.name}.{key}": (plain_setting(old), plain_setting(new))
        for step in steps
        for key, old in _numbers(step).items()
        if (new := _numbers(fitted[step.name])[key]) != old
    }
    new_steps = tuple(fitted.get(step.name, step) for step in recipe.steps)
    return Fitting(replace(recipe, steps=new_steps), first.score, best.score, changes)


def _numbers(step: Step) -> dict[str, Any]:
    """The settings that can be fitted, by their keys. One that is 0 or absent is switched off."""
    found = {}
    for name, parameter in step.entry.settings.items():
        value = step.relative.get(name, step.settings.get(name, parameter.default))
        if isinstance(kind := parameter.kind, kinds.Number):
            # Whole numbers without a unit are ids and counts.
            is_free = kind.unit != "angle" and bool(kind.unit or not kind.integer) and bool(value)
        elif isinstance(kind, kinds.Lengths | kinds.Vector):
            is_free = isinstance(value, tuple | int | float) and bool(np.any(value))
        else:
            is_free = type(value) in FAMILIES.values()
        if is_free:
            found[f"relative.{name}" if name in step.relative else name] = value
    return found


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(_scaled(each, factor) for each in value)
    if type(value) in FAMILIES.values():
        return replace(value, radius=_scaled(value.radius, factor))
    return float(f"{value * factor:.3g}")


@dataclass(frozen=True)
class _Case:
    #: The inputs, and the result of each step once it has run.
    images: Mapping[str, CalibratedImage]
    diameter: float | None
    truth: Array

    @classmethod
    def of(cls, plan: Plan, given: Mapping[str, CalibratedImage], labels: Any) -> "_Case":
        prepared = prepared_inputs(plan, given)
        inputs = {name: replace(each, data=in_memory(each.data)) for name, each in prepared.items()}
        diameter = plan.diameter
        if diameter is None and needs_diameter(plan):
            diameter = typical_diameter(diameter_image(plan, inputs))
        pixels = labels.data if isinstance(labels, CalibratedImage) else labels
        truth = as_objects("labels", clean(np.array(in_memory(as_input("labels", pixels)))))
        if not truth.any():
            raise MorphologyError("Its labels are empty, so there is nothing to fit to.")
        is_mask = not ((truth != 0) & (truth != truth.max())).any()
        return cls(inputs, diameter, truth != 0 if is_mask else truth)


@dataclass(frozen=True)
class _Trial:
    steps: Sequence[Step]
    output: Output
    cases: Sequence[_Case]
    score: Score

    @classmethod
    def of(
        cls, steps: Sequence[Step], output: Output, cases: Sequence[_Case], start: int = 0
    ) -> "_Trial":
        """The results of the steps before `start` are in the cases already."""
        due, done, scores = {step.name for step in steps[start:]}, [], []
        for case in cases:
            known = {name: each for name, each in case.images.items() if name not in due}
            rest = Plan(
                tuple(map(Input, known)), tuple(steps[start:]), (output,), "", case.diameter
            )
            for result in run_steps(rest, dict(known)):
                known[result.step.name] = result.calibrated
            made = result.part(output.part).calibrated
            scores.append(_score(made, case.truth, steps[-1].space, output.name))
            done.append(replace(case, images=known))
        return cls(steps, output, done, Score(*np.mean(scores, axis=0).tolist()))

    def moved(self, move: Sequence[tuple[str, str]], factor: float) -> "_Trial":
        steps = {step.name: step for step in self.steps}
        for name, key in move:
            steps[name] = changed_step(
                steps[name], key, _scaled(_numbers(steps[name])[key], factor)
            )
        start = min(list(steps).index(name) for name, _ in move)
        return self.of(list(steps.values()), self.output, self.cases, start)


def _best_along(
    start: _Trial, move: Sequence[tuple[str, str]], factors: Sequence[float], least_f1: float
) -> _Trial:
    best, both_ways = start, [each for factor in factors for each in (factor, 1 / factor)]
    for index, factor in enumerate(both_ways):
        try:
            with progress_scope(index, len(both_ways)):
                trial = start.moved(move, factor)
        except MorphologyError:
            continue  # The value is out of the setting's range.
        if trial.score.merit > best.score.merit + _LEAST_GAIN and trial.score.f1 >= least_f1:
            best = trial
    return best


def _score(made: CalibratedImage, truth: Array, space: str, name: str) -> Score:
    if not made.labels and made.data.dtype != np.bool_:
        raise MorphologyError(f"The recipe's result {name!r} is a gray image, and not labels.")
    if made.data.squeeze().shape != truth.squeeze().shape:
        raise MorphologyError(
            f"The labels have the shape {truth.shape}, and the recipe's result has "
            f"{made.data.shape}: choose the labels of this image."
        )
    found = overlap = total = 0.0
    for own, true in _labelled_frames(made, truth.reshape(made.data.shape), space):
        if own.dtype == np.bool_:
            both = np.count_nonzero(own & (true != 0))
            found, overlap = found + both, overlap + both
            total += np.count_nonzero(own) + np.count_nonzero(true)
        else:
            shared = overlaps(own, with_ids(true))
            iou = Matches.of(shared).iou
            found, overlap = found + np.count_nonzero(iou >= _FOUND_IOU), overlap + iou.sum()
            total += sizes(shared, 0).counts.size + sizes(shared, 1).counts.size
    return Score(2 * found / total, 2 * overlap / total)


def _labelled_frames(made: CalibratedImage, truth: Array, space: str) -> Iterator[list[Array]]:
    """A frame without any label is taken as one that the user has not looked at."""
    looped = [at for at, letter in enumerate(made.axes) if letter not in space]
    both = [np.moveaxis(each, looped, range(len(looped))) for each in (made.data, truth)]
    for index in np.ndindex(*both[0].shape[: len(looped)]):
        if both[1][index].any():
            yield [np.ascontiguousarray(each[index]) for each in both]
