"""The errors of the measures of objects, beside those of scikit-image and SimpleITK."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import SimpleITK as sitk
from accuracy import Row
from phantoms import CONVEX, Phantom, ball, ellipsoid, ring, slab, three_pixels_wide, tube
from skimage import measure

import napari_morphology as nm
from napari_morphology._core.catalog.columns import features_for


def _ours(column: str, phantom: Phantom) -> float:
    features = features_for(column)
    return nm.measure_objects(_ids(phantom), features=features, spacing=phantom.spacing)[column][0]


def _ids(phantom: Phantom) -> Any:
    return phantom.mask.astype("uint8")


def _regionprops(name: str, phantom: Phantom) -> float:
    return measure.regionprops(_ids(phantom), spacing=phantom.spacing)[0][name]


def _simpleitk(name: str, phantom: Phantom) -> float:
    image, statistics = (
        sitk.GetImageFromArray(_ids(phantom)),
        sitk.LabelShapeStatisticsImageFilter(),
    )
    image.SetSpacing(phantom.spacing[::-1])
    statistics.SetComputeFeretDiameter(name == "FeretDiameter")
    statistics.Execute(image)
    return getattr(statistics, f"Get{name}")(1)


def _row(column: str, shapes: str, makers: Any, truth: Any, peer: str = "", **more: Any) -> Row:
    """A `peer` with a capital is a measure of SimpleITK, and any other one of scikit-image."""
    name, function = (
        ("SimpleITK", _simpleitk) if peer[:1].isupper() else ("scikit-image", _regionprops)
    )
    beside = (name, partial(function, peer)) if peer else ()
    return Row(
        f"Object's `{column}`, {shapes}", makers, truth, partial(_ours, column), *beside, **more
    )


def rows() -> Iterator[Row]:
    solids, flat = list(CONVEX), [partial(maker, ndim=2) for maker in CONVEX]
    yield _row("size", "convex", solids, "size", "area")
    yield _row("surface_area", "ball", [ball], "surface", "Perimeter")
    yield _row("surface_area", "ellipsoid, tube", [ellipsoid, tube], "surface", "Perimeter")
    yield _row("surface_area", "slab", [slab], "surface", "Perimeter")
    yield _row("perimeter", "disk", [partial(ball, ndim=2)], "surface", "perimeter_crofton")
    yield _row("perimeter", "convex", flat, "surface", "perimeter_crofton")
    for column, at in (("major", 0), ("minor", -1)):
        truth = partial(lambda at, phantom: phantom.axis_lengths[at], at)
        yield _row(f"axis_{column}", "ellipsoid", [ellipsoid], truth, f"axis_{column}_length")
    yield _row("convexity", "convex in 2D", flat, lambda _: 1, "solidity")
    yield _row(
        "euler_number", "ring, ball", [ring, ball], "euler_number", "euler_number", is_count=True
    )
    yield _row("feret_max", "ellipsoid", [ellipsoid], "feret_max", "FeretDiameter")
    yield _row("feret_max", "convex in 2D", flat, "feret_max", "feret_diameter_max")
    yield _row("feret_min", "convex in 2D", flat, "feret_min")
    yield _row("geodesic_diameter", "ellipsoid, tube", [ellipsoid, tube], "geodesic_diameter")
    yield _row("inscribed_radius", "ball, tube", [ball, tube], lambda p: p.thickness / 2)
    yield _row("thickness_mean", "ball, tube", [ball, tube], "thickness")
    yield _row("thickness_mean", "3 pixels wide in 2D", three_pixels_wide(), "thickness")
