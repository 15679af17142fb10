"""Find the file that a layer came from."""

from napari.layers import Layer

#: A key of `layer.metadata`. Only a reader plugin can set `layer.source`.
FILE = "napari-morphology file"


def path_of(layer: Layer) -> str | None:
    return layer.metadata.get(FILE) or layer.source.path


def single_path(dropped: str | list[str]) -> str:
    """Return the one file that napari gives a reader, or "" for several.

    napari gives a list, even of one file, if Shift was held during the drop.
    """
    paths = [dropped] if isinstance(dropped, str) else dropped
    return paths[0] if len(paths) == 1 else ""
