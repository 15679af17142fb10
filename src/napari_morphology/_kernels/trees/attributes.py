"""Measuring the nodes of a component tree, and removing those that fail a test.

The attributes and the direct rule are those of Salembier, Oliveras and Garrido (1998). The
subtractive rule is that of Urbach, Roerdink and Wilkinson, "Connected shape-size pattern spectra
for rotation and scale-invariant classification of gray-scale images" (2007).
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, difference
from ..._core.jobs import checkpoint
from ..jit import inner_kernel, kernel
from ..linear.eigenvalues import eigenvalues_2d, eigenvalues_3d
from ..simd.intrinsics import Pointer, as_index, pointer
from ..simd.keys import bits
from ..simd.lanes import higher, load, store
from .component_tree import ComponentTree

_EXTENT, _ELONGATION, _COMPACTNESS = range(3)
_SHAPES = {"extent": _EXTENT, "elongation": _ELONGATION, "compactness": _COMPACTNESS}
# The sums of a component are those of 1, y, x, yy, yx, xx, z, zz, zy and zx, and two to spare.
# For the extent they are the highest z, y, x, −z, −y and −x.
_SUMS = 12


@kernel
def _add_sizes(nodes: Array, parents: Array, sizes: Array) -> None:
    """Count the pixels of each node into the zeroed `sizes`."""
    size = pointer(sizes, 0)
    for node in nodes:
        size[node] += 1
    for node in range(parents.size):
        size[parents[node]] += size[node] if parents[node] != node else 0


@kernel
def _add_children(parents: Array, values: Array, totals: Array, by_highest: bool) -> None:
    """Add to each value the sum or the highest of its children's. `totals` are zeros."""
    total = pointer(totals, 0)
    for node in range(parents.size):
        own, parent = values[node] + total[node], parents[node]
        total[parent] = (
            (own if own > total[parent] else total[parent]) if by_highest else total[parent] + own
        )
        values[node] = own


@inner_kernel
def _shape(sums: Pointer, kind: int, ndim: int, dz: float, dy: float, dx: float) -> float:
    """One attribute of a component. Each pixel counts as a box with the sides `dz`, `dy`, `dx`."""
    if kind == _EXTENT:
        deep, high = (sums[0] + sums[3] + 1) * dz, (sums[1] + sums[4] + 1) * dy
        longest, wide = deep if deep > high else high, (sums[2] + sums[5] + 1) * dx
        return longest if longest > wide else wide
    # These are the covariances, times 12 and the square of the count.
    count, y, x, z = sums[0], sums[1], sums[2], sums[6]
    yy = (12 * (count * sums[3] - y * y) + count * count) * dy * dy
    xx = (12 * (count * sums[5] - x * x) + count * count) * dx * dx
    zz = (12 * (count * sums[7] - z * z) + count * count) * dz * dz
    if ndim == 1:
        return 1.0
    if kind == _COMPACTNESS:
        # The mean squared distance from the centre is r²/2 in a disk, and 3r²/5 in a ball.
        if ndim == 2:
            of_ball = count * dy * dx / (2 * math.pi)
        else:
            of_ball = 0.6 * (0.75 / math.pi * count * dz * dy * dx) ** (2 / 3)
        return 12 * count * count * of_ball / (zz + yy + xx)
    yx = 12 * (count * sums[4] - y * x) * dy * dx
    if ndim == 2:
        least, most = eigenvalues_2d(yy, xx, yx)
    else:
        zy, zx = 12 * (count * sums[8] - z * y) * dz * dy, 12 * (count * sums[9] - z * x) * dz * dx
        least, _, most = eigenvalues_3d(zz, yy, xx, zy, zx, yx)
    return math.sqrt(most / least) if least > 0 else math.inf


