"""The gesture Add as a function."""

from typing import Annotated

import numpy as np

from ...._core.arrays import Array
from ...._core.catalog.kinds import Image, Number, Objects, Seeds
from ...._core.catalog.operations import Family, Result, anywhere
from ...._core.jobs import warn
from ...._core.space.grid import Grid
from ...._primitives.objects.components import with_ids
from ...._primitives.objects.splitting import unused_ids, wide_type
from ...declare import operation
from .candidates import find_candidates
from .crops import Crops
from .looks import LookOrAuto, chosen_look

Step = Annotated[int, Number(-20, 20, integer=True)]


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    aliases=("one-click segmentation", "add a missed object", "magic wand", "click to segment"),
    scratch=24,
)
def add_label(
    labels: Objects,
    marker: Seeds,
    *,
    image: Image,
    alternative: Step = 0,
    look: LookOrAuto = "auto",
    grid: Grid,
) -> Array:
    """Add the object that the image shows under a marker.

    A smooth outline is fitted to the object's edge. The labelled neighbours tell how large the
    object is likely to be, and at which brightness its outline is drawn. Only background changes.

    Parameters
    ----------
    labels
        The objects so far. There may be none. The components of a mask are numbered first.
    marker
        A click in the object, or a line across it from one side to the other.
    image
        The image that shows the object.
    alternative
        0 gives the likeliest outline. 1, 2 and so on give larger ones, and −1, −2 smaller ones.
        Beyond the last one, the last one is given.
    look
        Whether objects are 'bright', 'dark', within bright 'walls' or within 'edges'. 'auto'
        guesses it from the labels, and takes 'bright' if there are none.

    Returns
    -------
    labels
        The labels with one more object, whose id follows the highest. If the image shows no object
        under the marker, they stay as they are, with a warning.

    Examples
    --------
    >>> image, marker = np.zeros((30, 30)), np.zeros((30, 30), bool)
    >>> image[10:21, 10:21], marker[15, 15] = 100 * nm.disk(5).to_array(2), True
    >>> added = nm.add_label(np.zeros((30, 30), int), marker, image=image)
    >>> np.array_equal(added == 1, image > 0)
    True
    """
    labels = with_ids(labels)
    result, stroke = labels.astype(wide_type(labels)), np.argwhere((marker != 0) & (labels == 0))
    if not marker.any():
        return result
    if not len(stroke):
        warn("The marker lies on labelled objects only, so nothing was added.")
        return result
    look = chosen_look(look, labels, image)
    readers = labels.__getitem__, image.__getitem__
    crops = Crops(*readers, labels.shape, grid.spacing, look, min(grid.spacing))
    if (candidates := find_candidates(crops, stroke)) is None:
        warn("The image shows no object with an edge under the marker, so nothing was added.")
        return result
    label, found = max(int(result.max()), 0) + 1, candidates.at(alternative)
    if label > np.iinfo(result.dtype).max:
        label = unused_ids(np.zeros(0), labels, 1)[0]
    part = result[crops.in_frame(found.box)]
    part[found.mask.reshape(part.shape)] = label
    return result
