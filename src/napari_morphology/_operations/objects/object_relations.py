"""The contacts between objects, and the comparison of objects with a reference."""

from functools import partial
from typing import Annotated, Any

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.calls import Call
from ..._core.catalog.kinds import Connectivity, Number, Objects
from ..._core.catalog.operations import OPERATIONS, Family, Result, anywhere
from ..._core.space.grid import Grid
from ..._kernels.measures.watershed_lines import with_lines_closed
from ..._primitives.measures.crofton import outline_size
from ..._primitives.measures.object_sums import (
    CONTACT_MARGIN,
    ObjectSums,
    SumOptions,
    are_touching,
    contacts_in,
)
from ..._primitives.measures.overlaps import Matches, overlaps, sharing_a_holder, sizes
from ..._primitives.measures.tallies import Tally, look_up
from ..._primitives.measures.traversal import IN_MEMORY, BlockPlace, Traversal
from ..declare import operation, secondary_output
from .object_columns import centroids

Share = Annotated[float, Number(0, 1)]


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.TABLE,
    aliases=("region adjacency graph", "touching labels", "contact area", "cell junctions"),
    scratch=24,
)
def measure_contacts(
    labels: Objects, *, connectivity: Connectivity = 1, across_lines: bool = True, grid: Grid
) -> Any:
    """List the pairs of objects that touch, with the length or area of their contact.

    ``contact`` is the part of either outline that lies against the other object. It is measured by
    Crofton's formula, like ``perimeter`` and ``surface_area``. A simple count of pixel sides would
    make a slanted contact too large.

    Parameters
    ----------
    labels
        The objects. The components of a mask are numbered first, as by `label`.
    connectivity
        Which pixels count as touching. With 1 they must share a side (in 3D, a face). With the
        highest value, which is 2 in 2D and 3 in 3D, a shared corner is enough.
    across_lines
        Also count objects as touching if a gap of one pixel, such as a watershed line, separates
        them.

    Returns
    -------
    table
        One row for each pair: ``label``, the higher id ``other``, and ``contact``.

    Examples
    --------
    >>> labels = np.array([[1, 1, 2], [1, 1, 2], [0, 0, 7]])
    >>> nm.measure_contacts(labels)[["label", "other"]].to_numpy().tolist()
    [[1, 2], [2, 7]]
    """
    return contact_table(IN_MEMORY, labels, connectivity, across_lines, grid)


def contact_table(
    traversal: Traversal, labels: Any, connectivity: int, across_lines: bool, grid: Grid
) -> Any:
    import pandas as pd  # Slow to import.

    def contacts(place: BlockPlace, block: Array) -> Tally:
        return contacts_in(place, with_lines_closed(block) if across_lines else block)

    pairs = Tally.joined(
        traversal.each_block(contacts, traversal.numbered(labels), margin=CONTACT_MARGIN)
    )
    pairs = pairs[are_touching(pairs, connectivity)]
    contact = outline_size(pairs.counts, grid.spacing)
    return pd.DataFrame({"label": pairs.keys[0], "other": pairs.keys[1], "contact": contact})


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.TABLE,
    aliases=("label overlap measures", "IoU", "Jaccard", "Dice", "F1", "score", "ground truth"),
    scratch=24,
    id_column="match",
)
def compare_labels(labels: Objects, reference: Objects, *, min_iou: Share = 0.5, grid: Grid) -> Any:
    """Score a segmentation against a reference, object by object.

    The IoU (intersection over union) of two objects is the number of pixels in both, divided by the
    number in either. Objects are paired one to one, the highest IoU first. ``outcome`` is 'found'
    for a pair with at least ``min_iou``, and 'poor' for a pair below it. It is 'missed' for a
    reference object without a partner, and 'spurious' for a segmented object without one.

    Recall is the fraction of the reference objects that are found. Precision is the fraction of the
    segmented objects that are found. So a poor pair lowers both.

    ``error`` says what went wrong, also for an object that is found. A reference object is 'merged'
    if one label holds most of it and most of another, and 'split' if it holds most of two labels.
    The extra labels of a split object are each a 'fragment'. The other errors are 'outline' for a
    poor pair, 'missed' and 'spurious'. An object that is right has 'none'.

    Parameters
    ----------
    labels
        The segmentation to score. The components of a mask are numbered first.
    reference
        The true objects.
    min_iou
        How much two objects must overlap to count as a match, as intersection over union (IoU). 1
        asks for exactly the same pixels, and a lower value is less strict.

    Returns
    -------
    table
        One row for each object of the reference, then one for each spurious object: ``label`` (the
        id in the reference, or 0), ``match`` (the id in `labels`, or 0), ``iou``, ``dice``,
        ``outcome``, ``centroid_<n>`` and ``error``.

    Examples
    --------
    >>> table = nm.compare_labels([5, 5, 5, 0, 0, 0, 6], [1, 1, 1, 1, 2, 2, 0])
    >>> table[["label", "match", "iou", "outcome"]].to_numpy().tolist()
    [[1, 5, 0.75, 'found'], [2, 0, 0.0, 'missed'], [0, 6, 0.0, 'spurious']]
    >>> nm.compare_labels([5, 5, 5, 5, 6, 7], [1, 1, 2, 2, 3, 3])["error"].tolist()
    ['merged', 'merged', 'split', 'fragment']
    """
    return comparison_table(IN_MEMORY, labels, reference, min_iou, grid)


