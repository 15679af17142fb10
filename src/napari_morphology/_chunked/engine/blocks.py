"""A function on every block of some dask arrays, with overlap, whatever their own chunks."""

import math
import mmap
import uuid
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import dask.array as da
import numpy as np
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import DTypeLike

from ..._core.arrays import Array, is_lazy
from ..._core.errors import MorphologyError, require_memory
from ..._core.jobs import current_job, warn
from ..._core.space.boxes import Box, within
from ..._core.threads import thread_count
from .cluster import compute_keys, run_task
from .global_pass import GlobalPass
from .stored import CompressedBlock
from .tiling import Index, Tiling
from .windows import windows

#: As an input of `map_blocks`: the box of the array that the other inputs cover.
WHERE = "where"
#: As an input: the block's own part of that box. The margin of the result then stays.
OWN = "own"
_FOLDED_AT_ONCE = 32


class SharedInput:
    """An input of `map_blocks` that goes to each worker once, and not with every task."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def as_array(self, ndim: int) -> da.Array:
        """Return a dask array whose only block is the value."""
        key = (f"shared-{uuid.uuid4().hex}", *[0] * ndim)
        meta = np.empty((0,) * ndim, object)
        return da.Array({key: DataNode(key, self._value)}, key[0], ((1,),) * ndim, meta=meta)


def as_dask(array: Any, *, copy: bool = True) -> da.Array:
    """Wrap a dask, zarr or NumPy array as a dask array, without reading or hashing it.

    With `copy`, later changes to an array in memory do not reach the result.
    """
    if isinstance(array, da.Array):
        if math.isnan(array.size):
            raise MorphologyError(
                "The dask array has chunks of unknown size. Call its method "
                "compute_chunk_sizes() first."
            )
        return array
    if is_lazy(array):
        if isinstance(getattr(array, "data", None), da.Array):  # As in xarray.
            return as_dask(array.data)
        return da.from_array(array, array.chunks, name=False)
    if not array.size:
        return da.from_array(array, -1, name=False)
    if copy and not _is_mapped(array):
        # The copy must not multiply a marker that serves for every frame.
        own = array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
        array = np.broadcast_to(own.copy(), array.shape)
    name, tiling = f"array-{uuid.uuid4().hex}", Tiling.for_memory(array.shape)
    views = {(name, *index): array[tiling.box(index)] for index in tiling.indices()}
    return da.Array(views, name, tiling.chunks, array.dtype)


def _is_mapped(array: Any) -> bool:
    """Return whether the pixels lie in a file, which may be larger than memory."""
    return isinstance(array, mmap.mmap) or (
        isinstance(array, np.ndarray) and _is_mapped(array.base)
    )


def map_blocks(
    work: Callable[..., Any],
    tiling: Tiling,
    dtype: DTypeLike,
    *inputs: Any,
    depth: Sequence[int] | None = None,
    chunks: tuple[tuple[int, ...], ...] | None = None,
) -> da.Array:
    """Return the lazy array that `work` gives on each block of `tiling`.

    An input is a dask array, a `GlobalPass`, a `SharedInput`, `WHERE` or `OWN`. With `depth`,
    `work` gets that much around each block, and the margin of its result is dropped. `chunks` are
    the result's, if they differ.
    """
    ndim = len(tiling.chunks)
    arrays = [
        windows(each, tiling, depth) if isinstance(each, da.Array) else each.as_array(ndim)
        for each in inputs
        if not isinstance(each, str)
    ]
    plan = _Plan(work, tiling, depth, [each if isinstance(each, str) else None for each in inputs])
    if not any(each.numblocks == tiling.counts for each in arrays):
        # dask takes the number of blocks from the inputs.
        arrays.append(da.empty(tiling.counts, chunks=1, name=f"blocks-{plan.name}"))
    meta = np.empty((0,) * ndim, dtype)
    return da.map_blocks(
        _on_block, *arrays, chunks=chunks or tiling.chunks, meta=meta, name=plan.name, plan=plan
    )


class _Plan:
    def __init__(
        self,
        work: Callable[..., Any],
        tiling: Tiling,
        depth: Sequence[int] | None,
        places: Sequence[str | None],
    ) -> None:
        self.work, self.tiling, self.depth, self.places = work, tiling, depth, places
        self.name = f"{getattr(work, 'func', work).__name__.strip('_<>')}-{uuid.uuid4().hex}"

    def __dask_tokenize__(self) -> str:
        return self.name


def _on_block(*blocks: Any, block_id: Index, plan: _Plan) -> Any:
    box, window = plan.tiling.box(block_id), plan.tiling.box(block_id, plan.depth)
    places, given = {WHERE: window, OWN: within(box, window)}, iter(blocks)
    result = run_task(plan.work, *(places[each] if each else next(given) for each in plan.places))
    is_whole = box == window or OWN in plan.places or not isinstance(result, np.ndarray)
    return result if is_whole else np.ascontiguousarray(result[places[OWN]])


def pointwise(work: Callable[..., Any], dtype: DTypeLike, *inputs: Any) -> da.Array:
    """Call `map_blocks` on the chunks of the first input."""
    return map_blocks(work, Tiling(inputs[0].chunks), dtype, *inputs)


def overlapping_tiling(
    array: da.Array, depth: Sequence[int], looped: Sequence[int] = (), scratch: int = 0
) -> Tiling:
    """Choose blocks that suit a margin of `depth`. Refuse if one would not fit in memory."""
    depth = tuple(map(min, depth, array.shape))
    tiling = Tiling.for_reach(array, depth, looped)
    window = [
        min(length, lengths[0] + 2 * margin)
        for length, lengths, margin in zip(array.shape, tiling.chunks, depth, strict=True)
    ]
    require_memory(
        math.prod(window)
        * (4 * array.itemsize + scratch)
        * min(thread_count(), math.prod(tiling.counts)),
        f"Working on blocks that overlap by {depth} pixels",
        "use a smaller footprint, a smaller size or fewer iterations, or work slice by slice "
        "with axes=(-2, -1)",
    )
    return tiling


def with_overlap(
    work: Callable[..., Array], dtype: DTypeLike, depth: Sequence[int], *inputs: Any
) -> da.Array:
    """Apply a local function to the frames lazily, in the chunks of the first frame."""
    result = map_blocks(work, overlapping_tiling(inputs[0], depth), dtype, *inputs, depth=depth)
    return windows(result, Tiling(inputs[0].chunks))


def with_overlap_first(
    work: Callable[..., Array], dtype: DTypeLike, depth: Sequence[int], *inputs: Any
) -> da.Array:
    """Do as `with_overlap` in a separate pass, for a result that is combined with its input later.

    In one pass, a whole layer of the input's blocks would wait in memory for their neighbours.
    """
    result = with_overlap(work, dtype, depth, *inputs)
    tiling = Tiling(result.chunks)

    def load(blocks: dict[Index, CompressedBlock], box: Box) -> Array:
        return blocks[tiling.index_of(box)].load()

    stored = GlobalPass(lambda folder: each_block(partial(CompressedBlock.inside, folder), result))
    return map_blocks(load, tiling, dtype, stored, WHERE)


def block_keys(array: da.Array) -> list[Any]:
    return list(flatten(array.__dask_keys__()))


def _with_warnings(work: Callable[..., Any], *arguments: Any) -> tuple[Any, list[str]]:
    """Return the result of `work` with its warnings, as a worker cannot reach the caller's job."""
    result, job = work(*arguments), current_job()
    sentences, job.warnings = job.warnings, []
    return result, sentences


