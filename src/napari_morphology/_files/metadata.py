"""The calibration that a file states, in the same form for every format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .calibrated import CalibratedImage
from .units import Sizes, in_one_unit, lengths_in


@dataclass(frozen=True)
class Metadata:
    """The facts that a file states about its pixels, in its own units and not yet checked."""

    sizes: Sizes = field(default_factory=dict)
    origin: Sizes = field(default_factory=dict)
    #: In seconds.
    time_step: float | None = None
    channel_names: Sequence[str] = ()

    def calibrate(self, data: Any, axes: str) -> CalibratedImage:
        """Return the pixels with all of this metadata that is usable."""
        spacing, unit = in_one_unit(self.sizes)
        places = lengths_in(unit, self.origin)
        origin = {
            axis: place + 0.0 for axis, place in places.items() if axis in spacing or not unit
        }
        return CalibratedImage(
            data,
            axes,
            spacing,
            unit,
            origin=origin if any(origin.values()) else {},
            time_step=self.time_step,
            channel_names=tuple(self.channel_names) if any(self.channel_names) else (),
        )
