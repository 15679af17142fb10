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
from .._core.calling.calls import Call
from .._core.catalog.operations import Result
from .._core.errors import MorphologyError, require_memory
from .._core.jobs import is_wanted_whole, map_with_progress, progress_scope
from .._core.space.boxes import Box
from .engine.blocks import (
    WHERE,
    as_dask,
    each_block,
    map_blocks,
    overlapping_tiling,
    pointwise,
    results_of,
)
from .engine.cluster import GLOBAL_PASS, compute
from .engine.global_pass import GlobalPass
from .engine.stored import CompressedBlock
from .engine.tiling import Index, Tiling, block_pixels
from .engine.windows import windows

# What the `scratch` of an operation counts on top of, and one more while the chunks are joined.
_COPIES_OF_A_FRAME = 5


def run_lazily(call: Call) -> Any:
    """Run `call` on lazy inputs. An array comes back lazy; a table or a curve is computed now."""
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
    first = (0,) * len(grid.looped_axes)
    tiling = _blocks_of_frame(call)
    frame = _in_chunks(call, first, tiling)
    if frame is NotImplemented and call.reach is not None:
        return _with_overlap(call, dtype, call.reach)
    if frame is NotImplemented:
        _require_memory_for_frame(call)
    elif grid.frame_indices() == [first] and not _reads_again(call, frame):
        return grid.unframe(_in_type(frame, dtype))
    return _by_frames(call, dtype, tiling)


def _reads_again(call: Call, frame: da.Array) -> bool:
    """Return whether `frame` combines a stored global pass with pixels that it reads each time.

    After a change of the store, that would be the result of neither the old nor the new pixels.
    """
    layers, inputs = frame.dask.layers, call.arrays.values()
    own = layers.keys() - {name for array in inputs for name in array.dask.layers}
    is_kept = any(name.startswith(GLOBAL_PASS) for name in own)
    return is_kept and any(array.name in layers for array in inputs)


def _blocks_of_frame(call: Call) -> Tiling:
    first = (0,) * len(call.grid.looped_axes)
    if call.operation.across == 0:  # Time points are visited whole, and in their order.
        _, *shape = call.grid.shape
        return Tiling.regular(call.grid.shape, (1, *shape)).filled_along([0])
    return Tiling.for_whole(call.grid.frame(call.arrays[call.operation.source], first))


def _in_type(frame: da.Array, dtype: np.dtype[Any]) -> da.Array:
    return (
        frame if frame.dtype == dtype else pointwise(partial(saturate, dtype=dtype), dtype, frame)
    )


def _is_one_block(call: Call) -> bool:
    return math.prod(call.grid.shape) <= block_pixels()


def _without_pixels(call: Call) -> Call:
    """Return the call without its arrays, whose whole graphs each task would otherwise carry."""
    return replace(call, arrays=dict.fromkeys(call.arrays))


def _result_type(call: Call) -> np.dtype[Any]:
    """Find the result's type on one blank pixel, which also reveals bad settings at once."""
    shape = (1,) * len(call.grid.array_shape)
    blank = {name: np.zeros(shape, array.dtype) for name, array in call.arrays.items()}
    with progress_scope(0, 2**30):  # No share of the progress to speak of.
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
    grid, results = call.grid, np.empty(blocks[0].shape, dtype)
    for index in np.ndindex(*(results.shape[axis] for axis in grid.looped_axes)):
        frames = {n: grid.frame(b, index) for n, b in zip(call.arrays, blocks, strict=True)}
        result = _as_promised(call, call.run_frame(frames), dtype)
        if result.size == results.size:
            return grid.unframe(result)
        grid.frame(results, index)[...] = result
    return results


def _as_promised(call: Call, result: Array, dtype: np.dtype[Any]) -> Array:
    if not np.can_cast(result.dtype, dtype):
        raise MorphologyError(
            f"{call.operation.name} needs the type {result.dtype} for this image, but its lazy "
            f"result has the type {dtype}. Load the image into memory, or convert it to a wider "
            "type first."
        )
    return result.astype(dtype, copy=False)


def _by_blocks(call: Call, dtype: np.dtype[Any], tiling: Tiling, depth: Any) -> da.Array:
    work = partial(_run_block, _without_pixels(call), dtype)
    if is_wanted_whole():
        tiling = tiling.filled_along(call.grid.looped_axes)
    return map_blocks(work, tiling, dtype, *call.arrays.values(), depth=depth)


