"""Updating a split by seeds. Only the objects that a stroke touches are split again."""

from collections import Counter

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Patch
from ..._core.footprints.elements import Element
from ..._core.space.boxes import Box, box_around
from ..._kernels.watershed.forest import Forest
from ..._kernels.watershed.hierarchical_queue import RankedRelief
from ..objects.choosing import Groups
from ..objects.splitting import split_at_seeds, wide_type
from .groups import MarkedGroups


class SeededSplit:
    """The `Updater` of `split_at_seeds`.

    Objects without a seed are numbered in order, so a stroke elsewhere can change their ids. The
    forest of the last edited object is kept, since the whole image may be one object.
    """

    def __init__(self, image: Array, masks: list[Array], distance: Array, seeds: Array) -> None:
        self._masks, self._distance, self._seeds = masks, distance, seeds.copy()
        self._objects = objects = MarkedGroups(Groups.of_components(image, None), seeds != 0)
        self._used = Counter(seeds[seeds != 0].tolist())
        firsts = objects.runs.starts[np.unique(objects.numbers, return_index=True)[1]]
        mask_of = np.argmax([mask.ravel()[firsts] for mask in masks], axis=0)
        self._in_turn = np.argsort(mask_of, kind="stable")
        self._whole_ids = self._ids_without_seed()
        self._last: tuple[int, Box, Forest] | None = None

    def result(self) -> Array:
        return split_at_seeds(self._masks, self._distance, self._seeds)

    def update(self, edit: Patch) -> Patch:
        objects, shape, dtype = self._objects, self._seeds.shape, wide_type(self._seeds)
        edit = edit.against(self._seeds[edit.where])
        old = self._seeds[edit.where]
        self._seeds[edit.where] = edit.values
        self._used.update(edit.values[edit.values != 0].tolist())
        self._used -= Counter(old[old != 0].tolist())
        change = (edit.values != 0).astype(int) - (old != 0)
        met = objects.count(edit.flat(shape), change)
        before, self._whole_ids = self._whole_ids, self._ids_without_seed()
        renamed = np.flatnonzero((self._whole_ids != before) & (objects.counts == 0))
        if self._last is not None and objects.counts[self._last[0]] == 0:
            self._last = None
        pixels, owners = objects.pixels_of(renamed)
        patches = [Patch(np.unravel_index(pixels, shape), self._whole_ids[owners])]
        # The object with the kept forest goes first, before another forest replaces it.
        kept = -1 if self._last is None else self._last[0]
        for number in sorted(met[objects.counts[met] > 0].tolist(), key=lambda n: n != kept):
            patches.append(self._split(number, edit))
        wheres, values, _ = zip(*patches, strict=True)
        where = tuple(map(np.concatenate, zip(*wheres, strict=True)))
        return Patch(where, np.concatenate([each.astype(dtype) for each in values]))

    def _ids_without_seed(self) -> Array:
        """Return the id of each object that has no seed, and 0 for the others."""
        whole = self._in_turn[self._objects.counts[self._in_turn] == 0]
        ids, used = np.zeros(self._in_turn.size, np.int64), np.array(list(self._used), float)
        free = np.arange(1, used.size + whole.size + 1)
        ids[whole] = free[~np.isin(free, used)][: whole.size]
        return ids

    def _split(self, number: int, edit: Patch) -> Patch:
        """Return the pixels of one object that change, by their coordinates."""
        if self._last is not None and self._last[0] == number:
            _, box, forest = self._last
            patch = forest.update(edit.within(box))
        else:
            where = np.unravel_index(
                self._objects.pixels_of(np.array([number]))[0], self._seeds.shape
            )
            box = box_around(where)
            inside = np.zeros(self._seeds[box].shape, bool)
            inside[Patch(where, where[0]).within(box).where] = True
            relief = RankedRelief.of(self._distance[box].copy(), inside, reverse=True)
            forest = Forest(relief, self._seeds[box], Element.neighbourhood(inside.ndim))
            self._last, patch = (number, box, forest), Patch.of_whole(forest.result())
        # The forest is 0 exactly outside the object, so this drops the pixels of other objects.
        patch = patch.against(np.zeros_like(patch.values))
        where = tuple(along + part.start for along, part in zip(patch.where, box, strict=True))
        return Patch(where, patch.values)
