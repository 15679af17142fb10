"""Decide whether a layer is a mask, labels or a gray image, and which operations suit it."""

from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes

from ..._core.arrays import Reading, is_lazy, is_two_valued
from ..._core.catalog.kinds import Role
from ..._core.catalog.operations import Operation
from ..._files.calibrated import CalibratedImage
from ..._files.readings import looks_gray
from .paths import path_of
from .space import guess_letters, is_rgb

#: A key of `layer.metadata`. napari itself shows a mask as labels with the one id 1.
IS_MASK = "napari-morphology mask"
#: A key of `layer.metadata`: the layer shows a table's colours, and is not offered as an input.
IS_COLOURING = "napari-morphology colouring"
#: A key of `layer.metadata`: a widget may change the layer's pixels at any time. Its value is
#: `id(layer)`, which tells the layer from a copy that has inherited the key.
IS_LIVE = "napari-morphology live"
_SAMPLE_SIDE = 512


def layer_types(role: Role, *, is_source: bool = True) -> tuple[type[Layer], ...]:
    """Return the types of layer that an input accepts. Only an image or the source needs pixels."""
    needs_pixels = role is Role.IMAGE or (role is Role.OBJECTS and is_source)
    return (Image, Labels) if needs_pixels else (Image, Labels, Points, Shapes)


class _Sliced:
    """A wrapper that returns slices as NumPy arrays, for array types such as tensorstore."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.ndim = array, tuple(array.shape), len(array.shape)
        self.dtype = np.dtype(getattr(array.dtype, "numpy_dtype", array.dtype))

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self._array[key])


def level_data(layer: Any, level: int = 0) -> Any:
    """Return the pixels of one level as a NumPy array or a lazy array, whatever the layer holds.

    `np.asarray` of multiscale data would give the coarsest level.
    """
    data = layer.data[level] if layer.multiscale else layer.data
    if hasattr(type(data), "as_dask"):  # Large labels with their edits.
        return data.as_dask()
    if hasattr(data, "coords"):  # xarray's wrapper, whose indexing is not NumPy's.
        data = data.data
    if isinstance(data, np.ndarray) or is_lazy(data):
        return data
    import dask.array as da  # Slow to import.

    return da.from_array(_Sliced(data), name=f"layer-{id(data)}")


def is_lazy_layer(layer: Layer) -> bool:
    return isinstance(layer, Image | Labels) and (layer.multiscale or is_lazy(level_data(layer)))


def reading_of(layer: Layer, role: Role) -> Reading:
    """Return whether a layer in this role is read as binary, gray or labels by default."""
    if role is Role.REGION:
        return "binary"
    if isinstance(layer, Image):
        if level_data(layer).dtype == np.bool_:
            return "binary"
        if role in (Role.IMAGE, Role.MARKER):
            return "gray"
        return "binary" if _is_mask(layer) else "labels"
    if role is Role.MARKER:
        return "binary"
    if isinstance(layer, Labels):
        was_bool = getattr(getattr(layer.data, "base", None), "dtype", None) == np.bool_
        if was_bool or layer.metadata.get(IS_MASK):
            painted_on = not is_lazy_layer(layer) and 1 < level_data(layer).max(initial=0) < 255
            return "labels" if painted_on else "binary"
    return "labels"


def _is_mask(layer: Image) -> bool:
    """Return whether an Image layer has only two values.

    A lazy layer is judged by the middle of one plane, and only if it comes from a file.
    """
    data = level_data(layer)
    if not is_lazy(data):
        return is_two_valued(data)
    if not path_of(layer):
        return False
    middle = [
        slice(max(0, n - _SAMPLE_SIDE) // 2, (n + _SAMPLE_SIDE) // 2) for n in data.shape[-2:]
    ]
    sample = np.asarray(data[(*(length // 2 for length in data.shape[:-2]), *middle)])
    return is_two_valued(sample) and sample.max() in (1, 255, 65535)


def image_reading(image: CalibratedImage) -> Reading:
    return "binary" if image.data.dtype == np.bool_ else "labels" if image.labels else "gray"


def _is_gray(layer: Layer) -> bool:
    if not isinstance(layer, Image) or is_lazy(data := level_data(layer)):
        return False
    return data.dtype != np.bool_ and (is_rgb(layer) or looks_gray(data))


def why_unsuitable(operation: Operation, layer: Layer | None, letters: str = "") -> str:
    """Return why an operation does not suit a layer, or "" if it does."""
    if not isinstance(layer, Image | Labels):
        return "It needs an Image or a Labels layer."
    if operation.colour and not set("SC") & set(letters or guess_letters(layer)):
        return f"It needs a colour image, and {layer.name} has no channels."
    if operation.inputs[operation.source] is Role.OBJECTS and _is_gray(layer):
        return (
            f"It needs a mask or labels, and {layer.name} is a gray image. Apply Threshold first."
        )
    return ""
