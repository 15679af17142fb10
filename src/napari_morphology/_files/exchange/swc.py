"""Skeletons as SWC, the format of neuron tracers: a tree of points, each with a radius."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._core.jobs import warn
from ..._core.space.grid import Grid
from ..._core.words import counted
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..._kernels.skeleton.branches import Branches
from ..._operations import catalog
from ..._operations.objects.measure_skeleton import radii_along
from ..atomic import PathLike, write_text
from ..calibrated import CalibratedImage
from .objects import as_labels, single_frame, voxel_and_origin

_KIND = "an SWC file"


def write_swc(path: PathLike, skeleton: Any, mask: Any = None) -> None:
    """Save centre lines as SWC, with a point for each pixel and the object's radius there.

    Places and radii are in µm, or in pixels without a voxel size. Each connected line is one tree,
    whose root is its thickest point. SWC has no loops, so each is cut open, with a warning.

    Parameters
    ----------
    path
        The file.
    skeleton
        The lines, as a mask or labels: a `CalibratedImage`, or an array with the axes YX or ZYX.
        Without `mask`, give the objects themselves, and they are skeletonized here.
    mask
        The mask or labels that the skeleton was made from. It gives the radii.
    """
    image = as_labels(skeleton)
    lines = single_frame(image, _KIND)
    objects = lines if mask is None else single_frame(as_labels(mask), _KIND)
    if objects.shape != lines.shape:
        raise MorphologyError(
            f"mask has the shape {objects.shape}, but skeleton has {lines.shape}. Give the mask "
            "that the skeleton was made from."
        )
    voxel, origin = voxel_and_origin(image)
    if mask is None:
        lines = catalog()["skeletonize"].function(objects, spacing=voxel)
        if lines.any() and np.array_equal(lines, objects):
            warn(
                "The objects are lines already, so their radii are unknown. To get radii, also "
                "give the mask that they were made from."
            )
    # A single slice is a plane, in which the radius is not limited by the slice's thickness.
    grid = Grid.of(lines.shape, spacing=voxel)
    radii = radii_along(lines.reshape(grid.shape), objects.reshape(grid.shape), grid).reshape(
        lines.shape
    )
    indices, parents = _trees(lines, radii, voxel)
    write_text(
        path,
        _text(
            image, lines[indices], np.transpose(indices) * voxel + origin, radii[indices], parents
        ),
    )


def _trees(lines: Array, radii: Array, voxel: Array) -> tuple[tuple[Array, ...], Array]:
    """Return the pixels tree by tree, each after its parent, and their parents (−1 for a root)."""
    from scipy import sparse  # Slow to import.

    skeleton = Neighbourhoods(lines)
    branches, count = Branches.of(skeleton, voxel.tolist()), skeleton.places.size
    nodes = np.searchsorted(skeleton.places, branches.paths)
    is_step = ~np.isin(np.arange(1, len(nodes)), branches.bounds)
    steps = np.array([nodes[:-1][is_step], nodes[1:][is_step]])

    def graph(pairs: Array, size: int) -> Any:
        return sparse.csr_matrix((np.ones(pairs.shape[1]), tuple(pairs)), (size, size))

    trees, tree_of = sparse.csgraph.connected_components(graph(steps, count), directed=False)
    if loops := steps.shape[1] - count + trees:
        warn(f"SWC holds only trees, so the skeleton is cut open at {counted(loops, 'loop')}.")
    indices = skeleton.indices(skeleton.places)
    # Among equally thick points, an end comes first.
    ranked = np.lexsort((np.bincount(steps.ravel(), minlength=count), -radii[indices], tree_of))
    roots = ranked[np.unique(tree_of[ranked], return_index=True)[1]]
    # One search from a further node that is joined to all roots finds every tree.
    joined = graph(np.hstack([steps, [roots, np.full(trees, count)]]), count + 1)
    order, before = sparse.csgraph.breadth_first_order(joined, count, directed=False)
    order = order[1:][np.argsort(tree_of[order[1:]], kind="stable")]
    numbers = np.append(np.argsort(order), -1)
    return tuple(each[order] for each in indices), numbers[before[order]]


def _text(image: CalibratedImage, ids: Array, places: Array, radii: Array, parents: Array) -> str:
    rows = [f"# number type x y z radius parent, in {'micrometres' if image.unit else 'pixels'}"]
    rows += [
        f"# The tree from point {at + 1} is label {ids[at]}." for at in np.flatnonzero(parents < 0)
    ]
    for at, ((z, y, x), radius, parent) in enumerate(zip(places, radii, parents, strict=True)):
        # The type 0 means that it is not known to be a soma, an axon or a dendrite.
        rows.append(f"{at + 1} 0 {x:.9g} {y:.9g} {z:.9g} {radius:.5g} {parent + 1 or -1}")
    return "\n".join([*rows, ""])
