"""A call with lazy inputs: the route that gives the same result as in memory."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from .._core.arrays import Array, label_type, saturate
from .._core.calls import Call
from .._core.catalog import Result
from .._core.errors import MorphologyError, require_memory
from .._core.jobs import part, tracked
from .blocks import (
    as_dask,
    map_blocks,
    overlapping_tiling,
    pointwise,
    results_of,
    retiled,
    stored_array,
)
from .cluster import compute
from .once import Once
from .scratch import Stored
from .tiling import Index, Tiling, block_pixels

# The working arrays of a global operation, such as the watershed's queue and its labels.
_WORKING_BYTES_PER_PIXEL = 16


def run_lazily(call: Call) -> Any:
    """A dask array of which nothing is computed yet. A table or a curve is computed now."""
    arrays = {name: as_dask(array) for name, array in call.arrays.items()}
    if arrays[call.operation.source].size == 0:
        empty = {name: np.empty(array.shape, array.dtype) for name, array in arrays.items()}
        result = replace(call, arrays=empty).run()
        return da.from_array(result, -1) if call.operation.gives_array else result
    call = replace(call, arrays=arrays)
    if call.operation.colour:
        return _by_pixels(call)
    if not call.operation.gives_array:
        indices = call.grid.frame_indices()
        return call.merge(list(zip(map(call.position, indices), _tables(call), strict=True)))
    dtype, grid = _result_type(call), call.grid
    if _is_one_block(call) and call.reach is None:
        return _by_blocks(call, dtype, _frame_tiling(call), None)
    frames = []
    for index in grid.frame_indices():
        frame = _in_chunks(call, index)
        if frame is NotImplemented and call.reach is not None:
            return _with_overlap(call, dtype, call.reach)
        if frame is NotImplemented:
            frame = _loaded_whole(call, index, dtype)
        elif frame.dtype != dtype:
            frame = pointwise(partial(saturate, dtype=dtype), dtype, frame)
        frames.append(grid.unframe(frame))
    for axis in reversed(grid.looped_axes):
        count = grid.array_shape[axis]
        frames = [
            da.concatenate(frames[at : at + count], axis) for at in range(0, len(frames), count)
        ]
    return frames[0]


def _is_one_block(call: Call) -> bool:
    return math.prod(call.grid.shape) <= block_pixels()


def _without_pixels(call: Call) -> Call:
    """What a task needs of the call. With the arrays, each task would carry their whole graphs."""
    return replace(call, arrays=dict.fromkeys(call.arrays))


def _result_type(call: Call) -> np.dtype[Any]:
    """Found on one blank pixel, which also brings out the errors in the settings at once."""
    shape = (1,) * len(call.grid.array_shape)
    blank = {name: np.zeros(shape, array.dtype) for name, array in call.arrays.items()}
    with part(0, 2**30):  # No share of the progress to speak of.
        dtype = replace(call, arrays=blank, grid=replace(call.grid, array_shape=shape)).run().dtype
    if call.operation.result is Result.LABELS and dtype == label_type(1):
        return label_type(math.prod(call.grid.shape))
    return dtype


def _frame_tiling(call: Call) -> Tiling:
    shape, looped = call.grid.array_shape, call.grid.looped_axes
    return Tiling.regular(shape, [1 if axis in looped else n for axis, n in enumerate(shape)])


def _run_on_blocks(call: Call, *blocks: Array) -> Any:
    first = (0,) * len(call.grid.looped_axes)
    frames = {n: call.grid.frame(b, first) for n, b in zip(call.arrays, blocks, strict=True)}
    return call.run_frame(frames)


def _run_block(call: Call, dtype: np.dtype[Any], *blocks: Array) -> Array:
    return call.grid.unframe(_as_promised(call, _run_on_blocks(call, *blocks), dtype))


def _as_promised(call: Call, result: Array, dtype: np.dtype[Any]) -> Array:
    if not np.can_cast(result.dtype, dtype):
        raise MorphologyError(
            f"{call.operation.name} needs the type {result.dtype} for this image, and its lazy "
            f"result has {dtype}: pass the image in memory, or in a wider type."
        )
    return result.astype(dtype, copy=False)


def _by_blocks(call: Call, dtype: np.dtype[Any], tiling: Tiling, depth: Any) -> da.Array:
    work = partial(_run_block, _without_pixels(call), dtype)
    return map_blocks(work, tiling, dtype, *call.arrays.values(), depth=depth)


def _with_overlap(call: Call, dtype: np.dtype[Any], reach: tuple[int, ...]) -> da.Array:
    tiling = overlapping_tiling(call.arrays[call.operation.source], reach, call.grid.looped_axes)
    return _by_blocks(call, dtype, tiling, reach)


def _run_colours(call: Call, block: Array) -> Array:
    return call.run_frame({call.operation.source: block})


def _by_pixels(call: Call) -> da.Array:
    """A colour operation, which may change the length of the last axis or drop it."""
    source, work = call.arrays[call.operation.source], partial(_run_colours, _without_pixels(call))
    leading = source.chunks[:-1]
    with part(0, 2**30):
        sample = work(np.zeros((1,) * len(leading) + source.shape[-1:], source.dtype))
    channels = sample.shape[len(leading) :]
    result = map_blocks(
        work if channels else lambda block: work(block)[..., np.newaxis],
        Tiling((*leading, source.shape[-1:])),
        sample.dtype,
        source,
        chunks=(*leading, channels or (1,)),
    )
    return result if channels else result[..., 0]


def _in_chunks(call: Call, index: Index) -> Any:
    """The operation's own chunked form on clean frames of one tiling, or NotImplemented."""
    operation = call.operation
    if operation.chunked is None:
        return NotImplemented
    frames, light = call.frames(index), _without_pixels(call)
    tiling = Tiling.for_whole(frames[operation.source])
    for name, frame in frames.items():
        read = partial(light.read, name)
        dtype = read(np.zeros(1, frame.dtype)).dtype
        frames[name] = pointwise(read, dtype, retiled(frame, tiling))
    extra = {"grid": call.grid} if operation.takes_spacing else {}
    return operation.chunked(**frames, **call.settings, **extra)


