"""The shapes between two masks, as blends of their signed distances.

This is shape-based interpolation (Raya and Udupa 1990). Blended in place, shapes that do not
overlap would fade out and in, so here the centroids are first brought together, and the blend then
travels from the one to the other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._kernels.distance.euclidean import distance_transform
from .components import components

# Signed distances are float32, and a pixel on the very outline counts as inside.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Blend:
    """Two shapes as signed distances, positive inside, in one box and with one centroid."""

    first: Array
    last: Array
    #: Where the box lies for the first shape, and how far it moves until the last.
    corner: Array
    travel: Array
    #: Whether both are shapes. Otherwise one stands for nothing, and the other tapers off.
    lasting: bool

    @classmethod
    def of(cls, first: Array, last: Array, spacing: Sequence[float]) -> "Blend":
        """From the pixels of each shape, a row for each. One of them may have none."""
        lasting = bool(len(first) and len(last))
        travel = np.rint(last.mean(0) - first.mean(0)) if lasting else np.zeros(len(spacing))
        last = last - travel.astype(int)
        both = np.concatenate([first, last])
        corner = both.min(0) - 1
        shape = both.max(0) + 2 - corner
        ends = [_signed(each - corner, shape, spacing) for each in (first, last) if len(each)]
        if not lasting:
            ends.insert(1 if len(first) else 0, ends[0] - ends[0].max() - 0.5)
        return cls(ends[0], ends[1], corner, travel, lasting)

    def at(self, share: float) -> tuple[Array, Array]:
        """The pixels of the shape after this share of the way, a row for each, and their depths."""
        depth = (1 - share) * self.first + share * self.last
        whole, fractions = np.divmod(share * self.travel, 1)
        # Moved by whole pixels only, an edge that stands still would jitter.
        for axis, fraction in enumerate(fractions.tolist()):
            depth = (1 - fraction) * depth + fraction * np.roll(depth, 1, axis)
        # Thin shapes that cross may cancel out, and an object must not be cut in two by that.
        level = min(0, depth.max()) if self.lasting else 0
        inside = depth >= level - _ROUNDING
        return np.argwhere(inside) + self.corner + whole.astype(int), depth[inside]


def _signed(pixels: Array, shape: Array, spacing: Sequence[float]) -> Array:
    """In units of the smallest step, and 0 halfway between an inner and an outer pixel."""
    mask, steps = np.zeros(shape, bool), [step / min(spacing) for step in spacing]
    mask[tuple(pixels.T)] = True
    inner, outer = distance_transform(mask, steps), distance_transform(~mask, steps)
    return np.where(mask, inner - 0.5, 0.5 - outer)


def counterparts(first: Array, last: Array) -> Iterator[tuple[Array, Array]]:
    """Which pixels of one mask turn into which of the other, as `Blend.of` takes them.

    Connected components that overlap belong together. Each of the rest goes with the nearest of
    the other mask's rest, or with nothing if there is none.
    """
    groups = components(first | last)
    ones, others = (_pixels_by_id(np.where(mask, groups, 0)) for mask in (first, last))
    for group in sorted(ones.keys() & others.keys()):
        yield ones.pop(group), others.pop(group)
    starts, ends = list(ones.values()), list(others.values())
    if not (starts and ends):
        nothing = np.empty((0, first.ndim), int)
        yield from ((each, nothing) for each in starts)
        yield from ((nothing, each) for each in ends)
        return
    here, there = (np.array([each.mean(0) for each in side]) for side in (starts, ends))
    pairs = {(at, _nearest(there, centre)) for at, centre in enumerate(here)}
    pairs |= {(_nearest(here, centre), at) for at, centre in enumerate(there)}
    yield from ((starts[start], ends[end]) for start, end in sorted(pairs))


def _nearest(centres: Array, centre: Array) -> int:
    return int(np.square(centres - centre).sum(1).argmin())


def _pixels_by_id(labels: Array) -> dict[int, Array]:
    pixels, ids = np.argwhere(labels), labels[labels != 0]
    order = np.argsort(ids, kind="stable")
    distinct, starts = np.unique(ids[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(pixels[order], starts[1:]), strict=True))
