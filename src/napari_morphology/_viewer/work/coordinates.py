"""Convert points, shapes, tracks, vectors and surfaces to named arrays, and back."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from napari.layers import Layer, Points, Shapes, Surface, Tracks, Vectors

from ..._core.arrays import Array

#: The arrays whose change is an edit. The others only say how the layer looks.
DATA = ("data", "faces", "values", "graph")

_LOOKS: dict[type[Layer], tuple[str, ...]] = {
    Points: ("size", "face_color", "border_color", "border_width", "shown", "symbol"),
    Shapes: ("edge_width", "face_color", "edge_color", "z_index"),
    Vectors: ("edge_color",),
    Surface: ("vertex_colors", "texture", "texcoords"),
}


def arrays_of(layer: Layer) -> dict[str, Array]:
    """Return the arrays, some of which are the layer's own. Images and labels have none."""
    arrays: dict[str, Any] = {}
    if isinstance(layer, Shapes):
        shapes = layer.data
        arrays["data"] = np.concatenate([np.empty((0, layer.ndim)), *shapes])
        arrays["counts"] = np.array(list(map(len, shapes)), int)
        arrays["shape_type"] = np.array(layer.shape_type, str)
    elif isinstance(layer, Surface):
        arrays |= {"data": layer.vertices, "faces": layer.faces, "values": layer.vertex_values}
    elif isinstance(layer, Points | Tracks | Vectors):
        arrays["data"] = layer.data
    if isinstance(layer, Tracks):
        pairs = [(own, parent) for own, parents in layer.graph.items() for parent in parents]
        arrays["graph"] = np.array(pairs, np.int64).reshape(-1, 2)
    for kind, names in _LOOKS.items():
        if isinstance(layer, kind):
            arrays |= {name: getattr(layer, name) for name in names}
    if "symbol" in arrays:
        arrays["symbol"] = np.array([each.value for each in arrays["symbol"]], str)
    return {name: np.asarray(each) for name, each in arrays.items() if each is not None}


def layer_from_arrays(kind: type[Layer], arrays: Mapping[str, Array], **options: Any) -> Layer:
    # The store goes on comparing with its own arrays, and napari changes a layer's in place.
    arrays, ndim = {name: each.copy() for name, each in arrays.items()}, len(options["scale"])
    data = arrays["data"]
    if kind is Shapes:
        layer = Shapes(ndim=ndim, **options)
        if len(arrays["counts"]):
            shapes = np.split(data, np.cumsum(arrays["counts"])[:-1])
            layer.add(shapes, shape_type=arrays["shape_type"].tolist())
    elif kind is Surface:
        layer = Surface((data, arrays["faces"], arrays["values"]), **options)
    elif kind is Tracks:
        graph: dict[int, list[int]] = {}
        for track, parent in arrays["graph"].tolist():
            graph.setdefault(track, []).append(parent)
        layer = Tracks(data, graph=graph, **options)
    else:
        layer = kind(data, ndim=ndim, **options)
    for name in _LOOKS.get(kind, ()):
        with suppress(KeyError, TypeError, ValueError):  # A look is no reason to lose the layer.
            if len(values := arrays[name]):
                is_list = name == "symbol" or (kind is Shapes and values.ndim == 1)
                setattr(layer, name, values.tolist() if is_list else values)
    return layer
