"""Record where each label lies, so that work on one label need not read the whole image."""

import math
from typing import Any

import numpy as np

from .._core.errors import MorphologyError
from .._core.jobs import map_with_progress
from .._core.space.boxes import Box, joined, shape_of
from .._core.words import by_sides
from .._primitives.objects.choosing import boxes_of
from .actions import Change
from .frames import Frame, FrameView, meets, spatial_part
from .large import is_large

_SLAB_PIXELS = 1 << 24
# After a change of more ids than this, reading the frame again is the quicker way to their boxes.
_MANY_IDS = 32


class ObjectIndex:
    """The index has a box around each id of an array. After edits, a box may be too large.

    A frame is read once, when it is first asked about. From then on, `after` must be told of
    every change.
    """

    #: Whether the labels are `LargeLabels`.
    is_large = False

    @staticmethod
    def of(data: Any) -> "ObjectIndex":
        return data.index if is_large(data) else ObjectIndex(data)

    def __init__(self, data: Any) -> None:
        self.data, self._is_in_use = data, False
        self._boxes_by_frame: dict[Frame, dict[int, Box]] = {}
        # These boxes have all axes of the array.
        self._edited_boxes: dict[int, list[Box]] = {}
        # Whether an edited id has any pixel in a frame, as far as that has been looked up.
        self._is_present: dict[int, dict[Frame, bool]] = {}

    def after(self, change: Change, data: Any) -> "ObjectIndex":
        """Return the index of `data` as this change has left it."""
        if (ids := change.ids) is None or len(ids) > _MANY_IDS:
            return ObjectIndex.of(data)
        for label in ids if self._is_in_use else ():
            box = joined(box for box, own in change.regions if label in (own or ()))
            if box not in (known := self._edited_boxes.get(label, [])):
                self._edited_boxes[label] = [*known, box]
            self._is_present.pop(label, None)
        return self

    def box(self, label: int, frame: Frame) -> Box | None:
        """Return a box of the frame that holds the whole label, or None if it has no box there."""
        edited = self._edited_boxes.get(label, [])
        known = [spatial_part(box, frame) for box in edited if meets(box, frame)]
        if label in self.read(frame):
            known.append(self.read(frame)[label])
        return joined(known) if known else None

    def box_to_read(self, label: int, frame: Frame) -> Box | None:
        """Return the label's box, or refuse an object that is too large to be read whole."""
        if (box := self.box(label, frame)) is not None and self.is_too_large(box, frame):
            raise MorphologyError(
                f"Label {label} spans {by_sides(shape_of(box))} voxels, which is too large to "
                "split or reshape at once. You can merge it, delete it, or paint on it."
            )
        return box

    def is_too_large(self, box: Box, frame: Frame) -> bool:
        """Return whether an object with this box is never read whole."""
        return False

    def can_rename_in(self, frame: Frame) -> bool:
        """Return whether `RenameIds` works in a frame."""
        return False

    def ids(self, frame: Frame) -> set[int]:
        """Return the ids that are in a frame now."""
        ids, view = self.read(frame).keys() - self._edited_boxes.keys(), FrameView(self.data, frame)
        for label in list(self._edited_boxes):
            present = self._is_present.setdefault(label, {})
            if frame not in present:
                box = self.box(label, frame)
                present[frame] = box is not None and bool((view.read(box) == label).any())
            if present[frame]:
                ids.add(label)
        return ids

    def used_ids(self, frame: Frame) -> set[int]:
        """Return the ids that are or were in any frame with the same spatial axes as this one."""
        counts = [1 if at is None else n for at, n in zip(frame, self.data.shape, strict=True)]
        frames = [
            tuple(None if own is None else at for own, at in zip(frame, index, strict=True))
            for index in np.ndindex(*counts)
        ]
        return set[int]().union(*map_with_progress(self.read, frames), self._edited_boxes)

    def read(self, frame: Frame) -> dict[int, Box]:
        self._is_in_use = True
        if frame not in self._boxes_by_frame:
            view, found = FrameView(self.data, frame), dict[int, Box]()
            thickness = max(1, _SLAB_PIXELS // math.prod(view.shape[1:]))

            def scan(start: int) -> None:
                slab = view.read((slice(start, start + thickness), *view.whole[1:]))
                for label, (first, *rest) in boxes_of(slab).items():
                    box = (slice(first.start + start, first.stop + start), *rest)
                    found[label] = joined([box, found[label]]) if label in found else box

            map_with_progress(scan, range(0, view.shape[0], thickness))
            self._boxes_by_frame[frame] = found
        return self._boxes_by_frame[frame]
