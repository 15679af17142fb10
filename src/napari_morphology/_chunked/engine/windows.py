"""A dask array in other blocks, which may overlap, with bounded memory.

dask's `rechunk` and `overlap` give the same blocks, but on threads they keep every part that waits
for its neighbours in memory, which is a whole layer of the volume or more.
"""

import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from ..._core.arrays import Array
from ..._core.space.boxes import Box, overlap_of, within
from .stored import SpillBuffer, assemble
from .tiling import Index, Tiling

#: Parts of one chunk, each with its box in the array, by the window that it goes to.
_Parts = dict[Index, tuple[Box, Any]]


class _Plan:
    def __init__(self, source: Tiling, target: Tiling, depth: Sequence[int] | None) -> None:
        self.source, self.target, self.depth = source, target, depth
        self.name = f"window-{uuid.uuid4().hex}"

    def __dask_tokenize__(self) -> str:
        return self.name

    def window(self, index: Index) -> Box:
        return self.target.box(index, self.depth)

    def main_window(self, chunk: Index) -> Index:
        """Return the index of the window that contains the middle of a chunk."""
        middle = ((cut.start + cut.stop) // 2 for cut in self.source.box(chunk))
        return self.target.index_of(tuple(slice(at, at + 1) for at in middle))

    def assemble(self, index: Index, *cuts: _Parts) -> Array:
        parts = [(box, part.view()) for box, part in (each[index] for each in cuts)]
        return assemble(self.window(index), parts)


def _cut(chunk: Array, block_id: Index, plan: _Plan, is_main: bool) -> _Parts:
    """Cut a chunk into its parts of the windows.

    The main part is cut separately from the others, which are thin and wait for many neighbours.
    """
    box, main = plan.source.box(block_id), plan.main_window(block_id)
    reached = dict(plan.target.parts(plan.source.box(block_id, plan.depth)))
    indices = [main] if is_main else reached.keys() - {main}
    shared = {index: overlap_of(box, plan.window(index)) for index in indices}
    return {
        at: (each, SpillBuffer.part_of(chunk, within(each, box))) for at, each in shared.items()
    }


class _LazyTasks(Mapping[Any, Task]):
    """Tasks that are written out when first needed, so that a call returns at once."""

    def __init__(self, make: Callable[[], dict[Any, Task]], count: int) -> None:
        self._make, self._count = make, count

    @cached_property
    def _tasks(self) -> dict[Any, Task]:
        return self._make()

    def __getitem__(self, key: Any) -> Task:
        return self._tasks[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._tasks)

    def __len__(self) -> int:
        return self._count


def windows(array: da.Array, tiling: Tiling, depth: Sequence[int] | None = None) -> da.Array:
    """Return an array with the blocks of `tiling`.

    With `depth`, each block is that much larger than the array's chunks declare.
    """
    has_margin = depth is not None and any(
        margin and count > 1 for margin, count in zip(depth, tiling.counts, strict=True)
    )
    if array.chunks == tiling.chunks and not has_margin:
        return array
    plan, meta = _Plan(Tiling(array.chunks), tiling, depth), np.empty((0,) * array.ndim, object)
    rest, main = (
        da.map_blocks(_cut, array, meta=meta, name=f"{kind}-{plan.name}", plan=plan, is_main=flag)
        for kind, flag in (("rim", False), ("middle", True))
    )

    def tasks() -> dict[Any, Task]:
        mains = {at: plan.main_window(at) for at in plan.source.indices()}
        return {
            (plan.name, *index): Task(
                (plan.name, *index),
                plan.assemble,
                index,
                *(
                    TaskRef(((main if mains[at] == index else rest).name, *at))
                    for at, _ in plan.source.parts(plan.window(index))
                ),
            )
            for index in tiling.indices()
        }

    layer = _LazyTasks(tasks, int(np.prod(tiling.counts)))
    graph = HighLevelGraph.from_collections(plan.name, layer, [rest, main])
    return da.Array(graph, plan.name, tiling.chunks, meta=meta.astype(array.dtype))
