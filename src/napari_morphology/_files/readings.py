"""Taking stored pixels as a mask, as labels or as gray values."""

from typing import Any

import numpy as np

from .._core.arrays import Array, as_objects, foreground, is_lazy, is_two_valued, limits
from .._core.errors import MorphologyError, bad_argument

READINGS = ("auto", "binary", "labels", "gray", "objects")

# Fewer pairs of touching pixels than this say nothing about the kind of an image.
_ENOUGH_PAIRS = 100
# The viewer asks at each change of the selection, so only some rows are looked at.
_ROWS_AN_AXIS = 64
# One object has this share of its pixels in its largest component, and only a few specks beside it.
_MAIN_COMPONENT, _MOST_PIECES = 0.8, 10


def read_pixels(data: Any, labels: bool, reading: str) -> tuple[Any, bool]:
    """Return the pixels under a reading, and whether they are labels. Lazy pixels stay lazy."""
    if reading not in READINGS:
        raise bad_argument("read", reading, f"choose from {', '.join(READINGS)}")
    if data.dtype == np.bool_ or reading == "gray":
        return data, False
    if reading == "binary":
        return foreground(data), False
    may_be_mask = reading != "labels" and not labels and _is_mask(data)
    if may_be_mask and not (reading == "objects" and _is_one_id(data)):
        return foreground(data), False
    if reading == "auto" and not labels:
        return data, False
    if reading == "objects" and not labels and looks_gray(data):
        raise MorphologyError(
            "The image holds gray values, but a mask or labels are needed here. Threshold the "
            "image first. If it is already segmented, set read to labels or binary for this "
            "input."
        )
    if data.dtype.kind == "f" and is_lazy(data):
        return data.map_blocks(_as_ids, dtype=np.int64), True
    return _as_ids(data), True


def in_memory(data: Any) -> Array:
    """Return `data` as a NumPy array, computed under the current job if it is lazy."""
    if not is_lazy(data):
        return data
    from .._chunked.engine.cluster import compute  # dask is slow to import.

    return compute(data)


def _as_ids(data: Array) -> Array:
    return as_objects("The image", data)


def _sample(data: Any) -> Array:
    """Return a sample: all of an array in memory, or the middle chunk of a lazy one."""
    if is_lazy(data):
        return in_memory(data.blocks[tuple(count // 2 for count in data.numblocks)])
    return data


def _is_mask(data: Any) -> bool:
    if not is_lazy(data):
        return is_two_valued(data)
    if np.unique(_sample(data)).size > 2:
        return False
    top = in_memory(data.max(keepdims=True)).item()
    two_valued = ((data == 0) | (data == top)).all(keepdims=True) & ~data.all(keepdims=True)
    return bool(top > 0 and in_memory(two_valued).item())


def _is_one_id(data: Any) -> bool:
    """Return whether the only non-zero value is the id of an object, not the value of a mask."""
    from scipy import ndimage  # Slow to import.

    top = in_memory(data.max(keepdims=True)).item()
    if top in (255, 65535, limits(data.dtype)[1]) or top % 1:
        return False
    if top == 1 and (is_lazy(data) or data.dtype.kind == "f" or data.dtype.itemsize == 1):
        return False
    components = ndimage.label(_sample(data), np.ones((3,) * data.ndim))[0]
    sizes = np.bincount(components.ravel())[1:]
    if top == 1:  # As one component, it gives the same figures either way.
        return sizes.size == 1
    return bool(
        sizes.size <= _MOST_PIECES and sizes.max(initial=0) >= _MAIN_COMPONENT * sizes.sum()
    )


def looks_gray(data: Any) -> bool:
    """Guess whether `data` is a gray image.

    In labels, most pixels equal their neighbour. In a gray image, few do.
    """
    sample = _sample(data)
    rows = sample[tuple(slice(None, None, max(1, n // _ROWS_AN_AXIS)) for n in sample.shape[:-1])]
    left, right = rows[..., :-1], rows[..., 1:]
    inside = (left != 0) & (right != 0)
    pairs = np.count_nonzero(inside)
    return bool(pairs >= _ENOUGH_PAIRS and np.count_nonzero(inside & (left != right)) > pairs / 2)
