"""Record which objects the user has checked, which means looked at and found correct."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.space.boxes import Box, box_around, corner, widened
from .frames import Frame, FrameView
from .large import is_large


def middle_pixel(pixels: Array) -> tuple[int, ...]:
    """Return the pixel that is nearest to the centroid. `pixels` has a row of coordinates each."""
    return tuple(pixels[np.square(pixels - pixels.mean(axis=0)).sum(axis=1).argmin()].tolist())


@dataclass(frozen=True)
class Mark:
    """A mark says where an object lies and how large it is, so that a later change shows."""

    label: int
    frame: Frame
    #: The object's box has a margin of one pixel, so that growth changes the count of `pixels`.
    box: Box
    pixels: int
    #: One of its pixels, with all axes of the array.
    at: tuple[int, ...]

    @classmethod
    def of(cls, view: FrameView, label: int, within: Box) -> "Mark":
        pixels = np.argwhere(view.read(within) == label) + corner(within)
        box = widened(box_around(tuple(pixels.T)), 1, view.shape)
        return cls(label, view.frame, box, len(pixels), view.placed(middle_pixel(pixels)))

    def is_intact(self, data: Any) -> bool:
        if len(self.at) != data.ndim or np.greater_equal(self.at, data.shape).any():
            return False
        if is_large(data) and data.index.is_too_large(self.box, self.frame):
            return bool(data.index.count(self.label, self.frame) == self.pixels)
        own = FrameView(data, self.frame).read(self.box) == self.label
        return bool(own.sum() == self.pixels and data[self.at] == self.label)


class Checks:
    """This holds the mark of each checked object. An id is checked separately in each frame."""

    def __init__(self, marks: Iterable[Mark] = ()) -> None:
        self._marks: dict[Frame, dict[int, Mark]] = {}
        for mark in marks:
            self.add(mark)

    def __iter__(self) -> Iterator[Mark]:
        return (mark for marks in self._marks.values() for mark in marks.values())

    def __len__(self) -> int:
        return sum(map(len, self._marks.values()))

    def copy(self) -> "Checks":
        return Checks(self)

    def add(self, mark: Mark) -> None:
        self._marks.setdefault(mark.frame, {})[mark.label] = mark

    def remove(self, mark: Mark) -> Mark | None:
        """Remove and return whichever mark that object has."""
        removed = self._marks.get(mark.frame, {}).pop(mark.label, None)
        if removed and not self._marks[mark.frame]:  # Later labels may have other axes.
            del self._marks[mark.frame]
        return removed

    def ids_in(self, frame: Frame) -> set[int]:
        """Return the ids that are checked in the whole of a frame."""
        covering = (
            marks
            for own, marks in self._marks.items()
            if all(at in (None, other) for at, other in zip(own, frame, strict=True))
        )
        return set().union(*covering)

    def protected(self, frame: Frame) -> frozenset[int]:
        """Return the ids that are checked in any part of a frame, such as one slice of it."""
        return frozenset().union(*self._overlapping(frame))

    def marks_of(self, label: int, frame: Frame) -> list[Mark]:
        return [marks[label] for marks in self._overlapping(frame) if label in marks]

    def of_ids(self, ids: Collection[int]) -> list[Mark]:
        """Return the marks of these ids in all frames."""
        return [marks[label] for marks in self._marks.values() for label in marks.keys() & ids]

    def _overlapping(self, frame: Frame) -> Iterator[dict[int, Mark]]:
        for own, marks in self._marks.items():
            if all(None in pair or pair[0] == pair[1] for pair in zip(own, frame, strict=True)):
                yield marks
