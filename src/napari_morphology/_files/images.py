"""Reading and writing an image of any format that we know."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._core.arrays import as_input, is_lazy
from .._core.errors import MorphologyError
from .._core.space.geometry import Geometry
from .atomic import PathLike, local_path
from .calibrated import CalibratedImage, Pyramid, geometry_of
from .errors import naming
from .microscopes import SUFFIXES, count_scenes, read_scene
from .ome_zarr import is_ome_zarr, write_ome_zarr
from .ome_zarr.placing import is_in_labels_group
from .ome_zarr.reading import read_store
from .ome_zarr.remote import Address, location_of
from .ome_zarr.write_back import is_interrupted
from .other_formats import read_numpy, read_picture
from .readings import in_memory
from .tiff.reading import read_tiff, tiff_keys
from .tiff.writing import write_tiff
from .units import VoxelSize, converted, parse_voxel_size

_SLIDES = (".svs", ".qptiff", ".ndpi")
_READERS = {
    **dict.fromkeys((".tif", ".tiff", ".btf", ".tf2", ".tf8", ".lsm", ".stk", *_SLIDES), read_tiff),
    **dict.fromkeys((".png", ".jpg", ".jpeg", ".bmp", ".gif"), read_picture),
    **dict.fromkeys((".npy", ".npz"), read_numpy),
    **dict.fromkeys(SUFFIXES, read_scene),
}
#: The endings of the files that `read_image` reads, in lower case.
IMAGE_SUFFIXES = tuple(_READERS)


def is_store(path: Path) -> bool:
    """Return whether `path` is a Zarr folder, and not a folder of image files."""
    if isinstance(path, Address):
        return True
    # A bare zarr.json tells nothing: napari-ome-zarr leaves one above the labels that it opens.
    return path.is_dir() and (
        path.suffix.lower() == ".zarr" or is_ome_zarr(path) or is_interrupted(path)
    )


def image_name(path: Path) -> str:
    """Return the name of an image's file without its ending."""
    stem = path.stem if path.suffix.lower() in (*IMAGE_SUFFIXES, ".zarr") else path.name
    return stem[:-4] if stem.lower().endswith(".ome") else stem


def read_image(
    path: PathLike,
    *,
    axes: str | None = None,
    voxel_size: VoxelSize | None = None,
    series: int | None = None,
    lazy: bool | None = None,
) -> CalibratedImage:
    """Read an image with its axes, voxel size, origin, time step and channel names.

    Parameters
    ----------
    path
        A TIFF, SVS, QPTIFF, NDPI, PNG, JPEG, NumPy, CZI, ND2 or LIF file, or an OME-Zarr folder.
        An OME-Zarr may also be at an http or https address.
    axes
        One letter for each axis, such as "ZCYX", in the place of what the file says.
    voxel_size
        In the place of what the file says: the sizes along Z, Y and X, or Y and X, or one for all,
        in µm; or text that may end in a unit, such as "200,65,65 nm".
    series
        Which image to read, from 0, of a file or a plate that holds several.
    lazy
        Whether to give a dask array, which is read in parts when it is used. By default that is
        done for OME-Zarr, for whole slides, and for a file that does not fit in memory. Pictures
        and NumPy files are always read whole.
    """
    return read_levels(path, axes=axes, voxel_size=voxel_size, series=series, lazy=lazy).image


def read_levels(
    path: PathLike,
    *,
    axes: str | None = None,
    voxel_size: VoxelSize | None = None,
    series: int | None = None,
    lazy: bool | None = None,
) -> Pyramid:
    """Read an image as `read_image` does, together with the coarser levels of a lazy image."""
    path = location_of(path)
    with naming(path):
        image, coarser = _read(path, series, lazy)
        as_input("The image", image.data)
        if not image.data.size:
            raise MorphologyError("The file holds no pixels. Export the image again.")
        if axes is not None:
            image = replace(image, axes=axes)
        image = _on_own_axes(image if voxel_size is None else _with_voxel_size(image, voxel_size))
    if lazy is False and is_lazy(image.data):
        return Pyramid(replace(image, data=in_memory(image.data)))
    return Pyramid(image, coarser)


