"""Scoring links by the overlap of outlines, where cells are packed.

In a tissue, walls tend to stay where they are while centres jump with each change of shape. Between
separate cells, overlap says nothing that the distance does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ..._core.arrays import Array
from ..measures.overlaps import object_pairs, overlaps
from .detections import Detections
from .scores import Hypotheses

# The score for each unit of IoU, in cells that leave no room between them.
_WEIGHT = 30
# An IoU at this fraction of the usual one adds nothing to the score.
_NEUTRAL = 0.7


@dataclass(frozen=True)
class LabelledFrame:
    labels: Array
    cells: Detections

    @classmethod
    def of(cls, labels: Array, spacing: Sequence[float]) -> "LabelledFrame":
        return cls(labels, Detections.of(labels, spacing))


class Overlap:
    """The overlap of the cells in two frames, after the first is moved by `shift` pixels."""

    def __init__(
        self, before: LabelledFrame, after: LabelledFrame, shift: Array, pixel_size: float
    ) -> None:
        self._before, self._after = before.cells, after.cells
        steps = zip(np.rint(shift).astype(int), before.labels.shape, strict=True)
        cuts = [
            (slice(max(-s, 0), max(n - s, 0)), slice(max(s, 0), max(n + s, 0))) for s, n in steps
        ]
        old, new = zip(*cuts, strict=True)
        shared = object_pairs(overlaps(before.labels[old], after.labels[new]))
        rows = np.searchsorted(before.cells.ids, shared.keys[0])
        columns = np.searchsorted(after.cells.ids, shared.keys[1])
        sizes, shape = shared.counts * pixel_size, (len(before.cells), len(after.cells))
        self._shared = csr_array((sizes, (rows, columns)), shape=shape)
        most, best = np.zeros((2, len(before.cells)))
        np.maximum.at(most, rows, sizes)
        np.maximum.at(best, rows, self._iou(rows, columns[:, np.newaxis]))
        # The packing is the fraction of the area outside each cell's best match that lies on other
        # cells.
        packing = (sizes.sum() - most.sum()) / max((before.cells.sizes - most).sum(), pixel_size)
        self._weight, self._neutral = _WEIGHT * packing, _NEUTRAL * np.median(best)

    def add_to(self, hypotheses: Hypotheses) -> Hypotheses:
        """Add the overlap to the scores. Parents that the first frame lacks keep their scores."""
        scores, is_seen = hypotheses.scores.copy(), hypotheses.parents < len(self._before)
        iou = self._iou(hypotheses.parents[is_seen], hypotheses.children[is_seen])
        scores[is_seen] += self._weight * (iou - self._neutral)
        return replace(hypotheses, scores=scores)

    def _iou(self, parents: Array, children: Array) -> Array:
        if not parents.size:
            return np.zeros(0)
        shared = sum(self._shared[parents, each] for each in children.T)
        together = self._before.sizes[parents] + self._after.sizes[children].sum(axis=1)
        return np.asarray(shared / (together - shared))
