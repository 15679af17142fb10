"""The iterations of an operation, as a layer that computes the one on show."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.operations import Steps
from ..._core.errors import MorphologyError
from .outcome import Outcome
from .request import Request


class _Stack:
    """The steps along a first axis, for dask to slice."""

    def __init__(self, steps: Steps, last: Array) -> None:
        self.shape, self.dtype, self.ndim = (steps.count, *last.shape), last.dtype, last.ndim + 1
        # Moving through the slices of one step must not compute it again.
        self._at = lru_cache(maxsize=2)(steps.at)

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        chosen = np.arange(self.shape[0])[key[0]]
        parts = [self._at(step)[key[1:]] for step in np.ravel(chosen).tolist()]
        return np.stack(parts) if np.ndim(chosen) else parts[0]


def steps_outcome(request: Request) -> Outcome:
    """Return the operation's iterations as an outcome. The request must be for one frame."""
    import dask.array as da  # Slow to import.

    run = request.bind(request.load())
    if run.axes.endswith("S"):
        raise MorphologyError(
            "Steps can be shown for one channel only. Choose a channel, or convert the image to "
            "gray first."
        )
    steps = run.call.steps()
    first, last = steps.at(0), steps.at(steps.count - 1)
    outcome = request.grid.outcome(
        f"{request.name} steps", run.with_value(last), None, request.style
    )
    stack = da.from_array(
        _Stack(steps, last), (1, *last.shape), name=False, meta=np.empty(0, last.dtype)
    )
    placement = outcome.placement.with_axes(["step", *range(last.ndim)])
    return replace(outcome, data=stack, placement=placement).with_limits(np.stack([first, last]))
