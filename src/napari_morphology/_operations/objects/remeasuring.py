"""Updating the table of objects after an edit, by measuring only the rows that can differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..._core.arrays import Array
from ..._core.space.boxes import Box, box_around, shape_of, whole_box, widened
from ..._core.space.grid import Grid
from ..._primitives.measures.object_sums import CONTACT_MARGIN
from ..._primitives.measures.overlaps import object_pairs, overlaps
from ..._primitives.measures.traversal import IN_MEMORY, BlockPlace, Columns, Traversal, map_ids
from .measure_objects import object_table
from .object_table import MeasurementInputs

T = TypeVar("T")


@dataclass(frozen=True)
class _BoxTraversal(Traversal):
    """A traversal of one box that contains all objects. Positions still refer to the frame."""

    box: Box

    def _cut(self, *arrays: Array) -> list[Array]:
        return [np.ascontiguousarray(each[self.box]) for each in arrays]

    def each_block(self, work: Callable[..., T], *arrays: Any, margin: int = 0) -> list[T]:
        own = whole_box(shape_of(self.box))
        return [work(BlockPlace(self.box, own), *self._cut(*arrays))]

    def each_object(self, work: Callable[..., Columns], labels: Any, *images: Any) -> Columns:
        return work(*self._cut(labels, *images))


def remeasure(
    table: Any, before: Array, after: Array, inputs: MeasurementInputs, grid: Grid
) -> Any:
    """Return the table of the labels `after`, given the `table` of the labels `before`."""
    import pandas as pd  # Slow to import.

    if inputs.contents is not None:
        inputs = replace(inputs, contents=IN_MEMORY.numbered(inputs.contents))
    edited = before != after
    changed = np.setdiff1d(np.union1d(before[edited], after[edited]), np.zeros(1, after.dtype))
    stale = np.union1d(
        _with_related(changed, before, inputs), _with_related(changed, after, inputs)
    )
    needed = _with_related(stale, after, inputs)
    labels, kept = map_ids(after, needed, needed, 0), table[~table["label"].isin(stale)]
    if not (seen := labels != 0).any():
        return kept
    if inputs.contents is not None:
        held = np.setdiff1d(inputs.contents[seen], np.zeros(1, inputs.contents.dtype))
        seen |= map_ids(inputs.contents, held, np.ones(held.size, bool), False)
    new = object_table(_BoxTraversal(box_around(np.nonzero(seen))), labels, inputs, grid)
    return pd.concat([kept, new[new["label"].isin(stale)]]).sort_values("label")


def _with_related(ids: Array, labels: Array, inputs: MeasurementInputs) -> Array:
    """Return `ids` and the objects whose rows depend on them, through contacts or contents."""
    found = [ids]
    if "neighbours" in inputs.features:
        found.append(_near(ids, labels))
    if inputs.contents is not None:
        contents, holders = object_pairs(overlaps(inputs.contents, labels)).keys
        found.append(holders[np.isin(contents, contents[np.isin(holders, ids)])])
    return np.unique(np.concatenate(found))


def _near(ids: Array, labels: Array) -> Array:
    """Return the objects that can change the contacts of `ids`, also across a watershed line."""
    from scipy import ndimage  # Slow to import.

    own, reach = map_ids(labels, ids, np.ones(ids.size, bool), False), CONTACT_MARGIN + 1
    if not own.any():
        return ids
    box = widened(box_around(np.nonzero(own)), reach, own.shape)
    near = labels[box][ndimage.maximum_filter(own[box], 2 * reach + 1)]
    return np.unique(near[near != 0])
