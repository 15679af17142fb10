"""Reading annotated images, and comparing labels with their annotations."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import napari_morphology as nm

Array = np.ndarray
Spacing = tuple[float, ...]


def pairs(folder: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray, tuple[float, ...]]]:
    """Yield the name, image, annotation and voxel size of each file in `images` and `labels`."""
    for path in sorted((folder / "images").iterdir()):
        image, truth = nm.read_image(path), nm.read_image(folder / "labels" / path.name)
        spacing = tuple(image.spacing.get(axis, 1.0) for axis in image.axes)
        yield path.stem, np.asarray(image.data), np.asarray(truth.data).astype(np.int32), spacing


def overlaps(labels: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return the shared pixels of each id of the labels, in rows, with each id of the truth."""
    shape = int(labels.max()) + 1, int(truth.max()) + 1
    codes = labels.ravel().astype(np.int64) * shape[1] + truth.ravel()
    return np.bincount(codes, minlength=shape[0] * shape[1]).reshape(shape)


def ious(shared: np.ndarray) -> np.ndarray:
    """Return the IoU of each pair of objects. The background matches nothing."""
    found = shared / np.maximum(shared.sum(1, keepdims=True) + shared.sum(0) - shared, 1)
    found[0] = found[:, 0] = 0
    return found


def mistakes(labels: np.ndarray, truth: np.ndarray) -> int:
    """Return the number of objects, on either side, without a partner at an IoU above 0.5."""
    shared = overlaps(labels, truth)
    objects = np.count_nonzero(shared.sum(1)[1:]) + np.count_nonzero(shared.sum(0)[1:])
    return objects - 2 * np.count_nonzero(ious(shared) > 0.5)


def middle(mask: np.ndarray) -> np.ndarray:
    """Return the pixel of a mask that is nearest to its centroid."""
    pixels = np.argwhere(mask)
    return pixels[np.square(pixels - pixels.mean(0)).sum(1).argmin()]


def iou(one: np.ndarray, other: np.ndarray) -> float:
    return np.count_nonzero(one & other) / max(np.count_nonzero(one | other), 1)
