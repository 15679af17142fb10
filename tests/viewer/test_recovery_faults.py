"""Ways to lose work, or to see "Saved" untruly, that lie off the usual path."""

import threading

import dask.array as da
import numpy as np
import pytest
import tifffile
from napari.layers._layer_actions import _convert_to_labels, _duplicate_layer
from numpy.testing import assert_array_equal
from proofreading import on_disk, open_work, save_work, tick
from viewer_tools import click, find, live_layer, open_workbench

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.paths import FILE
from napari_morphology._viewer.panels.index import show_panel
from napari_morphology._viewer.work import saver
from napari_morphology._viewer.work.keeper import keeper_of
from napari_morphology._work import references

GRAY = np.random.default_rng(0).integers(0, 999, (2, 150, 160), np.uint16)


@pytest.fixture
def viewer(make_napari_viewer, monkeypatch):
    """A window that is not shown, since nothing here needs the mouse."""
    for module in ("keeper", "reader"):
        monkeypatch.setattr(f"napari_morphology._viewer.work.{module}.show_warning", print)
    return make_napari_viewer()


@pytest.fixture
def labels(viewer):
    keeper_of(viewer)
    return viewer.add_labels(np.zeros((150, 160), np.int32), name="nuclei")


def test_the_first_write_for_recovery_has_the_image(viewer, labels, tmp_path, monkeypatch):
    nm.write_image(tmp_path / "cells.tif", nm.CalibratedImage(GRAY, "CYX"))
    viewer.add_image(GRAY[1].copy(), name="cells", metadata={FILE: str(tmp_path / "cells.tif")})
    sizes, read = [], references.in_memory
    monkeypatch.setattr(references, "in_memory", lambda data: sizes.append(data.size) or read(data))
    labels.paint((0, 0), 9)
    tick(viewer, 1)
    assert max(sizes, default=0) < GRAY[1].size, "the edits waited for the whole image to be read"
    image = on_disk(keeper_of(viewer).unnamed.store.path, "cells")
    assert type(image) is np.ndarray
    assert_array_equal(image, GRAY[1])


def test_a_live_result_that_was_renamed_keeps_the_edits_of_a_script(viewer):
    viewer.add_labels(np.pad(np.ones((9, 9), np.uint8), 4))
    workbench = open_workbench(viewer)
    widget = workbench.choose("erosion")
    widget.live.value = True
    layer = live_layer(viewer, widget)
    layer.name = "nuclei"
    workbench.choose("dilation")
    layer.paint((8, 8), 2)
    tick(viewer, 1)
    layer.data[0, 0] = 7
    tick(viewer, 10)
    assert on_disk(keeper_of(viewer).unnamed.store.path)[0, 0] == 7


def test_a_closed_layer_is_recovered_while_another_is_edited(viewer, labels):
    points, panel = viewer.add_points(name="spots"), show_panel(viewer, "Save work")
    points.add((3, 4))
    labels.paint((0, 0), 9)
    viewer.layers.remove(labels)
    tick(viewer, 1)
    assert ["nuclei" in line and "spots" not in line for line in panel.unsaved.lines] == [True]
    click(panel, "recover")
    assert [each.name for each in viewer.layers] == ["spots", "nuclei"]
    assert_array_equal(viewer.layers["nuclei"].data, labels.data)
    viewer.layers["nuclei"].paint((99, 99), 8)
    assert (tick(viewer, 1), panel.unsaved.lines) == ("Edits kept for recovery", [])
    assert on_disk(keeper_of(viewer).unnamed.store.path)[99, 99] == 8


def test_corrections_that_another_plugin_replaces_can_be_recovered(viewer, labels, tmp_path):
    panel = save_work(viewer, tmp_path / "a.nmwork")
    labels.paint((0, 0), 9)
    corrected = labels.data.copy()
    for value in (1, 2):
        labels.data = np.full_like(corrected, value)
    assert tick(viewer, 1) == "Saved"
    assert_array_equal(on_disk(tmp_path / "a.nmwork"), labels.data)
    assert len(panel.unsaved.lines) == 1
    click(panel, "recover")
    assert [each.name for each in viewer.layers] == ["nuclei", "nuclei (before it was replaced)"]
    assert_array_equal(viewer.layers[1].data, corrected)


