"""The buttons that fill in slices and carry labels from frame to frame."""

from functools import partial

from ...._core.errors import MorphologyError
from ...._editing import series
from ...._editing.edits import Edit
from ...controls.dialogs import ask
from ...layers.view import displayed_axes
from .commands import Command
from .editor import LabelEditor


def _interpolate(editor: LabelEditor, *, every: bool) -> None:
    scene, letters = editor.form.scene(), editor.form.axes.value
    displayed = displayed_axes(editor.viewer, editor.layer.ndim)
    long = [axis for axis, length in enumerate(editor.layer.data.shape) if length > 1]
    spatial = sorted((a for a in long if letters[a] in "ZYX"), key=letters.__getitem__)
    times = [axis for axis in long if letters[axis] == "T"]
    if len(spatial) == 3:  # Take the axis of the slider, or Z in a 3D view.
        axis = next((a for a in spatial if a not in displayed), spatial[-1])
    elif times:
        axis = times[-1]
    else:
        raise MorphologyError(f"{editor.layer.name} has no slices to fill in between.")
    label, checked = None if every else editor.selected(), editor.document.checked.copy()
    editor.run(partial(series.interpolate, scene, axis, label, checked), editor.write)


def _carry(editor: LabelEditor, *, to_end: bool) -> None:
    form, layer = editor.form, editor.layer
    scene = form.scene(with_image=True)
    frame, letters = scene.labels.frame, form.axes.value
    looped = [a for a, at in enumerate(frame) if at is not None and letters[a] != "C"]
    if not looped:
        raise MorphologyError(
            "There are no frames to carry the labels to. Set an axis to T, or work on the "
            "shown slice."
        )
    axis = max(looped, key=lambda a: (letters[a] == "Z", a))
    length, now = layer.data.shape[axis], frame[axis] or 0
    image_axis = axis - layer.ndim + (len(scene.image.frame) if scene.image else 0)
    if scene.image is None or image_axis < 0 or scene.image.data.shape[image_axis] != length:
        raise MorphologyError(f"To carry labels, choose an image with all {length} frames.")
    if scene.image.frame[image_axis] != now:
        raise MorphologyError("The labels and the image show different frames. Align them.")
    times = range(now + 1, length)[: None if to_end else 1]
    if not times:
        raise MorphologyError("This is the last frame, so there is none to carry the labels to.")

    def deliver(edit: Edit) -> None:
        editor.write(edit)
        editor.go_to_frame(scene.labels.at(axis, times[0]).frame)

    checked = editor.document.checked.copy()

    def carry(until: int) -> None:
        own = range(times[0], until)
        editor.run(partial(series.carry, scene, axis, image_axis, own, checked), deliver)

    def ask_if_needed(labelled: list[int]) -> None:
        if not labelled:
            carry(times.stop)
            return
        answers = {"Replace them": partial(carry, times.stop)}
        if labelled[0] > times[0]:
            answers[f"Stop before frame {labelled[0]}"] = partial(carry, labelled[0])
        count = len(labelled)
        which = f"Frame {labelled[0]} has" if count == 1 else f"{count} later frames have"
        ask(editor.viewer.window.main_menu.window(), f"{which} labels already.", answers)

    editor.run(partial(series.labelled_frames, scene, axis, times, checked), ask_if_needed)


BUTTONS = {
    "interpolate": Command(
        "Interpolate",
        "Fill in the selected label between the slices or frames in which it is painted.",
        partial(_interpolate, every=False),
    ),
    "interpolate_all": Command(
        "Interpolate all",
        "Fill in every label between the slices or frames in which it is painted.",
        partial(_interpolate, every=True),
    ),
    "carry": Command(
        "Carry to next frame",
        "Look for each object in the next frame, and label it there. Checked objects stay.",
        partial(_carry, to_end=False),
    ),
    "carry_all": Command(
        "Carry to the end",
        "Follow each object through all later frames. It asks before it replaces any labels.",
        partial(_carry, to_end=True),
    ),
}
