"""Erosion and dilation by a footprint with heights, one shifted row at a time.

This is the definition itself (Gonzalez and Woods, *Digital Image Processing*, 3rd edition, section
9.6.1), with saturation for integers.
"""

import numpy as np

from ..._core.arrays import Array, as_volume, invert, limits, missing
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import kernel
from ..simd.intrinsics import is_set


@kernel
def _erode_rows(
    image: Array,
    offsets: Array,
    terms: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Lower some rows of the volume `result` to the shifted rows of `image`, of the same shape.

    offsets: (k, 3), the pixels of the footprint along Z, Y and X.
    terms: (k, 3), for each a range to which a value is clipped, and then what is added to it.

    Requires ranges in which that sum cannot wrap.
    """
    depth, height, width = image.shape
    word = image.dtype.type
    for row in range(start, stop):
        if is_set(cancel):
            return
        z, y = row // height, row % height
        for k in range(len(offsets)):
            from_z, from_y, shift = z + offsets[k, 0], y + offsets[k, 1], offsets[k, 2]
            if 0 <= from_z < depth and 0 <= from_y < height and abs(shift) < width:
                source = image[from_z, from_y, max(0, shift) : width + min(0, shift)]
                target = result[z, y, max(0, -shift) :]
                low, high, term = terms[k, 0], terms[k, 1], terms[k, 2]
                for i in range(source.size):
                    value = word(min(max(source[i], low), high) + term)
                    # False for NaN, which so takes no part.
                    target[i] = value if source[i] == source[i] and value < target[i] else target[i]


def _terms(heights: Array, dtype: np.dtype) -> Array:
    low, high = limits(dtype)
    if dtype.kind == "f":
        largest = np.finfo(dtype).max
        return np.array([(low, high, -h) for h in np.clip(heights, -largest, largest)], dtype)
    terms = [max(low - high, min(high - low, -round(h))) for h in heights.tolist()]
    span = high - low + 1
    rows = [(low - min(0, s), high - max(0, s), (s - low) % span + low) for s in terms]
    return np.array(rows, dtype)


def nonflat_filter(image: Array, element: Element, *, highest: bool) -> Array:
    """The lowest of `image[x + s] − b(s)`, or the `highest` of `image[x + s] + b(s)`.

    For integers the heights are rounded and the result saturates. Requires a clean gray image.
    """
    if highest:
        return invert(nonflat_filter(invert(image), element, highest=False))
    element = element.with_ndim(3)
    assert element.heights is not None
    heights, which = np.unique(element.heights[element.mask], return_inverse=True)
    offsets, terms = np.ascontiguousarray(element.offsets), _terms(heights, image.dtype)[which]
    result, cancel = np.full_like(image, limits(image.dtype)[1]), cancel_flag()
    volume, target = as_volume(image), as_volume(result)
    run_bands(
        lambda start, stop: _erode_rows(volume, offsets, terms, target, start, stop, cancel),
        image.size // image.shape[-1],
        image.size * len(offsets),
    )
    gaps = missing(image)
    if gaps is not None:
        result[gaps] = np.nan
    return result
