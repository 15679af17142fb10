"""Tuning the numbers of a recipe so that it gives labels which a user has corrected.

In each round every setting is tried higher and lower, and only the best change is kept. A change
must gain more than a few objects would by chance. Without that rule, a recipe follows the details
of one image and gets worse on others.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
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
from .model import Input, Output, Plan, Step, diameter_source, kind_of, needed_steps, needs_diameter
from .running import diameter_for, prepared_inputs, run_steps
from .settings import plain_setting

P = TypeVar("P", bound=Plan)
#: The settings that change together, each as the name of its step and its key.
Group = Sequence[tuple[str, str]]

_MOST_ROUNDS = 5
# Each pair is a factor and how often it is applied each way. The coarse one chooses a setting, and
# the fine ones refine its value.
_COARSE, _FINE = (2, 3), ((2**0.5, 1), (2**0.25, 1), (2**0.125, 1))
# The end of a range in which nothing changes is found by this many bisections.
_HALVINGS = 3
# A change must raise the score by the worth of this many objects, clipped to these limits.
_CHANCE_OBJECTS, _GAINS = 2.5, (0.005, 0.05)
# A search in one direction stops once the score has fallen by this much.
_MOST_LOSS = 0.02
_FOUND_IOU = 0.5


class Score(NamedTuple):
    #: The F1 score at an IoU of 0.5. For a mask it is Dice's coefficient of the pixels.
    f1: float
    #: The same with each pair of objects counted by its IoU, so that outlines matter too.
    overlap: float
    #: The number of true objects in an image, or for a mask the number of their pixels.
    true: float

    @property
    def objective(self) -> float:
        return (self.f1 + self.overlap) / 2


@dataclass(frozen=True)
class FitResult(Generic[P]):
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
    """Return the output to compare with labels: "labels" or "mask", or else the first image."""
    images = [each for each in recipe.outputs if kind_of(recipe, each).is_array]
    images += [Output(step.name) for step in needed_steps(recipe)[::-1] if step.entry.gives_array]
    if not images:
        raise MorphologyError(
            "The recipe makes no labels and no mask, so it cannot be fitted. Add a step such as "
            "Threshold."
        )
    named = [each for each in images if each.name.rpartition(".")[2] in ("labels", "mask")]
    return (named or images)[0]


def fit_recipe(
    recipe: P, examples: Sequence[tuple[Mapping[str, CalibratedImage], Any]]
) -> FitResult[P]:
    """Fit the recipe. Each example is its inputs by name, and the labels that it should give."""
    output = labels_output(recipe)
    plan = replace(recipe, outputs=(output,))
    steps, fixed = needed_steps(replace(plan, diameter_from=None)), _diameter_steps(plan)
    groups = [[(s.name, key)] for s in steps if s not in fixed for key in _tunables(s)][::-1]
    if not groups:
        raise MorphologyError(
            "The recipe has no number to fit. Give one of its steps a size or a level that is "
            "not 0."
        )
    if relative := [place for [place] in groups if place[1].startswith("relative.")]:
        # All sizes are also changed together, in case the measured diameter is wrong.
        groups.insert(0, relative)
    with without_warnings():
        cases = []
        for number, (given, labels) in enumerate(examples, 1):
            with located(f"Image {number}" if examples[1:] else "The image"):
                cases.append(_Example.of(plan, given, labels))
        first = _Trial.of(steps, output, cases)
        best = _search(first, groups)
    fitted = {step.name: step for step in best.steps}
    changes = {
        f"{step.name}.{key}": (_display_value(old), _display_value(new))
        for step in steps
        for key, old in _tunables(step).items()
        if (new := _tunables(fitted[step.name])[key]) != old
    }
    new_steps = tuple(fitted.get(step.name, step) for step in recipe.steps)
    return FitResult(replace(recipe, steps=new_steps), first.score, best.score, changes)


def _diameter_steps(plan: Plan) -> list[Step]:
    """Return the steps that the diameter depends on. It is measured once, so they must stay."""
    source = diameter_source(plan).name
    if plan.diameter or source in plan.input_names or not needs_diameter(plan):
        return []
    return needed_steps(replace(plan, outputs=(Output(source),)))


def _tunables(step: Step) -> dict[str, Any]:
    """Return the settings that can be fitted. One that is 0 or absent is off, and stays so."""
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


def _display_value(value: Any) -> Any:
    """Return the value as a user reads it. Equal numbers for all axes are shown as one."""
    return plain_setting(value[0] if isinstance(value, tuple) and len(set(value)) == 1 else value)


def _scale(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(_scale(each, factor) for each in value)
    if type(value) in FAMILIES.values():
        return replace(value, radius=_scale(value.radius, factor))
    return float(f"{value * factor:.3g}")


@dataclass(frozen=True)
class _Example:
    #: The inputs, and the result of each step once it has run.
    images: Mapping[str, CalibratedImage]
    diameter: float | None
    truth: Array

    @classmethod
    def of(cls, plan: Plan, given: Mapping[str, CalibratedImage], labels: Any) -> "_Example":
        prepared = prepared_inputs(plan, given)
        inputs = {name: replace(each, data=in_memory(each.data)) for name, each in prepared.items()}
        pixels = labels.data if isinstance(labels, CalibratedImage) else labels
        truth = as_objects("labels", clean(np.array(in_memory(as_input("labels", pixels)))))
        if not truth.any():
            raise MorphologyError(
                "The corrected labels are empty, so there is nothing to fit to. Choose labels "
                "that have objects."
            )
        is_mask = not ((truth != 0) & (truth != truth.max())).any()
        return cls(inputs, diameter_for(plan, inputs), truth != 0 if is_mask else truth)


@dataclass(frozen=True)
class _Trial:
    steps: Sequence[Step]
    output: Output
    cases: Sequence[_Example]
    score: Score

    @classmethod
    def of(
        cls, steps: Sequence[Step], output: Output, cases: Sequence[_Example], start: int = 0
    ) -> "_Trial":
        """Run and score the steps. The cases already hold the results of those before `start`."""
        pending, done, scores = {step.name for step in steps[start:]}, [], []
        for case in cases:
            known = {name: each for name, each in case.images.items() if name not in pending}
            rest = Plan(
                tuple(map(Input, known)), tuple(steps[start:]), (output,), "", case.diameter
            )
            for result in run_steps(rest, dict(known)):
                known[result.step.name] = result.calibrated
            predicted = result.secondary_output(output.part).calibrated
            scores.append(_score(predicted, case.truth, steps[-1].space, output.name))
            done.append(replace(case, images=known))
        return cls(steps, output, done, Score(*np.mean(scores, axis=0).tolist()))

    def with_scaled(self, group: Group, factor: float) -> "_Trial":
        steps = {step.name: step for step in self.steps}
        for name, key in group:
            steps[name] = changed_step(
                steps[name], key, _scale(_tunables(steps[name])[key], factor)
            )
        start = min(list(steps).index(name) for name, _ in group)
        return self.of(list(steps.values()), self.output, self.cases, start)


def _search(first: _Trial, groups: Sequence[Group]) -> _Trial:
    def objective(trial: _Trial) -> float:
        return trial.score.objective if trial.score.f1 >= first.score.f1 else 0

    best, least_gain = (
        first,
        np.clip(_CHANCE_OBJECTS / (first.score.true * len(first.cases)), *_GAINS),
    )
    for number in range(_MOST_ROUNDS):
        start, chosen = best, None
        for index, group in enumerate(groups):
            with progress_scope(number * len(groups) + index, _MOST_ROUNDS * len(groups)):
                for trial in _trials_along(start, group, *_COARSE):
                    # Of two trials that are about as good, the earlier has the smaller change.
                    if objective(trial) > objective(best) + _GAINS[0] / 2:
                        best, chosen = trial, group
        for stride in _FINE if chosen else ():
            with progress_scope((number + 1) * len(groups) - 1, _MOST_ROUNDS * len(groups)):
                best = max([best, *_trials_along(best, chosen or (), *stride)], key=objective)
        if objective(best) < objective(start) + least_gain:
            return start
    return best


def _trials_along(start: _Trial, group: Group, factor: float, strides: int) -> Iterator[_Trial]:
    for way, base in enumerate((factor, 1 / factor)):
        # An error says that the value has left the setting's range.
        with progress_scope(way, 2), suppress(MorphologyError):
            unchanged = 0.0
            for stride in range(1, strides + 1):
                with progress_scope(stride - 1, strides):
                    trial = start.with_scaled(group, base**stride)
                yield trial
                if trial.score == start.score:
                    unchanged = stride
                elif trial.score.objective < start.score.objective - _MOST_LOSS:
                    break
            # The best value may lie just beyond such a range, as a size between debris and nuclei.
            changed = unchanged + 1
            for _ in range(_HALVINGS if 0 < unchanged < strides else 0):
                middle = (unchanged + changed) / 2
                with progress_scope(strides - 1, strides):
                    trial = start.with_scaled(group, base**middle)
                yield trial
                is_no_worse = trial.score.objective >= start.score.objective
                unchanged, changed = (middle, changed) if is_no_worse else (unchanged, middle)


def _score(predicted: CalibratedImage, truth: Array, space: str, name: str) -> Score:
    if not predicted.labels and predicted.data.dtype != np.bool_:
        raise MorphologyError(
            f"The recipe's result {name!r} is a gray image, but fitting needs labels or a mask. "
            "Add a step such as Threshold."
        )
    if predicted.data.squeeze().shape != truth.squeeze().shape:
        raise MorphologyError(
            f"The labels have the shape {truth.shape}, but the recipe's result has the shape "
            f"{predicted.data.shape}. Choose the labels that belong to this image."
        )
    counts = np.zeros(4)
    for own, true in _labelled_frames(predicted, truth.reshape(predicted.data.shape), space):
        if own.dtype == np.bool_:
            both = np.count_nonzero(own & (true != 0))
            counts += np.array([both, both, np.count_nonzero(own), np.count_nonzero(true)])
        else:
            shared = overlaps(own, with_ids(true))
            iou, objects = Matches.of(shared).iou, [sizes(shared, at).counts.size for at in (0, 1)]
            counts += np.array([np.count_nonzero(iou >= _FOUND_IOU), iou.sum(), *objects])
    found, overlap, of_recipe, of_user = counts.tolist()
    return Score(2 * found / (of_recipe + of_user), 2 * overlap / (of_recipe + of_user), of_user)


def _labelled_frames(predicted: CalibratedImage, truth: Array, space: str) -> Iterator[list[Array]]:
    """Yield both images for each frame with a true label. The user has not done the others."""
    looped = [at for at, letter in enumerate(predicted.axes) if letter not in space]
    both = [np.moveaxis(each, looped, range(len(looped))) for each in (predicted.data, truth)]
    for index in np.ndindex(*both[0].shape[: len(looped)]):
        if both[1][index].any():
            yield [np.ascontiguousarray(each[index]) for each in both]
