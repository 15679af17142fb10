"""Giving each object of a film the id of its track."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..._core.arrays import Array
from .assignment import best_hypotheses
from .detections import Detections
from .motion import Motion
from .overlap import LabelledFrame, Overlap
from .scores import Hypotheses, LinkModel

# Without a given limit, a cell moves at most this many diameters, or this many `Motion.error`s.
_FARTHEST = 3, 6
# Two sizes are the same if their logarithms differ by less.
_SAME_SIZE = 0.2


class Linker:
    """A `Linker` links one film. It holds the pixels of two frames at a time."""

    def __init__(
        self, spacing: Sequence[float], max_distance: float | None, gaps: int, divisions: bool
    ) -> None:
        self._spacing, self._max_distance = np.array(spacing), max_distance
        self._gaps, self._allows_divisions = gaps, divisions
        self._last: LabelledFrame | None = None
        #: The tracks that may go on, at their last place, and for how many frames each is missed.
        self._open: Detections | None = None
        self._missed = np.zeros(0, int)
        #: For each track, the earliest one that it has turned out to continue. 0 is no track.
        self._roots = [0]
        #: The divisions of the last frame: the parent's track, and the two daughters.
        self._divisions: list[tuple[int, Detections]] = []

    def link(self, frames: Iterable[Array]) -> list[tuple[Array, Array]]:
        """Return each frame's sorted ids and their tracks, which are numbered from 1."""
        linked = [self._add(LabelledFrame.of(each, self._spacing.tolist())) for each in frames]
        numbers = np.unique(self._roots, return_inverse=True)[1]
        return [(ids, numbers[tracks]) for ids, tracks in linked]

    def _add(self, frame: LabelledFrame) -> tuple[Array, Array]:
        cells, tracks = frame.cells, np.zeros(len(frame.cells), np.int64)
        before = waiting = cells[:0] if self._open is None else self._open
        missed, families = self._missed, []
        if len(before) and len(cells):
            motion, links, divisions = self._choose_links(before, frame)
            tracks[links.children[:, 0]] = before.ids[links.parents]
            is_left = ~np.isin(np.arange(len(before)), [*links.parents, *divisions.parents])
            waiting = replace(before, centres=before.centres + motion.flow)[is_left]
            missed = missed[is_left]
            families = list(zip(before.ids[divisions.parents], divisions.children, strict=True))
        # New tracks are numbered by their place, so that the input's ids do not matter.
        new = np.flatnonzero(tracks == 0)
        new = new[np.lexsort(cells.centres[new].T[::-1])]
        tracks[new] = np.arange(new.size) + len(self._roots)
        self._roots += tracks[new].tolist()
        tracked = replace(cells, ids=tracks)
        fragments = self._undo_false_divisions(tracked, waiting)
        may_return = (missed < self._gaps) & ~np.isin(waiting.ids, fragments)
        self._open = Detections.joined([tracked, waiting[may_return]])
        self._missed = np.concatenate([np.zeros(len(cells), int), missed[may_return] + 1])
        self._last, self._divisions = frame, [(parent, tracked[rows]) for parent, rows in families]
        return cells.ids, tracks

    def _undo_false_divisions(self, now: Detections, lost: Detections) -> list[int]:
        """Undo the divisions of cells that were cut in two for one frame. Return the lost pieces.

        One daughter of such a division is gone in the next frame. Either its sister has grown by
        its size, or it was only a speck.
        """
        fragments = []
        for parent, daughters in self._divisions:
            piece, sister = (each[np.isin(each.ids, daughters.ids)] for each in (lost, now))
            if len(piece) and len(sister):
                alone, together = daughters.sizes.sum() - piece.sizes[0], daughters.sizes.sum()
                if sister.sizes[0] ** 2 > alone * together or 3 * piece.sizes[0] < together:
                    self._roots[sister.ids[0]] = self._roots[parent]
                    fragments.append(piece.ids[0])
        return fragments

    def _choose_links(
        self, before: Detections, frame: LabelledFrame
    ) -> tuple[Motion, Hypotheses, Hypotheses]:
        """Return the motion, links and divisions from the open tracks to the cells of `frame`."""
        after, field = frame.cells, self._spacing * frame.labels.shape
        motion = Motion.between(before, after)
        expected = replace(before, centres=before.centres + motion.flow)
        model = LinkModel(expected, after, motion, field, len(after), self._missed)
        limit = self._max_distance
        if limit is None:
            diameter = float(np.median(before.diameters))
            limit = max(_FARTHEST[0] * diameter, _FARTHEST[1] * motion.error)

        limit = min(limit, float(np.linalg.norm(field)))

        def within_reach(hypotheses: Hypotheses) -> Hypotheses:
            hypotheses = hypotheses[hypotheses.scores > 0]
            starts = before.centres[hypotheses.parents, np.newaxis] + motion.shift
            moves = np.linalg.norm(after.centres[hypotheses.children] - starts, axis=2).max(axis=1)
            return hypotheses[moves <= limit * (1 + 1e-9) * (1 + self._missed[hypotheses.parents])]

        nearest = model.nearest()
        daughters = nearest if self._allows_divisions else nearest[:, :0]
        hypotheses = [model.links(nearest), model.divisions(daughters)]
        if self._last is not None and len(self._last.cells):
            overlap = Overlap(self._last, frame, motion.shift / self._spacing, self._spacing.prod())
            hypotheses = [overlap.add_to(each) for each in hypotheses]
        links, divisions = best_hypotheses(*map(within_reach, hypotheses))
        return motion, *self._separate_merged_cells(expected, after, links, divisions)

    def _separate_merged_cells(
        self, before: Detections, after: Detections, links: Hypotheses, divisions: Hypotheses
    ) -> tuple[Hypotheses, Hypotheses]:
        """Turn a division into two links if its parent was two cells merged into one object.

        One of those cells, or both, went missing within that object, and comes back unchanged.
        """
        missing = np.setdiff1d(np.flatnonzero(self._missed), [*links.parents, *divisions.parents])
        parents, children, is_true = [links.parents], [links.children], []
        for parent, pair in zip(divisions.parents, divisions.children, strict=True):
            gaps = np.linalg.norm(before.centres[missing] - before.centres[parent], axis=1)
            shares = before.sizes[missing] / before.sizes[parent]
            hidden = missing[(gaps < before.diameters[parent] / 2) & (shares < 0.7)]
            moves = np.linalg.norm(before.centres[hidden, np.newaxis] - after.centres[pair], axis=2)
            growth = np.abs(np.log(before.sizes[hidden] / after.sizes[pair[moves.argmin(axis=1)]]))
            is_back = (moves.min(axis=1) < before.diameters[hidden] / 2) & (growth < _SAME_SIZE)
            hidden, moves = hidden[is_back], moves[is_back]
            is_true.append(not hidden.size)
            if hidden.size:
                parents.append(np.append(hidden, parent)[:2])
                children.append(pair[np.argsort(moves[0]), np.newaxis])
                missing = np.setdiff1d(missing, hidden)
        rows = np.concatenate(parents)
        joined = Hypotheses(rows, np.concatenate(children), np.zeros(rows.size))
        return joined, divisions[np.array(is_true, bool)]
