"""The rules for pixel types: what comes in, what kernels see, and arithmetic that never wraps."""

import math
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .errors import MorphologyError, bad_argument
from .pointwise import in_bands
from .threads import run_bands

Array = NDArray[Any]
Reading = Literal["binary", "labels", "gray"]

# Most arrays that differ do so early.
_COMPARED_AT_ONCE = 2**17


def is_lazy(value: object) -> bool:
    """Return whether `value` is a dask, zarr or similar array, which must not be loaded whole."""
    return getattr(value, "chunks", None) is not None and hasattr(value, "dtype")


def as_input(name: str, value: Any) -> Any:
    """Return `value` as an array of real numbers. A lazy array stays as it is."""
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise MorphologyError(
            f"{name} is a masked array, which cannot be used. Mark the missing pixels as NaN "
            "instead."
        )
    try:
        array = value if is_lazy(value) else np.asarray(value)
    except (ValueError, TypeError) as error:
        raise bad_argument(name, value, "give a rectangular array of numbers") from error
    if array.ndim == 0:
        raise bad_argument(name, value, "give an array with at least one axis")
    if array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        raise MorphologyError(
            f"{name} has the type {array.dtype}, which cannot be used. Convert it to bool, to "
            "integers, or to float16, float32 or float64."
        )
    return array


