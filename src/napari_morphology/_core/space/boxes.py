"""Boxes in an array, so that work on one part costs as much as that part."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array

#: A part of an array, with every start and stop given.
Box = tuple[slice, ...]


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(cut.stop - cut.start for cut in box)


def within(box: Box, outer: Box) -> Box:
    """Return `box` in coordinates that start at the corner of `outer`."""
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, outer, strict=True)
    )


def overlap_of(one: Box, other: Box) -> Box:
    return tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True)
    )


def box_around(indices: Sequence[Array]) -> Box:
    """Return the bounding box of pixels in the form of `np.nonzero`. There must be at least one."""
    return tuple(slice(int(each.min()), int(each.max()) + 1) for each in indices)


def joined(boxes: Iterable[Box]) -> Box:
    return tuple(
        slice(min(part.start for part in parts), max(part.stop for part in parts))
        for parts in zip(*boxes, strict=True)
    )


def widened(box: Box, margin: int | Sequence[int], shape: Sequence[int]) -> Box:
    """Return the box with a margin on each side, clipped to an array of `shape`."""
    margins = np.broadcast_to(margin, len(box)).tolist()
    return tuple(
        slice(max(part.start - more, 0), min(part.stop + more, length))
        for part, more, length in zip(box, margins, shape, strict=True)
    )


def box_with_rim(mask: Array) -> Box:
    """Return the bounding box of a mask with a margin of one pixel. The mask must not be empty."""
    return widened(box_around(np.nonzero(mask)), 1, mask.shape)


def corner(box: Box) -> Array:
    return np.array([part.start for part in box])


def whole_box(shape: Sequence[int]) -> Box:
    return tuple(slice(0, length) for length in shape)
