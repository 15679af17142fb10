"""How steeply an image curves upwards, as across a dark seam: the Hessian's highest eigenvalue."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, pointer
from ..simd.padding import Padding
from .eigenvalues import eigenvalues_2d, eigenvalues_3d


@inner_kernel
def _second(values: Pointer, x: int, step: int) -> float:
    return np.float64(values[x - step]) + values[x + step] - 2.0 * values[x]


@inner_kernel
def _mixed(values: Pointer, x: int, one: int, other: int) -> float:
    ahead = np.float64(values[x + one + other]) - values[x + one - other]
    return (ahead - values[x - one + other] + values[x - one - other]) / 4


@kernel
def _curvature(
    smooth: Array, starts: Array, strides: Array, scales: Array, inside: Array, result: Array
) -> None:
    """Fill `result` where `inside` is true. Both are (rows, width).

    smooth: flat, with a margin of one pixel. `starts` has the first pixel of each row in it.
    strides, scales: (3,), both 0 for an axis that the image lacks.
    """
    plane, row = strides[0], strides[1]
    sz, sy, sx = scales[0], scales[1], scales[2]
    for index in range(starts.size):
        values = pointer(smooth, starts[index])
        for x in range(result.shape[1]):
            if not inside[index, x]:
                continue
            yy, xx = _second(values, x, row) * sy * sy, _second(values, x, 1) * sx * sx
            yx = _mixed(values, x, row, 1) * sy * sx
            if plane:
                zy, zx = _mixed(values, x, plane, row) * sy, _mixed(values, x, plane, 1) * sx
                zz = _second(values, x, plane) * sz * sz
                highest = eigenvalues_3d(zz, yy, xx, zy * sz, zx * sz, yx)[2]
            else:
                highest = eigenvalues_2d(yy, xx, yx)[1]
            if highest > 0:
                result[index, x] = highest / values[x]


def relative_curvature(smooth: Array, inside: Array, scales: Sequence[float]) -> Array:
    """Return the highest eigenvalue divided by the value of the pixel.

    It is 0 where it would be negative or NaN, and where the pixel is not `inside`.
    `smooth` is float32, and positive inside. A derivative along an axis is multiplied by its scale.
    """
    padding, absent = Padding(smooth.shape, (1,) * smooth.ndim), (3 - smooth.ndim, 0)
    padded, starts = np.ascontiguousarray(np.pad(smooth, 1, "edge")).ravel(), padding.row_starts()
    strides, factors = np.pad(padding.strides, absent), np.pad(np.array(scales, float), absent)
    wanted = np.ascontiguousarray(inside).reshape(starts.size, -1)
    result = np.zeros(wanted.shape, np.float32)

    def work(start: int, stop: int) -> None:
        band = slice(start, stop)
        _curvature(padded, starts[band], strides, factors, wanted[band], result[band])

    run_bands(work, starts.size, result.size)
    return result.reshape(smooth.shape)
