"""How a result layer was made. The record sits in the layer's metadata."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._core.arrays import Reading, is_lazy
from ..._core.catalog.operations import Result
from ..._core.jobs import checkpoint
from ..._core.space.geometry import Geometry
from ..._files.calibrated import CalibratedImage, geometry_of
from ..._recipes.model import Plan, Step
from ..._recipes.step_run import StepRun
from ..layers.readings import image_reading

#: The key in `layer.metadata`.
HISTORY = "napari-morphology history"
_BYTES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class InputImage:
    """The pixels of a layer as a step got them."""

    name: str
    image: CalibratedImage
    #: The file that the layer was opened from, if `image` is all of that layer.
    path: str | None = None
    #: None for what we did not compute: an opened image, a painted marker, an edited result.
    provenance: "Provenance | None" = None
    #: Whether the layer covers only a part of the image that it is used with. The rest is NaN.
    has_gaps: bool = False

    @property
    def fingerprint(self) -> tuple[Any, ...]:
        return (self.provenance and self.provenance.fingerprint) or fingerprint(self.image.data)

    @property
    def origin(self) -> "Origin":
        # A secondary output is no image that a later step of a recipe can name.
        return self.provenance if self.provenance and not self.provenance.part else self


@dataclass(frozen=True, eq=False)
class Provenance:
    """The step that made a result, just as it was run."""

    name: str
    step: Step
    #: By the keys of the step's inputs: where each came from, and what its axes were taken for.
    origins: Mapping[str, "Origin"]
    input_axes: Mapping[str, str]
    #: The geometry of the image that the step worked on.
    geometry: Geometry
    #: The result's axes and reading. A table has the axes of what it measures, and no reading.
    axes: str
    reading: Reading | None
    #: The fingerprint of the result as it was computed. An edit by hand changes it.
    fingerprint: tuple[Any, ...] = ()
    #: The secondary output on show, if it is not the step's own.
    part: str | None = None
    #: For a table, what it measured by the keys of the step's inputs, to work on from there.
    images: Mapping[str, CalibratedImage] = field(default_factory=dict)
    #: The recipe in which the step ran, if any. The steps of one run share this very object.
    recipe: Plan | None = None

    @classmethod
    def of(cls, name: str, result: StepRun, origins: Mapping[str, "Origin"]) -> "Provenance":
        """Return a result's provenance. `origins` is keyed by the names of the step's sources."""
        step, taken = result.step, result.images
        sources = {
            key: replace(s, read=image_reading(taken[key])) for key, s in step.inputs.items()
        }
        return cls(
            name,
            replace(step, inputs=sources),
            {key: origins[source.name] for key, source in step.inputs.items()},
            {key: image.axes for key, image in result.sources.items()},
            geometry_of(result.image),
            result.axes,
            image_reading(result.calibrated) if result.kind.is_array else None,
            images=result.sources if result.kind is Result.TABLE else {},
        )

    def __deepcopy__(self, memo: Any) -> "Provenance":
        return self  # napari copies the metadata with the layer.


Origin = InputImage | Provenance


def unless_edited(provenance: Provenance | None, now: tuple[Any, ...]) -> Provenance | None:
    """Return `provenance` if its result still has the same fingerprint, and otherwise None."""
    return provenance if provenance is not None and provenance.fingerprint == now else None


def stem_of(name: str, provenance: Provenance | None) -> str:
    """Return a layer's name without our last operation, so names do not grow along a chain."""
    if provenance is None or not name.startswith(provenance.name):
        return name
    return provenance.name.removesuffix(f" {provenance.step.entry.title.lower()}")


def fingerprint(array: Any) -> tuple[Any, ...]:
    """Return a value that shows whether an array has changed.

    It takes a small fraction of the time of an operation.
    """
    if is_lazy(array):
        return (getattr(array, "name", None) or id(array),)
    pixels = np.ascontiguousarray(array)
    # napari holds a mask as bytes.
    kind = np.dtype(np.uint8) if pixels.dtype == np.bool_ else pixels.dtype
    flat, checksum = pixels.reshape(-1).view(np.uint8), 0
    for start in range(0, flat.size, _BYTES_AT_ONCE):
        checkpoint()
        checksum = zlib.crc32(flat[start : start + _BYTES_AT_ONCE].data, checksum)
    return array.shape, kind.str, checksum
