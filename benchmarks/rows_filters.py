"""The filters that are made of erosions and dilations, and those of single pixels."""

from collections.abc import Callable
from functools import cache

import cv2
import diplib as dip
import numpy as np
from harness import LEVEL, Row, Rows, equal_inside
from numpy.typing import NDArray
from workload import PLANE, gray, mask

import napari_morphology as nm

_SQUARE = np.ones((3, 3), np.uint8)
_SMALL_PLANE = (1024, 1024)


def _by(code: int) -> Callable[[NDArray], NDArray]:
    return lambda image: cv2.morphologyEx(image, code, _SQUARE)


#: Each operation with its default footprint, and how OpenCV does the same.
_WITH_A_SQUARE = {
    "Erosion": (nm.erosion, _by(cv2.MORPH_ERODE)),
    "Dilation": (nm.dilation, _by(cv2.MORPH_DILATE)),
    "Opening": (nm.opening, _by(cv2.MORPH_OPEN)),
    "Closing": (nm.closing, _by(cv2.MORPH_CLOSE)),
    "White top-hat": (nm.white_tophat, _by(cv2.MORPH_TOPHAT)),
    "Black top-hat": (nm.black_tophat, _by(cv2.MORPH_BLACKHAT)),
    "Gradient": (nm.gradient, _by(cv2.MORPH_GRADIENT)),
    "Boundary": (nm.boundary, lambda image: cv2.subtract(image, cv2.erode(image, _SQUARE))),
    "Smooth": (nm.smooth, lambda image: _by(cv2.MORPH_CLOSE)(_by(cv2.MORPH_OPEN)(image))),
}


def _beside_opencv(name: str, ours: Callable, theirs: Callable, dtype: str = "uint16") -> Row:
    return Row(
        f"{name}, {dtype}",
        LEVEL,
        lambda: ours(gray(PLANE, dtype)),
        {"OpenCV": lambda: theirs(gray(PLANE, dtype))},
    )


def _best_line_opening(image: NDArray) -> NDArray:
    masks = (nm.line(9, 180 * k / 16).to_array(2).astype(np.uint8) for k in range(16))
    result = np.zeros_like(image)
    for pixels in {(each.shape, each.tobytes()): each for each in masks}.values():
        # Its dilation does not reflect the footprint.
        anchor = [(length - 1) // 2 for length in pixels.shape[::-1]]
        opened = cv2.dilate(cv2.erode(image, pixels), np.flip(pixels).copy(), anchor=anchor)
        cv2.max(result, opened, result)
    return result


def _rolling_ball() -> Row:
    """No peer comes near, so it is set against the flat disk, and may take ten times as long."""
    return Row(
        "White top-hat, hemisphere r = 50, 1024², uint16",
        0.1,
        lambda: nm.white_tophat(gray(_SMALL_PLANE), nm.hemisphere(50, 50)),
        {"Our flat disk": lambda: nm.white_tophat(gray(_SMALL_PLANE), nm.disk(50))},
        None,
    )


def _of_single_pixels() -> Rows:
    other = cache(lambda: gray(PLANE)[::-1].copy())
    shift = np.float32([[1, 0, 3], [0, 1, 3]])
    yield _beside_opencv("Complement", nm.complement, cv2.bitwise_not)
    yield _beside_opencv(
        "Combine, intersection",
        lambda image: nm.combine(image, other(), "intersection"),
        lambda image: cv2.min(image, other()),
    )
    yield _beside_opencv(
        "Translate",
        lambda image: nm.translate(image, 3),
        lambda image: cv2.warpAffine(image, shift, PLANE, flags=cv2.INTER_NEAREST),
    )
    yield _beside_opencv("Reflect", nm.reflect, lambda image: cv2.flip(image, -1))
    colours = cache(lambda: np.dstack([(g := gray(PLANE, "uint8")), g[::-1], g[:, ::-1]]))

    weights = np.float32([[0.2125, 0.7154, 0.0721]]) / 255
    yield Row(
        "Convert colour, RGB to gray, uint8",
        LEVEL,
        lambda: nm.convert_color(colours(), "rgb", "gray"),
        {"OpenCV": lambda: cv2.transform(colours().astype(np.float32), weights)},
        equal_inside(1, 1e-6),
    )
    yield Row(
        "Convert colour, RGB to HSI, uint8",
        LEVEL,
        lambda: nm.convert_color(colours(), "rgb", "hsi"),
        {"DIPlib": lambda: _to_hsi(colours())},
        _same_hsi,
    )


def _to_hsi(colours: NDArray) -> dip.Image:
    image = dip.Image(colours, tensor_axis=2)
    image.SetColorSpace("RGB")
    return dip.ColorSpaceManager.Convert(image, "HSI")


def _same_hsi(ours: NDArray, theirs: dip.Image) -> bool:
    """Compare the hue, which DIPlib takes on a hexagon and in degrees, and the intensity."""
    hue, _, intensity = np.moveaxis(np.asarray(theirs), -1, 0)
    is_near = np.allclose(360 * ours[..., 0], hue, rtol=0, atol=1.2)
    return is_near and np.allclose(255 * ours[..., 2], intensity)


def rows() -> Rows:
    yield from (_beside_opencv(f"{name}, 3×3", *pair) for name, pair in _WITH_A_SQUARE.items())
    yield _beside_opencv("Erosion, 3×3", *_WITH_A_SQUARE["Erosion"], "uint8")
    yield _rolling_ball()
    yield _beside_opencv(
        "Directional filter, length 9", lambda f: nm.directional_filter(f, 9), _best_line_opening
    )
    yield Row(
        "Area closing, 20 pixels, uint16",
        LEVEL,
        lambda: nm.area_closing(gray(PLANE), 20),
        {"DIPlib": lambda: dip.AreaClosing(gray(PLANE), None, 20, 2)},
    )
    corner = np.int8([[0, -1, -1], [1, 1, -1], [0, 1, 0]])
    pattern = nm.Pattern(corner == 1, corner == -1)
    yield Row(
        "Hit-or-miss, 3×3",
        LEVEL,
        lambda: nm.hit_or_miss(mask(PLANE), pattern),
        {"OpenCV": lambda: cv2.morphologyEx(_bytes(), cv2.MORPH_HITMISS, corner)},
        lambda ours, theirs: equal_inside(1)(ours, theirs != 0),
    )
    yield from _of_single_pixels()


@cache
def _bytes() -> NDArray:
    return mask(PLANE) * np.uint8(255)
