"""The eigenvalues of small symmetric matrices, in closed form and in rising order."""

import math
from typing import Any

from numba import njit

#: As `inner_kernel`, but copied into its caller however long it is. A call in a loop would keep
#: the compiler from working on many pixels at once.
inlined: Any = njit(error_model="numpy", forceinline=True)


@inlined
def eigenvalues_2d(yy: float, xx: float, yx: float) -> tuple[float, float]:
    mean, half = (yy + xx) / 2, (yy - xx) / 2
    spread = math.sqrt(half * half + yx * yx)
    return mean - spread, mean + spread


@inlined
def _third_of_angle(cosine: float) -> tuple[float, float]:
    """Return the cosine and the sine of a third of the angle whose `cosine` is from 0 to 1.

    The first is a root of 4x³ − 3x = `cosine`. A cubic guesses it to 4e-5, and two of Newton's
    steps make it exact. Unlike `acos` and `cos`, that can be done for many pixels at once.
    """
    x = 0.86606 + cosine * (0.1654 + cosine * (-0.04088 + cosine * 0.00944))
    x -= (x * (4 * x * x - 3) - cosine) / (12 * x * x - 3)
    x -= (x * (4 * x * x - 3) - cosine) / (12 * x * x - 3)
    return x, math.sqrt((1 - cosine) * (1 + cosine)) / (4 * x * x - 1)


@inlined
def eigenvalues_3d(
    zz: float, yy: float, xx: float, zy: float, zx: float, yx: float
) -> tuple[float, float, float]:
    """Follow Smith, "Eigenvalues of a symmetric 3 × 3 matrix" (1961)."""
    mean = (zz + yy + xx) / 3
    zz, yy, xx = zz - mean, yy - mean, xx - mean
    spread = math.sqrt((zz * zz + yy * yy + xx * xx + 2 * (zy * zy + zx * zx + yx * yx)) / 6)
    determinant = zz * (yy * xx - yx * yx) - zy * (zy * xx - yx * zx) + zx * (zy * yx - yy * zx)
    cosine = determinant / (2 * spread * spread * spread)
    cos, sin = _third_of_angle(abs(cosine) if abs(cosine) < 1 else 1.0)
    along, across = spread * cos, math.sqrt(3) * spread * sin
    if cosine >= 0:
        return mean - along - across, mean - along + across, mean + 2 * along
    return mean - 2 * along, mean + along - across, mean + along + across
