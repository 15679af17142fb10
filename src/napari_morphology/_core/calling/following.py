"""Adapt an operation's `Updater`, which works on one frame, to the whole arrays of a call."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import fits_in_memory
from .calls import Call
from .updates import Patch, Updater

# An updater may hold this many bytes for each pixel, beyond what a run needs.
_HELD_BYTES = 16


def follow(call: Call) -> Updater | None:
    """Run `call`, and return an updater that follows edits of its markers.

    Return None if each edit needs a whole run: the operation or these settings have no updater,
    there are no markers, there is not just one frame, or memory is short.
    """
    operation, grid = call.operation, call.grid
    pixels = math.prod(grid.array_shape)
    if operation.updates is None or operation.marker not in call.arrays or call.is_lazy:
        return None
    if pixels != math.prod(grid.shape) or not pixels:
        return None
    if not fits_in_memory(call.memory + _HELD_BYTES * pixels):
        return None
    frames = call.frames((0,) * len(grid.looped_axes))
    arguments, convert = call.prepare(frames)
    updater = operation.updates(**arguments)
    # The updater has its own record of the markers, and `convert` must not keep a second.
    del frames[operation.marker or ""]
    return None if updater is None else _CallUpdater(replace(call, arrays={}), updater, convert)


class _CallUpdater:
    def __init__(self, call: Call, updater: Updater, convert: Callable[[Any], Any]) -> None:
        self._call, self._updater, self._convert = call, updater, convert

    def result(self) -> Array:
        return np.ascontiguousarray(self._call.grid.unframe(self._convert(self._updater.result())))

    def update(self, edit: Patch) -> Patch:
        call, grid = self._call, self._call.grid
        values = (
            grid.frame(edit.values, (0,) * len(grid.looped_axes)) if edit.is_box else edit.values
        )
        where = tuple(edit.where[axis] for axis in grid.axes)
        assert call.operation.marker is not None
        patch = self._updater.update(Patch(where, call.read(call.operation.marker, values)))
        # All other axes have the length 1.
        other = slice(0, 1) if patch.is_box else np.zeros(patch.values.size, np.intp)
        along = dict(zip(grid.axes, patch.where, strict=True))
        values = self._convert(patch.values)
        return Patch(
            tuple(along.get(axis, other) for axis in range(len(grid.array_shape))),
            grid.unframe(values) if patch.is_box else values,
        )
