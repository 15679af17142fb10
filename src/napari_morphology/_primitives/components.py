"""Connected components."""

import numpy as np

from .._core.arrays import Array, label_type
from .objects import Groups


def components(image: Array, connectivity: int | None = None, *, first: int = 1) -> Array:
    """Number the connected pieces of a mask, or of each id, from `first` in raster order."""
    pieces = Groups.of_pieces(image, connectivity)
    return pieces.runs.paint(np.zeros(image.shape, label_type(image.size)), pieces.numbers + first)


def with_ids(objects: Array) -> Array:
    """Labels as they are, and a mask with its pieces numbered."""
    return components(objects) if objects.dtype == np.bool_ else objects
