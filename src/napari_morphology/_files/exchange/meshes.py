"""The surfaces of 3D objects, as triangles."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import MorphologyError
from ..._core.jobs import checkpoint
from ..atomic import PathLike, replacing
from .objects import as_labels, single_frame, voxel_and_origin

MESH_SUFFIXES = (".ply", ".obj", ".stl")
# At exactly a half, voxels that touch along an edge would give a surface that is not closed.
_LEVEL = 0.499

#: The vertices, the three vertices of each triangle, and the id of each vertex's object.
Surfaces = tuple[Array, Array, Array]


def object_surfaces(labels: Any) -> Surfaces:
    """Return the closed surface of each 3D object, as napari's ``add_surface`` takes them.

    The result is the vertices (Z, Y and X, in µm or else in pixels), the three vertices of each
    triangle, and the id of each vertex's object. The surface lies halfway between the centres of
    the voxels inside and outside (marching cubes), and is not smoothed.

    Parameters
    ----------
    labels
        Labels or a mask: a `CalibratedImage`, or an array with the axes ZYX.
    """
    from scipy.ndimage import find_objects  # Both are slow to import.
    from skimage.measure import marching_cubes

    image = as_labels(labels)
    if image.length("Z") == 1:
        raise MorphologyError(
            "The labels have no Z axis, but a surface needs a volume. For 2D labels, save the "
            "outlines instead."
        )
    volume, (voxel, origin) = single_frame(image, "a mesh"), voxel_and_origin(image)
    ids = np.union1d(volume, np.zeros(1, volume.dtype))
    parts, count = [(np.empty((0, 3)), np.empty((0, 3), np.int64), ids[:0])], 0
    for label, box in zip(ids[1:], find_objects(np.searchsorted(ids, volume)), strict=True):
        checkpoint()
        vertices, faces, *_ = marching_cubes(np.pad(volume[box] == label, 1), _LEVEL)
        vertices = (vertices + np.array([side.start - 1 for side in box])) * voxel + origin
        parts.append((vertices, faces + np.int64(count), np.full(len(vertices), label)))
        count += len(vertices)
    vertices, faces, owners = map(np.concatenate, zip(*parts, strict=True))
    return vertices, faces, owners


def write_mesh(path: PathLike, labels: Any) -> None:
    """Save the surfaces of 3D objects as a ".ply", ".obj" or ".stl" file, with X, Y and Z in µm.

    PLY has each object's id as the property ``label`` of its vertices, and OBJ has a named part
    for each object. STL keeps no ids. Without a voxel size, the unit is the pixel.

    Parameters
    ----------
    path
        The file. Its ending chooses the format.
    labels
        Labels or a mask: a `CalibratedImage`, or an array with the axes ZYX.
    """
    _format_of(path)
    write_surfaces(path, object_surfaces(labels))


def _format_of(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in MESH_SUFFIXES:
        raise MorphologyError(
            f"{path} cannot be written, because its type is not known. End the name in .ply, "
            ".obj or .stl."
        )
    return suffix[1:]


def write_surfaces(path: PathLike, surfaces: Surfaces) -> None:
    import trimesh  # Slow to import.

    vertices, faces, ids = surfaces
    if not len(faces):
        raise MorphologyError(f"There is no object in the labels, so {path} is not written.")
    kind, whole = _format_of(path), trimesh.Trimesh(vertices[:, ::-1], faces, process=False)
    if kind == "obj":
        found, counts = np.unique(ids[faces[:, 0]], return_counts=True)
        groups = np.split(np.argsort(ids[faces[:, 0]], kind="stable"), np.cumsum(counts)[:-1])
        parts: Any = whole.submesh(groups, repair=False)
        names = (f"label_{each}" for each in found)
        content = (
            trimesh.Scene(dict(zip(names, parts, strict=True))).export(file_type=kind).encode()
        )
    else:
        # PLY has no whole numbers of 64 bits.
        whole.vertex_attributes["label"] = ids.astype("u4" if ids.max() < 2**32 else "f8")
        content = whole.export(file_type=kind)
    with replacing(path) as draft:
        draft.write_bytes(content)
