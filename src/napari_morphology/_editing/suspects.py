"""A suspect is a place that may be wrong. It has a reason, and often a fix to propose."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.space.boxes import Box, box_around
from .._operations.segmentation.proofreading.ranking import Ranking
from . import gestures, review
from .actions import SetState, ids_in
from .edits import Edit, Scene
from .frames import Frame
from .search import SearchResults
from .splitting import split_automatically

#: The document's state with the keys of the suspects that the user has dismissed. Where no object
#: is missed, the value is the start and the stop of a box along each axis of the array.
DISMISSED = "dismissed"
# Below this score an object is like the others, and no fix is proposed.
_ORDINARY = 0.03
_WORDS = {
    "merged": ("may be several objects", "splits it"),
    "fragment": ("may be part of label {other}", "merges the two"),
    "spurious": ("may be no object", "deletes it"),
}


@dataclass(frozen=True)
class Suspect:
    #: This identifies the suspect, also in saved work. It holds numbers, text and None.
    key: tuple[Any, ...]
    frame: Frame
    #: The object to show, or 0 to show `box`, which has the spatial axes.
    label: int
    #: From 0 to 1, roughly the chance that something is wrong.
    score: float
    #: A sentence that says what may be wrong, and why.
    reason: str
    #: This computes the fix from the scene of `frame`.
    fix: Callable[[Scene], Edit] | None = None
    #: These words end the sentence "Accept …", as "splits it" does.
    fix_words: str = ""
    box: Box | None = None
    #: The button Correct stores this in the state `DISMISSED`. With None, it checks the object.
    dismissal: Any = None


def object_key(frame: Frame, label: int, kind: str, other: int = 0) -> tuple[Any, ...]:
    return kind, label, other, *frame


def of_object(scene: Scene, ranking: Ranking, row: int) -> Suspect:
    label, kind, score = int(ranking.ids[row]), str(ranking.kind[row]), float(ranking.score[row])
    other, frame = int(ranking.other[row]) * (kind == "fragment"), scene.labels.frame
    key = object_key(frame, label, kind, other)
    if score < _ORDINARY:
        return Suspect(key, frame, label, score, f"Label {label} looks like the others.")
    doubt, fix_words = _WORDS[kind]
    why = ": " + ", ".join(reasons) if (reasons := ranking.reasons(row)) else ""
    fix = partial({"merged": _split, "fragment": _merge, "spurious": _delete}[kind], label, other)
    reason = f"Label {label} {doubt.format(other=other)}{why}."
    return Suspect(key, frame, label, score, reason, fix, fix_words)


def of_objects(scene: Scene, ranking: Ranking, done: set[int]) -> Iterator[Suspect]:
    """Yield the objects that are not `done`, by falling score."""
    rows = np.argsort(-ranking.score, kind="stable")
    for row, label in zip(rows.tolist(), ranking.ids[rows].tolist(), strict=True):
        if label not in done:
            yield of_object(scene, ranking, row)


def of_places(
    scene: Scene, found: SearchResults, dismissed: Mapping[Any, Any]
) -> Iterator[Suspect]:
    """Yield the places of missed objects that have not been dismissed, by falling score."""
    crops, view = scene.crops, scene.labels
    ndim = len(view.frame)  # The layer may have had labels with other axes before.
    empty = [ends for key, ends in dismissed.items() if key[0] == "missed" and len(ends) == ndim]
    bounds = np.reshape(empty, (-1, ndim, 2))
    for row in np.argsort(-found.scores, kind="stable"):
        pixel = np.zeros(len(view.shape), int)
        pixel[crops.axes] = found.places[row]
        at = view.placed(pixel.tolist())
        if not ((bounds[..., 0] <= at) & (at < bounds[..., 1])).all(axis=1).any():
            box = box_around(tuple(found.places[row][:, np.newaxis]))
            box = crops.in_frame(crops.widened(box, found.typical.radius))
            words = "An object may be missed here: the image shows one, and it has no label."
            fix = partial(gestures.add, stroke=pixel[np.newaxis])
            score, dismissal = float(found.scores[row]), _bounds(scene, box)
            yield Suspect(
                ("missed", *at), view.frame, 0, score, words, fix, "adds it", box, dismissal
            )


def delete_and_dismiss(scene: Scene, stroke: Array) -> Edit:
    """Delete objects, so that their places are not offered as missed objects afterwards."""
    edit, ids = gestures.delete(scene, stroke), ids_in(scene.labels.values_at(stroke))
    boxes = filter(None, (scene.index.box(label, scene.labels.frame) for label in ids))
    all_bounds = [_bounds(scene, box) for box in boxes]
    state = {("missed", *np.ravel(each).tolist()): each for each in all_bounds}
    return replace(edit, actions=[*edit.actions, SetState(DISMISSED, state)])


def _bounds(scene: Scene, box: Box) -> list[list[int]]:
    return [[part.start, part.stop] for part in scene.labels.full_box(box)]


def _pixels_of(scene: Scene, *ids: int) -> Array:
    """Return a stroke with one pixel of each object."""
    return np.array([review.mark_of(scene, label).at for label in ids])[:, scene.labels.axes]


def _merge(label: int, other: int, scene: Scene) -> Edit:
    return gestures.merge(scene, _pixels_of(scene, label, other))


def _delete(label: int, other: int, scene: Scene) -> Edit:
    return delete_and_dismiss(scene, _pixels_of(scene, label))


def _split(label: int, other: int, scene: Scene) -> Edit:
    scene.require_unchecked([label])
    box = scene.box([label], gestures.smoothing_margin(scene))
    before = scene.labels.read(box)
    surface = gestures.surface_of(scene, box)
    parts = split_automatically(before == label, surface, scene.spacing, scene.crops.has_walls)
    return gestures.split_into(scene, label, box, before, parts, "as proposed")
