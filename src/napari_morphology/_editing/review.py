"""Going through the objects of a frame one by one."""

from dataclasses import replace
from typing import Any

from .._core.errors import MorphologyError
from .checked import Mark
from .edits import Scene


def tally(scene: Scene, done: set[int]) -> str:
    ids = scene.boxes.ids(scene.labels.frame)
    where = "" if set(scene.labels.frame) == {None} else " in this frame"
    return f"{len(ids & done):,} of {len(ids):,} checked{where}."


def mark_of(scene: Scene, label: int) -> Mark:
    index, frame = scene.boxes, scene.labels.frame
    box = index.box(label, frame)
    if box is not None and index.is_too_large(box, frame):
        large: Any = index
        if (part := large.box_with_some_of(label, frame)) is None:
            raise MorphologyError(f"Label {label} is not in this layer: pick another.")
        return replace(
            Mark.of(scene.labels, label, part), box=box, pixels=large.count(label, frame)
        )
    return Mark.of(scene.labels, label, scene.box([label]))


def next_unchecked(scene: Scene, done: set[int], after: int) -> Mark | None:
    """The next object by rising id, and from the start after the last."""
    left = scene.boxes.ids(scene.labels.frame) - done
    return mark_of(scene, min(left, key=lambda each: (each <= after, each))) if left else None
