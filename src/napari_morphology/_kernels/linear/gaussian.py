"""A Gaussian in which the outside takes no part, along all axes in one pass over the image.

This is the direct separable sum, divided by the weights that fall inside: a normalized
convolution. What is summed is the difference from the centre, so that a flat area keeps its value
to the last bit.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, is_set, pointer
from ..simd.lanes import (
    CACHE_LINE,
    add_product,
    as_bits,
    filled,
    higher,
    lanes_in,
    load,
    lower,
    store,
)
from ..simd.strip import aligned

_BYTES_AT_ONCE = 128
# A band of rows has about so many pixels, so that those of the slices in reach stay in the cache.
_BAND = 2**12


@inner_kernel
def _neighbours(at: int, length: int, ring: int, stride: int, offsets: Array) -> None:
    """Write the flat offsets of the rows before and after row `at`, in a `ring` of so many rows.

    The axis has `length` rows. The row itself stands in for one beyond them, and so adds nothing.
    """
    own = at % ring
    for k in range(len(offsets)):
        back = own - k if k <= own else own - k + ring
        on = own + k if own + k < ring else own + k - ring
        offsets[k, 0] = (back - own) * stride if k <= at else 0
        offsets[k, 1] = (on - own) * stride if at + k < length else 0


@inner_kernel
def _across(
    row: Pointer, offsets: Array, weights: Array, scale: float, out: Pointer, width: int
) -> bool:
    """Smooth a row with its `_neighbours`, and tell whether all stays finite."""
    lanes, radius, odd = lanes_in(weights, _BYTES_AT_ONCE), weights.size - 1, 0
    for x in range(width if width < lanes else 0):
        total = weights.dtype.type(0)
        for k in range(radius, 0, -1):
            pair = row[x + offsets[k, 0]] + row[x + offsets[k, 1]]
            total = add_product(total, pair - (row[x] + row[x]), weights[k])
        out[x] = row[x] + total * scale
        odd |= out[x] * 0 != 0
    for start in range(0, width if width >= lanes else 0, lanes):
        x = lower(start, width - lanes)
        centre = load(row, x, lanes)
        twice, sums = centre + centre, filled(centre, 0)
        for k in range(radius, 0, -1):
            pairs = load(row, x + offsets[k, 0], lanes) + load(row, x + offsets[k, 1], lanes)
            sums = add_product(sums, pairs - twice, weights[k])
        smooth = centre + sums * scale
        odd |= as_bits(smooth * 0 != 0)
        store(out, x, smooth)
    return odd == 0


@inner_kernel
def _along(
    line: Pointer, inside: Pointer, weights: Array, scales: Pointer, out: Pointer, width: int
) -> bool:
    """Smooth a line that has zeros around it, and tell whether all stays finite.

    `inside` is 1 on the line and 0 around it. Whole lanes are written, also beyond a short line.
    """
    lanes, radius, odd = lanes_in(weights, _BYTES_AT_ONCE), weights.size - 1, 0
    for start in range(0, width, lanes):
        x = higher(lower(start, width - lanes), 0)
        centre = load(line, x, lanes)
        twice, sums = centre + centre, filled(centre, 0)
        if radius <= x <= width - lanes - radius:
            for k in range(radius, 0, -1):
                pairs = load(line, x - k, lanes) + load(line, x + k, lanes)
                sums = add_product(sums, pairs - twice, weights[k])
        else:
            for k in range(radius, 0, -1):
                own = centre * (load(inside, x - k, lanes) + load(inside, x + k, lanes))
                pairs = load(line, x - k, lanes) + load(line, x + k, lanes)
                sums = add_product(sums, pairs - own, weights[k])
        smooth = centre + sums * load(scales, x, lanes)
        odd |= as_bits(smooth * 0 != 0)
        store(out, x, smooth)
    return odd == 0


@kernel
def _smooth(
    image: Array,
    weights: tuple[Array, Array, Array],
    scales: tuple[Array, Array, Array],
    offsets: tuple[Array, Array],
    rows: int,
    nearby: Array,
    bands: Array,
    lines: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> bool:
    """Smooth the rows from `start` to `stop` of every slice, so many `rows` at a time.

    image, result: (Z, Y, X) floats, of the type of all other arrays but `offsets`.
    weights: for each axis (radius + 1,), from the centre outwards.
    scales: for each axis, 1 over the weights inside at each place; along X with spare lanes.
    offsets: scratch for Z and Y, each (radius + 1, 2).
    nearby: (2 · radius along Y + 1 or Y, at least X) scratch, a ring of the rows in reach.
    bands: (n, at least rows · X) scratch, a ring of all the slices that one can reach.
    lines: (3, X + 2 · radius along X + lanes) zeros; the second has 1 where the pixels go.
    """
    depth, height, width = image.shape
    reach, margin, (ring, stride) = weights[0].size - 1, weights[2].size - 1, bands.shape
    line, inside = pointer(lines, margin), pointer(lines, lines.shape[1] + margin)
    spare, is_short = pointer(lines, 2 * lines.shape[1]), width < lanes_in(image, _BYTES_AT_ONCE)
    beside, is_finite = weights[1].size - 1, True
    for first in range(start, stop, rows):
        last = lower(first + rows, stop)
        for z in range(depth + reach):
            band = (
                pointer(bands, z % ring * stride)
                if reach
                else pointer(result, (z * height + first) * width)
            )
            for y in range(first - 2 * beside, last if z < depth else -2 * height):
                if is_set(cancel):
                    return True
                if 0 <= y + beside < height:
                    row = pointer(image, (z * height + y + beside) * width)
                    copy = pointer(nearby, (y + beside) % len(nearby) * nearby.shape[1])
                    for x in range(width):
                        copy[x] = row[x]
                if y < first:
                    continue
                row = pointer(nearby, y % len(nearby) * nearby.shape[1])
                out = pointer(band, (y - first) * width)
                _neighbours(y, height, len(nearby), nearby.shape[1], offsets[1])
                _across(row, offsets[1], weights[1], scales[1][y], line, width)
                target = spare if is_short else out
                is_finite &= _along(line, inside, weights[2], pointer(scales[2], 0), target, width)
                for x in range(width if is_short else 0):
                    out[x] = spare[x]
            done = z - reach
            if reach > 0 and done >= 0:
                row, out = (
                    pointer(bands, done % ring * stride),
                    pointer(result, (done * height + first) * width),
                )
                _neighbours(done, depth, ring, stride, offsets[0])
                count = (last - first) * width
                is_finite &= _across(row, offsets[0], weights[0], scales[0][done], out, count)
    return is_finite


def _scales(weights: Array, length: int) -> Array:
    sums, places = np.cumsum(weights), np.minimum(np.arange(length), weights.size - 1)
    return np.append(1 / (sums[places] + sums[places[::-1]] - weights[0]), np.zeros(_BYTES_AT_ONCE))


def smooth_axes(image: Array, halves: Sequence[Array]) -> tuple[Array, bool]:
    """Smooth clean floats by weights from the centre outwards, and tell whether all stay finite.

    NaN, ±inf and an overflow spoil just the pixels that have them within reach.
    """
    volume, dtype, cancel = as_volume(image), image.dtype, cancel_flag()
    halves = [np.ones(1)] * (3 - image.ndim) + [each / (2 * each.sum()) for each in halves]
    weights = tuple(each.astype(dtype) for each in halves)
    scales = tuple(each.astype(dtype) for each in map(_scales, halves, volume.shape))
    (_, height, width), (deep, reach, margin) = volume.shape, (w.size - 1 for w in weights)
    rows = min(height, max(_BAND // width, 4 * reach, 1)) if deep else height
    result, unit = aligned(volume.size, dtype).reshape(volume.shape), CACHE_LINE // dtype.itemsize

    def ring(count: int, length: int) -> Array:
        # With a stride of a power of two, its rows would share a few sets of the cache.
        stride = (length // unit + 1 | 1) * unit
        return aligned(count * stride, dtype).reshape(count, stride)

    def work(start: int, stop: int) -> bool:
        offsets = np.empty((deep + 1, 2), np.int64), np.empty((reach + 1, 2), np.int64)
        nearby = ring(min(2 * reach + 1, height), width)
        bands = ring(min(2 * deep + 1, len(volume)), rows * width if deep else 0)
        lines = ring(3, width + 2 * margin + _BYTES_AT_ONCE)
        lines[:] = 0
        lines[1, margin : margin + width] = 1
        scratch = offsets, rows, nearby, bands, lines
        return _smooth(volume, weights, scales, *scratch, result, start, stop, cancel)

    return result.reshape(image.shape), all(run_bands(work, height, image.size))
