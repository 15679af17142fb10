"""Filling in the slices between those that were painted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Number, Objects
from ..._core.catalog.operations import Family, anywhere
from ..._core.jobs import checkpoint
from ..._core.space.boxes import Box, corner, joined
from ..._core.space.grid import Grid
from ..._primitives.objects.choosing import boxes_of
from ..._primitives.objects.shape_blending import Blend, counterparts
from ..declare import operation

Axis = Annotated[int, Number(-8, 8, integer=True)]


@operation(
    Family.SEGMENTATION,
    anywhere,
    across="along",
    aliases=("fill between slices", "shape-based interpolation", "contour interpolation"),
    scratch=40,
)
def interpolate_labels(labels: Objects, *, along: Axis = 0, grid: Grid) -> Array:
    """Fill the slices between those in which an id is painted.

    The outline changes evenly from one painted slice to the next, and moves with the centroid, so
    the two need not overlap. No painted pixel changes. Where two objects claim a pixel, it goes
    to the one in which it lies deeper.

    Parameters
    ----------
    labels
        The objects, each painted in some of the slices that it crosses.
    along
        The axis across the slices, numbered as in the array. It may be time.

    Returns
    -------
    labels
        The objects without gaps from their first painted slice to their last.

    Notes
    -----
    Where an id has several connected components in a slice, those that overlap turn into each
    other. The others go to the nearest that is left over, or else taper off.

    Examples
    --------
    >>> labels = np.zeros((3, 6), int)
    >>> labels[0, :2] = labels[2, 4:] = 7
    >>> nm.interpolate_labels(labels)[1].tolist()
    [0, 0, 7, 7, 0, 0]
    """
    painted: dict[int, list[tuple[int, Box]]] = defaultdict(list)
    for index, plane in enumerate(labels):
        for label, box in boxes_of(plane).items():
            painted[label].append((index, box))
    result, depths = labels.copy(), np.zeros(labels.shape, np.float32)
    for done, label in enumerate(sorted(painted)):
        for index, pixels, depth in _between(labels, label, painted[label], grid.spacing[1:]):
            checkpoint(done / len(painted))
            inside = ((pixels >= 0) & (pixels < labels.shape[1:])).all(axis=1)
            at, depth = (index, *pixels[inside].T), depth[inside]
            won = (labels[at] == 0) & ((result[at] == 0) | (depth > depths[at]))
            at = (index, *pixels[inside][won].T)
            result[at], depths[at] = label, depth[won]
    return result


def _between(
    labels: Array, label: int, painted: list[tuple[int, Box]], spacing: Sequence[float]
) -> Iterator[tuple[int, Array, Array]]:
    """The pixels that an id claims, with their slice and their depth."""
    for (start, one), (stop, other) in pairwise(painted):
        if stop - start < 2:
            continue
        box = joined([one, other])
        for ends in counterparts(labels[start][box] == label, labels[stop][box] == label):
            blend = Blend.of(*ends, spacing)
            for index in range(start + 1, stop):
                pixels, depth = blend.at((index - start) / (stop - start))
                yield index, pixels + corner(box), depth
