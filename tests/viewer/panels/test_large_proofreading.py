"""Proofreading the labels of an OME-Zarr in the viewer."""

import dask.array as da
import numpy as np
import pytest
from napari.layers._layer_actions import _duplicate_layer
from numpy.testing import assert_array_equal
from proofreading import gesture, key, open_panel, open_work, save_work
from stores import assert_pyramid, bricks, files_of, fresh_pyramid, served
from viewer_tools import applied, click, dock, drag

import napari_morphology as nm
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.frames import FrameView
from napari_morphology._files.ome_zarr import write_back
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.adapter import document_of
from napari_morphology._viewer.layers.linked_box import LinkedBox
from napari_morphology._viewer.panels.index import show_panel

SIZE = {"Z": 2.0, "Y": 0.5, "X": 0.5}


@pytest.fixture
def store(tmp_path):
    """An image with two levels, and its labels, of which 1 is two bricks."""
    labels, path = bricks((4, 40, 300), (4, 20, 30)), tmp_path / "ovule.ome.zarr"
    image = (200 * (labels == 0)).astype(np.uint8)
    labels[:3, :19, :59] = 1
    nm.write_image(path, nm.CalibratedImage(image, "ZYX", SIZE, "µm"))
    nm.write_image(path / "labels" / "cells", nm.CalibratedImage(labels, "ZYX", labels=True))
    return path, labels


def open_store(viewer, path):
    opener = show_panel(viewer, "Open calibrated image")
    opener.path.value = path
    click(opener, "open")
    return viewer.layers["cells"], open_panel(viewer, (320, 120))


def test_the_labels_open_with_their_image_and_are_corrected_and_written_back(viewer, store):
    path, labels = store
    before, (layer, panel) = files_of(path), open_store(viewer, path)
    assert (layer.multiscale, tuple(layer.scale)) == (True, (2, 0.5, 0.5))
    assert panel.image.value is viewer.layers["ovule"]
    layer.data_level = 1
    assert "into 1 and 21" in gesture(viewer, panel, "cut", [(1, 9, 10)], [(1, 9, 50)])
    assert "Merged" in gesture(viewer, panel, "merge", [(1, 30, 130), (1, 30, 165)])
    edited = np.asarray(layer.data[0])
    assert {*edited[:3, :19, :27].flat, *edited[:3, :19, 32:59].flat} == {1, 21}
    assert_array_equal(edited[..., 60:], np.where(labels == 16, 15, labels)[..., 60:])
    assert_array_equal(layer.data[1], edited[:, ::2, ::2])
    assert 15 in layer._slice.image.raw
    assert 16 not in layer._slice.image.raw
    key(viewer, panel, "next")
    assert "is checked" in key(viewer, panel, "correct")

    copy = applied(viewer, dock(viewer, "relabel", labels=layer))
    assert_array_equal(copy.data[0] if copy.multiscale else copy.data, nm.relabel(edited))
    assert files_of(path) == before
    viewer.layers.remove(copy)
    panel.layer.value = layer
    click(panel, "write_back")
    assert panel.status.value.startswith("Wrote ")
    assert_array_equal(nm.read_image(path / "labels" / "cells").data, edited)
    assert len(document_of(layer).checked) == 1


def test_the_brush_works_in_a_box_and_its_new_ids_are_new_everywhere(viewer, store, monkeypatch):
    monkeypatch.setattr(
        "napari_morphology._viewer.panels.proofread.large_labels._BOX_SIDES", {3: (4, 40, 60)}
    )
    path, labels = store
    layer, panel = open_store(viewer, path)
    click(panel, "paint_box")
    box = viewer.layers["cells box"]
    assert (box.data.shape, viewer.layers["ovule box"].data.shape) == ((4, 40, 60),) * 2
    assert (panel.layer.value, panel.image.value) == (layer, viewer.layers["ovule"])
    start = round(box.translate[2] / 0.5)
    box.keymap[next(iter(box.keymap))](box)  # The key M.
    viewer.dims.set_point(0, 2)
    drag(viewer, box, (1, 10, 20), (1, 10, 40))
    settle(panel)
    labels[..., start : start + 60] = box.data
    assert labels[1, 10, start + 30] == 21
    assert_array_equal(layer.data[0], labels)
    click(panel, "undo")
    assert 21 not in box.data
    assert 21 not in np.asarray(layer.data[0])


