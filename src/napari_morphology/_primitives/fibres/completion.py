"""Completing the detected lines to a mask, with outlines, cell bodies and closed gaps.

All lengths here are in pixels of the finest spacing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import box, disk, octagon
from ..._core.jobs import progress_scope
from ..._core.space.grid import Grid
from ..._kernels.distance.nearest_label import nearest_label
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..filters.filtering import Filter
from ..filters.smoothing import gaussian_inside
from ..objects.choosing import Groups
from ..reconstruction.geodesic import geodesic
from ..reconstruction.holes import filled_holes
from ..skeletons.centre_lines import centre_lines
from ..skeletons.skeleton_graph import SkeletonGraph
from .detection import line_contrasts, long_pieces, spans
from .lines import longest_spur, typical_width, without_spurs

# A faint, isolated piece is texture unless it is this long.
_LONG = 60
# The widest gap to close, in typical widths: between fibres, and from a fibre to a body.
_GAP, _GAP_TO_BODY = 3, 12
# The direction of a line is taken from this many pixels at its end. Each count is tried in turn.
_DIRECTIONS = (16, 48)
# The radius of the box that gives a body's background: in typical widths, and its minimum.
_BACKGROUND, _LEAST_BACKGROUND = 8, 48
# A body has at least this fraction of the contrast of the brightest tenth of the fibres.
_BRIGHT = 0.6
# Along the first fraction of its outline, a body's brightness falls by the second fraction of its
# height within one typical width.
_ALL_ROUND, _FALL = 0.85, 0.3
# The diagonal of a body's box is at most this many times the side of a square or cube of its size.
_COMPACT = 2.5
# A hole inside a ring that is 1.5 typical widths thick can be a dark nucleus. These are its
# greatest size in typical widths, and its greatest diagonal in the sense of `_COMPACT`. A disk has
# 1.6.
_NUCLEUS, _ROUND = 12, 1.9
# The smoothing before the outline is drawn: as a fraction of the typical width, and its minimum.
_SMOOTHING, _LEAST_SMOOTHING = 1 / 6, 0.7
# The outline lies at half of the contrast. In 2D it is higher, since smoothing widens a thin band.
_HALF = {2: 0.6, 3: 0.5}


def _mean_nearby(values: Array, chosen: Array, sigma: float, grid: Grid) -> Array:
    """Return the Gaussian mean of the `chosen` values near each pixel, or NaN if there are none."""
    sums = gaussian_inside(np.where(chosen, values, 0), sigma, grid.spacing)
    weights = gaussian_inside(chosen, sigma, grid.spacing)
    return sums / np.where(weights > 1e-6, weights, np.nan)


@dataclass(frozen=True)
class _Draft:
    """The lines of `line_contrasts`, with their centre lines and their typical width."""

    contrasts: Array
    lines: Array
    width: float
    #: The image, smoothed by a quarter of that width.
    smooth: Array
    grid: Grid

    def bodies(self) -> Array:
        """Find the cell bodies: bright, compact regions with an edge that touch a fibre.

        A body is at least twice as wide as the typical fibre.
        """
        grid, fibres = self.grid, self.contrasts > 0
        near = Filter.of(octagon(self.width), grid)
        wide = Filter.of(box(max(_BACKGROUND * self.width, _LEAST_BACKGROUND)), grid)
        opened, least = near.open(self.smooth), _BRIGHT * np.percentile(self.contrasts[fibres], 90)
        heights = opened - wide.open(opened)
        peaks = near.dilate(heights, 2)
        bodies = (heights > peaks / 2) & (peaks > least)
        found = Groups.of_components(bodies, None)
        rim = bodies > Filter.of(None, grid).erode(bodies)
        owners = found.runs.paint(np.zeros(bodies.shape, np.int32), found.numbers.astype(np.int32))
        is_edge = (opened - near.erode(opened))[rim] > _FALL * peaks[rim]
        votes = np.bincount(owners[rim], is_edge - _ALL_ROUND, found.numbers.size)
        is_body = (votes[found.numbers] > 0) & found.touching(heights > least)
        sides = (found.pixels() * grid.pixel_size) ** (1 / grid.ndim)
        is_body &= (spans(found, grid) < _COMPACT * sides) & found.touching(near.dilate(fibres))
        return found.paint_copy(bodies, ~is_body, 0)

    def outline(self, image: Array, bodies: Array) -> Array:
        """Return the pixels at the fibres that have half the contrast of their centre line."""
        grid, mask = self.grid, (self.contrasts > 0) | bodies
        around = Filter.of(None, grid).dilate(mask)
        sigma = max(_SMOOTHING * self.width, _LEAST_SMOOTHING)
        heights = gaussian_inside(image, sigma, grid.spacing)
        heights -= _mean_nearby(image, ~around & ~np.isnan(image), 2 * self.width, grid)
        crests = _mean_nearby(heights, self.lines & ~np.isnan(heights), self.width / 2, grid)
        numbers = np.zeros(mask.shape, np.int32)
        numbers[self.lines] = np.arange(1, np.count_nonzero(self.lines) + 1)
        nearest = crests[self.lines][nearest_label(numbers, grid.spacing)[0][around] - 1]
        excess = heights[around] - _HALF[grid.ndim] * nearest
        # Where no background is in reach, the mask stays as it is.
        around[around] = np.where(np.isnan(excess), mask[around], excess > 0)
        return geodesic(self.lines, around | self.lines, Element.neighbourhood(grid.ndim))

    def bridges(self, mask: Array, bodies: Array) -> Array:
        """Return the flat indices of the bright gaps from the end of a line straight on to `mask`.

        The curvature of a bright fibre or body hides the last stretch of a thin fibre that joins
        it.
        """
        graph = SkeletonGraph(Neighbourhoods(self.lines), self.grid.spacing)
        branches, (which, side) = graph.branches, np.nonzero(graph.is_end[graph.nodes])
        tips = np.where(side, branches.bounds[which + 1] - 1, branches.bounds[which])
        found, is_open = [], np.ones(tips.size, bool)
        for count in _DIRECTIONS:
            backs = tips + (1 - 2 * side) * np.minimum(branches.pixels[which] - 1, count)
            tip, back = (graph.skeleton.indices(branches.paths[k[is_open]]) for k in (tips, backs))
            pixels, is_bridge = self._rays(np.array(tip), np.array(back), mask, bodies)
            found.append(pixels[is_bridge])
            is_open[is_open] = ~is_bridge.any(axis=0)
        return np.concatenate(found)

    def _rays(self, tip: Array, back: Array, mask: Array, bodies: Array) -> tuple[Array, Array]:
        """Cast a ray from each `tip`, away from `back`.

        Return the flat indices of the pixels as (steps, ends), and which of them close a gap.
        """
        grid, direction = self.grid, (tip - back) / np.abs(tip - back).max(axis=0, initial=1)
        steps = np.arange(int(_GAP_TO_BODY * self.width) + 1)[:, np.newaxis]
        rays = np.rint(tip[:, np.newaxis] + direction[:, np.newaxis] * steps).astype(int)
        at = np.ravel_multi_index(tuple(rays), grid.shape, mode="clip")
        is_in = mask.ravel()[at]
        has_left = np.logical_or.accumulate(~is_in)
        has_arrived = np.logical_or.accumulate(has_left & is_in)
        in_gap = has_left & ~has_arrived
        lowest = self.smooth[tuple(back)] - self.contrasts[tuple(back)] / 2
        is_inside = (rays == np.unravel_index(at, grid.shape)).all(axis=0)
        is_bright = (self.smooth.ravel()[at] >= lowest) & is_inside
        lengths = in_gap.sum(axis=0) * np.linalg.norm(direction.T * grid.spacing, axis=1)
        is_near = (lengths <= _GAP * self.width) | bodies.ravel()[at].any(axis=0)
        return at, in_gap & has_arrived[-1] & is_near & (is_bright | ~in_gap).all(axis=0)


def _fill_false_holes(mask: Array, width: float, grid: Grid) -> Array:
    """Fill the holes that are not meshes of a network. In a volume, that is all of them."""
    if grid.ndim == 3:
        return filled_holes(mask, 1)
    mask = filled_holes(mask, 1, width**2 / grid.pixel_size)
    thick = Filter.of(disk(0.75 * width), grid).open(mask)
    holes = Groups.of_components(filled_holes(thick, 1) > thick, 1)
    sides = np.sqrt(holes.pixels() * grid.pixel_size)
    is_nucleus = (sides < _NUCLEUS * width) & (spans(holes, grid) < _ROUND * sides)
    return holes.paint_copy(mask, is_nucleus, True)


def fibre_mask(image: Array, widths: Sequence[float], grid: Grid, strictness: float) -> Array:
    """Return the fibres with their cell bodies. The arguments are those of `line_contrasts`."""
    with progress_scope(0, 2):
        contrasts, sure = line_contrasts(image, widths, grid, strictness)
    mask = contrasts > 0
    if not mask.any():
        return mask
    with progress_scope(1, 2):
        lines = centre_lines(mask, grid.spacing)
        width = typical_width(mask, lines, grid)
        # A faint spur counts as shorter, since it is more likely to be texture.
        weights = np.minimum(contrasts / np.median(contrasts[lines]), 1)
        lines = without_spurs(lines, longest_spur(width), grid, weights)
        del weights
        smooth = gaussian_inside(image, width / 4, grid.spacing)
        draft = _Draft(contrasts, lines, width, smooth, grid)
        bodies = draft.bodies()
        mask = draft.outline(image, bodies) | bodies
        mask.ravel()[draft.bridges(mask, bodies)] = True
        return long_pieces(
            _fill_false_holes(mask, width, grid) & ~np.isnan(image), _LONG, grid, sure
        )
