"""The mask of the bright lines in an image, at all widths.

At each width, a line is a long stretch where the image curves down across it by more than the noise
nearby. A thin line also gives a response at larger widths, far beyond its outline. That response is
dropped where the image curves up more strongly at a smaller width.

All lengths here are in pixels of the finest spacing.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import box, octagon
from ..._core.jobs import progress_scope
from ..._core.space.grid import Grid
from ..._kernels.linear.ridges import curvatures
from ..filters.filtering import Filter
from ..filters.ridges import ridge_scales, ridge_sigma
from ..filters.smoothing import gaussian_inside
from ..objects.choosing import Groups
from ..reconstruction.geodesic import geodesic

_WIDTHS = (2, 4, 8, 16, 32, 64)
# A line's least length is `_ASPECT` times its width, plus `_SHORTEST` pixels.
_ASPECT, _SHORTEST = 4, 15
# A line's least response, in deviations of the noise. In 3D, noise forms long paths more easily.
_SIGNIFICANT = {2: 1.9, 3: 2.6}
# This factor turns the geometric mean in `_noise` into the deviation of the curvature across.
_NOISE_FACTOR = {2: 2.4, 3: 0.8}
# The noise is taken within about this distance, or three widths, from every fourth pixel.
_NEARBY, _SAMPLED = 32, 4
# The noise counts as at least this fraction of the strongest curvatures.
_LEAST_NOISE = 0.02
# This fraction of the curvature along a line is subtracted, which suppresses round spots.
_ALONG = 0.5
# A response is limited to this many times its height above the opening, which is 0 at an edge.
_EDGE = 3.5
# Where that limit leaves less than this fraction of the response, the pixel is on a region's rim.
_KEPT = 0.8
# The first outline is where the response has fallen to this fraction.
_OUTLINE = 0.6
# From this width on, a line needs this fraction of the contrast of the thinner lines.
_WIDE, _WIDE_CONTRAST = 16, 0.5
# A line is certain if it has this many times the significant response, over half the least length.
_SURE = 1.5
# A line grows by this many widths beyond its core, into junctions and up to the border.
_GROWTH = 1.5


def usual_widths(grid: Grid) -> list[float]:
    """Return the default widths at which a line can be long enough in the frame."""
    longest = max(np.multiply(grid.shape, grid.spacing))
    return [width for width in _WIDTHS if 2 * _ASPECT * width <= longest] or [_WIDTHS[0]]


def spans(groups: Groups, grid: Grid) -> Array:
    """Return, for each run, the diagonal of its group's bounding box."""
    runs, squares = groups.runs, np.zeros(groups.numbers.size)
    firsts, lasts = (np.unravel_index(at, grid.shape) for at in (runs.starts, runs.stops - 1))
    for first, last, side in zip(firsts, lasts, grid.spacing, strict=True):
        low, high = np.full(squares.size, max(grid.shape)), np.zeros(squares.size, np.intp)
        np.minimum.at(low, groups.numbers, first)
        np.maximum.at(high, groups.numbers, last)
        squares += ((high - low) * side) ** 2
    return np.sqrt(squares)[groups.numbers]


def long_pieces(mask: Array, length: float, grid: Grid, sure: Array | None = None) -> Array:
    """Keep the connected components that span `length`, or that touch the `sure` pixels."""
    pieces = Groups.of_components(mask, None)
    is_short = spans(pieces, grid) < length
    return pieces.paint_copy(
        mask, is_short if sure is None else is_short & ~pieces.touching(sure), 0
    )


def _noise(across: Array, along: Array, is_known: Array, width: float, grid: Grid) -> Array:
    """Estimate the deviation that noise and texture give `across` near each pixel.

    Lines may fill a plane, so in 2D the estimate uses the weaker curvature, to which a line adds
    nothing. In 3D that is not needed, because lines leave most of a volume empty.
    """
    steps = [max(round(_SAMPLED / side), 1) for side in grid.spacing]
    some = tuple(slice(None, None, step) for step in steps)
    across, along = across[some], along[some]
    sizes = np.minimum(abs(across), abs(along)) if grid.ndim == 2 else abs(2 * across + along)
    least = _LEAST_NOISE * np.percentile(abs(across), 99.9) + 1e-6
    logs = np.where(is_known[some], np.log(sizes + 0.1 * np.median(sizes) + 1e-9), np.nan)
    sigma, sides = max(_NEARBY, 3 * width), np.multiply(steps, grid.spacing)
    noise = _NOISE_FACTOR[grid.ndim] * np.exp(gaussian_inside(logs, sigma, sides.tolist()))
    noise = np.fmax(noise, least)
    # Beside NaN, the nearest sample may be missing.
    noise[np.isnan(logs)] = np.median(noise[is_known[some]]) if is_known[some].any() else least
    nearest = (np.arange(length) // step for length, step in zip(grid.shape, steps, strict=True))
    for axis, places in enumerate(nearest):
        noise = noise.take(places, axis)
    return noise


def _away_from_border(is_known: Array, width: float, grid: Grid) -> Array:
    """Mark the pixels that are a width away from the border and from NaN.

    Nearer to them, a slope looks like a line.
    """
    margins = [int(width / side) for side in grid.spacing]
    margins = [each * (8 * each < n) for each, n in zip(margins, grid.shape, strict=True)]
    wide_gaps = Filter.of(None, grid).close(is_known)
    footprint = box(np.multiply(margins, grid.spacing).tolist())
    return Filter.of(footprint, grid, "background").erode(wide_gaps) & is_known


def line_contrasts(
    image: Array, widths: Sequence[float], grid: Grid, strictness: float
) -> tuple[Array, Array]:
    """Return the contrast of the line under each pixel, or 0, and where a line is certain.

    The image must be float32, with values of about ±1 or NaN. `strictness` scales the level of
    significance.
    """
    is_known, level = ~np.isnan(image), strictness * _SIGNIFICANT[grid.ndim]
    neighbours = Element.neighbourhood(grid.ndim)
    ridge, valley = np.zeros_like(image), np.zeros_like(image)
    seen, sure = np.zeros(image.shape, bool), np.zeros(image.shape, bool)
    for index, width in enumerate(sorted(widths)):
        with progress_scope(index, len(widths)):
            sigma = ridge_sigma(width, grid.ndim)
            smooth = gaussian_inside(image, sigma, grid.spacing)
            across, along = curvatures(smooth, *ridge_scales(width, grid.spacing))
            noise = _noise(across, along, is_known, width, grid)
            smooth -= Filter.of(octagon(1.25 * width), grid).open(smooth)
            response = np.minimum(-across, _EDGE * smooth, out=smooth)
            upward = along - noise
            noise *= level
            if width >= _WIDE and (thinner := ridge[ridge > 0]).size:
                np.maximum(noise, _WIDE_CONTRAST * np.median(thinner), out=noise)
            line = (response - _ALONG * abs(along)) * _away_from_border(is_known, width, grid)
            line *= response > _KEPT * -across
            length = _SHORTEST + _ASPECT * width
            cores = long_pieces(line > noise, length, grid)
            sure |= long_pieces(line > _SURE * noise, length / 2, grid) & cores
            found = Filter.of(octagon(_GROWTH * width), grid).dilate(cores) & (response > noise)
            found = geodesic(cores, found, neighbours)
            crest = Filter.of(box(width / 2), grid).dilate(response)
            found &= response > _OUTLINE * crest
            np.maximum(ridge, response, out=ridge, where=found & (response > valley))
            np.maximum(valley, upward, out=valley)
            seen |= cores
    return ridge * geodesic(seen, ridge > 0, neighbours), sure