def test_a_split_in_a_marked_box_takes_an_id_that_no_other_cell_has(viewer, store):
    layer, panel = open_store(viewer, store[0])
    widget = dock(viewer, "split_touching", image=layer)
    click(widget, "mark_box")
    viewer.layers["box"].add_rectangles([[(1, 0, 0), (1, 0, 70), (1, 19, 70), (1, 19, 0)]])
    settle(widget)
    settle(widget)
    panel.layer.value = viewer.layers["cells box"]
    assert "into 1 and 21" in gesture(viewer, panel, "cut", [(1, 9, 10)], [(1, 9, 50)])
    assert {layer.data[0][1, 9, 10], layer.data[0][1, 9, 50]} == {1, 21}


def test_a_box_gives_unused_ids_after_a_refresh_and_after_its_labels_are_closed(viewer):
    whole = viewer.add_labels(da.from_array(np.array([[1, 0, 0, 0, 2, 3]], np.uint8)))
    part = viewer.add_labels(np.array([[1, 0, 0, 0]], np.uint8))
    LinkedBox(viewer, whole, part, np.s_[0:1, 0:4])
    document = document_of(part)

    def add_object(column):
        scene = Scene(FrameView(document.labels, (None, None)), document.index, (1, 1))
        part.data_setitem((np.array([0]), np.array([column])), scene.free_ids(1)[0])

    part.refresh()
    add_object(1)
    assert_array_equal(whole.data, [[1, 4, 0, 0, 2, 3]])
    viewer.layers.remove(whole)
    add_object(2)
    add_object(3)
    assert_array_equal(part.data, [[1, 4, 5, 6]])


def test_labels_at_an_address_are_edited_duplicated_and_reopened(viewer, store, tmp_path):
    path, labels = store
    with served(path.parent) as address:
        layer, panel = open_store(viewer, f"{address}/{path.name}")
        gesture(viewer, panel, "delete", [(1, 9, 10)])
        _duplicate_layer(viewer.layers)
        document_of(twin := viewer.layers["cells copy"]).labels[0, 0, 0] = 99
        assert (twin.data[0][0, 0, 0], twin.data[0][1, 9, 10], layer.data[0][0, 0, 0]) == (99, 0, 0)
        settle(save_work(viewer, tmp_path / "work.nmwork"))
        viewer.layers.clear()
        open_work(viewer, tmp_path / "work.nmwork")
        assert_array_equal(viewer.layers["cells"].data[0], labels * (labels != 1))
        viewer.layers.clear()


def test_no_edit_is_taken_while_the_store_is_half_written(viewer, store, monkeypatch):
    path, labels = store
    layer, panel = open_store(viewer, path)
    gesture(viewer, panel, "delete", [(1, 9, 10)])

    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(write_back, "take_place", full)
        click(panel, "write_back")
    assert "No space left" in panel.status.value
    with pytest.raises(nm.MorphologyError, match="Press Write back"):
        layer.undo()
    click(panel, "write_back")
    assert_array_equal(nm.read_image(path / "labels" / "cells").data, labels * (labels != 1))
    assert "Deleted" in gesture(viewer, panel, "delete", [(1, 9, 70)])


def test_the_brush_paints_over_a_dask_array_and_leaves_it_alone(viewer):
    labels = bricks((20, 24), (10, 12))
    lazy = da.from_array(labels.copy(), 8)
    layer = viewer.add_labels(lazy)
    panel = open_panel(viewer)
    layer.mode, layer.selected_label, layer.brush_size = "paint", 9, 3
    drag(viewer, layer, (4, 4), (4, 12), (4, 20))
    settle(panel)
    assert np.asarray(layer.data)[4, 4:21].tolist() == [9] * 17
    assert panel["count"].value == "0 of 5 checked."
    assert_array_equal(lazy, labels)
    layer.undo()
    assert_array_equal(layer.data, labels)
    assert_array_equal(layer._slice.image.raw, labels)


def test_a_flat_pyramid_shows_an_edit_at_its_coarsest_level(viewer):
    labels = bricks((40, 48), (20, 24))
    layer = viewer.add_labels(fresh_pyramid(labels), multiscale=True)
    edited, layer.data_level = document_of(layer).labels, 2
    for label in (7, 8):
        edited[:8, :8] = label
        assert (layer.data_level, layer._slice.image.raw[0, 0]) == (2, label)
    twin = viewer.add_labels(layer.data, multiscale=True)
    document_of(twin).labels[:8, :8] = 9
    labels[:8, :8] = 8
    assert_pyramid(layer.data, labels)
