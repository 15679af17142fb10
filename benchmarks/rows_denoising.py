"""The Gaussian, the mean, the median and other ranks."""

import cv2
import diplib as dip
import numpy as np
from bioimage_cpp.filters import gaussian_smoothing
from harness import LEVEL, Row, Rows, equal_inside
from numpy.typing import NDArray
from workload import GRAY_TYPES, PLANE, VOLUME, Shape, field, gray

import napari_morphology as nm


def _gaussian(shape: Shape, target: float) -> Row:
    def image() -> NDArray:
        return gray(shape, "float32")

    # bioimage-cpp stops at 3 sigma by default, which is less work than our 4.
    peers = {"bioimage-cpp": lambda: gaussian_smoothing(image(), 2.0)}
    if shape == PLANE:
        peers["OpenCV"] = lambda: cv2.GaussianBlur(image(), (0, 0), 2)
    return Row(
        f"Gaussian, σ = 2, {len(shape)}D, float32",
        target,
        lambda: nm.gaussian_filter(image(), 2),
        peers,
        equal_inside(8, 100),
    )


def _square(side: int) -> object:
    """The default footprint is the square of 3."""
    return None if side == 3 else nm.box(side // 2)


def _box_mean(side: int, dtype: str, target: float) -> Row:
    return Row(
        f"Mean, {side}×{side}, {dtype}",
        target,
        lambda: nm.mean_filter(gray(PLANE, dtype), _square(side)),
        {"OpenCV": lambda: cv2.boxFilter(gray(PLANE, dtype), cv2.CV_32F, (side, side))},
        equal_inside(side, 0.02),
    )


def _other_means() -> Rows:
    # In a band with values very near 0, running sums would round, so it takes a slower way.
    yield Row(
        "Mean, 15×15, float32 around 0",
        LEVEL,
        lambda: nm.mean_filter(field(PLANE), nm.box(7)),
        {"OpenCV": lambda: cv2.boxFilter(field(PLANE), cv2.CV_32F, (15, 15))},
        equal_inside(7, 1e-5),
    )
    disk = nm.disk(2).to_array(2).astype(np.float32)
    yield Row(
        "Mean, disk r = 2, uint16",
        LEVEL,
        lambda: nm.mean_filter(gray(PLANE), nm.disk(2)),
        {"OpenCV": lambda: cv2.filter2D(gray(PLANE), cv2.CV_32F, disk / disk.sum())},
        equal_inside(2, 0.02),
    )
    yield Row(
        "Mean, 3×3×3, uint16",
        LEVEL,
        lambda: nm.mean_filter(gray(VOLUME)),
        {"DIPlib": lambda: dip.Uniform(gray(VOLUME), dip.Kernel(3, "rectangular"))},
        equal_inside(1, 0.5),
    )


def _square_median(side: int, dtype: str) -> Row:
    return Row(
        f"Median, {side}×{side}, {dtype}",
        1,
        lambda: nm.median_filter(gray(PLANE, dtype), _square(side)),
        {"OpenCV": lambda: cv2.medianBlur(gray(PLANE, dtype), side)},
        equal_inside(2),
    )


def _other_ranks() -> Rows:
    yield Row(
        "Median, 3×3×3, uint16",
        1,
        lambda: nm.median_filter(gray(VOLUME)),
        {"DIPlib": lambda: dip.MedianFilter(gray(VOLUME), dip.Kernel(3, "rectangular"))},
        equal_inside(1),
    )
    disk = dip.Kernel(dip.Image(nm.disk(5).to_array(2)))
    yield Row(
        "Median, disk r = 5, uint16",
        3,
        lambda: nm.median_filter(gray(PLANE), nm.disk(5)),
        {"DIPlib": lambda: dip.MedianFilter(gray(PLANE), disk)},
        equal_inside(5),
    )
    yield Row(
        "Percentile 25, 3×3, uint16",
        LEVEL,
        lambda: nm.percentile_filter(gray(PLANE), percentile=25),
        {"DIPlib": lambda: dip.PercentileFilter(gray(PLANE), 25, dip.Kernel(3, "rectangular"))},
        equal_inside(1),
    )


def rows() -> Rows:
    yield from (_gaussian(PLANE, 1), _gaussian(VOLUME, 1.5))
    yield from (_box_mean(3, "uint16", LEVEL), _box_mean(15, "float32", 1))
    yield from _other_means()
    yield from (_square_median(side, dtype) for side in (3, 5) for dtype in GRAY_TYPES)
    yield from _other_ranks()
