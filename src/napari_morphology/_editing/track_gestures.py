"""These gestures correct tracks. Each applies from the scene's frame to the end of the film."""

from collections.abc import Mapping

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .._core.jobs import checkpoint
from .._core.space.boxes import corner
from .actions import Action, SetPixels, SetState
from .edits import Edit, Scene
from .lineage import PARENTS, Lineage


def continue_track(scene: Scene, lineage: Lineage, label: int, earlier: int) -> Edit:
    """Make the cell `label` of this frame continue the track that had the id `earlier`."""
    time, tracks = _time_of(scene), lineage.tracks()
    _, last = _span(lineage, earlier, before=time)
    scene.box([label])
    if label == earlier:
        raise MorphologyError(f"Both are label {label} already, so nothing changed.")
    new_ids, sentence = {label: earlier}, f"Label {label} goes on as {earlier} from frame {time}."
    if last >= time:
        (new_ids[earlier],) = scene.free_ids(1)
        sentence += f" The cell that had this id is now {new_ids[earlier]}."
    is_gone = _span(lineage, label)[0] >= time
    parents = _with_new_ids(tracks.given_parents, new_ids) | dict.fromkeys([label] * is_gone)
    return Edit(_renumbering(scene, lineage, time, new_ids, parents), sentence, earlier)


def end_track(scene: Scene, lineage: Lineage, label: int) -> Edit:
    """End the track `label` in this frame, and give its later frames a new id."""
    time = _time_of(scene)
    scene.box([label])
    if _span(lineage, label)[1] <= time:
        raise MorphologyError(f"Track {label} ends in this frame already, so nothing changed.")
    (new,) = scene.free_ids(1)
    parents = _with_new_ids(lineage.tracks().given_parents, {label: new}) | {new: 0}
    sentence = f"Track {label} ends in frame {time}. The later cell is now {new}."
    return Edit(_renumbering(scene, lineage, time + 1, {label: new}, parents), sentence, label)


def set_parent(scene: Scene, lineage: Lineage, label: int, parent: int) -> Edit:
    """Make the cell `label` a daughter of `parent`, born in this frame. 0 removes its parent."""
    time, tracks = _time_of(scene), lineage.tracks()
    scene.box([label])
    if not parent:
        return Edit([SetState(PARENTS, {label: 0})], f"Track {label} has no parent now.", label)
    # Both daughters need ids of their own, and the cell that went on as the parent is one of them.
    continued = [parent] * (_span(lineage, parent, before=time)[1] >= time)
    renamed = list(dict.fromkeys([label] * (_span(lineage, label)[0] < time) + continued))
    new_ids = dict(zip(renamed, scene.free_ids(len(renamed)), strict=True))
    child = new_ids.get(label, label)
    sisters = [each for each, own in tracks.parents.items() if own == parent and not continued]
    daughters = sorted({child, *sisters, *new_ids.values()})
    parents = _with_new_ids(tracks.given_parents, new_ids) | dict.fromkeys(daughters, parent)
    sentence = f"Track {parent} is the parent of {' and '.join(map(str, daughters))}."
    return Edit(_renumbering(scene, lineage, time, new_ids, parents), sentence, child)


def ended_nearby(scene: Scene, pixels: Array) -> int | None:
    """Return the id of a track that ended a frame ago near a new object with these `pixels`."""
    time = scene.labels.frame[0]
    if not time:
        return None
    before, centre = scene.labels.at(0, time - 1), pixels.mean(axis=0)
    reach = float(np.mean((np.ptp(pixels, axis=0) + 1) * scene.spacing))
    distances = {}
    for label in scene.index.ids(before.frame) - scene.index.ids(scene.labels.frame):
        box = scene.index.box(label, before.frame) or ()
        own = np.argwhere(before.read(box) == label).mean(axis=0) + corner(box)
        distances[label] = float(np.linalg.norm((own - centre) * scene.spacing))
    nearest = min(distances, key=distances.__getitem__, default=None)
    return nearest if nearest is not None and distances[nearest] <= reach else None


def _time_of(scene: Scene) -> int:
    time = scene.labels.frame[0]
    assert time is not None
    return time


def _span(lineage: Lineage, label: int, before: int | None = None) -> tuple[int, int]:
    """Return the first and last frame of a track, which must begin before the frame `before`."""
    span = lineage.tracks().span(label)
    if span is None or (before is not None and span[0] >= before):
        raise MorphologyError(f"Label {label} is in no earlier frame. Pick another cell.")
    return span


def _with_new_ids(given: Mapping[int, int], new_ids: Mapping[int, int]) -> dict[int, int | None]:
    """Return the new parents of the children whose parent's track ends under a new id."""
    return {child: new_ids[parent] for child, parent in given.items() if parent in new_ids}


def _renumbering(
    scene: Scene,
    lineage: Lineage,
    start: int,
    new_ids: Mapping[int, int],
    parents: Mapping[int, int | None],
) -> list[Action]:
    actions: list[Action] = [SetState(PARENTS, parents)]
    for time in range(start, lineage.length):
        checkpoint()
        view = lineage.view(time)
        for label in np.intersect1d(lineage.cells(time).ids, list(new_ids)).tolist():
            box = scene.index.box(label, view.frame) or view.whole
            before = view.read(box)
            after = np.where(before == label, new_ids[label], before)
            actions.append(SetPixels(view.patch(box, before, after)))
    return actions
