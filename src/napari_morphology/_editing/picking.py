"""Find the voxel that a click in a 3D view points at."""

import numpy as np

from .._core.arrays import Array
from .._core.space.boxes import whole_box
from .._primitives.filters.smoothing import gaussian
from .edits import Scene
from .frames import are_inside


def pick_voxels(scene: Scene, points: Array, directions: Array, only: int = 0) -> Array:
    """Return a voxel for each ray that hits a label, in the middle of the first label hit.

    If no ray hits one, return the voxel of the first ray where the image is most like an object.
    """
    found, empty = [], []
    for point, direction in zip(points, directions, strict=True):
        ray = _voxels_on_ray(point, direction, scene.labels.shape)
        ids = scene.labels.values_at(ray) if len(ray) else ray[:, 0]
        hits = np.flatnonzero(ids == only if only else ids)
        if hits.size:
            length = np.append(ids[hits[0] :] != ids[hits[0]], True).argmax()
            found.append(ray[hits[0] + length // 2])
        elif not ids.all():
            empty.append(ray[ids == 0])
    if not found and empty:
        found.append(_most_like_an_object(scene, empty[0]))
    return np.array(found, int).reshape(-1, 3)


def _voxels_on_ray(point: Array, direction: Array, shape: tuple[int, ...]) -> Array:
    """Return the voxels on a line, from front to back."""
    axis = np.abs(direction).argmax()
    steps = np.arange(shape[axis])[:: 1 if direction[axis] > 0 else -1] - point[axis]
    ray = np.round(point + np.outer(steps, direction / direction[axis])).astype(int)
    return ray[are_inside(ray, whole_box(shape))]


def _most_like_an_object(scene: Scene, ray: Array) -> Array:
    if scene.image is None:
        return ray[len(ray) // 2]
    profile = gaussian(scene.image.values_at(ray).astype(np.float32), 1, [1.0])
    return ray[np.nan_to_num(-profile if scene.look == "dark" else profile, nan=-np.inf).argmax()]
