"""Edits that a listener once missed."""

import napari
import numpy as np
import zarr
from app_model.types import KeyBinding, KeyCode, KeyMod
from napari.layers import Labels
from numpy.testing import assert_array_equal
from proofreading import open_panel
from viewer_tools import applied, click, dock, live_layer, reported

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.adapter import adapter_of, document_of


def two_squares():
    labels = np.zeros((20, 30), np.uint8)
    labels[2:8, 2:8], labels[2:8, 12:18] = 1, 2
    return labels


def test_an_undo_after_a_move_of_the_slider_is_followed(viewer):
    image = viewer.add_image(np.zeros((4, 20, 30), np.uint8))
    markers = viewer.add_labels(two_squares(), name="markers")
    widget = dock(viewer, "watershed", image=image, markers=markers)
    table = reported(viewer, dock(viewer, "measure_objects", labels=markers))
    markers.paint((15, 25), 7)
    assert 7 in live_layer(viewer, widget).data
    viewer.dims.set_point(0, 3)
    markers.undo()
    assert 7 not in live_layer(viewer, widget).data
    settle(table)
    assert table.table["label"].tolist() == [1, 2]


def test_the_count_follows_a_stroke_that_erases_two_objects(viewer):
    layer = viewer.add_labels(two_squares())
    panel = open_panel(viewer)
    layer.brush_size = 3
    layer.paint((15, 15), 3)
    layer.brush_size = 12
    with layer.block_history():
        for place in [(15, 15), (4.5, 14.5)]:
            layer.paint(place, 0)
    for button, count in (("undo", 3), ("redo", 1)):
        click(panel, button)
        assert panel["count"].value == f"0 of {count} checked."
    click(panel, "next")
    assert layer.selected_label == 1


def test_the_table_of_a_hidden_film_catches_up_in_one_job(viewer, monkeypatch, qtbot):
    layer = viewer.add_labels(np.stack([two_squares()] * 30), axis_labels=("T", "Y", "X"))
    table = reported(viewer, dock(viewer, "measure_objects", labels=layer))
    settle(table)
    jobs, submit = [], table._follower.submit
    monkeypatch.setattr(table._follower, "submit", lambda *job: jobs.append(1) or submit(*job))
    layer.data_setitem((np.arange(30), np.full(30, 15), np.full(30, 15)), 5)
    layer.visible = False
    settle(table)
    qtbot.wait(1100)
    assert (len(jobs), table.table["label"].tolist()) == (1, [1, 2, 5] * 30)


def test_quick_undos_wait_for_the_check_and_napari_s_own_key_reaches_them(viewer):
    napari.settings.get_settings().experimental.async_ = True
    layer = viewer.add_labels(two_squares(), visible=False)
    panel = open_panel(viewer)
    click(panel, "grow")
    assert (layer.data == 1).sum() == 36 + 24
    panel.correct.native.click()
    # This is what napari binds: Cmd+Z on macOS, and Ctrl+Z elsewhere.
    assert not layer.keymap
    for _ in range(3):
        Labels.class_keymap[KeyBinding.from_int(KeyMod.CtrlCmd | KeyCode.KeyZ)](layer)
    settle(panel)
    assert not document_of(layer).checked
    assert_array_equal(layer.data, two_squares())


def test_a_second_apply_sees_the_paint_in_a_zarr_array(viewer):
    layer = viewer.add_labels(zarr.array(two_squares()))
    widget = dock(viewer, "dilation", image=layer, live=True)
    for label in (7, 8):
        layer.paint((15, 25), label)
        assert_array_equal(live_layer(viewer, widget).data, nm.dilation(layer.data[:]))


def test_corrections_stay_in_sight_when_markers_are_painted_again(viewer):
    viewer.add_image(np.zeros((20, 30), np.uint8))
    markers = viewer.add_labels(two_squares(), name="markers")
    widget = dock(viewer, "watershed")
    result = applied(viewer, widget)
    result.data_setitem((np.array([19]), np.array([0])), 9)
    markers.paint((15, 25), 7)
    live = live_layer(viewer, widget)
    assert result.visible
    assert viewer.layers.index(result) > viewer.layers.index(live)
    assert f"differ in {np.count_nonzero(result.data != live.data)} pixels" in widget.status.value


def test_strokes_from_before_the_document_are_undone_and_a_script_s_edit_is_found(viewer):
    layer, heard = viewer.add_labels(np.zeros((300, 300), np.uint8)), []
    layer.paint((10, 10), 1)
    layer.paint((10, 14), 2)
    painted = layer.data.copy()
    layer.undo()
    document_of(layer).changed.connect(heard.append)
    layer.redo()
    assert_array_equal(layer.data, painted)
    layer.undo()
    layer.undo()
    assert not layer.data.any()
    adapter_of(layer).compare(now=True)
    layer.data[200, 10] = 4
    adapter_of(layer).compare(now=True)
    assert [change.source for change in heard] == ["redo", "undo", "undo", "script"]
    assert (heard[-1].box, heard[-1].ids) == ((slice(128, 256), slice(0, 128)), {4})
