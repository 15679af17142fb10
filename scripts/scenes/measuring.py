"""Scenes with tables, plots and surfaces."""

from typing import Any

from qtpy.QtTest import QTest
from qtpy.QtWidgets import QTableView

import napari_morphology as nm
from napari_morphology._viewer import demo
from napari_morphology._viewer.layers.view import camera_of

from .desk import Desk


def rings(desk: Desk) -> None:
    reporter, _ = desk.open("cells_in_time")
    desk.apply("rings", width=3, gap=0.5)
    desk.apply("measure_objects", intensity=reporter)


def _grown_cells(desk: Desk) -> tuple[Any, Any, Any]:
    """Return the image, its nuclei and its cells."""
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


def surfaces(desk: Desk) -> None:
    desk.open("nuclei_3d")
    desk.apply("threshold", sigma=0.7)
    desk.apply("split_touching")
    panel = desk.panel("Surfaces of objects")
    panel["apply"].native.click()
    demo.settle(panel)
    for layer in desk.viewer.layers[:-1]:
        layer.visible = False
    desk.keep_view()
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