def _has_odd_bytes(mask: Array) -> bool:
    return max(run_bands(lambda a, b: mask[a:b].max(initial=0), len(mask), mask.size // 64)) > 1


@cache
def _clean_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    native = np.dtype(f"{dtype.kind}{dtype.itemsize}")
    return np.dtype(np.float32) if native == np.float16 else native


def clean(array: Array) -> Array:
    """Return `array` as the kernels expect it: C order, native bytes, writable, and True as 1."""
    if array.dtype.kind == "b" and _has_odd_bytes(np.atleast_1d(array).view(np.uint8)):
        array = array.view(np.uint8) != 0
    dtype = _clean_type(array.dtype)
    if array.dtype is dtype and array.flags.carray and type(array) is np.ndarray:
        return array
    return np.require(array, dtype, ["C", "A", "W", "E"])


def missing(array: Array) -> Array | None:
    """Return a mask of the NaN pixels, or None if there are none."""
    if array.dtype.kind == "f" and np.isnan(array.min(initial=0)):
        return np.isnan(array)
    return None


def are_equal(one: Array, other: Array) -> bool:
    """Return whether two arrays of one shape and type are equal. NaN counts as equal to NaN."""
    one, other = one.ravel(), other.ravel()
    for start in range(0, one.size, _COMPARED_AT_ONCE):
        first, second = (each[start : start + _COMPARED_AT_ONCE] for each in (one, other))
        if not np.array_equal(first, second, equal_nan=one.dtype.kind == "f"):
            return False
    return True


def foreground(array: Array) -> Array:
    """Return a mask of the pixels that are neither zero nor NaN."""
    if array.dtype == np.bool_:
        return array
    return np.abs(array) > 0 if array.dtype.kind == "f" else array != 0


def refuse_nan(name: str, array: Array) -> None:
    gaps = missing(array)
    if gaps is not None:
        raise MorphologyError(
            f"{name} has {np.count_nonzero(gaps):,} NaN pixels, and this operation cannot leave "
            "them out. Replace them with a number first."
        )


def as_objects(name: str, array: Array) -> Array:
    """Return `array` as bool or integer ids. Floats are accepted if they are whole numbers."""
    if array.dtype.kind != "f":
        return array
    refuse_nan(name, array)
    unfit = (array != np.rint(array)) | (np.abs(array) >= 2.0**63)
    if unfit.any():
        raise MorphologyError(
            f"{name} holds gray values such as {array[unfit][0]:g}, but this operation needs "
            "objects. Use Threshold first, or give a mask or labels."
        )
    return array.astype(np.int64)


def is_two_valued(array: Array) -> bool:
    """Return whether `array` holds just 0 and one positive value, as a 0/255 mask does."""
    sample = array[tuple(slice(None, None, max(1, length // 32)) for length in array.shape)]
    if np.unique(sample).size > 2:
        return False
    top = array.max(initial=0)
    return bool(top > 0 and ((array == 0) | (array == top)).all() and not array.all())


def label_type(count: int) -> np.dtype[Any]:
    """Return a type for new labels that can hold `count` ids."""
    return np.dtype(np.int32 if count < 2**31 - 1 else np.int64)


def limits(dtype: DTypeLike) -> tuple[Any, Any]:
    """Return the lowest and the highest value of a type, as Python numbers."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return False, True
    if dtype.kind == "f":
        return -math.inf, math.inf
    integers = np.iinfo(dtype.str)
    return int(integers.min), int(integers.max)


def saturate(array: Array, dtype: DTypeLike) -> Array:
    """Convert `array` to `dtype`, rounded and clipped to its range. For integers, NaN becomes 0."""
    dtype = np.dtype(dtype)
    if array.dtype == dtype:
        return array
    if dtype.kind == "b":
        return foreground(array)
    if dtype.kind == "f" or array.dtype.kind == "b":
        with np.errstate(over="ignore"):
            return array.astype(dtype)
    low, high = limits(dtype)
    if array.dtype.kind != "f":
        own_low, own_high = limits(array.dtype)
        return np.clip(array, max(low, own_low), min(high, own_high)).astype(dtype)
    whole = np.rint(array, dtype=np.float64)
    # `high` may round up as a float, so the top is set after the cast.
    result = np.where((whole > low) & (whole < float(high)), whole, 0).astype(dtype)
    result[whole <= low] = low
    result[whole >= float(high)] = high
    return result


def invert(array: Array) -> Array:
    """Reverse the order of the values, in the same type. Doing it twice restores `array`."""
    return in_bands(
        np.negative if array.dtype.kind == "f" else np.invert, np.empty_like(array), array
    )


def difference(upper: Array, lower: Array, out: Array | None = None) -> Array:
    """Return `upper − lower`, which must have one type.

    Integers come back unsigned and stop at 0. inf − inf is 0.

    The result takes the memory of `out`, which may be `lower`.
    """
    result = in_bands(_subtract, np.empty_like(upper) if out is None else out, upper, lower)
    return result.view(f"u{upper.itemsize}") if upper.dtype.kind == "i" else result


def _subtract(upper: Array, lower: Array, out: Array) -> None:
    if upper.dtype.kind == "b":
        np.greater(upper, lower, out=out)
    elif upper.dtype.kind == "f":
        equal = upper == lower
        with np.errstate(over="ignore", invalid="ignore"):
            np.subtract(upper, lower, out=out)
        out[equal] = 0
    else:
        np.subtract(upper, np.minimum(upper, lower, out=out), out=out)


def lowered(array: Array, amount: float) -> Array:
    """Return `array − amount`, for `amount` ≥ 0. Integers fall by its whole part and saturate."""
    if array.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return array - min(float(amount), float(np.finfo(array.dtype).max))
    if array.dtype.kind == "b":
        return array & (amount < 1)
    low, high = limits(array.dtype)
    step = min(int(amount), high - low)
    result = np.maximum(array, array.dtype.type(low + step))
    unsigned = result.view(f"u{array.itemsize}")
    unsigned -= unsigned.dtype.type(step)
    return result


def without_bool(array: Array) -> Array:
    """Return a mask as a view of bytes, as kernels need it, and any other array as it is."""
    return array.view(np.uint8) if array.dtype == np.bool_ else array


def as_volume(array: Array) -> Array:
    """Return a 3D view with leading axes of length 1, so that one kernel serves 1D to 3D."""
    return array[(np.newaxis,) * (3 - array.ndim)]
