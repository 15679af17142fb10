# Written from the catalog by `python scripts/dev.py generate`.
# fmt: off
# ruff: noqa
# A dask array is array-like too, and the first overload that fits is meant to win.
# mypy: disable-error-code="overload-overlap"
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, SupportsFloat, SupportsIndex, TypeAlias, overload

import dask.array as da
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._core.footprints.base import Shape as _Shape
from ._core.errors import MorphologyError as MorphologyError
from ._core.errors import MorphologyWarning as MorphologyWarning
from ._core.footprints.base import Footprint as Footprint
from ._core.footprints.patterns import Pattern as Pattern
from ._core.footprints.shapes import box as box
from ._core.footprints.shapes import diamond as diamond
from ._core.footprints.shapes import disk as disk
from ._core.footprints.shapes import hemisphere as hemisphere
from ._core.footprints.shapes import line as line
from ._core.footprints.shapes import octagon as octagon
from ._core.footprints.shapes import ring as ring
from ._files.calibrated import CalibratedImage as CalibratedImage
from ._files.exchange.meshes import object_surfaces as object_surfaces
from ._files.exchange.meshes import write_mesh as write_mesh
from ._files.exchange.outlines import read_outlines as read_outlines
from ._files.exchange.outlines import write_outlines as write_outlines
from ._files.exchange.swc import write_swc as write_swc
from ._files.images import read_image as read_image
from ._files.images import write_image as write_image
from ._files.tables import write_csv as write_csv
from ._files.tracks import write_tracks as write_tracks
from ._operations.objects.size_distribution import Granulometry as Granulometry
from ._recipes.applying import apply as apply
from ._recipes.points import points_table as points_table
from ._recipes.recipe import Recipe as Recipe
from ._recipes.relative import typical_diameter as typical_diameter

__version__: str

class _Lazy(Protocol):
    @property
    def chunks(self) -> tuple[Any, ...]: ...
    @property
    def dtype(self) -> Any: ...

_Floats: TypeAlias = SupportsFloat | Sequence[SupportsFloat] | NDArray[Any]
_Ints: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | NDArray[np.integer[Any]]
_Footprint: TypeAlias = _Shape | NDArray[Any] | Sequence[Sequence[Any]] | Sequence[int]
_Patterns: TypeAlias = Pattern | str | Sequence[Pattern | str]

