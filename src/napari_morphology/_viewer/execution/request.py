"""One run of an operation on layers: frozen on the GUI thread, and computed on another."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ..._core.calling.stages import StageCache
from ..._core.catalog.kinds import Role
from ..._core.catalog.operations import POINTS, Operation, Result
from ..._core.space.boxes import Box
from ..._files.readings import in_memory
from ..._recipes.model import Source, Step
from ..._recipes.step_run import StepRun
from ..provenance.origins import InputImage, Provenance
from .inputs import Reader, Target
from .outcome import DisplayStyle, LayerGrid, Outcome

_TO_GRAY = {"source": "rgb", "target": "gray"}

#: The inputs of a request on its grid, by their keys.
Inputs = Mapping[str, InputImage]


@dataclass(frozen=True)
class Request:
    """A step, with a reader for each of its layers and the place of its result in the viewer."""

    #: The name of the source layer, with which the result's name starts.
    stem: str
    #: Its sources are named by the keys of its inputs, and so are the `readers`.
    step: Step
    readers: Mapping[str, Reader]
    target: Target
    grid: LayerGrid
    #: How the source is shown, and whether it is a Labels layer.
    style: DisplayStyle
    as_points: bool = False
    #: For a preview, the part of the computed pixels that is exact.
    keep: Box | None = None

    @property
    def operation(self) -> Operation:
        return self.step.entry

    @property
    def shape(self) -> tuple[int, ...]:
        return self.target.shape

    @property
    def name(self) -> str:
        return f"{self.stem} {self.operation.title.lower()}"

    def load(self) -> Inputs:
        """Read the layers. RGB becomes gray, unless the operation can work on each colour."""
        entry, inputs = self.operation, {key: self._read(key) for key in self.step.inputs}
        rgb = [
            key
            for key, source in self.step.inputs.items()
            if source.channel is None and inputs[key].image.axes.endswith("S")
        ]
        gives_gray = entry.result in (Result.SAME, Result.GRAY)
        if entry.source in rgb and gives_gray and entry.inputs[entry.source] is Role.IMAGE:
            return inputs
        return inputs | {key: _as_gray(inputs[key]) for key in rgb}

    def _read(self, key: str) -> InputImage:
        own = self.readers[key]()
        if self.keep is None:
            return own
        return replace(own, image=replace(own.image, data=in_memory(own.image.data)))

    def bind(self, inputs: Inputs) -> StepRun:
        images = {key: each.image for key, each in inputs.items()}
        return StepRun.bind(with_nan_for_gaps(self.step, inputs.values()), images, self.grid.adapt)

    def compute(self, inputs: Inputs | None = None, cache: StageCache | None = None) -> Outcome:
        inputs = inputs or self.load()
        return self.outcome(inputs, self.bind(inputs).compute(cache))

    def compute_all(self) -> list[Outcome]:
        """Return the result, and then the secondary outputs that Apply shows."""
        inputs = self.load()
        result = self.bind(inputs).compute()
        parts = [name for name, each in self.operation.secondary.items() if each.shown]
        return [self.outcome(inputs, result, part) for part in (None, *parts)]

    def outcome(self, inputs: Inputs, result: StepRun, part: str | None = None) -> Outcome:
        """Cut a result to its exact part, and return it with all that is needed to show it."""
        grid, name = self.grid, f"{self.name} {part}" if part else self.name
        provenance = Provenance.of(name, result, {key: each.origin for key, each in inputs.items()})
        if self.keep is not None and result.kind.is_array and not self.operation.colour:
            ndim = len(result.axes.removesuffix("S"))
            result = replace(result, value=result.value[self.keep[-ndim:]])
            grid = replace(grid, placement=grid.placement.shifted([s.start for s in self.keep]))
        part = part or (POINTS if self.as_points else None)
        return grid.outcome(
            name, result.secondary_output(part), replace(provenance, part=part), self.style
        )


def with_nan_for_gaps(step: Step, inputs: Iterable[InputImage]) -> Step:
    """Return the step so that an object which an image covers only in part is measured as NaN."""
    if "skip_nan" in step.entry.settings and any(each.has_gaps for each in inputs):
        return replace(step, settings={**step.settings, "skip_nan": False})
    return step


def _as_gray(rgb: InputImage) -> InputImage:
    step = Step("gray", "convert_color", {"image": Source("image")}, _TO_GRAY)
    result = StepRun.bind(step, {"image": rgb.image}).compute()
    provenance = Provenance.of(rgb.name, result, {"image": rgb.origin})
    return InputImage(rgb.name, result.calibrated, None, provenance)
