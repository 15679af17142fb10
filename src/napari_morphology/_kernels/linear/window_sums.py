"""Sums and means under any flat footprint, tile by tile.

A running sum of floats would round differently with the start of the row, and a preview or a chunk
would then differ from the whole. So each tile runs through the `summation_passes`: as int32 if its
pixels are narrow integers, and else as float64.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array, as_volume, without_bool
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, is_set, pointer
from ..simd.strip import aligned
from .summation_passes import BUFFERS, BYTES_AT_ONCE, run_program, summation_program
from .tiles import BOX, KIND, Tiling, load_tile, prefetch_row, tiling


@lru_cache(32)
def _plan(
    pixels: bytes,
    extents: tuple[int, ...],
    origin: tuple[int, ...],
    shape: tuple[int, ...],
    itemsize: int,
) -> tuple[Tiling, Array, int]:
    """Return the tiles, the program, and the length of a buffer."""
    tiles = tiling(shape, extents, origin, itemsize, "zero")
    size, (_, rows, pitch) = math.prod(tiles.padded), tiles.padded
    mask, strides = np.frombuffer(pixels, bool).reshape(extents), np.array([rows * pitch, pitch, 1])
    room = size + BYTES_AT_ONCE
    return tiles, summation_program(mask, strides, size, room), room


@inner_kernel
def _count(
    tiles: Tiling,
    box: Pointer,
    program: Array,
    scratch: Array,
    unit: Any,
    has_gaps: bool,
    cancel: CancelFlag,
) -> None:
    """Sum the pixels that are inside, each as `unit`. A tile that `has_gaps` must be loaded."""
    (slices, rows, pitch), tile = tiles.padded, pointer(scratch, 0)
    columns = pointer(tiles.sources[2], box[2])
    for z in range(slices):
        for y in range(rows):
            has_row = (tiles.sources[0][box[0] + z] >= 0) & (tiles.sources[1][box[1] + y] >= 0)
            row = pointer(tile, (z * rows + y) * pitch)
            for x in range(pitch):
                row[x] = unit * (
                    has_row & (columns[x] >= 0) & ((row[x] - row[x] == 0) | (not has_gaps))
                )
    sums, counts = run_program(program, tile, cancel), pointer(scratch, BUFFERS * scratch.shape[1])
    for x in range(slices * rows * pitch):
        counts[x] = sums[x]


@inner_kernel
def _write(
    image: Array,
    tiles: Tiling,
    box: Pointer,
    sums: Pointer,
    counts: Pointer,
    shares: Pointer,
    divides: bool,
    has_gaps: bool,
    result: Array,
) -> bool:
    """Write a tile's sums or means. Return False if NaN or inf has spoilt a mean."""
    (_, height, width), (_, rows, pitch) = image.shape, tiles.padded
    length, gaps, is_even = box[5] - box[2], 0, not has_gaps
    # Away from the first and last slices and rows, one row of counts serves for all.
    for axis in range(2):
        ends = pointer(tiles.sources[axis], box[axis])
        is_even &= (ends[0] >= 0) & (ends[tiles.padded[axis] - 1] >= 0)
    for z in range(box[0], box[3]):
        for y in range(box[1], box[4]):
            at = (z * height + y) * width + box[2]
            within = ((z - box[0]) * rows + y - box[1]) * pitch
            own, out = pointer(image, at), pointer(result, at)
            total, count = pointer(sums, within), pointer(counts, 0 if is_even else within)
            prefetch_row(pointer(out, 2 * width), length)
            for x in range(length if within == 0 or not is_even else 0):
                shares[x] = 1 / np.float64(count[x]) if divides else 1.0
            for x in range(length):
                # In float64, only a division leaves a flat area as it is.
                is_divided = result.itemsize == 8 and divides
                mean = total[x] / count[x] if is_divided else total[x] * shares[x]
                out[x], gaps = mean, gaps | as_index(mean - mean != 0)
            for x in range(length if has_gaps else 0):
                if count[x] == 0 or own[x] - own[x] != 0:
                    out[x] = own[x]
    return not (gaps and divides)


