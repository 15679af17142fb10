"""Giving each covered background pixel the id of the nearest object under the footprint."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..distance.ties import TIE, square_to_beat
from ..jit import kernel
from ..simd.intrinsics import is_set
from .chords import chords


@kernel
def _nearest_in_rows(rows: Array, before: Array, after: Array, start: int, stop: int) -> None:
    """The column of the last object pixel up to each pixel, and of the first from it on."""
    width = rows.shape[1]
    for row in range(start, stop):
        last, first = -1, width
        for x in range(width):
            last = x if rows[row, x] != 0 else last
            before[row, x] = last
            first = width - 1 - x if rows[row, width - 1 - x] != 0 else first
            after[row, width - 1 - x] = first


@kernel
def _search_chords(
    rows: Array,
    height: int,
    before: Array,
    after: Array,
    runs: Array,
    distances: Array,
    x_spacing: float,
    wanted: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Requires `runs` sorted by `distances`, the squared distances of their rows."""
    width = rows.shape[1]
    for row in range(start, stop):
        if is_set(cancel):
            return
        z, y = row // height, row % height
        for x in range(width):
            if not wanted[row, x]:
                continue
            best, winner = np.inf, rows.dtype.type(0)
            for k in range(len(runs)):
                if distances[k] > square_to_beat(best, True, TIE):
                    break
                other = (z + runs[k, 0]) * height + y + runs[k, 1]
                left, right = max(0, x + runs[k, 2]), min(width, x + runs[k, 2] + runs[k, 3]) - 1
                if not (0 <= y + runs[k, 1] < height and 0 <= other < len(rows)) or left > right:
                    continue
                closest = min(max(x, left), right)
                for column in (before[other, closest], after[other, closest]):
                    if left <= column <= right:
                        distance = distances[k] + ((column - x) * x_spacing) ** 2
                        if distance < square_to_beat(best, rows[other, column] < winner, TIE):
                            best, winner = distance, rows[other, column]
            result[row, x] = winner


def dilate_labels(
    labels: Array, wanted: Array, element: Element, spacing: Sequence[float]
) -> Array:
    """`labels`, with each `wanted` pixel x given the id of the nearest object pixel x + s."""
    element, sides = element.with_ndim(3), np.array((1.0, 1.0, *spacing)[-3:])
    runs = chords(element.mask) - np.array([*element.origin, 0])
    distances = ((runs[:, :2] * sides[:2]) ** 2).sum(axis=1)
    order = np.argsort(distances, kind="stable")
    runs, distances = runs[order], distances[order]
    height, width = as_volume(labels).shape[1:]
    # Narrow ids are widened, so that the kernels are compiled three times and not eight.
    wide = labels.dtype if labels.itemsize == 8 else np.promote_types(labels.dtype, np.int32)
    rows, wanted = labels.astype(wide, copy=False).reshape(-1, width), wanted.reshape(-1, width)
    before, after = np.empty((2, *rows.shape), np.int32 if width < 2**31 else np.int64)
    result, cancel = rows.copy(), cancel_flag()
    run_bands(lambda *band: _nearest_in_rows(rows, before, after, *band), len(rows), rows.size)
    run_bands(
        lambda *band: _search_chords(
            rows, height, before, after, runs, distances, sides[2], wanted, result, *band, cancel
        ),
        len(rows),
        rows.size,
    )
    return result.astype(labels.dtype, copy=False).reshape(labels.shape)
