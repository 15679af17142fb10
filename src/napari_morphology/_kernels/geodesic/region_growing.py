"""Region growing: all seeds step outwards at once, each through the values near its own level.

This is the method of Gonzalez and Woods, *Digital Image Processing*, 3rd edition, section 10.4.1,
as one breadth-first search from all seeds, so that regions which meet stay apart. A single region
meets no other, and is found more quickly as the components of the pixels near its level.
"""

import numpy as np

from ..._core.arrays import Array, label_type, missing
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..._core.pointwise import in_blocks
from ..jit import kernel
from ..labels.run_components import Runs
from ..simd.intrinsics import is_set, pointer, prefetch
from ..simd.lanes import lower
from ..simd.padding import Padding

_LOOK_AHEAD = 16


@kernel
def _grow(
    values: Array,
    levels: Array,
    tolerance: float,
    offsets: Array,
    rows: Array,
    fronts: Array,
    count: int,
    owners: Array,
    rounds: int,
    cancel: CancelFlag,
) -> None:
    """Take up to `rounds` steps outwards, or with −1 all.

    values, owners: (n,), padded. A pixel that is taken or outside is NaN, and owners count from 1.
    levels: the level of each owner.
    offsets, rows: the flat offsets to the neighbours, and the `row_offsets` to prefetch.
    fronts: (2, pixels). The first `count` of row 0 are the seeds, and the rows take turns.

    Requires seeds that are sorted by owner. Each round then is too, so a tie goes to the lowest.
    """
    value, owner, offset = pointer(values, 0), pointer(owners, 0), pointer(offsets, 0)
    front, following = pointer(fronts, 0), pointer(fronts, fronts.shape[1])
    while count and rounds != 0:
        listed = 0
        for slot in range(count):
            if is_set(cancel):
                return
            coming = front[lower(slot + _LOOK_AHEAD, count - 1)]
            for shift in rows:
                prefetch(value, coming + shift)
                prefetch(owner, coming + shift)
            pixel = front[slot]
            own = owner[pixel]
            level = levels[own - 1]
            for k in range(offsets.size):
                other = pixel + offset[k]
                if (abs(value[other] - level) <= tolerance) | (value[other] == level):
                    value[other], owner[other], following[listed] = np.nan, own, other
                    listed += 1
        front, following, count, rounds = following, front, listed, rounds - 1


def _means(values: Array, owners: Array) -> Array:
    """The mean of each owner's `values`, exact where they are equal. Requires sorted owners."""
    firsts = values[np.flatnonzero(np.diff(owners, prepend=-1))].astype(np.float64)
    base = np.where(np.isfinite(firsts), firsts, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        return base + np.bincount(owners, values - base[owners]) / np.bincount(owners)


def _one_region(image: Array, seeds: Array, tolerance: float, connectivity: int) -> Runs:
    """`seeds` has flat indices."""
    level = _means(image.ravel()[seeds], np.zeros(seeds.size, np.intp))[0]

    def is_near(values: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isfinite(level):
                return (np.abs(values - level) <= tolerance) | (values == level)
            distances = values - level
            return np.abs(distances, out=distances) <= tolerance

    if image.dtype.kind == "u" and image.itemsize <= 2:
        # The values that are near form one range, which is tested without floats.
        ends = np.flatnonzero(is_near(np.arange(256**image.itemsize))).tolist() or [1, 0]
        near = in_blocks(lambda some: (some >= ends[0]) & (some <= ends[-1]), bool, image)
    else:
        near = in_blocks(is_near, bool, image)
    near.ravel()[seeds] = True
    runs = Runs.of(near)
    numbers = runs.components(connectivity)
    chosen = numbers[np.searchsorted(runs.stops, seeds, side="right")]
    return runs[np.isin(numbers, chosen, kind="table")]


def grow_regions(
    image: Array, markers: Array, tolerance: float, neighbours: Element, rounds: int | None = None
) -> Array:
    """The id of the marker that reaches each pixel first, or 0. NaN is outside.

    Requires a clean image without 64-bit integers.
    """
    padding, gaps = Padding(image.shape, (1,) * image.ndim), missing(image)
    marked = markers != 0 if gaps is None else (markers != 0) > gaps
    places = np.flatnonzero(marked)
    ids, owner = np.unique(markers.ravel()[places], return_inverse=True)
    if ids.size == 1 and rounds is None and neighbours.connectivity:
        region = _one_region(image, places, tolerance, neighbours.connectivity)
        return region.paint(np.zeros(image.shape, ids.dtype), ids[0])
    order = np.argsort(owner, kind="stable")
    seeds = np.flatnonzero(padding.padded(marked))[order]
    values = padding.padded(image, np.nan, np.promote_types(image.dtype, np.float32)).ravel()
    levels, index = _means(values[seeds], owner[order]), label_type(values.size)
    fronts, owners = np.empty((2, image.size), index), np.zeros(values.size, index)
    fronts[0, : seeds.size], owners[seeds], values[seeds] = seeds, owner[order] + 1, np.nan
    _grow(
        values,
        levels,
        float(tolerance),
        padding.flat_offsets(neighbours.offsets),
        padding.row_offsets(neighbours.offsets),
        fronts,
        seeds.size,
        owners,
        -1 if rounds is None else rounds,
        cancel_flag(),
    )
    checkpoint()
    return np.insert(ids, 0, 0)[owners.reshape(padding.shape)[padding.inner]]
