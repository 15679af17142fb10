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
from ..simd.intrinsics import Pointer, as_index, lowest_bit, pointer
from ..simd.lanes import Lanes, as_bits, filled, higher, load, lower, store, where
from ..simd.strip import aligned
from .ties import FLOAT32_TIE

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
    (a, b, c), (depth, height, width) = leaf, squares.shape
    for z in range(depth):
        for y in range(top, bottom):
            line = pointer(squares, (z * height + y) * width)
            first = ((z & (1 << a) - 1) << b | y & (1 << b) - 1) << c
            for x in range(0, width, 64):
                word = as_bits(load(line, x, 64) != 0) if x + 64 <= width else 0
                for i in range(width - x if x + 64 > width else 0):
                    word |= as_index(line[x + i] != 0) << i
                while word:
                    i = lowest_bit(word) >> c << c
                    cells = word >> i & (2 << (1 << c) - 1) - 1
                    at = _node(levels, 0, z >> a, y >> b, x + i >> c)
                    if not nodes[at]:
                        _toggle_upwards(nodes, levels, z >> a, y >> b, x + i >> c)
                    nodes[at] |= cells << first
                    word ^= cells << i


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


@inner_kernel
def _raise(pixels: Pointer, one: int, other: int, ball: Lanes) -> None:
    first, second = load(pixels, one, _LANES), load(pixels, other, _LANES)
    store(pixels, one, higher(first, ball))
    store(pixels, other, higher(second, ball))


@kernel
def _paint_rows(
    shape: Triple,
    centres: Array,
    squares: Array,
    values: Array,
    weights: Array,
    along: Array,
    top: int,
    bottom: int,
    result: Array,
) -> None:
    """Raise `result` to each centre's value within its ball, in the rows `top:bottom`.

    centres, squares, values: (c,), flat indices into `shape`, and float32. Squares may be 0.
    result: (depth, height or more, width + _LANES or more), float32 or the type of `along`.
    along: (2, 2·r + 1), the squared lengths of −r to r pixels along Y and X, where r is at least
        `_LANES` more than any radius.
    """
    (depth, height, width), stride, middle = shape, result.shape[2], along.shape[1] // 2
    down, plane, end = pointer(along, middle), result.shape[1] * stride, (bottom - 1) * stride
    for number in range(centres.size):
        row, x = divmod(centres[number], width)
        z, y = divmod(row, height)
        value, limit = values[number], squares[number] * SHORT
        reach, nearest = as_index(np.sqrt(limit)), lower(higher(y, top), bottom - 1)
        if abs(y - nearest) > reach:
            continue
        # A load that coincides with the last ball's store, in a register's width, need not wait.
        first, last = higher(0, x - reach) & -_LANES // 2, lower(width, x + reach + 1)
        for left in range(first, last, _LANES):
            aside = load(along, along.shape[1] + middle - x + left, _LANES)
            # Four rows have the same chord. A row beyond the band is replaced by a nearer one.
            for k in range(lower(reach, higher(z, depth - 1 - z)) + 1):
                front = pointer(result, higher(0, z - k) * plane + left)
                back = pointer(result, lower(depth - 1, z + k) * plane + left)
                rest, j = limit - k * k * weights[0], abs(y - nearest)
                spare = along.dtype.type(rest if rest > 0 else 0)
                up = below = nearest * stride
                while rest > 0 and down[j] <= spare:
                    ball = where(aside + down[j] <= spare, filled(load(front, 0, _LANES), value), 0)
                    _raise(front, up, below, ball)
                    if k:
                        _raise(back, up, below, ball)
                    up, below = higher(up - stride, top * stride), lower(below + stride, end)
                    j += 1


@kernel
def _finish(squares: Array, canvas: Array, unit: float, top: int, bottom: int, out: Array) -> None:
    """Raise `out` to the padded `canvas` in the rows `top:bottom`, and multiply it by `unit`."""
    depth, height, width = squares.shape
    for z in range(depth):
        for y in range(top, bottom):
            row = (z * height + y) * width
            own, target = pointer(squares, row), pointer(out, row)
            small = pointer(canvas, (z * canvas.shape[1] + y) * canvas.shape[2])
            for x in range(width):
                value = np.float32(small[x]) if np.float32(small[x]) > target[x] else target[x]
                # Rounding may have let a ball reach the background.
                target[x] = value * unit if own[x] else np.float32(0)


def paint_balls(
    squares: Array, centres: Array, values: Array, unit: np.float32, weights: Array, ndim: int
) -> Array:
    """Give each object pixel the highest value of the `centres` whose ball covers it, times `unit`.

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
    small = squares.ravel().take(centres)
    large = np.flatnonzero(small > radius**2)
    large, small[large] = large[np.argsort(-values[large])], 0
    along = np.outer(weights[1:], np.arange(-radius - _LANES, radius + _LANES + 1) ** 2)
    # The squares of small balls are whole if the weights are, and then a register holds more.
    is_whole = (weights % 1 == 0).all()
    along = along.clip(max=2**14).astype(np.uint16) if is_whole else along
    canvas = aligned(math.prod(padded), np.uint16 if is_whole else np.float32).reshape(padded)
    result = np.empty_like(squares)

    def band(top: int, bottom: int) -> None:
        # A ball starts from at most 3×3×3 nodes, and each level below adds 7.
        nodes, stack = np.zeros(firsts[-1], np.int64), np.empty((28 + 8 * len(levels), 4), np.int64)
        canvas[:, top:bottom] = result[:, top:bottom] = 0
        if large.size:
            _plant(squares, nodes, levels, leaf, top, bottom)
        for start in range(0, large.size, _BATCH):
            checkpoint(start / (large.size + centres.size))
            some = large[start : start + _BATCH]
            _paint(
                squares, centres[some], values[some], weights, nodes, levels, leaf, stack, result
            )
        for start in range(0, small.size, _BATCH):
            checkpoint((large.size + start) / (large.size + centres.size))
            balls = (each[start : start + _BATCH] for each in (centres, small, values))
            _paint_rows(squares.shape, *balls, weights, along, top, bottom, canvas)
        _finish(squares, canvas, unit, top, bottom, result)

    run_bands(band, height, squares.size)
    return result
