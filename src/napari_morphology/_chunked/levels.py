"""The range and the automatic threshold of a dask frame."""

import math
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._core.arrays import Array, limits
from .._core.jobs import part
from .._primitives import thresholds
from .blocks import fold_blocks


def finite_range(image: da.Array) -> tuple[Any, Any, bool]:
    """The lowest and the highest finite value, and whether there is a −inf."""

    def of_block(block: Array) -> tuple[Any, Any, bool]:
        return *thresholds.finite_range(block), block.dtype.kind == "f" and -math.inf in block

    def join(a: Any, b: Any) -> tuple[Any, Any, bool]:
        return min(a[0], b[0]), max(a[1], b[1]), a[2] or b[2]

    return fold_blocks(of_block, join, image)


def automatic_level(image: da.Array, method: str) -> Any:
    def counts_between(low: Any, high: Any) -> Array:
        count = partial(thresholds.histogram, low=low, high=high, method=method)
        return fold_blocks(count, np.add, image)

    if image.dtype.kind != "f" and image.itemsize <= 2:
        # With a bin for every value of the type, one pass gives the range too.
        bottom, top = map(int, limits(image.dtype))
        counts = counts_between(bottom, top)
        first, last = np.flatnonzero(counts)[[0, -1]].tolist()
        if first == last:
            return thresholds.level_without_range(bottom + last, False)
        return thresholds.level_of(counts[first : last + 1], bottom + first, bottom + last, method)
    with part(0, 2):
        low, high, has_minus_infinity = finite_range(image)
    if not low < high:
        return thresholds.level_without_range(high, has_minus_infinity)
    with part(1, 2):
        return thresholds.level_of(counts_between(low, high), low, high, method)
