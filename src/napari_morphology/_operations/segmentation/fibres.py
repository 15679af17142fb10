"""From a gray image of neurites, vessels or filaments to their mask and their centre lines."""

from typing import Annotated

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Image, Length, Number, Objects, Radii
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.jobs import progress_scope, warn
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._primitives.fibres.completion import fibre_mask
from ..._primitives.fibres.detection import long_pieces, usual_widths
from ..._primitives.fibres.lines import longest_spur, somas_of, typical_width, without_spurs
from ..._primitives.skeletons.centre_lines import centre_lines, relative_sides
from ..._primitives.skeletons.matching import restrict_to
from ..declare import operation

Strictness = Annotated[float, Number(0.1, 100)]


def _in_finest_pixels(grid: Grid) -> Grid:
    return Grid.of(grid.shape, spacing=relative_sides(grid.spacing), least_ndim=grid.ndim)


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.MASK,
    aliases=("segment neurites", "vessels", "filaments", "fibers", "ridge detection", "axons"),
    advanced=("widths",),
    scratch=88,
)
def find_fibres(
    image: Image,
    *,
    dark: bool = False,
    strictness: Strictness = 1,
    widths: Radii | None = None,
    grid: Grid,
) -> Array:
    """Make a mask of neurites, vessels or filaments, whatever their width and their background.

    A fibre is a line of `ridge_filter` that stands out from the noise and the texture near it, for
    a length of several widths. Specks and edges are left out. A bright cell body that touches a
    fibre is part of the mask. Where there is no fibre, the mask is empty and there is a warning.

    Parameters
    ----------
    dark
        The fibres are dark on a bright background.
    strictness
        Raise it to leave out faint fibres and texture. Lower it, to about 0.8, to find fainter
        fibres.
    widths
        Look only for fibres of about these widths. By default they are 2, 4, 8, 16, 32 and 64
        pixels, as far as the image has room for them.

    Returns
    -------
    mask
        True on the fibres, out to about half of their contrast.

    Notes
    -----
    A line counts as a fibre if it passes two tests at one of the widths. Its curvature across must
    be more than 1.9 times the standard deviation of the noise, or 2.6 times in 3D. And this must
    hold for a length of 4 widths plus 15 pixels. A gap in a fibre is closed if it is bright and at
    most 3 typical widths long.

    There are two known weaknesses. A fibre is missed if it runs along the border of the image, or
    along pixels without data (NaN), at less than its own width from them. And if a region gets
    brighter towards a sharp edge, that edge can be mistaken for a wide fibre.

    Examples
    --------
    A line of 5 pixels, on a slope that is higher than the line:

    >>> image = np.tile(np.arange(41.0), (60, 1))
    >>> image[:, 18:23] += 20
    >>> np.flatnonzero(nm.find_fibres(image)[30]).tolist()
    [18, 19, 20, 21, 22]
    """
    is_known, pixels = np.isfinite(image), _in_finest_pixels(grid)
    known = image[is_known].astype(np.float64)
    mask = np.zeros(image.shape, bool)
    if grid.ndim > 1 and known.size and (span := np.ptp(known / 2)):
        values = np.full(image.shape, np.nan, np.float32)
        values[is_known] = (known / 2 - known.min() / 2) / (-span if dark else span)
        del known, is_known
        if widths is None:
            widths = usual_widths(pixels)
        else:
            widths = np.clip(np.divide(widths, min(grid.spacing)), 1, max(grid.shape)).tolist()
        mask = fibre_mask(values, widths, pixels, strictness)
    if not mask.any():
        other, switch = ("brighter", "off") if dark else ("darker", "on")
        warn(
            f"No fibre stands out from the noise, so the mask is empty. If the fibres are {other} "
            f"than the background, switch the setting dark {switch}. If they are faint, lower "
            "strictness."
        )
    return mask


@operation(
    Family.SEGMENTATION,
    anywhere,
    title="Skeletonize fibres",
    aliases=("neurite skeleton", "remove soma", "cell body", "centre lines of vessels"),
    gives_skeleton=True,
    scratch=32,
)
def skeletonize_fibres(
    image: Objects, *, spur_length: Length | None = None, somas: bool = True, grid: Grid
) -> Array:
    """Reduce a mask of fibres to their centre lines, without spurs and without cell bodies.

    The lines are made by `skeletonize` and `prune`. They end at the outline of a cell body (soma).
    A place counts as a cell body if it is 2.5 times as thick as the typical fibre, and twice as
    thick as the fibres around it.

    Parameters
    ----------
    image
        A mask of fibres, or labels.
    spur_length
        The longest spur or loose piece to remove. By default it is 1.5 times the typical width of
        the fibres, and at least 8 pixels.
    somas
        Stop the lines at cell bodies. If this is off, the lines run through them.

    Returns
    -------
    skeleton
        The pixels of the objects that lie on the lines.

    Examples
    --------
    Two fibres leave a body that covers the columns 40 to 60:

    >>> y, x = np.indices((31, 101))
    >>> cell = (np.hypot(y - 15, x - 50) <= 10) | (abs(y - 15) <= 1)
    >>> skeleton = nm.skeletonize_fibres(cell)
    >>> bool(skeleton[15, 2:38].all()), bool(skeleton[:, 41:60].any())
    (True, False)
    """
    if grid.ndim == 1 or not image.any():
        return image
    pixels = _in_finest_pixels(grid)
    with progress_scope(0, 2):
        lines = centre_lines(image, pixels.spacing)
    if spur_length is None:
        longest = longest_spur(typical_width(image, lines, pixels))
    else:
        longest = in_pixels(spur_length, min(grid.spacing))
    if somas:
        lines &= ~somas_of(image, lines, pixels)
    lines = without_spurs(restrict_to(image, lines), longest, pixels)
    return long_pieces(restrict_to(image, lines), longest, pixels)
