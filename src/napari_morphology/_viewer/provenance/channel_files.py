"""Layers that are the channels of one image, though a screening microscope saved each by itself.

A recipe must take these as channels of each image of a plate. If it stored the second one, as it
does a marker, that one picture would serve for every well.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..._recipes.batch.grouping import in_natural_order
from ..._recipes.batch.instruments import fitting_layout
from .file_origins import Portable

#: A key of `layer.metadata`, for a `Channel`.
OF_BATCH = "napari-morphology channel of a batch"


@dataclass(frozen=True)
class Channel:
    #: Equal for the channels of one image.
    image: object
    number: int
    #: What a batch needs to join the files, if anything.
    pattern: str | None


def channel_of_file(path: Path) -> Channel | None:
    """Return the channel of a file that an instrument named, numbered within its folder."""
    layout = fitting_layout([path])
    own = layout and layout.match(path)
    if not (layout and own and "channel" in own.fields):
        return None
    names = [own.fields["channel"]]
    with suppress(OSError):
        matches = filter(None, map(layout.match, path.parent.iterdir()))
        names += [each.fields["channel"] for each in matches if "channel" in each.fields]
    image = own.root, {**own.fields, "channel": ""}
    return Channel(image, in_natural_order(names).index(own.fields["channel"]), layout.text)


def with_channels(written: Portable, channels: Mapping[str, Channel | None]) -> Portable:
    """Turn the inputs that are channels of the first input's image into channels of its file."""
    main, *further = written.recipe.inputs
    if (first := channels.get(main.name)) is None:
        return written
    inputs = [replace(main, channel=first.number)]
    for each in further:
        own = channels.get(each.name)
        if own and own.image == first.image:
            each = replace(each, channel=own.number, same_file_as=main.name, pixels=None)
        inputs.append(each)
    options = (*written.options, *(("--pattern", first.pattern) if first.pattern else ()))
    return replace(written, recipe=replace(written.recipe, inputs=tuple(inputs)), options=options)
