"""Merge, split, delete, add and move a boundary.

A stroke lists the pixels that the mouse went over, in order, with a row of coordinates for each. A
click is a stroke of one pixel.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .._core.space.boxes import Box, corner, shape_of
from .._core.words import counted, listed
from .._kernels.distance.euclidean import distance_transform
from .._kernels.distance.nearest_label import nearest_label
from .._operations.segmentation.proofreading.candidates import (
    Candidate,
    Candidates,
    find_candidates,
)
from .._operations.segmentation.proofreading.looks import Surface
from .._primitives.filters.smoothing import gaussian_reach
from .edits import Edit, Scene
from .frames import are_inside
from .splitting import split_by_seeds


def _ids_under(scene: Scene, stroke: Array) -> list[int]:
    return sorted({*scene.labels.values_at(stroke).tolist()} - {0})


def merge(scene: Scene, stroke: Array) -> Edit:
    ids = _ids_under(scene, stroke)
    if len(ids) < 2:
        raise MorphologyError("To merge, draw one stroke across two or more objects.")
    scene.require_unchecked(ids)
    sentence = f"Merged {listed(ids)} into label {ids[0]}."
    return Edit([scene.renaming(ids[1:], ids[0])], sentence, ids[0])


def delete(scene: Scene, stroke: Array) -> Edit:
    ids = _ids_under(scene, stroke)
    if not ids:
        raise MorphologyError("That is background. To delete an object, click on it.")
    scene.require_unchecked(ids)
    sentence = f"Deleted label{'s' * (len(ids) > 1)} {listed(ids)}."
    return Edit([scene.renaming(ids, 0)], sentence)


def object_to_split(scene: Scene, stroke: Array) -> int:
    """Return the label that lies under most of a stroke."""
    ids, counts = np.unique(scene.labels.values_at(stroke), return_counts=True)
    if not ids.any():
        raise MorphologyError("That is background. To split an object, click in each of its parts.")
    label = int(ids[(counts * (ids != 0)).argmax()])
    scene.require_unchecked([label])
    return label


def split(scene: Scene, label: int, strokes: Sequence[Array]) -> Edit:
    scene.require_unchecked([label])
    box = scene.box([label], smoothing_margin(scene))
    before = scene.labels.read(box)
    own = before == label
    seeds = _seeds_of(strokes, box) * own
    if np.unique(seeds[seeds > 0]).size < len(strokes):
        raise MorphologyError(f"To split label {label}, mark a different place in each part.")
    parts, how = split_by_seeds(own, seeds, surface_of(scene, box), scene.spacing) or (
        nearest_label(seeds, scene.spacing)[0],
        "halfway between the marks, since there is no wall or neck",
    )
    return split_into(scene, label, box, before, parts, how)


def split_into(scene: Scene, label: int, box: Box, before: Array, parts: Array, how: str) -> Edit:
    """Split an object into `parts`, which are numbered from 1. The largest keeps the id."""
    own = before == label
    if (count := int(parts[own].max())) < 2:
        raise MorphologyError(f"Label {label} is too small to be split.")
    fresh, after = scene.free_ids(count - 1), before.copy()
    largest = int(np.bincount(parts[own]).argmax()) - 1
    after[own] = np.array([*fresh[:largest], label, *fresh[largest:]], before.dtype)[parts[own] - 1]
    sentence = f"Split label {label} into {listed([label, *fresh])}, {how}."
    return scene.edit(box, before, after, sentence, label)


def move_boundary(scene: Scene, stroke: Array) -> Edit:
    ids = scene.labels.values_at(stroke)
    ids = ids[ids != 0].tolist()
    if not ids or ids[0] == ids[-1]:
        raise MorphologyError("To move a boundary, draw from one object into its neighbour.")
    winner, loser = ids[0], ids[-1]
    scene.require_unchecked([winner, loser])
    box = scene.box([winner, loser], smoothing_margin(scene))
    before = scene.labels.read(box)
    mine, theirs = before == winner, before == loser
    drawn = (_seeds_of([stroke], box) > 0) & (mine | theirs)
    away = distance_transform(~(mine | drawn), scene.spacing) * theirs
    if not away.any():
        raise MorphologyError(f"The stroke covers all of label {loser}. Use Merge to join the two.")
    seeds = np.where(drawn & theirs, 1, 2 * (away >= 0.8 * away.max())).astype(np.int32)
    found = split_by_seeds(mine | theirs, seeds, surface_of(scene, box), scene.spacing)
    if found is None:
        reach = distance_transform(~mine, scene.spacing)
        found = 2 - (reach <= reach[drawn].max()), "to the end of the stroke"
    after = np.where(theirs & (found[0] == 1) & (seeds != 2), before.dtype.type(winner), before)
    gained = counted(int((after != before).sum()), "pixel")
    sentence = f"Label {winner} took {gained} from label {loser}, {found[1]}."
    return scene.edit(box, before, after, sentence, winner)


def candidates_under(scene: Scene, stroke: Array) -> Candidates:
    if scene.image is None:
        raise MorphologyError("To add an object, choose the image that shows it.")
    ids = scene.labels.values_at(stroke)
    if ids.all():
        raise MorphologyError(f"That is label {ids[0]}. To add an object, click on background.")
    stroke = stroke[ids == 0]

    def without_the_added(box: Box) -> Array:
        """Hide the new object, since more candidates may be computed after it has been added."""
        labels = scene.labels.read(box)
        labels[labels == scene.labels.values_at(stroke[[len(stroke) // 2]])] = 0
        return labels

    crops = replace(scene.crops, read_labels=without_the_added)
    if (found := find_candidates(crops, stroke)) is None:
        raise MorphologyError(
            "The image shows no object with an edge there. Check the setting 'objects are', or "
            "paint the object."
        )
    return found


def add_candidate(scene: Scene, candidate: Candidate, label: int = 0) -> Edit:
    """Give the candidate's background pixels this id, or else an unused one."""
    box, label = scene.crops.in_frame(candidate.box), label or scene.free_ids(1)[0]
    before = scene.labels.read(box)
    own = candidate.mask.reshape(before.shape) & (before == 0)
    sentence = f"Added label {label}, of {counted(int(own.sum()), 'pixel')}."
    return scene.edit(box, before, np.where(own, before.dtype.type(label), before), sentence, label)


def add(scene: Scene, stroke: Array) -> Edit:
    return add_candidate(scene, candidates_under(scene, stroke).first)


def smoothing_margin(scene: Scene) -> list[int]:
    sigma = 0 if scene.image is None else scene.sigma / 2
    return [reach + 1 for reach in gaussian_reach(sigma, scene.spacing, scene.labels.shape)]


def surface_of(scene: Scene, box: Box) -> Surface | None:
    if scene.image is None:
        return None
    return Surface.of(scene.image.read(box), scene.look, scene.sigma, scene.spacing)


def _seeds_of(strokes: Sequence[Array], box: Box) -> Array:
    """Return an image of the box in which each stroke has its number, counted from 1."""
    seeds = np.zeros(shape_of(box), np.int32)
    for number, stroke in enumerate(strokes, 1):
        seeds[tuple((stroke[are_inside(stroke, box)] - corner(box)).T)] = number
    return seeds
