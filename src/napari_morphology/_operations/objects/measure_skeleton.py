"""The tables of a skeleton: its branches, and their sums for each object."""

from itertools import combinations
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.jobs import warn
from ..._core.space.grid import Grid
from ..._kernels.distance.diameters import widths_at
from ..._kernels.distance.euclidean import squared_distances
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..._primitives.objects.components import connected, with_ids
from ..._primitives.skeletons.longest_paths import longest_paths
from ..._primitives.skeletons.skeleton_graph import SkeletonGraph
from ..declare import operation

_KINDS = np.array(["end-end", "junction-end", "junction-junction", "loop", "point"])
# A junction of thin lines has at most about this many more pixels than it has branches.
_LARGEST_KNOT = 8


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.TABLE,
    aliases=("analyze skeleton", "branch length", "skan", "tortuosity", "vessel radius"),
)
def measure_skeleton(image: Objects, *, mask: Objects | None = None, grid: Grid) -> Any:
    """List the kind, length and tortuosity of each branch of a skeleton.

    ``kind`` is 'junction-end', 'junction-junction', 'end-end', 'loop' or 'point'. ``length`` is the
    length of a smooth curve through the branch's pixels. ``step_length`` is the sum of the steps
    between their centres, as in skan and Fiji. It is too long on a slanted line. ``tortuosity`` is
    ``length`` divided by the straight ``distance`` from ``start_<n>`` to ``end_<n>``, or NaN for a
    loop or a point. ``centroid_<n>`` is the middle pixel of the branch.

    Junction pixels that touch count as one junction, not as a branch. A branch stops at the centre
    of a pixel, so its length is uncertain by about one step. An object that is solid instead of a
    line has one row of the kind 'solid', whose measures are NaN.

    Parameters
    ----------
    image
        A skeleton, as a mask or as labels. The connected components of a mask are numbered first,
        as by `label`.
    mask
        The mask or labels that the skeleton was made from. This adds the column ``radius_mean``:
        half of the object's mean width, measured across the line from outline to outline. A bar
        that is 3 pixels wide has the radius 1.5, at any angle.

    Returns
    -------
    branches
        One row for each branch, in the order of ``label``.

    Examples
    --------
    >>> line = np.zeros((11, 31), bool)
    >>> line[np.round(np.arange(31) / 3).astype(int), np.arange(31)] = True
    >>> nm.measure_skeleton(line)[["kind", "length", "step_length", "distance"]].round(1)
          kind  length  step_length  distance
    0  end-end    31.6         34.1      31.6
    """
    return branch_table(image, _radii(image, mask, grid), grid)


def branch_table(image: Array, radii: Array | None, grid: Grid) -> Any:
    graph, labels = SkeletonGraph(Neighbourhoods(image), grid.spacing), with_ids(image)
    branches, indices = graph.branches, graph.skeleton.indices
    is_closed = graph.nodes[:, 0] == graph.nodes[:, 1]
    kinds = np.where(is_closed, 3 + (branches.pixels == 1), graph.is_junction[graph.nodes].sum(1))
    places = {
        "centroid": branches.paths[branches.bounds[:-1] + branches.pixels // 2],
        "start": branches.firsts,
        "end": np.where(is_closed, branches.firsts, branches.lasts),
    }
    distances = np.where(is_closed, 0, np.linalg.norm(graph.chords, axis=1))
    columns = {
        "label": labels[indices(branches.firsts)],
        "kind": _KINDS[kinds],
        "length": graph.lengths,
        "distance": distances,
        "tortuosity": _ratio(graph.lengths, distances),
    }
    for name, each in places.items():
        rows = np.transpose(indices(each)) * grid.spacing
        columns |= {f"{name}_{axis}": rows[:, grid.axes.index(axis)] for axis in sorted(grid.axes)}
    columns["step_length"] = branches.step_lengths
    if radii is not None:
        columns["radius_mean"] = _ratio(*graph.integrals(radii))
    if (solid := np.isin(columns["label"], _solids(labels, graph))).any():
        columns = _with_nan(columns, solid, keep=("label", "kind", "centroid"))
        columns["kind"] = np.where(solid, "solid", columns["kind"])
        kept = ~solid
        kept[np.unique(columns["label"], return_index=True)[1]] = True
        columns = {name: values[kept] for name, values in columns.items()}
    return _table(columns)


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.TABLE,
    aliases=("analyze skeleton", "total length", "neurite length", "longest shortest path"),
    id_column="label",
)
def summarize_skeleton(
    image: Objects, *, mask: Objects | None = None, together: bool = False, grid: Grid
) -> Any:
    """Give the total length, ends, junctions and longest path of each object's skeleton.

    ``length`` is the sum over the ``branches`` that `measure_skeleton` lists. A single pixel does
    not count as a branch. ``ends`` and ``junctions`` are those of `skeleton_points`. ``loops`` is
    how many branches must be cut until no closed path is left.

    ``longest_path`` is the greatest distance along the skeleton, by the shortest way, from an end
    or a junction to any other point. In a tree it runs from tip to tip, and in a ring half way
    round. An object that is solid instead of a line has NaN in every measure.

    Parameters
    ----------
    image
        A skeleton, as a mask or as labels. The connected components of a mask are numbered first,
        as by `label`.
    mask
        The mask or labels that the skeleton was made from. It adds ``radius_mean``, as in
        `measure_skeleton`, over the whole length.
    together
        Give one row for the whole image, as if all lines had the id 1.

    Returns
    -------
    objects
        One row for each ``label``.

    Examples
    --------
    >>> tee = np.zeros((4, 9), bool)
    >>> tee[0], tee[:, 4] = True, True
    >>> nm.summarize_skeleton(tee, spacing=0.5)
       label  length  branches  ends  junctions  loops  longest_path
    0      1     5.5         3     3          1      0           4.0
    """
    if together:
        image = (image != 0).view(np.uint8)
    return summary_table(image, _radii(image, mask, grid), grid)


