"""Thresholds, and the detectors of points, lines and edges."""

import cv2
import numpy as np
from bioimage_cpp.filters import laplacian_of_gaussian
from harness import LEVEL, Row, Rows, equal_inside, mostly_equal
from numpy.typing import NDArray
from workload import PLANE, gray

import napari_morphology as nm

_POINT = np.float32([[-1, -1, -1], [-1, 8, -1], [-1, -1, -1]])
_LINE = np.float32([[-1, -1, -1], [2, 2, 2], [-1, -1, -1]])


def _adaptive(method: str, code: int, target: float) -> Row:
    image = gray(PLANE, "uint8")
    return Row(
        f"Adaptive threshold, {method}, 31×31, uint8",
        target,
        lambda: nm.adaptive_threshold(image, 15, method=method),
        {"OpenCV": lambda: cv2.adaptiveThreshold(image, 1, code, cv2.THRESH_BINARY, 31, 0)},
        # It rounds the level to a whole number.
        mostly_equal(0.9),
    )


def _thresholds() -> Rows:
    for dtype, target in (("uint16", 1), ("uint8", LEVEL)):
        yield Row(
            f"Threshold, Otsu, {dtype}",
            target,
            lambda dtype=dtype: nm.threshold(gray(PLANE, dtype)),
            {"OpenCV": lambda t=dtype: cv2.threshold(gray(PLANE, t), 0, 1, cv2.THRESH_OTSU)[1]},
            mostly_equal(0.999),
        )
    yield _adaptive("mean", cv2.ADAPTIVE_THRESH_MEAN_C, 1)
    yield _adaptive("gaussian", cv2.ADAPTIVE_THRESH_GAUSSIAN_C, LEVEL)


def _sobel(image: NDArray) -> NDArray:
    return cv2.magnitude(cv2.Sobel(image, cv2.CV_32F, 1, 0), cv2.Sobel(image, cv2.CV_32F, 0, 1))


def _canny(image: NDArray) -> NDArray:
    """With our default levels: 0.1 and 0.2 of the range of values. It smooths in 8 bits."""
    low, high = cv2.minMaxLoc(image)[:2]
    smooth = cv2.GaussianBlur(image, (0, 0), 2)
    return cv2.Canny(smooth, 0.1 * (high - low), 0.2 * (high - low), L2gradient=True)


def _near(ours: NDArray, theirs: NDArray) -> bool:
    """Whether most of their edges, which follow other rules, lie within a pixel of ours."""
    wide = cv2.dilate(ours.view(np.uint8), np.ones((3, 3)))
    return wide[theirs != 0].mean() > 0.85


def _sign_changes(image: NDArray) -> NDArray:
    positive = laplacian_of_gaussian(image, 2.0) > 0
    marks = np.zeros(image.shape, bool)
    marks[1:] = positive[1:] != positive[:-1]
    marks[:, 1:] |= positive[:, 1:] != positive[:, :-1]
    return marks


def _detectors() -> Rows:
    yield Row(
        "Detect points, uint16",
        LEVEL,
        lambda: nm.detect_points(gray(PLANE), 20000),
        {"OpenCV": lambda: np.abs(cv2.filter2D(gray(PLANE), cv2.CV_32F, _POINT)) > 20000},
        equal_inside(1),
    )
    yield Row(
        "Detect lines, uint16",
        LEVEL,
        lambda: nm.detect_lines(gray(PLANE), 0),
        {"OpenCV": lambda: cv2.filter2D(gray(PLANE), cv2.CV_32F, _LINE)},
        equal_inside(1),
    )
    yield Row(
        "Edge gradient, Sobel, uint16",
        LEVEL,
        lambda: nm.edge_gradient(gray(PLANE)),
        {"OpenCV": lambda: _sobel(gray(PLANE))},
        equal_inside(1, 0.02),
    )
    yield Row(
        "Zero crossings, σ = 2, float32",
        LEVEL,
        lambda: nm.zero_crossings(gray(PLANE, "float32"), 2),
        {"bioimage-cpp": lambda: _sign_changes(gray(PLANE, "float32"))},
        _near,
    )
    yield Row(
        "Canny, σ = 2, uint8",
        LEVEL,
        lambda: nm.canny(gray(PLANE, "uint8"), 2),
        {"OpenCV": lambda: _canny(gray(PLANE, "uint8"))},
        _near,
    )


def rows() -> Rows:
    yield from _thresholds()
    yield from _detectors()
