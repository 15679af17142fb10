"""Correlation with 3×3 (3×3×3) masks whose weights sum to 0.

The weights apply to each neighbour's difference from the centre. A NaN neighbour then simply takes
no part, and a flat region gives exactly 0. Beyond the border the nearest pixel is repeated.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._core.arrays import Array, as_volume, without_bool
from ..._core.jobs import CancelFlag, cancel_flag
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, is_set, pointer
from ..simd.lanes import add_product, filled, load, store, where
from ..simd.strip import aligned
from .tiles import BOX, Tiling, load_tile, prefetch_row, tiling

_LANES = 16

_tiling = lru_cache(32)(tiling)


@inner_kernel
def _respond(
    centres: Pointer,
    width: int,
    offsets: Array,
    weights: Array,
    image: Array,
    magnitude: bool,
    line: Pointer,
) -> None:
    """Write the response of a row to `line`, or the sum of squares. It runs on to whole lanes.

    `image` only tells the type of the pixels, since integers need no test for NaN.
    """
    has_gaps = image.dtype.type(0.5) != 0
    for x in range(0, width, _LANES):
        centre = load(centres, x, _LANES)
        squares = response = filled(centre, 0)
        for mask in range(len(weights)):
            response = filled(centre, 0)
            for k in range(weights.shape[1]):
                change = load(centres, x + offsets[mask, k], _LANES) - centre
                if has_gaps:
                    response += where(change == change, change, 0) * weights[mask, k]
                else:
                    response = add_product(response, change, weights[mask, k])
            if has_gaps:
                # Infinities of both signs leave no number, but they are an edge.
                response = where(response == response, response, np.inf)
            squares += response * response
        store(line, x, where(centre == centre, squares if magnitude else response, centre))


@kernel
def _correlate(
    image: Array,
    tiles: Tiling,
    offsets: Array,
    weights: Array,
    magnitude: bool,
    scratch: Array,
    result: Array,
    cancel: CancelFlag,
) -> None:
    """Fill the volume `result` with the response to the last mask, or the `magnitude` of all.

    offsets, weights: (masks, k), flat in a padded tile. A mask with fewer ends with its centre.
    scratch: (2, a padded tile + _LANES) float64.
    """
    (_, height, width), (_, rows, pitch) = image.shape, tiles.padded
    tile, line = pointer(scratch, 0), pointer(scratch, scratch.shape[1])
    above, before, left = tiles.origin
    for number in range(len(tiles.boxes)):
        if is_set(cancel):
            return
        box = pointer(tiles.boxes, number * BOX)
        load_tile(image, tiles, box, tile)
        count = box[5] - box[2]
        for z in range(box[0], box[3]):
            for y in range(box[1], box[4]):
                at = ((z - box[0] + above) * rows + y - box[1] + before) * pitch + left
                _respond(pointer(tile, at), count, offsets, weights, image, magnitude, line)
                out = pointer(result, (z * height + y) * width + box[2])
                prefetch_row(pointer(out, width), count)
                for x in range(count):
                    out[x] = math.sqrt(line[x]) if magnitude else line[x]


def correlate(image: Array, masks: Sequence[Array], *, magnitude: bool = False) -> Array:
    """Return the response of a clean image to one mask, or the `magnitude` of those to several.

    It is in the narrowest floats that hold the image exactly. Requires no 64-bit integers.
    """
    volume = as_volume(without_bool(image))
    cells, cancel = np.array([as_volume(np.asarray(each)) for each in masks], float), cancel_flag()
    origin = tuple(extent // 2 for extent in cells.shape[1:])
    tiles = _tiling(volume.shape, cells.shape[1:], origin, 8, "nearest")
    cells[:, *origin] = 0
    weights = np.zeros((len(cells), np.count_nonzero(cells, axis=(1, 2, 3)).max()))
    offsets, (_, rows, pitch) = np.zeros(weights.shape, np.int64), tiles.padded
    for number, mask in enumerate(cells):
        used = (np.argwhere(mask) - origin) @ (rows * pitch, pitch, 1)
        offsets[number, : used.size], weights[number, : used.size] = used, mask[mask != 0]
    result = np.empty(volume.shape, np.promote_types(image.dtype, np.float32))

    def work(boxes: Array) -> None:
        scratch = aligned(2 * (math.prod(tiles.padded) + _LANES), np.float64).reshape(2, -1)
        scratch[0, -_LANES:], some = 0, tiles._replace(boxes=boxes)
        _correlate(volume, some, offsets, weights, magnitude, scratch, result, cancel)

    tiles.share_out(work, image.size)
    return result.reshape(image.shape)
