"""Connected components."""

import numpy as np

from ..._core.arrays import Array
from .choosing import Groups


def components(image: Array, connectivity: int | None = None, *, first: int = 1) -> Array:
    """Number the components of a mask, or of each id, from `first` in raster order."""
    found = Groups.of_components(image, connectivity)
    return found.runs.numbered(found.numbers, first)


def with_ids(objects: Array) -> Array:
    """Labels as they are, and a mask with its connected components numbered."""
    return components(objects) if objects.dtype == np.bool_ else objects


def connected(pairs: Array, count: int) -> Array:
    """The connected component of each of `count` vertices, given the (n, 2) edges."""
    from scipy import sparse  # Slow to import.

    graph = sparse.coo_array((np.ones(len(pairs), bool), pairs.T), (count, count))
    return sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
