"""How the cells move between two frames: all together with the stage, and with their neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..._core.arrays import Array
from .detections import Detections

#: Fewer cells than this cannot show that they move together.
CROWD = 3
_NEIGHBOURS = 8
_VOTERS = 48
_CANDIDATES = 3
# If this fraction of the cells lies on cells of the next frame, the stage has not jumped.
_AGREED = 0.7


@dataclass(frozen=True)
class Motion:
    #: The move that all cells share.
    shift: Array
    #: The expected move of each cell of the earlier frame, which includes the shift.
    flow: Array
    #: The median distance between where cells were expected and where they went.
    error: float
    #: The median change of the logarithm of a cell's size, without its sign.
    growth: float

    @classmethod
    def of(cls, cells: Detections, before: Detections, after: Detections) -> "Motion":
        """Estimate the motion at `cells` from known pairs: the rows of `before` and `after`."""
        steps = after.centres - before.centres
        shift = np.median(steps, axis=0) if len(steps) >= CROWD else np.zeros(steps.shape[1])
        flow = np.broadcast_to(shift, cells.centres.shape)
        errors = np.linalg.norm(steps - shift, axis=1)
        if len(steps) > 2 * _NEIGHBOURS:
            tree = KDTree(before.centres)
            # A cell's own step is left out, or it would only confirm itself.
            gaps, near = tree.query(np.vstack([before.centres, cells.centres]), _NEIGHBOURS + 1)
            near = np.where(gaps[:, :1] == 0, near[:, 1:], near[:, :-1])
            local = np.sort(steps[near], axis=1)[:, 1:-1].mean(axis=1)
            local_errors = np.linalg.norm(steps - local[: len(steps)], axis=1)
            if np.median(local_errors) < np.median(errors):
                flow, errors = local[len(steps) :], local_errors
        # With few pairs, both estimates stay near their usual values. They never reach zero.
        diameter = float(np.median(cells.diameters))
        error = _regularised_median(errors, diameter / 3) + diameter / 30
        growth = _regularised_median(np.abs(np.log(after.sizes / before.sizes)), 0.15) + 0.03
        return cls(shift, flow, error, growth)

    @classmethod
    def between(cls, before: Detections, after: Detections) -> "Motion":
        """Estimate the motion when no pair is known. Both frames must have cells."""
        tree = KDTree(after.centres)

        def from_nearest(moves: Array) -> "Motion":
            expected = before.centres + moves
            nearest = tree.query(expected)[1]
            is_mutual = KDTree(expected).query(after.centres)[1][nearest] == np.arange(len(before))
            return cls.of(before, before[is_mutual], after[nearest[is_mutual]])

        return from_nearest(from_nearest(_stage_shift(before, after, tree)).flow)


def _regularised_median(values: Array, usual: float) -> float:
    """Return the median, drawn towards `usual` as if that value had been seen twice."""
    own = np.median(values) if values.size else 0
    return float((values.size * own + 2 * usual) / (values.size + 2))


def _stage_shift(before: Detections, after: Detections, tree: KDTree) -> Array:
    """Return the jump that aligns the two frames, or zeros if they agree without one."""
    radius, still = np.median(before.diameters) / 2, np.zeros(before.centres.shape[1])

    def agreement(shift: Array) -> float:
        distances = tree.query(before.centres + shift, distance_upper_bound=3 * radius)[0]
        return float(np.exp(-((distances / radius) ** 2)).sum())

    if min(len(before), len(after)) < CROWD:
        return still
    drift = np.median(after.centres[tree.query(before.centres)[1]] - before.centres, axis=0)
    unmoved = max(agreement(still), agreement(drift))
    if unmoved > _AGREED * len(before):
        return still
    # Some cells vote for each move that would take them to a cell of the next frame.
    voters = before.centres[:: -(-len(before) // _VOTERS)]
    votes = (after.centres - voters[:, np.newaxis]).reshape(-1, still.size)
    shifts = []
    for offset in (0, 0.5):  # A peak on the edge of a bin lies within a bin of the other grid.
        bins = np.floor((votes - votes.min(axis=0)) / (2 * radius) + offset).astype(np.int64)
        keys = np.ravel_multi_index(tuple(bins.T), tuple(bins.max(axis=0) + 1))
        distinct, counts = np.unique(keys, return_counts=True)
        for key in distinct[np.argsort(-counts, kind="stable")[:_CANDIDATES]]:
            shifts.append(np.median(votes[keys == key], axis=0))
    best = max(shifts, key=agreement)
    # Chance alone lays a few cells on others.
    return best if agreement(best) > unmoved + max(CROWD - 1, np.sqrt(unmoved)) else still
