"""The spatial axes of a step, and the unit of its lengths."""

from .._core.errors import MorphologyError, Option, bad_argument
from .._core.space.geometry import Geometry, rounded_size
from .._files.calibrated import CalibratedImage, unknown_axes
from .._files.units import PIXEL_NAMES, converted, length_unit

VOLUME = "ZYX"
#: Whatever unit the voxel size is in, as for a layer that has a scale and names no unit.
IMAGE_UNITS = "image units"
_OR_PIXELS = " or pixels"


def require_calibrated(name: str, image: object) -> None:
    if not isinstance(image, CalibratedImage):
        raise bad_argument(name, image, "give a CalibratedImage, such as read_image returns")


def as_space(space: object) -> str:
    letters = space.strip().upper() if isinstance(space, str) else ""
    if not 1 <= len(set(letters)) == len(letters) <= 3 or set(letters) - set("TCZYX"):
        raise bad_argument("space", space, "give ZYX to work in 3D, or YX to work on each slice")
    return letters


def as_unit(unit: object) -> str | None:
    """Return the usual spelling of a step's unit, or None for pixels."""
    if unit is None:
        return None
    name, either, other = " ".join(str(unit).split()).partition(" or ")
    if not either and name.lower() in PIXEL_NAMES:
        return None
    symbol = IMAGE_UNITS if name.lower() == IMAGE_UNITS else length_unit(name)
    if symbol is None or (either and other.lower() not in PIXEL_NAMES):
        advice = f"give pixels, a length such as µm, 'µm or pixels', or '{IMAGE_UNITS}'"
        raise bad_argument("unit", unit, advice)
    return symbol + _OR_PIXELS * bool(either)


def axis_names(axes: str) -> list[str]:
    """Return the name that each axis has in a table."""
    return [f"axis_{at}" if letter == "Q" else letter.lower() for at, letter in enumerate(axes)]


def letters_in(image: CalibratedImage, space: str) -> str:
    """Return the letters of `space` that `image` has. Only Z may be absent, or Y from a line."""
    letters = "".join(letter for letter in space if letter in image.axes)
    if letters == space:
        return letters
    unknown = (n for n, letter in zip(image.data.shape, image.axes, strict=True) if letter == "Q")
    if any(length > 1 for length in unknown):
        raise unknown_axes(image)
    if not letters or set(space) - set(letters) - set("ZY"):
        raise MorphologyError(
            f"The step works on the axes {space}, but the image has the axes {image.axes}. Change "
            "space in the step, or correct the image's axes with ",
            Option.AXES,
            ".",
        )
    return letters


def unit_for(image: Geometry, unit: str | None) -> str | None:
    """Return the unit that a step's `unit` means on `image`, or None for pixels."""
    if unit is None:
        return None
    wanted = unit.removesuffix(_OR_PIXELS)
    if wanted != unit and not (image.spacing and (image.unit or wanted == IMAGE_UNITS)):
        return None
    return (image.unit or wanted) if wanted == IMAGE_UNITS else wanted


def spacing_in(image: CalibratedImage, letters: str, unit: str) -> tuple[float, ...]:
    """Return the size of a pixel of `image` in `unit`, along each of `letters`."""
    lacking = [a for a in letters if a not in image.spacing and image.length(a) > 1]
    if lacking or (image.unit is None and unit != IMAGE_UNITS):
        along = f" along {' and '.join(lacking)}" if lacking and image.spacing else ""
        raise MorphologyError(
            f"Lengths are in {unit}, but the image has no voxel size{along}. Give the voxel size "
            "with ",
            Option.VOXEL_SIZE,
            ", or set unit to pixels.",
        )
    sizes = [image.spacing.get(letter, 1) for letter in letters]
    if image.unit not in (None, unit):
        own = length_unit(image.unit)
        if own is None:
            raise bad_argument("The image's unit", image.unit, "give a unit of length, such as µm")
        sizes = [converted(size, own, unit) for size in sizes]
    return tuple(map(rounded_size, sizes))
