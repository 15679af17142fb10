"""Three kinds of skeleton, and restoring objects from the morphological one."""

import numpy as np

from ..._core.arrays import Array, foreground
from ..._core.catalog.kinds import AnyShape, Objects
from ..._core.catalog.operations import Family, Result, Steps, anywhere
from ..._core.errors import MorphologyError, bad_argument
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint, progress_scope
from ..._core.space.grid import Grid
from ..._kernels.arrays.sorting import group
from ..._kernels.arrays.where import where_same
from ..._kernels.distance.euclidean import distance_transform
from ..._kernels.geodesic.path_lengths import dilation_counts
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..._kernels.skeleton.medial_axis import thin_to_medial_axis
from ..._primitives.filters.filtering import Filter, dilate, require_flat
from ..._primitives.skeletons.centre_lines import centre_lines, thin_to_lines
from ..._primitives.skeletons.matching import restrict_to
from ..declare import operation, steps_of

_PASSES_FOR_AN_OFFSET = 4


@operation(
    Family.SHAPE,
    anywhere,
    aliases=("bwskel", "bwmorph", "skeleton", "centreline", "centerline", "3D thinning"),
    gives_skeleton=True,
    assumes_even=True,
)
def skeletonize(image: Objects, *, grid: Grid) -> Array:
    """Reduce objects to lines one pixel wide, in 2D or 3D.

    Every component, hole and tunnel is kept, so a closed cavity keeps a thin shell around it. Each
    label gets its own skeleton, with the same id.

    In a calibrated image (with `spacing`), the result is the centre line in physical space,
    whatever the object's direction. A line ends at the centre of the last ball that fits in the
    object. A bump gets a branch only if it stands out by half of the radius there, plus one voxel.
    A flat object in 3D gets spurs across its width, which `prune` can remove.

    Without `spacing`, layers of pixels are taken off each side in turn. On uneven voxels, this can
    shrink a tube along Z to a point.

    Returns
    -------
    skeleton
        The pixels of the objects that lie on the lines.

    Examples
    --------
    A rod along the first axis, 12 long and 2.5 wide:

    >>> rod = np.ones((3, 5), int)
    >>> nm.skeletonize(rod, spacing=(4, 0.5))
    array([[0, 0, 1, 0, 0],
           [0, 0, 1, 0, 0],
           [0, 0, 1, 0, 0]])
    """
    if grid.has_spacing and image.ndim > 1:
        return restrict_to(image, centre_lines(image, grid.spacing))
    return thin_to_lines(image)


@operation(
    Family.SHAPE,
    anywhere,
    result=Result.GRAY,
    scratch=24,
    aliases=("medial axis transform", "MAT", "distance ridge", "width", "radius"),
    gives_skeleton=True,
)
def medial_axis(image: Objects, *, grid: Grid) -> Array:
    """Find the middle line of each object, and show the radius of the object along it.

    The axis is the ridge of the distance transform. The result is float32, and 0 off the ridge. It
    keeps the topology of each object. In 2D it is one pixel wide. In 3D it has sheets as well as
    lines. The outside of the image counts as background.

    Returns
    -------
    radius
        On the axis, the distance to the nearest pixel outside the object.

    Examples
    --------
    >>> nm.medial_axis(np.ones((5, 9), bool))[2]
    array([0., 0., 3., 3., 3., 3., 3., 0., 0.], dtype=float32)
    """
    with progress_scope(0, 3):
        distances = distance_transform(image, grid.spacing, on_zeros=True)
        objects = Neighbourhoods(image)
    with progress_scope(1, 3):
        thin_to_medial_axis(objects, distances, grid.spacing)
    ridge = objects.mask()
    if image.ndim == 2:
        with progress_scope(2, 3):
            ridge = foreground(thin_to_lines(restrict_to(image, ridge)))
    return distances * ridge


def _most_passes(element: Element) -> int:
    """Return the number of passes above which it is quicker to count the steps to each pixel."""
    return _PASSES_FOR_AN_OFFSET * int(np.count_nonzero(element.mask))


def _deep_subsets(left: Array, eroded: Array, element: Element, done: int) -> Array:
    """Return the skeleton of what is `left` after `done` erosions. `eroded` is the next erosion."""
    start = np.where(eroded, np.inf, np.where(left, done + 1, -np.inf))
    depths = np.where(left, dilation_counts(start, element.reflected()), 0).astype(np.int32)
    return where_same(depths, dilate(depths, element))


