"""How a measurement visits a frame that is in memory.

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
    """The position of a block in its frame. The block's arrays may include a margin."""

    #: The part of the frame that the arrays cover.
    box: Sequence[slice]
    #: The part of the arrays without the margin.
    own: Sequence[slice]

    @property
    def corner(self) -> Array:
        """The Z, Y and X in the frame of the first pixel inside the margin."""
        starts = [cut.start + own.start for cut, own in zip(self.box, self.own, strict=True)]
        return np.array([0, 0, *starts][-3:])

    @property
    def bounds(self) -> Array:
        """The start and the stop of the part inside the margin, with a row each for Z, Y and X."""
        return np.array([(0, 1), (0, 1), *((cut.start, cut.stop) for cut in self.own)][-3:])

    def inner(self, array: Array) -> Array:
        """Return `array` without the margin. If there is none, return `array` itself."""
        part = array[tuple(self.own)]
        return array if part.shape == array.shape else np.ascontiguousarray(part)


def map_ids(labels: Array, ids: Array, values: Array, blank: Any) -> Array:
    """Return an image with `values[k]` where `labels` is `ids[k]`, and `blank` elsewhere.

    The `ids` must be sorted.
    """
    runs, image = Runs.of(labels), np.empty(labels.shape, values.dtype)
    copy_into(image, np.array(blank, values.dtype))
    distinct, places = ranked(runs.values(labels))
    return runs.paint(image, look_up(distinct, ids, values, blank)[places])


class Traversal:
    """A `Traversal` applies work to the pixels or objects of a frame, here all at once."""

    def numbered(self, objects: Any) -> Any:
        """Return labels as they are, and a mask with its components numbered."""
        return with_ids(objects)

    def each_block(self, work: Callable[..., T], *arrays: Any, margin: int = 0) -> list[T]:
        """Return `work(place, *arrays)` for each of some blocks that cover the frame."""
        whole = whole_box(arrays[0].shape)
        return [work(BlockPlace(whole, whole), *arrays)]

    def each_object(self, work: Callable[..., Columns], labels: Any, *images: Any) -> Columns:
        """Run `work(labels, *images)` on whole objects. It returns a row for each id."""
        return work(labels, *images)

    def paint(
        self, labels: Any, decide: Callable[[], tuple[Array, Array]], dtype: DTypeLike, blank: Any
    ) -> Any:
        """Return `map_ids` of the sorted ids and the values that `decide` returns."""
        ids, values = decide()
        return map_ids(labels, ids, values.astype(dtype), blank)


IN_MEMORY = Traversal()
