"""A gesture reads a `Scene` and returns an `Edit`, which has not yet been applied."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .._core.space.boxes import Box, joined, widened
from .._operations.segmentation.proofreading.crops import Crops
from .._operations.segmentation.proofreading.looks import Look
from .actions import Action, RenameIds, SetPixels
from .frames import FrameView
from .index import ObjectIndex


@dataclass(frozen=True)
class Edit:
    actions: Sequence[Action]
    #: This tells the user what the edit has done.
    sentence: str
    #: The label to select afterwards.
    label: int = 0


@dataclass(frozen=True)
class Scene:
    """A scene is one frame of the labels, with its image and settings. Any thread may read it."""

    labels: FrameView
    index: ObjectIndex
    spacing: tuple[float, ...]
    image: FrameView | None = None
    look: Look = "bright"
    sigma: float = 0
    checked: frozenset[int] = frozenset()

    @property
    def crops(self) -> Crops:
        image = None if self.image is None else self.image.read
        return Crops(
            self.labels.read, image, self.labels.shape, self.spacing, self.look, self.sigma
        )

    def box(self, ids: Iterable[int], margin: int | Sequence[int] = 0) -> Box:
        """Return the box around these labels, with a margin in pixels. Refuse a missing label."""
        boxes = []
        for label in ids:
            box = self.index.box_to_read(label, self.labels.frame)
            if box is None or not (own := self.labels.read(box) == label).any():
                is_whole = len(self.labels.axes) == len(self.labels.frame)
                where = "this layer" if is_whole else "the shown frame or slice"
                raise MorphologyError(f"Label {label} is not in {where}. Pick another label.")
            boxes.append(_tight_box(box, own))
        return widened(joined(boxes), margin, self.labels.shape)

    def renaming(self, ids: Sequence[int], into: int) -> Action:
        """Return the action that gives all pixels of some labels another id, or 0."""
        if self.index.can_rename_in(self.labels.frame):
            return RenameIds(self.labels.frame, ids, into)
        before = self.labels.read(box := self.box(ids))
        after = np.where(np.isin(before, ids), before.dtype.type(into), before)
        return SetPixels(self.labels.patch(box, before, after))

    def require_unchecked(self, ids: Iterable[int]) -> None:
        if protected := sorted(self.checked.intersection(ids)):
            raise MorphologyError(
                f"Label {protected[0]} is checked, so nothing changed. Select it and press Uncheck."
            )

    def free_ids(self, count: int) -> list[int]:
        """Return ids above the highest in any frame, or the lowest unused ones if none fit."""
        used, dtype = self.index.used_ids(self.labels.frame), np.dtype(self.labels.data.dtype)
        highest, limit = max([0, *used]), int(np.iinfo(dtype).max)
        gaps = (each for each in range(1, highest) if each not in used)
        ids = list(itertools.islice(itertools.chain(range(highest + 1, limit + 1), gaps), count))
        if len(ids) < count:
            raise MorphologyError(
                f"A {dtype.name} layer has too few free ids for that. Right-click it, and choose a "
                "wider type under Convert data type."
            )
        return ids

    def edit(self, box: Box, before: Array, after: Array, sentence: str, label: int = 0) -> Edit:
        return Edit([SetPixels(self.labels.patch(box, before, after))], sentence, label)


def _tight_box(box: Box, own: Array) -> Box:
    """Shrink a box to the object. The index's boxes may be larger, which must not affect edits."""
    tight = []
    for axis, part in enumerate(box):
        at = np.flatnonzero(own.any(axis=tuple(a for a in range(own.ndim) if a != axis)))
        tight.append(slice(part.start + int(at[0]), part.start + int(at[-1]) + 1))
    return tuple(tight)
