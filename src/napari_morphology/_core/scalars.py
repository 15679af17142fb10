"""Checks of numbers and of lists of numbers."""

import math
import sys
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import bad_argument


def as_number(
    name: str,
    value: Any,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    *,
    integer: bool = False,
) -> Any:
    """Check `value` and return it as a finite Python number in range. Integers stay exact."""
    number = value if type(value) in (int, float) else _python_number(value)
    fits = abs(number) <= sys.float_info.max and minimum <= number <= maximum
    if fits and (not integer or number == int(number)):
        return int(number) if integer else number
    noun = "a whole number" if integer else "a finite number"
    if maximum < math.inf:
        noun += f" from {minimum:,} to {maximum:,}"
    elif minimum > -math.inf:
        noun += f" of {minimum:,} or more"
    raise bad_argument(name, value, f"give {noun}")


def _python_number(value: Any) -> float:
    """Return `value` as an int or a float, or NaN if it is not a real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    return int(value) if isinstance(value, Integral) else float(value)


def is_listed(value: Any) -> bool:
    """Return whether `value` is a list, a tuple or an array, and not a single value."""
    if isinstance(value, (int, float, str)):
        return False
    return isinstance(value, (list, tuple, range)) or np.ndim(value) > 0


def as_numbers(
    name: str, value: Any, minimum: float = -math.inf, *, integer: bool = False
) -> tuple[Any, ...]:
    """Convert one number or a list of numbers to a tuple."""
    values = value if is_listed(value) else [value]
    return tuple(as_number(name, each, minimum, integer=integer) for each in values)


def per_axis(name: str, value: Any, ndim: int, minimum: float = -math.inf) -> tuple[Any, ...]:
    """Return one number for each of `ndim` axes. A single number is used for all."""
    values = as_numbers(name, value, minimum)
    if not is_listed(value):
        return values * ndim
    if len(values) != ndim:
        raise bad_argument(name, value, f"give one value for each of the {ndim} spatial axes")
    return values


def as_spacing(value: Any, ndim: int) -> tuple[float, ...]:
    if value is None:
        return (1.0,) * ndim
    spacing = per_axis("spacing", value, ndim)
    if not all(1e-100 < step < 1e100 for step in spacing):
        raise bad_argument("spacing", value, "give the size of a pixel, which is above 0")
    return tuple(float(step) for step in spacing)
