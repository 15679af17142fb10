"""Find the file that a layer came from."""

from napari.layers import Layer

#: A key of `layer.metadata`. Only a reader plugin can set `layer.source`.
FILE = "napari-morphology file"


def path_of(layer: Layer) -> str | None:
    return layer.metadata.get(FILE) or layer.source.path
