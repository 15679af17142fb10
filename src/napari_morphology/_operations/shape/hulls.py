"""The convex hull and the convex deficiency."""

from typing import Any, Literal

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Objects
from ..._core.catalog.operations import Family, Settings, Steps, anywhere
from ..._core.space.grid import Grid
from ..._kernels.hull.convex import hulls
from ..._kernels.hull.hit_or_miss import hit_or_miss_hulls
from ..._kernels.hull.overlaps import paint_hulls
from ..._kernels.labels.object_runs import ObjectRuns
from ..._primitives.objects.components import components
from ..._primitives.stepping import steps_until
from ..declare import operation, steps_of

Method = Literal["exact", "hit_or_miss"]


def _is_planar(settings: Settings) -> bool:
    return settings["method"] == "hit_or_miss"


@operation(
    Family.SHAPE,
    anywhere,
    aliases=("bwconvhull", "convexify", "convex image", "envelope"),
    advanced=("limit",),
    planar=_is_planar,
)
def convex_hull(
    image: Objects,
    *,
    method: Method = "exact",
    per_object: bool = False,
    limit: bool = True,
    grid: Grid,
) -> Array:
    """Fill out a mask, or each object, to the smallest convex shape that contains it.

    The hull of a label grows only into the background. A pixel that lies in several hulls goes to
    the nearest of those objects. If they are equally near, it goes to the lowest id.

    Parameters
    ----------
    method
        'exact' works in 2D and 3D. It gives the pixels whose centres lie within the hull of the
        object's pixel centres. 'hit_or_miss' is the method of [1]_: each of four patterns adds its
        matches until nothing changes, and the four results are united.
    per_object
        Give each component of a mask its own hull. Labels always have one hull for each id.
    limit
        Keep the hit-or-miss hull within the bounding box.

    Returns
    -------
    hull
        The objects with their bays and holes filled, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.4.

    Examples
    --------
    >>> corner = np.array([[1, 0, 0],
    ...                    [1, 0, 0],
    ...                    [1, 1, 1]])
    >>> nm.convex_hull(corner)
    array([[1, 0, 0],
           [1, 1, 0],
           [1, 1, 1]])
    """
    return _hull(image, method, per_object, limit, grid)


@operation(
    Family.SHAPE,
    anywhere,
    aliases=("concavities", "convexity defects", "bays"),
    advanced=("limit",),
    planar=_is_planar,
)
def convex_deficiency(
    image: Objects,
    *,
    method: Method = "exact",
    per_object: bool = False,
    limit: bool = True,
    grid: Grid,
) -> Array:
    """Find the bays and holes of a mask, or of each object.

    The result is the convex hull minus the object: ``convex_hull(A) − A``. The bays of a label get
    its id.

    Parameters
    ----------
    method
        'exact' (2D and 3D) or 'hit_or_miss', as for `convex_hull`.
    per_object
        Give each component of a mask its own hull. Labels always have one hull for each id.
    limit
        Keep the hit-or-miss hull within the bounding box.

    Returns
    -------
    bays
        The pixels that the hull adds, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.4.

    Examples
    --------
    >>> corner = np.array([[1, 0, 0],
    ...                    [1, 0, 0],
    ...                    [1, 1, 1]])
    >>> nm.convex_deficiency(corner)
    array([[0, 0, 0],
           [0, 1, 0],
           [0, 0, 0]])
    """
    return _hull(image, method, per_object, limit, grid) ^ image


def _hull(
    image: Array,
    method: Method,
    per_object: bool,
    limit: bool,
    grid: Grid,
    iterations: int | None = None,
) -> Array:
    def hulls_of(objects: ObjectRuns) -> ObjectRuns:
        if method == "exact":
            return ObjectRuns.joined(hulls(objects, lambda batch: batch))
        return hit_or_miss_hulls(objects, image.shape, limit, iterations)

    objects = ObjectRuns.of(components(image) if image.dtype == np.bool_ and per_object else image)
    return paint_hulls(image, objects, hulls_of, grid.spacing)


@steps_of(convex_hull)
def _hull_steps(**arguments: Any) -> Steps:
    if arguments["method"] == "exact":
        return Steps(2, lambda step: _hull(**arguments) if step else arguments["image"])
    return steps_until(lambda count: _hull(**arguments, iterations=count), None)
