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
from ..simd.intrinsics import Pointer, is_set, pointer
from ..simd.lanes import load, lower, store

_LANES = 32


@inner_kernel
def _down(plane: Pointer, rows: Pointer, width: int, weights: Array, line: Pointer) -> None:
    """Correlate across the rows of `plane`. `rows[k]` is the start of the row k after this one."""
    for x in range(width if width < _LANES else 0):
        total = plane[rows[0] + x] * weights[0]
        for k in range(weights.size - 1, 0, -1):
            total += (np.float64(plane[rows[-k] + x]) + plane[rows[k] + x]) * weights[k]
        line[x] = total
    for start in range(0, width if width >= _LANES else 0, _LANES):
        x = lower(start, width - _LANES)
        sums = converted(load(plane, rows[0] + x, _LANES), weights) * weights[0]
        for k in range(weights.size - 1, 0, -1):
            before, after = load(plane, rows[-k] + x, _LANES), load(plane, rows[k] + x, _LANES)
            sums += (converted(before, weights) + converted(after, weights)) * weights[k]
        store(line, x, converted(sums, line))


@kernel
def _correlate(
    image: Array,
    rows: Array,
    columns: Array,
    down: Array,
    along: Array,
    line: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Correlate the rows from `start` to `stop`, counted through all slices, along Y and then X.

    image, result: volumes of one floating type.
    rows: the flat start in a slice of each row of the mirrored slice.
    columns: the index of each pixel of a mirrored row.
    down, along: the weights for Y and X, from the centre outwards.
    line: (columns.size + _LANES,) float64 scratch, if `along` has more than its centre.
    """
    (_, height, width), margin = image.shape, along.size - 1
    for row in range(start, stop):
        if is_set(cancel):
            return
        plane, out = pointer(image, row // height * height * width), pointer(result, row * width)
        _down(plane, pointer(rows, row % height + down.size - 1), width, down, out)
        if not margin:
            continue
        middle = pointer(line, margin)
        for x in range(width):
            middle[x] = out[x]
        for x in range(margin):
            line[x], middle[width + x] = out[columns[x]], out[columns[margin + width + x]]
        for x in range(0, width, _LANES):
            sums = load(middle, x, _LANES) * along[0]
            for k in range(margin, 0, -1):
                sums += (load(middle, x - k, _LANES) + load(middle, x + k, _LANES)) * along[k]
            if x + _LANES <= width:
                store(out, x, converted(sums, out))
            else:
                store(middle, x, sums)
                for i in range(x, width):
                    out[i] = middle[i]


def _within_slices(volume: Array, down: Array, along: Array) -> Array:
    (depth, height, width), result, cancel = volume.shape, np.empty_like(volume), cancel_flag()
    rows = np.pad(np.arange(height) * width, down.size - 1, "symmetric")
    columns = np.pad(np.arange(width if along.size > 1 else 0), along.size - 1, "symmetric")

    def work(start: int, stop: int) -> None:
        line = np.zeros(columns.size + _LANES)
        _correlate(volume, rows, columns, down, along, line, result, start, stop, cancel)

    run_bands(work, depth * height, volume.size * (down.size + along.size) // 8)
    return result


def correlate_axes(values: Array, weights: Sequence[Array]) -> Array:
    """A new array from clean floats. The `weights` of each axis run from the centre outwards."""
    volume, alone = as_volume(values), np.ones(1)
    deep, down, along = [alone] * (3 - values.ndim) + list(weights)
    if deep.size > 1:
        volume = _within_slices(volume.reshape(1, len(volume), -1), deep, alone)
    return _within_slices(volume.reshape(as_volume(values).shape), down, along).reshape(
        values.shape
    )
