"""Geodesic influence zones: each pixel takes the id at the far end of its shortest path.

The lengths of the paths are given. In their order, a pixel takes the lowest id among the neighbours
through which a shortest path comes.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..jit import kernel
from ..simd.intrinsics import is_set
from ..simd.padding import Padding

# Two paths with the same steps in another order differ by rounding, and must still tie.
_ROUNDING = 1 + 1e-12


@kernel
def _inherit(
    distances: Array, order: Array, offsets: Array, lengths: Array, ranks: Array, cancel: CancelFlag
) -> None:
    """Set `ranks` at the pixels in `order`, (s,), which is that of their distances.

    distances, ranks: (n,), a flat frame with a margin at the distance inf. A rank is its highest
        value where it is not yet known.
    offsets, lengths: (k,), to each neighbour.
    """
    for pixel in order:
        if is_set(cancel):
            return
        for k in range(offsets.size):
            other = pixel + offsets[k]
            if distances[other] + lengths[k] <= distances[pixel] * _ROUNDING:
                ranks[pixel] = min(ranks[pixel], ranks[other])


def geodesic_zones(
    labels: Array, distances: Array, neighbours: Element, spacing: Sequence[float]
) -> Array:
    """The id nearest to each pixel, or 0. `distances` are the `path_lengths` from the labels."""
    padding, sources = Padding(labels.shape, (1,) * labels.ndim), distances == 0
    ids, own = np.unique(labels[sources], return_inverse=True)
    ranks, flat = np.full(padding.shape, ids.size), padding.padded(distances, np.inf).ravel()
    ranks[padding.inner][sources] = own
    reached = np.flatnonzero((flat > 0) & (flat < np.inf))
    offsets = neighbours.offsets[neighbours.offsets.any(axis=1)]
    _inherit(
        flat,
        reached[np.argsort(flat[reached])],
        padding.flat_offsets(offsets),
        np.linalg.norm(offsets * spacing, axis=1),
        ranks.ravel(),
        cancel_flag(),
    )
    checkpoint()
    return np.append(ids, ids.dtype.type(0))[ranks[padding.inner]]
