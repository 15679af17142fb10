"""The scene of a plate: a recipe is built on one well, and run on all of them."""

import itertools
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QLabel, QLineEdit
from superqt.utils import signals_blocked

import napari_morphology as nm
from napari_morphology._viewer import demo, samples

from .desk import FOLDER, Desk


def _save_plate(folder: Path) -> None:
    """Write a translocation assay as an ImageXpress does. The dose rises with the column."""
    ((pixels, *_), (cells, *_)), rng = samples.cells(), np.random.default_rng(0)
    nuclei = pixels[0] > 220
    for row, column in itertools.product("BCDEFG", range(2, 12)):
        ratios = 0.9 + 0.9 / (1 + np.exp(6.5 - column)) + rng.normal(0, 0.1, cells.max() + 1)
        present = np.r_[False, rng.random(cells.max()) < 0.8][cells]
        reporter = 600 * np.where(nuclei, ratios[cells], 1) + rng.normal(0, 15, cells.shape)
        for channel, image in enumerate([pixels[0], reporter], 1):
            data = np.where(present, image, rng.normal(100, 15, cells.shape)).astype(np.uint16)
            calibrated = nm.CalibratedImage(data, "YX", {"Y": 0.5, "X": 0.5}, "µm")
            nm.write_image(folder / f"assay_{row}{column:02}_s1_w{channel}.tif", calibrated)


def plate_recipe(desk: Desk) -> None:
    """Build the recipe of the how-to and run it on a plate. Its report gives plate.png."""
    viewer, folder = desk.viewer, Path(tempfile.mkdtemp())
    _save_plate(folder / "plate")

    def panel(title: str, button: str, **values: Any) -> Any:
        widget = desk.panel(title)
        for name, value in values.items():
            widget[name].value = value
            demo.settle(widget)
        widget[button].native.click()
        demo.settle(widget)
        return widget

    files = sorted(map(str, folder.glob("plate/*B10*")))
    batch = panel(
        "Batch",
        "run",
        recipe="nuclei",
        images=files,
        pattern="imagexpress",
        channel=0,
        out=str(folder / "first"),
    )
    batch.next.native.click()
    demo.settle(batch)
    dapi, gfp, _ = viewer.layers
    viewer.layers.pop()
    viewer.layers.selection.active = dapi
    recipe = panel("Recipe", "run", bundled="nuclei")
    nuclei = viewer.layers[-1]
    desk.apply("rings", labels=nuclei, width=2, gap=0.5)
    ring = viewer.layers[-1]
    desk.apply("dilation", image=nuclei, footprint=nm.disk(3))
    for table in [name for name in viewer.window.dock_widgets if name.endswith("nuclei")]:
        viewer.window.remove_dock_widget(viewer.window.dock_widgets[table].native.parent())
    desk.apply(
        "measure_objects",
        labels=viewer.layers[-1],
        features=(),
        intensity_several={"gfp": gfp},
        compartments_several={"nucleus": nuclei, "ring": ring},
    )
    *_, view = viewer.window.dock_widgets.values()
    view.formulas.value = "ratio = nucleus_gfp_mean / ring_gfp_mean; positive = ratio > 1.3"
    QTest.keyClick(view.formulas.native, Qt.Key.Key_Return)
    recipe._list_layers()  # As a click on the list does.
    recipe.result.value = view.provenance
    recipe.save_recipe(folder / "ratio.yaml")
    demo.settle(recipe)
    values = {"recipe": str(folder / "ratio.yaml"), "images": str(folder / "plate")}
    panel("Batch", "run", **values, out=str(folder / "results"))
    for line in batch.native.findChildren(QLineEdit) + batch.native.findChildren(QLabel):
        with signals_blocked(line):  # The temporary folder would only distract.
            line.setText(line.text().replace(f"{folder}/", ""))
    flags = ["--headless", "--no-sandbox", "--window-size=1280,860", "--hide-scrollbars"]
    page = (folder / "results" / "report.html").as_uri()
    subprocess.run(["chromium", *flags, f"--screenshot={FOLDER / 'plate.png'}", page], check=True)
