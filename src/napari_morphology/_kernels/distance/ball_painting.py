"""Painting balls from the highest value down, each only on the pixels that are still blank.

The blank pixels are kept in an octree, so a ball costs little where a larger one has been. A leaf
has a bit for each of 64 pixels, and every other node one for each of its 8 children. Small balls
are simply painted row by row. This is no published algorithm.
"""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import as_index, lowest_bit, pointer
from ..simd.lanes import filled, higher, load, lower, store, where
from ..simd.strip import aligned
from .ties import FLOAT32_TIE, TIE

#: A ball is open: it stops short of the pixel that gave its radius, however that was rounded.
SHORT = 1 - FLOAT32_TIE
_BATCH = 2**14
_LANES = 16
# Up to this radius it is quicker to paint every row of a ball, by the number of axes.
_SMALL = {1: 64, 2: 40, 3: 10}
# The sides of a leaf as powers of 2, by the number of axes.
_LEAVES = {1: (0, 0, 6), 2: (0, 3, 3), 3: (2, 2, 2)}

Triple = tuple[int, int, int]


@inner_kernel
def _node(levels: Array, level: int, z: int, y: int, x: int) -> int:
    """A row of `levels` is the index of its first node, and its height and width in nodes."""
    return levels[level, 0] + (z * levels[level, 1] + y) * levels[level, 2] + x


@inner_kernel
def _toggle_upwards(nodes: Array, levels: Array, z: int, y: int, x: int) -> None:
    """Tell the nodes above a leaf that it has become empty, or is so no longer."""
    for level in range(1, len(levels)):
        child = 1 << ((z & 1) << 2 | (y & 1) << 1 | (x & 1))
        z, y, x = z >> 1, y >> 1, x >> 1
        at = _node(levels, level, z, y, x)
        nodes[at] ^= child
        if nodes[at] & ~child:
            return


@kernel
def _plant(
    squares: Array, nodes: Array, levels: Array, leaf: Triple, top: int, bottom: int
) -> None:
    """Make the object pixels in the rows `top:bottom` of the volume `squares` blank.

    `nodes` is the zeroed octree, `levels` as for `_node`, and `leaf` one of `_LEAVES`.
    """
    a, b, c = leaf
    for z in range(squares.shape[0]):
        for y in range(top, bottom):
            for x in range(squares.shape[2]):
                if squares[z, y, x]:
                    at = _node(levels, 0, z >> a, y >> b, x >> c)
                    if not nodes[at]:
                        _toggle_upwards(nodes, levels, z >> a, y >> b, x >> c)
                    cell = ((z & (1 << a) - 1) << b | y & (1 << b) - 1) << c | x & (1 << c) - 1
                    nodes[at] |= 1 << cell


@kernel
def _paint(
    squares: Array,
    centres: Array,
    values: Array,
    weights: Array,
    nodes: Array,
    levels: Array,
    leaf: Triple,
    stack: Array,
    result: Array,
) -> None:
    """Give the blank pixels of each ball its value in `result`. `squares` has the squared radii.

    Requires the flat `centres` by falling `values`, a tree from `_plant`, and (s, 4) scratch in
    `stack` for a node's level and place.
    """
    (a, b, c), (depth, height, width) = leaf, squares.shape

    def gap(centre: int, node: int, shift: int) -> int:
        return max((node << shift) - centre, centre - ((node + 1) << shift) + 1, 0)

    def within(centre: int, reach: int, length: int, shift: int) -> range:
        return range(
            max(0, centre - reach) >> shift, (min(length - 1, centre + reach) >> shift) + 1
        )

    for number in range(centres.size):
        row, x = divmod(centres[number], width)
        z, y = divmod(row, height)
        value, limit = values[number], squares[z, y, x] * SHORT
        reach, level, count = int(np.sqrt(limit)), 0, 0
        while level < len(levels) - 1 and 1 << (c + level) < reach:
            level += 1
        for k in within(z, reach, depth, a + level):
            for j in within(y, reach, height, b + level):
                for i in within(x, reach, width, c + level):
                    stack[count, 0], stack[count, 1], stack[count, 2], stack[count, 3] = (
                        level,
                        k,
                        j,
                        i,
                    )
                    count += nodes[_node(levels, level, k, j, i)] != 0
        while count:
            count -= 1
            level, k, j, i = stack[count, 0], stack[count, 1], stack[count, 2], stack[count, 3]
            apart = gap(z, k, a + level) ** 2 * weights[0] + gap(y, j, b + level) ** 2 * weights[1]
            if apart + gap(x, i, c + level) ** 2 * weights[2] >= limit:
                continue
            at = _node(levels, level, k, j, i)
            cells = nodes[at]
            while cells:
                cell = lowest_bit(cells)
                cells ^= 1 << cell
                if level:
                    stack[count, 0], stack[count, 1] = level - 1, 2 * k + (cell >> 2)
                    stack[count, 2], stack[count, 3] = 2 * j + (cell >> 1 & 1), 2 * i + (cell & 1)
                    count += 1
                    continue
                p, q = k << a | cell >> b + c, j << b | cell >> c & (1 << b) - 1
                r = i << c | cell & (1 << c) - 1
                apart = (p - z) ** 2 * weights[0] + (q - y) ** 2 * weights[1]
                if apart + (r - x) ** 2 * weights[2] < limit:
                    result[p, q, r] = value
                    nodes[at] ^= 1 << cell
                    if not nodes[at]:
                        _toggle_upwards(nodes, levels, k, j, i)


