"""The tracks of a linked film, and their parents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from .assignment import best_hypotheses
from .detections import Detections
from .motion import Motion
from .scores import LinkModel

# A film counts as linked if this fraction of its cells is nearest to its own id one frame later.
_LINKED, _SAMPLED_FRAMES = 0.85, 20


@dataclass(frozen=True)
class Tracks:
    """A film in which an id is the same cell in every frame."""

    frames: Sequence[Detections]
    #: The image's length along each axis.
    field: Array
    #: Every cell of every frame, sorted by id and then by time, and the frame of each.
    points: Detections
    times: Array
    #: The parents that the user has set, where 0 means none. They override the inferred ones.
    given_parents: Mapping[int, int]

    @classmethod
    def of(
        cls, frames: Sequence[Detections], field: Array, parents: Mapping[int, int] | None = None
    ) -> "Tracks":
        points = Detections.joined(frames)
        times = np.repeat(np.arange(len(frames)), [len(each) for each in frames])
        order = np.argsort(points.ids, kind="stable")
        return cls(frames, field, points[order], times[order], dict(parents or {}))

    @cached_property
    def firsts(self) -> Array:
        """The row of `points` at which each track begins."""
        return np.unique(self.points.ids, return_index=True)[1]

    @cached_property
    def lasts(self) -> Array:
        return np.append(self.firsts, len(self.points))[1:] - 1

    @cached_property
    def ids(self) -> Array:
        return self.points.ids[self.firsts]

    def span(self, label: int) -> tuple[int, int] | None:
        """Return the first and the last frame of a track, or None if no track has this id."""
        at = np.flatnonzero(self.ids == label)
        if not at.size:
            return None
        return int(self.times[self.firsts[at[0]]]), int(self.times[self.lasts[at[0]]])

    @cached_property
    def parents(self) -> dict[int, int]:
        """The parent of each track that has one.

        A parent is a track that ends where two others begin, in the next frame or the one after.
        """
        starts, ends = self.times[self.firsts], self.times[self.lasts]
        start_of, end_of = (dict(zip(self.ids.tolist(), t, strict=True)) for t in (starts, ends))
        parents = {
            child: parent
            for child, parent in self.given_parents.items()
            if not parent or end_of.get(parent, np.inf) < start_of.get(child, -1)
        }
        for time in np.flatnonzero(np.bincount(starts) >= 2).tolist():
            checkpoint()
            for earlier in range(time - 1, max(time - 3, -1), -1):
                ended = np.setdiff1d(self.ids[ends == earlier], list(parents.values()))
                new = np.setdiff1d(self.ids[starts == time], list(parents))
                if ended.size and new.size >= 2:
                    parents |= self._divisions(earlier, ended, time, new)
        return {child: parent for child, parent in parents.items() if parent}

    def _divisions(self, earlier: int, ended: Array, time: int, new: Array) -> dict[int, int]:
        before, now = self.frames[earlier], self.frames[time]
        old, young = before[np.isin(before.ids, ended)], now[np.isin(now.ids, new)]
        _, rows_before, rows_now = np.intersect1d(before.ids, now.ids, True, return_indices=True)
        motion = Motion.of(old, before[rows_before], now[rows_now])
        expected, missed = replace(old, centres=old.centres + motion.flow), time - earlier - 1
        model = LinkModel(expected, young, motion, self.field, len(now), np.full(len(old), missed))
        (found,) = best_hypotheses(model.divisions(model.nearest()))
        children, parents = young.ids[found.children].ravel(), np.repeat(old.ids[found.parents], 2)
        return dict(zip(children.tolist(), parents.tolist(), strict=True))

    def parents_of(self, ids: Array) -> Array:
        """Return the parent of each id, or 0."""
        return np.array([self.parents.get(each, 0) for each in ids.tolist()], ids.dtype)

    def columns(self, time_step: float) -> dict[str, Array]:
        """Return the columns of `measure_tracks`."""
        centres, firsts, lasts = self.points.centres, self.firsts, self.lasts
        steps = np.linalg.norm(np.diff(centres, axis=0, prepend=centres[:1]), axis=1)
        steps[firsts] = 0
        paths = np.add.reduceat(steps, firsts)
        duration = (self.times[lasts] - self.times[firsts]) * float(time_step)
        return {
            "label": self.ids,
            "parent": self.parents_of(self.ids),
            "first_frame": self.times[firsts],
            "last_frame": self.times[lasts],
            "duration": duration,
            "path_length": paths,
            "displacement": np.linalg.norm(centres[lasts] - centres[firsts], axis=1),
            "speed_mean": paths / np.where(duration > 0, duration, np.nan),
        }


def is_linked(frames: Sequence[Detections]) -> bool:
    """Return whether the ids stay with their cells, and are not new in each frame."""
    pairs = [pair for pair in pairwise(frames) if all(map(len, pair))]
    stays = [np.zeros(0, bool)]
    for before, after in pairs[:: len(pairs) // _SAMPLED_FRAMES + 1]:
        _, old, new = np.intersect1d(before.ids, after.ids, True, return_indices=True)
        if old.size:
            shift = np.median(after.centres[new] - before.centres[old], axis=0)
            nearest = KDTree(after.centres).query(before.centres[old] + shift)[1]
            stays.append(nearest == new)
    found = np.concatenate(stays)
    return bool(found.size and found.mean() > _LINKED)
