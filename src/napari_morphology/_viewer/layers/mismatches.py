"""Find layers whose position or scale is probably wrong, and correct them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import isclose
from pathlib import Path
from weakref import WeakKeyDictionary

import napari
import numpy as np
from napari.layers import Image, Labels, Layer

from ..._core.errors import MorphologyError
from ..._core.space.geometry import Geometry
from ..._files.images import read_header
from .calibrate import move_layers, with_scale_of
from .paths import path_of
from .placement import Placement, image_axes
from .space import geometry_in_words, guess_letters, is_rgb, named_letters

# For each layer, the sizes of its pixels in those of other layers that the user has agreed to.
_accepted_ratios: WeakKeyDictionary[Layer, set[tuple[float, ...]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Mismatch:
    """A problem with a layer, as a panel's notice shows it."""

    sentence: str
    #: The text of the button that corrects it, and that button's action.
    remedy: str = ""
    mend: Callable[[], None] | None = None
    #: Records that the user wants the layers as they are. If it is set, runs wait for a choice.
    accept: Callable[[], None] | None = None


def _shape(layer: Layer) -> tuple[int, ...]:
    return tuple(layer.data.shape[: layer.ndim])


def _geometry(layer: Layer) -> Geometry:
    return Placement.of(layer).geometry(guess_letters(layer).removesuffix("S"))


def _have_one_shape(one: Layer, other: Layer) -> bool:
    """Return whether the shapes agree on the shared axes. One channel matches any number."""
    pairs = list(zip(_shape(one)[::-1], _shape(other)[::-1], strict=False))
    return all(a == b or (at > 1 and 1 in (a, b)) for at, (a, b) in enumerate(pairs))


@lru_cache(maxsize=256)
def _header(path: Path, _modified: int) -> tuple[Geometry, tuple[int, ...]] | None:
    try:
        return read_header(path)
    except MorphologyError:  # Another reader has opened what ours cannot.
        return None


def _stated_geometry(layer: Layer) -> Geometry | None:
    """Return the geometry in the file that napari opened, with a letter for each layer axis."""
    if not isinstance(layer, Image | Labels) or not layer.source.path:
        return None
    path = Path(layer.source.path)
    header = _header(path, path.stat().st_mtime_ns) if path.exists() else None
    if header is None:
        return None
    geometry, shape = header
    axes = list(zip(geometry.axes, shape, strict=True))
    # Readers differ in whether they keep axes of length 1, and some give a layer for each channel.
    long = [(letter, length) for letter, length in axes if length > 1]
    for kept in (axes, long, *([each for each in own if each[0] != "C"] for own in (axes, long))):
        letters = "".join(letter for letter, _ in kept)
        if tuple(length for _, length in kept) == tuple(layer.data.shape):
            is_readable = not is_rgb(layer) or letters[-1] in "SC"
            return replace(geometry, axes=letters[: layer.ndim]) if is_readable else None
    return None


def calibrate_from_files(viewer: napari.Viewer, layers: Iterable[Layer], letters: str = "") -> bool:
    """Give the layers the calibration of their files, and return whether any has changed.

    A scale that the user has set stays, and so do the `letters` that they chose for the axes. The
    other open files are calibrated too, since napari cannot show a layer in pixels beside one in
    µm.
    """

    def mended(layer: Layer, own_letters: str = "") -> bool:
        mismatch = file_mismatch(viewer, layer, own_letters, keeps_scale=True)
        if mismatch and mismatch.mend:
            mismatch.mend()
        return mismatch is not None

    chosen = list(layers)
    changed = [layer for layer in chosen if mended(layer, letters)]
    for layer in viewer.layers if changed else ():
        if layer not in chosen:
            mended(layer)
    return bool(changed)


