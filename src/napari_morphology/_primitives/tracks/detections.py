"""The objects of one frame as points with a size, which is all that linking needs of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._kernels.labels.object_runs import ObjectRuns
from ..measures.object_sums import first_moments

#: The length, area and volume of a ball with the diameter 1.
_UNIT_BALL = (1, math.pi / 4, math.pi / 6)


@dataclass(frozen=True)
class Detections:
    """The objects of a frame, one in each row. Centres and sizes are in the spacing's unit."""

    ids: Array
    centres: Array
    sizes: Array

    @classmethod
    def of(cls, labels: Array, spacing: Sequence[float]) -> "Detections":
        """Measure the objects of a frame, in the order of their ids."""
        runs = ObjectRuns.of(labels)
        pixels, *sums = first_moments(runs)
        centres = np.transpose(sums[-labels.ndim :] / pixels) * spacing
        return cls(runs.ids, centres, pixels * math.prod(spacing))

    @classmethod
    def joined(cls, parts: Sequence["Detections"]) -> "Detections":
        columns = zip(*((each.ids, each.centres, each.sizes) for each in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Array | slice) -> "Detections":
        return Detections(self.ids[rows], self.centres[rows], self.sizes[rows])

    @property
    def diameters(self) -> Array:
        """The diameter of the ball that has each object's size."""
        ndim = self.centres.shape[1]
        return np.asarray((self.sizes / _UNIT_BALL[ndim - 1]) ** (1 / ndim))

    def near_border(self, field: Array) -> Array:
        """Return whether each object is within its diameter of the border of a `field` this large.

        An axis that is only a few cells long has no border, or every cell would be near one.
        """
        diameters = self.diameters[:, np.newaxis]
        is_near = np.minimum(self.centres, field - self.centres) < diameters
        return np.asarray((is_near & (field > 3 * diameters)).any(axis=1))
