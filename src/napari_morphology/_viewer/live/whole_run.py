"""Compute a live result from scratch, unless the one that is shown is still right."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._core.calling.stages import StageCache
from ..execution.outcome import Outcome
from ..execution.request import Request
from .follower import Follower


class RunResult(NamedTuple):
    #: All that the result depends on.
    state: Any
    #: This is None if the result of that state is shown already.
    outcome: Outcome | None
    follower: Follower | None


@dataclass
class WholeRun:
    request: Request
    #: This changes with the settings and the block.
    version: Any
    check_memory: Callable[[], None]
    stages: StageCache
    #: The state of the result that is shown, and its follower.
    shown: Any = None
    follower: Follower | None = None
    #: Whether to start a follower.
    starts_follower: bool = False

    def compute(self) -> RunResult:
        request, marker = self.request, self.request.operation.marker
        if self.shown is None or self.shown[0] != self.version:
            self.follower = None
            self.check_memory()
        inputs = request.load()
        # Images and points have no document, and napari redraws them also when nothing has changed.
        versions = {key: (inputs[key].fingerprint, s) for key, s in request.step.inputs.items()}
        state = (self.version, versions)
        state_without_markers = (self.version, {**versions, marker or "": ()})
        if self.shown == (state if self.follower is None else state_without_markers):
            return RunResult(self.shown, None, self.follower)
        self.follower = None  # Its memory is needed.
        if self.starts_follower and (follower := Follower.start(request, inputs)):
            self.stages.clear()
            return RunResult(state_without_markers, follower.outcome, follower)
        self.stages.versions = versions
        return RunResult(state, request.compute(inputs, self.stages), None)
