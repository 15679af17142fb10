"""The table of the objects that are likely to be wrong."""

from typing import Any

import numpy as np

from ...._core.catalog.kinds import Image, Objects
from ...._core.catalog.operations import Family, Result, anywhere
from ...._core.space.boxes import whole_box
from ...._core.space.grid import Grid
from ...._primitives.objects.components import with_ids
from ...declare import operation
from .crops import Crops
from .evidence import Evidence, light_of
from .looks import LookOrAuto, chosen_look
from .missed import Typical, missed_places
from .ranking import Ranking


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.TABLE,
    aliases=("find errors", "guided proofreading", "quality control", "outliers", "missed objects"),
    scratch=56,
    id_column="label",
)
def suspect_objects(
    labels: Objects, *, image: Image | None = None, look: LookOrAuto = "auto", grid: Grid
) -> Any:
    """List the objects with the likeliest error first, and the places where one may be missed.

    Each object is compared with the others of its image, in size, convexity, contact and
    brightness. So most of the objects must be right. ``kind`` is the likeliest error: 'merged' for
    several objects with one id, 'fragment' for a part of an object, 'spurious' for a label on no
    object, and 'missed' for an object without a label.

    Parameters
    ----------
    labels
        The segmentation to check. The components of a mask are numbered first.
    image
        The image that was segmented. Without it, only shapes count, and nothing is found missed.
    look
        Whether objects are 'bright', 'dark', within bright 'walls' or within 'edges'. 'auto'
        guesses it from the labels.

    Returns
    -------
    table
        One row for each object and for each missed one, by falling ``score``: ``label`` (0 for a
        missed object), ``kind``, ``score`` (from 0 to 1, roughly the chance of an error),
        ``other`` (the neighbour that a fragment belongs to, or 0) and ``centroid_<n>``.

    Examples
    --------
    >>> labels = np.kron([[1, 0, 2, 0, 3], [0] * 5, [4, 0, 5, 5, 5]], np.ones((4, 4), int))
    >>> labels[8:11, 13:15] = 0
    >>> nm.suspect_objects(labels)[["label", "kind"]].to_numpy().tolist()[0]
    [5, 'merged']
    """
    import pandas as pd  # Slow to import.

    labels, box = with_ids(labels), whole_box(labels.shape)
    look = "bright" if image is None else chosen_look(look, labels, image)
    read_image = None if image is None else image.__getitem__
    crops = Crops(labels.__getitem__, read_image, labels.shape, grid.spacing, look)
    light = light_of(crops, box)
    evidence = Evidence.of(labels, light, box, labels.shape)
    typical = Typical.of(evidence, labels, light, grid.spacing)
    ranking = Ranking(evidence, typical.background, has_walls=crops.has_walls)
    places, scores = missed_places(labels, light, box, typical, grid.spacing)
    positions = np.concatenate([evidence.objects["centroid"], places]) * grid.spacing
    columns = {
        "label": np.pad(ranking.ids, (0, len(places))),
        "kind": np.concatenate([ranking.kind, np.full(len(places), "missed")]),
        "score": np.concatenate([ranking.score, scores]),
        "other": np.pad(ranking.other * (ranking.kind == "fragment"), (0, len(places))),
        **{f"centroid_{a}": at for a, at in sorted(zip(grid.axes, positions.T, strict=True))},
    }
    order = np.argsort(-columns["score"], kind="stable")
    return pd.DataFrame({name: values[order] for name, values in columns.items()})
