"""Connected components."""

import numpy as np

from .._core.arrays import Array, label_type
from .._core.elements import Element


def components(image: Array, connectivity: int | None = None) -> Array:
    """Number the connected pieces of a mask, or of each id, from 1 in raster order."""
    from scipy import ndimage  # Both libraries are slow to import.
    from skimage import measure

    dtype = label_type(image.size)
    if image.dtype == np.bool_:
        structure = Element.neighbourhood(image.ndim, connectivity).mask
        return ndimage.label(image, structure, output=dtype)[0]
    ids = image.view(np.int64) if image.dtype == np.uint64 else image
    pieces = measure.label(np.atleast_2d(ids), connectivity=connectivity or image.ndim)
    return pieces.astype(dtype, copy=False).reshape(image.shape)
