"""One run of an operation on layers: frozen on the GUI thread, and computed on another."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..._core.calling.stages import StageCache
from ..._core.catalog.kinds import AxisChoice, Role
from ..._core.catalog.operations import POINTS, Operation, Result
from ..._core.space.boxes import Box
from ..._files.calibrated import CalibratedImage
from ..._files.readings import in_memory
from ..._recipes.applying import Binding, OperationResult
from ..._recipes.model import Source, Step
from ..._recipes.running import StepResult, bound, run_step, step_result
from ..layers.space import Space
from ..provenance.origins import InputImage, Provenance, fingerprint, stem_of
from .inputs import Snapshot
from .outcome import DisplayStyle, LayerGrid, Outcome

_TO_GRAY = {"source": "rgb", "target": "gray"}


#: The inputs of a request on its grid, by their keys.
Inputs = Mapping[str, InputImage]


@dataclass(frozen=True)
class Request:
    operation: Operation
    #: The inputs, by the names of the parameters or as in `Operation.spread`.
    inputs: Mapping[str, Snapshot]
    #: The settings, in the form that the operation's function takes.
    settings: Mapping[str, Any]
    space: Space
    #: The grid of the pixels to compute, without an axis of RGB samples.
    grid: LayerGrid
    shape: tuple[int, ...]
    #: How the source is shown, and whether it is a Labels layer.
    style: DisplayStyle = field(default_factory=DisplayStyle)
    as_points: bool = False
    #: For a preview, the part of the computed pixels that is exact.
    keep: Box | None = None

    @property
    def name(self) -> str:
        source = self.inputs[self.operation.source]
        return f"{stem_of(source.name, source.history)} {self.operation.title.lower()}"

    @property
    def keeps_colour(self) -> bool:
        """Return whether RGB is processed channel by channel, and not converted to gray."""
        operation, source = self.operation, self.inputs[self.operation.source]
        gray_to_gray = operation.result in (Result.SAME, Result.GRAY)
        gray_to_gray &= operation.inputs[operation.source] is Role.IMAGE
        return source.rgb and source.channel is None and gray_to_gray

    @property
    def step(self) -> Step:
        """Return the step that is run. A recipe of the result will hold the same step."""
        operation, space, settings = self.operation, self.space, dict(self.settings)
        for name, value in self.settings.items():
            if isinstance(operation.settings[name].kind, AxisChoice) and value is not None:
                settings[name] = "".join(space.letters[axis] for axis in value)
        if settings.get("labels") == (self.inputs[operation.source].reading == "labels"):
            del settings["labels"]
        sources = {key: Source(key, s.reading, s.channel) for key, s in self.inputs.items()}
        name = operation.name
        return Step(name, name, sources, settings, space.step_unit, space.spatial_letters)

    def load(self) -> Inputs:
        inputs = {}
        for key, snapshot in self.inputs.items():
            pixels = snapshot.pixels() if self.keep is None else in_memory(snapshot.pixels())
            own = fingerprint(pixels)
            image = snapshot.input(pixels, self.space.geometry, own)
            if snapshot.rgb and snapshot.channel is None and not self.keeps_colour:
                image = _as_gray(image)
            inputs[key] = replace(image, version=(*own, snapshot.reading, snapshot.channel))
        return inputs

    def binding(self, inputs: Inputs | None = None) -> Binding:
        return bound(self.step, _images(inputs or self.load()), self.grid.fit)

    def compute(self, inputs: Inputs | None = None, cache: StageCache | None = None) -> Outcome:
        inputs = inputs or self.load()
        return self.outcome(inputs, self.binding(inputs).run(cache))

    def compute_all(self) -> list[Outcome]:
        """The result, and the secondary outputs that Apply shows."""
        inputs = self.load()
        result = self.binding(inputs).run()
        parts = [name for name, each in self.operation.secondary.items() if each.shown]
        return [self.outcome(inputs, result, part) for part in (None, *parts)]

    def outcome(self, inputs: Inputs, result: OperationResult, part: str | None = None) -> Outcome:
        """Cut a result to its exact part, and return it with all that is needed to show it."""
        grid, name = self.grid, f"{self.name} {part}" if part else self.name
        provenance = _provenance(name, step_result(self.step, _images(inputs), result), inputs)
        if self.keep is not None and result.kind.is_array and not self.operation.colour:
            ndim = len(result.axes.removesuffix("S"))
            result = replace(result, plain=result.plain[self.keep[-ndim:]])
            grid = replace(grid, placement=grid.placement.shifted([s.start for s in self.keep]))
        part = part or (POINTS if self.as_points else None)
        return grid.outcome(name, result.part(part), replace(provenance, part=part), self.style)


def _images(inputs: Inputs) -> dict[str, CalibratedImage]:
    return {key: each.image for key, each in inputs.items()}


def _provenance(name: str, result: StepResult, inputs: Inputs) -> Provenance:
    return Provenance.of(name, result, {key: each.origin for key, each in inputs.items()})


def _as_gray(rgb: InputImage) -> InputImage:
    step = Step("gray", "convert_color", {"image": Source("image")}, _TO_GRAY)
    result = run_step(step, {"image": rgb.image})
    provenance = _provenance(rgb.name, result, {"image": rgb})
    return InputImage(rgb.name, result.calibrated, None, provenance)
