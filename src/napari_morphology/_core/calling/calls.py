"""One call of an operation: its arguments checked, then its function run on each frame."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, as_input, as_objects, clean, foreground, is_lazy, refuse_nan, saturate
from ..catalog.kinds import Role
from ..catalog.operations import Operation, Position, Result, Steps
from ..errors import MorphologyError, require_memory
from ..jobs import checkpoint, progress_scope
from ..space.grid import Grid, as_axes
from ..words import sentence
from .stages import StageCache

_LESS_MEMORY = "crop it, work on each slice, or open it lazily as a dask or zarr array"


@dataclass(frozen=True)
class Call:
    operation: Operation
    #: The inputs that were given, all of one shape. They may be lazy.
    arrays: Mapping[str, Any]
    #: Checked settings, and None for each input that was left out.
    settings: Mapping[str, Any]
    grid: Grid
    #: Keeps the stages for the next call. It is used only for a single frame in memory.
    cache: StageCache | None = None

    @classmethod
    def bind(cls, operation: Operation, arguments: Mapping[str, Any]) -> "Call":
        """Check `arguments`, given by name; defaults fill what is absent."""
        arguments = operation.with_number(arguments)
        values = {name: arguments.get(name, p.default) for name, p in operation.parameters.items()}
        given = [
            n for n, p in operation.parameters.items() if values[n] is not None or not p.optional
        ]
        images = {name: values.pop(name) for name in given if name in operation.inputs}
        arrays = {k: as_input(k, image) for k, image in operation.flatten_inputs(images).items()}
        shape = tuple(arrays[operation.source].shape)
        axes, spacing = arguments.get("axes"), arguments.get("spacing")
        if operation.colour:
            as_axes("axes", () if axes is None else axes, len(shape))
            axes = -1

        def checked(grid: Grid) -> dict[str, Any]:
            return {
                name: operation.parameters[name].kind.check(name, value, grid)
                if name in given
                else None
                for name, value in values.items()
            }

        if (across := operation.across) is None:
            grid = Grid.of(shape, axes, spacing)
        else:
            name, axis = (across, values[across]) if isinstance(across, str) else ("time", across)
            grid = Grid.stacked(shape, as_axes(name, [axis], len(shape))[0], axes, spacing)
        settings = checked(grid)
        if operation.is_planar(settings):
            grid = Grid.of(shape, axes, spacing, least_ndim=2)
            settings = checked(grid)
            if grid.ndim > 2:
                raise MorphologyError(
                    f"With these settings, {operation.name} works only in 2D, but the image has "
                    f"the shape {shape}. Work on each slice (in Python, axes=(-2, -1))."
                )
        fitted = {n: _broadcast(n, array, operation.source, grid) for n, array in arrays.items()}
        return cls(operation, fitted, settings, grid)

    @property
    def is_lazy(self) -> bool:
        return any(map(is_lazy, self.arrays.values()))

    @property
    def reach(self) -> tuple[int, ...] | None:
        """Return the reach along each axis of the whole array, or None for a global operation."""
        reach = self.operation.reach(self.settings, self.grid)
        if reach is None:
            return None
        along = dict(zip(self.grid.axes, reach, strict=True))
        shape = self.grid.array_shape
        return tuple(min(int(along.get(axis, 0)), length) for axis, length in enumerate(shape))

    @property
    def memory(self) -> int:
        """Estimate the bytes that `run` needs, for the whole result and the work on one frame."""
        source = self.arrays[self.operation.source]
        working = source.size if self.operation.colour else math.prod(self.grid.shape)
        return (source.size + 3 * working) * source.itemsize + working * self.operation.scratch

    def frames(self, index: tuple[int, ...]) -> dict[str, Any]:
        return {name: self.grid.frame(array, index) for name, array in self.arrays.items()}

    def position(self, index: tuple[int, ...]) -> Position:
        return {f"axis_{a}": at for a, at in zip(self.grid.looped_axes, index, strict=True)}

    def run(self) -> Any:
        """Compute the result. The inputs must be in memory."""
        source = self.arrays[self.operation.source]
        what = f"An image of the shape {source.shape}"
        require_memory(self.memory, what, _LESS_MEMORY)
        try:
            if self.operation.colour:
                return self.run_frame(self.arrays)
            if self.grid.is_one_frame and self.operation.gives_array and source.size:
                return np.ascontiguousarray(self.run_frame(self.arrays))
            return self._run_frames() if source.size else self._run_empty()
        except MemoryError as error:
            raise MorphologyError(f"{what} ran out of memory. {sentence(_LESS_MEMORY)}") from error

    def run_frame(self, frames: Mapping[str, Array]) -> Any:
        """Compute the result for one frame, or for a block of a frame that has the same axes."""
        arguments, convert = self.prepare(frames)
        result = self.operation.body(**arguments)
        checkpoint(1)
        return convert(result)

    def steps(self) -> Steps:
        """Return the iterations on the first frame, each with the axes of the whole array."""
        assert self.operation.steps is not None
        arguments, convert = self.prepare(self.frames((0,) * len(self.grid.looped_axes)))
        steps = self.operation.steps(**arguments)
        return Steps(steps.count, lambda step: self.grid.unframe(convert(steps.at(step))))

    def merge(self, results: list[tuple[Position, Any]]) -> Any:
        """Merge the tables or curves of the frames into one result."""
        return (self.operation.merge or join_tables)(results)

    def prepare(self, frames: Mapping[str, Array]) -> tuple[dict[str, Any], Callable[[Any], Any]]:
        """Return the function's arguments, and a function that converts its result."""
        operation = self.operation
        arrays = {name: self.read(name, np.asarray(frame)) for name, frame in frames.items()}
        given = frames[operation.source].dtype.newbyteorder("=")
        is_line = operation.is_planar(self.settings) and self.grid.ndim == 1
        grid = self.grid
        if is_line:
            arrays = {name: array[np.newaxis] for name, array in arrays.items()}
            grid = Grid.of((1, *grid.shape), spacing=grid.spacing * 2, least_ndim=2)

        def convert(result: Any) -> Any:
            if not isinstance(result, np.ndarray):
                return result
            if operation.result is Result.SAME and given.kind == "f":
                result = saturate(result, given)
            if any(np.may_share_memory(result, frame) for frame in frames.values()):
                result = result.copy()
            return result[0] if is_line else result

        return operation.with_stages(self.arguments(arrays, grid), self.cache), convert

    def arguments(self, frames: Mapping[str, Any], grid: Grid) -> dict[str, Any]:
        """Return the arguments for the function or its chunked form, on clean frames."""
        absent = dict.fromkeys(self.operation.inputs)
        extra = {"grid": grid} if self.operation.takes_spacing else {}
        return {**absent, **self.settings, **self.operation.group_inputs(frames), **extra}

    def read(self, name: str, frame: Array) -> Array:
        """Convert a frame or block of the input `name` to what the operation's function expects."""
        role, array = self.operation.role_of(name), clean(frame)
        if role is Role.REGION:
            return foreground(array)
        is_labels = name == self.operation.source and self.settings.get("labels")
        if is_labels or role in (Role.OBJECTS, Role.SEEDS):
            return as_objects(name, array)
        if self.operation.nan == "refuse":
            refuse_nan(name, array)
        return array

    def _run_frames(self) -> Any:
        indices = self.grid.frame_indices()
        if len(indices) == 1 and self.operation.gives_array:
            return np.ascontiguousarray(self.grid.unframe(self.run_frame(self.frames(indices[0]))))
        whole, results, each = None, [], replace(self, cache=None if indices[1:] else self.cache)
        for number, index in enumerate(indices):
            with progress_scope(number, len(indices)):
                result = each.run_frame(self.frames(index))
            if not self.operation.gives_array:
                results.append((self.position(index), result))
                continue
            if whole is None:
                whole = np.empty(self.grid.array_shape, result.dtype)
            self.grid.frame(whole, index)[...] = result
        return whole if self.operation.gives_array else self.merge(results)

    def _run_empty(self) -> Any:
        """Run on one blank pixel, which gives the type or the columns of the empty result."""
        shape = self.grid.array_shape
        blank = {name: np.zeros((1,) * len(shape), a.dtype) for name, a in self.arrays.items()}
        grid = replace(self.grid, array_shape=(1,) * len(shape))
        result = replace(self, arrays=blank, grid=grid, cache=None)._run_frames()
        return np.empty(shape, result.dtype) if self.operation.gives_array else result


