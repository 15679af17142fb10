"""Splitting touching objects."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.stages import Stages
from ..._core.catalog.kinds import Image, Length, Objects, Seeds
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.jobs import checkpoint
from ..._core.space.grid import Grid
from ..._kernels.distance.euclidean import distance_transform
from ..._primitives.objects.components import with_ids
from ..._primitives.objects.seams import Seams, brightness
from ..._primitives.objects.splitting import (
    distance_peaks,
    non_touching_masks,
    split_at_seeds,
    with_own_ids,
)
from ..._primitives.thresholds.histograms import finite_range
from ..._primitives.updaters.splitting import SeededSplit
from ..declare import operation, updates_of


def _masks(image: Array) -> list[Array]:
    return non_touching_masks(image)


def _distance(image: Array, grid: Grid) -> Array:
    return distance_transform(image, grid.spacing)


def _bright(intensity: Array) -> Array:
    return brightness(intensity, finite_range(intensity)[0])


def _seams(image: Array, diameter: float | None, grid: Grid) -> Seams:
    return Seams.of(image, diameter, grid.spacing)


def _valleys(image: Array, bright: Array, seams: Seams) -> Array:
    return seams.valleys(image, bright)


def _relief(image: Array, valleys: Array, seams: Seams) -> Array:
    return seams.relief(image, valleys)


_STAGES = _masks, _distance, _bright, _seams, _valleys, _relief


def _surface(intensity: Array | None, stages: Stages) -> Array:
    """Return the surface that the seeds flood, from its highest pixels down."""
    return stages(_distance if intensity is None else _relief)


def _along_seams(depth: float, stages: Stages) -> tuple[Array, Array]:
    seams, bright, valleys = stages(_seams), stages(_bright), stages(_valleys)
    return seams.split(stages(_masks), bright, valleys, stages(_relief), depth)


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.LABELS,
    aliases=("distance transform watershed", "binary watershed", "split nuclei", "declump"),
    scratch=44,
    stages=_STAGES,
    image_keyword="intensity",
    seeds_from="split_seeds",
)
def split_touching(
    image: Objects,
    depth: Length = 1,
    *,
    markers: Seeds | None = None,
    intensity: Image | None = None,
    diameter: Length | None = None,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Split clumps of round objects, such as nuclei, where they are narrow or have a dark seam.

    The cut is the watershed of ``−d`` from the extended maxima of ``d``, the distance to the
    background. No pixel is lost. The largest part of a label keeps its id, and the others get
    unused ones. The steps in an outline from one thick slice to the next do not count as necks, so
    a convex object stays whole.

    With `intensity`, the objects are also split along dark seams, at steps in brightness and
    between separate peaks. This separates nuclei that lie side by side with no neck between them.

    Parameters
    ----------
    depth
        How narrow a neck must be for a cut: its radius must be this much smaller than the radius of
        the objects on both sides. Raise it if single objects are cut. Lower it if clumps stay
        whole.
    markers
        Your own seeds, one for each object, instead of the automatic ones of `split_seeds`. Each
        part gets the id of its seed. An object without a seed stays whole.
    intensity
        The gray image in which the objects are bright. If its background is uneven, remove the
        background first.
    diameter
        The diameter of one typical object. It is used only with `intensity`. Smaller parts are then
        cut off only at a clearer seam, so that a textured nucleus stays whole. Without a diameter,
        every clear seam is cut.

    Returns
    -------
    objects
        An id for each object after splitting, on exactly the pixels of the image's objects.

    Notes
    -----
    With `intensity`, the operation works in two steps. First it cuts an object wherever the
    smoothed image has a valley. Then it joins the parts again where the seam between them is weak.
    A seam is stronger if it is darker, if its neck is narrower, and if its two sides differ in
    brightness. A larger `depth` asks for a stronger seam.

    For an image that is larger than memory, you must give `diameter` together with `intensity`.

    In Python, ``split_touching(mask, image=gray)`` means the same as ``intensity=gray``.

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

    A rectangle has no neck, but its image has a dark seam:

    >>> gray = np.pad(np.full((20, 41), 100), 2)
    >>> gray[2:-2, 22] = 40
    >>> nm.split_touching(gray > 0, intensity=gray)[12, [12, 32]].tolist()
    [1, 2]
    """
    masks = stages(_masks)
    if markers is not None:
        return split_at_seeds(masks, _surface(intensity, stages), with_ids(markers))
    if intensity is not None:
        parts = _along_seams(depth, stages)[1]
    else:
        distance = stages(_distance)
        checkpoint(0.1)
        parts = split_at_seeds(
            masks, distance, distance_peaks(masks, distance, depth, grid.spacing)
        )
    return parts if image.dtype == np.bool_ else with_own_ids(parts, image)


@updates_of(split_touching)
def _seeded_split(
    image: Array, markers: Array, intensity: Array | None, stages: Stages, **_: Any
) -> SeededSplit | None:
    # A stroke in a bool marker can change the ids of all other markers.
    if markers.dtype == np.bool_:
        return None
    return SeededSplit(image, stages(_masks), _surface(intensity, stages), markers)


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.LABELS,
    title="Seeds for splitting",
    aliases=("ultimate erosion", "ultimate points", "bwulterode", "object centres"),
    scratch=44,
    stages=_STAGES,
    image_keyword="intensity",
)
def split_seeds(
    image: Objects,
    depth: Length = 1,
    *,
    intensity: Image | None = None,
    diameter: Length | None = None,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Find the seeds that `split_touching` starts from, so that you can correct them by hand.

    The seeds are the extended maxima of ``d``, the distance to the background, numbered from 1. If
    only the steps between thick slices separate several maxima, the highest of them is kept.

    Parameters
    ----------
    depth
        How narrow a neck must be to separate two seeds: its radius must be this much smaller than
        the radius of the objects on both sides. A larger depth gives fewer seeds.
    intensity
        The gray image of the objects. With it, parts that a dark seam separates also get their own
        seeds. A seed may then have several patches.
    diameter
        The diameter of one typical object. It is used only with `intensity`.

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
    if intensity is not None:
        return _along_seams(depth, stages)[0]
    return distance_peaks(stages(_masks), stages(_distance), depth, grid.spacing)
