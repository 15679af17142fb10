"""Choosing and colouring objects by any column of their table."""

import difflib
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.columns import OWN_COLUMNS, features_for, inputs_for, quantity_of
from ..._core.catalog.kinds import Column, Images, Number, Objects, Regions
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.errors import MorphologyError, bad_argument
from ..._core.formulas import Formula, as_definitions, derived_columns, used_by
from ..._core.space.grid import Grid
from ..._primitives.measures.traversal import IN_MEMORY, Traversal
from ..._primitives.objects.choosing import require_range
from ..declare import operation
from .object_table import MeasurementInputs, object_columns

Limit = Annotated[float, Number()]

# The name given to an unnamed formula. No measured column can have this name.
_RESULT = "(result)"
# These tolerances keep a value that misses a limit only by rounding, either in the arithmetic or in
# the pixel size that a file stores.
_ROUNDING, _CALIBRATION = 1e-12, 4e-6


@operation(
    Family.OBJECTS,
    anywhere,
    aliases=("bwpropfilt", "filter labels by shape", "keep round objects", "select by property"),
    example={"column": "size", "min_value": 20},
    advanced=("compartments", "contents", "parents", "skip_nan"),
    scratch=12,
)
def filter_objects(
    labels: Objects,
    column: Column,
    *,
    min_value: Limit | None = None,
    max_value: Limit | None = None,
    intensity: Images | None = None,
    compartments: Regions | None = None,
    contents: Objects | None = None,
    parents: Objects | None = None,
    skip_nan: bool = True,
    grid: Grid,
) -> Array:
    """Keep the objects for which a measure lies in a range.

    An object stays if ``min_value ≤ column ≤ max_value``, in the unit of the column. If you set
    either limit, an object without a value (NaN) is removed. A comparison, such as
    ``gfp_mean > 200``, needs no limits: it keeps the objects for which it is true.

    Parameters
    ----------
    labels
        The objects, as labels or as a mask. In a mask, each connected component is one object.
    column
        Any column of `measure_objects`, such as 'circularity' or 'intensity_mean', or a formula
        of columns, such as 'gfp_mean / dapi_mean'.
    min_value
        The lowest value to keep.
    max_value
        The highest value to keep.
    intensity
        The image, or the named images, in which to measure brightness. Only a column of gray values
        needs it.
    compartments
        Named masks of parts of the objects. Only a column that starts with such a name needs them.
    contents
        Smaller objects inside these objects, such as spots. The columns 'contents_count' and
        'contents_size' need them.
    parents
        Larger objects around these objects, such as cells around nuclei. The column 'parent' needs
        them.
    skip_nan
        Leave out pixels without a value (NaN) when brightness is measured, as in `measure_objects`.

    Returns
    -------
    kept
        The objects in the range, with their ids.

    Examples
    --------
    >>> labels = np.array([[3, 3, 0, 0, 0, 0], [3, 3, 8, 8, 8, 8]])
    >>> nm.filter_objects(labels, "elongation", max_value=2).tolist()
    [[3, 3, 0, 0, 0, 0], [3, 3, 0, 0, 0, 0]]
    >>> nm.filter_objects(labels, "axis_major / axis_minor > 2").tolist()
    [[0, 0, 0, 0, 0, 0], [0, 0, 8, 8, 8, 8]]
    """
    inputs = MeasurementInputs(intensity, compartments, contents, parents, skip_nan=skip_nan)
    return filter_by_column(IN_MEMORY, labels, column, min_value, max_value, inputs, grid)


def filter_by_column(
    traversal: Traversal,
    labels: Any,
    column: str,
    low: float | None,
    high: float | None,
    inputs: MeasurementInputs,
    grid: Grid,
) -> Any:
    require_range(low, high, "value")
    numbered = traversal.numbered(labels)

    def decide() -> tuple[Array, Array]:
        ids, values, is_test = _measure_column(traversal, numbered, column, inputs, grid)
        has_range = low is not None or high is not None
        ids = ids[values == 1 if is_test and not has_range else in_range(column, values, low, high)]
        return ids, ids

    return traversal.paint(numbered, decide, labels.dtype, 0)


