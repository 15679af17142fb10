"""Scenes in which objects are found or selected."""

from typing import Any

import napari_morphology as nm
from napari_morphology._viewer import demo
from napari_morphology._viewer.layers.view import camera_of

from .desk import Desk


def watershed(desk: Desk) -> None:
    for strokes, _ in enumerate(demo.paint(demo.begin(desk.viewer)), 1):
        if strokes in (5, 6, 7, 8, 9, 11, 14, 17, 20):
            desk.take_picture()


def _find_nuclei(desk: Desk) -> Any:
    desk.open("nuclei")
    panel = desk.panel("Find nuclei")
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
    panel = desk.panel("Recipe")
    panel.fit.native.click()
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


def fibres(desk: Desk) -> None:
    desk.open("neuron")
    desk.bench["trace_fibres"].native.click()
    panel = desk.panel("Recipe")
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
    desk.keep_view()
    camera = camera_of(desk.viewer)
    camera.zoom, camera.center = 2.2 * camera.zoom, (0, 35, 58)
