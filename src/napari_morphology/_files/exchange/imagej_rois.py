"""The ROI sets of ImageJ's ROI Manager."""

import math
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from .polygons import Outline

#: The property of a ROI that holds the description of its image.
_IMAGE = "napari_morphology"
_OWN_NAME = re.compile(r"label-(\d+)(-.*)?|([1-9]\d*)")
# The ROI Manager names a ROI in a stack by its slice, its y and its x.
_SLICE_IN_NAME = re.compile(r"(\d{4,})-\d{4,}-\d{4,}(-\d+)?")
# A plain polygon has its points as 16-bit numbers.
_FARTHEST = 2**15 - 1
_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, ROI_TYPE.RECT, ROI_TYPE.OVAL)
# The segments of a path, as Java numbers them. A curve of n points has the number n.
_MOVE, _LINE, _CLOSE = 0, 1, 4
_ALONG_CURVE = np.linspace(0, 1, 33)[1:, np.newaxis]


def write_rois(path: Path, outlines: Iterable[Outline], image: str) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for outline in outlines:
            roi = _roi(outline)
            roi.props = f"{_IMAGE}: {image}\n"
            archive.writestr(f"{roi.name}.roi", roi.tobytes())


def _roi(outline: Outline) -> ImagejRoi:
    rings = [ring for part in outline.parts for ring in part]
    points = np.concatenate(rings)
    if len(rings) == 1 and points.max() <= _FARTHEST:
        roi = ImagejRoi.frompoints(points)
        roi.roitype, roi.options = ROI_TYPE.TRACED, ROI_OPTIONS.NONE
    else:
        segments = np.concatenate(list(map(_segments, rings)), dtype=np.float32)
        roi = ImagejRoi(roitype=ROI_TYPE.RECT, multi_coordinates=segments)
        roi.shape_roi_size = len(segments)
    roi.left, roi.top = points.min(axis=0).tolist()
    roi.right, roi.bottom = points.max(axis=0).tolist()
    # ImageJ counts from 1, and 0 stands for every plane.
    numbers = {letter: at + 1 for letter, at in outline.plane.items()}
    roi.t_position, roi.c_position, roi.z_position = (numbers.get(each, 0) for each in "TCZ")
    roi.name = "-".join(
        [f"label-{outline.label}", *(f"{a.lower()}{n}" for a, n in numbers.items())]
    )
    return roi


def _segments(ring: Array) -> Array:
    kinds = np.where(np.arange(len(ring)), _LINE, _MOVE)
    return np.append(np.column_stack([kinds, ring]), _CLOSE)


def is_roi_set(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".roi") for name in archive.namelist())


def read_rois(path: Path) -> tuple[list[Outline], str | None]:
    """Return the outlines, and the description of their image if we wrote them.

    A line or a point gives an outline without parts. The plane of a ROI from a plain stack, whose
    planes may be slices or frames, is given under "Q".
    """
    if path.suffix.lower() == ".roi":
        contents = {path.name: path.read_bytes()}
    else:
        with zipfile.ZipFile(path) as archive:
            names = [each for each in archive.namelist() if _is_roi(Path(each))]
            if archive.namelist() and not names:
                raise MorphologyError(
                    "The file holds no ROI. Save a set of ROIs from ImageJ's ROI Manager."
                )
            contents = {name: archive.read(name) for name in names}
    outlines, image = [], None
    for file, content in contents.items():
        roi = ImagejRoi.frombytes(content)
        name = roi.name or Path(file).stem
        own, in_stack = _OWN_NAME.fullmatch(name), _SLICE_IN_NAME.fullmatch(name)
        numbers = {"T": roi.t_position, "C": roi.c_position, "Z": roi.z_position}
        if not any(numbers.values()):
            numbers = {"Q": roi.position or (int(in_stack[1]) if in_stack else 0)}
        plane = {letter: number - 1 for letter, number in numbers.items() if number > 0}
        rings = _rings(roi) if roi.roitype in _AREAS and not (roi.text or roi.image_data) else []
        outlines.append(Outline(own and int(own[1] or own[3]), plane, [rings] if rings else []))
        image = image or roi.properties.get(_IMAGE)
    return outlines, image


def _is_roi(name: Path) -> bool:
    # macOS adds a hidden file for each file that it packs.
    return name.suffix.lower() == ".roi" and not name.name.startswith("._")


def _rings(roi: ImagejRoi) -> list[Array]:
    if roi.multi_coordinates is not None:
        return _path_rings(roi.multi_coordinates.tolist())
    if roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        low, high = np.array([[roi.left, roi.top], [roi.right, roi.bottom]], float)
        arc = np.inf if roi.roitype == ROI_TYPE.OVAL else roi.rounded_rect_arc_size
        return [_rounded_box(low, high, np.minimum(arc, high - low) / 2)]
    points = np.asarray(roi.coordinates(), float)
    if len(points) < 3:
        return []
    return [_spline(points) if roi.options & ROI_OPTIONS.SPLINE_FIT else points]


def _rounded_box(low: Array, high: Array, radii: Array) -> Array:
    """Return the ring of a box that has a quarter of an ellipse at each corner."""
    angles = np.linspace(0, 2 * np.pi, 2048, endpoint=False) + np.pi / 2048
    around = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.where(around > 0, high - radii, low + radii) + around * radii


def _spline(nodes: Array) -> Array:
    """Return the closed curve that ImageJ's Fit Spline lays through the nodes."""
    from scipy.interpolate import CubicSpline  # Slow to import.

    closed = np.concatenate([nodes, nodes[:1]])
    steps = np.linalg.norm(np.diff(closed, axis=0), axis=1).clip(1e-3) ** 0.5
    along = np.concatenate([[0], np.cumsum(steps)])
    curve = CubicSpline(along, closed, bc_type="periodic")
    return curve(np.linspace(0, along[-1], 32 * len(nodes), endpoint=False))


def _path_rings(numbers: list[float]) -> list[Array]:
    """Return the rings of a composite ROI. roifile refuses those that have curves."""
    rings: list[list[Any]] = []
    at = 0
    while at < len(numbers):
        kind = int(numbers[at])
        count = {_MOVE: 1, _CLOSE: 0}.get(kind, kind)
        points = list(zip(*[iter(numbers[at + 1 : at + 1 + 2 * count])] * 2, strict=True))
        at += 1 + 2 * count
        if kind == _MOVE:
            rings.append(points)
        elif count < 2:
            rings[-1] += points
        else:
            t, controls = _ALONG_CURVE, enumerate([rings[-1][-1], *points])
            terms = (math.comb(count, k) * t**k * (1 - t) ** (count - k) * p for k, p in controls)
            rings[-1] += np.sum(list(terms), axis=0).tolist()
    return [np.array(ring, float) for ring in rings]
