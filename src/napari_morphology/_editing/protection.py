"""Protect checked objects from the brush."""

from collections.abc import Sequence

import numpy as np

from .actions import Change, SetPixels
from .checked import Mark
from .document import Document


def repaint_without(document: Document, stroke: Change, spared: Sequence[Mark]) -> None:
    """Replace the last step, which is `stroke`, by one that leaves these objects as they were."""
    document.undo(redoable=False)
    actions = []
    for patch in (each.as_coordinates() for each in stroke.patches):
        old, free = patch.read(document.labels), np.ones(patch.values.size, bool)
        for mark in spared:
            pairs = zip(patch.where, mark.frame, strict=True)
            inside = [along == at for along, at in pairs if at is not None]
            free &= ~np.logical_and.reduce([old == mark.label, *inside])
        where = tuple(along[free] for along in patch.where)
        actions.append(SetPixels(patch._replace(where=where, values=patch.values[free])))
    document.apply(*actions)
