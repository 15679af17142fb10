"""Refuse measures that are wrong in a sheared layer, such as a deskewed light-sheet stack."""

import re
from collections.abc import Mapping
from typing import Any

from ..._core.catalog.columns import features_for
from ..._core.catalog.kinds import Role
from ..._core.catalog.operations import Operation, Result
from ..._core.errors import MorphologyError

#: The groups of measures that depend on lengths or angles.
_NEED_RIGHT_ANGLES = {"shape", "feret", "geodesic", "neighbours"}


def require_measurable_under_shear(operation: Operation, settings: Mapping[str, Any]) -> None:
    """Refuse lengths and shapes. Sizes, counts and gray values are right under shear."""
    if "features" in operation.settings and operation.is_object_table:
        wrong = _NEED_RIGHT_ANGLES.intersection(settings.get("features", ()))
        advice = f"untick {' and '.join(sorted(wrong))}"
    elif "column" in operation.settings:
        words = re.findall(r"\w+", settings.get("column", ""))
        wrong = _NEED_RIGHT_ANGLES.intersection(f for word in words for f in features_for(word))
        advice = "choose a size or a gray value as the column"
    else:
        of_objects = operation.inputs[operation.source] is not Role.IMAGE
        is_measure = operation.result in (Result.TABLE, Result.CURVE)
        gives_lengths = is_measure or (operation.result is Result.GRAY and of_objects)
        wrong = {operation.name} if gives_lengths and operation.takes_spacing else set()
        advice = "set 'sizes in' to pixels"
    if wrong:
        raise MorphologyError(
            "The layer is sheared, so lengths and shapes would be wrong. Deskew the image first. "
            f"You can also set 'work on' to 'each slice', or {advice}."
        )
