"""Dividing an object among seeds, so that no pixel is lost."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._kernels.distance.nearest_label import nearest_label
from ..._primitives.filters.smoothing import gaussian
from .. import catalog
from .watershed import Relief, gradient_relief


def heights_of(image: Array, relief: Relief, sigma: float, spacing: Sequence[float]) -> Array:
    """Return the surface that `watershed` floods with these settings, as floats."""
    smooth = gaussian(image, sigma, spacing)
    if relief == "gradient":
        return gradient_relief(smooth)
    return -smooth if relief == "inverted" else smooth


def flood_regions(heights: Array, seeds: Array | None, **options: Any) -> Array:
    """Run the public `watershed`, with its checks, on a crop."""
    return catalog()["watershed"].function(heights, seeds, **options)


def with_basins(heights: Array, seeds: Array, own: Array) -> Array:
    """Extend each seed to the bottom of every basin of `own` that has no other seed.

    A click on a slope may lie above the pass to the next basin, whose water would arrive first.
    """
    basins = flood_regions(heights, None, mask=own, connectivity=own.ndim)
    count, marked = int(basins.max()) + 1, (seeds != 0) & (basins != 0)
    pairs = np.unique(np.stack([basins[marked], seeds[marked]]), axis=1)
    owner = np.zeros(count, seeds.dtype)
    owner[pairs[0]] = pairs[1]
    owner[np.bincount(pairs[0], minlength=count) > 1] = 0
    inside, bottom = basins != 0, np.full(count, np.inf, heights.dtype)
    np.minimum.at(bottom, basins[inside], heights[inside])
    return np.where((seeds == 0) & (heights == bottom[basins]), owner[basins], seeds)


def divide_among_seeds(heights: Array, seeds: Array, own: Array, spacing: Sequence[float]) -> Array:
    """Give every pixel of `own` the id of a seed, by flooding.

    The flood reaches neither NaN nor a connected component without a seed. Those pixels go to the
    nearest part.
    """
    seeds = np.where(own, seeds, 0)
    parts = np.where(seeds != 0, seeds, flood_regions(heights, seeds, mask=own))
    dry = own & (parts == 0)
    if dry.any():
        parts[dry] = nearest_label(parts, spacing)[0][dry]
    return parts
