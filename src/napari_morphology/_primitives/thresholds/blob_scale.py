"""The size of the bright objects in an image, from its scale space.

The scale-normalised Laplacian of Gaussian responds most strongly to a disk of radius ``√2 σ``. Here
it is a difference of Gaussians on a pyramid, and its response is pooled over whole planes.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..filters.smoothing import gaussian_inside

_SCALES_AN_OCTAVE = 4
_STEP = 2 ** (1 / _SCALES_AN_OCTAVE)
_FIRST_DIAMETER = 2 * math.sqrt(2 * _STEP)
# Noise and gentle hills respond equally with both signs. Their strength is 0.86 times their energy.
_SYMMETRIC = 0.9
# At a sixth of their size, disks keep about 0.15 of their strength, and a glow keeps 0.02.
_FINER, _SHARP = 10, 0.06


def blob_diameter(planes: Sequence[Array]) -> float | None:
    """Return the diameter in pixels, or None if no size stands out.

    The planes must be finite and have one shape.
    """
    moments = np.mean([list(_moments(plane)) for plane in planes], axis=0).reshape(-1, 2)
    energy, strength = moments[:, 0], moments[:, 1] ** (2 / 3)
    diameters = _FIRST_DIAMETER * _STEP ** np.arange(len(moments))

    def is_glow(at: int) -> bool:
        finer, share = at - _FINER, diameters[at] / min(planes[0].shape)
        if finer < _SCALES_AN_OCTAVE or share < 0.25:
            return False
        noise = 3 * strength[0] / _STEP ** (2 * finer)
        return bool(share > 0.8 or strength[finer] - noise < _SHARP * strength[at])

    peaks = [
        at
        for at in range(1, len(strength) - 1)
        if strength[at - 1] < strength[at] >= strength[at + 1] and not is_glow(at)
    ]
    if not peaks:
        return None
    # The root favours objects over the colonies that they form.
    excess = (strength - _SYMMETRIC * energy).clip(0) / np.sqrt(diameters)
    best = max(peaks, key=lambda at: (excess[at], strength[at]))
    before, top, after = strength[best - 1 : best + 2]
    return float(diameters[best] * _STEP ** ((after - before) / (4 * top - 2 * (before + after))))


def _moments(plane: Array) -> Iterator[tuple[float, float]]:
    """Yield, for each scale, the response's mean square and the mean cube of its bright part."""
    smooth, sigma = gaussian_inside(plane, 1, (1, 1)), 1.0
    while 2 * sigma < min(smooth.shape):
        checkpoint()
        next_one = gaussian_inside(smooth, sigma * math.sqrt(_STEP**2 - 1), (1, 1))
        response = (smooth - next_one).astype(np.float64).ravel()
        square = response * response
        yield square.mean(), (square * response.clip(0)).mean()
        smooth, sigma = next_one, sigma * _STEP
        if sigma > 2.8:
            smooth, sigma = smooth[::2, ::2].copy(), sigma / 2


def without_hot_pixels(plane: Array) -> Array:
    """Clip each pixel to its highest of four neighbours, and fill missing data with the median."""
    values = plane.astype(np.float32, order="C")
    if not (finite := np.isfinite(values)).all():
        values[~finite] = np.median(values[finite]) if finite.any() else 0
    around = np.pad(values, 1, "reflect")
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    return np.minimum(values, np.maximum(np.maximum(*sides[:2]), np.maximum(*sides[2:])))
