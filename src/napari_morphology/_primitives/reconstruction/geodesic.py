"""Geodesic steps and reconstruction, from a marker of any type."""

from collections.abc import Iterator

import numpy as np

from ..._core.arrays import Array, are_equal, foreground, limits, missing, saturate
from ..._core.errors import MorphologyError
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint
from ..._core.pointwise import in_bands
from ..._kernels.arrays.where import where
from ..._kernels.geodesic.plateaus import unreached
from ..._kernels.geodesic.scan_reconstruction import reconstruct
from ..._kernels.labels.run_components import Runs
from ..filters.filtering import dilate, erode
from ..objects.choosing import Groups

#: In a reconstruction each change of a pixel visits all its neighbours.
MAX_NEIGHBOURS = 2**14
# With fewer pixels for each run, the runs take more memory than the pixels do.
_PIXELS_PER_RUN = 12


def require_few_neighbours(element: Element) -> None:
    count = np.count_nonzero(element.mask)
    if count > MAX_NEIGHBOURS:
        raise MorphologyError(
            f"The footprint has {count:,} pixels, but the limit for a reconstruction is "
            f"{MAX_NEIGHBOURS:,}. Use a smaller footprint, such as 3×3 or 5×5."
        )


def unmarked_level(mask: Array, *, by_erosion: bool = False) -> Array:
    """Return the lowest value of the mask's type, or for floats of the mask itself.

    With `by_erosion`, return the highest.
    """
    if mask.dtype.kind == "f":
        return (np.fmax if by_erosion else np.fmin).reduce(mask, axis=None)
    return np.array(limits(mask.dtype)[by_erosion], mask.dtype)


def fitted_marker(
    marker: Array, mask: Array, *, by_erosion: bool = False, floor: Array | None = None
) -> Array:
    """Return `marker` in the mask's type and without NaN, but not yet clipped to the mask.

    Where a bool marker is false it holds `floor`, by default the mask's `unmarked_level`.
    """
    if mask.dtype == np.bool_:
        return foreground(marker)
    if marker.dtype == np.bool_:
        floor = unmarked_level(mask, by_erosion=by_erosion) if floor is None else floor
        return where(marker, mask, floor)
    values, gaps = saturate(marker, mask.dtype), missing(marker)
    return values if gaps is None else np.where(gaps, limits(mask.dtype)[by_erosion], values)


def geodesic_iterations(
    marker: Array, mask: Array, element: Element, *, by_erosion: bool = False
) -> Iterator[Array]:
    """Yield the clipped marker, and then each step for as long as it changes something."""
    step, clip = (erode, np.maximum) if by_erosion else (dilate, np.minimum)
    current = in_bands(clip, np.empty_like(mask), marker, mask)
    while True:
        yield current
        previous, current = current, step(current, element)
        in_bands(clip, current, current, mask)
        if are_equal(previous, current):
            return


def geodesic(
    marker: Array,
    mask: Array,
    element: Element,
    size: int | None = None,
    *,
    by_erosion: bool = False,
    labels: bool = False,
) -> Array:
    """Return `size` geodesic steps from the marker, or the reconstruction if `size` is None."""
    if labels and mask.dtype != np.bool_:
        return _within_labels(marker, mask, element, size, by_erosion)
    marker = fitted_marker(marker, mask, by_erosion=by_erosion)
    if size is None or (size >= mask.size and element.has_origin and element.heights is None):
        require_few_neighbours(element)
        return _reconstruct(marker, mask, element, by_erosion)
    for done, current in enumerate(
        geodesic_iterations(marker, mask, element, by_erosion=by_erosion)
    ):
        if done == size:
            return current
        checkpoint(done / size)
    return current


def _reconstruct(marker: Array, mask: Array, element: Element, by_erosion: bool) -> Array:
    """Reconstruct `mask`. For a bool mask with few runs, it is quicker to choose components."""
    if mask.dtype == np.bool_ and (connectivity := element.connectivity):
        runs = Runs.of(mask, background=by_erosion)
        if runs.starts.size * _PIXELS_PER_RUN <= mask.size:
            reached = Groups(runs, runs.components(connectivity)).touching(marker != by_erosion)
            return runs.paint(np.full(mask.shape, by_erosion), not by_erosion, reached)
    return reconstruct(marker, mask, element, by_erosion=by_erosion)


def _within_labels(
    marker: Array, mask: Array, element: Element, size: int | None, by_erosion: bool
) -> Array:
    marked = foreground(marker)
    if by_erosion:
        # The background spreads, and what it does not reach stays with the marker's objects.
        objects = mask != 0
        left = geodesic(marked, objects, element, size, by_erosion=True)
        return where(objects, mask, where(left, saturate(marker, mask.dtype)))
    require_few_neighbours(element)
    if size is None and element.connectivity:
        found = Groups.of_components(mask, element.connectivity)
        return found.paint_copy(mask, ~found.touching(marked), 0)
    objects = mask != 0
    return where(~unreached(mask, marked & objects, objects > marked, element, size), mask)
