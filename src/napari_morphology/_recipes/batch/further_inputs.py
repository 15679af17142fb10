"""Finding, for each image, the image of a further input."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from ..._core.errors import MorphologyError, Option
from ..._files.atomic import expand_home
from ..._files.images import image_name, is_store
from ..recipe import Recipe
from .items import Item
from .sources import is_image, items_within, real_path, visible


class FurtherInputs:
    def __init__(self, recipe: Recipe, places: Mapping[str, str]) -> None:
        """Set up the further inputs. `places` has the form of `BatchOptions.inputs`."""
        self._recipe, self._places = recipe, places
        self._by_name, self._within = lru_cache(_images_by_name), lru_cache(items_within)

    def of(self, main: Item) -> dict[str, Item]:
        return {name: self._find(main, name, place) for name, place in self._places.items()}

    def _find(self, main: Item, name: str, place: str) -> Item:
        def filled(**position: str) -> Path:
            values = {**main.fields, **position, "name": main.name}
            text = re.sub(r"\{(\w+)\}", lambda at: str(values.get(at[1].lower(), at[0])), place)
            return expand_home(text)

        stack = {axis: values for axis, values in main.stack.items() if f"{{{axis}}}" in place}
        if stack:
            positions = itertools.product(*stack.values())
            planes = [filled(**dict(zip(stack, at, strict=True))) for at in positions]
            return Item(filled(), name, main.series, stack=stack, planes=planes)
        path = filled()
        if path.is_dir() and not is_store(path):
            path = self._in_folder(main, name, path)
        return self._part(main, Item.of_file(path))

    def _in_folder(self, main: Item, name: str, folder: Path) -> Path:
        images = self._by_name(folder)
        matches = images.get(main.name, [])
        if not matches and _place_in_file(main):
            whole = next((p for p in main.path.parents if p.parent == main.folder), main.path)
            matches = [p for p in images.get(image_name(whole), []) if len(self._within(p)) > 1]
        if not self._is_other_channel(name):
            matches = [
                each for each in matches if real_path(each) != real_path(main.path)
            ] or matches
        matches = [each for each in matches if each.name == main.path.name] or matches
        if len(matches) != 1:
            raise MorphologyError(
                f"Input {name!r} needs one image called {main.name} in {folder}, and there are "
                f"{len(matches)}. Put exactly one file with that name in the folder."
            )
        return matches[0]

    def _part(self, main: Item, whole: Item) -> Item:
        """Return the image of `whole` at the position that `main` has in its own file."""
        parts = self._within(whole.path) if _place_in_file(main) else []
        same = [part for part in parts if _place_in_file(part) == _place_in_file(main)]
        return replace(same[0], fields={}) if same else whole

    def _is_other_channel(self, name: str) -> bool:
        channel = self._recipe.inputs[self._recipe.input_names.index(name)].channel
        return isinstance(channel, int) and channel != self._recipe.inputs[0].channel

    def refuse_pairing_with_itself(self, main: Item, found: Mapping[str, Item]) -> None:
        for name, other in found.items():
            is_named = real_path(expand_home(self._places[name])) == real_path(other.path)
            is_own = set(map(real_path, other.files)) == set(map(real_path, main.files))
            if is_own and not is_named and not self._is_other_channel(name):
                raise MorphologyError(
                    Option.INPUT,
                    f" {name}={self._places[name]} pairs {main.path.name} with itself. Say how "
                    f"the other files are named, as in '{name}=FOLDER/{{name}}_{name}.tif'. Or "
                    "give ",
                    Option.PATTERN,
                    f" '{{well}}_w1.tif' with '{name}=FOLDER/{{well}}_w2.tif'.",
                )


def _place_in_file(item: Item) -> list[object]:
    """Return the item's position in its file, or an empty list if the file has only this image."""
    is_part = item.series is not None or item.path.absolute().parent != item.folder
    names = ("series",) if "series" in item.fields else ("well", "field")
    return [item.fields.get(name) for name in names] if is_part else []


def _images_by_name(folder: Path) -> dict[str, list[Path]]:
    images: dict[str, list[Path]] = {}
    for path in filter(is_image, visible(folder)):
        images.setdefault(image_name(path), []).append(path)
    return images
