"""The images of a run, in their order and with their outliers marked."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._core.words import by_sides
from .items import Item
from .outcomes import ImageStatus, Status
from .outliers import outlying_figures, outlying_pixel_sizes


@dataclass(frozen=True, eq=False)
class Row:
    """One image, done or failed."""

    outcome: ImageStatus
    #: Its path in the tables.
    file: str


def with_outliers(outcomes: Sequence[ImageStatus]) -> list[ImageStatus]:
    good = [each for each in outcomes if each.has_results]
    far = outlying_figures([each.figures for each in good])
    scales = outlying_pixel_sizes([_pixel_size(each.facts) for each in good])
    marked = {}
    for outcome, own, scale in zip(good, far, scales, strict=True):
        if findings := own + scale:
            distances, sentences = zip(*findings, strict=True)
            marked[outcome.item] = replace(outcome, unusual=sentences, distance=max(distances))
    return [marked.get(each.item, each) for each in outcomes]


def overview(outcomes: Sequence[ImageStatus], items: Sequence[Item]) -> list[Row]:
    """Return a row for each image, in the order of `items`.

    The other `outcomes` are paths that gave no image, and come last.
    """
    order = {item: at for at, item in enumerate(items)}
    listed = [each for each in outcomes if each.status is not Status.SKIPPED]
    listed.sort(key=lambda each: order.get(each.item, len(order)))
    shown = short_paths([each.item for each in listed if each.item in order])
    return [Row(each, shown.get(each.item, each.path.as_posix())) for each in listed]


def _pixel_size(facts: Mapping[str, Any]) -> str:
    sizes = by_sides(facts.get("voxel_size", {}).values(), ".3g")
    return f"{sizes} {facts['unit']}" if sizes else "unknown"


def short_paths(items: Sequence[Item]) -> dict[Item, str]:
    """Return each item's path, relative to the deepest folder that they all share."""
    whole = {item: Path(os.path.normpath(item.path.absolute())) for item in items}
    try:
        shared = os.path.commonpath([os.path.normpath(item.folder) for item in items])
    except ValueError:  # There are none, or they are on several drives.
        return {item: each.as_posix() for item, each in whole.items()}
    return {item: each.relative_to(shared).as_posix() for item, each in whole.items()}