def summary_table(image: Array, radii: Array | None, grid: Grid) -> Any:
    graph, numbered = SkeletonGraph(Neighbourhoods(image), grid.spacing), with_ids(image)
    # The row of the table for each vertex, branch, node and connected component.
    labels, rows = np.unique(numbered[graph.skeleton.indices(graph.places)], return_inverse=True)
    pairs = np.concatenate([graph.vertices, graph.inner_steps])
    component_of = connected(pairs, rows.size)
    branch_rows = rows[graph.vertices[:, 0]]
    node_rows, component_rows = (
        rows[np.unique(each, return_index=True)[1]] for each in (graph.node_of, component_of)
    )

    def total(of: Array, weights: Array | None = None) -> Array:
        return np.bincount(of, weights, labels.size)

    branches, longest = total(branch_rows[graph.branches.pixels > 1]), np.zeros(labels.size)
    lengths = np.concatenate([graph.lengths, graph.inner_lengths])
    np.maximum.at(longest, component_rows, longest_paths(pairs, lengths, component_of))
    columns = {
        "label": labels,
        "length": total(branch_rows, graph.lengths).astype(float),
        "branches": branches,
        "ends": total(node_rows[graph.is_end]),
        "junctions": total(node_rows[graph.is_junction]),
        "loops": branches - total(node_rows) + total(component_rows),
        "longest_path": longest,
    }
    if radii is not None:
        sums, spans = graph.integrals(radii)
        columns["radius_mean"] = _ratio(total(branch_rows, sums), total(branch_rows, spans))
    if (solid := np.isin(labels, _solids(numbered, graph))).any():
        columns = _with_nan(columns, solid, keep=("label",))
    return _table(columns)


def _solids(labels: Array, graph: SkeletonGraph) -> Array:
    """Return the ids of the objects that have a solid part or a sheet, and warn about them."""
    knots = graph.middles[graph.node_sizes - graph.branch_counts > _LARGEST_KNOT]
    # A small solid has no large knot, but many squares of 2×2 pixels. Lines have one at a crossing.
    pixels = np.array(graph.skeleton.indices(np.union1d(graph.branches.paths, graph.places)))
    own, last = labels[tuple(pixels)], np.subtract(labels.shape, 1)[:, np.newaxis]
    ids, rows = np.unique(own, return_inverse=True)
    squares = np.zeros(ids.size)
    for one, other in combinations(np.eye(labels.ndim, dtype=int)[..., np.newaxis], 2):
        is_square = (pixels + one + other <= last).all(axis=0)
        for step in (one, other, one + other):
            is_square &= labels[tuple(np.minimum(pixels + step, last))] == own
        squares += np.bincount(rows, is_square, ids.size)
    solids = np.union1d(
        labels[graph.skeleton.indices(knots)], ids[4 * squares >= np.bincount(rows)]
    )
    if solids.size:
        warn(
            "Some objects are solids or sheets instead of thin lines, so their measures are NaN. "
            "Skeletonize the objects first. In 3D, fill their holes before that, because the "
            "skeleton keeps a shell around each cavity."
        )
    return solids


def _with_nan(columns: dict[str, Array], rows: Array, keep: tuple[str, ...]) -> dict[str, Array]:
    """Put NaN in the `rows`, except in the columns whose names start with one of `keep`."""
    return {
        name: values if name.startswith(keep) else np.where(rows, np.nan, values)
        for name, values in columns.items()
    }


def _radii(image: Array, mask: Array | None, grid: Grid) -> Array | None:
    if mask is None:
        return None
    radii = radii_along(image, with_ids(mask), grid)
    warn_of_strays(*stray_pixels(image, radii))
    return radii


def radii_along(skeleton: Array, labels: Array, grid: Grid) -> Array:
    """Return half the width of the objects at each pixel of a skeleton, and 0 elsewhere."""
    squares = squared_distances(labels, grid.spacing, on_zeros=True)
    places = np.flatnonzero(np.logical_and(skeleton, labels))
    radii = np.zeros(labels.shape, np.float32)
    widths = widths_at(labels, squares, places, grid.spacing, on_zeros=True)
    radii.flat[places] = widths * (min(grid.spacing) / 2)
    return radii


def stray_pixels(image: Array, radii: Array) -> tuple[int, int]:
    """Return how many pixels of a skeleton lie outside its mask, and how many it has in all."""
    under = radii[image != 0]
    return under.size - np.count_nonzero(under), under.size


def warn_of_strays(outside: int, total: int) -> None:
    if outside:
        warn(
            f"{outside:,} of the skeleton's {total:,} pixels lie outside the mask. They are "
            "left out of radius_mean. Use the mask that the skeleton was made from."
        )


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below, below, np.nan)


def _table(columns: dict[str, Array]) -> Any:
    import pandas as pd  # Slow to import.

    return pd.DataFrame(columns).sort_values("label", kind="stable", ignore_index=True)
