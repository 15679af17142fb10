"""Keep a store from being replaced while a layer reads from it."""

from pathlib import Path

import napari
from napari.layers import Layer

from ..._core.errors import MorphologyError
from ..._files.ome_zarr.placing import REPLACEMENT_GUARDS
from .paths import path_of
from .readings import is_lazy_layer


def store_of(layer: Layer) -> Path | None:
    """Return the file or folder from which a lazy layer reads its pixels, if that is known."""
    if not is_lazy_layer(layer):
        return None
    data = layer.data[0] if layer.multiscale else layer.data
    source = path_of(layer) or getattr(getattr(data, "store", None), "root", None)
    return Path(source).resolve() if source else None


def refuse_if_read(path: Path, viewer: napari.Viewer | None = None) -> None:
    viewer = viewer or napari.current_viewer()
    for layer in list(viewer.layers) if viewer else ():
        if (source := store_of(layer)) and source.is_relative_to(path.resolve()):
            raise MorphologyError(
                f"The layer {layer.name} is read from {path.name}, so you cannot save over it. "
                "Choose another name."
            )


REPLACEMENT_GUARDS.append(refuse_if_read)
