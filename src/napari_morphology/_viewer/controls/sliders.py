"""Sliders for the depth of the automatic watershed, and for the bounds of the attribute filter."""

import math

import numpy as np
from magicgui.widgets import Slider
from napari.layers import Image, Layer

from ..._core.arrays import Array
from .base import Control
from .form import Form

_STEPS = 200
_MOST_ELONGATED = 50
# The faintest structure on the slider, as a share of the image's range.
_FAINTEST = 1e-3


class SettingSlider:
    """A slider for a setting, whose value stays in the setting's own number box.

    For a lower or an upper bound, the slider's outer end means that there is no bound.
    """

    def __init__(self, setting: Control) -> None:
        self._setting, self._values = setting, np.zeros(_STEPS + 1)
        self._open_end = {"min_value": 0, "max_value": _STEPS}.get(setting.name)
        self.slider = Slider(
            name=f"{setting.name}_slider", max=_STEPS, readout=False, tooltip=setting.tooltip
        )
        self.slider.changed.connect(lambda step: setting.set_value(self._value_at(step)))

    def _value_at(self, step: int) -> float | None:
        return None if step == self._open_end else float(f"{self._values[step]:.3g}")

    def set_scale(self, values: Array) -> None:
        """Give each step its value, and move the handle to the setting's value."""
        self._values, value = values, self._setting.value
        if self._value_at(self.slider.value) != value:
            nearest = self._open_end if value is None else np.abs(values - value).argmin()
            with self.slider.changed.blocked():
                self.slider.value = int(nearest or 0)


def _gray_span(source: Layer | None, limits: str) -> float:
    is_gray = isinstance(source, Image) and not source.rgb  # RGB is turned to 0 to 1.
    return float(np.ptp(getattr(source, limits))) if is_gray else 1.0


def depth_scale(form: Form) -> Array:
    """Return the depth at each step. Small depths are the useful ones, so they get most steps."""
    return _gray_span(form.source, "contrast_limits") * np.linspace(0, 1, _STEPS + 1) ** 2


def attribute_scale(form: Form) -> Array:
    """Return the bound at each step. Sizes span many powers of ten, so a step is a factor."""
    attribute, shape, space = form.settings["attribute"].value, form.grid()[1], form.space()
    if attribute == "compactness":
        return np.linspace(0, 1, _STEPS + 1)
    sides = np.array(space.spacing or [1] * len(space.axes), float)
    lengths = sides * [shape[axis] for axis in space.axes]
    span = _gray_span(form.source, "contrast_limits_range")
    low, high = {
        "size": (math.prod(sides), math.prod(lengths)),
        "extent": (min(sides), max(lengths)),
        "height": (_FAINTEST * span, span),
        "volume": (_FAINTEST * span * math.prod(sides), span * math.prod(lengths)),
        "elongation": (1, _MOST_ELONGATED),
    }[attribute]
    return np.geomspace(low, high, _STEPS + 1)
