"""The columns that tables can have: which feature asks for each, and in what unit it is."""

import re
from typing import Literal

#: "surface" is a length in 2D and an area in 3D, and "size" an area or a volume.
Quantity = Literal["length", "surface", "size", "angle", "time", "speed"]

#: The columns of `measure_objects` that each feature adds, except those for each axis or image.
FEATURE_COLUMNS = {
    "shape": (
        "perimeter",
        "circularity",
        "surface_area",
        "sphericity",
        "axis_major",
        "axis_middle",
        "axis_minor",
        "elongation",
        "orientation",
        "elevation",
        "convexity",
        "euler_number",
    ),
    "feret": ("feret_max", "feret_min"),
    "geodesic": ("geodesic_diameter", "tortuosity", "inscribed_radius", "thickness_mean"),
    "neighbours": ("neighbours", "contact_fraction"),
    "intensity": (),
}
USUAL_COLUMNS = ("size", "pixels", "equivalent_diameter", "solidity", "touches_border")
OWN_COLUMNS = (*USUAL_COLUMNS, *(name for each in FEATURE_COLUMNS.values() for name in each))

_OF_INPUTS = {"contents_count": "contents", "contents_size": "contents", "parent": "parents"}
_PATTERNS = {"shape": r"box_m(in|ax)_\d+", "intensity": r".+_(median|centroid_\d+)"}
# These match whole names, since a part of a name may be that of a user's image.
_QUANTITIES: dict[Quantity, str] = {
    "length": r"(.+_)?centroid_\d+|(start|end|box_min|box_max)_\d+|axis_m(ajor|iddle|inor)"
    r"|(equivalent_|geodesic_)?diameter|(inscribed_)?radius|(step_)?length|distance|longest_path"
    r"|path_length|displacement|perimeter|feret_m(in|ax)|(thickness|radius)_mean",
    "surface": r"surface_area|contact",
    "size": r"(.+_)?size",
    "angle": r"orientation|elevation",
    "time": r"time|duration",
    "speed": r"speed_mean",
}


def features_for(column: str) -> tuple[str, ...]:
    """Return the feature that `measure_objects` needs for a column, if any."""
    listed = [name for name, own in FEATURE_COLUMNS.items() if column in own]
    return tuple(listed or (name for name, each in _PATTERNS.items() if re.fullmatch(each, column)))


def inputs_for(column: str) -> tuple[str, ...]:
    """Return the inputs, other than the labels, that a column may be measured from."""
    if column in _OF_INPUTS:
        return (_OF_INPUTS[column],)
    is_own = column in OWN_COLUMNS or re.fullmatch(r"label|(centroid|box_m(in|ax))_\d+", column)
    return () if is_own else ("intensity", "compartments")


def quantity_of(column: str) -> Quantity | None:
    """Return the physical quantity of a column, or None for a count, a ratio or a gray value."""
    return next((name for name, each in _QUANTITIES.items() if re.fullmatch(each, column)), None)
