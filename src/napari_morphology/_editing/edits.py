"""A change to labels that is worked out but not yet made, and what it is worked out from."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .._core.space.boxes import Box, joined, widened
from .frames import FrameView
from .looks import Look
from .object_boxes import ObjectBoxes


@dataclass(frozen=True)
class Change:
    """Pixels of an array, as `np.nonzero` gives them, with their ids before and after."""

    indices: tuple[Array, ...]
    old: Array
    new: Array

    @classmethod
    def of(cls, view: FrameView, box: Box, before: Array, after: Array) -> "Change":
        changed = np.nonzero(before != after)
        places = view.placed(at + part.start for at, part in zip(changed, box, strict=True))
        # napari keeps the indices for its undo, so narrow ones save much of that memory.
        narrow = np.int32 if max(view.data.shape) < 2**30 else np.int64
        indices = tuple(np.broadcast_to(at, changed[0].shape).astype(narrow) for at in places)
        return cls(indices, before[changed], after[changed].astype(before.dtype))


@dataclass(frozen=True)
class Edit:
    changes: Sequence[Change]
    sentence: str
    #: The label to select afterwards.
    label: int = 0


@dataclass(frozen=True)
class Scene:
    """The frame on show. Reading it changes nothing, so any thread may."""

    labels: FrameView
    boxes: ObjectBoxes
    spacing: tuple[float, ...]
    image: FrameView | None = None
    look: Look = "bright"
    sigma: float = 0
    checked: frozenset[int] = frozenset()

    def box(self, ids: Iterable[int], margin: int | Sequence[int] = 0) -> Box:
        """The part of the frame that holds the labels, with a margin in pixels."""
        boxes = []
        for label in ids:
            box = self.boxes.box(label, self.labels.frame)
            if box is None or not (self.labels.read(box) == label).any():
                is_whole = len(self.labels.axes) == len(self.labels.frame)
                where = "this layer" if is_whole else "the shown frame or slice"
                raise MorphologyError(f"Label {label} is not in {where}: pick another.")
            boxes.append(box)
        return widened(joined(boxes), margin, self.labels.shape)

    def require_unchecked(self, ids: Iterable[int]) -> None:
        if protected := sorted(self.checked.intersection(ids)):
            raise MorphologyError(
                f"Label {protected[0]} is checked, so nothing changed: select it and press Uncheck."
            )

    def free_ids(self, count: int) -> list[int]:
        """The ids after the highest in any frame; where the type ends, the lowest that are free."""
        used, dtype = self.boxes.used_ids(self.labels.frame), np.dtype(self.labels.data.dtype)
        highest, limit = max([0, *used]), int(np.iinfo(dtype).max)
        gaps = (each for each in range(1, highest) if each not in used)
        ids = list(itertools.islice(itertools.chain(range(highest + 1, limit + 1), gaps), count))
        if len(ids) < count:
            raise MorphologyError(
                f"A {dtype.name} layer has too few free ids for that: right-click it and choose a "
                "wider type under Convert data type."
            )
        return ids

    def edit(self, box: Box, before: Array, after: Array, sentence: str, label: int = 0) -> Edit:
        return Edit([Change.of(self.labels, box, before, after)], sentence, label)