def _skeleton_filter(footprint: AnyShape | None, grid: Grid, labels: bool = False) -> Filter:
    by = Filter.of(footprint, grid, "background", labels)
    require_flat(by.element, "a skeleton")
    if not by.element.has_origin or (len(by.element.offsets) < 2 and max(grid.shape) > 1):
        advice = "choose a footprint that contains its origin and at least one more pixel"
        raise bad_argument("footprint", footprint, advice)
    return by


@operation(
    Family.SHAPE,
    anywhere,
    result=Result.GRAY,
    scratch=36,
    aliases=("Lantuéjoul", "skeleton subsets", "quench function"),
)
def morphological_skeleton(
    image: Objects, footprint: AnyShape | None = None, *, grid: Grid
) -> Array:
    """Find the skeleton from which `restore_skeleton` gives the objects back exactly.

    The objects are eroded again and again. After ``k`` erosions, the pixels that an opening would
    remove belong to the skeleton: ``S_k = (A ⊖ kB) − (A ⊖ kB) ∘ B``. They get the value ``k + 1``,
    and all other pixels get 0. This skeleton may have gaps. Each label is eroded alone.

    Returns
    -------
    skeleton
        Each pixel of the skeleton has the number of erosions that it survives, plus 1, as int32.

    Examples
    --------
    >>> nm.morphological_skeleton([0, 1, 1, 1, 1, 1, 0, 1, 1])
    array([0, 0, 0, 3, 0, 0, 0, 1, 1], dtype=int32)
    """
    by = _skeleton_filter(footprint, grid, labels=image.dtype != np.bool_)
    if image.size == 1:
        return foreground(image).astype(np.int32)
    left, subset = foreground(image), 0
    skeleton, total = np.zeros(image.shape, np.int32), int(np.count_nonzero(left))
    while count := np.count_nonzero(left):
        checkpoint(1 - count / total)
        with progress_scope(0, total):
            image = by.erode(image)
            eroded = foreground(image)
            if subset == _most_passes(by.element):
                return skeleton + _deep_subsets(left, eroded, by.element, subset)
            subset += 1
            skeleton.ravel()[np.flatnonzero(left > dilate(eroded, by.element))] = subset
        left = eroded
    return skeleton


@operation(
    Family.SHAPE,
    anywhere,
    result=Result.MASK,
    scratch=36,
    aliases=("inverse skeleton", "reconstruct from skeleton"),
)
def restore_skeleton(skeleton: Objects, footprint: AnyShape | None = None, *, grid: Grid) -> Array:
    """Rebuild the objects from their morphological skeleton.

    Each pixel of the skeleton is dilated as often as it was eroded. The result is the union of
    ``S_k ⊕ kB``.

    Parameters
    ----------
    skeleton
        A result of `morphological_skeleton`: ``k + 1`` on each subset ``S_k``.
    footprint
        The footprint with which the skeleton was made. The default is the 3×3 (3×3×3) box.

    Returns
    -------
    mask
        The pixels of the objects.

    Examples
    --------
    >>> nm.restore_skeleton([0, 0, 0, 3, 0, 0, 0, 1, 1]).astype(int)
    array([0, 1, 1, 1, 1, 1, 0, 1, 1])
    """
    by = Filter(_skeleton_filter(footprint, grid).element, grid.spacing)
    places = np.flatnonzero(foreground(skeleton))
    values = skeleton.ravel()[places]
    if values.min(initial=0) < 0:
        raise MorphologyError(
            f"skeleton holds {values.min()}, but a morphological skeleton has no negative values. "
            "Use a result of morphological_skeleton."
        )
    top = float(values.max(initial=0))
    if skeleton.size > 1 and _most_passes(by.element) < top <= skeleton.size:
        start = np.full(skeleton.shape, np.inf)
        start.ravel()[places] = top - values
        return dilation_counts(start, by.element) < top
    levels, order, starts = group(values)
    restored = np.zeros(skeleton.shape, bool)
    for index in reversed(range(levels.size)):
        restored.ravel()[places[order[starts[index] : starts[index + 1]]]] = True
        if restored.all():
            break
        with progress_scope(levels.size - 1 - index, levels.size):
            restored = by.dilate(
                restored, int(levels[index]) - int(levels[index - 1] if index else 1)
            )
    return restored


@steps_of(morphological_skeleton)
def _subsets(image: Array, footprint: AnyShape | None, grid: Grid) -> Steps:
    skeleton = morphological_skeleton(image, footprint, grid=grid)
    return Steps(max(1, int(skeleton.max())), lambda k: skeleton * (skeleton <= k + 1))
