"""Which voxel a click in a 3D view means."""

import numpy as np

from .._core.arrays import Array
from .._core.space.boxes import whole_box
from .._primitives.filters.smoothing import gaussian
from .edits import Scene
from .frames import are_inside


def seen_along(scene: Scene, points: Array, directions: Array, only: int = 0) -> Array:
    """For each ray that meets a label, the middle of its way through the first, a row for each.

    If none does, the place on the first ray at which the image is most like an object.
    """
    found, empty = [], []
    for point, direction in zip(points, directions, strict=True):
        way = _way(point, direction, scene.labels.shape)
        ids = scene.labels.values_at(way) if len(way) else way[:, 0]
        hits = np.flatnonzero(ids == only if only else ids)
        if hits.size:
            length = np.append(ids[hits[0] :] != ids[hits[0]], True).argmax()
            found.append(way[hits[0] + length // 2])
        elif not ids.all():
            empty.append(way[ids == 0])
    if not found and empty:
        found.append(_most_like_an_object(scene, empty[0]))
    return np.array(found, int).reshape(-1, 3)


def _way(point: Array, direction: Array, shape: tuple[int, ...]) -> Array:
    """The voxels on a line, from the front."""
    axis = np.abs(direction).argmax()
    steps = np.arange(shape[axis])[:: 1 if direction[axis] > 0 else -1] - point[axis]
    way = np.round(point + np.outer(steps, direction / direction[axis])).astype(int)
    return way[are_inside(way, whole_box(shape))]


def _most_like_an_object(scene: Scene, way: Array) -> Array:
    if scene.image is None:
        return way[len(way) // 2]
    profile = gaussian(scene.image.values_at(way).astype(np.float32), 1, [1.0])
    return way[np.nan_to_num(-profile if scene.look == "dark" else profile, nan=-np.inf).argmax()]
