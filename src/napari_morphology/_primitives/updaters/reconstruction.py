"""Updating a gray reconstruction, in a box that widens until the change stays inside it."""

import numpy as np

from ..._core.arrays import Array, are_equal, limits
from ..._core.calling.updates import Patch
from ..._core.footprints.elements import Element
from ..._core.space.boxes import Box, widened
from ..._kernels.geodesic.scan_reconstruction import reconstruct
from ..reconstruction.geodesic import fitted_marker, require_few_neighbours, unmarked_level
from .windows import FIRST_MARGIN, is_small, rim_of


class GrayReconstruction:
    def __init__(self, marker: Array, mask: Array, element: Element, *, by_erosion: bool) -> None:
        require_few_neighbours(element)
        self._mask, self._element, self._by_erosion = mask, element, by_erosion
        self._floor = unmarked_level(mask, by_erosion=by_erosion)
        self._stronger = np.minimum if by_erosion else np.maximum
        self._marker = self._fit_marker(marker, mask).copy()
        self._result = self._reconstruct(self._marker, ())

    def result(self) -> Array:
        return self._result.copy()

    def update(self, edit: Patch) -> Patch:
        edit = Patch(edit.where, self._fit_marker(edit.values, self._mask[edit.where]))
        edit = edit.against(self._marker[edit.where])
        if not edit.values.size:
            return edit
        old = self._marker[edit.where]
        self._marker[edit.where] = edit.values
        weakened = self._stronger(old, edit.values) == old
        lost = Patch(tuple(along[weakened] for along in edit.where), old[weakened])
        margin, shape = FIRST_MARGIN + max(self._element.reach), self._mask.shape
        while is_small(box := widened(edit.box(), margin, shape), shape):
            values = self._update_within(box, lost)
            if values is not None:
                return Patch(box, values).write(self._result)
            margin *= 2
        self._result = self._reconstruct(self._marker, ())
        return Patch.of_whole(self.result())

    def _fit_marker(self, marker: Array, mask: Array) -> Array:
        marker, mask = np.ascontiguousarray(marker), np.ascontiguousarray(mask)
        return fitted_marker(marker, mask, by_erosion=self._by_erosion, floor=self._floor)

    def _reconstruct(self, marker: Array, box: Box) -> Array:
        marker, mask = np.ascontiguousarray(marker), np.ascontiguousarray(self._mask[box])
        return reconstruct(marker, mask, self._element, by_erosion=self._by_erosion)

    def _update_within(self, box: Box, lost: Patch) -> Array | None:
        """Return the new result in `box`, or None if something may change outside it."""
        rim, marker = rim_of(box, self._mask.shape, self._element.reach), self._marker[box].copy()
        if lost.values.size:
            # The remaining markers must bring at least as much to the rim as the removed ones did.
            gone = np.full_like(marker, limits(marker.dtype)[self._by_erosion])
            gone[lost.within(box).where] = lost.values
            carried, left = (self._reconstruct(each, box)[rim] for each in (gone, marker))
            if not are_equal(self._stronger(carried, left), left):
                return None
        old = self._result[box][rim]
        marker[rim] = self._stronger(marker[rim], old)
        values = self._reconstruct(marker, box)
        return values if are_equal(values[rim], old) else None
