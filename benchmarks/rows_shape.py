"""Thinning, skeletons, hulls, distances and granulometry."""

from functools import cache

import cv2
import diplib as dip
import edt
import numpy as np
from bioimage_cpp.distance import distance_transform
from harness import Row, Rows
from numpy.typing import NDArray
from scipy import ndimage
from skimage import measure, morphology
from workload import GRAY_TYPES, PLANE, VOLUME, Shape, gray, markers, mask

import napari_morphology as nm

_RADII = range(1, 21)


@cache
def _pieces() -> NDArray:
    return measure.label(mask(PLANE)).astype(np.int32)


@cache
def _cells(shape: Shape) -> NDArray:
    """About 10,000 labels that touch."""
    seeds = markers(shape, 10_000)
    nearest = ndimage.distance_transform_edt(seeds == 0, None, False, True)
    return seeds[tuple(nearest)] * mask(shape)


def _keeps_topology(ours: NDArray, theirs: NDArray) -> bool:
    """The peers have other rules, and lose some components, so ours is checked against the mask."""
    first, second = (np.pad(each, 1) for each in (ours, mask(ours.shape)))
    return measure.euler_number(first) == measure.euler_number(second)


def _close(ours: NDArray, theirs: NDArray) -> bool:
    return np.allclose(ours, theirs, rtol=1e-5)


def _hulls(labels: NDArray) -> list[NDArray]:
    return [region.image_convex for region in measure.regionprops(labels)]


def _openings(image: NDArray) -> list[float]:
    disks = (nm.disk(radius).to_array(2).astype(np.uint8) for radius in _RADII)
    opened = (cv2.morphologyEx(image, cv2.MORPH_OPEN, disk) for disk in disks)
    return [cv2.sumElems(each)[0] for each in (image, *opened)]


def _granulometry(name: str) -> Row:
    def image() -> NDArray:
        return mask(PLANE) if name == "binary" else gray(PLANE, name)

    return Row(
        f"Granulometry, disks r = 1..20, {name}",
        4,
        lambda: nm.granulometry(image(), _RADII).table.surface,
        {"OpenCV": lambda: _openings(image().view(np.uint8) if name == "binary" else image())},
        lambda ours, theirs: np.allclose(ours, theirs, rtol=1e-6 * (name == "float32"), atol=0),
    )


def rows() -> Rows:
    for sequence in ("golay", "guo_hall"):
        yield Row(
            f"Thinning to the end, {sequence}",
            3,
            lambda sequence=sequence: nm.thin(mask(PLANE), sequence),
            {"DIPlib": lambda: dip.ConditionalThinning2D(mask(PLANE), None, 0, "keep")},
            _keeps_topology,
        )
    for shape, target in ((PLANE, 1), (VOLUME, 3)):
        yield Row(
            f"Skeleton, {len(shape)}D",
            target,
            lambda shape=shape: nm.skeletonize(mask(shape)),
            {"scikit-image": lambda shape=shape: morphology.skeletonize(mask(shape))},
            _keeps_topology,
        )
    for shape, spacing, target in (
        (PLANE, (1, 1), 3),
        (PLANE, (4, 1), 1),
        (VOLUME, (1, 1, 1), 3),
        (VOLUME, (4, 1, 1), 3),
    ):
        yield Row(
            f"Centre lines, {len(shape)}D, spacing {spacing[0]}:1",
            target,
            lambda shape=shape, spacing=spacing: nm.skeletonize(mask(shape), spacing=spacing),
            {"scikit-image": lambda shape=shape: morphology.skeletonize(mask(shape))},
            _keeps_topology,
        )
    # regionprops takes the hull of the pixels' edges, and leaves overlaps unsettled.
    for name, labels in (("2D", _pieces), ("2D, 10,000 cells", lambda: _cells(PLANE))):
        yield Row(
            f"Hull of each label, {name}",
            20,
            lambda labels=labels: nm.convex_hull(labels()),
            {"scikit-image": lambda labels=labels: _hulls(labels())},
            None,
        )
    yield Row(
        "Medial axis, 2D",
        1,
        lambda: nm.medial_axis(mask(PLANE)) > 0,
        {"scikit-image": lambda: morphology.medial_axis(mask(PLANE))},
        _keeps_topology,
    )
    yield Row(
        "Distance transform, 2D",
        1.5,
        lambda: nm.distance_transform(mask(PLANE)),
        {
            "OpenCV": lambda: cv2.distanceTransform(
                mask(PLANE).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE
            )
        },
        _close,
    )
    yield Row(
        "Distance transform, 3D",
        3,
        lambda: nm.distance_transform(mask(VOLUME)),
        {
            "edt": lambda: edt.edt(mask(VOLUME), parallel=0),
            "bioimage-cpp": lambda: distance_transform(mask(VOLUME), number_of_threads=0),
        },
        _close,
    )
    yield from map(_granulometry, (*GRAY_TYPES, "binary"))
