"""The section of the Proofread panel for labels that are lazy or multiscale."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Labels

from ...._core.space.boxes import Box, corner
from ...._core.words import counted
from ...._editing.actions import Change
from ...._editing.frames import FrameView
from ...controls.label_form import LabelForm
from ...execution.outcome import DisplayStyle
from ...layers.adapter import document_of
from ...layers.large import limit_napari_cache
from ...layers.linked_box import LinkedBox
from ...layers.placement import Placement, transform_points
from ...layers.readings import IS_LIVE
from ...layers.view import camera_of
from ..index import show_panel
from .commands import Command, Section
from .editor import LabelEditor

# A key of `layer.metadata`: Paint here has made the layer, and replaces it at the next press.
_IS_BOX = "napari-morphology box to paint in"
# The sides of that box, for a line, a plane and a volume.
_BOX_SIDES = {1: (4096,), 2: (2048, 2048), 3: (64, 512, 512)}
_WRITING = "The edits are being written back. Wait until that is done."
_HALF_WRITTEN = "Writing back has not ended. Press Write back to finish it."


def _write_new(editor: LabelEditor, reason: str = "") -> None:
    editor.said.emit(f"{reason}Choose a name for the new store in Save to OME-Zarr.")
    show_panel(editor.viewer, "Save to OME-Zarr").layer.value = editor.layer


def _write_back(editor: LabelEditor) -> None:
    document, labels = editor.document, editor.document.labels
    if not hasattr(type(labels), "write_back"):
        _write_new(editor, f"{editor.layer.name} did not come from an OME-Zarr folder. ")
        return
    if not labels.overlay:
        editor.said.emit(f"{labels.group.name} has all of your edits already.")
        return

    def deliver(drop_edits: Callable[[], int]) -> None:
        count, document.refusal = drop_edits(), ""
        document.clear_history()
        document.changed.emit(Change("script"))  # Saved work has no edits to keep now.
        editor.said.emit(f"Wrote {counted(count, 'chunk')} to {labels.group}.")

    def allow_edits() -> None:
        """Allow edits again after a failure or Cancel, unless the store has begun to change."""
        document.refusal = _HALF_WRITTEN if labels.is_half_written else ""

    document.refusal = _WRITING
    editor.guide.stop_search()
    editor.said.emit("Writing back…")
    editor.run(labels.write_back, deliver)
    editor.when_idle(allow_edits)


def _paint_box(editor: LabelEditor) -> None:
    scene, document = editor.form.scene(with_image=True), editor.document
    spatial = _box_in_view(editor, scene.labels)
    box = scene.labels.full_box(spatial)

    def read() -> tuple[Any, Any]:
        document.index.used_ids(scene.labels.frame)  # The key for a new id must not wait.
        return np.array(document.labels[box]), scene.image and scene.image.read(spatial)

    editor.run(read, lambda arrays: _add_box(editor, box, *arrays))


def _box_in_view(editor: LabelEditor, view: FrameView) -> Box:
    dims = editor.viewer.dims
    point, displayed = np.array(dims.point, float), list(dims.displayed)
    point[displayed] = camera_of(editor.viewer).center[-len(displayed) :]
    middle = transform_points(np.linalg.inv(editor.to_world()), point[-editor.layer.ndim :])
    sides = np.minimum(_BOX_SIDES[len(view.axes)], view.shape)
    starts = np.rint(middle).astype(int)[view.axes] - sides // 2
    starts = np.clip(starts, 0, np.subtract(view.shape, sides))
    return tuple(map(slice, starts.tolist(), (starts + sides).tolist()))


def _add_box(editor: LabelEditor, box: Box, ids: Any, gray: Any) -> None:
    viewer, whole, image = editor.viewer, editor.layer, editor.form.image.value
    # A box whose labels were closed is not live any more, and is the user's.
    for old in [each for each in viewer.layers if {_IS_BOX, IS_LIVE} <= each.metadata.keys()]:
        viewer.layers.remove(old)
    options = Placement.of(whole).shifted(corner(box)).layer_options()
    part = Labels(ids, name=f"{whole.name} box", opacity=0.4, metadata={_IS_BOX: True}, **options)
    if gray is not None:
        style = DisplayStyle.of(image)
        options |= {**style.options, "contrast_limits": style.limits, "blending": "translucent"}
        crop = Image(gray.reshape(ids.shape), name=f"{image.name} box", rgb=False, **options)
        crop.metadata |= {_IS_BOX: True, IS_LIVE: id(crop)}
        viewer.layers.insert(viewer.layers.index(whole), crop)
    LinkedBox(viewer, whole, part, box)
    viewer.add_layer(part).mode = "paint"
    editor.said.emit(f"Paint in {part.name}. Each stroke goes into {whole.name}. M takes a new id.")


def _applies(form: LabelForm) -> bool:
    is_large = form.layer.value is not None and document_of(form.layer.value).index.is_large
    if is_large:
        limit_napari_cache()
    return is_large


SECTION = Section(
    "Large labels: paint and write back",
    [("paint_box", "write_back", "write_new")],
    {
        "paint_box": Command(
            "Paint here",
            "Load a box around the middle of the view, where napari's brush works. What you "
            "paint in it goes into the whole labels at once.",
            _paint_box,
        ),
        "write_back": Command(
            "Write back",
            "Put your edits into the OME-Zarr that the labels came from. Only the chunks that "
            "have changed are written. Undo cannot go back past this.",
            _write_back,
        ),
        "write_new": Command(
            "New store…",
            "Write the edited labels to a new OME-Zarr. The old one stays as it is.",
            _write_new,
        ),
    },
    _applies,
)
