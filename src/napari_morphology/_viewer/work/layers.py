"""Layers as the entries of saved work, and back."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes

from ..._core.errors import MorphologyError
from ..._core.space.geometry import Geometry
from ..._editing.checked import Checked
from ..._work.document import CheckedObject, LayerEntry, Place, View
from ..._work.store import Pixels, Store
from ..layers.adapter import CHECKED
from ..layers.opening import FILE, path_of
from ..layers.placement import Placement, image_axes
from ..layers.readings import IS_COLOURING, IS_MASK, level_data
from ..layers.space import guess_letters, is_rgb
from ..layers.view import camera_of
from ..live.preview import preview_of

_KINDS: dict[Any, type[Layer]] = {
    "image": Image,
    "labels": Labels,
    "points": Points,
    "shapes": Shapes,
}
# In the order in which they are set. Showing a layer resets its mode.
_LOOKS = {
    "image": ("colormap", "contrast_limits_range", "contrast_limits", "gamma"),
    "labels": ("contour", "brush_size", "n_edit_dimensions", "preserve_labels", "selected_label"),
    "points": ("size", "face_color", "border_color"),
    "shapes": ("edge_width", "face_color", "edge_color"),
}
_EVERY_LOOK = ("opacity", "blending", "visible", "mode")
_OUR_KEYS = "napari-morphology "


def _kind(layer: Layer) -> Any:
    return next((kind for kind, each in _KINDS.items() if isinstance(layer, each)), None)


def is_saved(layer: Layer) -> bool:
    """What a widget keeps up to date is made again by that widget."""
    return bool(_kind(layer)) and not preview_of(layer) and IS_COLOURING not in layer.metadata


def entry_of(layer: Layer, key: int) -> LayerEntry:
    kind, place = _kind(layer), Placement.of(layer).layer_options()
    place |= {"units": list(map(str, layer.units))}
    metadata = {
        name: value
        for name, value in layer.metadata.items()
        if str(name).startswith(_OUR_KEYS) and name != FILE and isinstance(value, int | str)
    }
    entry = LayerEntry(
        id=key,
        kind=kind,
        name=layer.name,
        place=Place(**{name: np.asarray(value).tolist() for name, value in place.items()}),
        look={name: _plain(getattr(layer, name)) for name in (*_LOOKS[kind], *_EVERY_LOOK)},
        metadata=metadata,
        checked=list(map(CheckedObject.of, layer.metadata.get(CHECKED, ()))),
    )
    if kind == "points":
        entry.vertices = [layer.data.tolist()]
    elif kind == "shapes":
        entry.vertices, entry.shape_types = [each.tolist() for each in layer.data], layer.shape_type
    else:
        data = level_data(layer)
        entry.shape, entry.dtype, entry.rgb = list(data.shape), data.dtype.name, is_rgb(layer)
        if getattr(getattr(data, "base", None), "dtype", None) == np.bool_:
            entry.metadata[IS_MASK] = True
    return entry


def _plain(value: Any) -> Any:
    return np.asarray(getattr(value, "name", value)).tolist()


def pixels_of(layer: Layer, letters: str | None = None) -> Pixels:
    letters = letters or guess_letters(layer)
    try:
        geometry = Placement.of(layer).geometry(letters)
    except MorphologyError:  # Only the TIFF lacks it then. The document has napari's own.
        geometry = Geometry(image_axes(letters))
    is_editable = isinstance(layer, Labels) and not layer.multiscale
    return Pixels(level_data(layer), layer.data, geometry, path_of(layer), is_editable)


def layer_of(entry: LayerEntry, store: Store) -> Layer:
    options: dict[str, Any] = {
        "name": entry.name,
        "metadata": dict(entry.metadata),
        **vars(entry.place),
    }
    options["affine"], ndim = np.array(entry.place.affine), len(entry.place.scale)
    if entry.kind == "points":
        layer = Points(np.reshape(entry.vertices, (-1, ndim)), ndim=ndim, **options)
    elif entry.kind == "shapes":
        layer = Shapes(ndim=ndim, **options)
        for vertices, kind in zip(entry.vertices, entry.shape_types, strict=True):
            layer.add(np.array(vertices), shape_type=kind)
    else:
        levels, path = store.levels_of(entry)
        options |= {"multiscale": len(levels) > 1} | (
            {"rgb": entry.rgb} if entry.kind == "image" else {}
        )
        layer = _KINDS[entry.kind](levels if len(levels) > 1 else levels[0], **options)
        if path:
            layer.metadata[FILE] = path
    if entry.checked:
        layer.metadata[CHECKED] = Checked(each.mark() for each in entry.checked)
    for name in (*_LOOKS[entry.kind], *_EVERY_LOOK):
        # A colour map of another plugin, say, is no reason to lose the layer.
        with suppress(KeyError, TypeError, ValueError):
            if entry.look[name] != []:
                setattr(layer, name, entry.look[name])
    return layer


def view_of(viewer: napari.Viewer, key_of: Callable[[Any], int | None]) -> View:
    dims, camera = viewer.dims, camera_of(viewer)
    return View(
        point=dims.point,
        order=dims.order,
        ndisplay=dims.ndisplay,
        center=camera.center,
        zoom=camera.zoom,
        angles=camera.angles,
        active=key_of(viewer.layers.selection.active),
    )


def show_view(viewer: napari.Viewer, view: View) -> None:
    dims, camera = viewer.dims, camera_of(viewer)
    if len(view.point) == dims.ndim:
        dims.order, dims.ndisplay, dims.point = view.order, view.ndisplay, view.point
        camera.angles, camera.center, camera.zoom = view.angles, view.center, view.zoom
