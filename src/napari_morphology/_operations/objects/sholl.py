"""Sholl analysis."""

import math
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Length, Objects, Seeds
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.errors import MorphologyError
from ..._core.jobs import checkpoint
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..._primitives.objects.components import with_ids
from ..._primitives.skeletons.skeleton_graph import SkeletonGraph
from ..declare import operation

MAX_SHOLL_ROWS = 10**6
# Each pass averages a pixel of a branch with its two neighbours.
_SMOOTHING_PASSES = 12
# With this tolerance, a point that misses a circle only by rounding has reached it.
_SLACK = 1e-6


def _curves(image: Array, grid: Grid) -> tuple[Array, Array]:
    """Return the (n, ndim) points of all smoothed branches, and which are joined to the next.

    Without smoothing, the pixel steps of a line that runs along a circle would cross it many times.
    """
    graph = SkeletonGraph(Neighbourhoods(image), grid.spacing)
    paths, bounds = graph.branches.paths.copy(), graph.branches.bounds
    firsts, lasts = bounds[:-1], bounds[1:] - 1
    paths[firsts], paths[lasts] = graph.middles[graph.nodes].T
    points = np.transpose(graph.skeleton.indices(paths)) * grid.spacing
    is_joined = np.ones(paths.size, bool)
    is_joined[lasts] = False
    inner = np.flatnonzero(is_joined[1:] & is_joined[:-1]) + 1
    for _ in range(_SMOOTHING_PASSES):
        points[inner] = (points[inner - 1] + 2 * points[inner] + points[inner + 1]) / 4
    return points, is_joined[:-1]


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.TABLE,
    aliases=("Sholl profile", "intersections", "dendritic arbor", "concentric circles"),
    example={"step": 10},
    clicked=True,
)
def sholl_analysis(image: Objects, marker: Seeds, *, step: Length, grid: Grid) -> Any:
    """Count how often a skeleton crosses each circle or sphere around a cell body.

    ``radius`` is `step`, twice `step`, and so on as far as the skeleton reaches. ``crossings`` is
    the number of places at which a branch passes that distance from the centre, outwards or
    inwards. A branch that ends on a circle counts.

    Parameters
    ----------
    image
        A skeleton, as a mask or as labels. All of it counts, so remove other cells first.
    marker
        A point in the cell body, or the whole body: its centroid is the centre. Each id, or each
        connected component of a mask, gets its own rows.
    step
        The distance from one circle or sphere to the next.

    Returns
    -------
    profile
        One row for each ``radius`` around each ``label`` of the marker.

    References
    ----------
    .. [1] D. A. Sholl, "Dendritic organization in the neurons of the visual and motor cortices of
           the cat", Journal of Anatomy 87, 387-406, 1953.

    Examples
    --------
    A line reaches 10 pixels to the left of the marker, and 20 to its right:

    >>> line, marker = np.zeros((2, 3, 31), bool)
    >>> line[1], marker[1, 10] = True, True
    >>> nm.sholl_analysis(line, marker, step=6)
       label  radius  crossings
    0      1     6.0          2
    1      1    12.0          1
    2      1    18.0          1
    """
    import pandas as pd  # Slow to import.

    (points, is_joined), ids = _curves(image, grid), with_ids(marker)
    labels, owners = np.unique(ids[ids != 0], return_inverse=True)
    sums = [np.bincount(owners, along) for along in np.nonzero(ids)]
    centres = np.transpose(sums) / np.bincount(owners)[:, np.newaxis] * grid.spacing
    finest, counts, rows = min(grid.spacing), [], 0
    exact_step = in_pixels(step, finest) * finest
    for centre in centres:
        checkpoint()
        distances = np.linalg.norm(points - centre, axis=1)
        farthest = float(distances.max(initial=0))
        if farthest >= exact_step * (MAX_SHOLL_ROWS - rows):
            raise MorphologyError(
                f"step is {step:g}, so the table would have more than the limit of "
                f"{MAX_SHOLL_ROWS:,} rows. Use a larger step, or fewer markers."
            )
        # A step of a branch crosses the circles from the lower of these numbers to the higher.
        reached, count = (distances / exact_step + _SLACK).astype(int), farthest / exact_step
        pairs = np.sort([reached[:-1][is_joined], reached[1:][is_joined]], axis=0)
        starts, stops = (
            np.bincount(each, minlength=math.floor(count + _SLACK) + 1) for each in pairs
        )
        counts.append(np.cumsum(starts - stops)[:-1])
        rows += counts[-1].size
    numbers = [np.arange(1, each.size + 1) for each in counts]
    return pd.DataFrame(
        {
            "label": np.repeat(labels, [each.size for each in counts]),
            "radius": np.concatenate([np.empty(0), *numbers]) * step,
            "crossings": np.concatenate([np.empty(0, np.int64), *counts]),
        }
    )
