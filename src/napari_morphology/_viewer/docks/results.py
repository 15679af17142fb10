"""Show outcomes in the viewer as layers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Points
from napari.utils import CyclicLabelColormap

from ..._core.catalog.operations import Result
from ..execution.outcome import Outcome
from ..layers.opening import channel_metadata
from ..layers.readings import IS_MASK
from ..provenance.origins import HISTORY

_COLOURS = np.array(["#ff3860", "#22d3ee", "#facc15", "#a855f7", "#22c55e", "#fb923c", "#3b82f6"])
_LAYER_TYPES: dict[Result, type[Layer]] = {
    Result.GRAY: Image,
    Result.MASK: Labels,
    Result.LABELS: Labels,
    Result.POINTS: Points,
}
_POINT_PIXELS = 8
_THIN_FILL = 0.35
_masks_made = count()


def layer_type(outcome: Outcome) -> type[Layer] | None:
    """Return the type of layer that shows an outcome, or None for a table or a curve."""
    return _LAYER_TYPES.get(outcome.kind)


def metadata_of(outcome: Outcome) -> dict[str, Any]:
    history = {} if outcome.provenance is None else {HISTORY: outcome.provenance}
    channel = channel_metadata(outcome.style.channel_name)
    return {**history, **channel, IS_MASK: outcome.kind is Result.MASK}


def point_colours(outcome: Outcome) -> Any:
    features = outcome.features or {}
    if "kind" not in features or not len(outcome.data):
        return str(_COLOURS[0])
    return _COLOURS[(features["value"] - 1) % len(_COLOURS)].tolist()


def _mask_colours() -> CyclicLabelColormap:
    """Return other colours for each new mask. napari would give all masks the same brown."""
    colours = np.roll(_COLOURS, -next(_masks_made))
    return CyclicLabelColormap(colors=["transparent", *colours])


def new_layer(outcome: Outcome, **options: Any) -> Layer:
    """Return a layer that lies exactly on the source. napari numbers its name if it is taken."""
    own = {"name": outcome.name, "metadata": metadata_of(outcome)}
    options = outcome.placement.layer_options() | own | options
    if outcome.kind is Result.POINTS:
        style = {"size": _POINT_PIXELS, "face_color": "transparent", "border_width": 0.2}
        style["border_color"] = point_colours(outcome)
        ndim = outcome.placement.ndim
        return Points(outcome.data, ndim=ndim, features=outcome.features, **style, **options)
    options["multiscale"] = isinstance(outcome.data, list)
    if outcome.kind is Result.MASK:
        options["colormap"] = _mask_colours()
    if outcome.kind is not Result.GRAY:
        return Labels(outcome.data, **options)
    options = {**outcome.style.options, **options}
    return Image(outcome.data, rgb=outcome.rgb, contrast_limits=outcome.limits, **options)


@contextmanager
def preserve_selection(viewer: napari.Viewer) -> Iterator[None]:
    """Restore the selection after the block.

    napari selects each new layer, which would interrupt the user's painting.
    """
    selected = list(viewer.layers.selection)
    yield
    selected = [layer for layer in selected if layer in viewer.layers]
    if selected:
        viewer.layers.selection = selected


def set_region_style(layer: Labels, outlines: bool) -> None:
    """Show the regions as outlines or with a transparent fill, so that the image stays visible."""
    # In 3D napari shows solid objects, as it should, but says so at each redraw.
    warnings.filterwarnings("ignore", "Contours are not displayed during 3D rendering")
    layer.opacity = 1.0 if outlines else _THIN_FILL
    if bool(layer.contour) != outlines:
        layer.contour = int(outlines)


def insert_beneath(viewer: napari.Viewer, layer: Layer, markers: list[Layer]) -> None:
    """Add and select a layer. It lies on top of all other layers but `markers`."""
    viewer.layers.append(layer)
    raise_markers(viewer, markers)
    viewer.layers.selection.active = layer


def raise_markers(viewer: napari.Viewer, markers: list[Layer]) -> None:
    layers = viewer.layers
    for marker in markers:
        # An Image would hide all that is beneath it.
        if marker in layers and not isinstance(marker, Image):
            layers.move(layers.index(marker), len(layers))


def show_outlines(layers: list[Layer]) -> None:
    """Show only the outlines of labels, so that a mask of some of their objects stands out."""
    for layer in layers:
        if isinstance(layer, Labels):
            layer.contour = layer.contour or 1
