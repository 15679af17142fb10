"""Non-maximum suppression of the gradient on uneven pixels, for Canny's detector."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint

_ROWS_AT_ONCE = 350


def maxima_along(uphill: Sequence[Array], slopes: Array, inside: Array, low: float) -> Array:
    """Return the maxima of `slopes` from `low` on, along `uphill`, which is in pixels."""
    from scipy import ndimage  # Slow to import.

    maxima = ndimage.binary_erosion(inside, np.ones((3, 3))) & (slopes >= low) & (slopes > 0)
    for top in range(0, len(maxima), _ROWS_AT_ONCE):
        checkpoint()
        places = np.argwhere(maxima[top : top + _ROWS_AT_ONCE]).T + np.array([[top], [0]])
        at = tuple(places)
        steps = np.array([each[at] for each in uphill])
        steps /= np.maximum(np.abs(steps).max(axis=0), np.finfo(steps.dtype).tiny)
        beside = [ndimage.map_coordinates(slopes, places + s, order=1) for s in (steps, -steps)]
        maxima[at] = slopes[at] >= np.maximum(*beside)
    return maxima
