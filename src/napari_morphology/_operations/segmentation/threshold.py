"""Global thresholds."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Annotated, Any, Literal

import numpy as np

from ..._core.arrays import Array, clean, is_lazy
from ..._core.calling.calls import Call
from ..._core.catalog.kinds import Image, Length, Level, Number, Objects
from ..._core.catalog.operations import OPERATIONS, Family, Result, Settings
from ..._core.errors import MorphologyError
from ..._core.jobs import checkpoint, progress_scope
from ..._core.space.grid import Grid
from ..._kernels.arrays.sorting import group
from ..._primitives.filters.smoothing import gaussian_inside, gaussian_reach
from ..._primitives.thresholds.levels import LOWER_OF_THREE, UPPER_OF_THREE, above, level_by_blocks
from ..declare import operation, pooled_form, run
from ..filters.denoising import gaussian_filter

Classes = Annotated[int, Number(2, 3, integer=True)]

_PIXELS_AT_ONCE = 2**22


def _reach(settings: Settings, grid: Grid) -> Sequence[int] | None:
    if settings["value"] is None:
        return None
    return gaussian_reach(settings["sigma"], grid.spacing, grid.shape)


@operation(
    Family.SEGMENTATION,
    _reach,
    result=Result.MASK,
    aliases=("imbinarize", "binarize", "Otsu", "multi-Otsu", "Huang", "robust background"),
    advanced=("pooled", "classes", "middle"),
    only_length="sigma",
)
def threshold(
    image: Image,
    method: Literal[
        "otsu", "iterative", "li", "triangle", "yen", "huang", "robust_background", "manual"
    ] = "otsu",
    *,
    value: Level | None = None,
    sigma: Length = 0,
    pooled: bool = False,
    mask: Objects | None = None,
    classes: Classes = 2,
    middle: Literal["foreground", "background"] = "foreground",
    grid: Grid,
) -> Array:
    """Make a mask of the pixels that are brighter than a threshold level.

    ``f > t``, with an automatic ``t`` found for each frame. A constant image has no foreground.

    Parameters
    ----------
    method
        How to find the level. 'iterative' moves it to halfway between the means of the dark and the
        bright pixels, until it stays there. 'robust_background' is for images that are nearly all
        background. It takes the mean plus two standard deviations, without the darkest and the
        brightest 5% of the pixels.
    value
        Set the level yourself, as the method 'manual' needs. If you give a value, the method is
        ignored. A higher value gives a smaller mask.
    sigma
        Smooth first, as `gaussian_filter` does, so that noise leaves no specks and holes.
    pooled
        Use the same level for all frames, so that their masks can be compared. Choose one channel
        first.
    mask
        Work only inside this mask: the level is found from its pixels, and the result is empty
        outside it. With labels, each object gets its own level. This helps to find spots in cells
        of unequal brightness.
    classes
        Choose 3 to let the method 'otsu' separate dark, middle and bright pixels.
    middle
        With three classes, this says whether the middle class counts as foreground or as
        background.

    Returns
    -------
    mask
        True where the image is above the level.

    Notes
    -----
    Hot pixels, dead pixels and codes for missing data do not change an automatic level. Up to 0.1%
    of the pixels at each end of the histogram are left out, if a wide gap separates them from the
    other pixels. The gap must be 8 times as wide as the range of those other pixels.

    If the other pixels are only noise, the few extreme ones may be your objects, so they are kept.
    You get a warning if the level then separates nothing else.

    For a dask or zarr image, a frame that is larger than one block keeps the mask that was first
    computed. So call `threshold` again after the data on disk has changed. With `mask`, an
    automatic level needs the whole frame in memory.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, sections
           10.3.2 and 10.3.3: 'iterative' and 'otsu'.
    .. [2] C. H. Li and P. K. S. Tam, "An iterative algorithm for minimum cross entropy
           thresholding", Pattern Recognition Letters, 771-776, 1998.
    .. [3] G. W. Zack, W. E. Rogers and S. A. Latt, "Automatic measurement of sister chromatid
           exchange frequency", Journal of Histochemistry and Cytochemistry 25(7), 741-753, 1977:
           'triangle'.
    .. [4] J. C. Yen, F. J. Chang and S. Chang, "A new criterion for automatic multilevel
           thresholding", IEEE Transactions on Image Processing 4(3), 370-378, 1995.
    .. [5] L. K. Huang and M. J. J. Wang, "Image thresholding by minimizing the measures of
           fuzziness", Pattern Recognition 28(1), 41-51, 1995.

    Examples
    --------
    >>> nm.threshold([10, 12, 11, 80, 85]).astype(int)
    array([0, 0, 0, 1, 1])
    >>> nm.threshold([10, 12, 11, 80, 85], value=11).astype(int)
    array([0, 1, 0, 1, 1])
    >>> nm.threshold([1, 5, 1, 50, 90, 50], mask=[1, 1, 1, 2, 2, 2]).astype(int)
    array([0, 1, 0, 0, 1, 0])
    """
    rule = rule_for(method, value, classes, middle)
    smooth = gaussian_inside(image, sigma, grid.spacing) if sigma else image
    if mask is None:
        return above(smooth, level_of(smooth, rule) if value is None else value)
    if value is None:
        return _above_own_levels(smooth, mask, rule)
    return above(smooth, value) & (mask != 0)


def rule_for(method: str, value: float | None, classes: int, middle: str, **_: Any) -> str:
    """Return the method that `level_of` needs for these settings of `threshold`."""
    if value is None and method == "manual":
        raise MorphologyError(
            "method is 'manual', but no level was given. Set the level with value."
        )
    if classes == 2 or value is not None:
        return method
    if method != "otsu":
        raise MorphologyError(
            f"method is {method!r} and classes is 3, but only 'otsu' has three classes. "
            "Choose 'otsu', or set classes to 2."
        )
    return LOWER_OF_THREE if middle == "foreground" else UPPER_OF_THREE


def own_levels(image: Array, mask: Array, rule: str) -> Iterator[tuple[Array, Array, Any]]:
    """Yield for each id in `mask` the flat indices of its pixels, their values and their level."""
    if not (inside := np.flatnonzero(mask)).size:
        return
    ids, order, starts = group(mask.ravel()[inside].astype(np.int64))
    pixels = image.ravel()
    for number, own in enumerate(np.split(inside[order], starts[1:-1])):
        checkpoint(number / ids.size)
        yield own, pixels[own], level_of(pixels[own], rule)


def _above_own_levels(image: Array, mask: Array, rule: str) -> Array:
    result = np.zeros(image.size, bool)
    for own, values, level in own_levels(image, mask, rule):
        result[own] = above(values, level)
    return result.reshape(image.shape)


def values_to_compare(call: Call) -> Any:
    """Return the image of a call of `threshold` after its smoothing. It is lazy if the image is."""
    if not (sigma := call.settings["sigma"]):
        return call.arrays["image"]
    settings = {"sigma": (sigma,) * len(call.grid.spatial_axes)}
    smoothing = OPERATIONS[gaussian_filter.__name__]
    return run(Call(smoothing, {"image": call.arrays["image"]}, settings, call.grid))


def level_of(pixels: Any, method: str) -> Any:
    """Return one automatic level for any array, lazy or not. Little of it is copied at a time."""
    dtype = clean(np.zeros(1, pixels.dtype)).dtype
    if is_lazy(pixels):
        from ..._chunked.algorithms import levels  # dask is slow to import.
        from ..._chunked.engine import blocks  # dask is slow to import.

        return levels.automatic_level(
            blocks.pointwise(clean, dtype, blocks.as_dask(pixels)), method
        )
    count = min(len(pixels), -(-pixels.size // _PIXELS_AT_ONCE))
    parts = np.array_split(pixels, count) if count > 1 else [pixels]
    return level_by_blocks(
        lambda work, join: reduce(join, (work(clean(each)) for each in parts)), dtype, method
    )


@pooled_form(threshold)
def _pooled(call: Call) -> Any:
    method = rule_for(**call.settings)
    if call.settings["value"] is not None:
        return NotImplemented
    if "mask" in call.arrays and call.is_lazy:
        raise MorphologyError(
            "pooled with a mask needs all frames in memory, and this image is not loaded. "
            "Load the image, or switch pooled off."
        )
    with progress_scope(0, 2):
        pixels = values_to_compare(call)
    if "mask" in call.arrays:
        return _above_own_levels(clean(pixels), call.read("mask", call.arrays["mask"]), method)
    if not call.is_lazy:
        settings = {**call.settings, "value": level_of(pixels, method), "sigma": 0}
        with progress_scope(1, 2):
            return Call(call.operation, {"image": pixels}, settings, call.grid).run()
    from ..._chunked.engine import blocks, global_pass  # dask is slow to import.

    level = global_pass.GlobalPass(lambda _: level_of(pixels, method))
    # The mask is kept, as its level is, in case the store changes.
    return blocks.with_overlap_first(
        lambda block, at: above(clean(block), at),
        bool,
        [0] * pixels.ndim,
        blocks.as_dask(pixels),
        level,
    )