def _with_overlap(call: Call, dtype: np.dtype[Any], reach: tuple[int, ...]) -> da.Array:
    source = call.arrays[call.operation.source]
    tiling = overlapping_tiling(source, reach, call.grid.looped_axes, call.operation.scratch)
    return _by_blocks(call, dtype, tiling, reach)


def _run_colours(call: Call, block: Array) -> Array:
    return call.run_frame({call.operation.source: block})


def _by_pixels(call: Call) -> da.Array:
    """Run a colour operation, which may change the length of the last axis or drop it."""
    source, work = call.arrays[call.operation.source], partial(_run_colours, _without_pixels(call))
    leading = source.chunks[:-1]
    with progress_scope(0, 2**30):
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


def _in_chunks(call: Call, index: Index, tiling: Tiling) -> Any:
    """Run the operation's chunked form on clean frames of one tiling, or return NotImplemented."""
    operation = call.operation
    if operation.chunked is None:
        return NotImplemented
    frames, light = call.frames(index), _without_pixels(call)
    for name, frame in frames.items():
        read = partial(light.read, name)
        dtype = read(np.zeros(1, frame.dtype)).dtype
        frames[name] = pointwise(read, dtype, windows(frame, tiling))
    return operation.chunked(**call.arguments(frames, call.grid))


def _require_memory_for_frame(call: Call) -> None:
    inputs = sum(array.itemsize for array in call.arrays.values())
    require_memory(
        math.prod(call.grid.shape) * (_COPIES_OF_A_FRAME * inputs + call.operation.scratch),
        f"{call.operation.name} cannot be exact in chunks, so it must load a whole frame. A "
        f"frame of the shape {call.grid.shape}",
        "crop the image, use a coarser level of its pyramid, or work slice by slice with "
        "axes=(-2, -1)",
    )


def _load_and_run(call: Call, frames: Mapping[str, da.Array]) -> Any:
    with progress_scope(0, 2):
        loaded = map_with_progress(compute, list(frames.values()))
    with progress_scope(1, 2):
        return call.run_frame(dict(zip(frames, loaded, strict=True)))


def _stored_frame(
    call: Call, dtype: np.dtype[Any], tiling: Tiling, folder: Path, *index: int
) -> dict[Index, CompressedBlock]:
    frame, store = _in_chunks(call, index, tiling), partial(CompressedBlock.inside, folder)
    if frame is not NotImplemented:
        return each_block(store, windows(_in_type(frame, dtype), tiling))
    result = _as_promised(call, _load_and_run(call, call.frames(index)), dtype)
    return {at: store(result[tiling.box(at)]) for at in tiling.indices()}


def _by_frames(call: Call, dtype: np.dtype[Any], tiling: Tiling) -> da.Array:
    """Compute each frame when a block of it is first needed, and then keep it on disk.

    Graphs of all frames, built beforehand, would take minutes for a long series.
    """
    grid = call.grid

    def load(blocks: dict[Index, CompressedBlock], box: Box) -> Array:
        return grid.unframe(blocks[tiling.index_of(tuple(box[axis] for axis in grid.axes))].load())

    along = dict(zip(grid.axes, tiling.chunks, strict=True))
    chunks = tuple(along.get(axis, (1,) * n) for axis, n in enumerate(grid.array_shape))
    looped = {axis: grid.array_shape[axis] for axis in grid.looped_axes}
    frames = GlobalPass(partial(_stored_frame, call, dtype, tiling), looped)
    return map_blocks(load, Tiling(chunks), dtype, frames, WHERE)


def _tables(call: Call) -> list[Any]:
    """Compute the table or the curve of each frame."""
    if not _is_one_block(call):
        return map_with_progress(partial(_measure, call), call.grid.frame_indices())
    work = partial(_run_on_blocks, _without_pixels(call))
    return list(results_of(work, _frame_tiling(call), *call.arrays.values()).values())


def _measure(call: Call, index: Index) -> Any:
    result = _in_chunks(call, index, _blocks_of_frame(call))
    if result is not NotImplemented:
        return result
    _require_memory_for_frame(call)
    return _load_and_run(call, call.frames(index))
