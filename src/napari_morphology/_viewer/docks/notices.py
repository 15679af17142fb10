"""Warn in a panel about layers whose scale or position looks wrong."""

from collections.abc import Callable, Sequence
from typing import Any

import napari
from magicgui.widgets import Label, PushButton
from napari.layers import Image, Labels, Layer
from qtpy.QtCore import QTimer

from ..execution.worker import Worker
from ..layers.adapter import on_edit
from ..layers.calibrate import defer_unit_events
from ..layers.coverage import coverage_warning, outside_counter
from ..layers.mismatches import Mismatch, calibrate_from_files, file_mismatch, scale_mismatch
from ..layers.placement import PLACEMENT_EVENTS

# Counting waits, so that it never delays the result of a stroke.
_COUNT_DELAY_MS = 100


class Notices:
    """The warnings above a panel's Apply button, and the buttons that resolve them."""

    def __init__(
        self,
        viewer: napari.Viewer,
        label: Label,
        button: PushButton,
        keep: PushButton,
        worker: Worker,
    ) -> None:
        self._keep = keep
        self._viewer, self._label, self._button, self._worker = viewer, label, button, worker
        self._images: list[Layer] = []
        self._markers: list[Layer] = []
        self._mismatches: list[Mismatch] = []
        self._counts: dict[Layer, Callable[[], str]] = {}
        self._stops: list[Callable[[], None]] = []
        self._counted: list[str] = []
        self._checking = QTimer(worker, singleShot=True, interval=0)
        self._checking.timeout.connect(self._check)
        self._counting = QTimer(worker, singleShot=True, interval=_COUNT_DELAY_MS)
        self._counting.timeout.connect(self._count)
        self._show()

    @property
    def busy(self) -> bool:
        return self._checking.isActive() or self._counting.isActive()

    def watch(self, images: Sequence[Layer | None], markers: Sequence[Layer] = ()) -> None:
        """Check these layers from now on. The first image gives the grid.

        Markers, points and shapes may cover any part of that grid.
        """
        layers = [each for each in dict.fromkeys(images) if each is not None]
        drawn = [each for each in layers if not isinstance(each, Image | Labels)]
        chosen = [each for each in layers if each not in drawn], [*markers, *drawn]
        if chosen != (self._images, self._markers):
            self._images, self._markers = chosen
            self._checking.start()

    def on_layer_event(self, event: Any) -> None:
        if event.type not in {*PLACEMENT_EVENTS, "name", "data"}:
            return
        layer = event.sources[0]
        is_moved = event.type != "data" or isinstance(layer, Image | Labels)
        if is_moved and (layer in self._images or layer in self._markers):
            self._checking.start()

    def stop(self) -> None:
        while self._stops:
            self._stops.pop()()

    def _count_soon(self) -> None:
        self._counting.start()

    def mend(self) -> None:
        with defer_unit_events(self._viewer):
            next(each.mend for each in self._mismatches if each.mend)()
            calibrate_from_files(self._viewer, self._viewer.layers)
        self._viewer.reset_view()
        self._check()

    def accept(self) -> None:
        for each in self._mismatches:
            if each.accept:
                each.accept()
        self._check()

    def calibrate_from_files(self, letters: str = "") -> bool:
        """Give the layers their files' calibration, and return whether any has changed.

        `letters` are the axes that the user has chosen, if any.
        """
        layers = [each for each in (*self._images, *self._markers) if each in self._viewer.layers]
        with defer_unit_events(self._viewer):
            has_changed = calibrate_from_files(self._viewer, layers, letters)
        if has_changed:
            self._viewer.reset_view()
            self._check()
        return has_changed

    def _check(self) -> None:
        viewer, found = self._viewer, []
        images, markers = (
            [layer for layer in layers if layer in viewer.layers]
            for layers in (self._images, self._markers)
        )
        self._counts, self._counted = {}, []
        if images and images[0] is self._images[0]:
            grid = images[0]
            found = [file_mismatch(viewer, layer) for layer in dict.fromkeys(images + markers)]
            for layer in dict.fromkeys(images[1:] + markers):
                found.append(mismatch := scale_mismatch(viewer, layer, grid))
                if layer in markers and (count := outside_counter(viewer, layer, grid)):
                    self._counts[layer] = count
                elif (
                    layer in images
                    and not mismatch
                    and (text := coverage_warning(viewer, layer, grid))
                ):
                    found.append(Mismatch(text))
        self._mismatches = [each for each in found if each]
        self.stop()
        self._stops = [on_edit(layer, self._count_soon) for layer in self._counts]
        self._count()
        self._show()

    def _count(self) -> None:
        self._worker.cancel()
        if counts := list(self._counts.values()):
            self._worker.submit(lambda: [count() for count in counts], self._on_counted)

    def _on_counted(self, sentences: list[str]) -> None:
        self._counted = sentences
        self._show()

    def _show(self) -> None:
        sentences = [*(each.sentence for each in self._mismatches), *self._counted]
        self._label.value = " ".join(filter(None, sentences))
        self._label.visible = bool(self._label.value)
        self._button.text = next((each.remedy for each in self._mismatches if each.mend), "")
        self._button.visible = bool(self._button.text)
        self._keep.visible = any(each.accept for each in self._mismatches)
