"""The lists from which the Recipe panel takes a result and the layers for its inputs."""

from typing import Any

import napari
from napari.layers import Layer

from .layers import LayerControl
from .plain import ChoiceControl


class ResultControl(ChoiceControl):
    def before_popup(self, action: Any) -> None:
        show = self._combo.showPopup
        self._combo.showPopup = lambda: (action(), show())[1]


class InputControl(LayerControl):
    """A choice of a layer for an input. Its first item says what is used if none is chosen."""

    def __init__(
        self, viewer: napari.Viewer, types: tuple[type[Layer], ...], blank: str, **options: Any
    ) -> None:
        self.blank = blank
        super().__init__(viewer, types, **options)

    def offer(self, items: Any) -> None:
        super().offer([(self.blank if value is None else text, value) for text, value in items])
