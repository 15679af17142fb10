"""The range and the automatic threshold of a dask frame."""

from itertools import count
from typing import Any

import dask.array as da
import numpy as np

from ..._core.arrays import Array, clean
from ..._core.jobs import progress_scope
from ..._primitives.thresholds import histograms
from ..._primitives.thresholds import levels as thresholds
from ..._primitives.thresholds.blob_levels import Blobs, Levels
from ..engine import blocks


def finite_range(image: da.Array) -> tuple[Any, Any]:
    """Return the lowest and the highest finite value."""
    return blocks.fold_blocks(histograms.finite_range, histograms.joined_ranges, image)


def automatic_level(image: da.Array, method: str) -> Any:
    passes = count()

    def fold(work: Any, join: Any) -> Any:
        # Two passes are usual, and those that outliers add show no progress.
        with progress_scope(min(next(passes), 1), 2):
            return blocks.fold_blocks(work, join, image)

    return thresholds.level_by_blocks(fold, image.dtype, method)


def levels_of_blobs(image: Any, blobs: Blobs) -> Levels:
    """Return the levels of `threshold_blobs`, from the same lattice of pixels as in memory."""

    def sample(window: Array, where: Any, own: Any) -> Array:
        corner = [outer.start + inner.start for outer, inner in zip(where, own, strict=True)]
        return blobs.sample([each[own] for each in blobs.survey(clean(window))], corner)

    image = blocks.as_dask(image)
    tiling, depth = blocks.overlapping_tiling(image, blobs.reach), blobs.reach
    each = blocks.results_of(sample, tiling, image, blocks.WHERE, blocks.OWN, depth=depth)
    return blobs.levels(np.concatenate(list(each.values()), axis=1))
