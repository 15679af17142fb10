"""Measures of a dask frame: as sums over its blocks, or object by object."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array
from ..._core.jobs import progress_scope
from ..._core.space.boxes import Box
from ..._primitives.measures.interiors import INNER_BYTES
from ..._primitives.measures.traversal import BlockPlace, Columns, Traversal, map_ids
from ..engine import by_object
from ..engine.blocks import OWN, WHERE, pointwise, results_of
from ..engine.global_pass import GlobalPass
from ..engine.scratch import scratch_folder
from ..engine.tiling import Tiling
from . import components

T = TypeVar("T")


class Blocks(Traversal):
    """The traversal that measures a dask frame block by block."""

    def numbered(self, objects: Any) -> Any:
        return components.label(objects) if objects.dtype == np.bool_ else objects

    def each_block(self, work: Callable[..., T], *arrays: Any, margin: int = 0) -> list[T]:
        def measure(box: Box, own: Box, *blocks: Array) -> T:
            return work(BlockPlace(box, own), *blocks)

        tiling, depth = Tiling(arrays[0].chunks), (margin,) * arrays[0].ndim
        return list(results_of(measure, tiling, WHERE, OWN, *arrays, depth=depth).values())

    def each_object(self, work: Callable[..., Columns], labels: Any, *images: Any) -> Columns:
        def measure(window: by_object.ObjectBox) -> tuple[Array, Columns]:
            return window.ids, work(window.labels, *window.images)

        needs = by_object.WindowNeeds(
            "Measuring",
            INNER_BYTES + sum(each.itemsize for each in (labels, *images)),
            "leave out the features 'geodesic' and 'intensity', which need each object whole",
        )
        # The folder lasts for as long as this function's `measure` does.
        with progress_scope(0, 4):
            objects = by_object.Objects.of(scratch_folder(measure), labels, *images)
        with progress_scope(1, 2):
            ids, tables = zip(*objects.each_batch(measure, needs), strict=True)
        order = np.argsort(np.concatenate(ids))
        return {name: np.concatenate([each[name] for each in tables])[order] for name in tables[0]}

    def paint(
        self, labels: Any, decide: Callable[[], tuple[Array, Array]], dtype: DTypeLike, blank: Any
    ) -> Any:
        def paint_objects(block: Array, decision: tuple[Array, Array]) -> Array:
            return map_ids(block, decision[0], decision[1].astype(dtype), blank)

        return pointwise(paint_objects, dtype, labels, GlobalPass(lambda folder: decide()))


IN_BLOCKS = Blocks()
