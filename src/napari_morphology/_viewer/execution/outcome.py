"""A result with all that is needed to show it. Any thread may make one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from ..._core.arrays import is_lazy
from ..._core.catalog.operations import Result
from ..._files.calibrated import CalibratedImage
from ..._files.readings import in_memory
from ..._recipes.step_run import StepRun
from ..layers.opening import CHANNEL
from ..layers.placement import Placement
from ..layers.space import Space, step_space
from ..provenance.origins import Provenance, fingerprint

Limits = tuple[float, float]
# napari computes all of a slice that has a single level, and a larger one fits no texture.
_LONGEST_SIDE = 4096


@dataclass(frozen=True)
class DisplayStyle:
    """The display settings of a source layer, which its result inherits."""

    is_labels: bool = False
    limits: Limits | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    channel_name: str | None = None

    @classmethod
    def of(cls, layer: Layer) -> "DisplayStyle":
        channel = layer.metadata.get(CHANNEL)
        if not isinstance(layer, Image):
            return cls(isinstance(layer, Labels), channel_name=channel)
        options = {name: getattr(layer, name) for name in ("colormap", "gamma", "blending")}
        return cls(False, tuple(layer.contrast_limits), options, channel)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with its place in the viewer, its display settings and its provenance."""

    name: str
    #: Pixels, a list of their levels, the coordinates of points, a table or a curve.
    data: Any
    kind: Result
    placement: Placement
    space: Space
    provenance: Provenance | None = None
    style: DisplayStyle = field(default_factory=DisplayStyle)
    rgb: bool = False
    #: The contrast limits of gray pixels.
    limits: Limits | None = None
    #: For points, a column for each of their features.
    features: Mapping[str, Any] | None = None
    #: Where the results of further steps on the same inputs belong.
    grid: "LayerGrid | None" = None

    def with_limits(self, sample: Any = None) -> "Outcome":
        """Return a copy with a fingerprint, and contrast limits for `sample` or else all pixels."""
        made = self.provenance and replace(self.provenance, fingerprint=fingerprint(self.data))
        if self.kind is not Result.GRAY:
            return replace(self, provenance=made)
        low, high = _finite_range(self.data if sample is None else sample)
        own = self.style.limits
        # The source's limits make the two comparable, unless the result would be hard to see.
        if own and min(high, own[1]) - max(low, own[0]) >= (max(own[1] - own[0], high - low)) / 2:
            low, high = own
        if self.rgb:
            low, high = 0, max(high, 255 if self.data.dtype == np.uint8 else 1)
        return replace(self, provenance=made, limits=(low, high))

    def with_first_slice(self, shown: tuple[Any, ...] = ()) -> "Outcome":
        """For lazy pixels, compute now the slice that napari will ask for on the GUI thread."""
        if not is_lazy(self.data):
            return self
        ndim = self.placement.ndim
        if len(shown) != ndim:
            shown = (*[0] * ndim, slice(None), slice(None))[-ndim:]
        displayed = [axis for axis, index in enumerate(shown) if isinstance(index, slice)][-2:]
        levels = [self.data]
        while max(levels[-1].shape[axis] for axis in displayed) > _LONGEST_SIDE:
            halved = [slice(None, None, 1 + (axis in displayed)) for axis in range(len(shown))]
            levels.append(levels[-1][tuple(halved)])
        sample = in_memory(levels[-1][shown])
        if len(levels) == 1:
            return self.with_limits(sample)
        if sample.shape == levels[-1].shape:
            levels[-1] = sample
        return replace(self.with_limits(sample), data=levels)


@dataclass(frozen=True)
class LayerGrid:
    """Where results lie in the viewer: `placement` is that of an image with `axes`."""

    placement: Placement
    axes: str
    #: Whether the steps work on one channel, and no result has the others.
    is_one_channel: bool = False

    def adapt(self, image: CalibratedImage) -> CalibratedImage:
        """Adapt `image` to the axes of the result's layer.

        napari aligns axes from the right, so without its channel axis Z would become C.
        """
        axes = self.axes.removesuffix("S")
        if "C" not in axes[1:] or image.axes != axes.replace("C", "") or not self.is_one_channel:
            return image
        return replace(image, data=np.expand_dims(image.data, axes.index("C")), axes=axes)

    def place(self, axes: str) -> Placement:
        own, wanted = self.axes.removesuffix("S"), axes.removesuffix("S")
        if own.endswith(wanted):
            return self.placement.with_axes(range(len(own) - len(wanted), len(own)))
        return self.placement.with_axes([own.index(a) if a in own else a.lower() for a in wanted])

    def outcome(
        self,
        name: str,
        result: StepRun,
        provenance: Provenance | None,
        style: DisplayStyle | None = None,
    ) -> Outcome:
        entry, kind, axes = result.step.entry, result.kind, result.axes
        space = step_space(result.image, result.letters, result.unit)
        outcome = Outcome(name, result.value, kind, self.place(axes), space, provenance, grid=self)
        if kind is Result.POINTS:
            places, features = result.value
            made = provenance and replace(provenance, fingerprint=fingerprint(places))
            return replace(outcome, data=places, provenance=made, features=features)
        if kind is Result.TABLE and self.is_one_channel and "C" in axes:
            channel = f"axis_{axes.index('C')}"
            return replace(outcome, data=result.value.drop(columns=channel, errors="ignore"))
        if not kind.is_array:
            return outcome
        data = result.calibrated.data
        style = DisplayStyle() if entry.colour or style is None else style
        # Ids that were filtered as gray values are still best seen in the colours of labels.
        if style.is_labels and entry.result is Result.SAME and data.dtype.kind in "iu":
            kind = Result.LABELS
        outcome = replace(outcome, data=data, kind=kind, style=style, rgb=axes.endswith("S"))
        return outcome if is_lazy(data) else outcome.with_limits()


def _finite_range(pixels: Any) -> Limits:
    if pixels.dtype.kind == "f":
        pixels = pixels[np.isfinite(pixels)]
    low, high = (float(pixels.min()), float(pixels.max())) if pixels.size else (0.0, 1.0)
    return (low, high) if high > low else (low, low + max(1.0, abs(low) / 1024))
