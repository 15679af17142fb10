"""The buttons of the proofreading panel for labels that are lazy or multiscale."""

from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from magicgui.widgets import PushButton
from napari.layers import Image, Labels, Layer

from ..._core.space.boxes import Box
from ..._core.words import counted
from ..._editing.actions import Change
from ..._editing.document import Document
from ..._editing.frames import FrameView
from ..controls.label_form import LabelForm
from ..execution.outcome import DisplayStyle
from ..execution.worker import Worker
from ..layers.adapter import document_of
from ..layers.large import limit_napari_cache
from ..layers.linked_box import LinkedBox
from ..layers.placement import Placement, transformed
from ..layers.readings import IS_LIVE
from ..layers.view import camera_of
from .index import show_panel

_BUTTONS = {
    "paint_box": (
        "Paint here",
        "Load a box around the middle of the view, where napari's brush works. What you paint "
        "in it goes into the whole labels at once.",
    ),
    "write_back": (
        "Write back",
        "Put your edits into the OME-Zarr that the labels came from. Only the chunks that have "
        "changed are written. Undo cannot go back past this.",
    ),
    "write_new": ("New store…", "Write the edited labels to a new OME-Zarr. The old one stays."),
}
# The sides of the box to paint in, for a plane and for a volume.
_BOX_SIDES = {1: (4096,), 2: (2048, 2048), 3: (64, 512, 512)}
_WRITING = "The edits are being written back: wait until that is done."
_HALF_WRITTEN = "Only a part of the edits has been written back: press Write back to finish that."


class LargeLabelsButtons:
    """`enqueue` runs an action after those that are waiting, and reports its errors."""

    def __init__(
        self,
        viewer: napari.Viewer,
        form: LabelForm,
        worker: Worker,
        enqueue: Callable[[Callable[[], None]], None],
        say: Callable[[str], None],
    ) -> None:
        self._viewer, self._form, self._worker, self._say = viewer, form, worker, say
        self._box_layers: list[Layer] = []
        self._writing: Document | None = None
        self.buttons = []
        for name, (text, tooltip) in _BUTTONS.items():
            button, action = PushButton(name=name, text=text, tooltip=tooltip), getattr(self, name)
            button.changed.connect(lambda _, action=action: enqueue(action))
            self.buttons.append(button)
        form.changed.connect(self._show_buttons)
        worker.ticked.connect(self._on_tick)

    def _show_buttons(self) -> None:
        layer = self._form.layer.value
        is_large = layer is not None and document_of(layer).index.is_large
        for button in self.buttons:
            button.visible = is_large
        if is_large:
            limit_napari_cache()

    def write_new(self, reason: str = "") -> None:
        layer = self._form.editable_layer()
        self._say(f"{reason}Choose a name for the new store in Save to OME-Zarr.")
        show_panel(self._viewer, "Save to OME-Zarr").layer.value = layer

    def write_back(self) -> None:
        layer = self._form.editable_layer()
        document = document_of(layer)
        labels = document.labels
        if not hasattr(type(labels), "write_back"):
            self.write_new(f"{layer.name} did not come from an OME-Zarr folder. ")
            return
        if not labels.overlay:
            self._say(f"{labels.group.name} has all of your edits already.")
            return

        def deliver(drop_edits: Callable[[], int]) -> None:
            count, document.refusal, self._writing = drop_edits(), "", None
            document.undo_steps.clear()
            document.redo_steps.clear()
            document.changed.emit(Change("script"))  # Saved work has no edits to keep now.
            self._say(f"Wrote {counted(count, 'chunk')} to {labels.group}.")

        self._writing, document.refusal = document, _WRITING
        self._say("Writing back…")
        self._worker.submit(labels.write_back, deliver)

    def _on_tick(self) -> None:
        """Let the user go on after a write-back that failed or was cancelled, if that is safe."""
        if self._writing is not None and not self._worker.busy:
            document, self._writing = self._writing, None
            document.refusal = _HALF_WRITTEN if document.labels.is_half_written else ""

    def paint_box(self) -> None:
        form, layer = self._form, self._form.editable_layer()
        scene, document = form.scene(with_image=True), document_of(layer)
        spatial, version = self._box_in_view(layer, scene.labels), document.version
        box = _with_all_axes(scene.labels, spatial)

        def read() -> tuple[Any, Any]:
            document.index.used_ids(scene.labels.frame)  # The key for a new id must not wait.
            image = None if scene.image is None else scene.image.read(spatial)
            return np.array(document.labels[box]), image

        def deliver(arrays: tuple[Any, Any]) -> None:
            ids = arrays[0] if version == document.version else np.array(document.labels[box])
            self._add_box(layer, box, ids, form.image.value, arrays[1])

        self._worker.submit(read, deliver)

    def _box_in_view(self, layer: Labels, view: FrameView) -> Box:
        viewer, placement = self._viewer, Placement.of(layer)
        point, displayed = np.array(viewer.dims.point, float), list(viewer.dims.displayed)
        point[displayed] = camera_of(viewer).center[-len(displayed) :]
        to_data = np.linalg.inv(placement.to_world(viewer.layers.units))
        middle = np.rint(transformed(to_data, point[-layer.ndim :])).astype(int)[view.axes]
        sides = np.minimum(_BOX_SIDES[len(view.axes)], view.shape)
        starts = np.clip(middle - sides // 2, 0, np.subtract(view.shape, sides))
        return tuple(map(slice, starts.tolist(), (starts + sides).tolist()))

    def _add_box(self, whole: Labels, box: Box, ids: Any, image: Image | None, gray: Any) -> None:
        viewer = self._viewer
        for old in filter(viewer.layers.__contains__, self._box_layers):
            if IS_LIVE in old.metadata:  # Or it has lost its link, and is the user's.
                viewer.layers.remove(old)
        options = Placement.of(whole).shifted([part.start for part in box]).layer_options()
        part = Labels(ids, name=f"{whole.name} box", opacity=0.4, **options)
        self._box_layers = [part]
        if image is not None and gray is not None:
            style = DisplayStyle.of(image)
            options |= {**style.options, "contrast_limits": style.limits, "blending": "translucent"}
            crop = Image(gray.reshape(ids.shape), name=f"{image.name} box", rgb=False, **options)
            crop.metadata[IS_LIVE] = True
            viewer.layers.insert(viewer.layers.index(whole), crop)
            self._box_layers.append(crop)
        LinkedBox(viewer, whole, part, box)
        viewer.add_layer(part).mode = "paint"
        self._say(f"Paint in {part.name}. Each stroke goes into {whole.name}. M takes a new id.")


def _with_all_axes(view: FrameView, spatial: Box) -> Box:
    return tuple(at if isinstance(at, slice) else slice(at, at + 1) for at in view.placed(spatial))