def read_for_viewing(path: Path, **options: Any) -> Pyramid:
    """Read an image, lazily if the file has a pyramid, so that only the shown level is read."""
    is_tiff = not is_store(path) and _reader_of(path) is read_tiff
    if is_tiff and (lazy := read_levels(path, lazy=True, **options)).coarser:
        return lazy
    return read_levels(path, **options)


def read_header(
    path: PathLike, *, series: int | None = None
) -> tuple[Geometry, tuple[int, ...]] | None:
    """Read the geometry and the shape, but no pixels. Return None if the format has no geometry."""
    if not is_store(Path(path)) and _reader_of(Path(path)) not in (read_tiff, read_scene):
        return None
    image = read_image(path, series=series, lazy=True)
    return geometry_of(image), tuple(image.data.shape)


def _reader_of(path: Path) -> Any:
    return None if path.is_dir() else _READERS.get(path.suffix.lower())


def series_keys(path: Path) -> list[str]:
    """Return a key for each image of a file. The key is the same for the same pixels."""
    reader = _checked_reader(path)
    if reader is read_tiff:
        return tiff_keys(path)
    count = count_scenes(path) if reader is read_scene else 1
    return [f"{os.path.realpath(path)}#{at}" for at in range(count)]


def _checked_reader(path: Path) -> Any:
    if not path.exists():
        raise MorphologyError("There is no such file. Check the path.")
    if (reader := _reader_of(path)) is None:
        raise MorphologyError(
            "This type of file cannot be read. Convert it to OME-Zarr or to one of these types: "
            f"{', '.join(_READERS)}."
        )
    if not path.stat().st_size:
        raise MorphologyError("The file is empty. Copy or export it again.")
    return reader


def _read(path: Path, series: int | None, lazy: bool | None) -> Pyramid:
    if lazy is None and path.suffix.lower() in _SLIDES:
        lazy = True
    return (read_store if is_store(path) else _checked_reader(path))(path, series, lazy)


def _with_voxel_size(image: CalibratedImage, voxel_size: VoxelSize) -> CalibratedImage:
    stated, unit = parse_voxel_size(voxel_size)
    if image.unit is None:  # Then the origin counts pixels.
        pixels = {a: place / image.spacing.get(a, 1) for a, place in image.origin.items()}
        origin = {a: count * stated[a] for a, count in pixels.items() if a in stated}
        return replace(image, spacing=stated, unit=unit, origin=origin)
    spacing, origin = (
        {axis: converted(length, image.unit, unit) for axis, length in lengths.items()}
        for lengths in (image.spacing, image.origin)
    )
    return replace(image, spacing=spacing | stated, unit=unit, origin=origin)


def _on_own_axes(image: CalibratedImage) -> CalibratedImage:
    """Drop what the file says of axes that the image lacks. Q may still be named Z or T later."""
    letters = "TZYX" if "Q" in image.axes else image.axes
    spacing = {axis: size for axis, size in image.spacing.items() if axis in letters}
    origin = {axis: place for axis, place in image.origin.items() if axis in letters}
    return replace(
        image,
        spacing=spacing,
        unit=image.unit if spacing or not image.spacing else None,
        origin=origin if any(origin.values()) else {},
        time_step=image.time_step if "T" in letters else None,
    )


def write_image(path: PathLike, image: CalibratedImage) -> None:
    """Save an image with all that it knows of itself, as TIFF or, for ".zarr", as OME-Zarr.

    The file appears only when it is complete. In TIFF, a mask is stored as 0 and 255. A path such
    as "image.ome.zarr/labels/cells" adds labels to that image, where other viewers find them.
    """
    path = local_path(path)
    if not image.data.size:
        raise MorphologyError(f"The image for {path} has no pixels, so it cannot be saved.")
    if path.suffix.lower() in (".tif", ".tiff"):
        write_tiff(path, image)
    elif path.suffix.lower() == ".zarr" or is_in_labels_group(path):
        write_ome_zarr(path, image)
    else:
        raise MorphologyError(
            f"{path} cannot be written, because its type is not known. End the name in .tif or "
            ".ome.zarr."
        )
