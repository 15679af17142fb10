"""A change to labels that is worked out but not yet made, and what it is worked out from."""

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
    sentence: str
    #: The label to select afterwards.
    label: int = 0


@dataclass(frozen=True)
class Scene:
    """The frame on show. Reading it changes nothing, so any thread may."""

    labels: FrameView
    boxes: ObjectIndex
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
        """The part of the frame that holds the labels, with a margin in pixels."""
        boxes = []
        for label in ids:
            box = self.boxes.box_to_read(label, self.labels.frame)
            if box is None or not (own := self.labels.read(box) == label).any():
                is_whole = len(self.labels.axes) == len(self.labels.frame)
                where = "this layer" if is_whole else "the shown frame or slice"
                raise MorphologyError(f"Label {label} is not in {where}: pick another.")
            boxes.append(_tightened(box, own))
        return widened(joined(boxes), margin, self.labels.shape)

    def renaming(self, ids: Sequence[int], into: int) -> Action:
        """Return the action that gives all pixels of some labels another id, or 0."""
        if self.boxes.can_rename_in(self.labels.frame):
            return RenameIds(self.labels.frame, ids, into)
        before = self.labels.read(box := self.box(ids))
        after = np.where(np.isin(before, ids), before.dtype.type(into), before)
        return SetPixels(self.labels.patch(box, before, after))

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
        return Edit([SetPixels(self.labels.patch(box, before, after))], sentence, label)


def _tightened(box: Box, own: Array) -> Box:
    """The index's boxes may be too large, and a gesture must not depend on that."""
    tight = []
    for axis, part in enumerate(box):
        at = np.flatnonzero(own.any(axis=tuple(a for a in range(own.ndim) if a != axis)))
        tight.append(slice(part.start + int(at[0]), part.start + int(at[-1]) + 1))
    return tuple(tight)
