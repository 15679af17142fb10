"""Go through the objects of a frame one by one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._core.space.boxes import Box
from .checked import Mark
from .edits import Scene


def progress_text(scene: Scene, done: set[int]) -> str:
    ids = scene.index.ids(scene.labels.frame)
    where = "" if set(scene.labels.frame) == {None} else " in this frame"
    return f"{len(ids & done):,} of {len(ids):,} checked{where}."


def mark_of(scene: Scene, label: int, place: Box | None = None) -> Mark:
    """Return where an object lies. The label 0 stands for a `place` that has no object."""
    index: Any = scene.index
    frame = scene.labels.frame
    box = index.box(label, frame) if label else None
    # An object that is too large to read is shown at one of its parts, and counted by the index.
    if box and index.is_too_large(box, frame) and (part := index.box_with_some_of(label, frame)):
        mark = Mark.of(scene.labels, label, part)
        return replace(mark, box=box, pixels=index.count(label, frame))
    if label or place is None:
        return Mark.of(scene.labels, label, scene.box([label]))
    middle = scene.labels.placed((part.start + part.stop) // 2 for part in place)
    return Mark(0, scene.labels.frame, place, 0, middle)


def next_unchecked(scene: Scene, done: set[int], after: int, order: Sequence[int] | None) -> int:
    """Return the next unchecked id in `order`, or by rising id. It wraps around; 0 means none."""
    left = scene.index.ids(scene.labels.frame) - done
    if order is None:
        return min((each for each in left if each > after), default=min(left, default=0))
    start = order.index(after) + 1 if after in order else 0
    return next((each for each in [*order[start:], *order[:start]] if each in left), 0)
