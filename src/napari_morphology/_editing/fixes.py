"""Changes to the shape of one label, computed on a box around it."""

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
from .gestures import with_parts


@dataclass(frozen=True)
class Fix:
    text: str
    tooltip: str
    #: The name of the operation in the catalog.
    operation: str
    #: How many radii around the object the operation must see; 0 if it takes no radius.
    radii: int = 0


FIXES = {
    "grow": Fix("Grow", "Add the background within the radius.", "dilation", 1),
    "shrink": Fix("Shrink", "Remove a rim as wide as the radius.", "erosion", 1),
    "opening": Fix("Open", "Remove the parts too thin for a disk of the radius.", "opening", 1),
    "closing": Fix("Close", "Fill the gaps too narrow for a disk of the radius.", "closing", 2),
    "fill": Fix("Fill holes", "Fill the background that the object encloses.", "fill_holes"),
    "hull": Fix("Convex hull", "Add the background within the convex hull.", "convex_hull"),
    "split": Fix(
        "Split at necks", "Cut at the necks. The largest part keeps the id.", "split_touching"
    ),
}


def fixed(scene: Scene, fix: Fix, label: int, radius: float, depth: float) -> Edit:
    scene.require_unchecked([label])
    # One more pixel for rounding, and so that background surrounds the object.
    margin = [
        math.ceil(min(fix.radii * radius / step, length)) + 1
        for step, length in zip(scene.spacing, scene.labels.shape, strict=True)
    ]
    box = scene.box([label], margin)
    before = scene.labels.read(box)
    if fix is FIXES["split"]:
        parts = _run(scene, fix.operation, (before == label).astype(np.uint8), depth)
        if parts.max() < 2:
            return Edit([], f"Label {label} has no neck as deep as that. Try a smaller depth.")
        return with_parts(scene, label, box, before, parts, "at the necks")
    return scene.edit(box, before, *_reshaped(scene, fix, label, before, radius))


def _run(scene: Scene, name: str, *arguments: Any) -> Array:
    operation = catalog()[name]
    sizes = {"spacing": scene.spacing} if operation.takes_spacing else {}
    return operation.function(*arguments, **sizes)


def _reshaped(
    scene: Scene, fix: Fix, label: int, before: Array, radius: float
) -> tuple[Array, str]:
    own, footprint = before == label, [disk(radius)] if fix.radii else []
    wanted = _run(scene, fix.operation, own, *footprint) & (own | (before == 0))
    if fix is FIXES["grow"]:  # Not across a thin neighbour.
        wanted = _run(scene, "reconstruction", own, wanted)
    if not wanted.any():
        raise MorphologyError(f"Nothing of label {label} would be left: take a smaller radius.")
    after = np.where(own, 0, before)
    after[wanted] = label
    if change := int(wanted.sum() - own.sum()):
        verb = "gained" if change > 0 else "lost"
        return after, f"Label {label} {verb} {counted(abs(change), 'pixel')}."
    if fix.radii and radius < min(scene.spacing):
        return after, "The radius is less than a pixel, so nothing changed."
    return after, f"Label {label} stays as it is."
