"""How much a smoothed image curves as a bright line or tube does, from its Hessian.

The measure is that of Sato et al., "Three-dimensional multi-scale line filter for segmentation and
visualization of curvilinear structures in medical images" (1998), with an exponent of 1. The
derivatives are differences between neighbours, so one smoothing serves them all.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import Pointer, pointer
from ..simd.padding import Padding
from .eigenvalues import eigenvalues_2d, eigenvalues_3d, inlined

# A line that grows brighter both ways, as between two beads, loses only this share of that curve.
_SADDLE = 0.25

#: The flat steps along Z and Y, which are 0 for an axis that the image lacks.
_Strides = tuple[int, int]
#: The factors for a derivative along Z, Y and X.
_Scales = tuple[float, float, float]


@inlined
def _second(values: Pointer, x: int, step: int) -> float:
    """Return the second difference, or 0 where one of its pixels is not finite."""
    own = np.float64(values[x])
    total = (values[x - step] - own) + (values[x + step] - own)
    return total if total - total == 0 else 0.0


@inlined
def _mixed(values: Pointer, x: int, one: int, other: int) -> float:
    """Return the mixed difference, or 0 where one of its corners is not finite."""
    ahead = np.float64(values[x + one + other]) - values[x + one - other]
    total = ahead - (np.float64(values[x - one + other]) - values[x - one - other])
    return total / 4 if total - total == 0 else 0.0


@inlined
def _in_plane(values: Pointer, x: int, strides: _Strides, scales: _Scales, gain: float) -> Any:
    """Return the two curvatures at a pixel, in rising order."""
    (_, row), (_, sy, sx) = strides, scales
    return eigenvalues_2d(
        _second(values, x, row) * (gain * sy * sy),
        _second(values, x, 1) * (gain * sx * sx),
        _mixed(values, x, row, 1) * (gain * sy * sx),
    )


@inlined
def _in_volume(values: Pointer, x: int, strides: _Strides, scales: _Scales, gain: float) -> Any:
    """Return the three curvatures at a voxel, in rising order."""
    (plane, row), (sz, sy, sx) = strides, scales
    return eigenvalues_3d(
        _second(values, x, plane) * (gain * sz * sz),
        _second(values, x, row) * (gain * sy * sy),
        _second(values, x, 1) * (gain * sx * sx),
        _mixed(values, x, plane, row) * (gain * sz * sy),
        _mixed(values, x, plane, 1) * (gain * sz * sx),
        _mixed(values, x, row, 1) * (gain * sy * sx),
    )


@inlined
def _line(across: float, along: float) -> float:
    """Return the measure for the curvatures across and along a line."""
    return -across + (along if along < 0 else -_SADDLE * along)


@kernel
def _raise_to_ridges(
    smooth: Array, starts: Array, strides: _Strides, scales: _Scales, gain: float, result: Array
) -> None:
    """Raise `result`, which is (rows, width), to the measure times the size of `gain`.

    smooth: flat, with a margin of 1. `starts` has the first pixel of each row in it.
    gain: negative for dark lines.
    """
    ndim, width, sx = 1 + (strides[0] > 0) + (strides[1] > 0), result.shape[1], scales[2]
    for index in range(starts.size):
        values, best = pointer(smooth, starts[index]), pointer(result, index * width)
        for x in range(width if ndim == 1 else 0):
            found = -_second(values, x, 1) * gain * sx * sx
            best[x] = found if found > best[x] else best[x]
        for x in range(width if ndim == 2 else 0):
            across, along = _in_plane(values, x, strides, scales, gain)
            found = _line(across, along)
            best[x] = found if found > best[x] else best[x]
        for x in range(width if ndim == 3 else 0):
            _, across, along = _in_volume(values, x, strides, scales, gain)
            found = _line(across, along)
            best[x] = found if found > best[x] else best[x]


@kernel
def _write_curvatures(
    smooth: Array,
    starts: Array,
    strides: _Strides,
    scales: _Scales,
    gain: float,
    across: Array,
    along: Array,
) -> None:
    """Write what `curvatures` returns. The arguments are as for `_raise_to_ridges`, in 2D or 3D."""
    ndim, width = 2 + (strides[0] > 0), across.shape[1]
    for index in range(starts.size):
        values = pointer(smooth, starts[index])
        lowest, highest = pointer(across, index * width), pointer(along, index * width)
        for x in range(width if ndim == 2 else 0):
            lowest[x], highest[x] = _in_plane(values, x, strides, scales, gain)
        for x in range(width if ndim == 3 else 0):
            one, other, highest[x] = _in_volume(values, x, strides, scales, gain)
            lowest[x] = (one + other) / 2


def _by_rows(
    work: Any, smooth: Array, scales: Sequence[float], gain: float, *results: Array
) -> None:
    padding = Padding(smooth.shape, (1,) * smooth.ndim)
    padded, starts = padding.padded(smooth, np.nan), padding.row_starts()
    # The margin continues the curve, so the border has the curvature of the pixels next to it.
    for axis, length in enumerate(smooth.shape):
        for lines in (padded.swapaxes(0, axis), padded.swapaxes(0, axis)[::-1]):
            with np.errstate(all="ignore"):
                lines[0] = 3 * (lines[1] - lines[2]) + lines[3] if length > 2 else lines[1]
    strides = (0, 0, *padding.strides[:-1].tolist())[-2:]
    factors = (0.0, 0.0, *map(float, scales))[-3:]

    def band(start: int, stop: int) -> None:
        rows = (each.reshape(starts.size, -1)[start:stop] for each in results)
        work(padded.ravel(), starts[start:stop], strides, factors, gain, *rows)

    run_bands(band, starts.size, smooth.size)


def raise_to_ridges(result: Array, smooth: Array, scales: Sequence[float], gain: float) -> None:
    """Raise `result` to the measure of `smooth`, wherever that is higher. Both have one type."""
    _by_rows(_raise_to_ridges, smooth, scales, gain, result)


def curvatures(smooth: Array, scales: Sequence[float], gain: float) -> tuple[Array, Array]:
    """Return the mean curvature across a bright line through each pixel, and the one along it."""
    across, along = np.empty_like(smooth), np.empty_like(smooth)
    _by_rows(_write_curvatures, smooth, scales, gain, across, along)
    return across, along
