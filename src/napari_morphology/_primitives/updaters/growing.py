"""Updating region growing. A stroke regrows only its own regions and those joined to them."""

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Patch
from ..._core.footprints.elements import Element
from ..._core.space.boxes import Box, joined, widened
from ..._kernels.geodesic.region_growing import grow_regions
from ..filters.filtering import dilate
from ..objects.choosing import boxes_of
from .windows import FIRST_MARGIN, is_small, rim_of


class GrownRegions:
    """The `Updater` of `region_growing`.

    A group of regions that touches no other, before or after an edit, grows as it would alone.
    """

    def __init__(self, image: Array, markers: Array, tolerance: float, neighbours: Element) -> None:
        """Take the arguments of `grow_regions`."""
        self._image, self._tolerance, self._neighbours = image, tolerance, neighbours
        self._markers = markers.copy()
        self._grow_all()

    def result(self) -> Array:
        return self._result.copy()

    def update(self, edit: Patch) -> Patch:
        edit = edit.write(self._markers)
        if not edit.values.size:
            return edit
        shape, margin = self._image.shape, FIRST_MARGIN
        ids = {*edit.values.tolist(), *self._result[edit.where].tolist()} - {0}
        while True:
            known = [self._boxes[each] for each in ids if each in self._boxes]
            box = widened(joined([edit.box(), *known]), margin, shape)
            if not is_small(box, shape):
                self._grow_all()
                return Patch.of_whole(self.result())
            old, markers = self._result[box], self._markers[box]
            chosen = np.array(list(ids), markers.dtype)
            theirs, grown = (
                np.isin(old, chosen),
                self._grow(markers * np.isin(markers, chosen), box),
            )
            met = old[dilate(theirs | (grown != 0), self._neighbours) > theirs]
            if not met.any() and not grown[rim_of(box, shape, self._neighbours.reach)].any():
                break
            ids |= set(met[met != 0].tolist())
            margin *= 2
        for each in ids:
            self._boxes.pop(each, None)
        for each, own in boxes_of(grown).items():
            self._boxes[each] = tuple(
                slice(outer.start + inner.start, outer.start + inner.stop)
                for outer, inner in zip(box, own, strict=True)
            )
        return Patch(box, np.where(theirs | (grown != 0), grown, old)).write(self._result)

    def _grow(self, markers: Array, box: Box) -> Array:
        return grow_regions(self._image[box], markers, self._tolerance, self._neighbours)

    def _grow_all(self) -> None:
        self._result = self._grow(self._markers, ())
        self._boxes = boxes_of(self._result)
