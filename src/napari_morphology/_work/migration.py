"""Turning saved work of format 1 into the present format."""

from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .document import CHECKED_STATE

_PER_MARK = ("size", "edge_width", "face_color", "border_color", "edge_color")
_LABELS_OPACITY = 0.7


def from_format_1(document: dict[str, Any]) -> dict[int, dict[str, Array]]:
    """Change `document` in place, and return the named arrays of each layer.

    Format 1 had points, shapes and checked objects in the document, and a folder in each file's
    name. Its widget "Fix one object" is found under its new title when the widgets are opened.
    """
    try:
        return {layer["id"]: _migrate(layer, document) for layer in document["layers"]}
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise MorphologyError(f"The list of layers is damaged ({error!r}).") from error


def _migrate(layer: dict[str, Any], document: dict[str, Any]) -> dict[str, Array]:
    look = layer.setdefault("look", {})
    if layer.get("file"):
        document["folder"], _, layer["file"] = layer["file"].partition("/")
    if marks := layer.pop("checked", None):
        layer["states"] = {CHECKED_STATE: [([m["frame"], m["label"]], m) for m in marks]}
    # Labels under the colours of a table were saved as clear.
    if layer["kind"] == "labels" and look.get("opacity") == 0:
        look["opacity"] = _LABELS_OPACITY
    if layer["kind"] not in ("points", "shapes"):
        return {}
    marks, ndim = layer.pop("vertices", []), len(layer["place"]["scale"])
    arrays = {name: np.array(look.pop(name)) for name in _PER_MARK if name in look}
    arrays["data"] = np.reshape([vertex for mark in marks for vertex in mark], (-1, ndim))
    if layer["kind"] == "shapes":
        arrays["counts"] = np.array(list(map(len, marks)), int)
        arrays["shape_type"] = np.array(layer.pop("shape_types", []), str)
    return arrays
