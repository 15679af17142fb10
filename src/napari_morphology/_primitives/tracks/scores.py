"""The scores of links and divisions.

A score is the logarithm of a likelihood ratio: the link or division, against cells that vanish and
appear by chance. So a score counts if it is above 0, and scores add up. All distributions have
heavy tails, since a segmentation is often a little wrong.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from ..._core.arrays import Array
from .detections import Detections
from .motion import Motion

# The chances in one frame that a cell vanishes, divides, or is missed.
_VANISHES, _DIVIDES, _MISSED = 0.05, 0.05, 0.03
# The rate of new cells for each existing one: at the border of the image, and inside it.
_ENTERS, _APPEARS = 0.05, 0.005
# The degrees of freedom of the t distributions.
_TAILS = 4
# The distance between daughters in their own diameters, and their joint size over their parent's.
# Each pair is a median and the deviation of its logarithm.
_APART, _TOGETHER = (1.2, 0.35), (1.25, 0.35)
# The deviations of the logarithm of size: between two daughters, and between any two cells.
_SISTERS, _UNRELATED = 0.25, 0.4
_NEAREST = 5


@dataclass(frozen=True)
class Hypotheses:
    """Possible links or divisions: each parent becomes its one child, or its two."""

    parents: Array
    #: A row for each hypothesis, with one column or two.
    children: Array
    scores: Array

    def __getitem__(self, rows: Array) -> "Hypotheses":
        return Hypotheses(self.parents[rows], self.children[rows], self.scores[rows])


@dataclass(frozen=True)
class LinkModel:
    """A `LinkModel` scores the links and divisions between the cells of two frames."""

    #: The earlier cells, at the centres where they are expected in the frame of `after`.
    before: Detections
    after: Detections
    motion: Motion
    #: The image's length along each axis.
    field: Array
    #: How many cells the later frame has in all.
    count: int
    #: For each cell of `before`, in how many frames it has been missed.
    missed: Array

    def nearest(self) -> Array:
        """Return, for each earlier cell, the rows of the later cells that it may have become."""
        count = min(_NEAREST, len(self.after))
        return KDTree(self.after.centres).query(self.before.centres, range(1, count + 1))[1]

    def links(self, nearest: Array) -> Hypotheses:
        parents = np.repeat(np.arange(len(self.before)), nearest.shape[1])
        old, new = self.before[parents], self.after[nearest.ravel()]
        frames = 1 + self.missed[parents]
        scores = _log_t(new.centres - old.centres, self.motion.error * np.sqrt(frames))
        scores += _log_t(np.log(new.sizes / old.sizes), 1.3 * self.motion.growth)
        return self._against_chance(parents, nearest.reshape(-1, 1), scores)

    def divisions(self, nearest: Array) -> Hypotheses:
        columns = np.array(list(combinations(range(nearest.shape[1]), 2)), int).reshape(-1, 2)
        parents = np.repeat(np.arange(len(self.before)), len(columns))
        children = nearest[:, columns].reshape(-1, 2)
        old, one, other = self.before[parents], *(self.after[each] for each in children.T)
        ndim, both = old.centres.shape[1], one.sizes + other.sizes
        span = other.centres - one.centres
        middle = one.centres + span * (other.sizes / both)[:, np.newaxis]
        diameters = (one.diameters + other.diameters) / 2
        apart = np.maximum(np.linalg.norm(span, axis=1), diameters / 10)
        scores = _log_t(middle - old.centres, np.hypot(self.motion.error, diameters / 8))
        # The daughters may separate in any direction, so that chance is spread over a sphere.
        sphere = (2, 2 * math.pi, 4 * math.pi)[ndim - 1] * apart**ndim / 2
        scores += _log_t(np.log(apart / diameters / _APART[0]), _APART[1]) - np.log(sphere)
        scores += _log_t(np.log(both / old.sizes / _TOGETHER[0]), _TOGETHER[1])
        scores += _log_t(np.log(one.sizes / other.sizes), _SISTERS)
        return self._against_chance(parents, children, scores + math.log(_DIVIDES))

    def _against_chance(self, parents: Array, children: Array, scores: Array) -> Hypotheses:
        """Compare with the parent vanishing, and the children appearing just where they are."""
        rates = np.where(self.after.near_border(self.field), _ENTERS, _APPEARS)
        appears = np.log(rates * self.count / self.field.prod()) + _log_t(np.zeros(1), _UNRELATED)
        scores = scores + self.missed[parents] * math.log(_MISSED) - math.log(_VANISHES)
        return Hypotheses(parents, children, scores - appears[children].sum(axis=1))


def _log_t(values: Array, scale: Array | float) -> Array:
    """Return the log density of Student's t, for numbers or for rows of coordinates."""
    ndim = values.shape[1] if values.ndim > 1 else 1
    squares = np.square(values).sum(axis=1) if values.ndim > 1 else np.square(values)
    peak = math.lgamma((_TAILS + ndim) / 2) - math.lgamma(_TAILS / 2)
    peak -= ndim / 2 * math.log(_TAILS * math.pi)
    falling = (_TAILS + ndim) / 2 * np.log1p(squares / np.square(scale) / _TAILS)
    return np.asarray(peak - ndim * np.log(scale) - falling)