def results_of(
    work: Callable[..., Any], tiling: Tiling, *inputs: Any, depth: Sequence[int] | None = None
) -> dict[Index, Any]:
    """Run `work` on each block now. Unlike in `map_blocks`, it may return any small value."""
    blocks = map_blocks(partial(_with_warnings, work), tiling, object, *inputs, depth=depth)
    results, warnings = zip(*compute_keys(blocks.dask, block_keys(blocks)), strict=True)
    for sentence in dict.fromkeys(flatten(list(warnings))):
        warn(sentence)
    return dict(zip(tiling.indices(), results, strict=True))


def each_block(work: Callable[..., Any], *inputs: Any) -> dict[Index, Any]:
    """Return the results of `work` on each chunk of the first input."""
    return results_of(work, Tiling(inputs[0].chunks), *inputs)


def fold_blocks(work: Callable[..., Any], join: Callable[[Any, Any], Any], *inputs: Any) -> Any:
    """Do as `each_block`, but join the results in order, so that few are in memory at once."""
    results: Any = pointwise(work, object, *inputs)
    blocks, name = list(map(TaskRef, block_keys(results))), f"fold-{results.name}"
    groups: dict[Any, Task] = {
        (name, at): Task((name, at), reduce, join, List(*blocks[at : at + _FOLDED_AT_ONCE]))
        for at in range(0, len(blocks), _FOLDED_AT_ONCE)
    }
    graph = HighLevelGraph.from_collections(name, groups, [results])
    return reduce(join, compute_keys(graph, list(groups)))
