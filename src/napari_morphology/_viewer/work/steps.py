"""Convert the steps that made each result to entries of saved work, and back."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Layer

from ..._core.errors import MorphologyError
from ..._core.space.geometry import Geometry
from ..._files.calibrated import CalibratedImage
from ..._recipes.bundles import expand_subrecipe
from ..._recipes.document import as_document, parse_document
from ..._recipes.model import Input, Plan, distinct
from ..._work.document import InputEntry, StepEntry, Work, as_json, as_key
from ..._work.store import Store
from ..layers.readings import level_data
from ..provenance.origins import InputImage, Origin, Provenance


class Steps:
    """The ids and the entries of the steps and the inputs of one work."""

    def __init__(self, work: Work) -> None:
        ids = [each.id for each in work.entries()] + [each.id for each in work.steps]
        #: Gives an id that no layer, step or input of the work has.
        self.new_id = partial(next, count(max(ids, default=0) + 1))
        self._entries: WeakKeyDictionary[Origin, Any] = WeakKeyDictionary()

    def describe(
        self, origin: Origin, images: Mapping[int, Any], found: dict[int, tuple[Any, Origin]]
    ) -> int:
        """Add the entries of `origin` and of all behind it to `found`, and return its id.

        `images` are the pixels of the work's Image layers, which an input may share.
        """
        entry = self._entries.get(origin)
        if entry is not None and entry.id in found:
            return entry.id
        if isinstance(origin, Provenance):
            ids = {key: self.describe(each, images, found) for key, each in origin.origins.items()}
            entry = self._entries[origin] = entry or _step_entry(self.new_id(), origin, ids)
        else:
            entry = self._entries[origin] = entry or _input_entry(self.new_id(), origin)
            same = (key for key, data in images.items() if _is_same_array(data, origin.image.data))
            entry = entry.model_copy(update={"layer": next(same, None)})
        found[entry.id] = entry, origin
        return entry.id

    def restore(self, key: int, store: Store, layers: Mapping[int, Layer]) -> Origin:
        """Return the step or the input with this id, as `describe` was given it."""
        known = {entry.id: origin for origin, entry in self._entries.items()}
        listed: list[StepEntry | InputEntry] = [*store.work.steps, *store.work.inputs]
        entries = {entry.id: entry for entry in listed}

        def origin_of(key: int) -> Origin:
            if key not in known:
                entry = entries.pop(key)  # So that steps in a circle are refused.
                if isinstance(entry, InputEntry):
                    known[key] = _input_of(entry, store, layers)
                else:
                    origins = {name: origin_of(each) for name, each in entry.origins.items()}
                    known[key] = _step_of(entry, origins)
                self._entries[known[key]] = entry
            return known[key]

        return origin_of(key)


def with_needed_steps(work: Work, entries: Iterable[StepEntry | InputEntry]) -> Work:
    """Return `work` with those of `entries` that its layers were made by."""
    unused, needed = {entry.id: entry for entry in entries}, []
    waiting = [layer.made_by for layer in work.layers if layer.made_by is not None]
    while waiting:
        if (entry := unused.pop(waiting.pop(), None)) is not None:
            needed.append(entry)
            waiting += entry.origins.values() if isinstance(entry, StepEntry) else ()
    needed.sort(key=lambda each: each.id)
    steps = [each for each in needed if isinstance(each, StepEntry)]
    inputs = [each for each in needed if isinstance(each, InputEntry)]
    return work.model_copy(update={"steps": steps, "inputs": inputs})


def _is_same_array(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return first.__array_interface__ == second.__array_interface__
    return getattr(first, "name", 0) == getattr(second, "name", 1)


def _plain(value: Any) -> Any:
    return json.loads(as_json(value))


def _step_entry(key: int, made: Provenance, origins: dict[str, int]) -> StepEntry:
    names = list(dict.fromkeys(source.name for source in made.step.inputs.values()))
    step = replace(made.step, name=distinct([made.step.name], names)[0])
    return StepEntry(
        id=key,
        name=made.name,
        recipe=_plain(as_document(Plan(tuple(map(Input, names)), (step,)), {})),
        origins=origins,
        input_axes=dict(made.input_axes),
        geometry=_plain(vars(made.geometry)),
        axes=made.axes,
        reading=made.reading,
        fingerprint=_plain(made.fingerprint),
        part=made.part,
    )


def _no_file(name: str) -> CalibratedImage:
    raise MorphologyError(f"A step of saved work cannot name a file, such as {name}.")


def _step_of(entry: StepEntry, origins: Mapping[str, Origin]) -> Provenance:
    (step,) = parse_document(entry.recipe, _no_file, expand_subrecipe)["steps"]
    fields: Any = entry.geometry
    given = (entry.input_axes, Geometry(**fields), entry.axes, entry.reading)
    return Provenance(entry.name, step, origins, *given, as_key(entry.fingerprint), entry.part)


def _input_entry(key: int, origin: InputImage) -> InputEntry:
    image = origin.image
    return InputEntry(
        id=key,
        name=origin.name,
        shape=list(image.data.shape),
        dtype=image.data.dtype.name,
        rgb=image.axes.endswith("S"),
        calibration=_plain({name: each for name, each in vars(image).items() if name != "data"}),
        path=origin.path,
    )


def _input_of(entry: InputEntry, store: Store, layers: Mapping[int, Layer]) -> InputImage:
    if entry.layer is None:
        data = store.levels_of(entry)[0][0]
    elif entry.layer in layers:
        data = level_data(layers[entry.layer])
    else:
        raise MorphologyError(f"They start from {entry.name}, which is not open.")
    fields: Any = entry.calibration
    return InputImage(entry.name, CalibratedImage(data, **fields), entry.path)
