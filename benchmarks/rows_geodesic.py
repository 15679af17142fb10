"""The operations that are built on reconstruction, and growth from markers."""

from functools import cache

import cv2
import diplib as dip
import numpy as np
from bioimage_cpp.distance import dijkstra_distance_field
from harness import LEVEL, Row, Rows, Work
from numpy.typing import NDArray
from workload import PLANE, gray, labels, markers, mask

import napari_morphology as nm

_SQUARE = np.ones((3, 3), np.uint8)
_H = 3000


@cache
def _seeds() -> NDArray:
    return markers(PLANE) != 0


@cache
def _shifted(by: int) -> NDArray:
    return np.clip(gray(PLANE) + np.int32(by), 0, 65535).astype(np.uint16)


def _beside_diplib(name: str, ours: Work, theirs: Work, agree: object = np.array_equal) -> Row:
    return Row(name, LEVEL, ours, {"DIPlib": theirs}, agree)


def _steps() -> Rows:
    """Both sides first clip the marker to the mask."""
    image = gray(PLANE)
    yield Row(
        "Geodesic dilation, uint16",
        LEVEL,
        lambda: nm.geodesic_dilation(_shifted(-_H), image),
        {"OpenCV": lambda: cv2.min(cv2.dilate(cv2.min(_shifted(-_H), image), _SQUARE), image)},
    )
    yield Row(
        "Geodesic erosion, uint16",
        LEVEL,
        lambda: nm.geodesic_erosion(_shifted(_H), image),
        {"OpenCV": lambda: cv2.max(cv2.erode(cv2.max(_shifted(_H), image), _SQUARE), image)},
    )


def _of_gray() -> Rows:
    image, square = gray(PLANE), dip.SE(3, "rectangular")
    yield _beside_diplib(
        "Opening by reconstruction, 3×3, uint16",
        lambda: nm.opening_by_reconstruction(image),
        lambda: dip.OpeningByReconstruction(image, square),
    )
    yield _beside_diplib(
        "Closing by reconstruction, 3×3, uint16",
        lambda: nm.closing_by_reconstruction(image),
        lambda: dip.ClosingByReconstruction(image, square),
    )
    yield _beside_diplib(
        "Top-hat by reconstruction, 3×3, uint16",
        lambda: nm.tophat_by_reconstruction(image),
        lambda: cv2.subtract(image, np.asarray(dip.OpeningByReconstruction(image, square))),
    )
    yield _beside_diplib(
        "Regional extrema, uint16", lambda: nm.regional_extrema(image), lambda: dip.Maxima(image)
    )
    yield _beside_diplib(
        "H-transform, uint16", lambda: nm.h_transform(image, _H), lambda: dip.HMaxima(image, _H)
    )
    yield _beside_diplib(
        "Extended extrema, uint16",
        lambda: nm.extended_extrema(image, _H),
        lambda: dip.Maxima(dip.HMaxima(image, _H)),
    )
    yield _beside_diplib(
        "Impose minima, uint16",
        lambda: nm.impose_minima(image, _seeds()),
        lambda: dip.ImposeMinima(image, _seeds()),
        # The two give the minima and their walls other heights.
        lambda ours, theirs: np.array_equal(dip.Minima(ours), dip.Minima(theirs)),
    )
    yield _beside_diplib(
        "Watershed without markers, uint16",
        lambda: nm.watershed(image, depth=_H),
        lambda: dip.Watershed(image, None, 1, _H, 0, {"labels"}),
        # It draws lines between the regions.
        None,
    )


def _of_masks() -> Rows:
    objects, first = mask(PLANE), np.zeros(PLANE, bool)
    # The background hangs together, so the fill covers over half of the image.
    start = np.unravel_index(
        np.argmax(nm.filter_by_size(~objects, min_size=objects.size // 4, connectivity=1)), PLANE
    )
    first[start] = True

    def fill() -> NDArray:
        return cv2.floodFill(objects.view(np.uint8).copy(), None, start[::-1], 1)[1]

    yield Row(
        "Fill region, binary", LEVEL, lambda: nm.fill_region(objects, first), {"OpenCV": fill}
    )

    def grow() -> NDArray:
        flags = cv2.FLOODFILL_FIXED_RANGE | cv2.FLOODFILL_MASK_ONLY | 8
        return cv2.floodFill(gray(PLANE, "uint8"), None, start[::-1], 1, 30, 30, flags)[2]

    yield Row(
        "Region growing, one marker, uint8",
        LEVEL,
        lambda: nm.region_growing(gray(PLANE, "uint8"), first, 30),
        {"OpenCV": grow},
        None,
    )
    yield _beside_diplib(
        "Clear border, binary",
        lambda: nm.clear_border(objects),
        lambda: dip.EdgeObjectsRemove(objects, 2),
    )
    yield _beside_diplib(
        "Select objects, binary",
        lambda: nm.select_objects(objects, _seeds()),
        lambda: dip.BinaryPropagation(_seeds() & objects, objects, 2),
    )
    sources = cache(lambda: np.argwhere(_seeds() & objects))
    yield Row(
        "Geodesic distance",
        LEVEL,
        lambda: nm.geodesic_distance(_seeds(), objects),
        {"bioimage-cpp": lambda: dijkstra_distance_field(objects, sources(), number_of_threads=0)},
        lambda ours, theirs: np.allclose(ours[np.isfinite(theirs)], theirs[np.isfinite(theirs)]),
    )
    ids = cache(lambda: labels(PLANE).astype(np.uint32))
    yield _beside_diplib(
        "Influence zones, 10,000 labels",
        lambda: nm.influence_zones(labels(PLANE)),
        lambda: dip.GrowRegions(ids()),
        # It grows by octagons.
        lambda ours, theirs: (ours == theirs).mean() > 0.95,
    )


def rows() -> Rows:
    yield from _steps()
    yield from _of_gray()
    yield from _of_masks()
