"""An image together with what its file says about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class CalibratedImage:
    #: A NumPy array, or a dask array for a store that is read lazily.
    data: Any
    #: One letter for each axis: T, C, Z, Y, X, S for RGB samples, or Q where the file does not say.
    axes: str
    #: The size of a pixel along Z, Y and X, in `unit`. Empty without a calibration.
    spacing: Mapping[str, float] = field(default_factory=dict)
    #: A length unit that pint knows, such as "µm"; None for pixels.
    unit: str | None = None
    #: Whether the values are the ids of objects.
    labels: bool = False
