"""Correlation with symmetric weights along each axis, mirrored at the border.

This is the direct sum in float64, with the two pixels of each weight added first. It is rounded to
the image's type after each axis, as SciPy's is. The last two axes take one pass over the image.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.casts import converted
from ..simd.intrinsics import Pointer, is_set, pointer, prefetch
from ..simd.lanes import CACHE_LINE, Lanes, lanes_in, load, lower, store
from ..simd.strip import aligned

_LANES = 32
# So many rows are correlated together, so that each pixel is converted to float64 only a few times.
_ROWS = 32


@inner_kernel
def _weighted_sums(centre: Pointer, step: int, weights: Array) -> Lanes:
    """Return the sums for the lanes at `centre`, whose neighbours lie `step` apart."""
    sums = load(centre, 0, _LANES) * weights[0]
    for k in range(weights.size - 1, 0, -1):
        sums += (load(centre, -k * step, _LANES) + load(centre, k * step, _LANES)) * weights[k]
    return sums


@inner_kernel
def _write(out: Pointer, count: int, sums: Lanes, spare: Pointer) -> None:
    """Write the lanes to `out`, but no more than `count` of them."""
    if count >= _LANES:
        store(out, 0, converted(sums, out))
        return
    store(spare, 0, sums)
    for x in range(count):
        out[x] = spare[x]


@inner_kernel
def _along_y(
    plane: Pointer,
    rows: Pointer,
    shape: tuple[int, int],
    weights: Array,
    strip: Pointer,
    out: Pointer,
) -> None:
    """Fill the rows of `shape` at `out`. `rows` has the start in `plane` of each that they read."""
    (count, width), reach = shape, weights.size - 1
    for left in range(0, width, _LANES):
        for y in range(count + 2 * reach):
            values, copy = pointer(plane, rows[y] + left), pointer(strip, y * _LANES)
            for ahead in range(_LANES, 2 * _LANES, lanes_in(plane, CACHE_LINE)):
                prefetch(values, ahead)
            if left + _LANES <= width:
                store(copy, 0, converted(load(values, 0, _LANES), copy))
            else:
                for x in range(width - left):
                    copy[x] = values[x]
        for y in range(count):
            target = pointer(out, y * width + left)
            for ahead in range(_LANES, 2 * _LANES, lanes_in(out, CACHE_LINE)):
                prefetch(target, ahead)
            sums = _weighted_sums(pointer(strip, (y + reach) * _LANES), _LANES, weights)
            _write(target, width - left, sums, pointer(strip, y * _LANES))


@inner_kernel
def _along_x(row: Pointer, width: int, columns: Array, weights: Array, line: Pointer) -> None:
    """Correlate a row in place."""
    margin = weights.size - 1
    middle = pointer(line, margin)
    for x in range(width):
        middle[x] = row[x]
    for x in range(margin):
        line[x], middle[width + x] = row[columns[x]], row[columns[margin + width + x]]
    for x in range(0, width, _LANES):
        _write(pointer(row, x), width - x, _weighted_sums(pointer(middle, x), 1, weights), line)


@kernel
def _correlate(
    image: Array,
    mirrors: tuple[Array, Array],
    weights: tuple[Array, Array],
    scratch: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Correlate the rows from `start` to `stop`, counted through all slices, along Y and then X.

    image, result: volumes of one floating type.
    mirrors: the flat start of each row of a mirrored slice, and each index of a mirrored row.
    weights: for Y and X, from the centre outwards.
    scratch: float64, for `_LANES` of `_ROWS` rows with their margins, or a mirrored row and lanes.
    """
    (_, height, width), room = image.shape, pointer(scratch, 0)
    while start < stop and not is_set(cancel):
        z, y = start // height, start % height
        count = lower(_ROWS, lower(stop - start, height - y))
        plane, out = pointer(image, z * height * width), pointer(result, start * width)
        _along_y(plane, pointer(mirrors[0], y), (count, width), weights[0], room, out)
        for row in range(count if weights[1].size > 1 else 0):
            _along_x(pointer(out, row * width), width, mirrors[1], weights[1], room)
        start += count


def _mirrored(length: int, margin: int) -> Array:
    """Return the index that each place of an axis with its margins reads."""
    places = np.arange(-margin, length + margin) % (2 * length)
    return np.minimum(places, 2 * length - 1 - places)


def _within_slices(volume: Array, down: Array, along: Array) -> Array:
    (depth, height, width), cancel = volume.shape, cancel_flag()
    rows = _mirrored(height, down.size - 1) * width
    columns = _mirrored(width if along.size > 1 else 1, along.size - 1)
    result = aligned(volume.size, volume.dtype).reshape(volume.shape)

    def work(start: int, stop: int) -> None:
        scratch = aligned(max((_ROWS + 2 * down.size) * _LANES, columns.size + _LANES), np.float64)
        scratch[:] = 0
        _correlate(volume, (rows, columns), (down, along), scratch, result, start, stop, cancel)

    run_bands(work, depth * height, volume.size * (down.size + along.size) // 8)
    return result


def correlate_axes(values: Array, weights: Sequence[Array]) -> Array:
    """Return clean floats correlated with the `weights` of each axis, from the centre outwards."""
    volume, alone = as_volume(values), np.ones(1)
    deep, down, along = [alone] * (3 - values.ndim) + list(weights)
    if deep.size > 1:
        columns = volume.reshape(1, len(volume), -1)
        volume = _within_slices(columns, deep, alone).reshape(volume.shape)
    return _within_slices(volume, down, along).reshape(values.shape)
