"""Linked labels in the viewer: their Tracks layer, their table and their curves."""

import numpy as np
import pytest
from lineages import shuffled
from moving_nuclei import dividing_film
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from viewer_tools import click, dock, is_drawing_tracks, reported, settle

from napari_morphology._editing.actions import SetState
from napari_morphology._viewer.layers.adapter import document_of

FILM = {"axis_labels": tuple("TYX"), "scale": (30, 0.5, 0.5), "units": ("s", "µm", "µm")}


@pytest.mark.parametrize("options", [FILM, {}])
def test_linking_shows_tracks_that_follow_edits(viewer, qtbot, options):
    viewer.add_labels(shuffled(dividing_film()[1]), name="nuclei", **options)
    click(dock(viewer, "link_labels"), "apply")
    qtbot.waitUntil(lambda: not is_drawing_tracks(), timeout=60_000)
    _, linked, tracks = viewer.layers
    mother, left, right = linked.data[[0, 5, 5], 30, [30, 19, 41]].tolist()
    assert tracks.graph == {left: [mother], right: [mother]}
    assert tracks.data[tracks.data[:, 0] == mother, 1:].tolist() == [[t, 30, 30] for t in range(3)]
    assert tuple(tracks.scale) == tuple(linked.scale)
    assert linked.axis_labels[0] == "T"
    linked.data_setitem(np.nonzero(linked.data == left), mother)
    qtbot.waitUntil(lambda: not is_drawing_tracks())
    assert tracks.graph == {}
    assert np.count_nonzero(tracks.data[:, 0] == mother) == 6


def test_the_table_has_seconds_parents_and_curves_that_lead_to_their_cells(viewer):
    image, truth = dividing_film()
    gray, labels = viewer.add_image(image, **FILM), viewer.add_labels(truth, **FILM)
    view = reported(viewer, dock(viewer, "measure_objects", labels=labels, intensity=gray))
    settle(view)
    assert (view.table["time"] == 30 * view.table["axis_0"]).all()
    assert dict(view.table.query("parent > 0")[["label", "parent"]].values) == {5: 1, 6: 1}

    view.show_column("centroid_2")
    click(view, "over_time")
    settle(view)
    canvas = view._curves.canvas
    canvas.draw()
    (axes,) = canvas.figure.axes
    assert axes.get_xlabel() == "time (s)"
    assert len(axes.collections[0].get_segments()) == 6
    # Between the frames 3 and 4 of nucleus 2, which is at X = 84 − frame.
    x, y = axes.transData.transform((111, 0.5 * (84 - 3.7))) / canvas.devicePixelRatioF()
    QTest.mouseClick(
        canvas, Qt.MouseButton.LeftButton, pos=QPoint(int(x), canvas.height() - int(y))
    )
    assert (labels.selected_label, viewer.dims.current_step[0]) == (2, 4)

    document_of(labels).apply(SetState("parents", {5: 0}))
    settle(view)
    assert not view.table["parent"].any()


def test_unlinked_labels_have_neither_parents_nor_curves(viewer):
    viewer.add_labels(shuffled(dividing_film()[1]), **FILM)
    view = reported(viewer, dock(viewer, "measure_objects"))
    settle(view)
    assert "parent" not in view.table
    assert view.over_time.native.isHidden()