def test_new_lazy_data_is_not_taken_for_the_old_file(viewer, tmp_path):
    store, ids = tmp_path / "ids.ome.zarr", np.zeros((9, 2000), np.int32)
    ids[0, :2] = 4, 5  # Outside what a checksum samples.
    nm.write_image(store, nm.CalibratedImage(ids, "YX", labels=True))
    lazy = nm.read_image(store).data
    layer = viewer.add_labels([lazy, lazy[::2, ::2]], name="nuclei", metadata={FILE: str(store)})
    save_work(viewer, tmp_path / "a.nmwork")
    layer.data = [da.where(each == 5, 0, each) for each in (lazy, lazy[::2, ::2])]
    assert tick(viewer, 1) == "Saved"
    assert np.asarray(on_disk(tmp_path / "a.nmwork")[0, :2]).tolist() == [4, 0]


@pytest.mark.filterwarnings("ignore:projection mode")
def test_a_copy_of_a_live_result_is_saved(viewer, tmp_path):
    viewer.add_image(GRAY[0] / 9, name="cells")
    widget = find(open_workbench(viewer), "opening", live=True)
    live = live_layer(viewer, widget)
    for action in (_duplicate_layer, _convert_to_labels):
        viewer.layers.selection.active = live
        action(viewer.layers)
    save_work(viewer, tmp_path / "a.nmwork")
    kinds = [each.kind for each in keeper_of(viewer).named.store.work.layers]
    assert sorted(kinds) == ["image", "image", "labels"]


def test_a_live_result_that_goes_is_not_kept(viewer, recovery_folder):
    viewer.add_image(GRAY[0], name="cells")
    widget = find(open_workbench(viewer), "opening", live=True)
    keeper = keeper_of(viewer)
    for remove in (lambda _: widget._live.preview.remove(), viewer.layers.remove):
        widget._live._run_soon()
        live = live_layer(viewer, widget)
        live.data = live.data.copy()  # As its next update does.
        remove(live)
        keeper.flush()
        assert not list(recovery_folder.rglob("*.nmwork"))


@pytest.mark.parametrize("is_first_write", [True, False])
def test_a_write_in_the_middle_of_a_stroke_leaves_it_out(viewer, labels, is_first_write):
    keeper = keeper_of(viewer)
    if not is_first_write:
        labels.paint((90, 90), 1)
        keeper.flush()
    labels.paint((20, 20), 2)
    finished = labels.data.copy()
    with labels.block_history():
        for column in range(10, 40):
            labels.paint((22, column), 3)
        tick(viewer, 1)
        assert_array_equal(on_disk(keeper.unnamed.store.path, "nuclei"), finished)
    tick(viewer, 1)
    assert_array_equal(on_disk(keeper.unnamed.store.path, "nuclei"), labels.data)
    assert (labels.data == 3).any()


def test_saved_work_opens_while_shift_is_held(viewer, labels, tmp_path):
    save_work(viewer, path := tmp_path / "a.nmwork")
    viewer.layers.clear()
    viewer.open([str(path)], stack=True, plugin="napari-morphology")
    assert_array_equal(viewer.layers[labels.name].data, labels.data)


def test_save_keeps_a_layer_that_could_not_be_opened(viewer, labels, tmp_path):
    path, file = tmp_path / "a.nmwork", tmp_path / "a.nmwork-files/nuclei.tif"
    viewer.add_points([(3, 4)])
    save_work(viewer, path)
    labels.paint((0, 0), 9)
    tick(viewer, 1)
    keeper_of(viewer).named.store.release()  # As after a crash, the stroke is only in the journal.
    keeper_of(viewer).named = None
    viewer.layers.clear()
    content = file.read_bytes()
    file.write_bytes(content[:9])
    open_work(viewer, path)
    save_work(viewer, path)
    file.write_bytes(content)
    assert not tifffile.imread(file).any()
    assert_array_equal(on_disk(path), labels.data)


def test_edits_go_elsewhere_while_the_disk_of_the_work_hangs(viewer, labels, tmp_path, monkeypatch):
    save_work(viewer, tmp_path / "a.nmwork")
    keeper, answered = keeper_of(viewer), threading.Event()
    monkeypatch.setattr(saver, "_SLOW_SECONDS", 0)
    keeper.named.worker.submit(lambda: answered.wait(30), lambda _: None)
    try:
        labels.paint((0, 0), 9)
        keeper.tick()
        keeper.unnamed.wait()
        assert_array_equal(on_disk(keeper.unnamed.store.path), labels.data)
    finally:
        answered.set()
    settle(keeper)
    assert (tick(viewer, 1), keeper.unnamed) == ("Saved", None)
