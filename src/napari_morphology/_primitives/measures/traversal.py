"""The ways in which a measure visits a frame, here for one in memory.

`_chunked.algorithms.measuring` does the same block by block, so each table is written only once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array
from ..._core.pointwise import copy_into
from ..._core.space.boxes import whole_box
from ..._kernels.arrays.sorting import ranked
from ..._kernels.labels.run_components import Runs
from ..objects.components import with_ids
from .tallies import look_up

T = TypeVar("T")
Columns = dict[str, Array]


@dataclass(frozen=True)
class BlockPlace:
    """Where a block lies, which may have a margin."""

    #: The part of the frame that the arrays cover.
    box: Sequence[slice]
    #: The part of the arrays that is the block's own.
    own: Sequence[slice]

    @property
    def corner(self) -> Array:
        """The Z, Y and X in the frame of the first pixel of its own part."""
        starts = [cut.start + own.start for cut, own in zip(self.box, self.own, strict=True)]
        return np.array([0, 0, *starts][-3:])

    @property
    def bounds(self) -> Array:
        """The start and the stop of its own part, a row each for Z, Y and X."""
        return np.array([(0, 1), (0, 1), *((cut.start, cut.stop) for cut in self.own)][-3:])

    def inner(self, array: Array) -> Array:
        """The own part of `array`, which is `array` itself if there is no margin."""
        part = array[tuple(self.own)]
        return array if part.shape == array.shape else np.ascontiguousarray(part)


def map_ids(labels: Array, ids: Array, values: Array, blank: Any) -> Array:
    """Each of the rising `ids` as its value, and all else as `blank`."""
    runs, image = Runs.of(labels), np.empty(labels.shape, values.dtype)
    copy_into(image, np.array(blank, values.dtype))
    distinct, places = ranked(runs.values(labels))
    return runs.paint(image, look_up(distinct, ids, values, blank)[places])


class Traversal:
    def numbered(self, objects: Any) -> Any:
        """Labels as they are, and a mask with its components numbered."""
        return with_ids(objects)

    def each_block(self, work: Callable[..., T], *arrays: Any, margin: int = 0) -> list[T]:
        """`work(window, *arrays)` on blocks that cover the frame."""
        whole = whole_box(arrays[0].shape)
        return [work(BlockPlace(whole, whole), *arrays)]

    def each_object(self, work: Callable[..., Columns], labels: Any, *images: Any) -> Columns:
        """`work(labels, *images)` where the objects are whole. It gives a row for each id."""
        return work(labels, *images)

    def paint(
        self, labels: Any, decide: Callable[[], tuple[Array, Array]], dtype: DTypeLike, blank: Any
    ) -> Any:
        """An image of the values that `decide` gives to some rising ids, with `blank` elsewhere."""
        ids, values = decide()
        return map_ids(labels, ids, values.astype(dtype), blank)


IN_MEMORY = Traversal()