@kernel
def _sum_tiles(
    image: Array,
    tiles: Tiling,
    program: Array,
    scratch: Array,
    shares: Array,
    unit: float,
    divides: bool,
    has_origin: bool,
    result: Array,
    cancel: CancelFlag,
) -> None:
    """Write sums to the float volume `result`; if it `divides`, the means of the finite pixels.

    tiles, program: from `_plan`, with any of its boxes.
    scratch: (BUFFERS + 1, its room), of the type that is summed. The last row keeps counts.
    shares: float64 scratch for a row of a tile.
    unit: a power of two by which float64 pixels are scaled, so that no sum overflows; else 1.
    """
    size = tiles.padded[0] * tiles.padded[1] * tiles.padded[2]
    tile, counts, counted = pointer(scratch, 0), pointer(scratch, BUFFERS * scratch.shape[1]), -1
    for number in range(len(tiles.boxes)):
        box = pointer(tiles.boxes, number * BOX)
        # A gap spoils the mean of its own pixel, and the tile is then done again.
        for attempt in range(divides and not has_origin, 2):
            if is_set(cancel):
                return
            has_gaps = attempt > 0
            if divides and (has_gaps or box[KIND] != counted):
                if has_gaps:
                    load_tile(image, tiles, box, tile)
                _count(tiles, box, program, scratch, unit, has_gaps, cancel)
                counted = -1 if has_gaps else box[KIND]
            load_tile(image, tiles, box, tile)
            for x in range(size if has_gaps or unit != 1 else 0):
                tile[x] = 0 if has_gaps and tile[x] - tile[x] != 0 else tile[x] * unit
            sums = run_program(program, tile, cancel)
            if _write(
                image, tiles, box, sums, counts, pointer(shares, 0), divides, has_gaps, result
            ):
                break


def _by_tiles(image: Array, element: Element, dtype: DTypeLike, *, divides: bool = True) -> Array:
    volume = as_volume(without_bool(image))
    element, cancel = element.with_ndim(3), cancel_flag()
    mask, area = element.mask, int(np.count_nonzero(element.mask))
    is_narrow = image.dtype.kind != "f" and area << 8 * image.itemsize < 2**31
    summed = np.dtype(np.int32 if is_narrow else np.float64)
    unit = 0.5 ** area.bit_length() if divides and image.dtype == np.float64 else 1.0
    sizes = mask.shape, element.origin, volume.shape, summed.itemsize
    tiles, program, room = _plan(mask.tobytes(), *sizes)
    result, options = np.empty(volume.shape, dtype), (unit, divides, element.has_origin)

    def work(boxes: Array) -> None:
        scratch = aligned((BUFFERS + 1) * room, summed).reshape(-1, room)
        _sum_tiles(
            volume,
            tiles._replace(boxes=boxes),
            program,
            scratch,
            np.empty(tiles.padded[2]),
            *options,
            result,
            cancel,
        )

    tiles.share_out(work, image.size)
    return result.reshape(image.shape)


def _is_large_box(element: Element) -> bool:
    """Return whether the margin of its tiles would cost more than whole passes over the image."""
    mask = element.mask
    return mask.size > (2**10 if np.squeeze(mask).ndim == 3 else 2**14) and bool(mask.all())


def _box_sums(values: Array, element: Element) -> Array:
    """Return the sums of clean float64 values in a box, taken along one axis after another."""
    for axis, (extent, origin) in enumerate(zip(element.mask.shape, element.origin, strict=True)):
        lines: Array = values.reshape(math.prod(values.shape[:axis]), values.shape[axis], -1)
        if lines.shape[2] == 1:
            lines, line = lines.reshape(len(lines), -1), Element(np.ones(extent, bool), (origin,))
        else:
            line = Element(np.ones((extent, 1), bool), (origin, 0))
        values = _by_tiles(lines, line, np.float64, divides=False).reshape(values.shape)
    return values


def _box_means(image: Array, element: Element) -> Array:
    finite, unit = np.isfinite(image), 0.5 ** element.mask.size.bit_length()
    means = _box_sums(
        np.multiply(image, unit, dtype=np.float64, where=finite, out=np.zeros(image.shape)), element
    )
    if finite.all():
        spans = zip(image.shape, element.mask.shape, element.origin, strict=True)
        lengths = [_box_sums(np.ones(n), Element(np.ones(e, bool), (at,))) for n, e, at in spans]
        counts = math.prod(np.ix_(*lengths), start=unit)
    else:
        counts = _box_sums(finite * unit, element)
    has_mean = finite & (counts > 0)
    np.divide(means, counts, out=means, where=has_mean)
    np.copyto(means, image, where=~has_mean)
    return means


def window_means(image: Array, element: Element, dtype: DTypeLike) -> Array:
    """Return the mean under a flat element, in a floating `dtype`. Requires a clean image.

    The outside, NaN and ±inf take no part. The last two stay, and so does a pixel with no mean.
    """
    if not element.mask.any():
        return image.astype(dtype)
    if _is_large_box(element):
        return _box_means(image, element).astype(dtype, copy=False)
    return _by_tiles(image, element, dtype)
