"""Make a recording independent of the viewer: each input comes from a file, or is stored."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._core.arrays import is_lazy
from ..._core.errors import MorphologyError
from ..._core.space.geometry import rounded_size
from ..._files.calibrated import CalibratedImage
from ..._files.images import read_image
from ..._recipes.model import Input
from ..._recipes.recipe import Recipe
from ..._recipes.space import IMAGE_UNITS, spacing_in
from .recording import Recording


@dataclass(frozen=True)
class Portable:
    recipe: Recipe
    #: The file that holds the first input, if one does.
    path: str | None = None
    #: What the command line needs to read that file as the viewer did.
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Match:
    channel: int | None
    #: The axes of the whole file, with the names that the viewer gave them.
    axes: str


def portable(recording: Recording, recipe: Recipe, *, for_script: bool) -> Portable:
    """Return `recipe` with its inputs placed. It is that of `recording`, with changed settings.

    A script has no one to state the axes or the voxel size, so it may need a copy of the image.
    """
    main, *further = recipe.inputs
    image, path = recording.images[main.name], recording.paths[main.name]
    file = None
    with suppress(MorphologyError):
        file = read_image(path) if path else None
    match = file and _match(file, image)
    if file and match:
        options = _options(file, match, image, recipe)
        if not (options and for_script):
            inputs = [
                replace(main, channel=match.channel, axes=match.axes if "Q" in file.axes else None)
            ]
            for each in further:
                is_same_file = recording.paths[each.name] == path
                own = is_same_file and _match(file, recording.images[each.name])
                shared = own and replace(each, channel=own.channel, same_file_as=main.name)
                inputs.append(shared or _stored(each, recording))
            # A scale that is the file's has the file's unit, whether or not the layer said so.
            named = {} if options or not file.unit else {IMAGE_UNITS: file.unit}
            steps = [replace(s, unit=named.get(s.unit or "", s.unit)) for s in recipe.steps]
            return Portable(
                replace(recipe, inputs=tuple(inputs), steps=tuple(steps)), path, options
            )
    if (for_script or main.read != "gray") and not is_lazy(image.data):
        main = _stored(main, recording)
    return Portable(replace(recipe, inputs=(main, *(_stored(each, recording) for each in further))))


def _stored(wanted: Input, recording: Recording) -> Input:
    image = recording.images[wanted.name]
    # A lazy image may not fit on the disk a second time.
    if is_lazy(image.data) and wanted.read == "gray":
        return wanted
    return replace(wanted, pixels=image.read_as(wanted.read))


def _match(file: CalibratedImage, image: CalibratedImage) -> _Match | None:
    """Find the part of `file` that has the pixels of `image`, or return None."""
    if _is_equal(file, image) and file.data.ndim == image.data.ndim:
        return _Match(None, image.axes)
    if "C" in file.axes:
        for channel in range(file.length("C")):
            if _is_equal(file.channel(channel), image):
                at, others = file.axes.index("C"), image.axes.replace("C", "")
                return _Match(channel, f"{others[:at]}C{others[at:]}")
    return None


def _is_equal(first: CalibratedImage, second: CalibratedImage) -> bool:
    one, other = first.data.squeeze(), second.data.squeeze()
    if one.shape != other.shape:
        return False
    if is_lazy(one) or is_lazy(other):
        # Reading both could take hours. The middle plane tells one channel from another.
        middle = (*(length // 2 for length in one.shape[:-2]), ...)
        one, other = (np.asarray(each[middle][..., :4096]) for each in (one, other))
    return np.array_equal(one, other, equal_nan=True)


def _options(
    file: CalibratedImage, match: _Match, image: CalibratedImage, recipe: Recipe
) -> tuple[str, ...]:
    options = () if "Q" in file.axes or file.axes == match.axes else ("--axes", match.axes)
    if not any(step.unit for step in recipe.steps) or not image.spacing:
        return options
    letters = "".join(a for a in image.spacing if image.length(a) > 1)
    with suppress(MorphologyError):
        sizes = spacing_in(replace(file, axes=match.axes), letters, image.unit or IMAGE_UNITS)
        if sizes == tuple(rounded_size(image.spacing[a]) for a in letters):
            return options
    stated = ",".join(f"{image.spacing[a]:.12g}" for a in "ZYX" if a in image.spacing)
    return (*options, "--voxel-size", stated + (image.unit or ""))
