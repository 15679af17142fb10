"""Erosion and dilation by a flat footprint, tile by tile, as keys in a padded scratch buffer.

The method is that of `chords`. Dilation is the erosion of reversed keys.
"""

import math
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..._core.threads import run_tasks, thread_count
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, is_set, pointer, prefetch
from ..simd.keys import bits, decode, encode, key_code, read_keys
from ..simd.lanes import CACHE_LINE, higher, lanes_in, load, lower, store
from ..simd.strip import aligned
from .chords import FROM_PREVIOUS, OFFSETS, SURPLUS, USED, chord_program, chords, stacked_rows

# A tile should stay in the second-level cache, and a block of its rows in the first.
_TILE_BYTES = 2**19
_BLOCK_BYTES = 2**12
_WIDEST_ROW_BYTES = 2**13
# A pass works on so many bytes at once.
_STRIDE = 256
_LARGEST_REMEMBERED = 2**16
_TASKS_A_THREAD = 4

_Sides = tuple[int, ...]


@inner_kernel
def _run_pass(
    tile: Pointer,
    previous: Pointer,
    target: Pointer,
    length: int,
    instruction: Pointer,
    soon: Pointer,
    fetch: bool,
) -> None:
    """Requires that `tile` and `previous` start at the block. It runs on to a whole `_STRIDE`.

    Meanwhile as many pixels at `soon` may be fetched, so that memory and arithmetic overlap.
    """
    lanes, taps = lanes_in(tile, _STRIDE), pointer(instruction, OFFSETS)
    used, from_previous = instruction[USED], instruction[FROM_PREVIOUS]
    first = pointer(previous if from_previous else tile, taps[0])
    for at in range(0, length, lanes):
        if fetch:
            for line in range(0, lanes, lanes_in(tile, CACHE_LINE)):
                prefetch(soon, at + line)
        lowest, here = load(first, at, lanes), pointer(previous, at)
        for tap in range(1, from_previous):
            lowest = lower(lowest, load(here, taps[tap], lanes))
        here = pointer(tile, at)
        for tap in range(higher(1, from_previous), used):
            lowest = lower(lowest, load(here, taps[tap], lanes))
        store(target, at, lowest)


@kernel
def _erode_tiles(
    image: Array,
    original: Array,
    result: Array,
    tiles: Array,
    layout: tuple[int, ...],
    passes: Array,
    scratch: Array,
    code: Array,
    top: Any,
    cancel: CancelFlag,
) -> None:
    """Erode the `tiles` of the volume `image` into `result`, both as `bits`.

    original: the volume whose NaN the result gets back.
    tiles: (t, 2, 3), the first pixel of each tile and the one past its last.
    layout: the footprint's origin along Z, Y and X; the rows of a padded tile's slice; the pixels
        from one of its rows to the next; how many rows ahead the footprint looks; how many of the
        `passes` are `stacked_rows`; the rows of a block; the pixels of each of the two blocks in
        `scratch`.
    passes: (p, OFFSETS + TAPS), those of `stacked_rows` and then the `chord_program`.
    scratch: (`_Plan.scratch`,), two blocks that take turns as a pass's target, then the tile.
    code, top: the `key_code`, and the highest key, which stands for NaN and the outside.

    Requires that `_plan` made all of these for this shape and type.
    """
    depth, height, width = image.shape
    above_z, above_y, above_x, tile_height, pitch, ahead, lead, block_rows, half = layout
    previous, target, tile = pointer(scratch, 0), pointer(scratch, half), pointer(scratch, 2 * half)
    for number in range(len(tiles)):
        box = pointer(tiles, 6 * number)
        left, loaded, unread = box[2] - above_x, 0, tile
        skipped = higher(0, -left)
        inside = lower(pitch, width - left) - skipped
        for z in range(box[0], box[3]):
            for y in range(box[1], box[4], block_rows):
                if is_set(cancel):
                    return
                first = (z - box[0]) * tile_height + y - box[1]
                rows = lower(block_rows, box[4] - y)
                # Rows are loaded just in time, and so are still in the first-level cache.
                while loaded < first + rows + ahead:
                    from_z = box[0] - above_z + loaded // tile_height
                    from_y = box[1] - above_y + loaded % tile_height
                    at, known = (loaded + lead) * pitch, 0
                    if 0 <= from_z < depth and 0 <= from_y < height and inside > 0:
                        values = pointer(image, (from_z * height + from_y) * width + left + skipped)
                        encode(values, pointer(tile, at + skipped), inside, code, top)
                        known, unread = inside, pointer(values, width)
                    for i in range(pitch - known):
                        tile[at + (i if i < skipped else i + known)] = top
                    loaded += 1
                    # Each stacking pass writes just above the rows that it is done with.
                    for k in range(lead):
                        instruction = pointer(passes, k * passes.shape[1])
                        at -= instruction[OFFSETS + instruction[USED] - 1] + pitch
                        if at >= (lead - 1 - k) * pitch:
                            rest, own = pointer(tile, at + pitch), pointer(tile, at)
                            _run_pass(rest, tile, own, pitch, instruction, unread, k == 0)
                unwritten = pointer(result, (z * height + y) * width + box[2])
                for k in range(lead, len(passes)):
                    instruction = pointer(passes, k * passes.shape[1])
                    length = (rows - 1) * pitch + box[5] - box[2] + instruction[SURPLUS]
                    block, soon = pointer(tile, first * pitch), unwritten if k == lead else unread
                    _run_pass(block, previous, target, length, instruction, soon, k < lead + 2)
                    previous, target = target, previous
                for row in range(rows):
                    at = (z * height + y + row) * width + box[2]
                    keys, values = pointer(previous, row * pitch), pointer(result, at)
                    decode(keys, values, box[5] - box[2], code, pointer(original, at))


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
    """The arguments of `_erode_tiles` that depend only on the sizes, and its scratch in pixels."""

    tiles: Array
    layout: tuple[int, ...]
    passes: Array
    scratch: int


