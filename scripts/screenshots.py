"""Take the pictures of the how-to pages from the running plugin.

    python scripts/screenshots.py [NAME ...]

On Linux without a display, put `xvfb-run -a -s "-screen 0 1600x1000x24"` before it.
"""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import napari
import numpy as np
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QTableView

import napari_morphology as nm
from napari_morphology._viewer import demo, samples
from napari_morphology._viewer.layers.view import camera_of
from napari_morphology._viewer.panels.index import show_panel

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


def _find_nuclei(desk: Desk) -> Any:
    desk.open("nuclei")
    panel = show_panel(desk.viewer, "Find nuclei")
    demo.settle(panel)
    panel.apply.native.click()
    demo.settle(panel)
    return panel


def split_nuclei(desk: Desk) -> None:
    _find_nuclei(desk)


def fit(desk: Desk) -> None:
    """The smaller nuclei are deleted from the labels, as if they were debris."""
    finder, labels = _find_nuclei(desk), desk.viewer.layers[-1]
    sizes = nm.measure_objects(labels.data)["size"]
    labels.data = nm.filter_by_size(labels.data, min_size=sizes.quantile(0.25))
    for name in list(desk.viewer.window.dock_widgets):
        if name.startswith("nuclei"):
            desk.viewer.window.remove_dock_widget(desk.viewer.window.dock_widgets[name].native)
    finder.as_recipe.native.click()
    panel = show_panel(desk.viewer, "Recipe")
    panel.fit.native.click()
    demo.settle(panel)
    QTest.qWait(300)
    desk.viewer.window.resize(1280, 768)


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
    panel.order.value = "ids"
    for _ in range(60):  # Only the ordinary objects are checked, so that the suspects are left.
        panel["correct" if "like the others" in panel.question.value else "next"].native.click()
        demo.settle(panel)
    panel.order.value = "suspects"
    panel["next"].native.click()
    demo.settle(panel)


def annotate_folder(desk: Desk) -> None:
    pixels, folder = samples.nuclei()[0][0], Path(tempfile.mkdtemp())
    for number in range(1, 9):
        turned = np.rot90(pixels[:, :384], number)
        image = nm.CalibratedImage(turned, "YX", {"Y": 0.5, "X": 0.5}, "µm")
        nm.write_image(folder / f"images/day{number}.tif", image)
    panel = show_panel(desk.viewer, "Annotate a folder")
    panel.start.value, panel.recipe.value, panel.images.value = (
        "recipe",
        "nuclei",
        folder / "images",
    )
    for button in ("open", "done", "done", "done"):
        panel[button].native.click()
        demo.settle(panel)
    desk.viewer.layers[-1].paint((5, 5), 99)
    desk.viewer.layers[-1].undo()
    panel.images.suggest("images")
    panel.out.suggest("images/labels")
    show_panel(desk.viewer, "Annotate a folder")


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


def fibres(desk: Desk) -> None:
    desk.open("neuron")
    desk.bench["trace_fibres"].native.click()
    panel = desk.viewer.window.add_plugin_dock_widget(PLUGIN, "Recipe")[1]
    demo.settle(panel)
    panel.run.native.click()
    demo.settle(panel)
    desk.viewer.layers["neuron mask"].opacity = 0.3
    desk.viewer.layers["neuron skeleton"].opacity = 1


def trace(desk: Desk) -> None:
    desk.open("neuron")
    widget = desk.choose("trace_paths")
    desk.press("new_marker")
    for point in ((194, 207), (113, 236), (100, 290)):
        widget.markers.value.add(point)
    desk.viewer.layers["neuron"].opacity = 0.5
    desk.take_picture()
    desk.pictures.clear()
    desk.resets_view, camera = False, camera_of(desk.viewer)
    camera.zoom, camera.center = 2.2 * camera.zoom, (0, 35, 58)


def grain_sizes(desk: Desk) -> None:
    desk.open("grains")
    desk.apply("granulometry", radii="2:40:2")


def _save_plate(folder: Path) -> None:
    """A translocation assay as an ImageXpress names it. The dose rises from column to column."""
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
    """Builds the recipe of the how-to and runs it on a plate. Its report gives plate.png."""
    viewer, folder = desk.viewer, Path(tempfile.mkdtemp())
    _save_plate(folder / "plate")

    def panel(title: str, button: str, **values: Any) -> Any:
        widget = viewer.window.add_plugin_dock_widget(PLUGIN, title)[1]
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
    flags = ["--headless", "--no-sandbox", "--window-size=1280,860", "--hide-scrollbars"]
    page = (folder / "results" / "report.html").as_uri()
    subprocess.run(["chromium", *flags, f"--screenshot={FOLDER / 'plate.png'}", page], check=True)


def surfaces(desk: Desk) -> None:
    desk.open("nuclei_3d")
    desk.apply("threshold", sigma=0.7)
    desk.apply("split_touching")
    panel = desk.viewer.window.add_plugin_dock_widget(PLUGIN, "Surfaces of objects")[1]
    panel["apply"].native.click()
    demo.settle(panel)
    for layer in desk.viewer.layers[:-1]:
        layer.visible = False
    desk.take_picture()
    desk.pictures.clear()
    desk.resets_view = False
    camera_of(desk.viewer).angles = (10, 20, 45)


def track_cells(desk: Desk) -> None:
    (film,) = desk.open("dividing_nuclei")
    labels = nm.Recipe.load("nuclei").run(nm.CalibratedImage(film.data, "TYX"))["labels"].data
    place = {"scale": film.scale, "units": film.units, "axis_labels": film.axis_labels}
    desk.viewer.add_labels(labels, name="nuclei", **place)
    desk.apply("link_labels")
    desk.apply("measure_objects", intensity=film, features=())
    desk.viewer.dims.set_current_step(0, 15)
    _plot(desk, "intensity_mean")
    *_, table = desk.viewer.window.dock_widgets.values()
    table.over_time.value = True


SCENES = [
    watershed,
    split_nuclei,
    fit,
    clean_labels,
    proofread,
    annotate_folder,
    track_cells,
    spots,
    pick_objects,
    letters,
    roof,
    rings,
    cells,
    score,
    table,
    skeleton,
    fibres,
    trace,
    grain_sizes,
    plate_recipe,
    surfaces,
]

if __name__ == "__main__":
    os.environ["NAPARI_MORPHOLOGY_WARM_UP"] = "0"  # Its line would be in the pictures.
    os.environ["NAPARI_MORPHOLOGY_RECOVERY"] = tempfile.mkdtemp()  # These edits are nobody's work.
    for scene in SCENES:
        if scene.__name__ in (sys.argv[1:] or [scene.__name__]):
            desk = Desk()
            scene(desk)
            desk.save(scene.__name__)
