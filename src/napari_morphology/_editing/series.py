"""These edits reach across slices or frames."""

from collections.abc import Sequence

import numpy as np

from .._core.errors import MorphologyError, require_memory
from .._core.jobs import progress_scope
from .._core.space.boxes import joined
from .._core.words import counted
from .._operations import catalog
from .._operations.segmentation.proofreading.looks import OUTLINES
from .._operations.segmentation.propagation import Propagator
from .actions import SetPixels
from .checked import Checks
from .edits import Edit, Scene
from .frames import FrameView


def interpolate(scene: Scene, axis: int, label: int | None, checked: Checks) -> Edit:
    """Fill in one label, or all, along an axis of the array. Checked objects stay as they are."""
    own = scene.labels
    stack = FrameView(own.data, (*own.frame[:axis], None, *own.frame[axis + 1 :]))
    protected, along = checked.protected(stack.frame), stack.axes.index(axis)
    box = stack.whole
    if label is not None:
        scene.require_unchecked([label])
        if axis in own.axes:
            box = scene.box([label])
        else:
            frames = (own.at(axis, index).frame for index in range(stack.shape[along]))
            boxes = [scene.box([label])] + [scene.index.box(label, each) for each in frames]
            around = joined(filter(None, boxes))
            box = (*around[:along], box[along], *around[along:])
    before = stack.read(box)
    spacing = [step for at, step in zip(own.axes, scene.spacing, strict=True) if at != axis]
    painted = before * (~np.isin(before, list(protected)) if label is None else before == label)
    filled = catalog()["interpolate_labels"].function(painted, along=along, spacing=spacing)
    patch = stack.patch(box, before, np.where(before == 0, filled, before))
    if not patch.values.size:
        what = "No label has a" if label is None else f"Label {label} has no"
        raise MorphologyError(f"{what} gap to fill. Paint it in two slices that lie apart.")
    slices, ids = np.unique(patch.where[axis]).size, np.unique(patch.values)
    what = f"label {ids[0]}" if ids.size == 1 else counted(ids.size, "label")
    return Edit([SetPixels(patch)], f"Filled in {what} in {counted(slices, 'slice')}.", label or 0)


def labelled_frames(scene: Scene, axis: int, times: Sequence[int], checked: Checks) -> list[int]:
    """Return those of the `times` in which `carry` would replace labels."""
    frames = {time: scene.labels.at(axis, time).frame for time in times}
    return [time for time, at in frames.items() if scene.index.ids(at) - checked.protected(at)]


def carry(scene: Scene, axis: int, image_axis: int, times: Sequence[int], checked: Checks) -> Edit:
    """Propagate the scene's labels to the frames at `times`. Checked objects there stay."""
    assert scene.image is not None
    whole = scene.labels.whole
    propagator = Propagator(OUTLINES[scene.look], scene.sigma, scene.spacing)
    labels, before = scene.labels.read(whole), scene.image.read(whole)
    if not labels.any():
        raise MorphologyError("This frame has no labels to carry on. Go to a frame that has some.")
    patches, replaced, advice = [], 0, "carry the labels one frame at a time"
    for number, time in enumerate(times):
        view, now = scene.labels.at(axis, time), scene.image.at(image_axis, time).read(whole)
        with progress_scope(number, len(times)):
            labels, before = propagator.propagate(labels, before, now, time), now
        there, kept = view.read(whole), list(checked.protected(view.frame))
        labels = np.where(np.isin(there, kept), there, labels * ~np.isin(labels, kept))
        patches.append(view.patch(whole, there, labels))
        replaced += bool(there[there != labels].any())
        size = sum(each.nbytes for patch in patches for each in (*patch.where, patch.values))
        require_memory(2 * size, f"The undo of {counted(number + 1, 'frame')}", advice)
    propagator.warn()
    sentence = f"Carried the labels to frame {times[-1]}"
    return Edit(
        list(map(SetPixels, patches)),
        f"{sentence}, over those of {counted(replaced, 'frame')}." if replaced else f"{sentence}.",
    )