def file_mismatch(
    viewer: napari.Viewer, layer: Layer, chosen_letters: str = "", *, keeps_scale: bool = False
) -> Mismatch | None:
    """Return a mismatch if the layer lacks the axes, voxel size or time step of its file.

    What the user has set stays. A scale without a unit counts as the user's only with
    `keeps_scale`.
    """
    stated = _stated_geometry(layer)
    if stated is None:
        return None
    guessed = guess_letters(layer).removesuffix("S")
    is_named = all(named_letters(layer))
    letters = guessed if is_named else stated.axes.replace("S", "C")
    if len(chosen_letters := chosen_letters.removesuffix("S")) == layer.ndim:
        letters = chosen_letters
    old = Placement.of(layer)
    own = old.geometry(letters)
    time_step = (own.time_step or stated.time_step) if "T" in letters else None
    pixel = own.spacing.get("X", 1)
    has_stated_pixel = isclose(pixel, stated.spacing.get("X", 0), rel_tol=1e-3)
    is_set = keeps_scale and pixel != 1 and not has_stated_pixel
    sized = own if own.unit or is_set or not stated.spacing else stated
    if has_stated_pixel and own.unit == stated.unit:
        # The layer may lack the step along Z, if the user took that axis for time before.
        sized = replace(sized, spacing={**stated.spacing, **sized.spacing})
    new = Placement.on(replace(sized, axes=image_axes(letters), time_step=time_step), letters)
    better = new.geometry(letters)
    has_axes = is_named or all(
        letter in (guess, "Q") for letter, guess in zip(letters, guessed, strict=True)
    )
    has_size = better.unit == own.unit and better.spacing.keys() <= own.spacing.keys()
    if has_axes and has_size and better.time_step == own.time_step:
        return None

    def goes_along(other: Layer) -> bool:
        if other is layer or not isinstance(other, Image | Labels):
            return True
        theirs = _stated_geometry(other)
        has_own = theirs is not None and theirs.spacing and theirs.spacing != stated.spacing
        return _have_one_shape(layer, other) and not has_own

    def mend() -> None:
        on_grid = filter(goes_along, with_scale_of(viewer.layers, old))
        move_layers(list(on_grid), old, new)

    return Mismatch(
        f"The file of {layer.name} says {geometry_in_words(better)}, "
        f"but the layer has {geometry_in_words(_geometry(layer))}.",
        "Use what the file says",
        mend,
    )


def scale_mismatch(viewer: napari.Viewer, layer: Layer, grid: Layer) -> Mismatch | None:
    """Return a mismatch if two layers have the same shape but pixels of different sizes."""
    if not isinstance(layer, Image | Labels) or not _have_one_shape(layer, grid):
        return None
    matrix = Placement.of(layer).into(Placement.of(grid), viewer.layers.units)
    ratios = np.linalg.norm(matrix[:-1, :-1], axis=0)
    last_pixel = np.array(_shape(layer)[-len(ratios) :]) - 1
    if (np.abs(ratios - 1) * last_pixel).max() < 0.5:
        return None
    accepted = _accepted_ratios.setdefault(layer, set())
    if (key := tuple(ratios.round(6))) in accepted:
        return None

    def trust(each: Layer) -> tuple[bool, ...]:
        own = _geometry(each)
        return bool(own.unit), bool(own.spacing), isinstance(each, Image), each is grid

    moved, model = sorted((layer, grid), key=trust)
    return Mismatch(
        f"{moved.name} ({geometry_in_words(_geometry(moved))}) has as many pixels as {model.name} "
        f"({geometry_in_words(_geometry(model))}), but another scale. So their pixels do not lie "
        "on each other.",
        "Align them",
        partial(_align, viewer, moved, model),
        partial(accepted.add, key),
    )


def require_choice_of_scale(viewer: napari.Viewer, layer: Layer, grid: Layer) -> None:
    if scale_mismatch(viewer, layer, grid):
        raise MorphologyError(
            f"{layer.name} and {grid.name} have as many pixels, but different scales. Press Align "
            "them if they show the same field of view. Otherwise press Keep their scales."
        )


def _align(viewer: napari.Viewer, moved: Layer, model: Layer) -> None:
    old, new = Placement.of(moved), Placement.of(model)
    for layer in with_scale_of(viewer.layers, old):
        # What was made from the one layer goes with it; the image of another file does not.
        is_made = isinstance(layer, Image | Labels) and not path_of(layer)
        if layer is moved or (is_made and _have_one_shape(layer, moved)):
            move_layers([layer], old, new)
            if layer.ndim <= new.ndim:
                turned = new.with_axes(range(new.ndim - layer.ndim, new.ndim)).layer_options()
                for name in ("rotate", "shear", "affine"):
                    setattr(layer, name, turned[name])