def _sum_both(place: BlockPlace, *both: Array) -> tuple[Tally, ObjectSums, ObjectSums]:
    first, second = (ObjectSums.of(SumOptions(), place, each) for each in both)
    return overlaps(*both), first, second


def comparison_table(
    traversal: Traversal, labels: Any, reference: Any, min_iou: float, grid: Grid
) -> Any:
    import pandas as pd  # Slow to import.

    both = traversal.numbered(reference), traversal.numbered(labels)
    of_blocks, *surveys = zip(*traversal.each_block(_sum_both, *both), strict=True)
    shared = Tally.joined(of_blocks)
    pairs, (true, own) = Matches.of(shared), map(ObjectSums.joined, surveys)
    of_reference = partial(look_up, true.ids, pairs.firsts)
    spurious = ~np.isin(own.ids, pairs.seconds)

    def then_zeros(values: Array) -> Array:
        return np.pad(values, (0, int(spurious.sum())))

    iou = of_reference(pairs.iou)
    outcomes = np.where(iou == 0, "missed", np.where(iou >= min_iou, "found", "poor"))
    columns = {
        "label": then_zeros(true.ids),
        "match": np.concatenate([of_reference(pairs.seconds), own.ids[spurious]]),
        "iou": then_zeros(iou),
        "dice": then_zeros(of_reference(pairs.dice)),
        "outcome": np.concatenate([outcomes, np.full(np.count_nonzero(spurious), "spurious")]),
    }
    moments = np.concatenate([true.moments, own.moments[:, spurious]], axis=1)
    columns |= centroids("centroid", moments[1:] / moments[0], grid)
    return pd.DataFrame(columns | {"error": _errors(shared, columns)})


def _errors(shared: Tally, columns: dict[str, Array]) -> Array:
    """Return the kind of error for each row of the comparison."""
    (merged, _), (fragments, split) = sharing_a_holder(shared, 0), sharing_a_holder(shared, 1)
    label, outcome = columns["label"], columns["outcome"]
    kinds = {
        "merged": np.isin(label, merged),
        "split": np.isin(label, split),
        "fragment": (label == 0) & np.isin(columns["match"], fragments),
        "outline": outcome == "poor",
        "none": outcome == "found",
    }
    return np.select(list(kinds.values()), list(kinds), outcome)


@secondary_output(compare_labels, "score", Result.TABLE)
def score_table(table: Any, call: Call | None = None) -> Any:
    """Return one row of scores for all frames together. A score without any objects is NaN."""
    import pandas as pd  # Slow to import.

    is_found = table["outcome"] == "found"
    found, own, true = map(np.count_nonzero, (is_found, table["match"], table["label"]))
    shares = {"precision": (found, own), "recall": (found, true), "f1": (2 * found, own + true)}
    row = {name: some / total if total else np.nan for name, (some, total) in shares.items()}
    counts = {"found": found, "missed": true - found, "spurious": own - found}
    errors = {kind: np.count_nonzero(table["error"] == kind) for kind in ("merged", "split")}
    return pd.DataFrame([row | counts | {"iou_mean": table["iou"][is_found].mean()} | errors])


def _unmatched(own: str, other: str, table: Any, call: Call) -> Any:
    """Return the unmatched objects as a mask, which the viewer shows in one colour."""
    unmatched, limit = OPERATIONS["unmatched_objects"].function, call.settings["min_iou"]
    both = call.arrays[own], call.arrays[other]
    return unmatched(*both, min_iou=limit, axes=call.grid.spatial_axes) != 0


secondary_output(compare_labels, "missed", Result.MASK)(partial(_unmatched, "reference", "labels"))
secondary_output(compare_labels, "spurious", Result.MASK)(
    partial(_unmatched, "labels", "reference")
)


@operation(
    Family.OBJECTS,
    anywhere,
    aliases=("false positives", "false negatives", "missed objects", "spurious objects"),
    scratch=24,
)
def unmatched_objects(labels: Objects, reference: Objects, *, min_iou: Share = 0.5) -> Array:
    """Keep the objects that have no matching object in a reference.

    These are the spurious objects: those that `compare_labels` does not count as found. To get the
    missed objects instead, swap the two inputs.

    Parameters
    ----------
    labels
        The objects to choose from.
    reference
        The objects to compare them with.
    min_iou
        How much two objects must overlap to count as a match, as intersection over union (IoU). 1
        asks for exactly the same pixels, and a lower value is less strict.

    Returns
    -------
    unmatched
        The objects without a counterpart, with their ids.

    Examples
    --------
    >>> nm.unmatched_objects([5, 5, 5, 0, 0, 0, 6], [1, 1, 1, 1, 2, 2, 0]).tolist()
    [0, 0, 0, 0, 0, 0, 6]
    """
    return without_matches(IN_MEMORY, labels, reference, min_iou)


def _overlaps_in(place: BlockPlace, one: Array, other: Array) -> Tally:
    return overlaps(one, other)


def without_matches(traversal: Traversal, labels: Any, reference: Any, min_iou: float) -> Any:
    both = traversal.numbered(labels), traversal.numbered(reference)

    def decide() -> tuple[Array, Array]:
        shared = Tally.joined(traversal.each_block(_overlaps_in, *both))
        pairs, ids = Matches.of(shared), sizes(shared, 0).keys[0]
        ids = ids[~np.isin(ids, pairs.firsts[pairs.iou >= min_iou])]
        return ids, ids

    return traversal.paint(both[0], decide, labels.dtype, 0)
