"""Pruning a skeleton, and finding its ends and junctions."""

import math
from typing import Literal

import numpy as np

from ..._core.arrays import Array, foreground
from ..._core.catalog.kinds import Length, Objects
from ..._core.catalog.operations import Family, Result, Steps, anywhere
from ..._core.footprints.elements import Element
from ..._core.footprints.patterns import END_POINTS
from ..._core.jobs import progress_scope
from ..._core.space.grid import Grid
from ..._core.space.lengths import to_the_rim
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..._primitives.objects.choosing import pixels_at_most
from ..._primitives.reconstruction.geodesic import geodesic
from ..._primitives.skeletons.matching import find_matches, restrict_to, thin_by_patterns
from ..._primitives.skeletons.skeleton_graph import SkeletonGraph, ends_and_junctions
from ..._primitives.stepping import steps_until
from ..declare import operation, steps_of

Method = Literal["branches", "end_points", "sequential"]
_END, _JUNCTION = 1, 2


@operation(
    Family.SHAPE,
    anywhere,
    aliases=("spur", "bwmorph", "pruning", "remove short branches", "MinBranchLength"),
    example={"length": 10},
    planar=lambda settings: settings["method"] != "branches",
)
def prune(
    image: Objects, length: Length, *, method: Method = "branches", repeat: bool = False, grid: Grid
) -> Array:
    """Remove the short side branches (spurs) of a skeleton.

    A spur is a branch from an end to a junction. The shortest spur is removed first. If only two
    branches are then left at the junction, they count as one line. So the line that carries a spur
    is never shortened. Each label is pruned alone and keeps its id.

    Parameters
    ----------
    image
        A skeleton, as a mask or as labels.
    length
        Remove spurs up to this length. It is measured from the end to the junction, as in
        `measure_skeleton`.
    method
        'branches' removes whole spurs, in 2D and 3D, and never deletes a whole object. 'end_points'
        is the method of Gonzalez and Woods (Digital Image Processing, 3rd edition, section 9.5.8).
        It deletes the end pixels once for each pixel of `length`. Then the remaining ends grow back
        as far along the skeleton. 'sequential' does the same with the eight end patterns in turn.
        These two methods count in pixels of the finest spacing, and can shorten or delete a short
        line.
    repeat
        Repeat until nothing changes. This also removes branches that become spurs after pruning.
        With 'branches' there are few of them.

    Returns
    -------
    pruned
        The skeleton without its spurs.

    Examples
    --------
    >>> nm.prune([[0, 0, 1, 0, 0], [1, 1, 1, 1, 1]], 5)
    array([[0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1]])
    """
    return _prune(image, length, method, None if repeat else 1, grid)


def _prune(image: Array, length: float, method: Method, rounds: int | None, grid: Grid) -> Array:
    if method == "branches":
        skeleton = Neighbourhoods(image)
        for _ in range(image.size if rounds is None else rounds):
            graph, count = SkeletonGraph(skeleton, grid.spacing), skeleton.places.size
            graph.erase(graph.spurs(graph.lengths, to_the_rim(length, grid.spacing)))
            if skeleton.places.size == count:
                break
        return restrict_to(image, skeleton.mask())
    passes = _passes(length, grid)
    for _ in range(image.size if rounds is None else rounds):
        with progress_scope(0, 2):
            trunk = _shorten(image, method, passes)
        before, image = image, _regrow(trunk, image, passes)
        if np.array_equal(before, image):
            break
    return image


def _passes(length: float, grid: Grid) -> int:
    return int(min(pixels_at_most(length, min(grid.spacing)), math.prod(grid.shape)))


def _shorten(image: Array, method: Method, passes: int) -> Array:
    steps = [END_POINTS] if method == "end_points" else [[pattern] for pattern in END_POINTS]
    return thin_by_patterns(image, steps, passes)


def _regrow(trunk: Array, image: Array, passes: int) -> Array:
    ends, labels = find_matches(trunk, END_POINTS), image.dtype != np.bool_
    grown = geodesic(ends, image, Element.neighbourhood(2), passes, labels=labels)
    return restrict_to(image, foreground(trunk) | foreground(grown))


@steps_of(prune)
def _pruning_steps(image: Array, length: float, method: Method, repeat: bool, grid: Grid) -> Steps:
    if repeat or method == "branches":
        limit = None if repeat else 1
        return steps_until(lambda rounds: _prune(image, length, method, rounds, grid), limit)
    passes = _passes(length, grid)
    down = steps_until(lambda count: _shorten(image, method, count or 0), passes)
    trunk = down.at(down.count - 1)
    up = steps_until(lambda count: _regrow(trunk, image, count or 0), passes)
    return Steps(
        down.count + up.count - 1,
        lambda step: down.at(step) if step < down.count else up.at(step - down.count + 1),
    )


@operation(
    Family.SHAPE,
    anywhere,
    result=Result.LABELS,
    points={_END: "end", _JUNCTION: "junction"},
    aliases=("bwmorph", "endpoints", "branchpoints", "tips", "junctions", "nodes"),
)
def skeleton_points(image: Objects) -> Array:
    """Mark the ends of a skeleton with 1 and its junctions with 2.

    At an end, one line starts. At a junction, three or more lines meet. Two pixels that touch at a
    corner count as joined only if no pixel of the skeleton shares a side with both. Junction pixels
    that touch get one mark, at their middle.

    Parameters
    ----------
    image
        A skeleton, as a mask or as labels. Labels that touch make no junction.

    Returns
    -------
    marks
        1 at an end, 2 at a junction and 0 elsewhere, as uint8.

    Examples
    --------
    >>> nm.skeleton_points([[0, 0, 1, 0, 0], [1, 1, 1, 1, 1]])
    array([[0, 0, 1, 0, 0],
           [1, 0, 2, 0, 1]], dtype=uint8)
    """
    skeleton, marks = Neighbourhoods(image), np.zeros(image.shape, np.uint8)
    ends, junctions = map(skeleton.indices, ends_and_junctions(skeleton))
    marks[ends], marks[junctions] = _END, _JUNCTION
    return marks
