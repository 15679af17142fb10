"""A slider for a bound of the attribute filter, over the values that the attribute can have."""

import math

import numpy as np
from magicgui.widgets import Slider
from napari.layers import Image

from .base import Control
from .form import Form

_STEPS = 200
_MOST_ELONGATED = 50
# The faintest structure on the slider, as a share of the image's range.
_FAINTEST = 1e-3


class BoundSlider:
    """A slider for a lower or upper bound. Its outer end means that there is no bound.

    The value itself stays in the setting's own number box.
    """

    def __init__(self, form: Form, bound: Control) -> None:
        self._form, self._bound, self._values = form, bound, np.zeros(_STEPS + 1)
        self._open_end = 0 if bound.name == "min_value" else _STEPS
        self.slider = Slider(
            name=f"{bound.name}_slider", max=_STEPS, readout=False, tooltip=bound.tooltip
        )
        self.slider.changed.connect(lambda step: bound.set_value(self._value_at(step)))

    def _value_at(self, step: int) -> float | None:
        return None if step == self._open_end else float(f"{self._values[step]:.3g}")

    def _scale(self) -> np.ndarray:
        """Return the value at each step. Sizes span many powers of ten, so a step is a factor."""
        form, source, space = self._form, self._form.source, self._form.space()
        attribute, shape = form.settings["attribute"].value, form.grid()[1]
        if attribute == "compactness":
            return np.linspace(0, 1, _STEPS + 1)
        sides = np.array(space.spacing or [1] * len(space.axes), float)
        lengths = sides * [shape[axis] for axis in space.axes]
        is_gray = isinstance(source, Image) and not source.rgb  # RGB is turned to 0 to 1.
        span = float(np.ptp(source.contrast_limits_range)) if is_gray and source else 1.0
        low, high = {
            "size": (math.prod(sides), math.prod(lengths)),
            "extent": (min(sides), max(lengths)),
            "height": (_FAINTEST * span, span),
            "volume": (_FAINTEST * span * math.prod(sides), span * math.prod(lengths)),
            "elongation": (1, _MOST_ELONGATED),
        }[attribute]
        return np.geomspace(low, high, _STEPS + 1)

    def fit(self) -> None:
        """Show the setting, on the scale of the present attribute and layer."""
        self._values, value = self._scale(), self._bound.value
        if self._value_at(self.slider.value) != value:
            nearest = self._open_end if value is None else np.abs(self._values - value).argmin()
            with self.slider.changed.blocked():
                self.slider.value = int(nearest)
