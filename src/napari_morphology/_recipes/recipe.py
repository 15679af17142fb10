"""A recipe: recorded steps that can be saved, loaded, changed, run and exported."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import is_lazy
from .._core.errors import MorphologyError, located
from .._files.atomic import PathLike, write_text
from .._files.calibrated import CalibratedImage
from .._files.images import read_image, write_image
from .bundles import BUNDLED, bundled_names, expand_subrecipe, find_subrecipes
from .document import as_document, changed_step, parse_document
from .fitting import fit_recipe
from .model import Plan, file_safe, needs_diameter
from .running import run_recipe
from .script import script_text
from .space import require_calibrated
from .yaml_text import decoded, parse_yaml, yaml_text

_MOST_BYTES = 2**24


@dataclass(frozen=True)
class Recipe(Plan):
    """Recorded steps that can run on any image. Get one with `Recipe.load`."""

    @classmethod
    def load(cls, source: PathLike) -> "Recipe":
        """Read a recipe's file, or a bundled recipe by its name. This runs no code."""
        path = Path(source)
        if not path.is_file() and str(source) in bundled_names():
            path = BUNDLED / f"{source}.yaml"
        try:
            with path.open("rb") as file:
                content = file.read(_MOST_BYTES + 1)
        except OSError as error:
            raise MorphologyError(
                f"The recipe {source} cannot be read ({error.strerror}). Give the path of a YAML "
                f"file, or the name of a bundled recipe: {', '.join(bundled_names())}."
            ) from error
        with located(str(source)):
            if len(content) > _MOST_BYTES:
                raise MorphologyError("The file is too large to be a recipe. Choose a YAML file.")
            document, folder = parse_yaml(decoded(content)), path.parent
            return cls(
                **parse_document(document, lambda name: read_image(folder / name), expand_subrecipe)
            )

    def save(self, path: PathLike, *, every_step: bool = False) -> None:
        """Write the recipe as YAML, and the pixels of its stored inputs beside it.

        A bundled recipe within it is written as one step. With `every_step`, its steps are written
        out, so that they stay as they are when a later version changes the bundled recipe.
        """
        subrecipes = () if every_step else find_subrecipes(self)
        write_text(path, yaml_text(as_document(self, self._store_pixels(Path(path)), subrecipes)))

    def export(self, path: PathLike, *, image_path: PathLike | None = None) -> None:
        """Write a Python script that gives the same results, and the stored inputs beside it.

        The script works on `image_path` unless it is given another file.
        """
        default = None if image_path is None else os.fspath(image_path)
        write_text(path, script_text(self, self._store_pixels(Path(path)), default))

    def run(
        self,
        image: CalibratedImage | None = None,
        others: Mapping[str, CalibratedImage] | None = None,
    ) -> dict[str, Any]:
        """Run the recipe, and return the outputs by name, each a `CalibratedImage` or pandas table.

        Parameters
        ----------
        image
            The main input.
        others
            Further inputs by name. Those that are stored with the recipe need not be given.
        """
        main = {} if image is None else {self.inputs[0].name: image}
        given = {**(others or {}), **main}
        for name, each in given.items():
            require_calibrated(name, each)
        return run_recipe(self, given)

    def fitted(self, images: CalibratedImage | Sequence[CalibratedImage], labels: Any) -> "Recipe":
        """Return a copy with the numeric settings that best reproduce these labels.

        Sizes, levels and footprints are tuned, unless they are 0 or absent. The F1 score of the
        copy on these images is never lower than that of the recipe.

        Parameters
        ----------
        images
            The main input, or a list of several.
        labels
            The right result for it, as an array or a `CalibratedImage`; or a list, one for each.
        """
        if not isinstance(images, list | tuple):
            images, labels = [images], [labels]  # type: ignore[list-item]
        for image in images or [images]:
            require_calibrated("images", image)
        if not isinstance(labels, list | tuple) or len(labels) != len(images):
            raise MorphologyError(
                f"Give the labels as a list of {len(images)}, with one for each image."
            )
        inputs = [{self.inputs[0].name: each} for each in images]
        return fit_recipe(self, list(zip(inputs, labels, strict=True))).recipe

    def with_setting(self, step: str, key: str, value: Any) -> "Recipe":
        """Return a copy in which one setting of one step has another value, which may be text.

        A key such as "depth" takes the place of "relative.depth", and the other way round.
        "columns.ratio" is the formula of the derived column "ratio".
        """
        with located(self.place_of(step)):
            new = changed_step(self.step(step), key, value)
        return self.with_step(new)

    def with_diameter(self, pixels: float | None) -> "Recipe":
        """Return a copy whose relative settings are for objects of this diameter.

        With None, the diameter is measured.
        """
        if not needs_diameter(self):
            raise MorphologyError(
                "The recipe has no relative setting, so a diameter would change nothing. Leave "
                "it out."
            )
        return replace(self, diameter=pixels)

    def with_channel(self, channel: int | None) -> "Recipe":
        """Return a copy that uses this channel of the main input. None changes nothing."""
        if channel is None:
            return self
        return replace(self, inputs=(replace(self.inputs[0], channel=channel), *self.inputs[1:]))

    def _store_pixels(self, beside: Path) -> dict[str, str]:
        files = {}
        for each in self.inputs:
            if each.pixels is not None:
                # Named by content, so that saving never changes what another recipe reads.
                name = f"{beside.stem}.{file_safe(each.name)}.{pixel_digest(each.pixels)[:8]}.tif"
                write_image(beside.with_name(name), each.pixels)
                files[each.name] = name
        return files


def pixel_digest(image: CalibratedImage) -> str:
    data = image.data
    facts = (data.shape, data.dtype.name, image.axes, dict(image.spacing), image.unit, image.labels)
    digest = hashlib.sha256(repr(facts).encode())
    blocks = data.blocks.ravel() if is_lazy(data) else [data]
    for block in blocks:
        digest.update(np.ascontiguousarray(block).data)
    return digest.hexdigest()
