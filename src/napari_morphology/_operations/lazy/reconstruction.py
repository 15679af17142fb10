"""Reconstruction, and the operations built on it, on dask frames."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._core.arrays import Array, difference, foreground, limits
from ..._core.footprints.elements import Element
from ..._core.space.grid import Grid
from ..._primitives.filters.filtering import Filter, dilate, erode
from ..._primitives.objects.choosing import pixels_at_most
from ..._primitives.reconstruction.extrema import lowest_levels, with_pits
from ..._primitives.reconstruction.holes import border_pixels
from ..declare import in_chunks
from ..reconstruction.basic import geodesic_dilation, geodesic_erosion, neighbours, reconstruction
from ..reconstruction.filters import (
    closing_by_reconstruction,
    levelling,
    levelling_start,
    opening_by_reconstruction,
    tophat_by_reconstruction,
)
from ..reconstruction.objects import clear_border, fill_holes, fill_region
from ..reconstruction.peaks import extended_extrema, h_transform, impose_minima, regional_extrema


@in_chunks(reconstruction)
def _reconstruction(marker: Any, mask: Any, method: str, labels: bool, **neighbourhood: Any) -> Any:
    from ..._chunked.algorithms.geodesic import geodesic

    element = neighbours(**neighbourhood)
    return geodesic(marker, mask, element, by_erosion=method == "erosion", labels=labels)


def _geodesic_iterations(body: Any, marker: Any, mask: Any, **settings: Any) -> Any:
    """Run geodesic steps from a bool marker on a float mask.

    The steps are local, but the unmarked pixels start at the lowest value of the whole mask.
    """
    from ..._chunked.algorithms import geodesic
    from ..._chunked.engine import blocks

    if marker.dtype != np.bool_ or mask.dtype.kind != "f":
        return NotImplemented
    fitted = geodesic.fitted_marker(marker, mask, by_erosion=body is geodesic_erosion)
    element = settings["grid"].place(settings["footprint"])
    depth = [settings["size"] * pixels for pixels in element.reach]
    return blocks.with_overlap(partial(body, **settings), mask.dtype, depth, fitted, mask)


for _body in (geodesic_dilation, geodesic_erosion):
    in_chunks(_body)(partial(_geodesic_iterations, _body))


def filter_by_reconstruction(
    image: Any, by: Filter, iterations: int, connectivity: int | None, *, closing: bool
) -> Any:
    """Return the opening or the closing by reconstruction."""
    from ..._chunked.algorithms import geodesic, holes
    from ..._chunked.engine import blocks

    element, shape = Element.neighbourhood(image.ndim, connectivity), image.shape
    on_objects = closing and by.labels and image.dtype != np.bool_

    def start(window: Array, box: Sequence[slice]) -> Array:
        marker = by.dilate(window, iterations) if closing else by.erode(window, iterations)
        marker = marker != 0 if on_objects else marker.copy()
        if by.on_zeros and (marker.dtype == np.bool_ or not by.labels):
            # The zeros outside the frame spread into its border.
            towards_zero = np.minimum if closing else np.maximum
            for face in geodesic.border_faces(box, shape):
                marker[face] = towards_zero(marker[face], marker.dtype.type(0))
        return marker

    depth = [iterations * pixels for pixels in by.element.reach]
    marker = blocks.with_overlap_first(
        start, bool if on_objects else image.dtype, depth, image, blocks.WHERE
    )
    if not on_objects:
        return geodesic.geodesic(marker, image, element, by_erosion=closing, labels=by.labels)
    objects, touch = image != 0, connectivity or image.ndim
    covered = geodesic.reconstruct(marker, objects, element, by_erosion=True)
    filled = np.where(covered, holes.filled_holes(image, touch, labels=True), image)
    return np.where(filled != 0, filled, holes.filled_pockets(image, covered > objects, touch))


@in_chunks(opening_by_reconstruction)
def _opening(image: Any, iterations: int, connectivity: int | None, **filtering: Any) -> Any:
    return filter_by_reconstruction(
        image, Filter.of(**filtering), iterations, connectivity, closing=False
    )


@in_chunks(closing_by_reconstruction)
def _closing(image: Any, iterations: int, connectivity: int | None, **filtering: Any) -> Any:
    return filter_by_reconstruction(
        image, Filter.of(**filtering), iterations, connectivity, closing=True
    )


@in_chunks(tophat_by_reconstruction)
def _tophat(image: Any, kind: str, connectivity: int | None, **filtering: Any) -> Any:
    by = Filter.of(**filtering)
    other = filter_by_reconstruction(image, by, 1, connectivity, closing=kind == "black")
    return _subtract_blocks(by.subtract, *((image, other) if kind == "white" else (other, image)))


def _subtract_blocks(subtract: Any, upper: Any, lower: Any) -> Any:
    from ..._chunked.engine.blocks import pointwise

    blank = np.zeros(1, upper.dtype)
    return pointwise(subtract, subtract(blank, blank).dtype, upper, lower)


@in_chunks(levelling)
def _levelling(image: Any, marker: Any, connectivity: int | None) -> Any:
    from ..._chunked.algorithms.geodesic import geodesic
    from ..._chunked.engine import blocks

    element, depth = Element.neighbourhood(image.ndim, connectivity), [1] * image.ndim
    start = blocks.pointwise(levelling_start, image.dtype, image, marker)

    def spread(step: Any) -> Any:
        first = blocks.with_overlap_first(partial(step, element=element), image.dtype, depth, start)
        return geodesic(first, image, element, by_erosion=step is erode)

    return np.where(start < image, spread(dilate), spread(erode))


@in_chunks(fill_holes)
def _fill_holes(
    image: Any, max_size: float | None, connectivity: int, labels: bool, grid: Grid
) -> Any:
    from ..._chunked.algorithms.holes import filled_holes

    most_pixels = pixels_at_most(max_size, grid.pixel_size)
    return filled_holes(image, connectivity, most_pixels, labels=labels)


@in_chunks(fill_region)
def _fill_region(image: Any, marker: Any, connectivity: int, labels: bool, grid: Grid) -> Any:
    from ..._chunked.algorithms import components, holes
    from ..._chunked.engine import blocks

    marked = blocks.pointwise(foreground, bool, marker)
    touched = partial(components.by_component, lambda found: found.is_touched, bool, marked=marked)
    if image.dtype == np.bool_:
        return touched(image, connectivity, background=True)
    if labels:
        return NotImplemented  # The nearest id may lie at any distance.
    filled = holes.filled_holes(image, connectivity)
    return np.where(touched(filled > image, connectivity), filled, image)


@in_chunks(clear_border)
def _clear_border(
    image: Any, sides: Sequence[int] | None, connectivity: int | None, labels: bool
) -> Any:
    from ..._chunked.algorithms import components, geodesic, objects
    from ..._chunked.engine import blocks

    sides = range(image.ndim) if sides is None else sides
    if image.dtype == np.bool_:
        return components.by_component(
            lambda p: ~p.is_touched, bool, image, connectivity, sides=sides
        )
    border = blocks.with_overlap_first(
        partial(border_pixels, axes=sides), bool, [1] * image.ndim, image
    )
    if labels:
        return objects.chosen_ids(lambda pixels: pixels == 0, image, border)
    element = Element.neighbourhood(image.ndim, connectivity)
    return _subtract_blocks(difference, image, geodesic.geodesic(border, image, element))


@in_chunks(regional_extrema)
def _regional_extrema(image: Any, kind: str, connectivity: int | None) -> Any:
    from ..._chunked.algorithms import geodesic

    element = Element.neighbourhood(image.ndim, connectivity)
    return geodesic.regional_extrema(image, element, minima=kind == "minima")


@in_chunks(h_transform)
def _h_transform(image: Any, h: float, kind: str, connectivity: int | None) -> Any:
    from ..._chunked.algorithms import geodesic

    element = Element.neighbourhood(image.ndim, connectivity)
    return geodesic.suppress_extrema(image, h, element, minima=kind == "minima")


@in_chunks(extended_extrema)
def _extended_extrema(image: Any, h: float, kind: str, connectivity: int | None) -> Any:
    levelled = _h_transform(image, h, kind, connectivity) if h else image
    return _regional_extrema(levelled, kind, connectivity)


@in_chunks(impose_minima)
def _impose_minima(image: Any, marker: Any, connectivity: int | None) -> Any:
    from ..._chunked.algorithms import geodesic, levels
    from ..._chunked.engine import blocks, global_pass

    def find_levels(folder: object) -> tuple[Any, Any]:
        ends = levels.finite_range(image) if image.dtype.kind == "f" else limits(image.dtype)
        return lowest_levels(np.array(ends, image.dtype))

    marked = blocks.pointwise(foreground, bool, marker)
    relief = blocks.pointwise(
        with_pits, image.dtype, image, marked, global_pass.GlobalPass(find_levels)
    )
    if image.dtype == np.bool_:
        return relief
    element = Element.neighbourhood(image.ndim, connectivity)
    return geodesic.geodesic(marked, relief, element, by_erosion=True)
