"""The controls that say which labels to correct, by which image, and in which space."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary, ref

import napari
import numpy as np
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from ..._core.catalog.kinds import Number
from ..._core.errors import MorphologyError
from ..._editing.edits import Scene
from ..._editing.frames import Frame, FrameView
from ..._operations.segmentation.proofreading.looks import guess_look
from ..layers.adapter import document_of
from ..layers.large import cached_pixels
from ..layers.placement import Placement, shown_index
from ..layers.space import PIXELS, Space, check_letters, guess_letters, is_rgb
from ..layers.view import displayed_axes
from ..provenance.origins import HISTORY, InputImage
from .base import Control, named
from .layers import AxesControl, LayerControl, SpacingControl, UnitControl
from .plain import ChoiceControl, NumberControl

_LENGTH = Number(0, unit="length")
_LOOKS = [
    ("bright", "bright"),
    ("dark", "dark"),
    ("within bright walls", "walls"),
    ("within edges", "edges"),
]
_ORDERS = [
    ("the likeliest error", "suspects"),
    ("the table's next row", "table"),
    ("the next id", "ids"),
]
_TOOLTIPS = {
    "layer": "The Labels layer to change. It follows the layer that you select.",
    "image": "The image that shows the objects. Your corrections follow its walls and edges.",
    "channel": "The channel that shows the objects. The first is number 0.",
    "order": "Which object Next goes to. For the table's order, first sort a table of this layer.",
    "look": "How the objects look in the image. At first this is guessed from your labels.",
    "sigma": (
        "Smooth the image first, with a Gaussian of this standard deviation. Raise it for a "
        "noisy image."
    ),
    "radius": (
        "The radius of the disk or ball with which an object is grown, shrunk, opened or closed."
    ),
    "depth": (
        "How narrow a neck must be for Split at necks: its radius must be this much smaller "
        "than the radius of the parts on both sides. A larger depth splits less."
    ),
    "axes": (
        "Z, Y and X are space. T is time and C is the channel. An edit changes only the "
        "frame and the channel that you see."
    ),
    "scope": "Change the object in 3D, or only in the YX slice that you see.",
    "spacing": "The voxel size of the labels, which is the layer's scale.",
}
# The look is guessed from a square with this side.
_SAMPLE = 768


_named = partial(named, _TOOLTIPS)


class LabelForm:
    changed = Signal()

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self.layer = LayerControl(viewer, (Labels,), **_named("layer"))
        self.image = LayerControl(viewer, (Image,), **_named("image"))
        self.channel = ChoiceControl([("the one on show", None)], **_named("channel"))
        self.order = ChoiceControl(_ORDERS, **_named("order", "go to"))
        self.look = ChoiceControl(_LOOKS, **_named("look", "objects are"))
        self.sigma = NumberControl(_LENGTH, **_named("sigma"))
        self.radius = NumberControl(_LENGTH, **_named("radius"))
        self.depth = NumberControl(_LENGTH, **_named("depth"))
        self.axes = AxesControl(**_named("axes"))
        scopes = [("volume", False), ("shown slice", True)]
        self.scope = ChoiceControl(scopes, **_named("scope", "work on"))
        self.unit = UnitControl()
        self.spacing = SpacingControl(**_named("spacing", "voxel size"))
        #: The space at the last `refresh`.
        self.space = Space()
        self._guessed: Any = None
        # The labels that the image was chosen for, and the images that the user chose before.
        self._paired: Any = None
        self._chosen_images = WeakKeyDictionary[Labels, Any]()
        for control in (self.layer, self.image, self.channel, self.axes, self.scope, self.unit):
            control.changed.connect(self.refresh)

    @property
    def controls(self) -> list[Control]:
        return [each for each in vars(self).values() if isinstance(each, Control)]

    def refresh(self, *_: object) -> None:
        """Fit the controls to the layer. Values that the user has set stay."""
        layer = self.layer.value
        if layer is not None:
            self.axes.follow(layer.data.shape, guess_letters(layer))
        unit = Space(self._present_space().geometry).unit
        self.unit.follow(unit)
        space = self.space = self._present_space()
        self.spacing.set_space(space)
        for control in (self.radius, self.depth, self.sigma):
            control.set_space(space)
            if not control.touched:
                control.suggest(min(space.voxel, default=1))
        if layer is not None:
            self._suggest_image(layer, space)
        self.name_channel()
        self.axes.visible = self.spacing.visible = layer is not None
        self.look.visible = self.sigma.visible = self.image.value is not None
        self.scope.visible = "Z" in space.letters
        self.unit.visible = unit != PIXELS
        self.changed.emit()

    def _suggest_image(self, layer: Labels, space: Space) -> None:
        """Choose the image that belongs to the labels. The last one stays while it fits."""
        image, is_new = self.image.value, self._paired is None or self._paired() is not layer
        if self.image.touched and (self._paired is None or not is_new):
            self._chosen_images[layer], self._paired = image and ref(image), ref(layer)
            return
        self._paired = ref(layer)
        fitting = [
            i for i in self.image.choices if i is not None and _has_shape(i, layer, space.axes)
        ]
        if is_new or image not in fitting:
            chosen = (before := self._chosen_images.get(layer)) and before()
            self.image.touched = chosen in fitting
            self.image.suggest(chosen if chosen in fitting else self._likeliest(fitting, layer))

    def _likeliest(self, images: list[Image], layer: Labels) -> Image | None:
        """Return the image that the labels most likely belong to."""
        layers, sources = list(self._viewer.layers), _source_names(layer)

        def clues(image: Image) -> tuple[Any, ...]:
            stem = image.name.rsplit(".", 1)[0]
            is_named = re.search(rf"(?<![^\W_]){re.escape(stem)}(?![^\W_])", layer.name) is not None
            above = layers.index(image) - layers.index(layer)
            is_original = image.metadata.get(HISTORY) is None
            return (
                image.name in sources,
                is_named * len(stem),
                image.visible,
                is_original,
                above < 0,
                -abs(above),
            )

        return max(images, key=clues, default=None) if layer in layers else None

    def _channel_axis(self) -> int:
        """Return the image's axis of channels, or -1. Its last axes are those of the labels."""
        image = self.image.value
        if image is None:
            return -1
        letters, own = guess_letters(image).removesuffix("S"), self.axes.value
        if len(own) >= len(letters) or "C" not in letters[: len(letters) - len(own)]:
            letters = letters[: max(len(letters) - len(own), 0)] + own[-len(letters) :]
        # Labels of a plane on a stack of planes: whatever the stack is, one of them can be pinned.
        extra = len(letters) - len(own)
        return letters.find("C") if "C" in letters else extra - 1 if extra == 1 else -1

    def name_channel(self) -> None:
        """Offer the channels of the image, and say which of them is shown."""
        image, axis = self.image.value, self._channel_axis()
        count = image.data.shape[axis] if axis >= 0 else 0
        shown = ""
        if count > 1 and image.ndim <= self._viewer.dims.ndim:
            shown = f" (channel {shown_index(self._viewer, Placement.of(image))[axis]})"
        items = [(f"always channel {at}", at) for at in range(count * (count > 1))]
        self.channel.offer([(f"the one on show{shown}", None), *items])
        self.channel.visible = count > 1

    def guess_look(self) -> None:
        """Guess the look once for each pair of layers, from the first shown plane with labels."""
        pair = id(self.layer.value), id(self.image.value), self.channel.value
        if self.look.touched or self._guessed == pair or self.image.value is None:
            return
        with suppress(MorphologyError):
            layer, frame = self.editable_layer(), self.frame()
            labels, image = FrameView(document_of(layer).labels, frame), self.image_view(frame)
            shown = shown_index(self._viewer, Placement.of(layer))[labels.axes]
            plane = [slice(max(n - _SAMPLE, 0) // 2, (n + _SAMPLE) // 2) for n in labels.shape[-2:]]
            box = (*(slice(at, at + 1) for at in shown[:-2]), *plane)
            if image is not None and (ids := labels.read(box)).any():
                self._guessed = pair
                self.look.suggest(guess_look(ids, image.read(box)))

    def _present_space(self) -> Space:
        layer = self.layer.value
        if layer is None or len(self.axes.value) != layer.ndim:
            return Space()
        geometry = Placement.of(layer).geometry(self.axes.value)
        return Space(geometry, self.scope.value, self.unit.value == PIXELS)

    def editable_layer(self) -> Labels:
        layer = self.layer.value
        if layer is None:
            raise MorphologyError("Choose a Labels layer.")
        document = document_of(layer)
        if not (document.index.is_large or (layer.editable and _is_writable(document.labels))):
            raise MorphologyError(f"{layer.name} is read-only. Duplicate it, and edit the copy.")
        return layer

    def frame(self) -> Frame:
        layer = self.editable_layer()
        check_letters(self.axes.value)
        return self._shown_frame(layer, self.space.axes)

    def _shown_frame(self, layer: Layer, axes: Sequence[int]) -> Frame:
        dims, shape = self._viewer.dims, layer.data.shape
        # napari moves the sliders before it tells that a layer has gone.
        if dims.ndim < layer.ndim:
            raise MorphologyError(f"{layer.name} is not in the viewer.")
        looped = [axis for axis in range(layer.ndim) if axis not in axes and shape[axis] > 1]
        if displayed_axes(self._viewer, layer.ndim).intersection(looped):
            raise MorphologyError(
                "The view shows many frames or slices at once. Go back to the 2D view of Y and X."
            )
        index = shown_index(self._viewer, Placement.of(layer)) if looped else np.zeros(layer.ndim)
        if any(not 0 <= index[axis] < shape[axis] for axis in looped):
            raise MorphologyError(
                f"The sliders are outside {layer.name}. Move them to one of its frames or slices."
            )
        return tuple(
            None if axis in axes else int(at) * (axis in looped) for axis, at in enumerate(index)
        )

    def image_view(self, frame: Frame) -> FrameView | None:
        """Return the part of the image that lies under a frame of the labels."""
        layer, image = self.layer.value, self.image.value
        if image is None:
            return None
        axes = [axis for axis, at in enumerate(frame) if at is None]
        # napari aligns layers by their last axes.
        ends = [*(axis - layer.ndim - 1 for axis in axes), -1]
        ours, theirs = (
            Placement.of(each).to_world(self._viewer.layers.units)[np.ix_(ends, ends)]
            for each in (layer, image)
        )
        if not _has_shape(image, layer, axes) or not np.allclose(ours, theirs, 1e-4, 1e-12):
            raise MorphologyError(
                f"{layer.name} and {image.name} differ in shape, scale or position, so their "
                "pixels do not match. Align them, or choose another image."
            )
        spatial = [axis + image.ndim - layer.ndim for axis in axes]
        pinned = {} if self.channel.value is None else {self._channel_axis(): self.channel.value}
        own = self._shown_frame(image, [*spatial, *pinned])
        own = tuple(pinned.get(axis, at) for axis, at in enumerate(own))
        return FrameView(cached_pixels(image), own, is_rgb(image))

    def scene(self, *, with_image: bool = False) -> Scene:
        frame, document = self.frame(), document_of(self.layer.value)
        labels, checked = FrameView(document.labels, frame), document.checked.protected(frame)
        scene = Scene(labels, document.index, self.space.voxel, checked=checked)
        if not with_image:
            return scene
        self.guess_look()
        image = self.image_view(frame)
        return replace(scene, image=image, look=self.look.value, sigma=self.sigma.value)


def _source_names(layer: Layer) -> set[str]:
    """Return the names of the layers that a result was computed from."""
    names, origins = set(), [layer.metadata.get(HISTORY)]
    while origins:
        if isinstance(origin := origins.pop(), InputImage):
            names.add(origin.name)
        elif origin is not None:
            origins += origin.origins.values()
    return names


def _has_shape(image: Image, layer: Labels, axes: Sequence[int]) -> bool:
    own = dict(zip(range(-image.ndim, 0), image.data.shape, strict=False))
    return all(own.get(axis - layer.ndim) == layer.data.shape[axis] for axis in axes)


def _is_writable(data: Any) -> bool:
    return not isinstance(data, np.ndarray) or bool(data.flags.writeable)
