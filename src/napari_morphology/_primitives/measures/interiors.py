"""The measures that need all the pixels of an object at once. Each has an entry for each id."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..._core.arrays import Array, as_volume
from ..._core.errors import require_memory
from ..._core.jobs import checkpoint, progress_scope
from ..._kernels.distance.euclidean import squared_distances
from ..._kernels.distance.thickness import covering_diameters
from ..._kernels.labels.object_runs import LEFT, RIGHT, ObjectRuns, Y, Z
from ..._kernels.measures.geodesic_diameter import geodesic_diameters
from ..objects.choosing import consecutive_ids

#: The bytes that `inner_sizes` needs for each pixel of the frame.
INNER_BYTES = 44
_PIXELS_AT_ONCE = 2**21


def _object_by_object(
    runs: ObjectRuns, image: Array, mask: Array | None = None
) -> Iterator[tuple[Array, Array]]:
    """Yield the pixel values of a batch of objects, NaN outside `mask`, and each one's count."""
    spans, (_, height, width) = runs.spans, as_volume(image).shape
    lengths, firsts = spans[LEFT] + spans[RIGHT] + 1, (spans[Z] * height + spans[Y]) * width
    before = np.concatenate([[0], np.cumsum(lengths)])
    shifts, bounds = firsts - spans[LEFT] - before[:-1], before[runs.starts]
    cuts = np.flatnonzero(np.diff(bounds[:-1] // _PIXELS_AT_ONCE, prepend=-1))
    for start, stop in pairwise([*cuts, len(runs.ids)]):
        checkpoint()
        own = slice(runs.starts[start], runs.starts[stop])
        pixels = np.repeat(shifts[own], lengths[own])
        pixels += np.arange(bounds[start], bounds[stop])
        values = image.ravel()[pixels]
        if mask is not None:
            values = np.where(mask.ravel()[pixels], values, np.nan)
        yield values, np.diff(bounds[start : stop + 1])


def _reduce_by_object(reduce: np.ufunc, runs: ObjectRuns, image: Array) -> Array:
    found = [
        reduce.reduceat(values, np.cumsum(counts) - counts, dtype=np.float64)
        for values, counts in _object_by_object(runs, image)
    ]
    return np.concatenate([np.zeros(0), *found])


def medians(runs: ObjectRuns, image: Array, mask: Array | None) -> Array:
    """Return the median of `image` within each object and within `mask`, leaving out NaN."""
    found = [_medians(*batch) for batch in _object_by_object(runs, image, mask)]
    return np.concatenate([np.zeros(0), *found])


def _medians(values: Array, counts: Array) -> Array:
    """Return each object's median. Objects of similar size are sorted as rows padded with NaN."""
    found, powers = np.empty(counts.size), np.frexp(counts)[1]
    of_values = np.repeat(powers.astype(np.uint8), counts)
    for power in np.unique(powers):
        chosen = powers == power
        filled = np.arange(counts[chosen].max()) < counts[chosen, np.newaxis]
        rows = np.full(filled.shape, np.nan, np.result_type(values.dtype, np.float32))
        rows[filled] = values[of_values == power]
        rows.sort(axis=1)
        known, each = np.count_nonzero(rows == rows, axis=1), np.arange(len(rows))
        low, high = (rows[each, at].astype(np.float64) for at in ((known - 1) // 2, known // 2))
        with np.errstate(invalid="ignore"):
            found[chosen] = low / 2 + high / 2
    return found


def inner_sizes(labels: Array, spacing: Sequence[float]) -> tuple[Array, Array, Array]:
    """Return each object's longest inner path, inscribed radius and mean local thickness.

    The outside of the frame counts as background.
    """
    require_memory(
        math.prod(length + 2 for length in labels.shape) * INNER_BYTES,
        f"Measuring the geodesic features in an image of the shape {labels.shape}",
        "leave these features out, crop the image, or open it as a dask or zarr array",
    )
    with progress_scope(0, 4):
        owners = np.pad(consecutive_ids(labels)[1], 1)
        objects, depths = ObjectRuns.of(owners), squared_distances(owners, spacing)
    with progress_scope(1, 4):
        lengths = objects.spans[LEFT] + objects.spans[RIGHT] + 1
        diameters = covering_diameters(owners, depths, spacing)
        radii = _reduce_by_object(np.maximum, objects, diameters) / 2
        thickness = _reduce_by_object(np.add, objects, diameters) / np.add.reduceat(
            lengths, objects.starts[:-1]
        )
        del diameters
    with progress_scope(1, 2):
        return geodesic_diameters(owners, objects, depths, spacing), radii, thickness
