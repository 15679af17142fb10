"""The sums over pixels that the table of objects needs, in a form that adds up over blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..._kernels.arrays.sorting import group
from ..._kernels.hull.convex import corners
from ..._kernels.labels.object_runs import LEFT, RIGHT, ObjectRuns, Y, Z, reordered, spans_of
from ..._kernels.measures.contacts import count_contacts
from ..._kernels.measures.crossings import CLASSES, count_crossings
from ..._kernels.measures.moments import moments_in_box, moved
from ..._kernels.measures.watershed_lines import with_lines_closed
from .intensity_sums import IntensitySums
from .overlaps import overlaps
from .tallies import Tally
from .traversal import BlockPlace

#: Contacts need a pixel around a block, and one more to know whether that lies on a line.
CONTACT_MARGIN = 2


@dataclass(frozen=True)
class SumOptions:
    """The optional sums to compute, and the meaning of the arrays that follow the labels."""

    covariance: bool = False
    crossings: bool = False
    contacts: bool = False
    weighted: bool = False
    #: The arrays are this many images, then this many masks, and then other labels.
    images: int = 0
    masks: int = 0

    @property
    def margin(self) -> int:
        return CONTACT_MARGIN if self.contacts else int(self.crossings)


def contacts_in(place: BlockPlace, labels: Array) -> Tally:
    """Count the steps of each class between each pair of objects that touch."""
    low, high, steps = count_contacts(labels, place.bounds)
    return Tally.of((low, high), steps)


def are_touching(contacts: Tally, connectivity: int) -> Array:
    """Return whether each pair has a step along at most `connectivity` axes at once."""
    classes = [each for each in range(CLASSES) if each.bit_count() <= connectivity]
    return np.asarray(contacts.counts[:, classes].any(axis=1))


@dataclass(frozen=True)
class ObjectSums:
    """The sums for each id, in order. Positions are Z, Y and X, whatever the number of axes."""

    #: Enough runs of each object to give its id, its bounding box and its hull.
    outline: ObjectRuns
    #: A row for the number of pixels, then one for the sum of the positions along each axis.
    moments: Array
    #: The sums of each image in the whole object, then of each within the first mask, and so on.
    intensities: list[IntensitySums]
    #: A row for each mask.
    mask_pixels: Array
    #: The overlaps with each of the other label images.
    overlaps: list[Tally]
    #: The result of `moments_in_box`.
    box_moments: Array | None
    #: The result of `count_crossings`. In a block, it includes the ids of the margin.
    crossings: Tally | None
    #: The contacts and the crossings of the whole outlines, after watershed lines are closed.
    contacts: Tally | None
    outlines: Tally | None

    @property
    def ids(self) -> Array:
        return self.outline.ids

    @classmethod
    def of(
        cls, options: SumOptions, place: BlockPlace, labels: Array, *others: Array
    ) -> "ObjectSums":
        """Sum a frame, or a block that has `options.margin` pixels around it."""
        own, others = place.inner(labels), tuple(map(place.inner, others))
        spans, values = spans_of(own)
        z, y, x = place.corner
        spans += np.array([[z], [y], [-x], [x]])
        checkpoint()
        ids, order, starts = group(values)
        runs = ObjectRuns(ids, starts, reordered(spans, order))
        checkpoint()
        pixel_arrays = options.images + options.masks
        inside = own != 0 if pixel_arrays else None
        pixels = [each[inside] for each in others[:pixel_arrays]]
        images, masks = pixels[: options.images], pixels[options.images :]

        def sum_by_object(values: Array) -> IntensitySums:
            return IntensitySums.of(values, spans, weighted=options.weighted).regroup(order, starts)

        intensities = [sum_by_object(each) for each in images]
        intensities += [
            sum_by_object(np.where(mask, each, np.nan)) for mask in masks for each in images
        ]
        crossings = None
        if options.crossings:
            # Without a margin the same runs can be used, but they count from the frame's corner.
            seen = runs if own is labels else ObjectRuns.of(labels)
            bounds = place.bounds + place.corner[:, np.newaxis] * (own is labels)
            crossings = Tally((seen.ids,), count_crossings(seen, labels.ndim, bounds))
        contacts = outlines = None
        if options.contacts:
            closed = with_lines_closed(labels)
            contacts, whole = contacts_in(place, closed), ObjectRuns.of(closed)
            outlines = Tally((whole.ids,), count_crossings(whole, labels.ndim, place.bounds))
        checkpoint()
        return cls(
            ObjectRuns.joined(runs.each_portion(corners)),
            np.hstack(runs.each_portion(first_moments)),
            intensities,
            np.reshape([sum_by_object(mask).total for mask in masks], (len(masks), ids.size)),
            [overlaps(other, own) for other in others[pixel_arrays:]],
            np.concatenate(runs.each_portion(moments_in_box)) if options.covariance else None,
            crossings,
            contacts,
            outlines,
        )

    @classmethod
    def joined(cls, blocks: Sequence["ObjectSums"]) -> "ObjectSums":
        """Add up the sums of several blocks."""
        first = blocks[0]
        if len(blocks) == 1:
            return first
        _, order, starts = group(np.concatenate([block.ids for block in blocks]))
        spans = np.concatenate([block.outline.spans for block in blocks], axis=1)
        values = np.concatenate([block.outline.values for block in blocks])
        outline = corners(ObjectRuns.from_spans(spans, values))

        def add_by_object(rows: list[Array]) -> Array:
            return np.add.reduceat(np.hstack(rows).take(order, axis=1), starts[:-1], axis=1)

        box_moments = None
        if first.box_moments is not None:
            low = np.concatenate([block.outline.low for block in blocks], axis=1)[:, order]
            parts = np.concatenate([block.box_moments for block in blocks])[order]
            shifts = low - np.repeat(outline.low, np.diff(starts), axis=1)
            box_moments = np.add.reduceat(moved(parts, shifts), starts[:-1])
        channels = zip(*(block.intensities for block in blocks), strict=True)
        return cls(
            outline,
            add_by_object([block.moments for block in blocks]),
            [IntensitySums.concatenate(each).regroup(order, starts) for each in channels],
            add_by_object([block.mask_pixels for block in blocks]),
            [Tally.joined(each) for each in zip(*(b.overlaps for b in blocks), strict=True)],
            box_moments,
            first.crossings and Tally.joined([b.crossings for b in blocks if b.crossings]),
            first.contacts and Tally.joined([b.contacts for b in blocks if b.contacts]),
            first.outlines and Tally.joined([b.outlines for b in blocks if b.outlines]),
        )


def first_moments(runs: ObjectRuns) -> Array:
    spans = runs.spans
    lengths = spans[LEFT] + spans[RIGHT] + 1
    x_sums = (spans[RIGHT] - spans[LEFT]) * lengths // 2
    sums = [lengths, spans[Z] * lengths, spans[Y] * lengths, x_sums]
    return np.stack([np.add.reduceat(each, runs.starts[:-1]) for each in sums])
