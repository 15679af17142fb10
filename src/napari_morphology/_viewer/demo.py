"""Open a viewer with a sample image, painted markers and the live watershed."""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

import napari
import numpy as np
from qtpy.QtWidgets import QApplication

from . import samples
from .docks.panel import Panel

# Row and column of each coin but those of the last row, which are left for the user.
_COINS = (
    *((54, 45), (56, 100), (51, 155), (51, 215), (52, 277), (44, 335)),
    *((124, 45), (125, 103), (125, 153), (124, 205), (119, 271), (125, 336)),
    *((197, 44), (196, 102), (198, 154), (194, 212), (193, 274), (186, 347)),
)
_BACKGROUND_ROWS = (8, 88, 154, 226, 298)


def stroke(layer: Any, start: Sequence[float], stop: Sequence[float], label: int) -> None:
    with layer.block_history():
        for point in np.linspace(start, stop, int(np.abs(np.subtract(stop, start)).max()) + 1):
            layer.paint(point, label, refresh=False)
    layer.refresh()


def settle(panel: Panel) -> None:
    """Process Qt's events until the panel has its result."""
    while True:
        QApplication.processEvents()
        if not panel.busy:
            return
        time.sleep(0.002)


def begin(viewer: napari.Viewer) -> Any:
    """Open the coins and the watershed with a blank marker layer, and return the widget."""
    data, options, _ = samples.coins()[0]
    viewer.add_image(data, **options)
    workbench = viewer.window.add_plugin_dock_widget("napari-morphology", "Morphology workbench")[1]
    widget = workbench.choose("watershed")
    widget.relief.value, widget.sigma.value = "gradient", 1
    widget.outlines.value = False  # They are faint on bright coins.
    widget.new_marker.native.click()
    return widget


def paint(widget: Any) -> Iterator[None]:
    """Mark the background and then the coins, with a pause after each stroke."""
    markers = widget.markers.value
    widget.background_brush.value = True
    for row in _BACKGROUND_ROWS:
        stroke(markers, (row, 12), (row, 372), widget.background.value)
        yield
    widget.background_brush.value = False
    for label, (row, column) in enumerate(_COINS, 2):
        stroke(markers, (row - 7, column - 7), (row + 7, column + 7), label)
        yield


def set_up(viewer: napari.Viewer) -> Any:
    """Open the coins, paint their markers, and return the watershed's widget."""
    widget = begin(viewer)
    list(paint(widget))
    return widget


def main(picture: str | None = None) -> int:
    """Open the demo. With `picture`, save a screenshot to that path and close the demo."""
    viewer = napari.Viewer(title="napari-morphology: paint on a coin of the last row")
    viewer.window.resize(1400, 850)
    widget = set_up(viewer)
    QApplication.processEvents()
    viewer.reset_view()
    if picture is None:
        napari.run()
        return 0
    settle(widget)
    failed = not any(layer.name.endswith("(live)") for layer in viewer.layers)
    viewer.screenshot(picture, canvas_only=False, flash=False)
    print(widget.status.value if failed else f"Wrote {picture}.")
    viewer.close()
    return int(failed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", help="write a screenshot to this file, and close")
    sys.exit(main(parser.parse_args().picture))