def join_tables(tables: list[tuple[Position, Any]]) -> Any:
    """Join the tables of the frames into one, which starts with a column for each looped axis."""
    import pandas as pd  # Slow to import, and most operations never need it.

    parts = [table.assign(**position)[[*position, *table.columns]] for position, table in tables]
    return pd.concat([each for each in parts if len(each)] or parts[:1], ignore_index=True)


def _broadcast(name: str, array: Any, source: str, grid: Grid) -> Any:
    """Broadcast `array` to the source's shape. If it lacks looped axes, it serves every frame."""
    shape, own = grid.array_shape, tuple(array.shape)
    if own == shape:
        return array
    spatial = sorted(grid.spatial_axes)
    if own == tuple(shape[axis] for axis in spatial):
        aligned = tuple(n if axis in spatial else 1 for axis, n in enumerate(shape))
    else:
        aligned = (1,) * (len(shape) - len(own)) + own
    if len(aligned) != len(shape) or any(
        n != shape[axis] and (n != 1 or axis in spatial) for axis, n in enumerate(aligned)
    ):
        raise MorphologyError(
            f"{name} has the shape {own}, but {source} has the shape {shape}. Give images of the "
            "same shape."
        )
    if is_lazy(array):
        import dask.array as da

        array = da.asarray(array)
    return np.broadcast_to(array.reshape(aligned), shape)