@kernel
def _measure_shapes(
    order: Array,
    nodes: Array,
    stops: Array,
    parents: Array,
    strides: Array,
    sides: Array,
    kind: int,
    rows: Array,
    all_sums: Array,
    values: Array,
) -> None:
    """Write the `_shape` of each node to `values`.

    strides, sides: (ndim,) of the padded frame, and (3,) of a pixel, with 0 for an absent axis.
    rows: (nodes,) of −1. It gets the row of `all_sums` that each node uses until it is measured.
    all_sums: (leaves, 12) scratch. A node hands its row on to its parent or gives it back, so
        that few rows are in use. The rows that are free are a list through their first sums.
    """
    row_of, ndim, turn, used, free = pointer(rows, 0), strides.size, 0, 0, -1
    plane, width = strides[0] if ndim == 3 else 0, strides[-2] if ndim > 1 else 0
    by_plane, by_width = 1 / plane if plane else 0.0, 1 / width if width else 0.0
    for node in range(parents.size):
        while turn < stops[node]:
            at, owner = order[turn] + 0.5, nodes[turn]
            z = np.floor(at * by_plane)
            y = np.floor((at - z * plane) * by_width)
            x, turn = at - z * plane - y * width - 0.5, turn + 1
            if row_of[owner] < 0:
                if free < 0:
                    row_of[owner], used = used, used + 1
                else:
                    row_of[owner], free = free, as_index(all_sums[free, 0])
                for k in range(_SUMS):
                    all_sums[row_of[owner], k] = -math.inf if kind == _EXTENT else 0
            sums = pointer(all_sums, _SUMS * row_of[owner])
            if kind == _EXTENT:
                for k, place in enumerate((z, y, x, -z, -y, -x)):
                    sums[k] = place if place > sums[k] else sums[k]
            else:
                for k, term in enumerate((1.0, y, x, y * y, y * x, x * x, z, z * z, z * y, z * x)):
                    sums[k] += term
        row, parent = as_index(row_of[node]), parents[node]
        sums = pointer(all_sums, _SUMS * row)
        values[node] = _shape(sums, kind, ndim, sides[0], sides[1], sides[2])
        if row_of[parent] < 0:
            row_of[parent] = row
        else:
            theirs = pointer(all_sums, _SUMS * row_of[parent])
            one, other = load(sums, 0, _SUMS), load(theirs, 0, _SUMS)
            store(theirs, 0, higher(one, other) if kind == _EXTENT else one + other)
            sums[0], free = free, row


def node_sizes(tree: ComponentTree) -> Array:
    """How many pixels each node has."""
    sizes = np.zeros(tree.parents.size)
    _add_sizes(tree.nodes, tree.parents, sizes)
    return sizes


def node_heights(tree: ComponentTree, sizes: Array | None = None) -> Array:
    """How far each node's peak stands above its parent; with `sizes`, the volume above that."""
    below = tree.levels[tree.parents]
    pair = (below, tree.levels) if tree.is_dark else (tree.levels, below)
    if tree.levels.dtype == np.bool_:  # Even a mask that is true everywhere stands on false.
        values = (tree.levels != tree.is_dark).astype(float)
    elif tree.levels.dtype.kind == "f":
        values = difference(pair[0].astype(float), pair[1].astype(float))
    else:
        values = difference(*pair).astype(float)
    if sizes is not None:
        with np.errstate(over="ignore"):
            values *= sizes
    _add_children(tree.parents, values, np.zeros(values.size), sizes is None)
    return values


def node_shapes(tree: ComponentTree, attribute: str, spacing: Sequence[float]) -> Array:
    """The "extent", "elongation" or "compactness" of each node, in units of the finest spacing."""
    count, sides = tree.parents.size, np.zeros(3)
    sides[3 - len(spacing) :] = np.divide(spacing, min(spacing))
    # No two leaves share a face, so at most every other pixel is one.
    all_sums = np.empty((min(count, tree.node_of.size // 2 + 1), _SUMS))
    rows, values = np.full(count, -1, np.int32), np.empty(count)
    arrays = tree.order, tree.nodes, tree.stops, tree.parents, tree.padding.strides
    _measure_shapes(*arrays, sides, _SHAPES[attribute], rows, all_sums, values)
    checkpoint()
    return values


@kernel
def _prune(
    parents: Array, levels: Array, is_kept: Array, is_subtractive: bool, result: Array
) -> None:
    """Write the new level of each node. Integer `levels` come as their bits, which wrap."""
    level, new = pointer(levels, 0), pointer(result, 0)
    for node in range(parents.size - 1, -1, -1):
        parent = parents[node]
        new[node] = own = level[node]
        below = new[parent]
        if is_subtractive and below != level[parent] and own - own == 0:  # Infinity stays.
            new[node] = below + (own - level[parent])
        new[node] = new[node] if is_kept[node] else below


def pruned(tree: ComponentTree, is_kept: Array, *, subtractive: bool) -> Array:
    """The image in which the nodes that are not kept have sunk to the level of their parents.

    What stands on such a node keeps its gray values, or if `subtractive` sinks as far.
    """
    levels = np.empty(tree.levels.size + 1, tree.levels.dtype)
    if levels.dtype == np.bool_:
        levels[:-1] = ((tree.levels != tree.is_dark) & is_kept) != tree.is_dark
    elif levels.dtype.kind == "f":
        _prune(tree.parents, tree.levels, is_kept, subtractive, levels)
        # Rounding must not lift a node above where it was.
        (np.maximum if tree.is_dark else np.minimum)(levels[:-1], tree.levels, out=levels[:-1])
        levels[-1] = np.nan
    else:
        _prune(tree.parents, bits(tree.levels), is_kept, subtractive, bits(levels))
    return tree.painted(levels)
