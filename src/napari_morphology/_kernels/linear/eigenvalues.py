"""The eigenvalues of small symmetric matrices, in closed form and in rising order."""

import math

from ..jit import inner_kernel


@inner_kernel
def eigenvalues_2d(yy: float, xx: float, yx: float) -> tuple[float, float]:
    mean, half = (yy + xx) / 2, (yy - xx) / 2
    spread = math.sqrt(half * half + yx * yx)
    return mean - spread, mean + spread


@inner_kernel
def eigenvalues_3d(
    zz: float, yy: float, xx: float, zy: float, zx: float, yx: float
) -> tuple[float, float, float]:
    """As in Smith, "Eigenvalues of a symmetric 3 × 3 matrix" (1961)."""
    mean = (zz + yy + xx) / 3
    zz, yy, xx = zz - mean, yy - mean, xx - mean
    spread = math.sqrt((zz * zz + yy * yy + xx * xx + 2 * (zy * zy + zx * zx + yx * yx)) / 6)
    determinant = zz * (yy * xx - yx * yx) - zy * (zy * xx - yx * zx) + zx * (zy * yx - yy * zx)
    cosine = determinant / (2 * spread * spread * spread)
    angle = math.acos((cosine if cosine < 1 else 1.0) if cosine > -1 else -1.0) / 3
    along, across = spread * math.cos(angle), math.sqrt(3) * spread * math.sin(angle)
    return mean - along - across, mean - along + across, mean + 2 * along
