"""A threshold for objects of unequal brightness."""

from collections.abc import Sequence
from typing import Annotated, Literal

from ..._core.arrays import Array
from ..._core.catalog.kinds import Image, Length, Level, Number
from ..._core.catalog.operations import Family, Result, Settings, pointwise
from ..._core.space.grid import Grid
from ..._primitives.thresholds.blob_levels import FAINTEST, HALF, Blobs
from ..declare import operation
from .threshold import threshold

Share = Annotated[float, Number(0, 1)]


def _reach(settings: Settings, grid: Grid) -> Sequence[int] | None:
    return None if settings["value"] is None else pointwise(settings, grid)


def blobs_for(
    diameter: float, grid: Grid, edge: float, edge_3d: float | None, faintest: float
) -> Blobs:
    return Blobs(diameter, grid, edge if edge_3d is None or grid.ndim < 3 else edge_3d, faintest)


@operation(
    Family.SEGMENTATION,
    _reach,
    result=Result.MASK,
    aliases=("half maximum", "FWHM", "dim nuclei"),
    example={"diameter": 12},
    advanced=("method", "value", "edge_3d"),
    scratch=32,
)
def threshold_blobs(
    image: Image,
    diameter: Length,
    *,
    method: Literal["half", "otsu", "iterative", "li", "triangle", "yen", "manual"] = "half",
    value: Level | None = None,
    edge: Share = HALF,
    edge_3d: Share | None = None,
    faintest: Share = FAINTEST,
    grid: Grid,
) -> Array:
    """Make a mask of both bright and dim objects. Each is outlined at half of its own brightness.

    First the operation finds where the smoothed image stands out from the noise. There, a pixel
    belongs to an object if it is brighter than halfway between the background ``b`` and the nearby
    peak ``p``: ``f − b > (p − b) / 2``. Remove an uneven background first, with `white_tophat`. If
    nothing stands out, the mask is empty and there is a warning.

    Parameters
    ----------
    diameter
        The diameter of a typical object. It need not be exact: an error of a third does little
        harm.
    method
        'half' finds a level for each object. The other methods find one level for the whole frame,
        as in `threshold`.
    value
        Set one level for the whole frame yourself. If you give a value, the method is ignored.
    edge
        The outline is drawn at this fraction of the object's smoothed peak. Lower it for wider
        outlines.
    edge_3d
        In a volume, use this fraction instead of `edge`.
    faintest
        An object must be at least this bright, as a fraction of a typical object's height above the
        background. Lower it to find dimmer objects.

    Returns
    -------
    mask
        True on the objects. Dark spots in them stay open. Use `fill_holes` to fill them.

    Notes
    -----
    The image is smoothed by a Gaussian of 0.12 diameters. The background is the mean of the darkest
    smoothed values, and the noise is their standard deviation. Both are found by sigma clipping.

    An object must pass two tests. It must be 4 standard deviations above the background. It must
    also reach the fraction `faintest` of a typical object's height. A few very bright objects do
    not raise that typical height.

    The nearby peak is the highest smoothed value within 0.2 diameters, or in the next slice.

    A dark seam separates two objects if it is 12% darker than the smoothed image. Small objects
    have more blurred seams. So below a diameter of 16 pixels this limit falls, until it is 7% at 8
    pixels.

    Examples
    --------
    Otsu's level misses the dim object:

    >>> row = np.repeat([0, 100, 0, 25, 0], [20, 10, 20, 10, 20])
    >>> int(nm.threshold(row).sum()), int(nm.threshold_blobs(row, 10).sum())
    (10, 20)
    """
    if method != "half" or value is not None:
        return threshold(image, "manual" if method == "half" else method, value=value, grid=grid)
    return blobs_for(diameter, grid, edge, edge_3d, faintest).whole_mask(image)
