"""Hole filling and the area opening."""

import diplib as dip
import fill_voids
from harness import Row, Rows
from workload import GRAY_TYPES, PLANE, VOLUME, Shape, gray, mask

import napari_morphology as nm


def _fill_holes(shape: Shape) -> Row:
    return Row(
        f"Fill holes, binary, {len(shape)}D",
        2,
        lambda: nm.fill_holes(mask(shape)),
        {"fill-voids": lambda: fill_voids.fill(mask(shape))},
    )


def _area_opening(shape: Shape, dtype: str) -> Row:
    return Row(
        f"Area opening, 200 pixels, {len(shape)}D, {dtype}",
        1.5,
        lambda: nm.area_opening(gray(shape, dtype), 200),
        {"DIPlib": lambda: dip.AreaOpening(gray(shape, dtype), None, 200, len(shape))},
    )


def rows() -> Rows:
    yield from map(_fill_holes, (PLANE, VOLUME))
    yield from (_area_opening(PLANE, dtype) for dtype in GRAY_TYPES)
    yield _area_opening(VOLUME, "uint16")
