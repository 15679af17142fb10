import numpy as np
import pytest
from moving_nuclei import balls, film, overlaps, photographed
from napari.layers import Labels
from napari.utils.shortcuts import default_shortcuts
from planted_errors import KINDS, agreement, planted
from proofreading import gesture, key, open_panel
from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QKeyEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication
from viewer_tools import click, dock, drag, live_layer, type_key

from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.view import camera_of
from napari_morphology._viewer.live import brush
from napari_morphology._viewer.panels.proofread.sections import KEYS

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def undo(viewer, panel, held=CONTROL):
    type_key(viewer, "Z", held)
    settle(panel)


def row_of_three():
    return balls((30, 70), [(15, 18), (15, 34), (15, 50)], 9)


@pytest.mark.parametrize(("shape", "spacing"), [((70, 80), (1, 1)), ((9, 56, 56), (3, 1, 1))])
def test_each_gesture_corrects_its_error_alone_in_one_undo_step(viewer, shape, spacing):
    (image,), (truth,) = film(shape, 14, 7, frames=1, spacing=spacing)
    wrong, errors = planted(truth, 1)
    assert {error.tool for error in errors} == {*KINDS}
    viewer.add_image(image, scale=spacing)
    layer = viewer.add_labels(wrong, scale=spacing)
    panel, states = open_panel(viewer), []
    for tool, strokes, ids in errors:
        states.append(before := wrong.copy())
        said = gesture(viewer, panel, tool, *strokes)
        assert all(agreement(wrong, truth, each) > 0.8 for each in ids), said
        changed = wrong != before
        if tool == "add":
            assert not before[changed].any()
            assert {*wrong[changed]} == {max(map(np.max, states)) + 1}
        else:
            assert {*truth[changed]} <= {*ids} or (tool, truth[changed].any()) == ("delete", False)
            assert changed.any()
            assert wrong[changed].all() == (tool != "delete")
    assert panel["count"].value == "0 of 14 checked."
    for state in reversed(states):
        layer.undo()
        np.testing.assert_array_equal(wrong, state)


def test_gestures_in_the_3d_view_take_the_object_in_front(viewer):
    centres = [(20, 20, 12), (20, 20, 26), (20, 42, 20), (6, 50, 50), (30, 12, 50), (12, 12, 50)]
    truth = balls((40, 60, 60), centres, 8)
    labels = np.select([truth == 2, truth == 3], [1, 0], truth)
    viewer.add_image(photographed(truth, np.random.default_rng(0)))
    layer = viewer.add_labels(labels)
    viewer.dims.ndisplay = 3
    panel = open_panel(viewer)
    front = layer.get_value(
        centres[4], view_direction=camera_of(viewer).view_direction, dims_displayed=[0, 1, 2]
    )
    assert gesture(viewer, panel, "delete", [centres[4]]) == f"Deleted label {front}."
    camera_of(viewer).set_view_direction((-1, 0.2, 0.1), (0, -1, 0))
    angles = camera_of(viewer).angles
    gesture(viewer, panel, "cut", [centres[0]], [centres[1]])
    gesture(viewer, panel, "add", [centres[2]])
    assert min(agreement(labels, truth, each) for each in (1, 2, 3)) > 0.85
    labels[(truth == 1) & (np.arange(60) > 14)] = labels[centres[1]]
    layer.refresh()
    gesture(viewer, panel, "boundary", [(20, 20, 9), (20, 20, 16)])
    assert agreement(labels, truth, 1) > 0.9
    gesture(viewer, panel, "merge", centres[:2])
    assert {*labels[(truth == 1) | (truth == 2)]} == {1}
    assert camera_of(viewer).angles == angles


