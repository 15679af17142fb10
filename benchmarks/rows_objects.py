"""Choosing, numbering, measuring and comparing objects, and the points of a skeleton."""

from functools import cache

import bioimage_cpp
import cv2
import diplib as dip
import numpy as np
from harness import LEVEL, Row, Rows, mostly_equal
from numpy.typing import NDArray
from workload import PLANE, labels, mask

import napari_morphology as nm


@cache
def _ids() -> NDArray:
    """DIPlib takes only unsigned labels."""
    return labels(PLANE).astype(np.uint32)


@cache
def _moved() -> NDArray:
    return np.roll(_ids(), 2, axis=1)


@cache
def _skeleton() -> NDArray:
    return nm.skeletonize(mask(PLANE))


def _size_map() -> object:
    table = dip.MeasurementTool.Measure(_ids(), features=["Size"])
    return dip.ObjectToMeasurement(_ids(), table["Size"])


def _hull(objects: NDArray) -> NDArray:
    outlines = cv2.findContours(objects.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    corners = cv2.convexHull(np.concatenate(outlines[0]))
    return cv2.fillConvexPoly(np.zeros(objects.shape, np.uint8), corners, 1)


def _of_labels() -> Rows:
    yield Row(
        "Filter by size, binary",
        LEVEL,
        lambda: nm.filter_by_size(mask(PLANE), min_size=200),
        {"DIPlib": lambda: dip.SmallObjectsRemove(mask(PLANE), 200)},
    )
    yield Row(
        "Relabel, 10,000 labels",
        LEVEL,
        lambda: nm.relabel(_ids()),
        {
            "bioimage-cpp": lambda: bioimage_cpp.segmentation.relabel_sequential(_ids())[0],
            "DIPlib": lambda: dip.Relabel(_ids()),
        },
        mostly_equal(1),
    )
    default_columns = ["Size", "Center", "Solidity"]
    yield Row(
        "Measure objects, 10,000 labels",
        LEVEL,
        lambda: nm.measure_objects(_ids()),
        {"DIPlib": lambda: dip.MeasurementTool.Measure(_ids(), features=default_columns)},
        lambda ours, theirs: ours["size"].sum() == np.sum(theirs["Size"]),
    )
    yield Row(
        "Map objects, size, 10,000 labels",
        LEVEL,
        lambda: nm.map_objects(_ids(), "size"),
        {"DIPlib": _size_map},
        lambda ours, theirs: np.array_equal(np.nan_to_num(ours), theirs),
    )
    yield Row(
        "Measure contacts, 10,000 labels",
        LEVEL,
        lambda: nm.measure_contacts(_ids()),
        # It only finds the pairs that touch, and we also those across a watershed line.
        {"bioimage-cpp": lambda: bioimage_cpp.graph.region_adjacency_graph(_ids())},
        lambda ours, theirs: len(ours) >= np.count_nonzero(theirs.uv_ids().min(axis=1)),
    )
    yield Row(
        "Compare labels, 10,000 labels",
        LEVEL,
        lambda: nm.compare_labels(_ids(), _moved()),
        # It counts the overlaps, and does not match the objects.
        {"bioimage-cpp": lambda: bioimage_cpp.utils.segmentation_overlap(_ids(), _moved())},
        None,
    )


def _of_shapes() -> Rows:
    yield Row(
        "Hull of a mask",
        LEVEL,
        lambda: nm.convex_hull(mask(PLANE)),
        {"OpenCV": lambda: _hull(mask(PLANE))},
        mostly_equal(0.999),
    )
    yield Row(
        "Thickening, 3 iterations",
        LEVEL,
        lambda: nm.thicken(mask(PLANE), iterations=3),
        {"DIPlib": lambda: dip.ConditionalThickening2D(mask(PLANE), None, 3)},
        mostly_equal(0.8),
    )
    yield Row(
        "Skeleton points",
        LEVEL,
        lambda: nm.skeleton_points(_skeleton()),
        {"DIPlib": lambda: (dip.GetEndPixels(_skeleton()), dip.GetBranchPixels(_skeleton()))},
        None,
    )


def rows() -> Rows:
    yield from _of_labels()
    yield from _of_shapes()
