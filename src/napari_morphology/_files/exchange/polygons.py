"""From labels to polygons and back. Pixel (y, x) is the square from (x, y) to (x + 1, y + 1)."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint
from ..calibrated import CalibratedImage
from ..pixels import rearrange
from ..readings import in_memory

# A plane that is larger, such as a whole slide, is read in bands of rows.
_PIXELS_AT_ONCE = 2**26


@dataclass(frozen=True)
class Outline:
    """One object in one plane."""

    #: None for one from another program, which has no ids.
    label: int | None
    #: Its index along T, C and Z, where it states one.
    plane: Mapping[str, int]
    #: Each is the outer ring of a part and then the rings of its holes, as rows of x and y.
    parts: Sequence[Sequence[Array]]


def trace_outlines(labels: CalibratedImage) -> Iterator[Outline]:
    """Yield outlines along the pixels' edges, so that each has exactly the area of its pixels."""
    import shapely  # Slow to import.

    others = [letter for letter in "TCZ" if letter in labels.axes]
    data = rearrange(labels.data, labels.axes, [*others, "Y", "X"])
    for index in np.ndindex(*data.shape[:-2]):
        ids, y, start, stop = _runs(data[index])
        order = np.argsort(ids, kind="stable")
        found, firsts = np.unique(ids[order], return_index=True)
        for label, runs in zip(found.tolist(), np.split(order, firsts[1:]), strict=False):
            checkpoint()
            boxes = shapely.box(start[runs], y[runs], stop[runs], y[runs] + 1)
            polygons = shapely.get_parts(shapely.union_all(boxes))
            parts = [list(map(_corners, shapely.get_rings(each))) for each in polygons]
            yield Outline(label, dict(zip(others, index, strict=True)), parts)


def _runs(plane: Any) -> list[Array]:
    """Return the id, the row, the start and the stop of each run of an object's pixels."""
    bands, height = [], max(1, _PIXELS_AT_ONCE // plane.shape[1])
    for top in range(0, plane.shape[0], height):
        band = np.pad(in_memory(plane[top : top + height]), ((0, 0), (1, 1)))
        y, x = np.nonzero(band[:, 1:] != band[:, :-1])
        ids = band[y, x + 1]
        starts = np.flatnonzero(ids)
        bands.append((ids[starts], y[starts] + top, x[starts], x[starts + 1]))
    return list(map(np.concatenate, zip(*bands, strict=True)))


def _corners(ring: Any) -> Array:
    """Return a ring's corners, without points on a straight line or the repeated first point."""
    points = np.array(ring.coords, np.int64)[:-1]
    around = np.roll(points, 1, axis=0) - np.roll(points, -1, axis=0)
    return points[around.all(axis=1)]


def fill_outline(outline: Outline, shape: Sequence[int]) -> tuple[tuple[slice, slice], Array]:
    """Return a box in a plane of this shape, and its pixels whose centres are in the outline."""
    rings = list(itertools.chain(*outline.parts))
    starts = np.concatenate(rings)
    stops = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])

    def first_pixel_beyond(place: Array, length: Any) -> Array:
        return np.floor(place + 0.5).clip(0, length).astype(np.int64)

    left, top = first_pixel_beyond(starts.min(axis=0), shape[::-1])
    right, bottom = first_pixel_beyond(starts.max(axis=0), shape[::-1])
    # Each edge crosses the middle of some rows, and each crossing turns outside into inside.
    low, high = first_pixel_beyond(np.sort([starts[:, 1], stops[:, 1]], axis=0), shape[0])
    edges = np.repeat(np.arange(len(low)), high - low)
    rows = np.arange(len(edges)) - np.repeat(np.cumsum(high - low) - high, high - low)
    (x, y), (dx, dy) = starts[edges].T, (stops - starts)[edges].T
    columns = first_pixel_beyond(x + (rows + 0.5 - y) * dx / dy, shape[1]).clip(left, right)
    turns = np.zeros((bottom - top, right - left + 1), bool)
    np.logical_xor.at(turns, (rows - top, columns - left), True)
    return np.s_[top:bottom, left:right], np.logical_xor.accumulate(turns, axis=1)[:, :-1]
