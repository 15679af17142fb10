"""Reading pictures and NumPy files, which state no calibration."""

from pathlib import Path

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .calibrated import CalibratedImage, Pyramid
from .errors import chosen_series
from .pixels import through_palette, unstated_axes, without_alpha


def read_picture(path: Path, series: int | None, lazy: bool | None) -> Pyramid:
    """Read a PNG, JPEG or similar file. Its dots per inch are not used as a calibration."""
    chosen_series(series, 1)
    return Pyramid(_picture(path))


def _picture(path: Path) -> CalibratedImage:
    import imagecodecs
    from PIL import Image, ImageSequence

    with Image.open(path) as picture:
        mode = picture.mode
        if getattr(picture, "n_frames", 1) > 1 and picture.format != "MPO":
            frames = [np.array(each.convert("RGB")) for each in ImageSequence.Iterator(picture)]
            return CalibratedImage(np.stack(frames), "QYXS")
        if picture.format == "PNG" and mode in ("RGB", "RGBA"):
            data = imagecodecs.png_decode(path.read_bytes())  # Pillow cuts 16-bit colour to 8.
        else:
            data = np.array(picture.convert("RGB") if mode in ("CMYK", "YCbCr") else picture)
        if mode == "P":
            data = through_palette(data, np.reshape(picture.getpalette() or [], (-1, 3)))
    if data.ndim == 2:
        return CalibratedImage(data.view(np.uint8) != 0 if mode == "1" else data, "YX")
    if data.shape[-1] in (2, 4):
        return CalibratedImage(*without_alpha(data, "YXS"))
    return CalibratedImage(data, "YXS")


def _arrays_in(path: Path) -> list[Array]:
    with path.open("rb") as file:
        stored = np.load(file, allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return [stored]
        # An archive often holds the voxel size and the like beside the image.
        return [array for array in stored.values() if array.ndim > 1]


def read_numpy(path: Path, series: int | None, lazy: bool | None) -> Pyramid:
    try:
        arrays = _arrays_in(path)
    except ValueError as error:
        if "Object arrays" not in str(error):
            raise
        raise MorphologyError(
            "The file holds pickled Python objects, which are not read because they can run code. "
            "If it comes from Cellpose, save the masks as TIFF or PNG there."
        ) from error
    data = arrays[chosen_series(series, len(arrays))]
    if data.ndim == 0:
        raise MorphologyError("The file holds one number and no image. Choose another file.")
    return Pyramid(CalibratedImage(data, unstated_axes(data.shape)))