def in_range(column: str, values: Array, low: float | None, high: float | None) -> Array:
    """Return which values of a column `filter_objects` keeps."""
    slack = _CALIBRATION if quantity_of(column) else _ROUNDING * (values.dtype.kind == "f")
    kept = np.ones(values.shape, bool)
    for limit, side in ((low, 1), (high, -1)):
        if limit is not None:
            # A float32 gray value is compared as it is shown, with the limit in its own type.
            limit = limit - side * abs(limit) * slack if slack else limit
            with np.errstate(over="ignore"):
                numbers = values.view(np.uint8) if values.dtype == np.bool_ else values
                kept &= numbers >= limit if side > 0 else numbers <= limit
    return kept


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.GRAY,
    aliases=("assign measure to label", "parametric image", "colour by measure", "map_array"),
    example={"column": "size"},
    advanced=("compartments", "contents", "parents", "skip_nan"),
    scratch=20,
)
def map_objects(
    labels: Objects,
    column: Column,
    *,
    intensity: Images | None = None,
    compartments: Regions | None = None,
    contents: Objects | None = None,
    parents: Objects | None = None,
    skip_nan: bool = True,
    grid: Grid,
) -> Array:
    """Make an image in which each object shows one of its measures, such as its size.

    Every pixel of an object gets the object's value in ``column``, and the background gets NaN.

    Parameters
    ----------
    labels
        The objects, as labels or as a mask. In a mask, each connected component is one object.
    column
        Any column of `measure_objects`, such as 'circularity' or 'intensity_mean', or a formula
        of columns, such as 'gfp_mean / dapi_mean'.
    intensity
        The image, or the named images, in which to measure brightness. Only a column of gray values
        needs it.
    compartments
        Named masks of parts of the objects. Only a column that starts with such a name needs them.
    contents
        Smaller objects inside these objects, such as spots. The columns 'contents_count' and
        'contents_size' need them.
    parents
        Larger objects around these objects, such as cells around nuclei. The column 'parent' needs
        them.
    skip_nan
        Leave out pixels without a value (NaN) when brightness is measured, as in `measure_objects`.

    Returns
    -------
    values : ndarray of float64
        The value of the object at each pixel.

    Examples
    --------
    >>> nm.map_objects([4, 4, 0, 9], "size", spacing=0.5).tolist()
    [1.0, 1.0, nan, 0.5]
    """
    return map_column(
        IN_MEMORY,
        labels,
        column,
        MeasurementInputs(intensity, compartments, contents, parents, skip_nan=skip_nan),
        grid,
    )


def map_column(
    traversal: Traversal, labels: Any, column: str, inputs: MeasurementInputs, grid: Grid
) -> Any:
    ids = traversal.numbered(labels)
    return traversal.paint(
        ids, lambda: _measure_column(traversal, ids, column, inputs, grid)[:2], float, np.nan
    )


def _measure_column(
    traversal: Traversal, labels: Any, column: str, inputs: MeasurementInputs, grid: Grid
) -> tuple[Array, Array, bool]:
    """Return the ids, their values, and whether `column` is a formula that gives yes or no."""
    # An image's name may contain any character, so `column` may be a column that looks like a
    # formula. Only the measured columns can tell.
    names = [column]
    with suppress(MorphologyError):
        names = _formulas(column)[1]
    features = {each for name in (column, *names) for each in features_for(name)}
    needed = MeasurementInputs() if set(names) <= set(OWN_COLUMNS) else inputs
    columns = object_columns(traversal, labels, replace(needed, features=features), grid)
    if column in columns:
        return columns["label"], columns[column], False
    definitions, names = _formulas(column)
    for name in names:
        if name not in columns:
            raise MorphologyError(_why_missing(name, list(columns), inputs, grid))
    last = list(definitions)[-1]
    values = derived_columns(columns, definitions)[last]
    return columns["label"], values, Formula(definitions[last]).is_yes_or_no


def _formulas(text: str) -> tuple[dict[str, str], list[str]]:
    """Return the last formula in `text` with those that it uses, and the columns that they need."""
    definitions = as_definitions(text, unnamed=_RESULT)
    if not definitions:
        raise bad_argument("column", text, "give the name of a column, such as 'circularity'")
    return used_by(list(definitions)[-1], definitions)


def _why_missing(column: str, found: list[str], inputs: MeasurementInputs, grid: Grid) -> str:
    """Return the message for a column that is not among those `found`."""
    if column in OWN_COLUMNS:
        own = [name for name in found if features_for(name) == features_for(column)]
        return (
            f"There is no column {column!r}: a {grid.ndim}D image has no such measure. "
            f"Instead it has {', '.join(own)}. Choose one of these."
        )
    needed = inputs_for(column)
    if len(needed) == 1 or (column.startswith("intensity_") and not inputs.intensity):
        name = needed[0] if len(needed) == 1 else "intensity"
        return f"The column {column!r} needs the input {name}. Choose an image for that input."
    close = difflib.get_close_matches(column.lower(), {*found, *OWN_COLUMNS}, 1)
    if close:
        return f"There is no column {column!r}, but there is {close[0]!r}. Check the spelling."
    names = ", ".join(dict.fromkeys([*found, *OWN_COLUMNS]))
    return f"There is no column {column!r}. Choose from {names}."
