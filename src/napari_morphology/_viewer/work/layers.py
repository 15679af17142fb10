"""Convert layers to the entries of saved work, and back."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes, Surface, Tracks, Vectors

from ..._core.errors import MorphologyError
from ..._core.jobs import warn
from ..._core.space.geometry import Geometry
from ..._editing.checked import Checks
from ..._work.document import CHECKED_STATE, EDITS, CheckedObject, Column, LayerEntry, Place, View
from ..._work.features import table_from_arrays
from ..._work.store import Store
from ..docks.colouring import OWN_OPACITY
from ..layers.adapter import CHECKED, STATES, adapter_of
from ..layers.paths import FILE
from ..layers.placement import Placement, image_axes
from ..layers.readings import IS_COLOURING, IS_LIVE, IS_MASK, level_data
from ..layers.space import guess_letters, is_rgb
from ..layers.view import camera_of
from .coordinates import layer_from_arrays
from .pixels import HAS_NEW_DATA

_KINDS: dict[Any, type[Layer]] = {
    kind.__name__.lower(): kind
    for kind in (Image, Labels, Points, Shapes, Tracks, Vectors, Surface)
}
_SHADES = ("colormap", "contrast_limits_range", "contrast_limits", "gamma")
# In the order in which they are set. Showing a layer resets its mode.
_LOOKS = {
    "image": _SHADES,
    "labels": ("contour", "brush_size", "n_edit_dimensions", "preserve_labels", "selected_label"),
    "points": (),
    "shapes": (),
    "tracks": ("color_by", "colormap", "tail_width", "tail_length", "head_length"),
    "vectors": ("edge_width", "length", "vector_style"),
    "surface": (*_SHADES, "shading"),
}
_EVERY_LOOK = ("opacity", "blending", "visible", "mode")
_OUR_KEYS = "napari-morphology "


def _kind(layer: Layer) -> Any:
    return next((kind for kind, each in _KINDS.items() if isinstance(layer, each)), None)


def is_saved(layer: Layer) -> bool:
    """Return whether a work holds the layer. A live result is computed again instead."""
    return bool(_kind(layer)) and layer.metadata.keys().isdisjoint((IS_LIVE, IS_COLOURING))


def entry_of(layer: Layer, key: int, features: Sequence[Column]) -> LayerEntry:
    kind, place = _kind(layer), Placement.of(layer).layer_options()
    place |= {"units": list(map(str, layer.units))}
    metadata = {
        name: value
        for name, value in layer.metadata.items()
        if str(name).startswith(_OUR_KEYS)
        and name not in (FILE, OWN_OPACITY, HAS_NEW_DATA)
        and isinstance(value, int | str)
    }
    entry = LayerEntry(
        id=key,
        kind=kind,
        name=layer.name,
        place=Place(**{name: np.asarray(value).tolist() for name, value in place.items()}),
        look={name: _plain(getattr(layer, name)) for name in (*_LOOKS[kind], *_EVERY_LOOK)},
        metadata=metadata,
        features=list(features),
    )
    entry.look["opacity"] = layer.opacity or layer.metadata.get(OWN_OPACITY, 0.0)
    if isinstance(layer, Image | Labels):
        data = level_data(layer)
        entry.shape, entry.dtype, entry.rgb = list(data.shape), data.dtype.name, is_rgb(layer)
        if getattr(getattr(data, "base", None), "dtype", None) == np.bool_:
            entry.metadata[IS_MASK] = True
    return entry


def _plain(value: Any) -> Any:
    return np.asarray(getattr(value, "name", value)).tolist()


def geometry_for_tiff(layer: Layer, letters: str | None = None) -> Geometry:
    letters = letters or guess_letters(layer)
    try:
        return Placement.of(layer).geometry(letters)
    except MorphologyError:  # Only the TIFF lacks it then. The document has napari's own.
        return Geometry(image_axes(letters))


def layer_of(entry: LayerEntry, store: Store) -> Layer:
    kind, contents = _KINDS[entry.kind], store.contents[entry.id]
    if entry.arrays and not contents.arrays and not entry.file:
        raise MorphologyError(f"Its file {entry.arrays} is missing or damaged.")
    metadata: dict[str, Any] = dict(entry.metadata)
    options = {"name": entry.name, "metadata": metadata, **vars(entry.place)}
    options["affine"] = np.array(entry.place.affine)
    if kind is Labels:
        states = {name: dict(state) for name, state in contents.states.items()}
        marks = states.pop(CHECKED_STATE, {}).values()
        metadata[CHECKED] = Checks(CheckedObject.model_validate(each).mark() for each in marks)
        metadata[STATES] = states
    if kind in (Image, Labels):
        edits = {
            n.removeprefix(EDITS): a for n, a in contents.arrays.items() if n.startswith(EDITS)
        }
        levels, path = _levels_of(entry, store, has_edits=bool(edits))
        metadata |= {FILE: path} if path else {}
        options |= {"multiscale": len(levels) > 1} | ({"rgb": entry.rgb} if kind is Image else {})
        layer = kind(levels if len(levels) > 1 else levels[0], **options)
        if edits:
            adapter_of(layer).restore(edits)
    else:
        layer = layer_from_arrays(kind, contents.arrays, **options)
    if entry.features:
        try:
            layer.features = table_from_arrays(entry.features, contents.arrays)
        except KeyError:
            warn(f"The features of {entry.name} are lost: {entry.arrays} is missing or damaged.")
    for name in (*_LOOKS[entry.kind], *_EVERY_LOOK):
        # A colour map of another plugin, say, is no reason to lose the layer.
        with suppress(KeyError, TypeError, ValueError):
            setattr(layer, name, entry.look[name])
    return layer


def _levels_of(entry: LayerEntry, store: Store, *, has_edits: bool) -> tuple[list[Any], str | None]:
    if entry.file or entry.reference or not has_edits:
        return store.levels_of(entry)
    import dask.array as da  # Slow to import.

    warn(f"{entry.name} was lazy and had no file, so it holds only the parts that you edited.")
    return [da.zeros(entry.shape, dtype=entry.dtype, chunks=256)], None


def view_of(viewer: napari.Viewer, key_of: Callable[[Any], int | None]) -> View:
    dims, camera = viewer.dims, camera_of(viewer)
    return View(
        point=list(dims.point),
        order=list(dims.order),
        ndisplay=dims.ndisplay,
        center=camera.center,
        zoom=camera.zoom,
        angles=camera.angles,
        active=key_of(viewer.layers.selection.active),
    )


def show_view(viewer: napari.Viewer, view: View) -> None:
    dims, camera = viewer.dims, camera_of(viewer)
    if len(view.point) == dims.ndim:
        dims.order, dims.ndisplay, dims.point = tuple(view.order), view.ndisplay, tuple(view.point)
        camera.angles, camera.center, camera.zoom = view.angles, view.center, view.zoom
