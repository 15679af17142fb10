"""Computing a live result from scratch, unless the one on show is still right."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._core.calling.stages import StageCache
from ..execution.outcome import Outcome
from ..execution.request import Request
from .follower import Follower


class Answer(NamedTuple):
    #: All that the result depends on.
    state: Any
    #: None if that state is on show already.
    outcome: Outcome | None
    follower: Follower | None


@dataclass
class WholeRun:
    request: Request
    #: Changes with the settings and the block.
    version: Any
    require_room: Callable[[], None]
    stages: StageCache
    #: The state of what is on show, and its follower.
    shown: Any = None
    follower: Follower | None = None
    #: Whether to start a follower.
    follows: bool = False

    def compute(self) -> Answer:
        request, marker = self.request, self.request.operation.marker
        if self.shown is None or self.shown[0] != self.version:
            self.follower = None
            self.require_room()
        inputs = request.load()
        versions = {key: (inputs[key].fingerprint, s) for key, s in request.step.inputs.items()}
        state = (self.version, versions)
        followed = (self.version, {**versions, marker or "": ()})
        if self.shown == (state if self.follower is None else followed):
            return Answer(self.shown, None, self.follower)
        self.follower = None  # Its memory is needed.
        if self.follows and (follower := Follower.start(request, inputs)):
            self.stages.clear()
            return Answer(followed, follower.outcome, follower)
        self.stages.versions = versions
        return Answer(state, request.compute(inputs, self.stages), None)
