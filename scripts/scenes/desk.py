"""The viewer that a scene works in, and saving its picture."""

from pathlib import Path
from typing import Any

import napari
from PIL import Image
from qtpy.QtTest import QTest

from napari_morphology._viewer import demo
from napari_morphology._viewer.panels.index import PLUGIN, show_panel

FOLDER = Path(__file__).parents[2] / "docs" / "pictures"


class Desk:
    """A viewer with the workbench, in a window that fits a screen of 1366×768."""

    def __init__(self) -> None:
        self.viewer = napari.Viewer()
        self.viewer.window.resize(1366, 740)
        self.bench = self.panel("Morphology workbench")
        self.pictures: list[Any] = []
        self.resets_view = True

    def open(self, sample: str) -> list[Any]:
        return self.viewer.open_sample(PLUGIN, sample)

    def panel(self, title: str) -> Any:
        return show_panel(self.viewer, title)

    def choose(self, name: str, **values: Any) -> Any:
        widget = self.bench.choose(name)
        for setting, value in values.items():
            widget[setting].value = value
        return widget

    def press(self, button: str) -> None:
        self.bench.widget[button].native.click()
        demo.settle(self.bench)

    def apply(self, name: str, **values: Any) -> None:
        self.choose(name, **values)
        self.press("apply")

    def take_picture(self) -> None:
        demo.settle(self.bench)
        QTest.qWait(300)
        if self.resets_view:
            self.viewer.reset_view()
        self.viewer.window._qt_window.statusBar().hide()
        QTest.qWait(300)
        self.pictures.append(self.viewer.screenshot(canvas_only=False, flash=False)[..., :3])

    def keep_view(self) -> None:
        """Lay the window out and show the whole image. After that the scene moves the camera."""
        self.take_picture()
        self.pictures.clear()
        self.resets_view = False

    def save(self, name: str) -> None:
        """Save the window. Earlier pictures make an animation, whose still picture is the last."""
        self.take_picture()
        still = Image.fromarray(self.pictures[-1]).quantize(255, Image.Quantize.FASTOCTREE)
        frames = [
            Image.fromarray(each).quantize(palette=still, dither=Image.Dither.NONE)
            for each in self.pictures
        ]
        options = {"save_all": True, "append_images": frames, "default_image": True}
        options["duration"] = [700] * (len(frames) - 1) + [3000]
        still.save(FOLDER / f"{name}.png", optimize=True, **(options if frames[1:] else {}))
        self.viewer.close()
