"""The panel that shows 3D objects as a Surface layer."""

import napari
import numpy as np
from napari.layers import Labels, Surface

from ..._core.errors import MorphologyError
from ..._core.jobs import map_with_progress
from ..._files.calibrated import CalibratedImage
from ..._files.exchange.meshes import Surfaces, object_surfaces
from ..controls.layers import LayerControl
from ..docks.panel import Panel, text_label
from ..layers.placement import Placement
from ..layers.storing import storable_letters, stored_image
from ..live.preview import refuse_partial

_SUMMARY = (
    "Make a Surface layer of the objects in a volume. To get a mesh file, select that layer or the "
    "labels, and choose File > Save Selected Layers."
)


class SurfacePanel(Panel):
    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._add_row(text_label("summary", _SUMMARY))
        tooltip = "The 3D objects, as labels or a mask."
        self.append(LayerControl(self._viewer, (Labels,), name="objects", tooltip=tooltip))
        notices = self._add_notices()
        self.objects.changed.connect(lambda: notices.watch([self.objects.value]))
        tooltip = "Add the Surface layer, and show it in 3D."
        self._add_row(self._action_button(self._apply, name="apply", text="Apply", tooltip=tooltip))
        self._add_status()
        events = self._viewer.layers.events
        for emitter in (events.inserted, events.removed, events.renamed):
            self._subscribe(emitter, self.objects.fill_if_empty)
        self.objects.fill_if_empty()

    def _apply(self) -> None:
        if (layer := self.objects.value) is None:
            raise MorphologyError("Choose a Labels layer with 3D objects.")
        refuse_partial(layer)
        self._calibrate_from_files()
        image = stored_image(layer, storable_letters(layer))
        self._worker.submit(lambda: _in_indices(image), lambda made: self._add(layer, made))

    def _add(self, labels: Labels, surfaces: Surfaces) -> None:
        (vertices, faces, ids), placement = surfaces, Placement.of(labels)
        # napari lights a surface wrongly if its scale is uneven, so the vertices are scaled here.
        is_spatial = [letter in "ZYX" for letter in storable_letters(labels)]
        scale = np.where(is_spatial, np.abs(placement.scale[is_spatial]).max(), placement.scale)
        surfaces, name = (vertices * placement.scale / scale, faces, ids), f"{labels.name} surfaces"
        options = placement.layer_options() | {"scale": scale, "name": name, "shading": "smooth"}
        self._viewer.add_layer(Surface(surfaces, vertex_colors=labels.colormap.map(ids), **options))
        labels.visible, self._viewer.dims.ndisplay = False, 3
        self._say(f"Made {name}.")


def _in_indices(image: CalibratedImage) -> Surfaces:
    """Return the surfaces of all frames, with a coordinate for each axis of the image."""
    spatial = "".join(letter for letter in image.axes if letter in "ZYX")
    others = [at for at, letter in enumerate(image.axes) if letter not in "ZYX"]
    data = np.moveaxis(image.data, others, range(len(others)))
    names = [*(image.axes[at] for at in others), *"ZYX"]
    count = 0

    def of_frame(index: tuple[int, ...]) -> Surfaces:
        nonlocal count
        frame = CalibratedImage(data[index], spatial, labels=image.labels)
        vertices, faces, ids = object_surfaces(frame)
        vertices = np.column_stack([np.tile(index, (len(ids), 1)), vertices])
        faces, count = faces + count, count + len(ids)
        return vertices[:, list(map(names.index, image.axes))], faces, ids

    frames = map_with_progress(of_frame, list(np.ndindex(*data.shape[: len(others)])))
    vertices, faces, ids = map(np.concatenate, zip(*frames, strict=True))
    if not len(faces):
        raise MorphologyError("The layer has no objects. Choose a layer with labels or a mask.")
    return vertices, faces, ids
