"""Erosion by disks, a box and a ball."""

import cv2
import diplib as dip
import numpy as np
from harness import Row, Rows
from workload import GRAY_TYPES, PLANE, VOLUME, gray

import napari_morphology as nm


def _plane(name: str, shape: object, target: float, dtype: str) -> Row:
    pixels = shape.to_array(2).astype(np.uint8)
    return Row(
        f"Erosion, {name}, {dtype}",
        target,
        lambda: nm.erosion(gray(PLANE, dtype), shape),
        {"OpenCV": lambda: cv2.erode(gray(PLANE, dtype), pixels)},
    )


def _ball(dtype: str) -> Row:
    ball = dip.SE(dip.Image(nm.disk(5).to_array(3), None))
    return Row(
        f"Erosion, ball r = 5, {dtype}",
        30,
        lambda: nm.erosion(gray(VOLUME, dtype), nm.disk(5)),
        {"DIPlib": lambda: dip.Erosion(gray(VOLUME, dtype), ball, ["add max"])},
    )


def rows() -> Rows:
    for radius, target in ((3, 0.8), (15, 5), (50, 20)):
        yield from (_plane(f"disk r = {radius}", nm.disk(radius), target, t) for t in GRAY_TYPES)
    yield from (_plane("box 31×31", nm.box(15), 1, dtype) for dtype in GRAY_TYPES)
    yield from map(_ball, GRAY_TYPES)
