"""Merging, splitting and renumbering labels."""

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Image, Length, Objects, Seeds
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.jobs import progress_scope
from ..._core.space.grid import Grid
from ..._kernels.arrays.sorting import ranked
from ..._kernels.distance.euclidean import distance_transform
from ..._kernels.labels.run_components import Runs
from ..._primitives.objects.choosing import boxes_of
from ..._primitives.objects.components import components, connected, with_ids
from ..._primitives.objects.splitting import unused_ids, wide_type
from ..declare import operation
from .dividing import divide_among_seeds, heights_of, with_basins
from .watershed import Relief


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("join labels", "fuse objects", "fix over-segmentation"),
    scratch=16,
)
def merge_labels(labels: Objects, marker: Seeds) -> Array:
    """Merge the objects that a stroke crosses.

    All labels that one connected stroke touches take the lowest of their ids. Strokes that share
    a label merge as one. The background under a stroke stays background.

    Parameters
    ----------
    labels
        The objects. The connected components of a mask are numbered first.
    marker
        Strokes across the objects to merge. Two strokes that touch count separately if they have
        different ids.

    Returns
    -------
    labels
        The same pixels, with fewer ids.

    Examples
    --------
    >>> nm.merge_labels([5, 5, 0, 3, 8, 8], [0, 1, 1, 1, 0, 0]).tolist()
    [3, 3, 0, 3, 8, 8]
    """
    labels = with_ids(labels)
    runs, touched = Runs.of(labels), (marker != 0) & (labels != 0)
    if not touched.any():
        return labels
    ids, ranks = ranked(runs.values(labels))
    # The nodes of a graph: the labels in order, and after them the strokes.
    edges = np.searchsorted(ids, labels[touched]), ids.size + components(marker)[touched]
    groups = connected(np.transpose(edges), int(edges[1].max()) + 1)
    lowest = np.unique(groups, return_index=True)[1]
    return runs.paint(labels.copy(), ids[lowest[groups[ranks]]])


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("seeded split", "cut labels", "fix under-segmentation"),
    scratch=44,
)
def split_labels(
    labels: Objects,
    markers: Seeds,
    *,
    image: Image | None = None,
    relief: Relief = "image",
    sigma: Length = 0,
    grid: Grid,
) -> Array:
    """Split each object that contains several markers into one part for each marker.

    The cut is a watershed within the object. With `image`, it follows that image. Otherwise it
    follows ``−d``, where ``d`` is the distance to the outline, so it cuts at the necks. The largest
    part keeps the id, and the others get the lowest unused ones. No pixel is lost, and no other
    label changes.

    Parameters
    ----------
    labels
        The objects. The connected components of a mask are numbered first.
    markers
        Mark each part that you want with a different id. The connected components of a mask are
        numbered first.
    image
        The image whose walls or edges the cut follows.
    relief
        What the cut follows. Choose 'image' for bright walls, 'gradient' for sharp edges, or
        'inverted' for the dark gaps between bright objects.
    sigma
        Smooth the image first, with a Gaussian of this standard deviation. Raise it for a noisy
        image.

    Returns
    -------
    labels
        The same pixels, with more ids, as `int32` or wider.

    Examples
    --------
    >>> labels, markers = [4, 4, 4, 4, 4, 4, 2], [1, 0, 0, 0, 0, 2, 2]
    >>> nm.split_labels(labels, markers, image=[0, 1, 2, 3, 9, 0, 0]).tolist()
    [4, 4, 4, 4, 1, 1, 2]
    """
    labels, markers = with_ids(labels), with_ids(markers)
    result, marked = labels.astype(wide_type(labels)), (markers != 0) & (labels != 0)
    ids, owners = ranked(labels[marked])
    pairs = np.unique(np.stack([owners, ranked(markers[marked])[1]]), axis=1)
    counts = np.bincount(pairs[0], minlength=ids.size)
    chosen = ids[counts > 1].tolist()
    if not chosen:
        return result
    if image is None:
        heights = -distance_transform(labels, grid.spacing)
    else:
        heights = heights_of(image, relief, sigma, grid.spacing)
    boxes, fresh = boxes_of(labels), iter(unused_ids(ids, labels, int((counts - 1).sum())))
    for index, label in enumerate(chosen):
        box = boxes[label]
        own, seeds = labels[box] == label, np.zeros(labels[box].shape, np.int32)
        seeds[own & marked[box]] = ranked(markers[box][own & marked[box]])[1] + 1
        with progress_scope(index, len(chosen)):
            if image is None:
                seeds = with_basins(heights[box], seeds, own)
            parts = divide_among_seeds(heights[box], seeds, own, grid.spacing)[own] - 1
        sizes = np.bincount(parts)
        names = [label if each == sizes.argmax() else next(fresh) for each in range(sizes.size)]
        result[box][own] = np.array(names, result.dtype)[parts]
    return result


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("relabel_sequential", "renumber", "remap labels", "close gaps in ids"),
    scratch=8,
)
def relabel(labels: Objects) -> Array:
    """Number the objects from 1 without gaps.

    The ids become 1 to n in the order of the old ones. An id in several connected components stays
    one object. Use `label` to separate them.

    Parameters
    ----------
    labels
        The objects. The connected components of a mask are numbered in raster order.

    Returns
    -------
    labels
        The same objects, as `int32`.

    Examples
    --------
    >>> nm.relabel([90, 0, 4, 4, 90, 17]).tolist()
    [3, 0, 1, 1, 3, 2]
    """
    labels = with_ids(labels)
    runs = Runs.of(labels)
    return runs.numbered(ranked(runs.values(labels))[1], 1)
