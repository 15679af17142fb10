"""A function on every block of some dask arrays, with overlap, whatever their own chunks."""

import math
import uuid
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial, reduce
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.task_spec import List, Task, TaskRef
from numpy.typing import DTypeLike

from .._core.arrays import Array, is_lazy
from .._core.errors import MorphologyError
from .cluster import compute_keys, run_task
from .once import Once
from .scratch import Waiting
from .tiling import Box, Index, Tiling, block_pixels, shape_of, within

#: As an input of `map_blocks`: the box of the array that the other inputs cover.
WHERE = "where"
_FOLDED_AT_ONCE = 32


def as_dask(array: Any) -> da.Array:
    """A dask, zarr or NumPy array as a dask array, without reading or hashing it."""
    if isinstance(array, da.Array):
        if math.isnan(array.size):
            raise MorphologyError(
                "A dask array has chunks of unknown size: call its compute_chunk_sizes() first."
            )
        return array
    if is_lazy(array):
        if isinstance(getattr(array, "data", None), da.Array):  # As in xarray.
            return as_dask(array.data)
        return da.from_array(array, array.chunks, name=False)
    # dask copies the array, which must not multiply a marker that serves for every frame.
    own = array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
    side = max(64, int(block_pixels() ** (1 / min(array.ndim, 3))))
    return da.broadcast_to(da.from_array(own, side if own.size else -1, name=False), array.shape)


def map_blocks(
    work: Callable[..., Any],
    tiling: Tiling,
    dtype: DTypeLike,
    *inputs: Any,
    depth: Sequence[int] | None = None,
    chunks: tuple[tuple[int, ...], ...] | None = None,
) -> da.Array:
    """The lazy array of `work` on each block of `tiling`.

    An input is a dask array, a `Once` or `WHERE`. With `depth`, `work` gets that much around each
    block, and the margin of its result is dropped. `chunks` are the result's, if they differ.
    """
    name = f"{getattr(work, 'func', work).__name__.strip('_<>')}-{uuid.uuid4().hex}"
    graphs = [each.dask for each in inputs if each is not WHERE]
    before = HighLevelGraph.merge(*graphs)
    needs = {n for each in inputs if each is not WHERE for n in _layer_names(each)}
    layer = _Blocks(name, work, tiling, [_described(each) for each in inputs], depth)
    graph = HighLevelGraph({**before.layers, name: layer}, {**before.dependencies, name: needs})
    meta = np.empty((0,) * len(tiling.chunks), dtype)
    return da.Array(graph, name, chunks or tiling.chunks, meta=meta)


def pointwise(work: Callable[..., Any], dtype: DTypeLike, *inputs: Any) -> da.Array:
    """`map_blocks` on the chunks of the first input."""
    return map_blocks(work, Tiling(inputs[0].chunks), dtype, *inputs)


def retiled(array: da.Array, tiling: Tiling) -> da.Array:
    """`array` in other chunks, with bounded memory."""
    same = array.chunks == tiling.chunks
    return array if same else map_blocks(np.asarray, tiling, array.dtype, array)


def block_keys(array: da.Array) -> list[Any]:
    return [(array.name, *index) for index in np.ndindex(array.numblocks)]


def each_block(work: Callable[..., Any], *inputs: Any) -> dict[Index, Any]:
    """Compute `work` now on each chunk of the first input. It may return anything small."""
    results = pointwise(work, object, *inputs)
    values = compute_keys(results.dask, block_keys(results))
    return dict(zip(np.ndindex(results.numblocks), values, strict=True))


def fold_blocks(work: Callable[..., Any], join: Callable[[Any, Any], Any], *inputs: Any) -> Any:
    """As `each_block`, with the results joined in order, so that few are in memory at once."""
    results = pointwise(work, object, *inputs)
    keys, name = block_keys(results), f"fold-{results.name}"
    groups = {
        (name, at): Task((name, at), reduce, join, List(*map(TaskRef, keys[at:][:_FOLDED_AT_ONCE])))
        for at in range(0, len(keys), _FOLDED_AT_ONCE)
    }
    graph = HighLevelGraph.from_collections(name, groups, [results])
    return reduce(join, compute_keys(graph, list(groups)))


def _layer_names(source: Any) -> Sequence[str]:
    return [source.key] if isinstance(source, Once) else source.__dask_layers__()


def _described(source: Any) -> tuple[str | None, Tiling | None]:
    """The name of an input in the graph, and its chunks if it is an array."""
    if source is WHERE:
        return None, None
    return (source.key, None) if isinstance(source, Once) else (source.name, Tiling(source.chunks))


def _assemble(box: Box, boxes: Sequence[Box], parts: Sequence[Any]) -> Array:
    window = None
    for shared, waiting in zip(boxes, parts, strict=True):
        part = waiting.view()
        if window is None:
            window = np.empty(shape_of(box), part.dtype)
        window[within(shared, box)] = part
    assert window is not None
    return window


def _trimmed(work: Callable[..., Array], inner: Box, *arguments: Any) -> Array:
    return np.ascontiguousarray(work(*arguments)[inner])


class _Blocks(Layer):
    """The tasks of `map_blocks`, written out only for the blocks that are asked for."""

    def __init__(
        self,
        name: str,
        work: Callable[..., Any],
        tiling: Tiling,
        inputs: list[tuple[str | None, Tiling | None]],
        depth: Sequence[int] | None,
    ) -> None:
        super().__init__()
        self.name, self.work, self.tiling = name, work, tiling
        self.inputs, self.depth = inputs, depth

    def _tasks(self, index: Index) -> Iterator[Task]:
        box, window = self.tiling.box(index), self.tiling.box(index, self.depth)
        arguments: list[Any] = []
        for number, (name, chunks) in enumerate(self.inputs):
            if chunks is None:
                arguments.append(window if name is None else TaskRef(name))
                continue
            parts = dict(chunks.parts(window))
            if list(map(chunks.box, parts)) == [window]:
                arguments.append(TaskRef((name, *next(iter(parts)))))
                continue
            keys = [(f"part-{self.name}", number, *index, *at) for at in parts]
            for key, (at, shared) in zip(keys, parts.items(), strict=True):
                cut = partial(Waiting.part_of, box=within(shared, chunks.box(at)))
                yield Task(key, cut, TaskRef((name, *at)))
            assemble = partial(_assemble, window, list(parts.values()))
            arguments.append(Task(None, assemble, List(*map(TaskRef, keys))))
        work = self.work if box == window else partial(_trimmed, self.work, within(box, window))
        yield Task((self.name, *index), partial(run_task, work), *arguments)

    @cached_property
    def _all(self) -> dict[Any, Task]:
        return {task.key: task for index in self.tiling.indices() for task in self._tasks(index)}

    def cull(self, keys: Any, all_hlg_keys: Any) -> tuple[Layer, dict[Any, Any]]:
        wanted = sorted(key[1:] for key in keys if isinstance(key, tuple) and key[0] == self.name)
        tasks = {task.key: task for index in wanted for task in self._tasks(index)}
        # dask strikes each key off its list in this order, so a task must come before its parts.
        needs = {key: set(task.dependencies) for key, task in reversed(tasks.items())}
        return MaterializedLayer(tasks, annotations=self.annotations), needs

    def get_output_keys(self) -> set[Any]:
        return {(self.name, *index) for index in self.tiling.indices()}

    @property
    def has_legacy_tasks(self) -> bool:
        return False

    def is_materialized(self) -> bool:
        return "_all" in self.__dict__

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, key: Any) -> Task:
        return self._all[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)
