"""Carving: the watershed in which only the marked regions are objects."""

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.stages import Stages
from ..._core.catalog.kinds import Contrast, Image, Length, Region, Seeds
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.space.boxes import widened
from ..._core.space.grid import Grid
from ..._primitives.objects.choosing import boxes_of
from ..._primitives.objects.components import with_ids
from ..declare import operation
from .dividing import divide_among_seeds, flood_regions, heights_of
from .proofreading.looks import as_gray
from .watershed import Id, Relief

# Without a given depth, a wall must rise by this fraction of the relief's range.
_DEPTH = 0.04


def _heights(image: Array, relief: Relief, sigma: float, grid: Grid) -> Array:
    return heights_of(as_gray(image), relief, sigma, grid.spacing)


def _regions(heights: Array, mask: Array | None, depth: float | None) -> Array:
    if depth is None:
        values = (heights if mask is None else heights[mask]).ravel()
        values = values[:: values.size // 2**18 | 1]
        values = values[np.isfinite(values)]
        depth = _DEPTH * float(np.ptp(np.percentile(values, [0.1, 99.9]))) if values.size else 0
    return flood_regions(heights, None, mask=mask, depth=depth)


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("carving", "pick cells", "interactive segmentation", "supervoxels"),
    advanced=("background",),
    scratch=40,
    stages=(_heights, _regions),
)
def carve(
    image: Image,
    markers: Seeds,
    *,
    mask: Region | None = None,
    relief: Relief = "image",
    sigma: Length = 0,
    depth: Contrast | None = None,
    background: Id | None = None,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Segment only the objects that you mark, and leave the rest of the image as background.

    The automatic `watershed` divides the image into regions. A region that one marker touches gets
    its id. A region that several touch is divided among them, along its ridges. All other regions
    are 0, so there is no need to paint the background around an object.

    Parameters
    ----------
    image
        The image that shows the objects.
    markers
        Paint a stroke in each part of each object. The components of a bool image are numbered
        first.
    mask
        Segment only inside this mask. The rest becomes 0.
    relief
        Choose 'image' if bright walls separate the objects, 'gradient' for objects with sharp
        edges, or 'inverted' for bright blobs.
    sigma
        Smooth the image first, with a Gaussian of this standard deviation. Raise it for a noisy
        image.
    depth
        How strong a wall or an edge must be to separate two regions. By default it is 4% of the
        relief's range. Raise it if a stroke fills too little, and lower it if a stroke fills too
        much.
    background
        The id with which you painted the background.

    Returns
    -------
    objects
        The id of each marked region, in the markers' type, and 0 elsewhere.

    Examples
    --------
    >>> valleys = [1, 2, 9, 3, 2, 1, 8, 4, 3]
    >>> nm.carve(valleys, [0, 0, 0, 5, 0, 0, 0, 0, 0]).tolist()
    [0, 0, 0, 5, 5, 5, 5, 0, 0]
    """
    markers, regions = with_ids(markers), stages(_regions)
    marked = np.flatnonzero(markers)
    marked = marked[regions.flat[marked] != 0]
    ids, numbers = np.unique(markers.flat[marked], return_inverse=True)
    touched, owners = np.unique(np.stack([regions.flat[marked], numbers]), axis=1)
    table = np.zeros(int(regions.max(initial=0)) + 1, markers.dtype)
    table[touched] = ids[owners]
    objects = table[regions]
    is_shared = np.bincount(touched, minlength=table.size) > 1
    if is_shared.any():
        for region, tight in boxes_of(regions * is_shared[regions]).items():
            box = widened(tight, 1, regions.shape)
            heights, seeds, own = stages(_heights)[box], markers[box], regions[box] == region
            objects[box][own] = divide_among_seeds(heights, seeds, own, grid.spacing)[own]
    if background:
        objects[objects == background] = 0
    return objects
