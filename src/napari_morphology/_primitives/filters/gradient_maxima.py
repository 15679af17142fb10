"""Non-maximum suppression of the gradient, for Canny's detector."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._core.threads import run_tasks

# Such a tile, and all that scikit-image makes of it, stays in the cache.
_SIDE = 350
# A maximum depends on the gradients beside it, and the outermost pixels have none.
_MARGIN = 3


def gradient_maxima(smooth: Array, inside: Array | None, low: float) -> Array:
    """Those of a plane that are at least `low` high, within `inside` or else everywhere.

    By scikit-image's detector, a tile at a time. It takes the pixels for square.
    """
    from skimage import feature  # Slow to import.

    maxima = np.empty(smooth.shape, bool)

    def find(corner: tuple[int, ...]) -> None:
        wide = tuple(slice(max(0, at - _MARGIN), at + _SIDE + _MARGIN) for at in corner)
        own = tuple(slice(min(at, _MARGIN), min(at, _MARGIN) + _SIDE) for at in corner)
        mask = None if inside is None else inside[wide]
        found = feature.canny(smooth[wide], 0, low, low, mask, mode="nearest")
        maxima[tuple(slice(at, at + _SIDE) for at in corner)] = found[own]

    run_tasks(find, list(product(*(range(0, n, _SIDE) for n in smooth.shape))), smooth.size)
    return maxima


def maxima_along(uphill: Sequence[Array], slopes: Array, inside: Array, low: float) -> Array:
    """The same rule for any direction across the edge: `uphill` has it for each axis, in pixels."""
    from scipy import ndimage  # Slow to import.

    maxima = ndimage.binary_erosion(inside, np.ones((3, 3))) & (slopes >= low) & (slopes > 0)
    for top in range(0, len(maxima), _SIDE):
        checkpoint()
        places = np.argwhere(maxima[top : top + _SIDE]).T + np.array([[top], [0]])
        at = tuple(places)
        steps = np.array([each[at] for each in uphill])
        steps /= np.maximum(np.abs(steps).max(axis=0), np.finfo(steps.dtype).tiny)
        beside = [ndimage.map_coordinates(slopes, places + s, order=1) for s in (steps, -steps)]
        maxima[at] = slopes[at] >= np.maximum(*beside)
    return maxima
