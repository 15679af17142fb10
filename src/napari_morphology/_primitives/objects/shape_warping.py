"""The shapes between two thin ones, such as membranes, whose pixels travel from one to the other.

The larger shape is fitted to the smaller by iterated closest points (Besl and McKay 1992): first
as a whole, turned and scaled, and then with smooth local shifts. Each pixel of either shape so gets
a partner in the other. Neighbouring pixels stay joined on the way, so a closed outline stays
closed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._kernels.distance.euclidean import distance_transform
from ..skeletons.centre_lines import thin_to_lines

# The fit of a whole shape uses at most `_SAMPLE` of its pixels, and takes `_ROUNDS` rounds.
_SAMPLE, _ROUNDS = 500, 12
# The local shifts are averaged over each of these numbers of neighbours in turn.
_NEIGHBOURS = (64, 32, 16)
# Neighbours are torn apart if their partners lie this many times as far apart as usual.
_TEAR = 3
# Rounding leaves holes of up to this many pixels.
_PINHOLE = 4


@dataclass(frozen=True)
class Warp:
    """A `Warp` moves points in straight lines from one shape to another."""

    #: (n, axes): where points that cover both shapes lie in the first, and in the last.
    first: Array
    last: Array
    #: The number of pixels in each shape.
    sizes: tuple[int, int]
    steps: Array

    @classmethod
    def of(cls, first: Array, last: Array, thin: Sequence[bool], steps: Array) -> "Warp":
        """Fit two shapes. Each has a row for each pixel, and `thin` says whether it is thin."""
        order = 1 if len(first) >= len(last) else -1
        large, small = (first, last)[::order]
        fitted = _fit_locally(_fit_whole(large * steps, small * steps), small * steps)
        ahead, back = _tree(small * steps).query(fitted)[1], _tree(fitted).query(small * steps)[1]
        parts = (
            _with_points_between(large, small[ahead], thin[::order][0]),
            _with_points_between(small, large[back], thin[::order][1])[::-1],
        )
        ends = [np.concatenate(each) for each in zip(*parts, strict=True)][::order]
        return cls(ends[0], ends[1], (len(first), len(last)), steps)

    def at(self, share: float) -> tuple[Array, Array]:
        """Return the pixels after this fraction of the way, a row for each, and their depths."""
        from scipy import ndimage  # Slow to import.

        points = np.floor(self.first + share * (self.last - self.first) + 0.5).astype(int)
        corner = points.min(axis=0) - 1
        shape = points.max(axis=0) + 2 - corner
        places = np.ravel_multi_index(tuple((points - corner).T), shape)
        hits = np.bincount(places, minlength=shape.prod()).reshape(shape)
        # Rounding has widened the shape, so only the pixels with most points around them stay.
        reached, power = hits > 0, len(shape) - 1
        size = round(np.interp(share, (0, 1), np.power(self.sizes, 1 / power)) ** power)
        holes = ndimage.label(~reached)[0]
        reached |= (np.bincount(holes.ravel()) <= _PINHOLE)[holes] & (holes != holes.flat[0])
        density = ndimage.gaussian_filter(np.minimum(hits, np.median(hits[hits > 0])), 0.7)
        mask = reached & (density >= np.sort(density[reached])[-size:][0])
        mask |= thin_to_lines(reached)
        return np.argwhere(mask) + corner, distance_transform(mask, self.steps.tolist())[mask] - 0.5


def _tree(points: Array) -> Any:
    from scipy.spatial import KDTree  # Slow to import.

    return KDTree(points)


def _fit_whole(points: Array, goal: Array) -> Array:
    """Move, turn and scale `points` onto `goal`. The better of two starts is used."""
    some, others = (each[:: 1 + len(each) // _SAMPLE] for each in (points, goal))
    scale, near_goal = np.sqrt(goal.var(axis=0).sum() / points.var(axis=0).sum()), _tree(others)
    moves: list[Callable[[Array], Array]] = [
        lambda each: each,
        lambda each: (each - points.mean(axis=0)) * scale + goal.mean(axis=0),
    ]
    fits = []
    for move in moves:
        for _ in range(_ROUNDS):
            checkpoint()
            moved = move(some)
            (there, ahead), (here, back) = near_goal.query(moved), _tree(moved).query(others)
            move = _similarity(np.vstack([some, some[back]]), np.vstack([others[ahead], others]))
        fits.append((there.mean() + here.mean(), move))
    return min(fits, key=lambda fit: fit[0])[1](points)


def _similarity(points: Array, goal: Array) -> Callable[[Array], Array]:
    """Return the shift, turn and scale that best align pairs of points (Umeyama 1991)."""
    start, stop = points.mean(axis=0), goal.mean(axis=0)
    left, spread, right = np.linalg.svd((points - start).T @ (goal - stop))
    if np.linalg.det(left @ right) < 0:  # That would be a mirror image.
        left[:, -1], spread[-1] = -left[:, -1], -spread[-1]
    matrix = left @ right * spread.sum() / np.square(points - start).sum()
    return lambda each: (each - start) @ matrix + stop


def _fit_locally(points: Array, goal: Array) -> Array:
    near_goal = _tree(goal)
    around = _tree(points).query(points, range(1, min(len(points), _NEIGHBOURS[0]) + 1))[1]
    for count in _NEIGHBOURS:
        checkpoint()
        # A point is pulled to its nearest goal point, and by the goal points that are nearest to
        # it.
        pulls, back = goal[near_goal.query(points)[1]] - points, _tree(points).query(goal)[1]
        np.add.at(pulls, back, goal - points[back])
        pulls = np.column_stack([pulls, 1 + np.bincount(back, minlength=len(points))])
        sums = np.asarray(sum(pulls[near] for near in around.T[:count]))
        points = points + sums[:, :-1] / sums[:, -1:]
    return points


def _with_points_between(pixels: Array, partners: Array, is_thin: bool) -> tuple[Array, Array]:
    """Add pairs between those of neighbouring pixels, so that no step is longer than a pixel.

    A thin shape never tears. A solid one may, as a disk does when it opens into a ring.
    """
    within = pixels - pixels.min(axis=0) + 1
    numbers = np.full(within.max(axis=0) + 2, -1)
    numbers[tuple(within.T)] = np.arange(len(pixels))
    offsets = list(product((-1, 0, 1), repeat=pixels.shape[1]))
    neighbours = np.array([numbers[tuple((within + o).T)] for o in offsets[: len(offsets) // 2]])
    one, other = np.nonzero(neighbours >= 0)[1], neighbours[neighbours >= 0]
    counts = np.abs(partners[one] - partners[other]).max(axis=1, initial=1)
    if counts.size and not is_thin:
        counts[counts > _TEAR * np.median(counts)] = 0
    ranks = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    one, other = np.repeat(one, counts), np.repeat(other, counts)
    shares = ((ranks + 0.5) / np.repeat(counts, counts))[:, np.newaxis]
    own, theirs = (
        np.vstack([each, each[one] + shares * (each[other] - each[one])])
        for each in (pixels, partners)
    )
    return own, theirs
