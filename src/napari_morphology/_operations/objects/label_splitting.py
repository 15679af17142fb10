"""Splitting touching objects."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.stages import Stages
from ..._core.catalog.kinds import Length, Objects, Seeds
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.jobs import checkpoint
from ..._core.space.grid import Grid
from ..._kernels.distance.euclidean import distance_transform
from ..._primitives.objects.components import with_ids
from ..._primitives.objects.splitting import centres, masks_apart, split_at_seeds, with_own_ids
from ..._primitives.updaters.splitting import SeededSplit
from ..declare import operation, updates_of


def _masks(image: Array) -> list[Array]:
    return masks_apart(image)


def _distance(image: Array, grid: Grid) -> Array:
    return distance_transform(image, grid.spacing)


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.LABELS,
    aliases=("distance transform watershed", "binary watershed", "split nuclei", "declump"),
    scratch=44,
    stages=(_masks, _distance),
    seeds_from="split_seeds",
)
def split_touching(
    image: Objects,
    depth: Length = 1,
    *,
    markers: Seeds | None = None,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Split clumps of round objects, such as nuclei, at their necks.

    The watershed of ``−d`` from the extended maxima of ``d``, the distance to the background. No
    pixel is lost. The largest part of a label keeps its id, and the others get unused ones. The
    stairs between thick slices are no necks: a convex object stays whole.

    Parameters
    ----------
    depth
        How much smaller the radius of a neck must be than that of the objects on both sides. A
        larger depth splits less.
    markers
        One seed for each object, in the place of those of `split_seeds`. The parts get their ids,
        and an object without a seed stays whole.

    Returns
    -------
    objects
        An id for each object after splitting, on exactly the pixels of the image's objects.

    Examples
    --------
    Two disks with a radius of 10 pixels, whose centres are 16 apart:

    >>> y, x = np.ogrid[:25, :41]
    >>> clump = np.minimum(np.hypot(y - 12, x - 12), np.hypot(y - 12, x - 28)) <= 10
    >>> nm.split_touching(clump)[12, [0, 12, 28]].tolist()
    [0, 1, 2]

    The neck has a radius of 6, so a depth above 4 keeps them together:

    >>> int(nm.split_touching(clump, depth=5).max())
    1
    """
    masks, distance = stages(_masks), stages(_distance)
    checkpoint(0.1)
    if markers is not None:
        seeds = with_ids(markers)
        return split_at_seeds(masks, distance, seeds)
    parts = split_at_seeds(masks, distance, centres(masks, distance, depth, grid.spacing))
    return parts if image.dtype == np.bool_ else with_own_ids(parts, image)


@updates_of(split_touching)
def _seeded_split(image: Array, markers: Array, stages: Stages, **_: Any) -> SeededSplit | None:
    # A stroke in a bool marker numbers all later ones anew.
    if markers.dtype == np.bool_:
        return None
    return SeededSplit(image, stages(_masks), stages(_distance), markers)


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.LABELS,
    title="Seeds for splitting",
    aliases=("ultimate erosion", "ultimate points", "bwulterode", "object centres"),
    scratch=44,
)
def split_seeds(image: Objects, depth: Length = 1, *, grid: Grid) -> Array:
    """Find the seeds that `split_touching` starts from, to correct them by hand.

    The extended maxima of ``d``, the distance to the background, numbered from 1. Of maxima
    that only the stairs between thick slices part, the highest stays.

    Parameters
    ----------
    depth
        How much smaller the radius of a neck must be than that of the objects on both sides. A
        larger depth gives fewer seeds.

    Returns
    -------
    seeds
        A numbered patch at the middle of each object, to pass to `split_touching` as `markers`.

    Examples
    --------
    Two disks with a radius of 10 pixels, whose centres are 16 apart:

    >>> y, x = np.ogrid[:25, :41]
    >>> clump = np.minimum(np.hypot(y - 12, x - 12), np.hypot(y - 12, x - 28)) <= 10
    >>> nm.split_seeds(clump)[12, [12, 20, 28]].tolist()
    [1, 0, 2]
    """
    return centres(masks_apart(image), distance_transform(image, grid.spacing), depth, grid.spacing)
