"""Erosion and dilation by a flat footprint, tile by tile, as keys in a padded scratch buffer."""

import math
from itertools import product
from typing import Any

import numpy as np

from .._core.arrays import Array, as_volume
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .._core.threads import run_tasks, thread_count
from .chords import FROM_PREVIOUS, OFFSETS, SURPLUS, USED, chord_program, chords, rectangle_program
from .jit import is_set, lean_kernel
from .keys import bits, decode, encode, key_code

# A tile should stay in the second-level cache, and a block of its rows in the first.
_TILE_BYTES = 2**19
_BLOCK_BYTES = 2**12
_WIDEST_ROW_BYTES = 2**13
# Passes run over a multiple of this many pixels, so that their loops have no scalar tail.
_STRIDE = 128


@lean_kernel
def _run_pass(tile: Array, previous: Array, target: Array, step: Array) -> None:
    """Requires that `tile` and `previous` start at the block, and are long enough."""
    last = step[USED] - 1

    def tap(number: int) -> Array:
        number = min(number, last)
        offset = step[OFFSETS + number]
        return previous[offset:] if number < step[FROM_PREVIOUS] else tile[offset:]

    a, b, c, d = tap(0), tap(1), tap(2), tap(3)
    if last < 2:
        for i in range(target.size):
            target[i] = min(a[i], b[i])
    elif last < 4:
        for i in range(target.size):
            target[i] = min(a[i], b[i], c[i], d[i])
    elif last < 6:
        e, f = tap(4), tap(5)
        for i in range(target.size):
            target[i] = min(a[i], b[i], c[i], d[i], e[i], f[i])
    else:
        e, f, g, h = tap(4), tap(5), tap(6), tap(7)
        for i in range(target.size):
            target[i] = min(a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i])


@lean_kernel
def _load_tile(
    image: Array, tile: Array, corner: Array, extent: Array, code: Array, top: Any
) -> None:
    depth, height, width = image.shape
    pitch = extent[2]
    left = min(max(0, -corner[2]), pitch)
    right = max(left, min(pitch, width - corner[2]))
    flat = image.reshape(-1)
    for row in range(extent[0] * extent[1]):
        z, y = corner[0] + row // extent[1], corner[1] + row % extent[1]
        keys = tile[row * pitch : (row + 1) * pitch]
        inside = right if 0 <= z < depth and 0 <= y < height else left
        for outside in (keys[:left], keys[inside:]):
            for i in range(outside.size):
                outside[i] = top
        start = (z * height + y) * width + corner[2]
        encode(flat[start + left : start + inside], keys[left:inside], code, top)


