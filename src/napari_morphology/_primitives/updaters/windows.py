"""The boxes in which an update is tried before the whole image is computed."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.space.boxes import Box, shape_of

FIRST_MARGIN = 16
# Boxes double up to this fraction of the image, so failed tries cost less than one whole run.
_SMALL_SHARE = 1 / 6


def is_small(box: Box, shape: Sequence[int]) -> bool:
    return math.prod(shape_of(box)) <= _SMALL_SHARE * math.prod(shape)


def rim_of(box: Box, shape: Sequence[int], reach: Sequence[int]) -> Array:
    """Mark the pixels of the box that are within `reach` of an image pixel outside the box."""
    rim = np.zeros(shape_of(box), bool)
    for axis, (part, length, far) in enumerate(zip(box, shape, reach, strict=True)):
        along = rim.swapaxes(axis, 0)
        along[:far] |= part.start > 0
        along[::-1][:far] |= part.stop < length
    return rim
