"""What the widget of `measure_objects` takes: groups of measures, several channels, and points."""

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QTreeWidget
from viewer_tools import dock, reported

import napari_morphology as nm
from napari_morphology._viewer.demo import settle

LABELS = np.repeat([[0] * 4 + [5] * 30 + [900] * 30], 64, axis=0)


def test_ticked_channels_share_one_table(viewer):
    stack = np.arange(1, 4)[:, None, None] * LABELS.astype(np.uint16)
    channels = viewer.add_image(stack, axis_labels=tuple("cyx"))
    extra = viewer.add_image(LABELS + 1.0, name="<b>far red")
    widget = dock(viewer, "measure_objects", labels=viewer.add_labels(LABELS))
    assert widget.features.value == ("shape",)
    widget.intensity_several.value = {"dapi": (channels, 0)}
    listed = widget.intensity_several.native.findChild(QTreeWidget)
    items = {item.text(1): item for item in listed.findItems("", Qt.MatchFlag.MatchContains)}
    items["c2"].setCheckState(0, Qt.CheckState.Checked)
    items["b_far_red"].setText(1, "dapi")
    assert not widget.intensity.visible

    table = reported(viewer, widget).table
    means = table.filter(like="_mean").to_dict("list")
    assert means == {"dapi_mean": [6, 901], "dapi_2_mean": [5, 900], "c2_mean": [15, 2700]}
    assert "circularity" in table

    viewer.layers.remove(extra)
    assert widget.intensity_several.value == {"dapi": (channels, 0), "c2": (channels, 2)}
    with pytest.raises(nm.MorphologyError, match="a layer and its channel"):
        widget.intensity_several.value = {"gfp": channels}


def test_points_are_the_contents_of_cells(viewer):
    cells = viewer.add_labels(LABELS, scale=(0.5, 0.5))
    points = viewer.add_points([(1, 1), (3, 3), (9, 16.7), (9, 16.8), (4, 30), (4, 99)])
    widget = dock(viewer, "measure_objects", labels=cells, contents=points)
    view = reported(viewer, widget)
    assert view.table.contents_count.tolist() == [2, 2]
    assert not widget.status.value
    points.add([(4.1, 30.1)])
    settle(view)
    assert "Out of date" in view.summary.value
    assert reported(viewer, widget).table.contents_count.tolist() == [2, 3]
    assert not widget.status.value


def test_points_of_one_channel_count_for_the_cells_of_another(viewer):
    axes = {"axis_labels": tuple("zcyx")}
    cells = viewer.add_labels(np.tile(LABELS, (5, 1, 1, 1)), **axes)
    points = viewer.add_points([(0, 2, 9, 9), (4, 2, 9, 40), (3, 2, 9, 40)], **axes)
    widget = dock(viewer, "measure_objects", labels=cells, contents=points)
    assert reported(viewer, widget).table.contents_count.tolist() == [1, 2]
