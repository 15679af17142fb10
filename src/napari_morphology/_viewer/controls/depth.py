"""A slider for the depth of the automatic watershed, with the number of regions that it gives."""

import numpy as np
from magicgui.widgets import Label, Slider
from napari.layers import Image, Layer

from ..._core.words import counted
from .base import Control

_STEPS = 200


class DepthSlider:
    """The slider and its labels, which the panel lays out.

    The value itself stays in the setting's own number box.
    """

    def __init__(self, depth: Control) -> None:
        self._depth, self._span = depth, 1.0
        self.slider = Slider(name="depth_slider", max=_STEPS, readout=False, tooltip=depth.tooltip)
        self.count = Label(name="regions", tooltip="How many regions the live result has.")
        self.count.native.setFixedWidth(self.count.native.fontMetrics().averageCharWidth() * 20)
        self.slider.changed.connect(lambda step: depth.set_value(self._depth_at(step)))

    def _depth_at(self, step: int) -> float:
        # Useful depths are a small part of the image's range, so they get most of the slider.
        return float(f"{self._span * (step / _STEPS) ** 2:.3g}")

    def fit(self, source: Layer) -> None:
        """Show the setting, on a slider that ends at the range of the layer's gray values."""
        is_gray = isinstance(source, Image) and not source.rgb  # RGB is turned to 0 to 1.
        self._span = span = float(np.ptp(source.contrast_limits)) if is_gray else 1.0
        if self._depth_at(self.slider.value) != self._depth.value:
            with self.slider.changed.blocked():
                self.slider.value = round(_STEPS * min(self._depth.value / span, 1) ** 0.5)

    def show_count(self, count: int | None) -> None:
        self.count.value = "" if count is None else counted(count, "region")
