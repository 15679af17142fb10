"""`threshold_blobs` on dask frames: one pass for its levels, and one for its mask."""

from typing import Any

from ..._core.arrays import Array
from ..._core.space.grid import Grid
from ..._primitives.thresholds.blob_levels import Levels
from ..declare import in_chunks
from ..segmentation.threshold_blobs import blobs_for, threshold_blobs
from .objects import _threshold


@in_chunks(threshold_blobs)
def _threshold_blobs(
    image: Any, diameter: float, method: str, value: float | None, grid: Grid, **settings: Any
) -> Any:
    from ..._chunked.algorithms import levels
    from ..._chunked.engine import blocks, global_pass

    if method != "half" or value is not None:
        return _threshold(image, method, value, grid)
    blobs = blobs_for(diameter, grid, **settings)

    def mask(window: Array, found: Levels) -> Array:
        return blobs.mask(blobs.survey(window), found)

    found = global_pass.GlobalPass(lambda _: levels.levels_of_blobs(image, blobs))
    return blocks.with_overlap(mask, bool, blobs.reach, image, found)
