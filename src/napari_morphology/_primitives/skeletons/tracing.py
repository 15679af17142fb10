"""Traces along bright lines from one marker to the next, kept up to date as the markers change."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Patch
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import box
from ..._core.jobs import progress_scope, warn
from ..._core.space.grid import Grid
from ..._kernels.arrays.sorting import group
from ..._kernels.geodesic.cheapest_paths import CostMap
from ..filters.filtering import Filter
from ..filters.smoothing import gaussian_inside

Pixel = tuple[int, ...]
# In pixels of the finest spacing: the smoothing, and the radius of the box that gives the
# background. A line that is wider than the box has an even cost, and is crossed straight.
_SIGMA, _BACKGROUND = 1, 25


def line_costs(image: Array, grid: Grid, *, dark: bool) -> CostMap:
    """Give each pixel the cost ``1 / (1 + h / mean h)²``, for its height ``h`` above background."""
    finest = min(grid.spacing)
    smooth = gaussian_inside(image, _SIGMA * finest, grid.spacing).astype(np.float64)
    smooth *= -1 if dark else 1
    smooth[np.isinf(smooth)] = np.nan
    heights = smooth - Filter.of(box(_BACKGROUND * finest), grid).open(smooth)
    heights /= np.nansum(heights) / heights.size or 1
    costs = np.reciprocal(np.square(heights + 1, dtype=np.float32))
    costs[np.isinf(image)] = 1
    return CostMap(costs, True, Element.neighbourhood(image.ndim), grid.spacing)


class Tracer:
    """The `Updater` of `trace_paths`. It searches again only between markers that are new."""

    def __init__(self, costs: CostMap, markers: Array, spacing: Sequence[float]) -> None:
        self._costs, self._shape, self._spacing = costs, markers.shape, spacing
        self._marked = np.flatnonzero(markers)
        self._ids = markers.ravel()[self._marked]
        self._paths: dict[tuple[Pixel, Pixel], Array | None] = {}
        self._traced = self._trace()

    def result(self) -> Array:
        mask = np.zeros(self._shape, bool)
        mask.ravel()[self._traced] = True
        return mask

    def update(self, edit: Patch) -> Patch:
        where = np.mgrid[edit.where] if edit.is_box else edit.where
        edited, ids = np.ravel_multi_index(tuple(where), self._shape).ravel(), edit.values.ravel()
        stays = ~np.isin(self._marked, edited)
        marked = np.concatenate([self._marked[stays], edited[ids != 0]])
        order = np.argsort(marked)
        self._marked = marked[order]
        self._ids = np.concatenate([self._ids[stays], ids[ids != 0]])[order]
        before, self._traced = self._traced, self._trace()
        changed = np.setxor1d(before, self._traced, assume_unique=True)
        return Patch(np.unravel_index(changed, self._shape), np.isin(changed, self._traced))

    def _points(self) -> dict[int, Pixel]:
        """Return, for each id in order, its pixel that is nearest to its centroid."""
        ids, order, bounds = group(self._ids)
        pixels, points = np.transpose(np.unravel_index(self._marked[order], self._shape)), {}
        for label, (start, stop) in zip(ids.tolist(), pairwise(bounds), strict=True):
            own = pixels[start:stop]
            distances = np.linalg.norm((own - own.mean(axis=0)) * self._spacing, axis=1)
            points[label] = tuple(own[distances.argmin()].tolist())
        return points

    def _trace(self) -> Array:
        """Return the sorted flat indices of the traced pixels."""
        points, known, self._paths = self._points(), self._paths, {}
        parts, unjoined = [np.array([*points.values()], np.intp).reshape(-1, len(self._shape))], []
        for index, (one, other) in enumerate(pairwise(points)):
            ends = points[one], points[other]
            with progress_scope(index, len(points)):
                path = self._paths[ends] = known[ends] if ends in known else self._costs.path(*ends)
            if path is None:
                unjoined.append(f"{one} and {other}")
            else:
                parts.append(path)
        if unjoined:
            warn(
                f"No path joins the markers {unjoined[0]}, because pixels without data (NaN) lie "
                "under them or between them. Move one of these markers."
            )
        pixels = np.concatenate(parts)
        pixels = pixels[~self._costs.is_wall(pixels)]
        return np.unique(np.ravel_multi_index(tuple(pixels.T), self._shape))
