"""Units of length, and voxel sizes as people type them."""

import html
import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from .._core.errors import bad_argument
from .._core.scalars import as_numbers

MICROMETRE = "µm"
PIXEL_NAMES = ("pixel", "pixels", "px")

VoxelSize = str | float | Sequence[float]
#: A size and the name of its unit, for each axis that has one.
Sizes = dict[str, tuple[Any, Any]]

# This matches the micro sign, the Greek mu, and what either becomes in a wrong encoding.
_MICROMETRE = re.compile(
    r"(?:u|\xb5|\u03bc|\xc2\xb5|\xce\xbc|\ufffd+|\?+) ?m|[\xb5\u03bc]"
    r"|microns?|micro ?m(?:et(?:er|re)s?)?",
    re.IGNORECASE,
)
# pint knows further lengths, such as the astronomical unit. In a file, AU means arbitrary units.
_OF_PIXELS = re.compile(r"[fpnµmcdk]?m|[\xc5\u212b]|in|ft")
_ESCAPE = re.compile(r"\\+(?:u([0-9a-f]{4})|x([0-9a-f]{2}))", re.IGNORECASE)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_VOXEL_SIZE = re.compile(rf"\s*({_NUMBER}(?:[\s,x×]+{_NUMBER})*)\s*([^\d\s.,-].*?)?\s*")


@cache
def _registry() -> Any:
    import pint  # Slow to import, and files in µm never need it.

    return pint.UnitRegistry()


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1] or code[2], 16)), html.unescape(text)).strip()


@cache
def length_unit(text: str) -> str | None:
    """Return the usual symbol of a unit of length in any spelling, or None for anything else."""
    name = _unescape(text)
    if _MICROMETRE.fullmatch(name):
        return MICROMETRE
    if not name.isalpha() or name.lower() in PIXEL_NAMES:
        return None
    # A symbol's case has a meaning and a word's has none; nobody measures pixels in Mm.
    for spelling in (name.lower(), name):
        if spelling in _registry() and _registry().Unit(spelling).is_compatible_with("m"):
            symbol = f"{_registry().Unit(spelling):~}".replace("\u03bc", "µ")
            return symbol if _OF_PIXELS.fullmatch(symbol) else None
    return None


def converted(length: float, unit: str, target: str) -> float:
    if unit == target:
        return length
    # Rounded, or 100 nm would be 0.09999999999999999 µm.
    return float(f"{_registry().convert(length, unit, target):.14g}")


def in_seconds(duration: Any, unit: str) -> float | None:
    """Convert to seconds. Return None unless `duration` is above 0 and `unit` is a unit of time."""
    value, name = _number(duration), _unescape(unit).lower()
    if not value > 0:
        return None
    if name in ("s", "sec", "second"):
        return value
    if not (name.isalpha() and name in _registry()):
        return None
    return converted(value, name, "s") if _registry().Unit(name).is_compatible_with("s") else None


def _number(value: Any) -> float:
    """Convert `value` to a float, or to NaN if it is not a finite number."""
    try:
        return float(value) if math.isfinite(float(value)) else math.nan
    except (TypeError, ValueError):
        return math.nan


def lengths_in(unit: str | None, lengths: Sizes) -> dict[str, float]:
    """Return the `lengths` that can be given in `unit`, or for None those that are in pixels."""
    usable = {}
    for axis, (length, name) in lengths.items():
        value, own = _number(length), length_unit(str(name))
        if not math.isnan(value) and (own if unit else name in PIXEL_NAMES):
            usable[axis] = converted(value, own, unit) if own and unit else value
    return usable


def in_one_unit(sizes: Sizes) -> tuple[dict[str, float], str | None]:
    """Return the usable sizes, all in the unit of the last one."""
    usable = {
        axis: (abs(_number(sizes[axis][0])), own)
        for axis in "ZYX"
        if axis in sizes and abs(_number(sizes[axis][0])) > 0
        if (own := length_unit(str(sizes[axis][1])))
    }
    unit = [None, *(own for _, own in usable.values())][-1]
    return lengths_in(unit, usable), unit


def parse_voxel_size(value: VoxelSize) -> tuple[dict[str, float], str]:
    """Parse one value, or Y and X, or Z, Y and X into the size along each axis and its unit."""
    sizes: Any = value
    unit: str | None = MICROMETRE
    if isinstance(value, str):
        match = _VOXEL_SIZE.fullmatch(value)
        sizes = [float(number) for number in re.findall(_NUMBER, match[1])] if match else []
        if match and match[2]:
            unit = length_unit(match[2])
    sizes = as_numbers("The voxel size", sizes)
    if unit is None or not 1 <= len(sizes) <= 3 or min(sizes) <= 0:
        advice = (
            "give the sizes above 0 as Z,Y,X or Y,X, or one size for all axes. Examples are "
            "2,0.5,0.5 (in µm) and 65nm"
        )
        raise bad_argument("The voxel size", value, advice)
    sizes = sizes * 3 if len(sizes) == 1 else sizes
    return dict(zip("ZYX"[-len(sizes) :], map(float, sizes), strict=True)), unit
