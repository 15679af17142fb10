"""Find the tracks that begin or end away from the border, or whose size jumps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Array
from .edits import Edit, Scene
from .lineage import Lineage
from .suspects import Suspect
from .track_gestures import continue_track

if TYPE_CHECKING:
    from .._primitives.tracks.lineage import Tracks

# A size has jumped if it changes by this factor from one frame to the next.
_JUMP = 1.6
# A new track may go on from one that ended so many frames ago, and so many diameters away.
_LONGEST_GAP, _FARTHEST = 4, 2
# The score of a loose end. It is high, since one wrong link spoils a whole curve.
_END_SCORE = 0.99


def track_suspects(lineage: Lineage) -> list[Suspect]:
    """Return the suspects of all frames. Labels that are not linked over time have none."""
    from .._primitives.tracks.lineage import is_linked  # SciPy is slow to import.

    tracks = lineage.tracks()
    if not (tracks.given_parents or is_linked(tracks.frames)):
        return []
    return [*_loose_ends(lineage, tracks), *_jumps(lineage, tracks)]


def _suspect(
    lineage: Lineage, tracks: "Tracks", row: int, kind: str, score: float, words: str
) -> Suspect:
    label, frame = int(tracks.points.ids[row]), lineage.view(int(tracks.times[row])).frame
    reason = f"Track {label} {words}"
    return Suspect((kind, label, *frame), frame, label, score, reason, dismissal=True)


def _loose_ends(lineage: Lineage, tracks: "Tracks") -> Iterator[Suspect]:
    inside, suspect = ~tracks.points.near_border(tracks.field), partial(_suspect, lineage, tracks)
    ends = tracks.lasts[~np.isin(tracks.ids, list(tracks.parents.values()))]
    ends = ends[tracks.times[ends] < lineage.length - 1]
    starts = tracks.firsts[~np.isin(tracks.ids, [*tracks.parents, *tracks.given_parents])]
    for row in starts[inside[starts] & (tracks.times[starts] > 0)].tolist():
        found = suspect(row, "begins", _END_SCORE, "begins in mid-field, and has no parent.")
        if earlier := _predecessor(tracks, row, ends):
            fix = partial(_join, lineage, found.label, earlier)
            reason = f"Track {found.label} begins near the place where track {earlier} ended."
            found = replace(found, score=1, reason=reason, fix=fix, fix_words="joins the two")
        yield found
    for row in ends[inside[ends]].tolist():
        yield suspect(row, "ends", _END_SCORE, "ends in mid-field, and has no daughters.")


def _predecessor(tracks: "Tracks", row: int, ends: Array) -> int:
    """Return the nearest of the tracks that ended shortly before this point, or 0."""
    gaps, points = tracks.times[row] - tracks.times[ends], tracks.points
    ended = points[ends[(gaps > 0) & (gaps <= _LONGEST_GAP)]]
    distances = np.linalg.norm(ended.centres - points.centres[row], axis=1) / ended.diameters
    return int(ended.ids[distances.argmin()]) if (distances <= _FARTHEST).any() else 0


def _join(lineage: Lineage, label: int, earlier: int, scene: Scene) -> Edit:
    return continue_track(scene, lineage, label, earlier)


def _jumps(lineage: Lineage, tracks: "Tracks") -> Iterator[Suspect]:
    points = tracks.points
    inside, ratios = ~points.near_border(tracks.field), points.sizes[1:] / points.sizes[:-1]
    factors = np.maximum(ratios, 1 / ratios)
    is_step = (points.ids[1:] == points.ids[:-1]) & inside[1:] & inside[:-1]
    for row in np.flatnonzero(is_step & (factors >= _JUMP)).tolist():
        change = "larger" if ratios[row] > 1 else "smaller"
        words = f"is {factors[row]:.1f} times {change} than in the frame before."
        yield _suspect(lineage, tracks, row + 1, "jumps", _END_SCORE - 0.02 / factors[row], words)