def _require_room_for_frame(call: Call) -> None:
    inputs = sum(array.itemsize for array in call.arrays.values())
    require_memory(
        math.prod(call.grid.shape) * (3 * inputs + _WORKING_BYTES_PER_PIXEL),
        f"{call.operation.name} cannot be exact in chunks, and a whole frame of the shape "
        f"{call.grid.shape}",
        "crop the image, use a coarser level of its pyramid, or work slice by slice with "
        "axes=(-2, -1)",
    )


def _load_and_run(call: Call, frames: Mapping[str, da.Array]) -> Any:
    with part(0, 2):
        loaded = tracked(compute, list(frames.values()))
    with part(1, 2):
        return call.run_frame(dict(zip(frames, loaded, strict=True)))


def _loaded_whole(call: Call, index: Index, dtype: np.dtype[Any]) -> da.Array:
    """The result is kept on disk, so that looking at another slice does not compute it again."""
    _require_room_for_frame(call)
    frames, light = call.frames(index), _without_pixels(call)
    tiling = Tiling.for_whole(frames[call.operation.source])

    def store(folder: Path) -> dict[Index, Stored]:
        result = _as_promised(light, _load_and_run(light, frames), dtype)
        return {at: Stored.inside(folder, result[tiling.box(at)]) for at in tiling.indices()}

    return stored_array(Once(store), tiling, dtype)


def _tables(call: Call) -> list[Any]:
    """The table or the curve of each frame."""
    if not _is_one_block(call):
        return tracked(partial(_measure, call), call.grid.frame_indices())
    work = partial(_run_on_blocks, _without_pixels(call))
    return [
        *results_of(map_blocks(work, _frame_tiling(call), object, *call.arrays.values())).values()
    ]


def _measure(call: Call, index: Index) -> Any:
    result = _in_chunks(call, index)
    if result is not NotImplemented:
        return result
    _require_room_for_frame(call)
    return _load_and_run(call, call.frames(index))