def test_the_keys_are_free_and_the_mouse_is_given_back(viewer):
    # That one acts only while an Image layer is selected.
    shortcuts = {k: v for k, v in default_shortcuts.items() if "orient_plane" not in k}
    taken = {str(each) for keys in shortcuts.values() for each in keys}
    assert not {*taken, brush.KEY} & {*KEYS.values()}
    layer, camera = viewer.add_labels(row_of_three()), camera_of(viewer)
    own_keys, panel = dict(viewer.keymap), open_panel(viewer)
    assert all(f"({letter})" in panel[name].text for name, letter in KEYS.items())

    def pans():
        before = camera.center
        drag(viewer, layer, (2, 2), (2, 4), (2, 6))
        return camera.center != before

    key(viewer, panel, "merge")
    assert not pans()
    canvas = viewer.window._qt_viewer.canvas.native
    QTest.keyPress(canvas, Qt.Key.Key_Space)
    assert pans()
    QTest.keyRelease(canvas, Qt.Key.Key_Space)
    assert not pans()
    key(viewer, panel, "merge")
    assert pans()
    key(viewer, panel, "delete")
    layer.mode = "paint"
    assert not panel.delete.native.isChecked()
    key(viewer, panel, "delete")
    viewer.window.remove_dock_widget(panel.native)
    assert pans()
    assert (viewer.keymap, layer.keymap) == (own_keys, {})


def test_shift_marks_more_parts_and_quick_clicks_wait_their_turn(viewer):
    truth = row_of_three()
    layer = viewer.add_labels((truth > 0).astype(np.uint8))
    panel = open_panel(viewer)
    gesture(viewer, panel, "cut", [(15, 12)])
    drag(viewer, layer, (15, 34), held_key=SHIFT)
    assert "at the neck" in gesture(viewer, panel, "cut", [(12, 52), (18, 52)])
    assert min(agreement(layer.data, truth, each) for each in (1, 2, 3)) > 0.9
    layer.selected_label = 1
    for _ in range(3):
        type_key(viewer, KEYS["correct"])
    settle(panel)
    assert panel["count"].value == "3 of 3 checked."
    assert panel.status.value.endswith("No object is left.")


def test_a_key_that_is_held_checks_one_object(viewer):
    viewer.add_labels(row_of_three())
    panel, canvas = open_panel(viewer), viewer.window._qt_viewer.canvas.native
    key(viewer, panel, "next")
    code = getattr(Qt.Key, f"Key_{KEYS['correct']}")
    for is_repeat in (False, True, True):
        event = QKeyEvent(QEvent.Type.KeyPress, code, Qt.KeyboardModifier.NoModifier, "", is_repeat)
        QApplication.sendEvent(canvas, event)
        settle(panel)
    QTest.keyRelease(canvas, code)
    assert panel["count"].value == "1 of 3 checked."
    key(viewer, panel, "correct")
    assert panel["count"].value == "2 of 3 checked."


def test_checked_objects_are_counted_protected_and_undone(viewer):
    labels = np.zeros((5, 30, 70), np.uint16)
    labels[4] = row_of_three()
    original, layer = labels.copy(), viewer.add_labels(labels, scale=(2, 1, 1))
    panel = open_panel(viewer)
    panel.order.value = "ids"
    key(viewer, panel, "next")
    assert panel.question.value.startswith("Label 2 ")
    assert (viewer.dims.point[0], *camera_of(viewer).center[1:]) == pytest.approx(
        (8, 15, 34), abs=1
    )
    key(viewer, panel, "correct")
    assert (panel["count"].value, layer.selected_label) == ("1 of 3 checked.", 3)
    viewer.reset_view()
    across = [(4, 15, 18), (4, 15, 34)]
    for tool, stroke in (
        ("merge", across),
        ("boundary", across),
        ("delete", across[1:]),
        ("cut", across[1:]),
    ):
        assert "Label 2 is checked" in gesture(viewer, panel, tool, stroke)
    np.testing.assert_array_equal(labels, original)

    layer.mode, layer.selected_label, layer.brush_size = "paint", 1, 30
    drag(viewer, layer, (4, 15, 18), (4, 15, 22))
    settle(panel)
    np.testing.assert_array_equal(labels == 2, original == 2)
    assert labels[4, 3, 22] == 1
    undo(viewer, panel)
    np.testing.assert_array_equal(labels, original)

    layer.selected_label, layer.brush_size = 2, 3
    drag(viewer, layer, (4, 2, 66))
    settle(panel)
    assert (panel["count"].value, panel.status.value) == (
        "0 of 3 checked.",
        "Changed, and so no longer checked: 2.",
    )
    for held, count in ((CONTROL, 1), (CONTROL, 0), (CONTROL | SHIFT, 1)):
        undo(viewer, panel, held)
        assert panel["count"].value == f"{count} of 3 checked."
        np.testing.assert_array_equal(labels, original)
    key(viewer, panel, "uncheck")
    assert panel["count"].value == "0 of 3 checked."
    key(viewer, panel, "correct")
    labels[4, 15, 34] = 0
    layer.refresh()
    settle(panel)
    assert panel["count"].value == "0 of 3 checked."