@overload
def erosion(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def erosion(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def dilation(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def dilation(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def opening(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def opening(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def closing(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def closing(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def white_tophat(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    extrapolate: bool = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def white_tophat(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    extrapolate: bool = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def black_tophat(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def black_tophat(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def gradient(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    kind: Literal['full', 'internal', 'external'] = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def gradient(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    kind: Literal['full', 'internal', 'external'] = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def boundary(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def boundary(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def smooth(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    alternating: bool = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def smooth(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    alternating: bool = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def directional_filter(
    image: _Lazy,
    length: SupportsFloat,
    *,
    directions: SupportsIndex = ...,
    kind: Literal['opening', 'closing'] = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def directional_filter(
    image: ArrayLike | _Lazy,
    length: SupportsFloat,
    *,
    directions: SupportsIndex = ...,
    kind: Literal['opening', 'closing'] = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def area_opening(
    image: _Lazy,
    size: SupportsFloat,
    *,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def area_opening(
    image: ArrayLike | _Lazy,
    size: SupportsFloat,
    *,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def area_closing(
    image: _Lazy,
    size: SupportsFloat,
    *,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def area_closing(
    image: ArrayLike | _Lazy,
    size: SupportsFloat,
    *,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def subtract_background(
    image: _Lazy,
    radius: SupportsFloat,
    *,
    dark: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def subtract_background(
    image: ArrayLike | _Lazy,
    radius: SupportsFloat,
    *,
    dark: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def morphological_laplacian(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def morphological_laplacian(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def toggle_contrast(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def toggle_contrast(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def gaussian_filter(
    image: _Lazy,
    sigma: _Floats,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def gaussian_filter(
    image: ArrayLike | _Lazy,
    sigma: _Floats,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def mean_filter(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def mean_filter(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def median_filter(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def median_filter(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def percentile_filter(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    percentile: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def percentile_filter(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    percentile: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def path_opening(
    image: _Lazy,
    length: SupportsFloat,
    *,
    gaps: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def path_opening(
    image: ArrayLike | _Lazy,
    length: SupportsFloat,
    *,
    gaps: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def path_closing(
    image: _Lazy,
    length: SupportsFloat,
    *,
    gaps: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def path_closing(
    image: ArrayLike | _Lazy,
    length: SupportsFloat,
    *,
    gaps: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def ridge_filter(
    image: _Lazy,
    widths: _Floats,
    *,
    dark: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def ridge_filter(
    image: ArrayLike | _Lazy,
    widths: _Floats,
    *,
    dark: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def complement(
    image: _Lazy,
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def complement(
    image: ArrayLike | _Lazy,
    *,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def combine(
    image: _Lazy,
    other: ArrayLike | _Lazy | None,
    how: Literal['union', 'intersection', 'difference', 'xor', 'add', 'subtract', 'multiply', 'divide'],
    *,
    labels: bool = ...,
    value: SupportsFloat | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def combine(
    image: ArrayLike | _Lazy,
    other: ArrayLike | _Lazy | None,
    how: Literal['union', 'intersection', 'difference', 'xor', 'add', 'subtract', 'multiply', 'divide'],
    *,
    labels: bool = ...,
    value: SupportsFloat | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def translate(
    image: _Lazy,
    offset: _Floats,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def translate(
    image: ArrayLike | _Lazy,
    offset: _Floats,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def reflect(
    image: _Lazy,
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def reflect(
    image: ArrayLike | _Lazy,
    *,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def geodesic_dilation(
    marker: ArrayLike | _Lazy,
    mask: _Lazy,
    size: SupportsIndex = ...,
    *,
    footprint: _Footprint | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def geodesic_dilation(
    marker: ArrayLike | _Lazy,
    mask: ArrayLike | _Lazy,
    size: SupportsIndex = ...,
    *,
    footprint: _Footprint | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def geodesic_erosion(
    marker: ArrayLike | _Lazy,
    mask: _Lazy,
    size: SupportsIndex = ...,
    *,
    footprint: _Footprint | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def geodesic_erosion(
    marker: ArrayLike | _Lazy,
    mask: ArrayLike | _Lazy,
    size: SupportsIndex = ...,
    *,
    footprint: _Footprint | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def reconstruction(
    marker: ArrayLike | _Lazy,
    mask: _Lazy,
    *,
    method: Literal['dilation', 'erosion'] = ...,
    connectivity: SupportsIndex | None = ...,
    footprint: _Footprint | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def reconstruction(
    marker: ArrayLike | _Lazy,
    mask: ArrayLike | _Lazy,
    *,
    method: Literal['dilation', 'erosion'] = ...,
    connectivity: SupportsIndex | None = ...,
    footprint: _Footprint | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def opening_by_reconstruction(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def opening_by_reconstruction(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def closing_by_reconstruction(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def closing_by_reconstruction(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    iterations: SupportsIndex = ...,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def tophat_by_reconstruction(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    kind: Literal['white', 'black'] = ...,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def tophat_by_reconstruction(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    kind: Literal['white', 'black'] = ...,
    connectivity: SupportsIndex | None = ...,
    border: Literal['ignore', 'background'] = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def levelling(
    image: _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def levelling(
    image: ArrayLike | _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def attribute_filter(
    image: _Lazy,
    attribute: Literal['size', 'extent', 'height', 'volume', 'elongation', 'compactness'],
    *,
    min_value: SupportsFloat | None = ...,
    max_value: SupportsFloat | None = ...,
    dark: bool = ...,
    connectivity: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def attribute_filter(
    image: ArrayLike | _Lazy,
    attribute: Literal['size', 'extent', 'height', 'volume', 'elongation', 'compactness'],
    *,
    min_value: SupportsFloat | None = ...,
    max_value: SupportsFloat | None = ...,
    dark: bool = ...,
    connectivity: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def fill_holes(
    image: _Lazy,
    *,
    max_size: SupportsFloat | None = ...,
    connectivity: SupportsIndex = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def fill_holes(
    image: ArrayLike | _Lazy,
    *,
    max_size: SupportsFloat | None = ...,
    connectivity: SupportsIndex = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def fill_region(
    image: _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def fill_region(
    image: ArrayLike | _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def clear_border(
    image: _Lazy,
    *,
    sides: _Ints | None = ...,
    connectivity: SupportsIndex | None = ...,
    labels: bool = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def clear_border(
    image: ArrayLike | _Lazy,
    *,
    sides: _Ints | None = ...,
    connectivity: SupportsIndex | None = ...,
    labels: bool = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def select_objects(
    image: _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    keep: bool = ...,
    connectivity: SupportsIndex | None = ...,
    labels: bool = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def select_objects(
    image: ArrayLike | _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    keep: bool = ...,
    connectivity: SupportsIndex | None = ...,
    labels: bool = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def regional_extrema(
    image: _Lazy,
    *,
    kind: Literal['maxima', 'minima'] = ...,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def regional_extrema(
    image: ArrayLike | _Lazy,
    *,
    kind: Literal['maxima', 'minima'] = ...,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def h_transform(
    image: _Lazy,
    h: SupportsFloat,
    *,
    kind: Literal['maxima', 'minima'] = ...,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def h_transform(
    image: ArrayLike | _Lazy,
    h: SupportsFloat,
    *,
    kind: Literal['maxima', 'minima'] = ...,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def extended_extrema(
    image: _Lazy,
    h: SupportsFloat,
    *,
    kind: Literal['maxima', 'minima'] = ...,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def extended_extrema(
    image: ArrayLike | _Lazy,
    h: SupportsFloat,
    *,
    kind: Literal['maxima', 'minima'] = ...,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def impose_minima(
    image: _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def impose_minima(
    image: ArrayLike | _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def tolerant_reconstruction(
    marker: ArrayLike | _Lazy,
    mask: _Lazy,
    tolerance: SupportsFloat,
    *,
    method: Literal['dilation', 'erosion'] = ...,
    footprint: _Footprint | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def tolerant_reconstruction(
    marker: ArrayLike | _Lazy,
    mask: ArrayLike | _Lazy,
    tolerance: SupportsFloat,
    *,
    method: Literal['dilation', 'erosion'] = ...,
    footprint: _Footprint | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def tolerant_region(
    marker: ArrayLike | _Lazy,
    mask: _Lazy,
    tolerance: SupportsFloat,
    *,
    method: Literal['dilation', 'erosion'] = ...,
    footprint: _Footprint | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def tolerant_region(
    marker: ArrayLike | _Lazy,
    mask: ArrayLike | _Lazy,
    tolerance: SupportsFloat,
    *,
    method: Literal['dilation', 'erosion'] = ...,
    footprint: _Footprint | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def geodesic_distance(
    marker: ArrayLike | _Lazy,
    mask: _Lazy,
    *,
    cost: ArrayLike | _Lazy | None = ...,
    connectivity: SupportsIndex | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def geodesic_distance(
    marker: ArrayLike | _Lazy,
    mask: ArrayLike | _Lazy,
    *,
    cost: ArrayLike | _Lazy | None = ...,
    connectivity: SupportsIndex | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def distance_transform(
    image: _Lazy,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def distance_transform(
    image: ArrayLike | _Lazy,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def ultimate_erosion(
    image: _Lazy,
    *,
    depth: SupportsFloat = ...,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def ultimate_erosion(
    image: ArrayLike | _Lazy,
    *,
    depth: SupportsFloat = ...,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def convex_hull(
    image: _Lazy,
    *,
    method: Literal['exact', 'hit_or_miss'] = ...,
    per_object: bool = ...,
    limit: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def convex_hull(
    image: ArrayLike | _Lazy,
    *,
    method: Literal['exact', 'hit_or_miss'] = ...,
    per_object: bool = ...,
    limit: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def convex_deficiency(
    image: _Lazy,
    *,
    method: Literal['exact', 'hit_or_miss'] = ...,
    per_object: bool = ...,
    limit: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def convex_deficiency(
    image: ArrayLike | _Lazy,
    *,
    method: Literal['exact', 'hit_or_miss'] = ...,
    per_object: bool = ...,
    limit: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def skeletonize(
    image: _Lazy,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def skeletonize(
    image: ArrayLike | _Lazy,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def medial_axis(
    image: _Lazy,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def medial_axis(
    image: ArrayLike | _Lazy,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def morphological_skeleton(
    image: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def morphological_skeleton(
    image: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def restore_skeleton(
    skeleton: _Lazy,
    footprint: _Footprint | None = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def restore_skeleton(
    skeleton: ArrayLike | _Lazy,
    footprint: _Footprint | None = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def prune(
    image: _Lazy,
    length: SupportsFloat,
    *,
    method: Literal['branches', 'end_points', 'sequential'] = ...,
    repeat: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def prune(
    image: ArrayLike | _Lazy,
    length: SupportsFloat,
    *,
    method: Literal['branches', 'end_points', 'sequential'] = ...,
    repeat: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def skeleton_points(
    image: _Lazy,
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def skeleton_points(
    image: ArrayLike | _Lazy,
    *,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def hit_or_miss(
    image: _Lazy,
    pattern: _Patterns,
    *,
    rotations: Literal[1, 4, 8] = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def hit_or_miss(
    image: ArrayLike | _Lazy,
    pattern: _Patterns,
    *,
    rotations: Literal[1, 4, 8] = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def thin(
    image: _Lazy,
    sequence: _Patterns = ...,
    *,
    iterations: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def thin(
    image: ArrayLike | _Lazy,
    sequence: _Patterns = ...,
    *,
    iterations: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def thicken(
    image: _Lazy,
    sequence: _Patterns = ...,
    *,
    iterations: SupportsIndex | None = ...,
    drop_isolated: bool = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def thicken(
    image: ArrayLike | _Lazy,
    sequence: _Patterns = ...,
    *,
    iterations: SupportsIndex | None = ...,
    drop_isolated: bool = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def to_m_connectivity(
    image: _Lazy,
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def to_m_connectivity(
    image: ArrayLike | _Lazy,
    *,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def trace_paths(
    image: _Lazy,
    markers: ArrayLike | _Lazy,
    *,
    dark: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def trace_paths(
    image: ArrayLike | _Lazy,
    markers: ArrayLike | _Lazy,
    *,
    dark: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def label(
    image: _Lazy,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def label(
    image: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def filter_by_size(
    image: _Lazy,
    *,
    min_size: SupportsFloat | None = ...,
    max_size: SupportsFloat | None = ...,
    largest_part: bool = ...,
    connectivity: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def filter_by_size(
    image: ArrayLike | _Lazy,
    *,
    min_size: SupportsFloat | None = ...,
    max_size: SupportsFloat | None = ...,
    largest_part: bool = ...,
    connectivity: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def separate_labels(
    labels: _Lazy,
    gap: SupportsFloat = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def separate_labels(
    labels: ArrayLike | _Lazy,
    gap: SupportsFloat = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def rings(
    labels: _Lazy,
    width: SupportsFloat,
    *,
    gap: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def rings(
    labels: ArrayLike | _Lazy,
    width: SupportsFloat,
    *,
    gap: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def split_touching(
    image: _Lazy,
    depth: SupportsFloat = ...,
    *,
    markers: ArrayLike | _Lazy | None = ...,
    intensity: ArrayLike | _Lazy | None = ...,
    diameter: SupportsFloat | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def split_touching(
    image: ArrayLike | _Lazy,
    depth: SupportsFloat = ...,
    *,
    markers: ArrayLike | _Lazy | None = ...,
    intensity: ArrayLike | _Lazy | None = ...,
    diameter: SupportsFloat | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def split_seeds(
    image: _Lazy,
    depth: SupportsFloat = ...,
    *,
    intensity: ArrayLike | _Lazy | None = ...,
    diameter: SupportsFloat | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def split_seeds(
    image: ArrayLike | _Lazy,
    depth: SupportsFloat = ...,
    *,
    intensity: ArrayLike | _Lazy | None = ...,
    diameter: SupportsFloat | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
def measure_objects(
    labels: ArrayLike | _Lazy,
    *,
    intensity: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    features: Literal['shape', 'feret', 'geodesic', 'neighbours', 'intensity'] | Sequence[str] = ...,
    contents: ArrayLike | _Lazy | None = ...,
    parents: ArrayLike | _Lazy | None = ...,
    compartments: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    skip_nan: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
@overload
def filter_objects(
    labels: _Lazy,
    column: str,
    *,
    min_value: SupportsFloat | None = ...,
    max_value: SupportsFloat | None = ...,
    intensity: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    compartments: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    contents: ArrayLike | _Lazy | None = ...,
    parents: ArrayLike | _Lazy | None = ...,
    skip_nan: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def filter_objects(
    labels: ArrayLike | _Lazy,
    column: str,
    *,
    min_value: SupportsFloat | None = ...,
    max_value: SupportsFloat | None = ...,
    intensity: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    compartments: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    contents: ArrayLike | _Lazy | None = ...,
    parents: ArrayLike | _Lazy | None = ...,
    skip_nan: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def map_objects(
    labels: _Lazy,
    column: str,
    *,
    intensity: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    compartments: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    contents: ArrayLike | _Lazy | None = ...,
    parents: ArrayLike | _Lazy | None = ...,
    skip_nan: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def map_objects(
    labels: ArrayLike | _Lazy,
    column: str,
    *,
    intensity: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    compartments: ArrayLike | _Lazy | Mapping[str, ArrayLike | _Lazy] | None = ...,
    contents: ArrayLike | _Lazy | None = ...,
    parents: ArrayLike | _Lazy | None = ...,
    skip_nan: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
def measure_contacts(
    labels: ArrayLike | _Lazy,
    *,
    connectivity: SupportsIndex = ...,
    across_lines: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
def compare_labels(
    labels: ArrayLike | _Lazy,
    reference: ArrayLike | _Lazy,
    *,
    min_iou: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
@overload
def unmatched_objects(
    labels: _Lazy,
    reference: ArrayLike | _Lazy,
    *,
    min_iou: SupportsFloat = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def unmatched_objects(
    labels: ArrayLike | _Lazy,
    reference: ArrayLike | _Lazy,
    *,
    min_iou: SupportsFloat = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
def measure_skeleton(
    image: ArrayLike | _Lazy,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
def summarize_skeleton(
    image: ArrayLike | _Lazy,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    together: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
def sholl_analysis(
    image: ArrayLike | _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    step: SupportsFloat,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
def granulometry(
    image: ArrayLike | _Lazy,
    radii: _Floats | None = ...,
    *,
    shape: Callable[[float], _Footprint] = ...,
    method: Literal['opening', 'closing', 'reconstruction'] = ...,
    mask: ArrayLike | _Lazy | None = ...,
    labels: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> Granulometry: ...
@overload
def local_thickness(
    image: _Lazy,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def local_thickness(
    image: ArrayLike | _Lazy,
    *,
    border: Literal['ignore', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def region_growing(
    image: _Lazy,
    markers: ArrayLike | _Lazy,
    tolerance: SupportsFloat,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def region_growing(
    image: ArrayLike | _Lazy,
    markers: ArrayLike | _Lazy,
    tolerance: SupportsFloat,
    *,
    connectivity: SupportsIndex | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def split_and_merge(
    image: _Lazy,
    max_std: SupportsFloat,
    *,
    min_size: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def split_and_merge(
    image: ArrayLike | _Lazy,
    max_std: SupportsFloat,
    *,
    min_size: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def texture_segmentation(
    image: _Lazy,
    small_radius: SupportsFloat,
    large_radius: SupportsFloat,
    *,
    lines: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def texture_segmentation(
    image: ArrayLike | _Lazy,
    small_radius: SupportsFloat,
    large_radius: SupportsFloat,
    *,
    lines: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def convert_color(
    image: _Lazy,
    source: Literal['rgb', 'cmy', 'cmyk', 'hsi'],
    target: Literal['rgb', 'cmy', 'cmyk', 'hsi', 'gray'],
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def convert_color(
    image: ArrayLike | _Lazy,
    source: Literal['rgb', 'cmy', 'cmyk', 'hsi'],
    target: Literal['rgb', 'cmy', 'cmyk', 'hsi', 'gray'],
    *,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def detect_points(
    image: _Lazy,
    threshold: SupportsFloat,
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def detect_points(
    image: ArrayLike | _Lazy,
    threshold: SupportsFloat,
    *,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def detect_lines(
    image: _Lazy,
    angle: Literal[0, 45, 90, 135, -45],
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def detect_lines(
    image: ArrayLike | _Lazy,
    angle: Literal[0, 45, 90, 135, -45],
    *,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def edge_gradient(
    image: _Lazy,
    operator: Literal['sobel', 'prewitt', 'roberts'] = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def edge_gradient(
    image: ArrayLike | _Lazy,
    operator: Literal['sobel', 'prewitt', 'roberts'] = ...,
    *,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def zero_crossings(
    image: _Lazy,
    sigma: SupportsFloat,
    *,
    threshold: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def zero_crossings(
    image: ArrayLike | _Lazy,
    sigma: SupportsFloat,
    *,
    threshold: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def canny(
    image: _Lazy,
    sigma: SupportsFloat,
    *,
    low: SupportsFloat = ...,
    high: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def canny(
    image: ArrayLike | _Lazy,
    sigma: SupportsFloat,
    *,
    low: SupportsFloat = ...,
    high: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def find_fibres(
    image: _Lazy,
    *,
    dark: bool = ...,
    strictness: SupportsFloat = ...,
    widths: _Floats | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def find_fibres(
    image: ArrayLike | _Lazy,
    *,
    dark: bool = ...,
    strictness: SupportsFloat = ...,
    widths: _Floats | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def skeletonize_fibres(
    image: _Lazy,
    *,
    spur_length: SupportsFloat | None = ...,
    somas: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def skeletonize_fibres(
    image: ArrayLike | _Lazy,
    *,
    spur_length: SupportsFloat | None = ...,
    somas: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def threshold(
    image: _Lazy,
    method: Literal['otsu', 'iterative', 'li', 'triangle', 'yen', 'huang', 'robust_background', 'manual'] = ...,
    *,
    value: SupportsFloat | None = ...,
    sigma: SupportsFloat = ...,
    pooled: bool = ...,
    mask: ArrayLike | _Lazy | None = ...,
    classes: SupportsIndex = ...,
    middle: Literal['foreground', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def threshold(
    image: ArrayLike | _Lazy,
    method: Literal['otsu', 'iterative', 'li', 'triangle', 'yen', 'huang', 'robust_background', 'manual'] = ...,
    *,
    value: SupportsFloat | None = ...,
    sigma: SupportsFloat = ...,
    pooled: bool = ...,
    mask: ArrayLike | _Lazy | None = ...,
    classes: SupportsIndex = ...,
    middle: Literal['foreground', 'background'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def threshold_blobs(
    image: _Lazy,
    diameter: SupportsFloat,
    *,
    method: Literal['half', 'otsu', 'iterative', 'li', 'triangle', 'yen', 'manual'] = ...,
    value: SupportsFloat | None = ...,
    edge: SupportsFloat = ...,
    edge_3d: SupportsFloat | None = ...,
    faintest: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def threshold_blobs(
    image: ArrayLike | _Lazy,
    diameter: SupportsFloat,
    *,
    method: Literal['half', 'otsu', 'iterative', 'li', 'triangle', 'yen', 'manual'] = ...,
    value: SupportsFloat | None = ...,
    edge: SupportsFloat = ...,
    edge_3d: SupportsFloat | None = ...,
    faintest: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def adaptive_threshold(
    image: _Lazy,
    radius: SupportsFloat,
    *,
    method: Literal['mean', 'gaussian', 'midrange'] = ...,
    offset: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def adaptive_threshold(
    image: ArrayLike | _Lazy,
    radius: SupportsFloat,
    *,
    method: Literal['mean', 'gaussian', 'midrange'] = ...,
    offset: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def watershed(
    image: _Lazy,
    markers: ArrayLike | _Lazy | None = ...,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    lines: bool = ...,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    depth: SupportsFloat = ...,
    connectivity: SupportsIndex = ...,
    background: SupportsIndex | None = ...,
    compactness: SupportsFloat = ...,
    part_corners: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def watershed(
    image: ArrayLike | _Lazy,
    markers: ArrayLike | _Lazy | None = ...,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    lines: bool = ...,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    depth: SupportsFloat = ...,
    connectivity: SupportsIndex = ...,
    background: SupportsIndex | None = ...,
    compactness: SupportsFloat = ...,
    part_corners: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def watershed_seeds(
    image: _Lazy,
    depth: SupportsFloat,
    *,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    mask: ArrayLike | _Lazy | None = ...,
    connectivity: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def watershed_seeds(
    image: ArrayLike | _Lazy,
    depth: SupportsFloat,
    *,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    mask: ArrayLike | _Lazy | None = ...,
    connectivity: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def carve(
    image: _Lazy,
    markers: ArrayLike | _Lazy,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    depth: SupportsFloat | None = ...,
    background: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def carve(
    image: ArrayLike | _Lazy,
    markers: ArrayLike | _Lazy,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    depth: SupportsFloat | None = ...,
    background: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def influence_zones(
    labels: _Lazy,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    connectivity: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def influence_zones(
    labels: ArrayLike | _Lazy,
    *,
    mask: ArrayLike | _Lazy | None = ...,
    connectivity: SupportsIndex | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def merge_labels(
    labels: _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def merge_labels(
    labels: ArrayLike | _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def split_labels(
    labels: _Lazy,
    markers: ArrayLike | _Lazy,
    *,
    image: ArrayLike | _Lazy | None = ...,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def split_labels(
    labels: ArrayLike | _Lazy,
    markers: ArrayLike | _Lazy,
    *,
    image: ArrayLike | _Lazy | None = ...,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def relabel(
    labels: _Lazy,
    *,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def relabel(
    labels: ArrayLike | _Lazy,
    *,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def add_label(
    labels: _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    image: ArrayLike | _Lazy,
    alternative: SupportsIndex = ...,
    look: Literal['auto', 'bright', 'dark', 'walls', 'edges'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def add_label(
    labels: ArrayLike | _Lazy,
    marker: ArrayLike | _Lazy,
    *,
    image: ArrayLike | _Lazy,
    alternative: SupportsIndex = ...,
    look: Literal['auto', 'bright', 'dark', 'walls', 'edges'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
def suspect_objects(
    labels: ArrayLike | _Lazy,
    *,
    image: ArrayLike | _Lazy | None = ...,
    look: Literal['auto', 'bright', 'dark', 'walls', 'edges'] = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
@overload
def interpolate_labels(
    labels: _Lazy,
    *,
    along: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def interpolate_labels(
    labels: ArrayLike | _Lazy,
    *,
    along: SupportsIndex = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[Any]: ...
@overload
def propagate_labels(
    image: _Lazy,
    labels: ArrayLike | _Lazy,
    *,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def propagate_labels(
    image: ArrayLike | _Lazy,
    labels: ArrayLike | _Lazy,
    *,
    relief: Literal['image', 'gradient', 'inverted'] = ...,
    sigma: SupportsFloat = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
@overload
def link_labels(
    labels: _Lazy,
    *,
    max_distance: SupportsFloat | None = ...,
    gaps: SupportsIndex = ...,
    divisions: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> da.Array: ...
@overload
def link_labels(
    labels: ArrayLike | _Lazy,
    *,
    max_distance: SupportsFloat | None = ...,
    gaps: SupportsIndex = ...,
    divisions: bool = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> NDArray[np.integer[Any]]: ...
def measure_tracks(
    labels: ArrayLike | _Lazy,
    *,
    time_step: SupportsFloat | None = ...,
    spacing: _Floats | None = ...,
    axes: _Ints | None = ...,
) -> pd.DataFrame: ...