@kernel
def _paint_rows(
    squares: Array,
    centres: Array,
    values: Array,
    weights: Array,
    along: Array,
    top: int,
    bottom: int,
    result: Array,
) -> None:
    """Raise `result` to each centre's value within its ball, in the rows `top:bottom`.

    squares: (depth, height, width) float32.
    result: (depth, height or more, width + _LANES or more), float32 or the type of `along`.
    centres, values: (c,), flat indices and float32.
    along: (2, 2·r + 1), the squared lengths of −r to r pixels along Y and X, where r is at least
        `_LANES` more than any radius.
    """
    depth, height, width = squares.shape
    for number in range(centres.size):
        row, x = divmod(centres[number], width)
        z, y = divmod(row, height)
        value = values[number]
        limit, middle = squares[z, y, x] * SHORT, along.shape[1] // 2
        down, across = pointer(along, middle - y), pointer(along, along.shape[1] + middle - x)
        reach = as_index(np.sqrt(limit))
        # A load that coincides with the last ball's store, in a register's width, need not wait.
        first, last = higher(0, x - reach) & -_LANES // 2, lower(width, x + reach + 1)
        for k in range(higher(0, z - reach), lower(depth, z + reach + 1)):
            above = (k - z) * (k - z) * weights[0]
            rows = as_index(np.sqrt((limit - above) / weights[1]) + TIE) if above < limit else -1
            start, stop = higher(top, y - rows), lower(bottom, y + rows + 1)
            for left in range(first, last, _LANES):
                aside = load(across, left, _LANES) + above
                at = (k * result.shape[1] + start) * result.shape[2] + left
                for j in range(start, stop):
                    old = load(result, at, _LANES)
                    ball = where(aside + down[j] <= limit, filled(old, value), 0)
                    store(result, at, higher(old, ball))
                    at += result.shape[2]


def paint_balls(squares: Array, centres: Array, values: Array, weights: Array, ndim: int) -> Array:
    """At each object pixel, the highest of the `values` of the `centres` whose ball covers it.

    Requires a volume of squared radii, and `weights` of 1 or more: the squared spacing along each
    axis. If those are whole, the float32 values of small balls must be whole and below 2¹⁶.
    """
    (depth, height, width), leaf = squares.shape, _LEAVES[ndim]
    # An odd count of cache lines in a row, and of rows, spreads a ball over the processor's cache.
    padded = depth, height | 1, ((width + _LANES) // 16 + 1 | 1) * 16
    shapes = [(np.subtract(squares.shape, 1) >> leaf) + 1]
    while shapes[-1].max() > 1:
        shapes.append((shapes[-1] + 1) // 2)
    firsts = np.cumsum([0, *map(np.prod, shapes)])
    levels = np.column_stack([firsts[:-1], np.array(shapes)[:, 1:]])
    radius = _SMALL[ndim]
    is_large = squares.ravel()[centres] > radius**2
    small, large = np.flatnonzero(~is_large), np.flatnonzero(is_large)
    large = large[np.argsort(-values[large])]
    along = np.outer(weights[1:], np.arange(-radius - _LANES, radius + _LANES + 1) ** 2)
    # The squares of small balls are whole if the weights are, and then a register holds more.
    is_whole = (weights % 1 == 0).all()
    along = along.clip(max=2**14).astype(np.uint16) if is_whole else along
    canvas = aligned(math.prod(padded), np.uint16 if is_whole else np.float32).reshape(padded)
    result = np.zeros_like(squares)

    def band(top: int, bottom: int) -> None:
        # A ball starts from at most 3×3×3 nodes, and each level below adds 7.
        nodes, stack = np.zeros(firsts[-1], np.int64), np.empty((28 + 8 * len(levels), 4), np.int64)
        canvas[:, top:bottom] = 0
        if large.size:
            _plant(squares, nodes, levels, leaf, top, bottom)
        for start in range(0, large.size, _BATCH):
            checkpoint(start / centres.size)
            some = large[start : start + _BATCH]
            _paint(
                squares, centres[some], values[some], weights, nodes, levels, leaf, stack, result
            )
        for start in range(0, small.size, _BATCH):
            checkpoint((large.size + start) / centres.size)
            some = small[start : start + _BATCH]
            _paint_rows(squares, centres[some], values[some], weights, along, top, bottom, canvas)
        # Rounding may have let a ball reach the background.
        own = np.s_[:, top:bottom, :width]
        np.maximum(result[own], canvas[own], out=result[own], where=squares[own] != 0)

    run_bands(band, height, squares.size)
    return result
