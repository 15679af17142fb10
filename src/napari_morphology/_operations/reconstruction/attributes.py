"""Filters that choose among the connected components of every gray level."""

import math
from typing import Annotated, Literal

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.stages import Stages
from ..._core.catalog.kinds import Connectivity, Image, Number
from ..._core.catalog.operations import Family, anywhere
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._kernels.trees.attributes import node_heights, node_shapes, node_sizes, pruned
from ..._kernels.trees.component_tree import ComponentTree
from ..._primitives.objects.choosing import require_range
from ..declare import operation

Attribute = Literal["size", "extent", "height", "volume", "elongation", "compactness"]
Bound = Annotated[float, Number(0)]
_SHAPES = ("elongation", "compactness")
# This tolerance keeps a shape that lies exactly on a bound, such as a bar of 1 × 3 on 3.
_SLACK = 1e-9


def _tree(image: Array, connectivity: int | None, dark: bool) -> ComponentTree:
    return ComponentTree.of(image, connectivity or image.ndim, dark=dark)


def _measures(tree: ComponentTree, attribute: Attribute, grid: Grid) -> Array:
    """Return the attribute of each node, counted in the shortest side of a voxel or in voxels."""
    if attribute == "size":
        return node_sizes(tree)
    if attribute in ("height", "volume"):
        return node_heights(tree, node_sizes(tree) if attribute == "volume" else None)
    return node_shapes(tree, attribute, grid.spacing)


def _in_node_units(bound: float, attribute: Attribute, grid: Grid) -> float:
    if attribute in ("size", "volume"):
        return in_pixels(bound, grid.pixel_size) if bound < 2**62 * grid.pixel_size else math.inf
    return in_pixels(bound, min(grid.spacing)) if attribute == "extent" else bound


@operation(
    Family.RECONSTRUCTION,
    anywhere,
    aliases=(
        *("max-tree", "component tree", "attribute opening", "diameter_opening", "bwpropfilt"),
        *("gray attribute filtering", "keep elongated", "keep round", "shape filter"),
    ),
    example={"attribute": "size", "min_value": 20},
    scratch=112,
    stages=(_tree, _measures),
    bounds=("min_value", "max_value"),
)
def attribute_filter(
    image: Image,
    attribute: Attribute,
    *,
    min_value: Bound | None = None,
    max_value: Bound | None = None,
    dark: bool = False,
    connectivity: Connectivity | None = None,
    grid: Grid,
    stages: Stages,
) -> Array:
    """Keep bright structures by their size, contrast or shape, with no threshold.

    Every connected component of ``f ≥ t``, at every level ``t``, is measured. If its attribute is
    out of range, it is lowered to the level of its surroundings. No outline moves.

    Parameters
    ----------
    attribute
        What to measure. 'size' is the area, or in 3D the volume. 'extent' is the longest side of
        the bounding box. 'height' is how much brighter the peak is than its surroundings, in gray
        values. 'volume' is the size times the mean height. 'elongation' is the long axis divided by
        the short axis, so it is 1 or more. 'compactness' is 1 for a disk or a ball, and near 0 for
        a thin or branched structure.
    min_value
        Remove the structures whose attribute is below this value.
    max_value
        Remove the structures whose attribute is above this value.
    dark
        Filter dark structures on a bright background instead.

    Returns
    -------
    filtered
        The image without the structures that are out of range, of the image's shape and type.

    Notes
    -----
    A removed structure may carry a smaller, brighter one that stays. With 'elongation' and
    'compactness', that one is lowered too and keeps its contrast (the subtractive rule). With the
    other attributes it keeps its gray values (the direct rule). The lowest level of a gray image
    always stays.

    The level of a structure's surroundings is the next lower level at which the structure is
    larger. 'height' and 'volume' also cut the tip off each peak that stays. A second run cuts it
    again.

    'elongation' is the same as the column of `measure_objects`. 'compactness' is the moment of
    inertia of a disk or ball of the same size, divided by that of the structure.

    With 'size' and only `min_value`, the result is that of `area_opening`. That operation is
    quicker for a single run, and it also works on images that are larger than memory.

    References
    ----------
    .. [1] P. Salembier, A. Oliveras and L. Garrido, "Antiextensive connected operators for image
           and sequence processing", IEEE Transactions on Image Processing 7(4), 555-570, 1998.

    Examples
    --------
    The line stays and the square goes, though it is larger and brighter:

    >>> image = np.array([[3, 3, 3, 0, 8, 8],
    ...                   [0, 0, 0, 0, 8, 8]])
    >>> nm.attribute_filter(image, "elongation", min_value=2)
    array([[3, 3, 3, 0, 0, 0],
           [0, 0, 0, 0, 0, 0]])
    """
    require_range(min_value, max_value, "value")
    tree, measures = stages(_tree), stages(_measures)
    slack = _SLACK if attribute in _SHAPES else 0
    is_kept = np.ones(measures.size, bool)
    if min_value is not None:
        is_kept &= measures >= _in_node_units(min_value, attribute, grid) * (1 - slack)
    if max_value is not None:
        is_kept &= measures <= _in_node_units(max_value, attribute, grid) * (1 + slack)
    return pruned(tree, is_kept, subtractive=attribute in _SHAPES)