def test_the_panel_stays_on_its_layer_until_another_is_selected(viewer):
    other, layer = (viewer.add_labels(row_of_three()) for _ in range(2))
    panel = open_panel(viewer)
    live_layer(viewer, dock(viewer, "erosion", live=True))
    viewer.add_labels(row_of_three())
    assert panel.layer.value is layer
    viewer.layers.selection.active = other
    assert panel.layer.value is other


def test_an_edit_is_whole_or_not_at_all(viewer, monkeypatch):
    labels = np.zeros((6, 20, 40), np.uint8)
    labels[3, 15, 30] = 1
    layer = viewer.add_labels(labels)
    panel = open_panel(viewer)
    layer.visible = False
    viewer.dims.roll()
    viewer.dims.point = (3, 15, 30)
    click(panel, "grow")
    assert (panel.status.value, labels.sum(), layer.visible) == (
        "Label 1 gained 6 pixels.",
        7,
        False,
    )

    write = Labels.data_setitem

    def write_and_fail(*arguments):
        write(*arguments)
        raise IndexError("after the pixels")

    monkeypatch.setattr(Labels, "data_setitem", write_and_fail)
    layer.visible = True
    click(panel, "grow")
    assert "after the pixels" in panel.status.value
    assert labels.sum() == 7
    monkeypatch.undo()
    click(panel, "undo")
    assert labels.sum() == 1


def test_an_image_that_does_not_lie_under_the_labels_is_refused(viewer):
    labels = row_of_three()
    image = viewer.add_image(labels > 0, scale=(2, 2))
    viewer.add_labels(labels)
    panel = open_panel(viewer)
    assert "differ in shape, scale or position" in gesture(viewer, panel, "add", [(2, 2)])
    image.scale = (1, 1)
    assert "no object" in gesture(viewer, panel, "add", [(2, 2)])
    np.testing.assert_array_equal(labels, row_of_three())


def test_slices_are_filled_in_as_one_step(viewer):
    labels = np.zeros((7, 30, 70), np.uint8)
    labels[[1, 5]] = row_of_three()
    layer = viewer.add_labels(labels)
    panel = open_panel(viewer)
    layer.selected_label = 2
    click(panel, "interpolate")
    np.testing.assert_array_equal(labels[2:5], [2 * (row_of_three() == 2)] * 3)
    click(panel, "interpolate_all")
    np.testing.assert_array_equal(labels[1:6], [row_of_three()] * 5)
    assert not labels[[0, 6]].any()
    layer.undo()
    assert {*labels[2:5].flat} == {0, 2}
    click(panel, "carry")
    assert "Set an axis to T" in panel.status.value


def test_labels_are_carried_corrected_and_carried_on(viewer):
    images, truth = film((80, 80), 8, 9)
    labels = np.zeros_like(truth)
    labels[0] = truth[0] * (truth[0] != 8)
    for add, data in ((viewer.add_image, images), (viewer.add_labels, labels)):
        layer = add(data, axis_labels=("T", "Y", "X"))
    viewer.dims.set_point(0, 0)
    panel = open_panel(viewer)
    click(panel, "carry")
    assert (viewer.dims.point[0], labels[2:].any()) == (1, False)
    assert "Added label 8" in gesture(
        viewer, panel, "add", [np.r_[1, np.argwhere(truth[1] == 8).mean(0)]]
    )
    labels[5] = truth[5] * (truth[5] == 3)
    layer.refresh()
    viewer.dims.set_point(0, 5)
    layer.selected_label = 3
    panel.order.value = "ids"  # Or Next would go to a broken track in another frame.
    key(viewer, panel, "correct")
    assert panel["count"].value == "1 of 1 checked in this frame."
    viewer.dims.set_point(0, 1)
    before = labels.copy()
    click(panel, "carry_all")
    assert min(overlaps(labels[time], truth[time]).min() for time in range(1, 30)) > 0.6
    np.testing.assert_array_equal(labels[5] == 3, truth[5] == 3)
    layer.undo()
    np.testing.assert_array_equal(labels, before)
