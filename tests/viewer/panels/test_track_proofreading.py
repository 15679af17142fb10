"""Correcting tracks in the Proofread panel, with real keys and clicks."""

import numpy as np
import pytest
from moving_nuclei import dividing_film
from numpy.testing import assert_array_equal
from proofreading import key, open_panel, open_work, save_work
from qtpy.QtWidgets import QFileDialog, QMessageBox
from viewer_tools import click, drag, is_drawing_tracks, settle

FILM = {"axis_labels": tuple("TYX")}


def use(viewer, panel, tool, time, *places):
    """Click at each place, in whichever frame the tool then shows."""
    viewer.dims.set_point(0, time)
    if panel.tool != tool:
        click(panel, tool)
    for place in places:
        drag(viewer, panel.layer.value, (viewer.dims.point[0], *place))
        settle(panel)
    return panel.status.value


def test_the_three_gestures_undo_and_saved_work(viewer, qtbot, tmp_path):
    truth = dividing_film()[1]
    labels = truth.copy()
    labels[2:][truth[2:] == 2] = 9
    labels[truth == 5] = 1
    layer = viewer.add_labels(labels, name="cells", **FILM)
    panel = open_panel(viewer)
    assert "9 goes on as 2" in use(viewer, panel, "same_cell", 2, (26, 82), (25, 83))
    assert viewer.dims.point[0] == 2
    assert_array_equal(labels == 2, truth == 2)
    assert "1 is the parent of 6 and 10" in use(viewer, panel, "set_parent", 3, (30, 39), (30, 30))
    assert_array_equal(labels == 10, truth == 5)
    before = labels.copy()
    assert "3 ends in frame 1" in use(viewer, panel, "end_track", 1, (77, 23))
    assert not (labels[2:] == 3).any()
    layer.undo()
    assert_array_equal(labels, before)
    use(viewer, panel, "set_parent", 3, (30, 39), (60, 60))

    settle(save_work(viewer, tmp_path / "film.nmwork"))
    viewer.layers.clear()
    panel = open_work(viewer, tmp_path / "film.nmwork")["Proofread"]
    click(panel, "show_tracks")
    qtbot.waitUntil(lambda: not is_drawing_tracks(), timeout=60_000)
    assert viewer.layers["cells tracks"].graph == {10: [1]}

    click(panel, "save_tracks")
    dialog = viewer.window.main_menu.window().findChild(QFileDialog)
    dialog.filesSelected.emit([str(tmp_path / "01_RES")])
    dialog.close()
    settle(panel)
    lines = (tmp_path / "01_RES" / "res_track.txt").read_text().splitlines()
    assert lines == ["1 0 2 0", "2 0 5 0", "3 0 5 0", "4 0 5 0", "6 3 5 0", "10 3 5 1"]


def test_next_finds_a_broken_track_and_add_continues_one(viewer):
    images, truth = dividing_film()
    labels = truth.astype(np.uint16)
    labels[2:][truth[2:] == 4] = 9
    labels[5][truth[5] == 3] = 0
    viewer.add_image(images, **FILM)
    viewer.add_labels(labels, **FILM)
    viewer.dims.set_point(0, 0)
    panel = open_panel(viewer)
    key(viewer, panel, "next")
    assert "Track 9 begins near the place where track 4 ended" in panel.question.value
    key(viewer, panel, "accept")
    assert_array_equal(labels == 4, truth == 4)
    assert "Track 3 ends in mid-field" in panel.question.value
    use(viewer, panel, "add", 5, (81, 19))
    assert labels[5, 81, 19] == 3


@pytest.mark.parametrize(
    ("answer", "carried"), [("Cancel", 0), ("Stop before frame 2", 1), ("Replace them", 2)]
)
def test_carry_asks_before_it_replaces_labels(viewer, answer, carried):
    images, truth = (each[:3] for each in dividing_film())
    labels = truth * np.array([1, 0, 10])[:, None, None]
    viewer.add_image(images, **FILM)
    viewer.add_labels(labels, **FILM)
    viewer.dims.set_point(0, 0)
    panel = open_panel(viewer)
    click(panel, "carry_all")
    box = viewer.window.main_menu.window().findChild(QMessageBox)
    assert box.text() == "Frame 2 has labels already."
    next(each for each in box.buttons() if answer in each.text()).click()
    settle(panel)
    assert labels[1:, 30, 30].tolist() == [[0, 10], [1, 10], [1, 1]][carried]
