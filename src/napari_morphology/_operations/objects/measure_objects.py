"""The table of objects."""

from typing import Annotated, Any

from ..._core.catalog.columns import FEATURE_COLUMNS
from ..._core.catalog.kinds import Images, Objects, Regions, Subset
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.space.grid import Grid
from ..._primitives.measures.traversal import IN_MEMORY, Traversal
from ..declare import operation
from .object_table import MeasurementInputs, object_columns

Features = Annotated[tuple[str, ...], Subset(tuple(FEATURE_COLUMNS), ticked=("shape",))]


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.TABLE,
    aliases=(
        "regionprops",
        "analyze regions",
        "analyze particles",
        "intensity measurements",
        "count spots per cell",
    ),
    advanced=("compartments", "parents", "skip_nan"),
    scratch=12,
    id_column="label",
    is_object_table=True,
)
def measure_objects(
    labels: Objects,
    *,
    intensity: Images | None = None,
    features: Features = (),
    contents: Objects | None = None,
    parents: Objects | None = None,
    compartments: Regions | None = None,
    skip_nan: bool = True,
    grid: Grid,
) -> Any:
    """Measure the size, position, shape and brightness of each object.

    ``size`` is ``pixels`` times the area or volume of one pixel. ``equivalent_diameter`` is the
    diameter of a disk or ball of this size. ``centroid_<n>`` is the mean position along axis n.
    ``solidity`` is ``pixels`` divided by the number of pixels in the convex hull.
    ``touches_border`` marks the objects that the border of the image cuts.

    Parameters
    ----------
    labels
        The objects. The components of a mask are numbered first, as by `label`.
    intensity
        The image in which to measure brightness. Each object gets its mean, standard deviation,
        minimum, maximum and sum. Several named images, such as ``{"dapi": a, "gfp": b}``, give
        columns such as ``dapi_mean``.
    features
        More groups of columns. 'shape' adds the perimeter or surface, roundness, axes, convexity,
        Euler number and bounding box. 'feret' adds the caliper widths. 'geodesic' adds the longest
        path inside the object, the inscribed radius and the mean thickness. 'neighbours' adds how
        many objects touch it, also across a watershed line, and what fraction of its outline they
        touch. 'intensity' adds the median and the weighted centroid.
    contents
        Smaller objects, such as spots, to count and to sum inside each measured object. Each spot
        counts once, for the object that contains most of it.
    parents
        Larger objects around the measured ones, such as cells around nuclei. The column ``parent``
        is the id of the one that contains most of an object, or 0.
    compartments
        Named masks, such as ``{"nucleus": a}``. The part of each object inside each mask is also
        measured. This gives columns such as ``nucleus_size`` and ``nucleus_dapi_mean``.
    skip_nan
        Leave out pixels without a value (NaN) when brightness is measured. If this is off, one such
        pixel makes the object's gray values NaN. The widget switches it off for an image that
        covers only a part of the objects.

    Returns
    -------
    table
        One row for each object, by rising ``label``.

    Notes
    -----
    If the border of the image cuts an object, only its visible part is measured.

    The perimeter and the surface area are estimated from the lines that cross the outline
    (Crofton's formula). The lines have 4 directions in 2D and 13 in 3D. Circularity and sphericity
    are at most 1. They are NaN for an object that is less than 5 pixels across.

    The axes are those of the ellipse or ellipsoid that has the same covariance as the object.
    ``orientation`` and ``elevation`` are the angles of its long axis, defined as for the footprint
    `line`.

    The Feret widths and the longest inner path are measured between the corners of pixels. The
    inner path may run in any direction [1]_. It is infinite (inf) for an object that has separate
    parts.

    The weighted centroid is NaN for an object that has both positive and negative gray values.

    References
    ----------
    .. [1] Nash, Koenig and Tovey (2010). Lazy Theta*: Any-Angle Path Planning and Path Length
           Analysis in 3D. Proceedings of the 24th AAAI Conference on Artificial Intelligence.

    Examples
    --------
    >>> labels = np.array([[7, 7, 7, 0], [7, 7, 7, 2]])
    >>> table = nm.measure_objects(labels, features="feret", spacing=(2, 1))
    >>> table[["label", "size", "feret_max", "feret_min"]].round(2).to_numpy().tolist()
    [[2.0, 2.0, 2.24, 1.0], [7.0, 12.0, 5.0, 3.0]]
    """
    inputs = MeasurementInputs(intensity, compartments, contents, parents, features, skip_nan)
    return object_table(IN_MEMORY, labels, inputs, grid)


def object_table(traversal: Traversal, labels: Any, inputs: MeasurementInputs, grid: Grid) -> Any:
    import pandas as pd  # Slow to import.

    return pd.DataFrame(
        object_columns(traversal, traversal.numbered(labels), inputs, grid), copy=False
    )
