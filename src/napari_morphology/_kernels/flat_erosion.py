"""Erosion and dilation by a flat footprint, tile by tile, as keys in a padded scratch buffer."""

import math
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, as_volume
from .._core.elements import Element
from .._core.jobs import CancelFlag, cancel_flag, checkpoint
from .._core.threads import run_bands, thread_count
from .chords import FROM_PREVIOUS, OFFSETS, SURPLUS, USED, chord_program, chords, stacked_rows
from .jit import is_set, lean_kernel
from .keys import bits, decode, encode, key_code

# A tile should stay in the second-level cache, and a block of its rows in the first.
_TILE_BYTES = 2**19
_BLOCK_BYTES = 2**12
_WIDEST_ROW_BYTES = 2**13
_CACHE_LINE = 64
# Passes run over a multiple of this many pixels, so that their loops have no scalar tail.
_STRIDE = 128
_LARGEST_REMEMBERED = 2**16

_Sides = tuple[int, ...]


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
def _load_row(image: Array, z: int, y: int, x: int, keys: Array, code: Array, top: Any) -> None:
    """The keys of a row from `x` on, with `top` where it is outside."""
    depth, height, width = image.shape
    left = right = min(max(0, -x), keys.size)
    if 0 <= z < depth and 0 <= y < height:
        right = max(left, min(keys.size, width - x))
        encode(image[z, y, x + left : x + right], keys[left:right], code, top)
    for outside in (keys[:left], keys[right:]):
        for i in range(outside.size):
            outside[i] = top


@lean_kernel
def _erode_tiles(
    image: Array,
    original: Array,
    result: Array,
    tiles: Array,
    origin: Array,
    extent: Array,
    stacking: Array,
    program: Array,
    block_rows: int,
    tile: Array,
    spare: Array,
    code: Array,
    top: Any,
    cancel: CancelFlag,
) -> None:
    """Each of `tiles` is a start and a stop.

    `extent` is the shape of a tile with its margin, and then how many rows a pixel looks ahead.
    """
    pitch, lead = extent[2], len(stacking)
    previous, target = spare[: spare.size // 2], spare[spare.size // 2 :]
    for number in range(len(tiles)):
        start, stop = tiles[number, 0], tiles[number, 1]
        width, loaded = stop[2] - start[2], 0
        for z in range(start[0], stop[0]):
            for y in range(start[1], stop[1], block_rows):
                if is_set(cancel):
                    return
                first = (z - start[0]) * extent[1] + y - start[1]
                rows = min(block_rows, stop[1] - y)
                # Rows are loaded just in time, so that memory and arithmetic overlap.
                while loaded < first + rows + extent[3]:
                    from_z = start[0] - origin[0] + loaded // extent[1]
                    from_y = start[1] - origin[1] + loaded % extent[1]
                    at = (loaded + lead) * pitch
                    keys = tile[at : at + pitch]
                    _load_row(image, from_z, from_y, start[2] - origin[2], keys, code, top)
                    loaded += 1
                    # Each stacking pass writes just above the rows that it is done with.
                    for k in range(lead):
                        at -= stacking[k, OFFSETS + stacking[k, USED] - 1] + pitch
                        if at >= (lead - 1 - k) * pitch:
                            _run_pass(tile[at + pitch :], spare, tile[at : at + pitch], stacking[k])
                for k in range(len(program)):
                    length = (rows - 1) * pitch + width + program[k, SURPLUS]
                    length += -length % _STRIDE
                    _run_pass(tile[first * pitch :], previous, target[:length], program[k])
                    previous, target = target, previous
                for row in range(rows):
                    values = result[z, y + row, start[2] : stop[2]]
                    decode(previous[row * pitch :], values, code, original[z, y + row, start[2] :])


def _tile_shape(shape: _Sides, span: _Sides, itemsize: int, threads: int) -> list[int]:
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
        size[axis] = -(-size[axis] // threads)
    return size


class _Plan(NamedTuple):
    """The arguments of `_erode_tiles` that depend only on the sizes, and its room in pixels."""

    tiles: Array
    extent: Array
    stacking: Array
    program: Array
    block_rows: int
    tile_room: int
    spare_room: int


def _plan(pixels: bytes, span: _Sides, shape: _Sides, itemsize: int, threads: int) -> _Plan:
    size = _tile_shape(shape, span, itemsize, threads)
    depth, height, pitch = (n + s - 1 for n, s in zip(size, span, strict=True))
    pitch += -pitch % (_CACHE_LINE // itemsize)
    stacking, rest = stacked_rows(np.frombuffer(pixels, bool).reshape(span), pitch)
    program = chord_program(chords(rest), (height * pitch, pitch))
    block_rows = max(1, _BLOCK_BYTES // (pitch * itemsize))
    half = (block_rows * pitch + int(program[0, SURPLUS])) // _STRIDE * _STRIDE + _STRIDE
    extent = np.array([depth, height, pitch, (span[0] - 1) * height + span[1] - 1])
    corners = product(*(range(0, n, step) for n, step in zip(shape, size, strict=True)))
    starts = np.array(list(corners), np.int64)
    tiles = np.stack([starts, np.minimum(starts + size, shape)], axis=1)
    room = (depth * height + len(stacking)) * pitch + _STRIDE
    return _Plan(tiles, extent, stacking, program, block_rows, room, 2 * half)


# Planning takes as long as eroding a million pixels, and frames and iterations share a plan.
_remembered_plan = lru_cache(32)(_plan)


def _erode(image: Array, element: Element, code: Array, top: Any, original: Array) -> Array:
    mask, origin = element.mask, np.array(element.origin, np.int64)
    planner = _remembered_plan if mask.size <= _LARGEST_REMEMBERED else _plan
    plan = planner(mask.tobytes(), mask.shape, image.shape, image.itemsize, thread_count())
    layout = origin, plan.extent, plan.stacking, plan.program, plan.block_rows
    result, cancel = np.empty_like(image), cancel_flag()

    def work(first: int, stop: int) -> None:
        room = _aligned(plan.tile_room, image.dtype), _aligned(plan.spare_room, image.dtype)
        tiles = plan.tiles[first:stop]
        _erode_tiles(image, original, result, tiles, *layout, *room, code, top, cancel)

    run_bands(work, len(plan.tiles), image.size * len(plan.program))
    return result


def _aligned(length: int, dtype: np.dtype[Any]) -> Array:
    """An empty array that starts on a cache line; a store across two lines costs double."""
    room = np.empty(length + _CACHE_LINE, dtype)
    return room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][:length]


def flat_filter(image: Array, element: Element, *, highest: bool) -> Array:
    """The lowest, or `highest`, of `image[x + s]`, with NaN and the outside left out.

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
