"""Take the pictures of the how-to pages from the running plugin.

    python scripts/screenshots.py [NAME ...]

On Linux without a display, put `xvfb-run -a -s "-screen 0 1600x1000x24"` before it.
"""

import os
import sys
from pathlib import Path
from typing import Any

import napari
from PIL import Image
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QTableView

import napari_morphology as nm
from napari_morphology._viewer import demo
from napari_morphology._viewer.layers.view import camera_of

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
PLUGIN = "napari-morphology"


class Desk:
    def __init__(self) -> None:
        self.viewer = napari.Viewer()
        self.viewer.window.resize(1280, 860)
        self.bench = self.viewer.window.add_plugin_dock_widget(PLUGIN, "Morphology workbench")[1]
        self.pictures: list[Any] = []
        self.resets_view = True

    def open(self, sample: str) -> list[Any]:
        return self.viewer.open_sample(PLUGIN, sample)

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

    def save(self, name: str) -> None:
        """Earlier pictures make an animation, whose still picture is the last."""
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


def watershed(desk: Desk) -> None:
    for strokes, _ in enumerate(demo.paint(demo.begin(desk.viewer)), 1):
        if strokes in (5, 6, 7, 8, 9, 11, 14, 17, 20):
            desk.take_picture()


def split_nuclei(desk: Desk) -> None:
    desk.open("nuclei")
    desk.apply("white_tophat", footprint=nm.disk(15))
    desk.apply("threshold")
    desk.choose("split_touching")
    desk.press("edit_seeds")
    desk.press("apply")
    desk.apply("measure_objects")


def clean_labels(desk: Desk) -> None:
    desk.open("network_labels")
    desk.apply("fill_holes", max_size=5)
    desk.apply("filter_by_size", min_size=10, largest_part=True)
    desk.apply("clear_border", sides=(1, 2))


def proofread(desk: Desk) -> None:
    (image,) = desk.open("nuclei")
    # Touching nuclei are left as one object each.
    labels = nm.label(nm.threshold(nm.white_tophat(image.data, nm.disk(30))))
    place = {"scale": image.scale, "units": image.units, "name": "labels", "opacity": 0.5}
    desk.viewer.add_labels(labels, **place)
    panel = desk.viewer.window.add_plugin_dock_widget(PLUGIN, "Proofread")[1]
    desk.take_picture()
    desk.pictures.clear()
    desk.resets_view = False
    camera_of(desk.viewer).zoom *= 2
    for button in ["cut", *["correct"] * 17]:
        panel[button].native.click()
        demo.settle(panel)


def spots(desk: Desk) -> None:
    desk.open("spots")
    desk.apply("white_tophat", footprint=nm.disk(1.5))
    desk.apply("extended_extrema", h=300, as_points=True)


def pick_objects(desk: Desk) -> None:
    desk.open("branches")
    widget = desk.choose("select_objects")
    desk.press("new_marker")
    demo.stroke(widget.marker.value, (100, 90), (100, 310), 1)


def letters(desk: Desk) -> None:
    desk.open("text")
    desk.choose("opening_by_reconstruction", footprint=nm.line(27, 90), live=True)


def roof(desk: Desk) -> None:
    (heights,) = desk.open("roofs")
    place = {"scale": heights.scale, "units": heights.units, "name": "markers"}
    desk.viewer.add_points(heights.metadata["truth"]["centres"][[0, 6]], **place)
    desk.choose("tolerant_region", tolerance=4)


def rings(desk: Desk) -> None:
    reporter, _ = desk.open("cells_in_time")
    desk.apply("rings", width=3, gap=0.5)
    desk.apply("measure_objects", intensity=reporter)


def _grown_cells(desk: Desk) -> tuple[Any, Any, Any]:
    """The image, its nuclei and its cells."""
    image, _ = desk.open("cells")
    layers = desk.viewer.layers
    desk.apply("threshold", image=image, image_channel=0)
    desk.apply("split_touching")
    nuclei = layers["cells split touching"]
    desk.apply("threshold", image=image, image_channel=1, method="manual", value=300)
    desk.apply("influence_zones", labels=nuclei, mask=layers["cells threshold [1]"])
    return image, nuclei, layers["cells influence zones"]


def _plot(desk: Desk, column: str, lowest: float | None = None) -> None:
    *_, view = desk.viewer.window.dock_widgets.values()
    view.show_column(column)
    view.min_value.value = lowest
    QTest.qWait(300)
    grid = view.native.findChild(QTableView)
    grid.scrollTo(grid.model().index(0, view.table.columns.get_loc(column)))
    demo.settle(view)


def cells(desk: Desk) -> None:
    image, nuclei, grown = _grown_cells(desk)
    desk.apply("rings", labels=nuclei, width=2, gap=0.5)
    desk.apply("extended_extrema", image=image, image_channel=2, h=300)
    rings, spots = (desk.viewer.layers[f"cells {name}"] for name in ("rings", "extended extrema"))
    for layer in desk.viewer.layers:
        layer.visible = layer in (image, grown, spots)
    desk.apply(
        "measure_objects",
        labels=grown,
        features=(),
        contents=spots,
        intensity_several={"dapi": (image, 0), "gfp": (image, 1)},
        compartments_several={"nucleus": nuclei, "ring": rings},
    )
    _plot(desk, "contents_count")


def score(desk: Desk) -> None:
    image, _, grown = _grown_cells(desk)
    reference = desk.viewer.layers["true cells"]
    for layer in desk.viewer.layers:
        layer.visible = layer in (image, grown, reference)
    desk.apply("compare_labels", reference=reference)


def table(desk: Desk) -> None:
    desk.open("nuclei")
    desk.apply("white_tophat", footprint=nm.disk(15))
    desk.apply("threshold")
    desk.apply("measure_objects")
    _plot(desk, "circularity", 0.85)


def skeleton(desk: Desk) -> None:
    desk.open("neuron")
    desk.apply("threshold", sigma=0.25)
    desk.apply("filter_by_size", largest_part=True)
    mask = desk.viewer.layers[-1]
    desk.apply("skeletonize")
    desk.apply("prune", length=3)
    lines = desk.viewer.layers[-1]
    desk.apply("skeleton_points")
    desk.apply("summarize_skeleton", image=lines, mask=mask)
    for layer in desk.viewer.layers[1:4]:
        layer.visible = False


def grain_sizes(desk: Desk) -> None:
    desk.open("grains")
    desk.apply("granulometry", radii="2:40:2")


SCENES = [
    watershed,
    split_nuclei,
    clean_labels,
    proofread,
    spots,
    pick_objects,
    letters,
    roof,
    rings,
    cells,
    score,
    table,
    skeleton,
    grain_sizes,
]

if __name__ == "__main__":
    os.environ["NAPARI_MORPHOLOGY_WARM_UP"] = "0"  # Its line would be in the pictures.
    for scene in SCENES:
        if scene.__name__ in (sys.argv[1:] or [scene.__name__]):
            desk = Desk()
            scene(desk)
            desk.save(scene.__name__)
