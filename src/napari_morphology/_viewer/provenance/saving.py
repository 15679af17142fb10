"""Save a recipe that was made in the viewer, as YAML or as a script. Any thread may do it."""

from collections.abc import Mapping
from pathlib import Path

from ..._recipes.recipe import Recipe
from .channel_files import Channel, channel_of_file, with_channels
from .file_origins import Portable, portable
from .recording import Recording


def write_recipe(
    path: Path,
    recipe: Recipe,
    recording: Recording | None,
    channels: Mapping[str, Channel | None],
    *,
    as_script: bool,
) -> str:
    """Write the recipe with the inputs that no file holds, and return a message for the user.

    `channels` says, by the names of layers, which of them are channels of an image in a batch.
    """
    own = portable(recording, recipe, for_script=as_script) if recording else Portable(recipe)
    if as_script:
        own.recipe.export(path, image_path=own.path)
    else:
        if recording:
            of_files = {n: channel_of_file(Path(at)) for n, at in recording.paths.items() if at}
            own = with_channels(own, {**channels, **of_files})
        own.recipe.save(path)
    stored = " and ".join(each.name for each in own.recipe.inputs if each.pixels)
    text = f"Saved {path.name}, with {stored} beside it." if stored else f"Saved {path.name}."
    if own.options:
        text += f" To read the file as the viewer did, run it with {' '.join(own.options)}."
    return text
