"""Otsu's level in a histogram, in two passes and with no intermediate array but one.

See Otsu, "A threshold selection method from gray-level histograms" (1979). The sizes of the classes
are float32, as in scikit-image, so that the two agree where several levels are almost equally good.
"""

import numpy as np

from ..._core.arrays import Array
from ..jit import kernel


@kernel
def _best_split(counts: Array, centres: Array, brighter: Array) -> int:
    """`counts` is (n,) float32, `centres` (n,) float64, and `brighter` (n, 2) float64 scratch."""
    pixels, total = np.float32(0), 0.0
    for k in range(counts.size - 1, 0, -1):
        pixels, total = pixels + counts[k], total + counts[k] * centres[k]
        brighter[k - 1, 0], brighter[k - 1, 1] = pixels, total / pixels
    pixels, total, best, highest = np.float32(0), 0.0, 0, -1.0
    for k in range(counts.size - 1):
        pixels, total = pixels + counts[k], total + counts[k] * centres[k]
        contrast = total / pixels - brighter[k, 1]
        variance = pixels * np.float32(brighter[k, 0]) * (contrast * contrast)
        if variance > highest:
            best, highest = k, variance
    return best


def otsu_split(counts: Array, centres: Array) -> int:
    """Return the last bin of the dark class. Requires pixels in the first and the last bin."""
    return int(_best_split(counts.astype(np.float32), centres, np.empty((counts.size, 2))))