def _plan(pixels: bytes, span: _Sides, shape: _Sides, itemsize: int, threads: int) -> _Plan:
    size, lanes = _tile_shape(shape, span, itemsize, threads), _STRIDE // itemsize
    depth, height, pitch = (n + s - 1 for n, s in zip(size, span, strict=True))
    pitch += -pitch % (CACHE_LINE // itemsize)
    stacking, rest = stacked_rows(np.frombuffer(pixels, bool).reshape(span), pitch)
    if len(stacking):
        # A stacking pass works in place, so it may not run on into the next row.
        pitch += -pitch % lanes
        stacking, rest = stacked_rows(np.frombuffer(pixels, bool).reshape(span), pitch)
    program = chord_program(chords(rest), (height * pitch, pitch))
    block_rows = max(1, _BLOCK_BYTES // (pitch * itemsize))
    half = ((block_rows * pitch + int(program[0, SURPLUS])) // lanes + 2) * lanes
    ahead = (span[0] - 1) * height + span[1] - 1
    corners = product(*(range(0, n, step) for n, step in zip(shape, size, strict=True)))
    starts = np.array(list(corners), np.int64)
    return _Plan(
        np.stack([starts, np.minimum(starts + size, shape)], axis=1),
        (height, pitch, ahead, len(stacking), block_rows, half),
        np.concatenate([stacking, program]),
        2 * half + (depth * height + len(stacking)) * pitch + 2 * lanes,
    )


# Planning takes as long as eroding a million pixels, and frames and iterations share a plan.
_remembered_plan = lru_cache(64)(_plan)


def _erode(image: Array, element: Element, code: Array, top: Any, original: Array) -> Array:
    mask = element.mask
    planner = _remembered_plan if mask.size <= _LARGEST_REMEMBERED else _plan
    plan = planner(mask.tobytes(), mask.shape, image.shape, image.itemsize, thread_count())
    layout = (*map(int, element.origin), *plan.layout)
    result, cancel = np.empty_like(image), cancel_flag()

    def work(first: int) -> None:
        tiles, scratch = plan.tiles[first : first + some], aligned(plan.scratch, image.dtype)
        _erode_tiles(
            image, original, result, tiles, layout, plan.passes, scratch, code, top, cancel
        )

    # Several tasks for each thread, so that a core that is slow or late holds nothing up.
    some = -(-len(plan.tiles) // (_TASKS_A_THREAD * thread_count()))
    run_tasks(work, range(0, len(plan.tiles), some), image.size * len(plan.passes))
    return result


def flat_filter(image: Array, element: Element, *, highest: bool) -> Array:
    """The lowest, or `highest`, of `image[x + s]`, with NaN and the outside left out.

    Requires a clean image, and an element with its number of axes.
    """
    code = key_code(image.dtype, reverse=highest)
    top = code.dtype.type(1 if image.dtype == np.bool_ else np.iinfo(code.dtype).max)
    original, element = as_volume(bits(image)), element.with_ndim(3)
    if not element.mask.any():
        return read_keys(np.full(image.size, top), np.zeros(1, np.int64), image, reverse=highest)
    if element.mask.all() and element.mask.shape[0] > 1 and element.mask.size > 27:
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