@lean_kernel
def _erode_tile(
    tile: Array,
    extent: Array,
    program: Array,
    block_rows: int,
    spare: Array,
    code: Array,
    original: Array,
    result: Array,
    start: Array,
    stop: Array,
    cancel: CancelFlag,
) -> None:
    pitch, width = extent[2], stop[2] - start[2]
    _, height, row_length = result.shape
    flat_result, flat_original = result.reshape(-1), original.reshape(-1)
    previous, target = spare[: spare.size // 2], spare[spare.size // 2 :]
    for z in range(start[0], stop[0]):
        for y in range(start[1], stop[1], block_rows):
            if is_set(cancel):
                return
            rows = min(block_rows, stop[1] - y)
            block = tile[((z - start[0]) * extent[1] + y - start[1]) * pitch :]
            for number in range(len(program)):
                length = (rows - 1) * pitch + width + program[number, SURPLUS]
                _run_pass(block, previous, target[: length + -length % _STRIDE], program[number])
                previous, target = target, previous
            for row in range(rows):
                at = (z * height + y + row) * row_length + start[2]
                values = flat_result[at : at + width]
                decode(previous[row * pitch :], values, code, flat_original[at:])


def _tile_shape(shape: tuple[int, ...], span: tuple[int, ...], itemsize: int) -> list[int]:
    """As small as the cache asks, but never so small that the margin is most of it."""
    size = list(shape)
    size[2] = min(size[2], max(_WIDEST_ROW_BYTES // itemsize, 4 * span[2]))
    while math.prod(n + s - 1 for n, s in zip(size, span, strict=True)) * itemsize > _TILE_BYTES:
        axis = max((0, 1), key=lambda axis: size[axis] / span[axis] * (size[axis] > 1))
        if size[axis] < 6 * span[axis] - 4:
            break
        size[axis] = -(-size[axis] // 2)
    if size == list(shape) and math.prod(shape) > _WIDEST_ROW_BYTES:
        axis = max((0, 1), key=lambda axis: size[axis] / span[axis] * (size[axis] > 1))
        size[axis] = -(-size[axis] // thread_count())
    return size


def _erode(image: Array, element: Element, code: Array, top: Any, original: Array) -> Array:
    span = element.mask.shape
    size = _tile_shape(image.shape, span, image.itemsize)
    extent = np.add(size, span) - 1
    pitch = int(extent[2])
    if span[0] == 1 and span[1] > 12 and element.mask.all():
        program, block_rows = rectangle_program(span[1], span[2], pitch), min(size[1], 2 * span[1])
    else:
        program = chord_program(chords(element.mask), (int(extent[1]) * pitch, pitch))
        block_rows = max(1, _BLOCK_BYTES // (pitch * image.itemsize))
    half = block_rows * pitch + int(program[0, SURPLUS]) + 2 * _STRIDE
    result, cancel = np.empty_like(image), cancel_flag()
    corners = list(product(*(range(0, n, step) for n, step in zip(image.shape, size, strict=True))))
    idle: list[tuple[Array, Array]] = []

    def work(corner: tuple[int, ...]) -> None:
        try:
            tile, spare = idle.pop()
        except IndexError:
            tile = np.empty(extent.prod() + _STRIDE, image.dtype)
            spare = _aligned(2 * (half - half % _STRIDE), image.dtype)
        start = np.array(corner, np.int64)
        stop = np.minimum(start + size, image.shape)
        _load_tile(image, tile, start - element.origin, extent, code, top)
        _erode_tile(
            tile, extent, program, block_rows, spare, code, original, result, start, stop, cancel
        )
        idle.append((tile, spare))

    run_tasks(work, corners, image.size * len(program))
    return result


def _aligned(length: int, dtype: np.dtype[Any]) -> Array:
    """An empty array that starts on a cache line; a store across two lines costs double."""
    room = np.empty(length + 64, dtype)
    return room[-room.ctypes.data % 64 // room.itemsize :][:length]


def flat_filter(image: Array, element: Element, *, highest: bool) -> Array:
    """The lowest, or `highest`, of `image[x + s]` over the offsets. NaN and the outside are left out.

    Requires a clean image, and an element with its number of axes.
    """
    code = key_code(image.dtype, reverse=highest)
    top = code.dtype.type(1 if image.dtype == np.bool_ else np.iinfo(code.dtype).max)
    original, element = as_volume(bits(image)), element.with_ndim(3)
    if not element.mask.any():
        result = np.full_like(original, top)
        decode(result.ravel(), result.ravel(), code, original.ravel())
    elif element.mask.all() and element.mask.shape[0] > 1 and element.mask.size > 27:
        # A box: each slice first, then along Z. NaN comes back only after both.
        plane = Element(element.mask[:1], (0, *element.origin[1:]))
        column = Element(element.mask[np.newaxis, :, 0, :1], (0, element.origin[0], 0))
        no_nan = np.zeros(original.shape, original.dtype) if code[1] else original
        stacked = (1, len(original), -1)
        result = _erode(original, plane, code, top, no_nan).reshape(stacked)
        result = _erode(result, column, code, top, original.reshape(stacked))
    else:
        result = _erode(original, element, code, top, original)
    checkpoint()
    return result.view(image.dtype).reshape(image.shape)
