"""How much a smoothed image curves as a bright line or tube does, from its Hessian.

The measure is that of Sato et al., "Three-dimensional multi-scale line filter for segmentation and
visualization of curvilinear structures in medical images" (1998), with an exponent of 1. The
derivatives are differences between neighbours, so one smoothing serves them all.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, pointer
from ..simd.padding import Padding
from .eigenvalues import eigenvalues_2d, eigenvalues_3d

# A line that grows brighter both ways, as between two beads, loses only this share of that curve.
_SADDLE = 0.25


@inner_kernel
def _second(values: Pointer, x: int, step: int) -> float:
    """The second difference. The centre stands in for a neighbour that is not finite."""
    own = np.float64(values[x])
    back, on = values[x - step] - own, values[x + step] - own
    return (back if back - back == 0 else 0.0) + (on if on - on == 0 else 0.0)


@inner_kernel
def _mixed(values: Pointer, x: int, one: int, other: int) -> float:
    """The mixed difference, or 0 where one of its corners is not finite."""
    ahead = np.float64(values[x + one + other]) - values[x + one - other]
    total = ahead - (np.float64(values[x - one + other]) - values[x - one - other])
    return total / 4 if total - total == 0 else 0.0


@inner_kernel
def _line(across: float, along: float) -> float:
    return -across + (along if along < 0 else -_SADDLE * along)


@kernel
def _raise_to_ridges(
    smooth: Array, starts: Array, strides: Array, scales: Array, gain: float, result: Array
) -> None:
    """Raise `result`, which is (rows, width), to the measure times the size of `gain`.

    smooth: flat, with a margin of NaN. `starts` has the first pixel of each row in it.
    strides, scales: (ndim,). A derivative along an axis is multiplied by its scale.
    gain: negative for dark lines.
    """
    ndim, width = strides.size, result.shape[1]
    plane, row = strides[0], strides[-2 if ndim > 1 else 0]
    sz, sy, sx = scales[0], scales[-2 if ndim > 1 else 0], scales[-1]
    for index in range(starts.size):
        values, best = pointer(smooth, starts[index]), pointer(result, index * width)
        for x in range(width if ndim == 1 else 0):
            found = -_second(values, x, 1) * gain * sx * sx
            best[x] = found if found > best[x] else best[x]
        for x in range(width if ndim == 2 else 0):
            across, along = eigenvalues_2d(
                _second(values, x, row) * (gain * sy * sy),
                _second(values, x, 1) * (gain * sx * sx),
                _mixed(values, x, row, 1) * (gain * sy * sx),
            )
            found = _line(across, along)
            best[x] = found if found > best[x] else best[x]
        for x in range(width if ndim == 3 else 0):
            zz = _second(values, x, plane) * (gain * sz * sz)
            yy = _second(values, x, row) * (gain * sy * sy)
            xx = _second(values, x, 1) * (gain * sx * sx)
            _, across, along = eigenvalues_3d(
                zz,
                yy,
                xx,
                _mixed(values, x, plane, row) * (gain * sz * sy),
                _mixed(values, x, plane, 1) * (gain * sz * sx),
                _mixed(values, x, row, 1) * (gain * sy * sx),
            )
            found = _line(across, along)
            best[x] = found if found > best[x] else best[x]


def raise_to_ridges(result: Array, smooth: Array, scales: Sequence[float], gain: float) -> None:
    """Raise `result` to the measure of `smooth`, wherever that is higher. Both have one type."""
    padding = Padding(smooth.shape, (1,) * smooth.ndim)
    padded, starts = padding.padded(smooth, np.nan).ravel(), padding.row_starts()
    rows, factors = result.reshape(starts.size, -1), np.array(scales, float)

    def work(start: int, stop: int) -> None:
        band = slice(start, stop)
        _raise_to_ridges(padded, starts[band], padding.strides, factors, gain, rows[band])

    run_bands(work, starts.size, result.size)
