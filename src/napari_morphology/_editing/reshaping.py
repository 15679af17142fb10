"""Change the shape of one label, by running an operation on a box around it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .._core.footprints.shapes import disk
from .._core.words import counted
from .._operations import catalog
from .edits import Edit, Scene
from .gestures import split_into


@dataclass(frozen=True)
class ShapeEdit:
    text: str
    tooltip: str
    #: The name of the operation in the catalog.
    operation: str
    #: The operation needs a margin of this many radii. It is 0 if the operation has no radius.
    radii: int = 0


SHAPE_EDITS = {
    "grow": ShapeEdit("Grow", "Grow the object into the background, by the radius.", "dilation", 1),
    "shrink": ShapeEdit("Shrink", "Remove a rim as wide as the radius.", "erosion", 1),
    "opening": ShapeEdit("Open", "Remove the parts that are thinner than the disk.", "opening", 1),
    "closing": ShapeEdit("Close", "Fill the gaps that are narrower than the disk.", "closing", 2),
    "fill": ShapeEdit("Fill holes", "Fill the background that the object encloses.", "fill_holes"),
    "hull": ShapeEdit("Convex hull", "Add the background within the convex hull.", "convex_hull"),
    "split": ShapeEdit(
        "Split at necks", "Cut at the necks. The largest part keeps the id.", "split_touching"
    ),
}


def reshape(scene: Scene, edit: ShapeEdit, label: int, radius: float, depth: float) -> Edit:
    scene.require_unchecked([label])
    # One more pixel for rounding, and so that background surrounds the object.
    margin = [
        math.ceil(min(edit.radii * radius / step, length)) + 1
        for step, length in zip(scene.spacing, scene.labels.shape, strict=True)
    ]
    box = scene.box([label], margin)
    before = scene.labels.read(box)
    if edit is SHAPE_EDITS["split"]:
        parts = _run(scene, edit.operation, (before == label).astype(np.uint8), depth)
        if parts.max() < 2:
            return Edit([], f"Label {label} has no neck as deep as that. Try a smaller depth.")
        return split_into(scene, label, box, before, parts, "at the necks")
    return scene.edit(box, before, *_new_shape(scene, edit, label, before, radius))


def _run(scene: Scene, name: str, *arguments: Any) -> Array:
    operation = catalog()[name]
    sizes = {"spacing": scene.spacing} if operation.takes_spacing else {}
    return operation.function(*arguments, **sizes)


def _new_shape(
    scene: Scene, edit: ShapeEdit, label: int, before: Array, radius: float
) -> tuple[Array, str]:
    own, footprint = before == label, [disk(radius)] if edit.radii else []
    wanted = _run(scene, edit.operation, own, *footprint) & (own | (before == 0))
    if edit is SHAPE_EDITS["grow"]:  # It must not grow across a thin neighbour.
        wanted = _run(scene, "reconstruction", own, wanted)
    if not wanted.any():
        raise MorphologyError(f"Nothing of label {label} would be left. Take a smaller radius.")
    after = np.where(own, 0, before)
    after[wanted] = label
    if change := int(wanted.sum() - own.sum()):
        verb = "gained" if change > 0 else "lost"
        return after, f"Label {label} {verb} {counted(abs(change), 'pixel')}."
    if edit.radii and radius < min(scene.spacing):
        return after, "The radius is less than a pixel, so nothing changed."
    return after, f"Label {label} stays as it is."
