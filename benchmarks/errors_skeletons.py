"""The errors of skeletons, beside skan's measures of scikit-image's skeleton."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import skan
from accuracy import Row
from phantoms import Phantom, helix, ring, three_pixels_wide, tube, y_shape
from scipy import ndimage
from skimage import morphology

import napari_morphology as nm

_PEER = "scikit-image, skan"
_SHAPES = {"tube": tube, "helix": helix, "ring": ring, "Y": y_shape}


def _ours(column: str, phantom: Phantom) -> float:
    lines = nm.skeletonize(phantom.mask, spacing=phantom.spacing)
    return nm.summarize_skeleton(lines, mask=phantom.mask, spacing=phantom.spacing)[column].item()


def _our_steps(phantom: Phantom) -> float:
    lines = nm.skeletonize(phantom.mask, spacing=phantom.spacing)
    return nm.measure_skeleton(lines, spacing=phantom.spacing)["step_length"].sum()


def _skan(phantom: Phantom, values: Any = 1.0) -> Any:
    """None where scikit-image leaves no line, which skan refuses."""
    lines = morphology.skeletonize(phantom.mask)
    return skan.Skeleton(lines * values, spacing=phantom.spacing) if lines.sum() > 1 else None


def _skan_length(phantom: Phantom) -> float:
    return 0 if (graph := _skan(phantom)) is None else graph.path_lengths().sum()


def _skan_branches(phantom: Phantom) -> float:
    return 0 if (graph := _skan(phantom)) is None else graph.n_paths


def _skan_radius(phantom: Phantom) -> float:
    graph = _skan(phantom, ndimage.distance_transform_edt(phantom.mask, phantom.spacing))
    return 0 if graph is None else np.average(graph.path_means(), weights=graph.path_lengths())


def rows() -> Iterator[Row]:
    length, solid = partial(_ours, "length"), list(_SHAPES.values())
    for name, maker in _SHAPES.items():
        yield Row(f"Skeleton's `length`, {name}", [maker], "length", length, _PEER, _skan_length)
    flat = [partial(maker, ndim=2) for maker in solid]
    yield Row("Skeleton's `length`, all four in 2D", flat, "length", length, _PEER, _skan_length)
    yield Row("Skeleton's `step_length`, all four", solid, "length", _our_steps)
    yield Row(
        "Skeleton's `branches`, all four",
        solid,
        lambda phantom: len(phantom.curves),
        partial(_ours, "branches"),
        _PEER,
        _skan_branches,
        is_count=True,
    )
    yield Row(
        "Skeleton's `longest_path`, all four", solid, "longest_path", partial(_ours, "longest_path")
    )
    yield Row(
        "Skeleton's `radius_mean`, all four",
        solid,
        lambda phantom: phantom.thickness / 2,
        partial(_ours, "radius_mean"),
        f"{_PEER}, SciPy",
        _skan_radius,
    )
    yield Row(
        "Skeleton's `radius_mean`, 3 pixels wide in 2D",
        three_pixels_wide(),
        lambda phantom: phantom.thickness / 2,
        partial(_ours, "radius_mean"),
        f"{_PEER}, SciPy",
        _skan_radius,
    )
